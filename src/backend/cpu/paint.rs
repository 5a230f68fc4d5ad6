//! Sets each pixel to the mean of the assigned patches that cover it.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use rayon::prelude::*;

use crate::features::patches::{PATCH_PIXELS, PATCH_SIDE, Patch};
use crate::features::{Pixel, Raster};

/// One line of each patch in a row of them.
struct Lines<'a> {
    atoms: &'a [u32],
    line: usize,
}

pub fn paint(
    level: Level,
    choices: &Raster<u32>,
    stride: usize,
    table: &Raster<Pixel>,
    out: &mut Raster<Pixel>,
) {
    let size = out.size;
    let patches = table.data.as_chunks::<PATCH_PIXELS>().0;
    let shares: Vec<f32> =
        (0..size.width).map(|x| 1.0 / covering(x, size.width, stride).count() as f32).collect();
    out.bands_mut(4 / stride).for_each(|(top, band)| {
        // Past the row's end is room for the patches that wrap around.
        let mut sums = vec![[0.0; 4]; size.width + 2 * PATCH_SIDE];
        for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
            let lines: Vec<_> = covering(y, size.height, stride)
                .map(|(cell_row, line)| Lines { atoms: choices.row(cell_row), line })
                .collect();
            dispatch!(level, simd => match stride {
                1 => sum_row::<_, 1>(simd, patches, &lines, &mut sums),
                2 => sum_row::<_, 2>(simd, patches, &lines, &mut sums),
                _ => sum_row::<_, PATCH_SIDE>(simd, patches, &lines, &mut sums),
            });
            for x in 0..PATCH_SIDE {
                sums[x] = from_fn(|c| sums[x][c] + sums[size.width + x][c]);
            }
            let row_share = 1.0 / lines.len() as f32;
            for ((out, sum), share) in row.iter_mut().zip(&sums).zip(&shares) {
                *out = sum.map(|sum| sum * (share * row_share));
            }
        }
    });
}

/// Adds up all lines on one row of the image. A pixel's sum is stored once the last patch has passed it.
#[inline(always)]
fn sum_row<S: Simd, const STRIDE: usize>(
    simd: S,
    patches: &[Patch],
    lines: &[Lines<'_>],
    sums: &mut [Pixel],
) {
    let (cells, zero) = (lines[0].atoms.len(), f32x4::splat(simd, 0.0));
    let mut open = [zero; PATCH_SIDE];
    for (cell, finished) in sums.as_chunks_mut::<STRIDE>().0.iter_mut().enumerate() {
        let mut column = f32x16::splat(simd, 0.0);
        for Lines { atoms, line } in if cell < cells { lines } else { &[] } {
            let pixels = &patches[atoms[cell] as usize].as_chunks::<PATCH_SIDE>().0[*line];
            column += f32x16::from_slice(simd, pixels.as_flattened());
        }
        let (left, right) = column.split();
        let ((a, b), (c, d)) = (left.split(), right.split());
        let with_cell = [open[0] + a, open[1] + b, open[2] + c, open[3] + d];
        for (out, sum) in finished.iter_mut().zip(with_cell) {
            *out = sum.to_array();
        }
        for (x, sum) in open.iter_mut().enumerate() {
            *sum = with_cell.get(x + STRIDE).copied().unwrap_or(zero);
        }
    }
}

/// The cells whose patches cover a row or column, and where in the patch it lies.
fn covering(index: usize, length: usize, stride: usize) -> impl Iterator<Item = (usize, usize)> {
    let corners = (0..PATCH_SIDE).map(move |offset| ((index + length - offset) % length, offset));
    corners
        .filter(move |(corner, _)| corner % stride == 0)
        .map(move |(corner, offset)| (corner / stride, offset))
}
