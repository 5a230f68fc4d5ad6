//! Pixels of the output that are given, and that a field must meet.

use std::sync::Arc;

use crate::backend::kernels::{Corners, MARGIN};
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane, STEP};
use crate::features::pyramid::{Edge, Level};
use crate::features::{Pixel, Raster, pack};
use crate::synthesis::source::Source;
use crate::synthesis::views::View;

/// Synthesis starts at the coarsest scale at which the gaps are so many pixels deep. With more, large
/// shapes do not continue into a gap; with less, the rim decides all of it.
const LEAST_GAP: usize = 2;

pub struct Pins {
    /// What the given pixels show, from the top left corner on. It repeats if it is smaller than the output.
    pub picture: Arc<Source>,
    /// Of the output's size.
    pub given: Mask,
    /// The share of each pixel that is given, at each scale at which there is anything to decide.
    strengths: Vec<Plane>,
    /// Whether the picture is the field's source, so that its windows can stay where they are.
    pub shows_source: bool,
}

/// The pins at one scale.
pub struct PinnedScale {
    /// The picture, at the contrast of the field's source.
    pub guide: Raster<Pixel>,
    /// How much of each pixel is given.
    pub strength: Plane,
    /// For each block, its position if it is pinned.
    pub positions: Raster<Option<u32>>,
}

impl Pins {
    pub fn new(picture: Arc<Source>, given: Mask, shows_source: bool) -> Self {
        let has_deep_gap = |strength: &Plane| {
            let is_open = strength.map(|given| u8::from(given < 0.5));
            strength.size.shorter_side() > 2 * LEAST_GAP
                && plane::eroded(&is_open, LEAST_GAP - 1, [Edge::Wrap; 2]).data.contains(&1)
        };
        let strengths = std::iter::successors(Some(given.map(f32::from)), |finer| {
            Some(plane::halved(finer)).filter(has_deep_gap)
        });
        Self { picture, strengths: strengths.collect(), given, shows_source }
    }

    /// The number of scales at which there is anything to decide.
    pub fn scale_count(&self, view: View) -> usize {
        self.strengths.len().min(self.picture.pyramid(view).levels.len())
    }

    pub fn at(&self, depth: usize, view: View, source: &Level, corners: Corners) -> PinnedScale {
        let (picture, full) = (&self.picture.pyramid(view).levels[depth], self.picture.size());
        let place = |at: usize, axis: usize| ((at << depth) % full.side(axis)) >> depth;
        let (strength, gain) = (self.strengths[depth].clone(), source.contrast / picture.contrast);
        // A block votes on the pixels around it too.
        let is_safe = plane::eroded(&strength.map(|given| u8::from(given == 1.0)), MARGIN, [Edge::Wrap; 2]);
        let blocks = strength.size.in_cells(2);
        let position = |x: usize, y: usize| {
            let corner =
                |at: usize, axis: usize| corners.resolve(axis, place(2 * at, axis) as i32 - MARGIN as i32);
            (self.shows_source && is_safe.at(2 * x, 2 * y) == 1).then(|| pack(corner(x, 0), corner(y, 1)))
        };
        PinnedScale {
            guide: Raster::from_fn(strength.size, |x, y| {
                picture.at(place(x, 0), place(y, 1)).map(|value| gain * value)
            }),
            positions: Raster {
                size: blocks,
                data: (0..blocks.area()).map(|at| position(at % blocks.width, at / blocks.width)).collect(),
            },
            strength,
        }
    }

    /// The picture's joints, as far as `reach` pixels of the scale into the gaps.
    pub fn joints(&self, depth: usize, reach: f32) -> Option<Mask> {
        let (structure, full, side) = (self.picture.structure(), self.picture.size(), 1 << depth);
        let stones = structure.stone_map(full)?;
        let given = self.strengths.get(depth)?.map(|given| u8::from(given == 1.0));
        let depths = plane::distances(&given, [Edge::Wrap; 2]);
        let is_joint = |x: usize, y: usize| {
            let centre = [(x, 0), (y, 1)].map(|(at, axis)| ((at * side + side / 2) % full.side(axis)) as f32);
            stones.distance(centre) * stones.step() < 0.5 * side as f32
        };
        Some(Mask::from_fn(given.size, |x, y| {
            u8::from(f32::from(depths.at(x, y)) <= reach * f32::from(STEP) && is_joint(x, y))
        }))
    }

    /// Whether the block of this scale shows the picture's own pixels.
    pub fn holds(&self, x: usize, y: usize, depth: usize) -> bool {
        let size = self.given.size;
        let [x, y] =
            [(x, 0), (y, 1)].map(|(block, axis)| ((2 * block + 1) << depth).min(size.side(axis) - 1));
        self.shows_source && self.given.at(x, y) == 1
    }
}
