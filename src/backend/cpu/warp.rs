//! Draws the blocks that have a warp over a base image, by cubic interpolation of the source.

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use rayon::prelude::*;

use crate::backend::kernels::{Jacobian, NO_WARP, WarpSource, decode_jacobian};
use crate::features::resample::{LEAST_FILTERED_STEP, SHARPNESS};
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
    fn row<S: Simd>(&self, simd: S, across: &[[Voter; 2]], [upper, lower]: [Voter; 2], row: &mut [Pixel]) {
        let points = [self.points.row(upper.block), self.points.row(lower.block)];
        let jacobians = [self.jacobians.row(upper.block), self.jacobians.row(lower.block)];
        let downs = f32x4::from_slice(simd, &[upper.offset, upper.offset, lower.offset, lower.offset]);
        for (out, [own, beside]) in row.iter_mut().zip(across) {
            let codes = four(jacobians, own.block, beside.block);
            if codes == [NO_WARP; 4] {
                continue;
            }

            // The four nearest blocks each say where the pixel lies in the source. Within a stone they agree.
            let [a, b, c, d] = four(points, own.block, beside.block);
            let acrosses = f32x4::from_slice(simd, &[own.offset, beside.offset, own.offset, beside.offset]);
            let [right, down] = decode_jacobian(codes[0]);
            let xs =
                f32x4::from_slice(simd, &[a[0], b[0], c[0], d[0]]) + acrosses * right[0] + downs * down[0];
            let ys =
                f32x4::from_slice(simd, &[a[1], b[1], c[1], d[1]]) + acrosses * right[1] + downs * down[1];
            let (apart_x, apart_y) = (xs - xs[0], ys - ys[0]);
            if !codes.contains(&NO_WARP) && apart_x.abs().max(apart_y.abs()).simd_lt(SAME_PLACE).all_true() {
                let weights = f32x4::from_slice(simd, &WEIGHTS);
                let mean =
                    [xs[0] + (apart_x * weights).reduce_sum(), ys[0] + (apart_y * weights).reduce_sum()];
                *out = self.shown(simd, mean, [right, down]).to_array();
                continue;
            }

            let mut sum = f32x4::splat(simd, 0.0);
            for (voter, [x, y]) in [a, b, c, d].into_iter().enumerate() {
                let [right, down] = decode_jacobian(codes[voter]);
                let place = [
                    x + acrosses[voter] * right[0] + downs[voter] * down[0],
                    y + acrosses[voter] * right[1] + downs[voter] * down[1],
                ];
                let value = match codes[voter] {
                    NO_WARP => f32x4::from_slice(simd, out),
                    _ => self.shown(simd, place, [right, down]),
                };
                sum += value * WEIGHTS[voter];
            }
            *out = sum.to_array();
        }
    }

    /// Along each of the output's axes in which the source shrinks, two samples filter it.
    #[inline(always)]
    fn shown<S: Simd>(&self, simd: S, point: [f32; 2], [right, down]: [[f32; 2]; 2]) -> f32x4<S> {
        let (columns, rows) = (filter_offsets(right), filter_offsets(down));
        let mut sum = f32x4::splat(simd, 0.0);
        for y in rows {
            for x in columns {
                let sample = [point[0] + x * right[0] + y * down[0], point[1] + x * right[1] + y * down[1]];
                sum += self.interpolated(simd, sample);
            }
        }
        let mean = sum * (1.0 / (columns.len() * rows.len()) as f32);

        let WarpSource { flat_normal, green_sign, .. } = self.source;
        if green_sign == 0.0 {
            return mean;
        }
        let slopes = [mean[0] - flat_normal[0], green_sign * (mean[1] - flat_normal[1])];
        let shrink = (right[0] * down[1] - right[1] * down[0]).abs().max(1e-3).sqrt().recip();
        let red = flat_normal[0] + (slopes[0] * right[0] + slopes[1] * right[1]) * shrink;
        let green = flat_normal[1] + green_sign * (slopes[0] * down[0] + slopes[1] * down[1]) * shrink;
        f32x4::from_slice(simd, &[red, green, mean[2], mean[3]])
    }

    #[inline(always)]
    fn interpolated<S: Simd>(&self, simd: S, point: [f32; 2]) -> f32x4<S> {
        let bounds = self.source.bounds;
        let [left, top] = [(point[0] - 0.5).floor(), (point[1] - 0.5).floor()];
        let across = cubic_weights(simd, point[0] - 0.5 - left);
        let down = cubic_weights(simd, point[1] - 0.5 - top);
        let [left, top] = [left as i32 - 1, top as i32 - 1];

        let mut columns = f32x16::splat(simd, 0.0);
        if left >= 0 && left + 4 <= bounds.counts[0] && top >= 0 && top + 4 <= bounds.counts[1] {
            let stride = self.values.size.width;
            let pixels = &self.values.data[top as usize * stride + left as usize..][..3 * stride + 4];
            for (tap, weight) in down.into_iter().enumerate() {
                let line = f32x16::from_slice(simd, pixels[tap * stride..][..4].as_flattened());
                columns = line.mul_add(weight, columns);
            }
        } else {
            for (y, weight) in (top..).zip(down) {
                let (row, mut line) = (self.values.row(bounds.resolve(1, y)), [[0.0; 4]; 4]);
                (left..).zip(&mut line).for_each(|(x, pixel)| *pixel = row[bounds.resolve(0, x)]);
                columns = f32x16::from_slice(simd, line.as_flattened()).mul_add(weight, columns);
            }
        }
        let (first, second) = columns.split();
        let ((a, b), (c, d)) = (first.split(), second.split());
        a.mul_add(across[0], b * across[1]) + c.mul_add(across[2], d * across[3])
    }
}

/// Two columns of two rows, in the order of [`WEIGHTS`].
#[inline(always)]
fn four<T: Copy>([upper, lower]: [&[T]; 2], own: usize, beside: usize) -> [T; 4] {
    [upper[own], upper[beside], lower[own], lower[beside]]
}

/// The samples' places along one axis of the output, on which a pixel takes this step in the source.
#[inline(always)]
fn filter_offsets([x, y]: [f32; 2]) -> &'static [f32] {
    if x * x + y * y < LEAST_FILTERED_STEP * LEAST_FILTERED_STEP { &[0.0] } else { &[-0.2, 0.2] }
}

/// Keys's cubic for the four pixels around a place that lies this far past the second, by Horner's rule.
#[inline(always)]
fn cubic_weights<S: Simd>(simd: S, past: f32) -> [f32; 4] {
    const A: f32 = SHARPNESS;
    let mut weights = f32x4::from_slice(simd, &[A, A + 2.0, -A - 2.0, -A]);
    for terms in [[-2.0 * A, -A - 3.0, 2.0 * A + 3.0, A], [A, 0.0, -A, 0.0], [0.0, 1.0, 0.0, 0.0]] {
        weights = weights.mul_add(past, f32x4::from_slice(simd, &terms));
    }
    weights.to_array()
}
