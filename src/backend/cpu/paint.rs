//! Sets each pixel to the mean of the assigned patches that cover it.

use std::array::from_fn;

use rayon::prelude::*;

use crate::features::patches::{PATCH_PIXELS, PATCH_SIDE};
use crate::features::{Pixel, Raster};

pub fn paint(choices: &Raster<u32>, stride: usize, table: &Raster<Pixel>, out: &mut Raster<Pixel>) {
    let size = out.size;
    let patches = table.data.as_chunks::<PATCH_PIXELS>().0;
    let shares: Vec<f32> =
        (0..size.width).map(|x| 1.0 / covering(x, size.width, stride).count() as f32).collect();
    out.bands_mut(4 / stride).for_each(|(top, band)| {
        // Past the row's end is room for the patches that wrap around.
        let mut sums = vec![[0.0; 4]; size.width + PATCH_SIDE];
        for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
            sums.fill([0.0; 4]);
            for (cell_row, line) in covering(y, size.height, stride) {
                let atoms = choices.row(cell_row);
                // Patches that do not overlap go together, so that no load waits for a partial store.
                for first in 0..PATCH_SIDE / stride {
                    let targets = sums[first * stride..].as_chunks_mut::<PATCH_SIDE>().0;
                    for (target, &atom) in
                        targets.iter_mut().zip(atoms[first..].iter().step_by(PATCH_SIDE / stride))
                    {
                        let values = patches[atom as usize][line * PATCH_SIDE..][..PATCH_SIDE].as_flattened();
                        target
                            .as_flattened_mut()
                            .iter_mut()
                            .zip(values)
                            .for_each(|(sum, value)| *sum += value);
                    }
                }
            }
            for x in 0..PATCH_SIDE {
                sums[x] = from_fn(|c| sums[x][c] + sums[size.width + x][c]);
            }
            let row_share = 1.0 / covering(y, size.height, stride).count() as f32;
            for ((out, sum), share) in row.iter_mut().zip(&sums).zip(&shares) {
                *out = sum.map(|sum| sum * (share * row_share));
            }
        }
    });
}

/// The cells whose patches cover a row or column, and where in the patch it lies.
fn covering(index: usize, length: usize, stride: usize) -> impl Iterator<Item = (usize, usize)> {
    let corners = (0..PATCH_SIDE).map(move |offset| ((index + length - offset) % length, offset));
    corners
        .filter(move |(corner, _)| corner % stride == 0)
        .map(move |(corner, offset)| (corner / stride, offset))
}
