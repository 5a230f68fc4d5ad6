//! The shape of a surface, from one picture of it.
//!
//! Where nothing else is known, dark is deep (Langer and Zucker 1994), band by band as in Glencross et al. (2008). Joints
//! lie low whatever their colour, and loose pieces are domes.

use nalgebra::{Matrix3, Vector3};

use crate::features::derived_maps::tiling_gradient;
use crate::features::mask::Mask;
use crate::features::pieces::LoosePieces;
use crate::features::plane::{self, Plane, STEP};
use crate::features::pyramid::Edges;
use crate::features::resample::{self, Point};
use crate::features::structure::{StoneMap, nearest};
use crate::features::{Raster, Size};
use crate::texture::{Texture, luma};

/// The weights of the cues, each at a deviation of about one.
struct Cues {
    /// Of the domes of loose pieces. More makes those that were found stand out from those that were not.
    domes: f32,
    /// Of a stone's colour, beside the joints that were found. More mends those, and dents mottled stones.
    stone_likeness: f32,
    /// Of calm places lying high, where the colour tells little. More finds missed stones, and blurs their edges.
    stone_calm: f32,
    /// Of the brightness within stones whose joints are dark. More gives them a rougher face, and dents their stains.
    stone_faces: f32,
    /// Of a stone's rise towards its middle. More makes pillows of bricks, and less leaves cobbles flat.
    stone_domes: f32,
}

const CUES: Cues =
    Cues { domes: 0.45, stone_likeness: 1.9, stone_calm: 2.3, stone_faces: 1.2, stone_domes: 0.2 };
/// Slower changes than this blur's are taken for stains or for light. More keeps broad swells, and those too.
const BROADEST_OCTAVES: usize = 6;
/// The deviation of the logarithm of the brightness in a rough surface. One with less gets less relief.
const ROUGH_CONTRAST: f32 = 0.12;

pub struct Shape {
    /// About zero, at a deviation of one unless the surface is smooth.
    pub heights: Plane,
    /// The height for a unit of [`log_brightness`], for detail that is finer than these pixels.
    pub detail: f32,
    /// From zero for a flat picture to one.
    pub strength: f32,
}

pub fn log_brightness(colour: &Texture) -> Plane {
    let size = Size::from(colour.sides());
    Plane::from_fn(size, |x, y| {
        let pixel = colour.pixel(y * size.width + x);
        (luma(pixel) * pixel[3] + 0.05).max(0.01).ln()
    })
}

/// `colour` is perceptual, and no larger than the size at which joints are sought.
pub fn of(
    colour: &Texture,
    stones: Option<StoneMap<'_>>,
    pieces: Option<&LoosePieces>,
    edges: Edges,
) -> Shape {
    let (size, logarithms) = (Size::from(colour.sides()), log_brightness(colour));
    let band = |plane: &Plane| plane::high_passed(&plane::blurred(plane, 1, edges), BROADEST_OCTAVES, edges);
    let light = band(&logarithms);
    let contrast = plane::deviation(&light).max(1e-4);
    let mut light = sum(&light.map(|value| 0.7 * value), 0.3, &plane::blurred(&light, 4, edges));
    light = plane::standardised(&light);
    let calm = calmness(&logarithms, edges);
    let mut channels =
        [0, 1, 2].map(|c| band(&Plane::from_fn(size, |x, y| colour.pixel(y * size.width + x)[c])));

    let Some(stones) = stones else {
        // Where the calm places are the light ones too, they are the tops of things.
        let agreement = (2.5 * covariance(&light, &plane::standardised(&calm))).clamp(0.0, 1.0);
        let mut heights = sum(&light, agreement, &calm);
        if let Some(pieces) = pieces {
            let inside = insides(pieces, size, edges);
            heights = sum(&heights, CUES.domes, &domes(&inside, edges));
            heights = sum(&heights, 1.0, &plane::blurred(&likeness(&channels, &inside), 2, edges));
        }
        let strength = (contrast / ROUGH_CONTRAST).min(1.0);
        return finished(&heights, 0.7 / contrast, strength);
    };

    let step = Point::from(stones.size.over(size));
    let place = |x: usize, y: usize| -> [f32; 2] { resample::centre(x, y).component_mul(&step).into() };
    let depths = Plane::from_fn(size, |x, y| stones.distance(place(x, y)) / stones.stones.radius);
    let inside = depths.map(|depth| u8::from(depth > 0.03));
    let labels = Raster::from_fn(size, |x, y| stones.label(place(x, y)) as u32);
    for plane in channels.iter_mut().chain([&mut light]) {
        *plane = without_tones(plane, &labels, &inside, edges);
    }
    let rise = |rate: f32| {
        plane::standardised(&plane::blurred(&depths.map(|depth| 1.0 - (-rate * depth).exp()), 1, edges))
    };
    let faces = rise(12.0);
    let agreement = (2.0 * covariance(&faces, &light)).clamp(0.0, 1.0);
    let by_colour = likeness(&channels, &inside);
    // Calm makes ridges of wide joints, so it counts only as far as the colour cannot tell those from stones.
    let doubt = (2.0 * (1.0 - plane::deviation(&by_colour).powi(2))).clamp(0.0, 1.0);
    let cues = [
        (CUES.stone_domes, &rise(3.0)),
        (CUES.stone_likeness, &by_colour),
        (CUES.stone_calm * doubt, &plane::standardised(&calm)),
        (CUES.stone_faces * agreement, &light),
    ];
    let heights = cues.into_iter().fold(faces, |heights, (weight, cue)| sum(&heights, weight, cue));
    finished(&heights, 0.7 * CUES.stone_faces * agreement.max(0.25) / contrast.max(ROUGH_CONTRAST), 1.0)
}

