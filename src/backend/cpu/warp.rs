//! Draws the blocks that have a warp over a base image, by cubic interpolation of the source.
//!
//! A vector holds the left or the right pixels of eight blocks in a row. Only reading the source is done lane by lane.

use fearless_simd::{f32x4, f32x8, f32x16, i32x8, mask32x8, prelude::*};

use super::Cpu;
use super::shorts::load_four;
use crate::backend::kernels::{JACOBIAN_UNIT, Jacobian, WarpImages, WarpSource};
use crate::features::resample::{LEAST_FILTERED_STEP, SHARPNESS};
use crate::features::{Pixel, Raster, Short, Size};

const LANES: usize = 8;
/// Blocks that place a pixel within this distance of each other show one stone.
const SAME_PLACE: f32 = 3.0;
/// Of a pixel's block, those beside and above or below it, and the diagonal one.
const WEIGHTS: [f32; 4] = [0.5625, 0.1875, 0.1875, 0.0625];
/// How far the two samples of a filter lie from a pixel's centre, in the output's pixels.
const FILTER_OFFSET: f32 = 0.2;

/// An x and a y for each lane.
type Pairs<S> = [f32x8<S>; 2];

pub struct Warping<'a> {
    warp: &'a WarpImages<Cpu>,
    values: &'a Raster<Short>,
    source: WarpSource,
    height: usize,
    /// From the block beside it to each left pixel, and to each right one. These differ across an odd side's border.
    ways_from_beside: [Vec<f32>; 2],
}

/// One of the two blocks nearest to a pixel, along one axis.
#[derive(Clone, Copy)]
struct Near {
    block: usize,
    /// From its centre to the pixel's.
    offset: f32,
}

fn nearest_blocks(pixel: usize, length: usize) -> [Near; 2] {
    let blocks = length.div_ceil(2) as isize;
    [0, 2 * (pixel % 2) as isize - 1].map(|step| {
        let near = pixel as isize / 2 + step;
        let block = near.rem_euclid(blocks);
        let start = 2 * block + (near - block).signum() * length as isize;
        Near { block: block as usize, offset: (pixel as isize - start) as f32 - 0.5 }
    })
}

/// A row of blocks. It begins with its last block, and goes on past its end with its first and then with blanks.
#[derive(Default)]
pub struct BlockRow {
    xs: Vec<f32>,
    ys: Vec<f32>,
    jacobians: Vec<i32>,
}

impl BlockRow {
    #[inline(always)]
    fn read(&mut self, points: &[[f32; 2]], jacobians: &[Jacobian]) {
        wrap_around(points, |point| point[0], &mut self.xs);
        wrap_around(points, |point| point[1], &mut self.ys);
        wrap_around(jacobians, i32::from_le_bytes, &mut self.jacobians);
    }

    /// Eight blocks from this entry on, for pixels that lie this way from their centres.
    #[inline(always)]
    fn voter<S: Simd>(&self, simd: S, first: usize, way: Pairs<S>) -> Voter<S> {
        let lanes = first..first + LANES;
        Voter {
            point: [
                f32x8::from_slice(simd, &self.xs[lanes.clone()]),
                f32x8::from_slice(simd, &self.ys[lanes.clone()]),
            ],
            jacobian: i32x8::from_slice(simd, &self.jacobians[lanes]),
            way,
        }
    }
}

#[inline(always)]
fn wrap_around<T: Copy, U: Copy + Default>(row: &[T], part: impl Fn(T) -> U, out: &mut Vec<U>) {
    out.resize(row.len() + 2 + LANES, U::default());
    out[1..].iter_mut().zip(row).for_each(|(out, &block)| *out = part(block));
    (out[0], out[row.len() + 1]) = (out[row.len()], out[1]);
}

/// For each lane, one of the four blocks nearest to its pixel.
#[derive(Clone, Copy)]
struct Voter<S: Simd> {
    point: Pairs<S>,
    /// Zero without a warp.
    jacobian: i32x8<S>,
    /// From the block's centre to the pixel's.
    way: Pairs<S>,
}

/// The steps in the source for one pixel of the output.
#[derive(Clone, Copy)]
struct Steps<S: Simd> {
    right: Pairs<S>,
    down: Pairs<S>,
}

impl<S: Simd> Steps<S> {
    #[inline(always)]
    fn of(jacobian: i32x8<S>) -> Self {
        Self {
            right: [entry(jacobian, 0), entry(jacobian, 1)],
            down: [entry(jacobian, 2), entry(jacobian, 3)],
        }
    }

    /// The point of the source that lies this way, in the output, from another.
    #[inline(always)]
    fn along(&self, [x, y]: Pairs<S>, [across, down]: Pairs<S>) -> Pairs<S> {
        [
            across.mul_add(self.right[0], down.mul_add(self.down[0], x)),
            across.mul_add(self.right[1], down.mul_add(self.down[1], y)),
        ]
    }
}

/// One signed byte of each Jacobian.
#[inline(always)]
fn entry<S: Simd>(jacobian: i32x8<S>, byte: u32) -> f32x8<S> {
    ((jacobian << (24 - 8 * byte)) >> 24).to_float::<f32x8<S>>() * (1.0 / JACOBIAN_UNIT)
}

