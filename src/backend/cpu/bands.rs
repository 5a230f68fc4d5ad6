//! The CPU's kernels for layers and their bands. The longer ones have files of their own.

use std::array::from_fn;
use std::sync::Arc;

use fearless_simd::dispatch;
use rayon::prelude::*;

use super::{Cpu, Image, centre, draw, halve_shorts, mix, moments};
use crate::Result;
use crate::backend::kernels::{
    BandKernels, Bounds, Census, LayerImages, MixTable, MixedRows, Shaping, Strip, TintSource, WarpSource,
};
use crate::features::bands::Moments;
use crate::features::centring::{Centring, to_short};
use crate::features::distribution::Histogram;
use crate::features::pyramid::to_byte;
use crate::features::structure::StoneMap;
use crate::features::{Pixel, Raster, Short, Size};

impl BandKernels for Cpu {
    fn centre(&self, centring: &Centring, padded: Size) -> Image<Short> {
        centre::centre(self.level, centring, padded).into()
    }

    fn shapes(
        &self,
        surface: &Image<Short>,
        stones: StoneMap<'_>,
        tones: &[Pixel],
        shaping: Shaping,
    ) -> Image<Short> {
        centre::shapes(self.level, surface, stones, tones, shaping).into()
    }

    fn halve_shorts(&self, image: &Image<Short>, bounds: Bounds, padded: Size) -> Image<Short> {
        halve_shorts::halve_shorts(self.level, image, bounds, padded).into()
    }

    fn to_bytes(&self, image: &Image<Short>, factors: Pixel, size: Size) -> Image<[u8; 4]> {
        let factors: Vec<f32> = factors.repeat(image.size.width);
        let mut out = Raster::<[u8; 4]>::zeroed(size);
        out.bands_mut(1).for_each(|(top, band)| {
            for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
                let samples = image.row(y).as_flattened().iter().zip(&factors);
                dispatch!(self.level, _simd => {
                    for (byte, (&sample, &factor)) in row.as_flattened_mut().iter_mut().zip(samples) {
                        *byte = to_byte(sample.into(), factor);
                    }
                });
                let last = row[image.size.width - 1];
                row[image.size.width..].fill(last);
            }
        });
        out.into()
    }

    fn widen(&self, image: &Image<Short>, factors: Pixel, size: Size) -> Image<Pixel> {
        let widened = |sample: Short| from_fn(|c| factors[c] * f32::from(sample[c]));
        Raster::from_fn(size, |x, y| widened(image.at(x, y))).into()
    }

    fn narrow(&self, image: &Image<Pixel>, factors: Pixel) -> Image<Short> {
        let narrowed = |value: Pixel| from_fn(|c| to_short(factors[c] * value[c]));
        Raster::from_fn(image.size, |x, y| narrowed(image.at(x, y))).into()
    }

    fn draw(&self, layer: &LayerImages<'_, Self>, source: WarpSource, strip: Strip) -> Image<Short> {
        draw::draw(self.level, layer, source, strip, |_| {}).into()
    }

    fn moments(&self, levels: &[Vec<Image<Short>>], bounds: Bounds, places: &Image<u32>) -> Result<Moments> {
        Ok(moments::moments(self.level, levels, bounds, places))
    }

    fn mix(
        &self,
        levels: &[Vec<Image<Short>>],
        table: &MixTable,
        weights: &Vec<Image<f32>>,
        rows: MixedRows,
        out: &mut Image<Short>,
    ) {
        mix::mix(self.level, levels, table, weights, rows, Arc::make_mut(out));
    }

    fn tint(
        &self,
        mixed: &Image<Short>,
        shaping: &Vec<Image<f32>>,
        wanted: &Vec<Image<f32>>,
        sources: &[TintSource],
    ) -> Image<Short> {
        let at_weights = |weights: &[Image<f32>], at: usize| {
            let mut sum = TintSource { mean: [0.0; 4], contrast: [0.0; 4] };
            for (weights, own) in weights.iter().zip(sources) {
                let weight = weights.at_or_single(at);
                sum.mean = from_fn(|c| sum.mean[c] + weight * own.mean[c]);
                sum.contrast = from_fn(|c| sum.contrast[c] + weight * own.contrast[c]);
            }
            sum
        };
        let tinted = |x: usize, y: usize| {
            let at = y * mixed.size.width + x;
            let (given, wanted, sample) = (at_weights(shaping, at), at_weights(wanted, at), mixed.data[at]);
            let gain: Pixel = from_fn(|c| wanted.contrast[c] / given.contrast[c].max(1e-6));
            from_fn(|c| to_short(wanted.mean[c] + gain[c] * (f32::from(sample[c]) - given.mean[c])))
        };
        Raster::from_fn(mixed.size, tinted).into()
    }

    fn histograms(&self, image: &Image<Short>, channels: &[Census]) -> Result<Vec<Histogram>> {
        let drawn = |step: usize| Census::drawn(&image.data, step);
        // The channels that are sampled have one step, and share the sample.
        let step = channels.iter().map(|census| census.step).fold(1, usize::max);
        let shared = if step > 1 { drawn(step) } else { Vec::new() };
        let histogram = |census: &Census| {
            let samples = match census.step {
                1 => &image.data,
                own if own == step => &shared,
                own => &drawn(own),
            };
            let mut values = vec![0.0; samples.len()];
            dispatch!(self.level, _simd => {
                values.iter_mut().zip(samples).for_each(|(value, &sample)| *value = census.channel.of(sample));
            });
            Histogram::of(&values)
        };
        Ok(channels.par_iter().map(histogram).collect())
    }
}
