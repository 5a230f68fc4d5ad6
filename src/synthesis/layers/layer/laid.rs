//! Finding the stones that a field has laid: the cells between the joints that its windows show.

use crate::backend::kernels::WINDOW;
use crate::features::pyramid::Edge;
use crate::features::structure::{StoneMap, Stones, Vector};
use crate::features::{Raster, unpack};

/// The blocks of a stone that are looked at. More take longer, and fewer misjudge which piece is largest.
const SAMPLES_PER_STONE: usize = 96;
/// A cell of the grid is joint if one lies within this share of its side. With less a joint slips between
/// two cells, and with more small stones vanish.
pub const JOINT_WITHIN: f32 = 0.6;

/// A 2×2 block of the output.
#[derive(Clone, Copy)]
pub struct Block {
    pub x: usize,
    pub y: usize,
}

/// A field's stones, found on a grid of its blocks.
pub struct LaidStones<'a> {
    pub field: &'a Raster<u32>,
    pub source: StoneMap<'a>,
    /// Blocks from one cell of the grid to the next.
    pub stride: usize,
    pub stones: Stones,
}

impl<'a> LaidStones<'a> {
    pub fn new(field: &'a Raster<u32>, source: StoneMap<'a>) -> Self {
        let stride = ((source.step() / 2.0) as usize).max(1);
        // A cell's side, in pixels of the source's analysis.
        let side = 2.0 * stride as f32 / source.step();
        let is_joint = |x: usize, y: usize| {
            source.distance(window_centre(field.at(x * stride, y * stride))) < JOINT_WITHIN * side
        };
        let joints = Raster::from_fn(field.size.in_cells(stride), |x, y| is_joint(x, y).into());
        let stones = Stones::within(&joints, None, source.stones.radius / side, [Edge::Wrap; 2]);
        Self { field, source, stride, stones }
    }

    /// The blocks of each laid stone.
    pub fn blocks(&self) -> Vec<Vec<Block>> {
        let mut blocks = vec![Vec::new(); self.stones.count];
        for y in 0..self.field.size.height {
            for x in 0..self.field.size.width {
                blocks[self.stones.labels.at(x / self.stride, y / self.stride) as usize].push(Block { x, y });
            }
        }
        blocks
    }

    /// The point of the source that a block shows, in its full-size pixels.
    pub fn shown_point(&self, block: Block) -> Vector {
        window_centre(self.field.at(block.x, block.y))
    }

    /// The source's stone that gives most of a laid one. Blocks count by their depth within their stone, since
    /// a joint belongs to either side.
    pub fn main_piece(&self, blocks: &[Block]) -> usize {
        struct Shown {
            stone: usize,
            depth: f32,
        }
        let shown = |&block: &Block| {
            let point = self.shown_point(block);
            Shown { stone: self.source.label(point), depth: self.source.distance(point) }
        };
        let mut samples: Vec<Shown> = sample(blocks).map(shown).collect();
        samples.sort_by_key(|shown| shown.stone);
        let weight = |piece: &[Shown]| piece.iter().map(|shown| shown.depth).sum::<f32>();
        match samples.chunk_by(|a, b| a.stone == b.stone).max_by(|a, b| weight(a).total_cmp(&weight(b))) {
            Some(piece) => piece[0].stone,
            None => 0,
        }
    }
}

/// Some of a stone's blocks, evenly spread.
fn sample(blocks: &[Block]) -> impl ExactSizeIterator<Item = &Block> {
    blocks.iter().step_by(blocks.len().div_ceil(SAMPLES_PER_STONE))
}

/// The centre of a window, in the source's pixels.
pub fn window_centre(position: u32) -> Vector {
    let (left, top) = unpack(position);
    [left, top].map(|corner| (corner + WINDOW / 2) as f32)
}