impl<'a> Warping<'a> {
    /// For a layer of this size.
    pub fn new(warp: &'a WarpImages<Cpu>, values: &'a Raster<Short>, source: WarpSource, size: Size) -> Self {
        let ways_from_beside = [0, 1].map(|side| {
            let pixels = (side..).step_by(2).take(warp.points.size.width + LANES);
            pixels.map(|x| nearest_blocks(x, size.width)[1].offset).collect()
        });
        Self { warp, values, source, height: size.height, ways_from_beside }
    }

    /// `blocks` is room for the row's own, and for the next nearest.
    #[inline(always)]
    pub fn row<S: Simd>(&self, simd: S, y: usize, blocks: &mut [BlockRow; 2], row: &mut [Pixel]) {
        let nearest = nearest_blocks(y, self.height);
        for (blocks, near) in blocks.iter_mut().zip(nearest) {
            blocks.read(self.warp.points.row(near.block), self.warp.jacobians.row(near.block));
        }
        let downs = [f32x8::splat(simd, nearest[0].offset), f32x8::splat(simd, nearest[1].offset)];
        for (first, pixels) in (0..).step_by(LANES).zip(row.chunks_mut(2 * LANES)) {
            for (side, ways) in self.ways_from_beside.iter().enumerate() {
                let from_own = f32x8::splat(simd, side as f32 - 0.5);
                let from_beside = f32x8::from_slice(simd, &ways[first..][..LANES]);
                let (own, beside) = (first + 1, first + 2 * side);
                let voters = [
                    blocks[0].voter(simd, own, [from_own, downs[0]]),
                    blocks[0].voter(simd, beside, [from_beside, downs[0]]),
                    blocks[1].voter(simd, own, [from_own, downs[1]]),
                    blocks[1].voter(simd, beside, [from_beside, downs[1]]),
                ];
                self.draw(simd, &voters, &mut pixels[side..]);
            }
        }
    }

    /// Draws every other one of the pixels.
    #[inline(always)]
    fn draw<S: Simd>(&self, simd: S, voters: &[Voter<S>; 4], pixels: &mut [Pixel]) {
        let [own, ..] = voters;
        if voters.iter().fold(own.jacobian, |any, voter| any | voter.jacobian).simd_eq(0).all_true() {
            return;
        }

        // The four nearest blocks each say where the pixel lies in the source. Within a stone they agree.
        let zero = f32x8::splat(simd, 0.0);
        let own_steps = Steps::of(own.jacobian);
        let place = own_steps.along(own.point, own.way);
        let (mut shift, mut agree) = ([zero; 2], own.jacobian.simd_ne(0));
        for (voter, weight) in voters.iter().zip(WEIGHTS).skip(1) {
            let [x, y] = own_steps.along(voter.point, voter.way);
            let apart = [x - place[0], y - place[1]];
            agree =
                agree & voter.jacobian.simd_ne(0) & apart[0].abs().max(apart[1].abs()).simd_lt(SAME_PLACE);
            shift = [apart[0].mul_add(weight, shift[0]), apart[1].mul_add(weight, shift[1])];
        }

        // Where they do, their mean place is shown. Elsewhere each shows its own, or else the base.
        let mut sums = [f32x4::splat(simd, 0.0); LANES];
        let mut base_shares = zero;
        for (index, voter) in voters.iter().enumerate().take(if agree.all_true() { 1 } else { 4 }) {
            let steps = Steps::of(voter.jacobian);
            let [x, y] = steps.along(voter.point, voter.way);
            let place = [agree.select(x + shift[0], x), agree.select(y + shift[1], y)];
            let weights =
                agree.select(f32x8::splat(simd, f32::from(index == 0)), f32x8::splat(simd, WEIGHTS[index]));
            let warped = voter.jacobian.simd_ne(0).select(weights, zero);
            base_shares += weights - warped;
            self.add_shown(simd, place, &steps, warped, &mut sums);
        }
        for ((pair, sum), base_share) in pixels.chunks_mut(2).zip(sums).zip(base_shares.to_array()) {
            pair[0] = f32x4::from_slice(simd, &pair[0]).mul_add(base_share, sum).to_array();
        }
    }

