//! The band-wise mix of the layers, with the contrast that a plain average would lose.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use rayon::prelude::*;

use super::Image;
use super::linear_mix::{LayerFactors, Linear, Sums};
use super::shorts::{add_row, round_row};
use crate::backend::kernels::{MOST_GAIN, MOST_SPARED, MixTable, MixedRows};
use crate::features::bands::{BANDS, Between, LEVELS, blur, neighbours, pair_index};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Short, Size};

/// A pixel for each band, and one of padding, as two vectors.
type Spectrum = [[f32; 16]; 2];
type Vectors<S> = [f32x16<S>; 2];

/// The rows of one task. More leave threads idle on a small image, and fewer allocate more often.
const ROWS: usize = 16;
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
    levels: &'a [Vec<Image<Short>>],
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
    levels: &[Vec<Image<Short>>],
    table: &MixTable,
    weights: &[Image<f32>],
    MixedRows { rows, top }: MixedRows,
    out: &mut Raster<Short>,
) {
    let size = levels[0][0].size;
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
    let bands = out.data[top * size.width..][..rows.len() * size.width].par_chunks_mut(ROWS * size.width);
    bands.enumerate().for_each(|(index, samples)| {
        let band =
            Band { weights, in_layers: rows.start + index * ROWS, in_result: top + index * ROWS, samples };
        match weights[0].data.len() {
            1 => dispatch!(level, simd => mixer.uniform(simd, band)),
            _ if table.is_plain_mean => dispatch!(level, simd => mixer.plain_mean(simd, band)),
            _ => dispatch!(level, simd => mixer.varying(simd, band)),
        }
    });
}

/// Some rows of the result.
struct Band<'a> {
    weights: &'a [Image<f32>],
    /// Its first row there.
    in_layers: usize,
    in_result: usize,
    samples: &'a mut [Short],
}

