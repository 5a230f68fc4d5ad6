//! Sets each pixel to the weighted mean of the 3×3 windows of the source around it.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x8, prelude::*};
use rayon::prelude::*;

use crate::backend::kernels::{MARGIN, Taper};
use crate::features::{Pixel, Raster, unpack};

/// One of the three windows that vote on a block, along one axis.
#[derive(Clone, Copy)]
struct Voter {
    block: usize,
    /// Where in that window the block starts.
    offset: usize,
    /// For the block's two pixels.
    weights: [f32; 2],
}

/// The blocks whose windows cover this one, each with where in its window this one starts.
pub fn windows(block: usize, length: usize) -> [(usize, usize); 3] {
    let (blocks, odd) = (length.div_ceil(2), length % 2);
    // Across the border of an odd length, the next block is one pixel away rather than two.
    let before = if block == 0 { (blocks - 1, MARGIN + 2 - odd) } else { (block - 1, MARGIN + 2) };
    let after = if block + 1 == blocks { (0, MARGIN - 2 + odd) } else { (block + 1, MARGIN - 2) };
    [before, (block, MARGIN), after]
}

fn voters(block: usize, length: usize, taper: &Taper) -> [Voter; 3] {
    let windows = windows(block, length);
    let totals: [f32; 2] = from_fn(|pixel| windows.iter().map(|(_, offset)| taper[offset + pixel]).sum());
    windows.map(|(block, offset)| Voter {
        block,
        offset,
        weights: from_fn(|pixel| taper[offset + pixel] / totals[pixel]),
    })
}

/// With a factor, the vote times that is added to `out`.
pub fn vote(
    level: Level,
    field: &Raster<u32>,
    source: &Raster<Pixel>,
    taper: Taper,
    factor: Option<f32>,
    out: &mut Raster<Pixel>,
) {
    let size = out.size;
    let widen = |voter: Voter| (voter, from_fn::<f32, 8, _>(|lane| voter.weights[lane / 4]));
    let across: Vec<_> =
        (0..field.size.width).map(|block| voters(block, size.width, &taper).map(widen)).collect();
    out.bands_mut(2).for_each(|(top, band)| {
        for (block, rows) in (top / 2..).zip(band.chunks_mut(2 * size.width)) {
            let down = voters(block, size.height, &taper);
            dispatch!(level, simd => vote_blocks(simd, field, source, &across, down, factor, rows.split_at_mut(size.width)));
        }
    });
}

#[inline(always)]
fn vote_blocks<S: Simd>(
    simd: S,
    field: &Raster<u32>,
    source: &Raster<Pixel>,
    across: &[[(Voter, [f32; 8]); 3]],
    down: [Voter; 3],
    factor: Option<f32>,
    (upper, lower): (&mut [Pixel], &mut [Pixel]),
) {
    let (stride, field_rows) = (source.size.width, down.map(|voter| field.row(voter.block)));
    for (block, across) in across.iter().enumerate() {
        let mut sums = [f32x8::splat(simd, 0.0); 2];
        for (vertical, field_row) in down.iter().zip(field_rows) {
            let starts = across.map(|(horizontal, _)| {
                let (left, top) = unpack(field_row[horizontal.block]);
                (top + vertical.offset) * stride + left + horizontal.offset
            });
            // A narrow taper leaves a third of the rows unread.
            for (row, (sum, &weight)) in
                sums.iter_mut().zip(&vertical.weights).enumerate().filter(|(_, (_, weight))| **weight > 0.0)
            {
                let mut line = f32x8::splat(simd, 0.0);
                for (start, (_, weights)) in starts.iter().zip(across) {
                    let pixels = source.data[start + row * stride..][..2].as_flattened();
                    line = f32x8::from_slice(simd, pixels).mul_add(f32x8::from_slice(simd, weights), line);
                }
                *sum = line.mul_add(weight, *sum);
            }
        }
        // An odd width or height ends in half a block.
        for (row, sum) in [(&mut *upper, sums[0]), (&mut *lower, sums[1])] {
            match (row.get_mut(2 * block..), factor) {
                (Some([first, second, ..]), None) => [*first, *second] = bytemuck::cast(sum.to_array()),
                (Some([first, second, ..]), Some(factor)) => {
                    let before = f32x8::from_slice(simd, [*first, *second].as_flattened());
                    [*first, *second] = bytemuck::cast(sum.mul_add(factor, before).to_array());
                }
                (Some([only]), _) => {
                    *only = from_fn(|c| factor.map_or(sum[c], |factor| only[c] + factor * sum[c]))
                }
                _ => {}
            }
        }
    }
}
