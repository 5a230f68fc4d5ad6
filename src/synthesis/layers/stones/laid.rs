//! Finding the stones that a field has laid: the cells between the joints that its windows show.

use crate::backend::kernels::WINDOW;
use crate::features::pyramid::Edge;
use crate::features::structure::{StoneMap, Stones, Vector};
use crate::features::{Raster, unpack};

/// The blocks of a stone that are looked at. More take longer, and fewer misjudge which piece is largest.
const SAMPLES_PER_STONE: usize = 96;
/// A cell of the grid is joint if one lies within this share of its side. With less a joint slips between
/// two cells, and with more small stones vanish.
const JOINT_WITHIN: f32 = 0.6;

/// A 2×2 block of the output.
#[derive(Clone, Copy)]
pub struct Block {
    pub x: usize,
    pub y: usize,
}

/// The source's stone that gives most of a laid one.
pub struct MainPiece {
    pub stone: usize,
    /// Its block that lies furthest from any joint.
    pub deepest: Block,
}

/// A field's stones, found on a grid of its blocks.
pub struct LaidStones<'a> {
    pub field: &'a Raster<u32>,
    pub source: StoneMap<'a>,
    /// The source's full-size pixels in one of the field's.
    pub scale: f32,
    /// Blocks from one cell of the grid to the next.
    pub stride: usize,
    pub stones: Stones,
}

impl<'a> LaidStones<'a> {
    pub fn new(field: &'a Raster<u32>, source: StoneMap<'a>, depth: usize) -> Self {
        let scale = (1 << depth) as f32;
        let stride = ((source.step() / (2.0 * scale)) as usize).max(1);
        // A cell's side, in pixels of the source's analysis.
        let side = 2.0 * scale * stride as f32 / source.step();
        let is_joint = |x: usize, y: usize| {
            source.distance(window_centre(field.at(x * stride, y * stride), scale)) < JOINT_WITHIN * side
        };
        let joints = Raster::from_fn(field.size.in_cells(stride), |x, y| is_joint(x, y).into());
        let stones = Stones::within(&joints, None, source.stones.radius / side, [Edge::Wrap; 2]);
        Self { field, source, scale, stride, stones }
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
        window_centre(self.field.at(block.x, block.y), self.scale)
    }

    /// Blocks count by their depth within their stone, since a joint belongs to either side.
    pub fn main_piece(&self, blocks: &[Block]) -> MainPiece {
        struct Shown {
            stone: usize,
            depth: f32,
            block: Block,
        }
        let shown = |&block: &Block| {
            let point = self.shown_point(block);
            Shown { stone: self.source.label(point), depth: self.source.distance(point), block }
        };
        let mut samples: Vec<Shown> = sample(blocks).map(shown).collect();
        samples.sort_by(|a, b| a.stone.cmp(&b.stone).then(b.depth.total_cmp(&a.depth)));
        let weight = |piece: &[Shown]| piece.iter().map(|shown| shown.depth).sum::<f32>();
        match samples.chunk_by(|a, b| a.stone == b.stone).max_by(|a, b| weight(a).total_cmp(&weight(b))) {
            Some(piece) => MainPiece { stone: piece[0].stone, deepest: piece[0].block },
            None => MainPiece { stone: 0, deepest: blocks[0] },
        }
    }
}

/// Some of a stone's blocks, evenly spread.
pub fn sample(blocks: &[Block]) -> impl ExactSizeIterator<Item = &Block> {
    blocks.iter().step_by(blocks.len().div_ceil(SAMPLES_PER_STONE))
}

/// The centre of a window, in the source's full-size pixels.
pub fn window_centre(position: u32, scale: f32) -> Vector {
    let (left, top) = unpack(position);
    [left, top].map(|corner| (corner + WINDOW / 2) as f32 * scale)
}
