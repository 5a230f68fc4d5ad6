//! A source's whole stones, with what it takes to pair them with others: their flaws, their tones and their joints' width.

use nalgebra::Vector4;
use rayon::prelude::*;

use super::cells::Cells;
use super::courses::Courses;
use super::joints::Stones;
use super::outline::{Outline, RAYS, Tangent};
use crate::features::mask::Mask;
use crate::features::pyramid::Edges;
use crate::features::resample::Point;
use crate::features::{Size, plane};
use crate::texture::{Map, Material, Texture, luma};

/// Stones are dealt if so much of the area lies in well-formed ones with real joints. More leaves rough
/// walls to the patch search, and less cuts planks along their grain.
const LEAST_SOUNDNESS: f32 = 0.4;
/// The places between a joint's middle and its stone's face at which its profile is taken.
const PROFILE_STEPS: usize = 12;

pub struct SourceStones {
    pub cells: Cells,
    /// The indices of the stones that may be dealt, in rising order.
    pub usable: Vec<usize>,
    /// For each stone, the share of its outline along which no joint can be seen.
    pub flaws: Vec<f32>,
    /// Half of the joints' width in pixels, along x and along y. They differ in a source that is scaled unevenly.
    pub joint_reach: Point,
    /// Of the joints, in the map that shows them best.
    consistency: f32,
    /// The joints' colour less the stones', as far as all joints show it.
    pub colour_contrast: Vector4<f32>,
}

impl SourceStones {
    /// None if hardly any stone can be taken whole.
    pub fn new(
        stones: &Stones,
        courses: Option<&Courses>,
        material: &Material,
        avoid: Option<&Mask>,
        edges: Edges,
    ) -> Option<Self> {
        let cells = Cells::new(stones, courses, material.main().sides().into(), edges);
        let mut is_usable: Vec<bool> =
            cells.outlines.iter().map(|outline| outline.is_well_formed && !outline.is_cut).collect();
        if let Some(avoid) = avoid {
            // The warp reads a little past an outline.
            let near = plane::dilated(avoid, 6, edges);
            for at in (0..near.data.len()).filter(|&at| near.data[at] == 1) {
                is_usable
                    [cells.label(Point::new((at % near.size.width) as f32, (at / near.size.width) as f32))] =
                    false;
            }
        }
        let mut usable: Vec<usize> = (0..is_usable.len()).filter(|&stone| is_usable[stone]).collect();
        if usable.len() < 2 {
            return None;
        }

        let textures = [material.main_map(), Map::Height].map(|map| material.get(map));
        let profiles: Vec<_> =
            textures.into_iter().flatten().map(|texture| JointProfile::new(&cells, texture)).collect();
        // Where many faces have such lines, they are the stones' own veins.
        let is_split = |stone: &usize| profiles[0].runs_through(&cells.outlines[*stone], edges);
        let split: Vec<usize> = usable.par_iter().copied().filter(is_split).collect();
        if 10 * split.len() < usable.len() {
            usable.retain(|stone| !split.contains(stone));
        }
        let weight = |profile: &JointProfile<'_>| profile.consistency.powi(2);
        let reach = profiles.iter().map(|profile| weight(profile) * profile.reach).sum::<Point>()
            / profiles.iter().map(weight).sum::<f32>().max(1e-9);
        let flaws = cells
            .outlines
            .par_iter()
            .map(|outline| profiles.iter().map(|profile| profile.flaw(outline, edges)).fold(1.0, f32::min))
            .collect();
        let consistency = profiles.iter().map(|profile| profile.consistency).fold(0.0, f32::max);
        Some(Self {
            colour_contrast: profiles[0].contrast * profiles[0].consistency,
            flaws,
            joint_reach: reach.map(|reach| reach.max(0.5)),
            consistency,
            usable,
            cells,
        })
    }

    /// The share of the area in well-formed stones, each counted as far as its joints can be seen.
    pub fn soundness(&self) -> f32 {
        let sound = |(outline, flaw): (&Outline, &f32)| {
            if outline.is_well_formed { outline.area * (1.0 - flaw).powi(2) } else { 0.0 }
        };
        self.cells.outlines.iter().zip(&self.flaws).map(sound).sum::<f32>() / self.cells.size.area() as f32
    }

    /// Whether they fit together in one way only: they are very few, or rectangles of many heights and widths.
    pub fn are_a_puzzle(&self) -> bool {
        let varies = |axis: usize| {
            let mean = self.mean(|outline| outline.sides()[axis].ln());
            self.mean(|outline| (outline.sides()[axis].ln() - mean).powi(2)).sqrt() > 0.33
        };
        self.usable.len() < 32
            || self.mean(|outline| f32::from(outline.is_rectangle)) > 0.6 && varies(0) && varies(1)
    }

    pub fn can_be_dealt(&self) -> bool {
        self.soundness() * self.consistency.sqrt() >= LEAST_SOUNDNESS
    }

    /// The mean of something over the usable stones, each counted by its area.
    pub fn mean(&self, of: impl Fn(&Outline) -> f32) -> f32 {
        let outlines = || self.usable.iter().map(|&stone| &self.cells.outlines[stone]);
        outlines().map(|outline| outline.area * of(outline)).sum::<f32>()
            / outlines().map(|outline| outline.area).sum::<f32>()
    }
}

