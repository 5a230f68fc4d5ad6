//! The band-wise mix of the layers, with the contrast that a plain average would lose.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use rayon::prelude::*;

use super::Image;
use crate::backend::kernels::{MOST_GAIN, MOST_SPARED, MixTable};
use crate::features::bands::{BANDS, Between, LEVELS, blur, neighbours, pair_index};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Size};

/// A pixel for each band, and one of padding, as two vectors.
type Spectrum = [[f32; 16]; 2];
type Vectors<S> = [f32x16<S>; 2];

/// At given weights the mix is a constant, plus each layer's smoothings times their factors.
struct Linear<S: Simd> {
    weights: Vec<f32>,
    base: f32x4<S>,
    layers: Vec<LayerFactors<S>>,
}

struct LayerFactors<S: Simd> {
    layer: usize,
    factors: [f32x4<S>; BANDS + 1],
}

/// So many pixels at the same weights repay the work of finding their factors.
const LEAST_FLAT_RUN: usize = 8;

fn spectrum(bands: &[Pixel; BANDS]) -> Spectrum {
    bytemuck::cast(from_fn::<Pixel, 8, _>(|band| bands.get(band).copied().unwrap_or_default()))
}

/// One row of a layer: its pixels, their blur from top to bottom, and its coarser levels stretched
/// to the full height.
#[derive(Clone, Default)]
struct Lines {
    pixels: Vec<Pixel>,
    smooth: [Vec<Pixel>; LEVELS],
}

struct Mixer<'a> {
    levels: &'a [Vec<Image<Pixel>>],
    table: &'a MixTable,
    size: Size,
    across: Vec<[Between; LEVELS]>,
    synthesis: [Spectrum; BANDS + 1],
    scales: Vec<Spectrum>,
    deviations: Vec<Spectrum>,
    covariances: Vec<Spectrum>,
}

pub fn mix(
    level: Level,
    levels: &[Vec<Image<Pixel>>],
    table: &MixTable,
    weights: &[Image<f32>],
    out: &mut Raster<Pixel>,
) {
    let size = out.size;
    let mixer = Mixer {
        levels,
        table,
        size,
        across: (0..size.width)
            .map(|x| from_fn(|l| Between::in_level(x, size.width, levels[l][0].size.width, Edge::Wrap)))
            .collect(),
        synthesis: table.synthesis.map(|row| spectrum(&row.map(|factor| [factor; 4]))),
        scales: table.layers.iter().map(|layer| spectrum(&layer.scales)).collect(),
        deviations: table.layers.iter().map(|layer| spectrum(&layer.deviations)).collect(),
        covariances: table.covariances.iter().map(spectrum).collect(),
    };
    out.bands_mut(2).for_each(|(top, band)| match weights[0].data.len() {
        1 => dispatch!(level, simd => mixer.uniform(simd, weights, top, band)),
        _ => dispatch!(level, simd => mixer.varying(simd, weights, top, band)),
    });
}

