//! Between textures and the centred, decorrelated values that synthesis works on.

use std::array::from_fn;

use rayon::prelude::*;

use super::{Pixel, Raster, Size};
use crate::texture::Texture;

const ROOT_THIRD: f32 = 0.577_350_26;
const ROOT_HALF: f32 = std::f32::consts::FRAC_1_SQRT_2;
const ROOT_SIXTH: f32 = 0.408_248_3;

/// A rotation, so distances are kept: brightness, red against blue, green against both, and alpha.
#[inline]
pub fn to_opponent([r, g, b, a]: [f32; 4]) -> Pixel {
    [(r + g + b) * ROOT_THIRD, (r - b) * ROOT_HALF, (2.0 * g - r - b) * ROOT_SIXTH, a]
}

#[inline]
fn from_opponent([y, u, v, a]: Pixel) -> [f32; 4] {
    let (y, u, v) = (y * ROOT_THIRD, u * ROOT_HALF, v * ROOT_SIXTH);
    [y + u - v, y + 2.0 * v, y - u - v, a]
}

/// Values less their mean, and that mean.
pub struct Centred {
    pub values: Raster<Pixel>,
    pub mean: Pixel,
}

/// Colours go to opponent axes. The channels of data maps stay apart.
pub fn to_values(texture: &Texture) -> Centred {
    let (texture, is_data) = (texture.without_hidden_colour(), texture.format().is_data);
    centred(texture.sides().into(), |index| {
        if is_data { texture.pixel(index) } else { to_opponent(texture.pixel(index)) }
    })
}

pub fn centred(size: Size, pixel: impl Fn(usize) -> Pixel + Sync) -> Centred {
    let mut raster = Raster::zeroed(size);
    let fill_and_sum = |(top, band): (usize, &mut [Pixel])| {
        (top * size.width..).zip(band.iter_mut()).for_each(|(at, out)| *out = pixel(at));
        sum_of(band.iter().copied())
    };
    let mean = mean_from(raster.bands_mut(1).map(fill_and_sum).collect(), size);
    raster
        .bands_mut(1)
        .for_each(|(_, band)| band.iter_mut().for_each(|pixel| *pixel = from_fn(|c| pixel[c] - mean[c])));
    Centred { values: raster, mean }
}

pub fn mean_of(raster: &Raster<Pixel>, term: impl Fn(Pixel) -> Pixel + Sync) -> Pixel {
    let part = |pixels: &[Pixel]| sum_of(pixels.iter().map(|&pixel| term(pixel)));
    mean_from(raster.data.par_chunks(1 << 14).map(part).collect(), raster.size)
}

#[inline]
fn sum_of(pixels: impl Iterator<Item = Pixel>) -> [f64; 4] {
    pixels.fold([0.0; 4], |sum, pixel| from_fn(|c| sum[c] + f64::from(pixel[c])))
}

/// Adds the sums of an image's parts in their order, so that the result does not depend on the threads.
fn mean_from(sums: Vec<[f64; 4]>, size: Size) -> Pixel {
    from_fn(|c| (sums.iter().map(|sum| sum[c]).sum::<f64>() / size.area() as f64) as f32)
}

/// Undoes [`to_values`] but for the mean.
#[inline]
pub fn to_pixel(value: Pixel, is_data: bool) -> [f32; 4] {
    if is_data { value } else { from_opponent(value) }
}
