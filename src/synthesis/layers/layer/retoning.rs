//! Giving each laid stone one tone.
//!
//! PatchMatch sees the stones without their tones, so a laid stone may hold pieces of several. Each piece
//! is then shifted by the difference between the median of its stone and that of the main piece's.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::laid::{Block, LaidStones};
use crate::backend::kernels::SHARE_BITS;
use crate::features::structure::StoneMap;
use crate::features::{Pixel, Raster, Size, tones};

pub struct Retoning {
    strays: Vec<StrayBlock>,
    /// Each pair of a shown and a wanted stone that they have, and for each block its pair and its share.
    pairs: Vec<[u32; 2]>,
    pub blocks: Arc<Raster<u32>>,
}

/// A block that shows another stone than the one whose tone it is to have.
struct StrayBlock {
    index: u32,
    shown: u32,
    wanted: u32,
    /// From zero in a joint to one within a stone.
    share: f32,
}

impl Retoning {
    /// For a field at the full size. A stone of which some blocks are given has their tone.
    pub fn new(
        field: &Raster<u32>,
        source: StoneMap<'_>,
        is_given: impl Fn(usize, usize) -> bool + Sync,
    ) -> Self {
        let laid = LaidStones::new(field, source);
        let is_given =
            |&block: &Block| is_given(block.x, block.y) && source.distance(laid.shown_point(block)) >= 1.0;
        let tone_giver = |blocks: &Vec<Block>| {
            let given: Vec<_> = blocks.iter().copied().filter(is_given).collect();
            laid.main_piece(if given.is_empty() { blocks } else { &given })
        };
        Self::towards(&laid, &laid.blocks().par_iter().map(tone_giver).collect::<Vec<_>>())
    }

    /// `tone_givers` has the source's stone whose tone each laid one is to have.
    fn towards(laid: &LaidStones<'_>, tone_givers: &[usize]) -> Self {
        let LaidStones { field, source, .. } = laid;
        let Size { width, height } = laid.stones.labels.size;
        let stray = |index: usize| {
            let block = Block { x: index % field.size.width, y: index / field.size.width };
            let giver_at = |[dx, dy]: [usize; 2]| {
                let (x, y) = ((block.x / laid.stride + dx) % width, (block.y / laid.stride + dy) % height);
                tone_givers[laid.stones.labels.at(x, y) as usize]
            };
            let point = laid.shown_point(block);
            let shown = source.label(point);
            // The grid does not know on which side of a thin joint a block lies, so its neighbours count too.
            let around = [[0, 0], [1, 0], [0, 1], [width - 1, 0], [0, height - 1]];
            around.into_iter().all(|step| giver_at(step) != shown).then(|| StrayBlock {
                index: index as u32,
                shown: shown as u32,
                wanted: giver_at([0, 0]) as u32,
                share: tones::share_at(source.distance(point)),
            })
        };
        Self::of_strays(field.size, (0..field.data.len()).into_par_iter().filter_map(stray).collect())
    }

    fn of_strays(size: Size, strays: Vec<StrayBlock>) -> Self {
        let (mut blocks, mut pairs, mut places) = (Raster::zeroed(size), Vec::new(), BTreeMap::new());
        for &StrayBlock { index, shown, wanted, share } in &strays {
            let place = *places.entry([shown, wanted]).or_insert_with(|| {
                pairs.push([shown, wanted]);
                pairs.len() as u32 - 1
            });
            // Those of a damaged project lie anywhere, until it is refused.
            if let Some(entry) =
                blocks.data.get_mut(index as usize).filter(|_| place >> (32 - SHARE_BITS) == 0)
            {
                *entry = place << SHARE_BITS
                    | (share.clamp(0.0, 1.0) * ((1 << SHARE_BITS) - 1) as f32).round() as u32;
            }
        }
        Self { strays, pairs, blocks: blocks.into() }
    }

    /// Whether it is one for so many blocks, and a source of so many stones.
    pub fn fits(&self, blocks: Size, stones: usize) -> bool {
        let fits = |stray: &StrayBlock| {
            (stray.index as usize) < blocks.area()
                && (stray.shown.max(stray.wanted) as usize) < stones
                && (0.0..=1.0).contains(&stray.share)
        };
        self.blocks.size == blocks && self.strays.iter().all(fits)
    }

    /// For each stray block, four little-endian words: its index, the two stones, and its share as a float.
    pub fn to_bytes(&self) -> Vec<u8> {
        let words = |stray: &StrayBlock| [stray.index, stray.shown, stray.wanted, stray.share.to_bits()];
        self.strays.iter().flat_map(words).flat_map(u32::to_le_bytes).collect()
    }

    pub fn from_bytes(bytes: &[u8], blocks: Size) -> Self {
        let stray = |words: &[[u8; 4]; 4]| {
            let [index, shown, wanted, share] = words.map(u32::from_le_bytes);
            StrayBlock { index, shown, wanted, share: f32::from_bits(share) }
        };
        Self::of_strays(blocks, bytes.as_chunks().0.as_chunks().0.iter().map(stray).collect())
    }

    /// What each pair adds, given the tones of the source's stones.
    pub fn shifts(&self, tones: &[Pixel]) -> Vec<Pixel> {
        let shift =
            |&[shown, wanted]: &[u32; 2]| from_fn(|c| tones[wanted as usize][c] - tones[shown as usize][c]);
        self.pairs.iter().map(shift).collect()
    }
}
