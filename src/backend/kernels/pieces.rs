//! Loose pieces, as a device lays them.

use bytemuck::{Pod, Zeroable};

use super::{Memory, Output};
use crate::features::plane::Plane;
use crate::features::{Pixel, Size};

/// The share of the sky that something hides from what lies just beside it. More looks like dirt, and less like a decal.
pub const CONTACT: f32 = 0.55;

/// Where one piece lies. A *way* leads from its centre, in pixels of the grid on which it was found.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct LaidPiece {
    /// In the picture's pixels: its centre, how far its shadow goes from that, and the shadow's width.
    pub centre: [f32; 2],
    pub reach: f32,
    pub shadow: f32,
    /// The ways for one pixel to the right and for one down.
    pub to_way: [[f32; 2]; 2],
    /// Where its centre lies in its matte and in its source, with the first pixel's centre at zero.
    pub in_matte: [f32; 2],
    pub in_source: [f32; 2],
    /// The source's pixels in a step of the way, across and down.
    pub to_source: [f32; 2],
    /// The picture's pixels in such a step.
    pub pixels_per_step: f32,
    /// The steps from its outline at which a dome has its full height.
    pub dome_width: f32,
    /// Indices into the heap's mattes, and into each map's sources.
    pub matte: u32,
    pub source: u32,
}

impl LaidPiece {
    /// Along an axis, the cells of this side that it reaches, among so many.
    pub fn cells(&self, axis: usize, side: usize, count: usize) -> std::ops::Range<usize> {
        let [first, last] =
            [-self.reach, self.reach].map(|way| (self.centre[axis] + way).max(0.0) as usize / side);
        first.min(count)..(last + 1).min(count)
    }
}

pub struct LaidPieces<'a> {
    pub size: Size,
    /// The topmost first.
    pub pieces: Vec<LaidPiece>,
    /// Signed distances in steps, which are positive within a piece.
    pub mattes: Vec<&'a Plane>,
}

/// How one piece looks in one map: `factors * pixel + offset`, with red and green crossed.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct PieceLook {
    pub factors: Pixel,
    pub offset: Pixel,
    pub least: Pixel,
    /// Of green in red, and of red in green.
    pub crossed: [f32; 2],
    /// It lies at least this far above the bed.
    pub clearance: f32,
    /// What the pixel is.
    pub shape: u32,
}

impl PieceLook {
    pub const SAMPLED: u32 = 0;
    /// For a source that lacks these maps: the height of a dome, or its lean in red and green.
    pub const DOME: u32 = 1;
    pub const DOME_LEAN: u32 = 2;
}

/// One map of what lies under the pieces.
pub struct BedMap<K: Memory> {
    pub bed: K::Map,
    /// What the pieces are drawn from, in this map.
    pub sources: Vec<K::Map>,
    /// One for each piece.
    pub looks: Vec<PieceLook>,
    /// How much of the occlusion shows in it.
    pub shading: f32,
    pub output: Output,
}
