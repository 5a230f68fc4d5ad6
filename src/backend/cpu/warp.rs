//! Draws the blocks that have a warp over a base image, by cubic interpolation of the source.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use rayon::prelude::*;

use crate::backend::kernels::{Jacobian, NO_WARP, WarpSource, decode_jacobian};
use crate::features::resample::{LEAST_FILTERED_STEP, cubic_weights};
use crate::features::{Pixel, Raster};

/// Blocks that place a pixel within this distance of each other show one stone.
const SAME_PLACE: f32 = 3.0;
/// Of a pixel's block, those beside and above or below it, and the diagonal one.
const WEIGHTS: [f32; 4] = [0.5625, 0.1875, 0.1875, 0.0625];

struct Drawing<'a> {
    points: &'a Raster<[f32; 2]>,
    jacobians: &'a Raster<Jacobian>,
    values: &'a Raster<Pixel>,
    source: WarpSource,
}

/// One of the two blocks nearest to a pixel, along one axis.
#[derive(Clone, Copy)]
struct Voter {
    block: usize,
    /// From its centre to the pixel's.
    offset: f32,
}

fn voters(pixel: usize, length: usize) -> [Voter; 2] {
    let blocks = length.div_ceil(2) as isize;
    [0, 2 * (pixel % 2) as isize - 1].map(|step| {
        let near = pixel as isize / 2 + step;
        let block = near.rem_euclid(blocks);
        let start = 2 * block + (near - block).signum() * length as isize;
        Voter { block: block as usize, offset: (pixel as isize - start) as f32 - 0.5 }
    })
}

pub fn warp(
    level: Level,
    points: &Raster<[f32; 2]>,
    jacobians: &Raster<Jacobian>,
    values: &Raster<Pixel>,
    source: WarpSource,
    image: &mut Raster<Pixel>,
) {
    let (size, drawing) = (image.size, Drawing { points, jacobians, values, source });
    let across: Vec<_> = (0..size.width).map(|x| voters(x, size.width)).collect();
    image.bands_mut(4).for_each(|(top, band)| {
        for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
            dispatch!(level, simd => drawing.row(simd, &across, voters(y, size.height), row));
        }
    });
}

impl Drawing<'_> {
    #[inline(always)]
    fn row<S: Simd>(&self, simd: S, across: &[[Voter; 2]], down: [Voter; 2], row: &mut [Pixel]) {
        let points = down.map(|voter| self.points.row(voter.block));
        let jacobians = down.map(|voter| self.jacobians.row(voter.block));
        for (out, across) in row.iter_mut().zip(across) {
            let codes: [Jacobian; 4] = from_fn(|voter| jacobians[voter / 2][across[voter % 2].block]);
            if codes == [NO_WARP; 4] {
                continue;
            }
            // The four nearest blocks each say where the pixel lies in the source.
            let mut places = [[0.0; 2]; 4];
            for voter in 0..4 {
                let (column, line, matrix) =
                    (across[voter % 2], down[voter / 2], decode_jacobian(codes[voter]));
                let point = points[voter / 2][column.block];
                places[voter] = from_fn(|axis| {
                    point[axis] + matrix[0][axis] * column.offset + matrix[1][axis] * line.offset
                });
            }
            let (mut mean, mut agree) = (places[0], codes == [codes[0]; 4]);
            for voter in 1..4 {
                for axis in 0..2 {
                    let apart = places[voter][axis] - places[0][axis];
                    mean[axis] += WEIGHTS[voter] * apart;
                    agree &= apart.abs() < SAME_PLACE;
                }
            }
            if agree {
                *out = self.shown(simd, mean, codes[0]);
                continue;
            }
            let mut sum = [0.0; 4];
            for voter in 0..4 {
                let value = if codes[voter] == NO_WARP {
                    *out
                } else {
                    self.shown(simd, places[voter], codes[voter])
                };
                sum = from_fn(|c| sum[c] + WEIGHTS[voter] * value[c]);
            }
            *out = sum;
        }
    }

    #[inline(always)]
    fn shown<S: Simd>(&self, simd: S, point: [f32; 2], jacobian: Jacobian) -> Pixel {
        let [right, down] = decode_jacobian(jacobian);
        let is_short = |[x, y]: [f32; 2]| x * x + y * y < LEAST_FILTERED_STEP * LEAST_FILTERED_STEP;
        let corners: &[[f32; 2]] = if is_short(right) && is_short(down) {
            &[[0.0; 2]]
        } else {
            &[[-0.2, -0.2], [0.2, -0.2], [-0.2, 0.2], [0.2, 0.2]]
        };
        let mut sum = f32x4::splat(simd, 0.0);
        for [x, y] in corners {
            sum += self.interpolated(simd, from_fn(|axis| point[axis] + x * right[axis] + y * down[axis]));
        }
        let mut value = (sum * (1.0 / corners.len() as f32)).to_array();

        let WarpSource { flat_normal, green_sign, .. } = self.source;
        if green_sign != 0.0 {
            let slopes = [value[0] - flat_normal[0], green_sign * (value[1] - flat_normal[1])];
            let growth = (right[0] * down[1] - right[1] * down[0]).abs().max(1e-3).sqrt();
            value[0] = flat_normal[0] + (slopes[0] * right[0] + slopes[1] * right[1]) / growth;
            value[1] = flat_normal[1] + green_sign * (slopes[0] * down[0] + slopes[1] * down[1]) / growth;
        }
        value
    }

    #[inline(always)]
    fn interpolated<S: Simd>(&self, simd: S, point: [f32; 2]) -> f32x4<S> {
        let bounds = self.source.bounds;
        let [left, top] = [(point[0] - 0.5).floor(), (point[1] - 0.5).floor()];
        let (across, down) = (cubic_weights(point[0] - 0.5 - left), cubic_weights(point[1] - 0.5 - top));
        let [left, top] = [left as i32 - 1, top as i32 - 1];
        let mut columns = f32x16::splat(simd, 0.0);
        for (y, weight) in (top..).zip(down) {
            let row = self.values.row(bounds.resolve(1, y));
            let four: [Pixel; 4] = match left >= 0 && left + 4 <= bounds.counts[0] {
                true => row[left as usize..].first_chunk().copied().unwrap_or_default(),
                false => from_fn(|tap| row[bounds.resolve(0, left + tap as i32)]),
            };
            columns = f32x16::from_slice(simd, four.as_flattened()).mul_add(weight, columns);
        }
        let (first, second) = columns.split();
        let ((a, b), (c, d)) = (first.split(), second.split());
        a.mul_add(across[0], b * across[1]) + c.mul_add(across[2], d * across[3])
    }
}
