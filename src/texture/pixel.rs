//! Single pixels: their samples as RGBA, their luma, and sRGB's curve.

use super::samples::{self, Sample};
use crate::simd::vectorised;

/// The samples of one pixel, as RGBA.
#[inline(always)]
pub(super) fn rgba<T: Sample>(pixel: &[T]) -> [f32; 4] {
    let [red, green, blue, alpha] = match *pixel {
        [grey] => [grey.into(), grey.into(), grey.into(), T::ONE],
        [grey, alpha] => [grey.into(), grey.into(), grey.into(), alpha.into()],
        [red, green, blue] => [red.into(), green.into(), blue.into(), T::ONE],
        _ => [pixel[0].into(), pixel[1].into(), pixel[2].into(), pixel[3].into()],
    };
    [red / T::ONE, green / T::ONE, blue / T::ONE, alpha / T::ONE]
}

pub(super) fn read_as_rgba<T: Sample, const CHANNELS: usize>(row: &[T], out: &mut [[f32; 4]]) {
    vectorised(
        #[inline(always)]
        || out.iter_mut().zip(row.as_chunks::<CHANNELS>().0).for_each(|(out, pixel)| *out = rgba(pixel)),
    );
}

/// Into the samples of one pixel.
#[inline(always)]
pub(crate) fn store_rgba([r, g, b, a]: [f32; 4], out: &mut [f32]) {
    match out {
        [grey] => *grey = luma([r, g, b, a]),
        [grey, alpha] => (*grey, *alpha) = (luma([r, g, b, a]), a),
        [red, green, blue] => (*red, *green, *blue) = (r, g, b),
        _ => out.copy_from_slice(&[r, g, b, a]),
    }
}

pub(crate) fn round_to_words(values: &[f32], words: &mut [u16]) {
    vectorised(
        #[inline(always)]
        || words.iter_mut().zip(values).for_each(|(word, &value)| *word = samples::to_sixteen_bits(value)),
    );
}

/// Written so that grey stays exactly as it is.
#[inline]
pub(crate) fn luma([r, g, b, _]: [f32; 4]) -> f32 {
    g + 0.2126 * (r - g) + 0.0722 * (b - g)
}

pub(crate) fn linear_to_srgb(value: f32) -> f32 {
    if value <= 0.003_130_8 { 12.92 * value } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}

pub(crate) fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.040_45 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}
