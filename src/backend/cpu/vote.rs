//! Adds to each pixel the weighted mean of the 3×3 windows of the source around it.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x8, prelude::*};
use rayon::prelude::*;

use super::shorts::load_two;
use crate::backend::kernels::{MARGIN, Taper, WIDE_TAPER};
use crate::features::{Pixel, Raster, Short, unpack};

/// One of the three windows that vote on a block, along one axis.
#[derive(Clone, Copy)]
pub struct Voter {
    pub block: usize,
    /// Where in that window the block starts.
    pub offset: usize,
    /// For the block's two pixels.
    pub weights: [f32; 2],
}

/// The blocks whose windows cover this one, each with where in its window this one starts.
pub fn windows(block: usize, length: usize) -> [(usize, usize); 3] {
    let (blocks, odd) = (length.div_ceil(2), length % 2);
    // Across the border of an odd length, the next block is one pixel away rather than two.
    let before = if block == 0 { (blocks - 1, MARGIN + 2 - odd) } else { (block - 1, MARGIN + 2) };
    let after = if block + 1 == blocks { (0, MARGIN - 2 + odd) } else { (block + 1, MARGIN - 2) };
    [before, (block, MARGIN), after]
}

pub fn voters(block: usize, length: usize, taper: &Taper) -> [Voter; 3] {
    let windows = windows(block, length);
    let totals: [f32; 2] = from_fn(|pixel| windows.iter().map(|(_, offset)| taper[offset + pixel]).sum());
    windows.map(|(block, offset)| Voter {
        block,
        offset,
        weights: from_fn(|pixel| taper[offset + pixel] / totals[pixel]),
    })
}

pub fn add_vote(
    level: Level,
    field: &Raster<u32>,
    source: &Raster<Short>,
    factors: Pixel,
    out: &mut Raster<Pixel>,
) {
    let size = out.size;
    let widen =
        |voter: Voter| (voter, from_fn::<f32, 8, _>(|lane| factors[lane % 4] * voter.weights[lane / 4]));
    let across: Vec<_> =
        (0..field.size.width).map(|block| voters(block, size.width, &WIDE_TAPER).map(widen)).collect();
    out.bands_mut(2).for_each(|(top, band)| {
        for (block, rows) in (top / 2..).zip(band.chunks_mut(2 * size.width)) {
            let down = voters(block, size.height, &WIDE_TAPER);
            dispatch!(level, simd => vote_blocks(simd, field, source, &across, down, rows.split_at_mut(size.width)));
        }
    });
}

#[inline(always)]
fn vote_blocks<S: Simd>(
    simd: S,
    field: &Raster<u32>,
    source: &Raster<Short>,
    across: &[[(Voter, [f32; 8]); 3]],
    down: [Voter; 3],
    (upper, lower): (&mut [Pixel], &mut [Pixel]),
) {
    let (stride, field_rows) = (source.size.width, down.map(|voter| field.row(voter.block)));
    for (block, across) in across.iter().enumerate() {
        let mut sums = [f32x8::splat(simd, 0.0); 2];
        for (vertical, field_row) in down.iter().zip(field_rows) {
            let mut lines = [f32x8::splat(simd, 0.0); 2];
            for (horizontal, weights) in across {
                let (left, top) = unpack(field_row[horizontal.block]);
                let pixels =
                    &source.data[(top + vertical.offset) * stride + left + horizontal.offset..][..stride + 2];
                let weights = f32x8::from_slice(simd, weights);
                lines[0] = load_two(simd, pixels).mul_add(weights, lines[0]);
                lines[1] = load_two(simd, &pixels[stride..]).mul_add(weights, lines[1]);
            }
            sums = [
                lines[0].mul_add(vertical.weights[0], sums[0]),
                lines[1].mul_add(vertical.weights[1], sums[1]),
            ];
        }
        // An odd width or height ends in half a block.
        for (row, sum) in [(&mut *upper, sums[0]), (&mut *lower, sums[1])] {
            match row.get_mut(2 * block..) {
                Some([first, second, ..]) => {
                    let before = f32x8::from_slice(simd, [*first, *second].as_flattened());
                    [*first, *second] = bytemuck::cast((sum + before).to_array());
                }
                Some([only]) => *only = from_fn(|c| only[c] + sum[c]),
                _ => {}
            }
        }
    }
}