impl Mixer<'_> {
    #[inline(always)]
    fn varying<S: Simd>(&self, simd: S, planes: &[Image<f32>], top: usize, band: &mut [Pixel]) {
        let (count, width) = (planes.len(), self.size.width);
        let (mut lines, mut weights, mut changes) =
            (vec![Lines::default(); count], vec![0.0; count], vec![false; width + 1]);
        let mut known: Vec<Linear<S>> = Vec::new();
        for (y, row) in (top..).zip(band.chunks_exact_mut(width)) {
            changes.fill(false);
            changes[width] = true;
            for (layer, (lines, plane)) in lines.iter_mut().zip(planes).enumerate() {
                self.read_lines(layer, y, lines);
                let pairs = plane.row(y).iter().zip(&plane.row(y)[1..]);
                changes[1..].iter_mut().zip(pairs).for_each(|(changes, (a, b))| *changes |= a != b);
            }
            let mut x = 0;
            while x < width {
                let run = 1 + changes[x + 1..].iter().take_while(|changes| !**changes).count();
                weights.iter_mut().zip(planes).for_each(|(weight, plane)| *weight = plane.at(x, y));
                // Masks are flat over much of an image.
                if run >= LEAST_FLAT_RUN || weights.contains(&1.0) {
                    let place = known
                        .iter()
                        .position(|known| known.weights == weights)
                        .unwrap_or(known.len().min(count));
                    if known.get(place).is_none_or(|known| known.weights != weights) {
                        known.truncate(place);
                        known.push(self.linear(simd, &weights));
                    }
                    let Linear { base, layers, .. } = &known[place];
                    for (x, out) in (x..).zip(&mut row[x..x + run]) {
                        let mut sum = *base;
                        for LayerFactors { layer, factors } in layers {
                            let [a, b, c, d, e, f, g] = self.smoothings(simd, &lines[*layer], x);
                            let first =
                                a.mul_add(factors[0], b * factors[1]) + c.mul_add(factors[2], d * factors[3]);
                            sum += first + e.mul_add(factors[4], f.mul_add(factors[5], g * factors[6]));
                        }
                        *out = sum.to_array();
                    }
                } else {
                    let gains = self.gains(simd, &weights);
                    for (x, out) in (x..).zip(&mut row[x..x + run]) {
                        *out = self.pixel(simd, &lines, &weights, gains, x);
                    }
                }
                x += run;
            }
        }
    }

    #[inline(always)]
    fn pixel<S: Simd>(
        &self,
        simd: S,
        lines: &[Lines],
        weights: &[f32],
        gains: Vectors<S>,
        x: usize,
    ) -> Pixel {
        let (mut sum, mut mean) = ([f32x16::splat(simd, 0.0); 2], f32x4::splat(simd, 0.0));
        for (layer, (lines, &weight)) in
            lines.iter().zip(weights).enumerate().filter(|(_, (_, weight))| **weight > 0.0)
        {
            let (scales, offset) = self.correction(simd, layer, weight);
            let mut bands = times(splat(offset), load(simd, &self.synthesis[BANDS]));
            for (term, row) in self.smoothings(simd, lines, x).into_iter().zip(&self.synthesis) {
                bands = add_product(bands, splat(term), load(simd, row));
            }
            sum = add_product(sum, scales, bands);
            mean = f32x4::from_slice(simd, &self.table.layers[layer].mean).mul_add(weight, mean);
        }
        (mean + sum_of_bands(times(sum, gains))).to_array()
    }

    #[inline(always)]
    fn linear<S: Simd>(&self, simd: S, weights: &[f32]) -> Linear<S> {
        let (gains, mut base, mut layers) = (self.gains(simd, weights), f32x4::splat(simd, 0.0), Vec::new());
        for (layer, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            let (scales, offset) = self.correction(simd, layer, weight);
            let mut factors = [base; BANDS + 1];
            for (factor, row) in factors.iter_mut().zip(&self.synthesis) {
                *factor = sum_of_bands(times(times(scales, gains), load(simd, row)));
            }
            base +=
                f32x4::from_slice(simd, &self.table.layers[layer].mean) * weight + factors[BANDS] * offset;
            layers.push(LayerFactors { layer, factors });
        }
        Linear { weights: weights.into(), base, layers }
    }

    /// With the same weights everywhere, the layers are summed while their lines are short.
    #[inline(always)]
    fn uniform<S: Simd>(&self, simd: S, planes: &[Image<f32>], top: usize, band: &mut [Pixel]) {
        let Linear { base, layers, .. } =
            self.linear(simd, &planes.iter().map(|plane| plane.data[0]).collect::<Vec<_>>());
        let (mut lines, mut sums) = (Lines::default(), Lines::default());
        for (y, row) in (top..).zip(band.chunks_exact_mut(self.size.width)) {
            sums.each_mut().for_each(Vec::clear);
            for LayerFactors { layer, factors } in &layers {
                self.read_lines(*layer, y, &mut lines);
                for ((sums, line), factor) in sums.each_mut().zip(lines.each_mut()).zip(factors) {
                    sums.resize(line.len(), [0.0; 4]);
                    for (sum, pixel) in sums.iter_mut().zip(line) {
                        *sum = factor
                            .mul_add(f32x4::from_slice(simd, pixel), f32x4::from_slice(simd, sum))
                            .to_array();
                    }
                }
            }
            for (x, out) in row.iter_mut().enumerate() {
                let [a, b, c, d, e, f, g] = self.smoothings(simd, &sums, x);
                *out = (((base + a) + (b + c)) + ((d + e) + (f + g))).to_array();
            }
        }
    }

    #[inline(always)]
    fn read_lines(&self, layer: usize, y: usize, lines: &mut Lines) {
        let [above, pixels, below] =
            neighbours(y, self.size.height, Edge::Wrap).map(|y| self.levels[0][layer].row(y));
        pixels.clone_into(&mut lines.pixels);
        lines.smooth[0].resize(pixels.len(), [0.0; 4]);
        for (out, ((&above, &pixel), &below)) in
            lines.smooth[0].iter_mut().zip(above.iter().zip(pixels).zip(below))
        {
            *out = blur([above, pixel, below]);
        }
        for (level, line) in self.levels.iter().zip(&mut lines.smooth).skip(1) {
            Between::in_level(y, self.size.height, level[layer].size.height, Edge::Wrap)
                .line(&level[layer], line);
        }
    }

    /// A pixel, ever more blurred.
    #[inline(always)]
    fn smoothings<S: Simd>(&self, simd: S, lines: &Lines, x: usize) -> [f32x4<S>; BANDS] {
        let mut terms = [f32x4::from_slice(simd, &lines.pixels[x]); BANDS];
        let ([left, _, right], line) = (neighbours(x, self.size.width, Edge::Wrap), &lines.smooth[0]);
        terms[1] = f32x4::from_slice(simd, &blur([line[left], line[x], line[right]]));
        for ((term, line), between) in terms[2..].iter_mut().zip(&lines.smooth[1..]).zip(&self.across[x][1..])
        {
            *term = between.along_as_vector(simd, line);
        }
        terms
    }

    /// A layer's scales times its weight, and its offset.
    #[inline(always)]
    fn correction<S: Simd>(&self, simd: S, layer: usize, weight: f32) -> (Vectors<S>, f32x4<S>) {
        let spared = if self.table.spares_pure { (2.4 * weight - 1.2).clamp(0.0, MOST_SPARED) } else { 0.0 };
        let (kept, plain) =
            (f32x16::splat(simd, weight * (1.0 - spared)), f32x16::splat(simd, weight * spared));
        let offset = f32x4::from_slice(simd, &self.table.layers[layer].offset) * (1.0 - spared);
        (add_product([plain; 2], [kept; 2], load(simd, &self.scales[layer])), offset)
    }

    /// The deviation that each band should have, over the one that the weighted sum has.
    #[inline(always)]
    fn gains<S: Simd>(&self, simd: S, weights: &[f32]) -> Vectors<S> {
        let (mut wanted, mut variance) = ([f32x16::splat(simd, 0.0); 2], [f32x16::splat(simd, 0.0); 2]);
        for (first, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            wanted =
                add_product(wanted, [f32x16::splat(simd, weight); 2], load(simd, &self.deviations[first]));
            for (second, (other, covariance)) in
                weights[..=first].iter().zip(&self.covariances[pair_index(first, 0)..]).enumerate()
            {
                let both = weight * other * if second == first { 1.0 } else { 2.0 };
                variance = add_product(variance, [f32x16::splat(simd, both); 2], load(simd, covariance));
            }
        }
        [
            (wanted[0] / variance[0].max(1e-30).sqrt()).min(MOST_GAIN),
            (wanted[1] / variance[1].max(1e-30).sqrt()).min(MOST_GAIN),
        ]
    }
}

impl Lines {
    fn each_mut(&mut self) -> impl Iterator<Item = &mut Vec<Pixel>> {
        std::iter::once(&mut self.pixels).chain(&mut self.smooth)
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, spectrum: &Spectrum) -> Vectors<S> {
    [f32x16::from_slice(simd, &spectrum[0]), f32x16::from_slice(simd, &spectrum[1])]
}

#[inline(always)]
fn splat<S: Simd>(pixel: f32x4<S>) -> Vectors<S> {
    [f32x16::block_splat(pixel); 2]
}

#[inline(always)]
fn times<S: Simd>(a: Vectors<S>, b: Vectors<S>) -> Vectors<S> {
    [a[0] * b[0], a[1] * b[1]]
}

#[inline(always)]
fn add_product<S: Simd>(sum: Vectors<S>, a: Vectors<S>, b: Vectors<S>) -> Vectors<S> {
    [a[0].mul_add(b[0], sum[0]), a[1].mul_add(b[1], sum[1])]
}

#[inline(always)]
fn sum_of_bands<S: Simd>([low, high]: Vectors<S>) -> f32x4<S> {
    let (first, second) = (low + high).split();
    let (first, second) = (first + second).split();
    first + second
}
