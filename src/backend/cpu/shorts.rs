//! Rows of fixed-point pixels, to floats and back, four pixels at a time.

use std::array::from_fn;

use fearless_simd::{Bytes as _, f32x4, f32x8, f32x16, i16x8, i16x16, i32x16, prelude::*};

use crate::features::centring::{ROUNDING, to_short};
use crate::features::{Pixel, Short};

#[inline(always)]
pub fn load_one<S: Simd>(simd: S, pixel: &Short) -> f32x4<S> {
    let both: [i16; 8] = bytemuck::cast([*pixel, [0; 4]]);
    i16x8::from_slice(simd, &both).widen().0.to_float()
}

/// The first two of the pixels.
#[inline(always)]
pub fn load_two<S: Simd>(simd: S, pixels: &[Short]) -> f32x8<S> {
    let (low, high) = i16x8::from_slice(simd, pixels[..2].as_flattened()).widen();
    low.combine(high).to_float()
}

/// The first four of the pixels.
#[inline(always)]
pub fn load_four<S: Simd>(simd: S, pixels: &[Short]) -> f32x16<S> {
    let (low, high) = i16x16::from_slice(simd, pixels[..4].as_flattened()).widen();
    low.combine(high).to_float()
}

#[inline(always)]
pub fn floats<S: Simd>(simd: S, pixels: &[Pixel]) -> f32x16<S> {
    f32x16::from_slice(simd, pixels[..4].as_flattened())
}

#[inline(always)]
pub fn repeated<S: Simd>(simd: S, pixel: Pixel) -> f32x16<S> {
    f32x16::block_splat(f32x4::from_slice(simd, &pixel))
}

/// Adds a row times some factors.
#[inline(always)]
pub fn add_row<S: Simd>(simd: S, sums: &mut [Pixel], row: &[Short], factors: Pixel) {
    let (fours, rest) = row[..sums.len()].as_chunks::<4>();
    let ((sums, last), wide) = (sums.as_chunks_mut::<4>(), repeated(simd, factors));
    for (sums, four) in sums.iter_mut().zip(fours) {
        load_four(simd, four).mul_add(wide, floats(simd, sums)).store_slice(sums.as_flattened_mut());
    }
    for (sum, pixel) in last.iter_mut().zip(rest) {
        *sum = from_fn(|c| sum[c] + factors[c] * f32::from(pixel[c]));
    }
}

/// Rounds as many pixels as there are values.
#[inline(always)]
pub fn round_row<S: Simd>(simd: S, values: &[Pixel], row: &mut [Short]) {
    let most = f32::from(i16::MAX);
    let ((fours, rest), (outs, last)) = (values.as_chunks::<4>(), row[..values.len()].as_chunks_mut::<4>());
    for (out, four) in outs.iter_mut().zip(fours) {
        let whole: i32x16<S> = (floats(simd, four).max(-most).min(most) + ROUNDING).bitcast();
        let (low, high) = whole.split();
        low.narrow(high).store_slice(out.as_flattened_mut());
    }
    last.iter_mut().zip(rest).for_each(|(out, pixel)| *out = pixel.map(to_short));
}

/// Fills a row with repeats of its first pixels.
pub fn repeat_from(row: &mut [Short], width: usize) {
    (width..row.len()).for_each(|x| row[x] = row[x - width]);
}
