//! The patches of a grid as points of R^16.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use rayon::prelude::*;

use super::Points;
use crate::backend::kernels::PatchGrid;
use crate::features::patches::{Basis, DIMENSION, PATCH_SIDE, Point};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, hash};

const POINTS_PER_TASK: usize = 1024;

pub fn project(level: Level, image: &Raster<Pixel>, grid: PatchGrid, basis: &Basis, out: &mut Points) {
    out.grid = grid;
    out.values.resize(grid.size().area(), [0.0; DIMENSION]);
    out.values.par_chunks_mut(POINTS_PER_TASK).enumerate().for_each(|(task, points)| {
        dispatch!(level, simd => {
            for (index, point) in ((task * POINTS_PER_TASK) as u32..).zip(points) {
                *point = project_one(simd, image, corner(grid, index), basis);
            }
        });
    });
}

#[inline(always)]
fn corner(PatchGrid { stride, columns, first_row, jitter, .. }: PatchGrid, index: u32) -> (usize, usize) {
    let random = if jitter == 0 { 0 } else { hash(index ^ jitter) };
    let x = index % columns * stride + (((random & 0xffff) * stride) >> 16);
    let y = (first_row + index / columns) * stride + (((random >> 16) * stride) >> 16);
    (x as usize, y as usize)
}

#[inline(always)]
fn project_one<S: Simd>(simd: S, image: &Raster<Pixel>, (left, top): (usize, usize), basis: &Basis) -> Point {
    let mut sums = [f32x16::splat(simd, 0.0); 4];
    for (y, basis) in basis.as_chunks::<{ 4 * PATCH_SIDE }>().0.iter().enumerate() {
        let row = image.row(Edge::Wrap.resolve((top + y) as isize, image.size.height));
        for (x, basis) in basis.as_chunks::<4>().0.iter().enumerate() {
            let pixel = &row[Edge::Wrap.resolve((left + x) as isize, row.len())];
            for c in 0..4 {
                sums[c] = f32x16::from_slice(simd, &basis[c]).mul_add(pixel[c], sums[c]);
            }
        }
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).to_array()
}