    /// Along each of the output's axes in which the source shrinks, two samples filter it.
    #[inline(always)]
    fn add_shown<S: Simd>(
        &self,
        simd: S,
        place: Pairs<S>,
        steps: &Steps<S>,
        weights: f32x8<S>,
        sums: &mut [f32x4<S>; LANES],
    ) {
        let [zero, one, half, offset] = [0.0, 1.0, 0.5, FILTER_OFFSET].map(
            #[inline(always)]
            |value| f32x8::splat(simd, value),
        );
        let shown = weights.simd_gt(0.0);
        let (across, down) = (shrinks(steps.right) & shown, shrinks(steps.down) & shown);
        let way = [across.select(offset, zero), down.select(offset, zero)];
        let taps = [
            (shown, [-way[0], -way[1]]),
            (across, [way[0], -way[1]]),
            (down, [-way[0], way[1]]),
            (across & down, way),
        ];
        let mut values = [f32x4::splat(simd, 0.0); LANES];
        for (lanes, way) in taps {
            if lanes.any_true() {
                self.add_interpolated(simd, steps.along(place, way), lanes.to_bitmask(), &mut values);
            }
        }

        let per_tap = weights * across.select(half, one) * down.select(half, one);
        let WarpSource { flat_normal: [red, green], green_sign, .. } = self.source;
        if green_sign == 0.0 {
            for ((sum, value), weight) in sums.iter_mut().zip(values).zip(per_tap.to_array()) {
                *sum = value.mul_add(weight, *sum);
            }
            return;
        }

        // Slopes turn with the warp.
        let Steps { right, down } = *steps;
        let shrink = (right[0] * down[1] - right[1] * down[0]).abs().max(1e-3).sqrt().recip();
        let from_red = [right[0] * shrink, down[0] * shrink * green_sign];
        let from_green = [right[1] * shrink * green_sign, down[1] * shrink];
        let flat = f32x4::from_slice(simd, &[red, green, 0.0, 0.0]);
        for (lane, (sum, value)) in sums.iter_mut().zip(values).enumerate() {
            let flat = flat * weights[lane];
            let [x, y, z, w] = (value * per_tap[lane] - flat).to_array();
            let turned = [0, 1].map(|c| x * from_red[c][lane] + y * from_green[c][lane]);
            *sum += flat + f32x4::from_slice(simd, &[turned[0], turned[1], z, w]);
        }
    }

    /// For the lanes whose bits are set.
    #[inline(always)]
    fn add_interpolated<S: Simd>(&self, simd: S, [x, y]: Pairs<S>, lanes: u64, sums: &mut [f32x4<S>; LANES]) {
        let (bounds, stride) = (self.source.bounds, self.values.size.width);
        let [left, top] = [(x - 0.5).floor(), (y - 0.5).floor()];
        let [across, down] = [cubic_weights(x - 0.5 - left), cubic_weights(y - 0.5 - top)];
        let [left, top] =
            [self.wrapped(0, left.to_int::<i32x8<S>>() - 1), self.wrapped(1, top.to_int::<i32x8<S>>() - 1)];
        let inside =
            left.min(top).simd_ge(0) & left.simd_le(bounds.counts[0] - 4) & top.simd_le(bounds.counts[1] - 4);
        let (inside, lefts, tops) = (inside.to_bitmask(), left.to_array(), top.to_array());

        for (lane, sum) in sums.iter_mut().enumerate().filter(|(lane, _)| lanes >> lane & 1 == 1) {
            let mut columns = f32x16::splat(simd, 0.0);
            if inside >> lane & 1 == 1 {
                let pixels = &self.values.data[tops[lane] as usize * stride + lefts[lane] as usize..];
                let pixels = &pixels[..3 * stride + 4];
                for (tap, weights) in down.iter().enumerate() {
                    let line = load_four(simd, &pixels[tap * stride..]);
                    columns = line.mul_add(weights[lane], columns);
                }
            } else {
                for (y, weights) in (tops[lane]..).zip(&down) {
                    let line = self.line_at_border(lefts[lane], y);
                    columns = load_four(simd, &line).mul_add(weights[lane], columns);
                }
            }
            let (first, second) = columns.split();
            let ((a, b), (c, d)) = (first.split(), second.split());
            *sum = a.mul_add(across[0][lane], b.mul_add(across[1][lane], *sum))
                + c.mul_add(across[2][lane], d * across[3][lane]);
        }
    }

    /// Places within a turn of the source come back into it, if it wraps along this axis.
    #[inline(always)]
    fn wrapped<S: Simd>(&self, axis: usize, places: i32x8<S>) -> i32x8<S> {
        let count = self.source.bounds.counts[axis];
        let turn = if self.source.bounds.wraps[axis] == 0 { 0 } else { count };
        places.simd_lt(0).select(places + turn, places.simd_ge(count).select(places - turn, places))
    }

    #[cold]
    fn line_at_border(&self, left: i32, y: i32) -> [Short; 4] {
        let bounds = self.source.bounds;
        [0, 1, 2, 3].map(|tap| self.values.at(bounds.resolve(0, left + tap), bounds.resolve(1, y)))
    }
}

/// Whether a pixel takes so long a step in the source that it must be filtered.
#[inline(always)]
fn shrinks<S: Simd>([x, y]: Pairs<S>) -> mask32x8<S> {
    x.mul_add(x, y * y).simd_ge(LEAST_FILTERED_STEP * LEAST_FILTERED_STEP)
}

/// Keys's cubic for the four pixels around places that lie this far past the second.
#[inline(always)]
fn cubic_weights<S: Simd>(past: f32x8<S>) -> [[f32; LANES]; 4] {
    let before = -past + 1.0;
    let (bend, smooth_step) = (past * before * SHARPNESS, past * past * past.mul_add(-2.0, 3.0));
    let [first, last] = [bend * before, bend * past];
    [
        first.to_array(),
        (-smooth_step + 1.0 - last).to_array(),
        (smooth_step - first).to_array(),
        last.to_array(),
    ]
}
