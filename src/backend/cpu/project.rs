//! The patches of a grid as points of R^16.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use rayon::prelude::*;

use super::Points;
use crate::backend::kernels::PatchGrid;
use crate::features::patches::{Basis, DIMENSION, PATCH_PIXELS, PATCH_SIDE, Patch};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, hash};

const POINTS_PER_TASK: usize = 1024;
/// The patches that share each load of the basis. With more their sums do not fit the registers, and with fewer
/// the loads take longer than the products.
const TOGETHER: usize = 4;

pub fn project(level: Level, image: &Raster<Pixel>, grid: PatchGrid, basis: &Basis, out: &mut Points) {
    out.grid = grid;
    out.values.resize(grid.size().area(), [0.0; DIMENSION]);
    out.values.par_chunks_mut(POINTS_PER_TASK).enumerate().for_each(|(task, points)| {
        dispatch!(level, simd => {
            let mut patches = [[[0.0; 4]; PATCH_PIXELS]; TOGETHER];
            let firsts = ((task * POINTS_PER_TASK) as u32..).step_by(TOGETHER);
            for (first, points) in firsts.zip(points.chunks_mut(TOGETHER)) {
                for (index, patch) in (first..).zip(&mut patches[..points.len()]) {
                    read_patch(image, corner(grid, index), patch);
                }
                for (point, sum) in points.iter_mut().zip(&projected(simd, &patches, basis)) {
                    *point = sum.to_array();
                }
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
fn read_patch(image: &Raster<Pixel>, (left, top): (usize, usize), patch: &mut Patch) {
    for (y, line) in (top..).zip(patch.as_chunks_mut::<PATCH_SIDE>().0) {
        let row = image.row(Edge::Wrap.resolve(y as isize, image.size.height));
        match row.get(left..).and_then(<[Pixel]>::first_chunk) {
            Some(pixels) => *line = *pixels,
            None => (left..).zip(line).for_each(|(x, pixel)| *pixel = row[x % row.len()]),
        }
    }
}

#[inline(always)]
fn projected<S: Simd>(simd: S, patches: &[Patch; TOGETHER], basis: &Basis) -> [f32x16<S>; TOGETHER] {
    let mut sums = [f32x16::splat(simd, 0.0); TOGETHER];
    for (value, row) in basis.iter().enumerate() {
        let row = f32x16::from_slice(simd, row);
        for (sum, patch) in sums.iter_mut().zip(patches) {
            *sum = row.mul_add(patch.as_flattened()[value], *sum);
        }
    }
    sums
}
