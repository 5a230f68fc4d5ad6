//! Steps on whole rows of planes and maps, which several kernels share.

use rayon::prelude::*;

use crate::backend::kernels::Output;
use crate::features::plane::Plane;
use crate::features::{Pixel, Size};
use crate::simd::vectorised;
use crate::texture::{Texture, store_rgba};

/// A row of a plane, or its one pixel.
pub fn weight_row(plane: &Plane, y: usize) -> &[f32] {
    if plane.size == Size::ONE { &plane.data } else { plane.row(y) }
}

/// Adds a [`weight_row`] times a factor.
pub fn add_weighted(sums: &mut [f32], weights: &[f32], factor: f32) {
    vectorised(
        #[inline(always)]
        || match *weights {
            [weight] => sums.iter_mut().for_each(|sum| *sum += weight * factor),
            _ => sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * factor),
        },
    );
}

/// `fill` writes the row of this index, which starts at zero.
pub fn plane(size: Size, fill: impl Fn(usize, &mut [f32]) + Sync) -> Plane {
    let mut plane = Plane::zeroed(size);
    plane.bands_mut(1).for_each(|(top, band)| {
        (top..).zip(band.chunks_exact_mut(size.width)).for_each(|(y, row)| fill(y, row));
    });
    plane
}

/// A map like this one, with each row of RGBA changed.
pub fn changed(map: &Texture, output: Output, change: impl Fn(usize, &mut [Pixel]) + Sync) -> Texture {
    Texture::rounded_from_rows(map.sides(), output.format, |y, row, pixels: &mut Vec<Pixel>| {
        map.read_pixels(y, pixels);
        change(y, pixels);
        store(pixels, output, row);
    })
}

/// Into the samples of a row.
pub fn store(pixels: &mut [Pixel], output: Output, row: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || {
            if output.normalises {
                for [red, green, blue, _] in &mut *pixels {
                    [*red, *green, *blue] = of_unit_length([*red, *green, *blue]);
                }
            }
            match output.format.channels() {
                1 => store_channels::<1>(pixels, row),
                2 => store_channels::<2>(pixels, row),
                3 => store_channels::<3>(pixels, row),
                _ => store_channels::<4>(pixels, row),
            }
        },
    );
}

#[inline(always)]
fn store_channels<const CHANNELS: usize>(pixels: &[Pixel], row: &mut [f32]) {
    row.as_chunks_mut::<CHANNELS>().0.iter_mut().zip(pixels).for_each(|(out, &pixel)| store_rgba(pixel, out));
}

pub fn normalise(red: &mut [f32], green: &mut [f32], blue: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || {
            for ((red, green), blue) in red.iter_mut().zip(green).zip(blue) {
                [*red, *green, *blue] = of_unit_length([*red, *green, *blue]);
            }
        },
    );
}

#[inline(always)]
fn of_unit_length([red, green, blue]: [f32; 3]) -> [f32; 3] {
    let [x, y, z] = [red - 0.5, green - 0.5, blue - 0.5];
    let length = (x * x + y * y + z * z).sqrt();
    let factor = 0.5 / length;
    if length > 5e-5 { [0.5 + factor * x, 0.5 + factor * y, 0.5 + factor * z] } else { [0.5, 0.5, 1.0] }
}
