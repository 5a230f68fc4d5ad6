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

fn voters(block: usize, length: usize, taper: &Taper) -> [Voter; 3] {
    let (blocks, odd) = (length.div_ceil(2), length % 2);
    // Across the border of an odd length, the next block is one pixel away rather than two.
    let before = if block == 0 { (blocks - 1, MARGIN + 2 - odd) } else { (block - 1, MARGIN + 2) };
    let after = if block + 1 == blocks { (0, MARGIN - 2 + odd) } else { (block + 1, MARGIN - 2) };
    let windows = [before, (block, MARGIN), after];
    let totals: [f32; 2] = from_fn(|pixel| windows.iter().map(|(_, offset)| taper[offset + pixel]).sum());
    windows.map(|(block, offset)| Voter {
        block,
        offset,
        weights: from_fn(|pixel| taper[offset + pixel] / totals[pixel]),
    })
}

pub fn vote(
    level: Level,
    field: &Raster<u32>,
    source: &Raster<Pixel>,
    taper: Taper,
    out: &mut Raster<Pixel>,
) {
    let size = out.size;
    let widen = |voter: Voter| (voter, from_fn::<f32, 8, _>(|lane| voter.weights[lane / 4]));
    let across: Vec<_> =
        (0..field.size.width).map(|block| voters(block, size.width, &taper).map(widen)).collect();
    out.bands_mut(2).for_each(|(top, band)| {
        for (block, rows) in (top / 2..).zip(band.chunks_mut(2 * size.width)) {
            let down = voters(block, size.height, &taper);
            dispatch!(level, simd => vote_blocks(simd, field, source, &across, down, rows.split_at_mut(size.width)));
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
                lines[0] = f32x8::from_slice(simd, pixels[..2].as_flattened()).mul_add(weights, lines[0]);
                lines[1] =
                    f32x8::from_slice(simd, pixels[stride..].as_flattened()).mul_add(weights, lines[1]);
            }
            sums = [
                lines[0].mul_add(vertical.weights[0], sums[0]),
                lines[1].mul_add(vertical.weights[1], sums[1]),
            ];
        }
        // An odd width or height ends in half a block.
        for (row, sum) in [(&mut *upper, sums[0]), (&mut *lower, sums[1])] {
            match row.get_mut(2 * block..) {
                Some([first, second, ..]) => [*first, *second] = bytemuck::cast(sum.to_array()),
                Some([only]) => only.copy_from_slice(&sum.as_slice()[..4]),
                _ => {}
            }
        }
    }
}