fn finished(heights: &Plane, detail: f32, strength: f32) -> Shape {
    let detail = strength * detail / plane::deviation(heights).max(1.0);
    Shape { heights: plane::standardised(heights).map(|height| strength * height), detail, strength }
}

fn sum(plane: &Plane, weight: f32, other: &Plane) -> Plane {
    plane.zip(other, |own, other| own + weight * other)
}

/// Of planes of which one has a mean of zero.
fn covariance(a: &Plane, b: &Plane) -> f32 {
    plane::mean(&a.zip(b, |a, b| a * b))
}

/// High where there are fewer edges than around. In gravel its deviation is about one, and in sand much less.
fn calmness(logarithms: &Plane, edges: Edges) -> Plane {
    let smooth = plane::blurred(logarithms, 1, edges);
    let slopes = Plane::from_fn(smooth.size, |x, y| {
        let [across, down] = tiling_gradient(&smooth, y * smooth.size.width + x, edges);
        (across * across + down * down).sqrt()
    });
    let (slopes, floor) =
        (plane::blurred(&plane::blurred(&slopes, 2, edges), 2, edges), 0.3 * plane::mean(&slopes) + 1e-5);
    plane::high_passed(&slopes.map(|slope| -(slope + floor).ln() / 0.3), BROADEST_OCTAVES, edges)
}

/// How far each pixel's colour is that of the `inside`, by linear regression. It follows edges more closely than the
/// mask does, and finds what that has missed. Its deviation is its correlation with the mask.
fn likeness(channels: &[Plane; 3], inside: &Mask) -> Plane {
    let wanted = plane::standardised(&inside.map(f32::from));
    let spread = Matrix3::from_fn(|row, column| covariance(&channels[row], &channels[column]));
    let ridge = Matrix3::identity() * (0.003 * spread.trace() + 1e-12);
    let agreement = Vector3::from_fn(|row, _| covariance(&channels[row], &wanted));
    let weights = (spread + ridge).cholesky().map_or(Vector3::zeros(), |factor| factor.solve(&agreement));
    Plane::from_fn(inside.size, |x, y| (0..3).map(|c| weights[c] * channels[c].at(x, y)).sum())
}

/// A stone's own tone says nothing of its height.
fn without_tones(plane: &Plane, labels: &Raster<u32>, inside: &Mask, edges: Edges) -> Plane {
    let stones = labels.data.iter().max().map_or(0, |&last| last as usize + 1);
    let (mut sums, mut areas) = (vec![0.0f32; stones], vec![0.0f32; stones]);
    for at in (0..plane.data.len()).filter(|&at| inside.data[at] == 1) {
        sums[labels.data[at] as usize] += plane.data[at];
        areas[labels.data[at] as usize] += 1.0;
    }
    let usual = sums.iter().sum::<f32>() / areas.iter().sum::<f32>().max(1.0);
    let tones = labels.zip(inside, |label, inside| {
        f32::from(inside) * (sums[label as usize] / areas[label as usize].max(1.0) - usual)
    });
    sum(plane, -1.0, &plane::blurred(&tones, 1, edges))
}

/// Pieces that touch are parted.
fn insides(pieces: &LoosePieces, size: Size, edges: Edges) -> Mask {
    let step = Point::from(pieces.labels.size.over(size));
    let labels = Raster::from_fn(size, |x, y| {
        nearest(&pieces.labels, resample::centre(x, y).component_mul(&step), edges)
    });
    let (least, most) = (plane::eroded(&labels, 1, edges), plane::dilated(&labels, 1, edges));
    least.zip(&most, |least, most| u8::from(least > 0 && least == most))
}

fn domes(inside: &Mask, edges: Edges) -> Plane {
    let depths = plane::distances(&inside.map(|set| 1 - set), edges);
    let domes = depths.map(|steps| (f32::from(steps) / f32::from(STEP)).sqrt());
    plane::standardised(&plane::blurred(&domes, 2, edges))
}
