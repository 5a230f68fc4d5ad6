//! An image as the bytes that PatchMatch compares, drawn towards a guide.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use crate::features::pyramid::to_byte;
use crate::features::{Pixel, Raster};

pub fn quantise(
    level: Level,
    layer: &Raster<Pixel>,
    guide: &Raster<Pixel>,
    strength: &Raster<f32>,
    scale: f32,
    out: &mut Raster<[u8; 4]>,
) {
    let width = out.size.width;
    out.bands_mut(1).for_each(|(top, band)| {
        let range = top * width..top * width + band.len();
        let (layer, guide) = (&layer.data[range.clone()], &guide.data[range.clone()]);
        dispatch!(level, _simd => match strength.data[..] {
            [uniform] => blend(band.as_flattened_mut(), layer.as_flattened(), guide.as_flattened(), uniform, scale),
            _ => {
                for (((out, layer), guide), &strength) in band.iter_mut().zip(layer).zip(guide).zip(&strength.data[range]) {
                    blend(out, layer, guide, strength, scale);
                }
            }
        });
    });
}

#[inline(always)]
fn blend(out: &mut [u8], layer: &[f32], guide: &[f32], strength: f32, scale: f32) {
    for ((out, layer), guide) in out.iter_mut().zip(layer).zip(guide) {
        *out = to_byte(layer + strength * (guide - layer), scale);
    }
}
