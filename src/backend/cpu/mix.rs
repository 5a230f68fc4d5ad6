use std::array::from_fn;

use rayon::prelude::*;

use super::Image;
use super::expand::line_at;
use crate::backend::kernels::{MOST_GAIN, MixTable};
use crate::features::bands::{BANDS, Between, LEVELS, blur, lerp, neighbours, pair_index};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster};

pub fn mix(levels: &[Vec<Image<Pixel>>], table: &MixTable, weights: &[Image<f32>], out: &mut Raster<Pixel>) {
    let (size, count) = (out.size, weights.len());
    let across: [_; LEVELS] = from_fn(|b| Between::table(size.width, levels[b][0].size.width, Edge::Wrap));
    let is_uniform = weights[0].data.len() == 1;
    out.bands_mut(4).for_each(|(top, band)| {
        let mut lines = vec![[const { Vec::new() }; LEVELS]; count];
        let mut recipe =
            Recipe { weights: vec![-1.0; count], factors: vec![[[0.0; 4]; BANDS]; count], base: [0.0; 4] };
        for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
            let is_needed = |layer: usize| !is_uniform || weights[layer].data[0] > 0.0;
            for (layer, lines) in lines.iter_mut().enumerate().filter(|(layer, _)| is_needed(*layer)) {
                let [above, own, below] =
                    neighbours(y, size.height, Edge::Wrap).map(|y| levels[0][layer].row(y));
                lines[0].clear();
                lines[0].extend((0..size.width).map(|x| blur([above[x], own[x], below[x]])));
                (1..LEVELS).for_each(|b| line_at(&levels[b][layer], y, size.height, &mut lines[b]));
            }
            for (x, out) in row.iter_mut().enumerate() {
                if x == 0 || !is_uniform {
                    recipe.update(table, weights, if is_uniform { 0 } else { y * size.width + x });
                }
                let between: [_; LEVELS] = from_fn(|b| across[b][x]);
                let columns = neighbours(x, size.width, Edge::Wrap);
                let mut sum = recipe.base;
                for (layer, (lines, factors)) in lines.iter().zip(&recipe.factors).enumerate() {
                    if recipe.weights[layer] > 0.0 {
                        sum = add_product(sum, factors[0], levels[0][layer].at(x, y));
                        sum = add_product(sum, factors[1], blur(columns.map(|x| lines[0][x])));
                        (1..LEVELS).for_each(|b| {
                            sum = add_product(sum, factors[b + 1], between[b].along(&lines[b]))
                        });
                    }
                }
                *out = sum;
            }
        }
    });
}

/// The mix at one set of weights, as a constant plus a factor for each level of each layer.
struct Recipe {
    weights: Vec<f32>,
    factors: Vec<[Pixel; BANDS]>,
    base: Pixel,
}

impl Recipe {
    #[inline]
    fn update(&mut self, table: &MixTable, weights: &[Image<f32>], pixel: usize) {
        if self.weights.iter().zip(weights).all(|(known, image)| *known == image.data[pixel]) {
            return;
        }
        self.weights.iter_mut().zip(weights).for_each(|(known, image)| *known = image.data[pixel]);
        let (mut wanted, mut variances) = ([[0.0; 4]; BANDS], [[0.0; 4]; BANDS]);
        for (first, (layer, &weight)) in table.layers.iter().zip(&self.weights).enumerate() {
            wanted = from_fn(|b| add_product(wanted[b], [weight; 4], layer.deviations[b]));
            for (second, &other) in self.weights[..=first].iter().enumerate() {
                let both = weight * other * if second == first { 1.0 } else { 2.0 };
                let covariances = &table.covariances[pair_index(first, second)];
                variances = from_fn(|b| add_product(variances[b], [both; 4], covariances[b]));
            }
        }
        let gains: [Pixel; BANDS] =
            from_fn(|b| from_fn(|c| (wanted[b][c] / variances[b][c].max(1e-30).sqrt()).min(MOST_GAIN)));
        self.base = [0.0; 4];
        for ((layer, &weight), factors) in table.layers.iter().zip(&self.weights).zip(&mut self.factors) {
            let spared = if table.spares_pure { (2.0 * weight - 1.0).max(0.0) } else { 0.0 };
            let scales = layer.scales.map(|scale| lerp(scale, [1.0; 4], spared));
            let wanted: [Pixel; BANDS] = from_fn(|b| from_fn(|c| weight * gains[b][c] * scales[b][c]));
            let factor = |row: usize| {
                (0..BANDS).fold([0.0; 4], |sum, b| add_product(sum, [table.synthesis[row][b]; 4], wanted[b]))
            };
            *factors = from_fn(factor);
            self.base = add_product(self.base, [weight; 4], layer.mean);
            self.base = add_product(self.base, factor(BANDS), lerp(layer.offset, [0.0; 4], spared));
        }
    }
}

#[inline(always)]
fn add_product(sum: Pixel, a: Pixel, b: Pixel) -> Pixel {
    from_fn(|c| sum[c] + a[c] * b[c])
}
