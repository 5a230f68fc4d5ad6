//! On a lattice, replaces each laid stone by one whole stone of the source.
//!
//! Any stone at the same place in its cell will do if it has the shape, so they are dealt out evenly and
//! at random, as the tiles of Liu, Lin and Hays (2004) are.

use std::array::from_fn;

use super::laid::{self, Block, LaidStones, window_centre};
use crate::backend::kernels::{MARGIN, WINDOW};
use crate::features::pyramid::{Edge, Level};
use crate::features::structure::{Lattice, StoneMap};
use crate::features::{Raster, Size, pack, unpack};
use crate::synthesis::layers::pins::Pins;

/// A stone may stand for a laid one if their distances to the joints differ by less than this share of
/// the radius, on average. More breaks joints, and with less the patchwork stays.
const LARGEST_MISFIT: f32 = 0.13;
/// The stones that each laid one tries. More take longer, and fewer miss the unused ones.
const TRIES: usize = 40;
/// The misfit that each earlier use of a stone counts as. More prefers a worse shape, and less repeats stones.
const USE_COST: f32 = 0.05;

/// The corner of a window in the source. It may lie beyond a border.
type Corner = [isize; 2];

pub struct Dealing<'a> {
    pub stones: StoneMap<'a>,
    /// The source at the field's scale.
    pub level: &'a Level,
    pub depth: usize,
    /// The output's size at that scale.
    pub size: Size,
    pub lattice: &'a Lattice,
    /// Stones that these touch stay as they are.
    pub pins: Option<&'a Pins>,
}

struct Candidate {
    cost: f32,
    /// Of the window of the laid stone's deepest block.
    corner: Corner,
    stone: usize,
}

impl Dealing<'_> {
    pub fn deal(&self, field: &Raster<u32>, rng: &mut fastrand::Rng) -> Raster<u32> {
        let laid = LaidStones::new(field, self.stones, self.depth);
        let is_pinned =
            |block: &Block| self.pins.is_some_and(|pins| pins.holds(block.x, block.y, self.depth));
        let mut laid_stones = laid.blocks();
        laid_stones.retain(|blocks| !blocks.iter().any(is_pinned));
        rng.shuffle(&mut laid_stones);

        let mut dealt = field.clone();
        let mut uses = vec![0.0; self.stones.stones.count];
        for blocks in laid_stones {
            let anchor = laid.main_piece(&blocks).deepest;
            let rate = |corner: Corner| {
                let stone = self.stones.label(window_centre(self.moved(corner, anchor, anchor)?, laid.scale));
                let misfit =
                    self.misfit(&laid, &blocks, corner, anchor).filter(|&misfit| misfit < LARGEST_MISFIT)?;
                Some(Candidate { cost: misfit + USE_COST * uses[stone], corner, stone })
            };
            let (left, top) = unpack(field.at(anchor.x, anchor.y));
            let corners =
                (0..TRIES).map(|_| self.random_corner(anchor, rng)).chain([[left as isize, top as isize]]);
            let Some(best) = corners.filter_map(rate).min_by(|a, b| a.cost.total_cmp(&b.cost)) else {
                continue;
            };
            uses[best.stone] += 1.0;
            for &block in &blocks {
                if let Some(position) = self.moved(best.corner, anchor, block) {
                    dealt.data[block.y * field.size.width + block.x] = position;
                }
            }
        }
        dealt
    }

    /// A window that lies whole periods away from the block.
    fn random_corner(&self, block: Block, rng: &mut fastrand::Rng) -> Corner {
        let corners = self.level.corners(WINDOW);
        let scale = (1 << self.depth) as f32;
        let home = [block.x, block.y].map(|block| (2 * block) as f32 - MARGIN as f32);
        let shift = from_fn(|axis| (rng.f32() * corners.side(axis) as f32 - home[axis]) * scale);
        let period = self.lattice.point(self.lattice.coordinates(shift).map(f32::round));
        from_fn(|axis| (home[axis] + period[axis] / scale).round() as isize)
    }

    /// The window of a block if that of the `anchor` starts at `corner`. None if it may not be used.
    fn moved(&self, corner: Corner, anchor: Block, block: Block) -> Option<u32> {
        let away = [block.x as isize - anchor.x as isize, block.y as isize - anchor.y as isize];
        let along = |axis: usize| {
            // A stone may cross the output's border, so the shorter way round counts.
            let side = self.size.side(axis) as isize;
            let at = corner[axis] + (2 * away[axis] + side / 2).rem_euclid(side) - side / 2;
            let count = self.level.corners(WINDOW).side(axis);
            (self.level.edges[axis] == Edge::Wrap || (at as usize) < count)
                .then(|| Edge::Wrap.resolve(at, count))
        };
        let (left, top) = (along(0)?, along(1)?);
        let position = pack(left, top);
        let is_valid = self.level.nearest_valid.as_ref().is_none_or(|valid| valid.at(left, top) == position);
        is_valid.then_some(position)
    }

    /// The mean change in the distance to the joints if the stone is moved so, as a share of the radius.
    fn misfit(&self, laid: &LaidStones<'_>, blocks: &[Block], corner: Corner, anchor: Block) -> Option<f32> {
        let radius = self.stones.stones.radius;
        let distance = |position: u32| self.stones.distance(window_centre(position, laid.scale)).min(radius);
        let change = |&block: &Block| {
            Some(
                (distance(self.moved(corner, anchor, block)?) - distance(laid.field.at(block.x, block.y)))
                    .abs(),
            )
        };
        let total: f32 = laid::sample(blocks).map(change).sum::<Option<f32>>()?;
        Some(total / (laid::sample(blocks).len() as f32 * radius))
    }
}