pub fn pixel_at(texture: &Texture, point: Point, edges: Edges) -> [f32; 4] {
    let size = Size::from(texture.sides());
    let [x, y] = [0, 1].map(|axis| edges[axis].resolve(point[axis].floor() as isize, size.side(axis)));
    texture.pixel(y * size.width + x)
}

/// Some points spread over a stone's face.
pub fn face_points(outline: &Outline) -> impl Iterator<Item = Point> {
    (0..RAYS).step_by(3).map(|ray| outline.point(ray, 0.25 + 0.15 * (ray % 4) as f32))
}

/// The median brightness of some pixels.
pub fn tone(pixels: impl Iterator<Item = [f32; 4]>) -> f32 {
    plane::quantile(pixels.map(luma), 0.5)
}

/// How one map changes, on average, from the middle of a joint to the face of a stone.
struct JointProfile<'a> {
    texture: &'a Texture,
    /// How far into a stone it is taken, in pixels.
    depth: f32,
    /// The joint less the face.
    contrast: Vector4<f32>,
    /// From zero to one, how far all joints differ from their stones in that one way.
    consistency: f32,
    /// The equivalent width: that of a sharp joint which would differ from the stone by as much in all.
    /// It is taken along x and along y.
    reach: Point,
}

impl<'a> JointProfile<'a> {
    fn new(cells: &Cells, texture: &'a Texture) -> Self {
        let whole: Vec<&Outline> = cells.whole().collect();
        let sampled = || whole.iter().step_by(whole.len().div_ceil(64));
        let depth = 0.35
            * plane::quantile(
                sampled().map(|outline| outline.sides().into_iter().fold(f32::MAX, f32::min)),
                0.5,
            );
        // The steps crowd near the joint, which may be a hairline.
        let distance = |step: f32| depth * (step / PROFILE_STEPS as f32).powi(2);

        // One profile for each axis, to which a ray adds as far as its joint faces that way.
        let mut sums = [[Vector4::<f32>::zeros(); 2]; PROFILE_STEPS];
        let (mut counts, mut squares) = (Point::zeros(), 0.0);
        for outline in sampled() {
            for (ray, Tangent { apothem, squared_normal }) in
                outline.tangents().into_iter().enumerate().step_by(2)
            {
                let at = |step: usize| {
                    let share = (1.0 - distance(step as f32 + 0.5) / apothem).max(0.0);
                    Vector4::from(pixel_at(texture, outline.point(ray, share), cells.edges))
                };
                let face = at(PROFILE_STEPS - 1);
                for (step, [along_x, along_y]) in sums.iter_mut().enumerate() {
                    let difference = at(step) - face;
                    *along_x += squared_normal.x * difference;
                    *along_y += squared_normal.y * difference;
                }
                squares += (at(0) - face).norm_squared();
                counts += squared_normal;
            }
        }
        let count = counts.sum();
        let contrast = (sums[0][0] + sums[0][1]) / count;
        let likeness = |axis: usize, step: usize| {
            let mean = sums[step][axis] / counts[axis].max(1e-6);
            (mean.dot(&contrast) / contrast.norm_squared().max(1e-12)).clamp(0.0, 1.0)
        };
        let reach = Point::from_fn(|axis, _| {
            (0..PROFILE_STEPS)
                .map(|step| likeness(axis, step) * (distance(step as f32 + 1.0) - distance(step as f32)))
                .sum()
        });
        Self {
            texture,
            depth,
            contrast,
            consistency: contrast.norm_squared() / (squares / count).max(1e-12),
            reach,
        }
    }

    /// Whether a clean joint runs through the face, as where a small stone was taken for part of its neighbour.
    fn runs_through(&self, outline: &Outline, edges: Edges) -> bool {
        let likeness = |at: Point| Vector4::from(pixel_at(self.texture, at, edges)).dot(&self.contrast);
        let level =
            plane::quantile(face_points(outline).map(likeness), 0.5) + 0.7 * self.contrast.norm_squared();
        let meets_joint =
            |&ray: &usize| (1..=16).any(|step| likeness(outline.point(ray, 0.04 * step as f32)) > level);
        self.consistency > 0.8 && (0..RAYS).step_by(2).filter(meets_joint).count() >= RAYS / 16
    }

    /// The share of the rays on which the outline does not differ from the face as joints do, or the face differs as much within itself.
    fn flaw(&self, outline: &Outline, edges: Edges) -> f32 {
        let tangents = outline.tangents();
        let is_flawed = |&ray: &usize| {
            let likeness = |distance: f32| {
                let pixel = pixel_at(
                    self.texture,
                    outline.point(ray, (1.0 - distance / tangents[ray].apothem).max(0.0)),
                    edges,
                );
                Vector4::from(pixel).dot(&self.contrast)
            };
            let most = |around: f32| {
                [-1.5, 0.0, 1.5].map(|step| likeness(around + step)).into_iter().fold(f32::MIN, f32::max)
            };
            most(0.0) - most(self.depth).max(most(0.7 * self.depth))
                < 0.15 * self.contrast.norm_squared() + 1e-9
        };
        (0..RAYS).step_by(2).filter(is_flawed).count() as f32 / (RAYS / 2) as f32
    }
}
