//! What synthesis sees of a source when it decides where things go.

use std::array::from_fn;

use rayon::prelude::*;

use super::colour::{self, to_opponent};
use super::mask::{self, Mask};
use super::plane::{self, Plane};
use super::pyramid::{self, Level, contrast};
use super::structure::{StoneMap, Structure};
use super::{Pixel, Raster, Size, tones};
use crate::texture::{Map, Material, Texture};

/// The contrast of a material's relief beside that of its colour. More lets seams show in the colour, and
/// less in the relief.
const RELIEF_CONTRAST: f32 = 0.6;
/// The contrast of the distance to the joints beside all else, for stones up to a small radius and from a large
/// one on. More lets seams show within the stones, and less breaks joints.
const SMALL_STONES: JointWeight = JointWeight { radius: 8.0, contrast: 3.0 };
const LARGE_STONES: JointWeight = JointWeight { radius: 32.0, contrast: 1.0 };

struct JointWeight {
    /// In pixels of the scale.
    radius: f32,
    contrast: f32,
}

/// A scale is of no use with fewer windows than the smallest source has.
pub const LEAST_WINDOWS: usize = 81;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// The main map as it is, for the patches method.
    Values,
    /// Colour, and alpha or relief.
    Surface,
    /// The surface in three channels, without the stones' tones, and the distance to the joints.
    Shapes,
}

/// The scales of a source, finest first, as far as they leave enough windows that need not be avoided.
pub fn pyramid(view: View, material: &Material, avoid: Option<&Mask>, structure: &Structure) -> Vec<Level> {
    let (size, edges) = (Size::from(material.main().sides()), structure.edges);
    let mut values =
        if view == View::Values { colour::to_values(material.main()).values } else { surface(material) };
    let stones = structure.stone_map(size);
    if view == View::Shapes {
        values = shapes(&values, stones);
    }
    let level = |(depth, mut values): (usize, Raster<Pixel>)| {
        if let Some(map) = stones.filter(|_| view == View::Shapes) {
            weigh_joints(&mut values, map.radius() / (1 << depth) as f32);
        }
        Level::new(values, edges)
    };
    let mut levels: Vec<Level> = pyramid::scales(values, edges).into_iter().enumerate().map(level).collect();
    let masks = std::iter::successors(avoid.cloned(), |finer| Some(mask::halved(finer)));
    for (depth, marked) in masks.take(levels.len()).enumerate() {
        let blocked = mask::blocked_windows(&marked, edges);
        if depth > 0 && blocked.size.area() - mask::count(&blocked) < LEAST_WINDOWS {
            levels.truncate(depth);
            break;
        }
        levels[depth].nearest_valid = Some(mask::nearest_valid(&blocked).into());
    }
    levels
}

fn surface(material: &Material) -> Raster<Pixel> {
    let main = material.main().perceptual();
    let mut values = colour::centred(main.sides().into(), |index| to_opponent(main.pixel(index))).values;
    if let Some(relief) = relief(material).filter(|_| !main.format().has_alpha) {
        // Flat colour leaves the layout to the relief.
        let gain = RELIEF_CONTRAST * contrast(&values).max(0.01) / plane::deviation(&relief).max(1e-4);
        let level = plane::mean(&relief);
        values
            .data
            .iter_mut()
            .zip(&relief.data)
            .for_each(|(pixel, relief)| pixel[3] = gain * (relief - level));
    }
    values
}

/// The first of the other maps that is not flat, as one channel.
fn relief(material: &Material) -> Option<Plane> {
    let size = Size::from(material.main().sides());
    let varies = |texture: &Texture| (1..size.area()).any(|index| texture.pixel(index) != texture.pixel(0));
    let (map, texture) = material.maps().skip(1).find(|(_, texture)| varies(texture))?;
    Some(Plane::from_fn(size, |x, y| {
        let [red, green, ..] = texture.pixel(y * size.width + x);
        if map == Map::Normal { red + green } else { red }
    }))
}

/// Pieces of different stones then meet as if they had one tone, which they are given afterwards.
fn shapes(surface: &Raster<Pixel>, stones: Option<StoneMap<'_>>) -> Raster<Pixel> {
    let (size, tones) =
        (surface.size, stones.map(|stones| tones::of_stones(stones, surface)).unwrap_or_default());
    let pixel = |index: usize| {
        let (mut value, mut distance) = (surface.data[index], 0.0);
        if let Some(map) = &stones {
            let at = [(index % size.width) as f32 + 0.5, (index / size.width) as f32 + 0.5];
            distance = map.distance(at).min(map.stones.radius);
            let tone = tones[map.label(at)];
            value = from_fn(|c| value[c] - tones::share_at(distance) * tone[c]);
        }
        // The second axis of hue is the faintest channel, and can share.
        [value[0], value[1], value[2] + value[3], distance]
    };
    colour::centred(size, pixel).values
}

fn weigh_joints(values: &mut Raster<Pixel>, radius: f32) {
    let [a, b, c, joints] = colour::mean_of(values, |pixel| pixel.map(|v| v * v));
    let fineness =
        (radius / SMALL_STONES.radius).log(LARGE_STONES.radius / SMALL_STONES.radius).clamp(0.0, 1.0);
    let ratio = SMALL_STONES.contrast * (LARGE_STONES.contrast / SMALL_STONES.contrast).powf(fineness);
    let gain = ratio * ((a + b + c).max(1e-8) / joints.max(1e-12)).sqrt();
    values.bands_mut(1).for_each(|(_, band)| band.iter_mut().for_each(|pixel| pixel[3] *= gain));
}