impl Mixer<'_> {
    #[inline(always)]
    fn uniform<S: Simd>(&self, simd: S, band: Band<'_>) {
        let linear = self.linear(simd, &band.weights.iter().map(|plane| plane.data[0]).collect::<Vec<_>>());
        let (mut sums, mut values) = (Sums::default(), vec![[0.0; 4]; self.size.width]);
        for (y, row) in (band.in_layers..).zip(band.samples.chunks_exact_mut(self.size.width)) {
            linear.row(simd, self.levels, &self.across, y, &mut sums, &mut values);
            round_row(simd, &values, row);
        }
    }

    /// Each layer is corrected alone, in the rows in which it shows.
    #[inline(always)]
    fn plain_mean<S: Simd>(&self, simd: S, band: Band<'_>) {
        let (count, width) = (band.weights.len(), self.size.width);
        let mut alone = Vec::new();
        for layer in 0..count {
            alone.push(
                self.linear(simd, &(0..count).map(|other| f32::from(other == layer)).collect::<Vec<_>>()),
            );
        }
        let (mut sums, [mut values, mut own]) = (Sums::default(), [(); 2].map(|()| vec![[0.0; 4]; width]));
        for (index, row) in band.samples.chunks_exact_mut(width).enumerate() {
            values.fill([0.0; 4]);
            for (linear, plane) in alone.iter().zip(band.weights) {
                let weights = plane.row(band.in_result + index);
                if weights.iter().any(|&weight| weight > 0.0) {
                    linear.row(simd, self.levels, &self.across, band.in_layers + index, &mut sums, &mut own);
                    for ((value, own), &weight) in values.iter_mut().zip(&own).zip(weights) {
                        *value = f32x4::from_slice(simd, own)
                            .mul_add(weight, f32x4::from_slice(simd, value))
                            .to_array();
                    }
                }
            }
            round_row(simd, &values, row);
        }
    }

    #[inline(always)]
    fn varying<S: Simd>(&self, simd: S, band: Band<'_>) {
        let (planes, count, width) = (band.weights, band.weights.len(), self.size.width);
        let (mut lines, mut weights, mut changes) =
            (vec![Lines::default(); count], vec![0.0; count], vec![false; width + 1]);
        let (mut known, mut row) = (Vec::<(Vec<f32>, Linear)>::new(), vec![[0.0; 4]; width]);
        for (index, samples) in band.samples.chunks_exact_mut(width).enumerate() {
            let y = band.in_result + index;
            changes.fill(false);
            changes[width] = true;
            for (layer, (lines, plane)) in lines.iter_mut().zip(planes).enumerate() {
                if plane.row(y).iter().any(|&weight| weight > 0.0) {
                    self.read_lines(simd, layer, band.in_layers + index, lines);
                }
                let pairs = plane.row(y).iter().zip(&plane.row(y)[1..]);
                changes[1..].iter_mut().zip(pairs).for_each(|(changes, (a, b))| *changes |= a != b);
            }
            let mut x = 0;
            while x < width {
                let run = 1 + changes[x + 1..].iter().take_while(|changes| !**changes).count();
                weights.iter_mut().zip(planes).for_each(|(weight, plane)| *weight = plane.at(x, y));
                // Masks are flat over much of an image.
                if run >= LEAST_FLAT_RUN || weights.contains(&1.0) {
                    let place =
                        known.iter().position(|(own, _)| *own == weights).unwrap_or(known.len().min(count));
                    if known.get(place).is_none_or(|(own, _)| *own != weights) {
                        known.truncate(place);
                        known.push((weights.clone(), self.linear(simd, &weights)));
                    }
                    let Linear { base, layers } = &known[place].1;
                    for (x, out) in (x..).zip(&mut row[x..x + run]) {
                        let mut sum = f32x4::from_slice(simd, base);
                        for LayerFactors { layer, factors } in layers {
                            let mut own = f32x4::splat(simd, 0.0);
                            for (term, factor) in
                                self.smoothings(simd, &lines[*layer], x).into_iter().zip(factors)
                            {
                                own = term.mul_add(f32x4::from_slice(simd, factor), own);
                            }
                            sum += own;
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
            round_row(simd, &row, samples);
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
    fn linear<S: Simd>(&self, simd: S, weights: &[f32]) -> Linear {
        let (gains, mut base, mut layers) = (self.gains(simd, weights), f32x4::splat(simd, 0.0), Vec::new());
        for (layer, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            let (scales, offset) = self.correction(simd, layer, weight);
            let mut factors = [[0.0; 4]; BANDS + 1];
            for (factor, row) in factors.iter_mut().zip(&self.synthesis) {
                *factor = sum_of_bands(times(times(scales, gains), load(simd, row))).to_array();
            }
            let [factors @ .., of_offset] = factors;
            base += f32x4::from_slice(simd, &self.table.layers[layer].mean) * weight
                + f32x4::from_slice(simd, &of_offset) * offset;
            layers.push(LayerFactors { layer, factors });
        }
        Linear { base: base.to_array(), layers }
    }

    #[inline(always)]
    fn read_lines<S: Simd>(&self, simd: S, layer: usize, y: usize, lines: &mut Lines) {
        let (finest, [above, _, below]) =
            (&self.levels[0][layer], neighbours(y, self.size.height, Edge::Wrap));
        sum_rows(simd, finest, &[(y, 1.0)], &mut lines.pixels);
        sum_rows(simd, finest, &[(above, 0.25), (y, 0.5), (below, 0.25)], &mut lines.smooth[0]);
        for (level, line) in self.levels.iter().zip(&mut lines.smooth).skip(1) {
            let down = Between::in_level(y, self.size.height, level[layer].size.height, Edge::Wrap);
            sum_rows(simd, &level[layer], &[(down.first, 1.0 - down.share), (down.second, down.share)], line);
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

    /// A layer's scales times its weight and its unit, and its offset.
    #[inline(always)]
    fn correction<S: Simd>(&self, simd: S, layer: usize, weight: f32) -> (Vectors<S>, f32x4<S>) {
        let spared = if self.table.spares_pure { (2.4 * weight - 1.2).clamp(0.0, MOST_SPARED) } else { 0.0 };
        let unit = f32x16::block_splat(f32x4::from_slice(simd, &self.table.layers[layer].unit));
        let (kept, plain) = (unit * (weight * (1.0 - spared)), unit * (weight * spared));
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

/// Takes rows, each with its weight.
#[inline(always)]
fn sum_rows<S: Simd>(simd: S, image: &Raster<Short>, rows: &[(usize, f32)], line: &mut Vec<Pixel>) {
    line.clear();
    line.resize(image.size.width, [0.0; 4]);
    for &(y, weight) in rows {
        add_row(simd, line, image.row(y), [weight; 4]);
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
