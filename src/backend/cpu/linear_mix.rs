//! The mix at one set of weights, which is a constant plus each layer's smoothings times their factors.
//!
//! The layers are summed while their rows are short, and the sums of the levels are enlarged together.

use std::array::from_fn;

use fearless_simd::{f32x4, prelude::*};

use super::Image;
use super::shorts::{add_row, floats, repeated};
use crate::features::bands::{BANDS, Between, LEVELS, blur};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Short};

/// The columns at the right border in which the levels of a width that does not halve evenly are stretched.
const STRETCHED: usize = 3 << (LEVELS - 1);

#[derive(Clone)]
pub struct Linear {
    pub base: Pixel,
    pub layers: Vec<LayerFactors>,
}

#[derive(Clone)]
pub struct LayerFactors {
    pub layer: usize,
    /// On its samples, on their blur, and on each coarser level.
    pub factors: [Pixel; BANDS],
}

/// Room for the sums of one row.
#[derive(Default)]
pub struct Sums {
    /// Blurred from top to bottom, with a column more on each side.
    blurred: Vec<Pixel>,
    /// From level one on, each with a column more on each side.
    levels: [Vec<Pixel>; LEVELS - 1],
    knots: [Vec<Pixel>; 2],
}

impl Linear {
    /// `across` says where each column lies in each level.
    #[inline(always)]
    pub fn row<S: Simd>(
        &self,
        simd: S,
        levels: &[Vec<Image<Short>>],
        across: &[[Between; LEVELS]],
        y: usize,
        sums: &mut Sums,
        row: &mut [Pixel],
    ) {
        let size = levels[0][0].size;
        for (depth, line) in (1..).zip(&mut sums.levels) {
            let down = Between::in_level(y, size.height, levels[depth][0].size.height, Edge::Wrap);
            let taps = [(down.first, 1.0 - down.share), (down.second, down.share)];
            self.sum_rows(simd, &levels[depth], depth + 1, &taps, line);
        }
        enlarge(simd, &sums.levels, &mut sums.knots, row);
        let first_stretched = if size.width.is_multiple_of(1 << (LEVELS - 1)) {
            size.width
        } else {
            size.width.saturating_sub(STRETCHED)
        };
        for (out, across) in row.iter_mut().zip(across).skip(first_stretched) {
            let mut sum = f32x4::splat(simd, 0.0);
            for (line, between) in sums.levels.iter().zip(&across[1..]) {
                sum += between.along_as_vector(simd, &line[1..]);
            }
            *out = sum.to_array();
        }

        let around = |step: isize| Edge::Wrap.resolve(y as isize + step, size.height);
        self.sum_rows(
            simd,
            &levels[0],
            1,
            &[(around(-1), 0.25), (y, 0.5), (around(1), 0.25)],
            &mut sums.blurred,
        );
        let (fours, rest) = row.as_chunks_mut::<4>();
        let base = repeated(simd, self.base);
        for (four, line) in fours.iter_mut().zip(sums.blurred.windows(6).step_by(4)) {
            let sides = floats(simd, line) + floats(simd, &line[2..]);
            let sum = sides.mul_add(0.25, floats(simd, &line[1..]).mul_add(0.5, floats(simd, four) + base));
            sum.store_slice(four.as_flattened_mut());
        }
        for (out, line) in rest.iter_mut().zip(sums.blurred[4 * fours.len()..].windows(3)) {
            let blurred = blur([line[0], line[1], line[2]]);
            *out = from_fn(|c| out[c] + self.base[c] + blurred[c]);
        }
        for LayerFactors { layer, factors } in &self.layers {
            add_row(simd, row, levels[0][*layer].row(y), factors[0]);
        }
    }

    /// Over the layers and some weighted rows. The line wraps around by one column.
    #[inline(always)]
    fn sum_rows<S: Simd>(
        &self,
        simd: S,
        level: &[Image<Short>],
        term: usize,
        taps: &[(usize, f32)],
        line: &mut Vec<Pixel>,
    ) {
        let width = level[0].size.width;
        line.clear();
        line.resize(width + 2, [0.0; 4]);
        for LayerFactors { layer, factors } in &self.layers {
            for &(y, weight) in taps {
                add_row(
                    simd,
                    &mut line[1..=width],
                    level[*layer].row(y),
                    factors[term].map(|factor| weight * factor),
                );
            }
        }
        (line[0], line[width + 1]) = (line[width], line[1]);
    }
}

/// The sum of the levels' bilinear enlargements, exactly. Each is linear between its pixels' centres, which lie on the
/// borders of the next finer level's pixels. So the sum is known from its values on those borders, the knots.
#[inline(always)]
fn enlarge<S: Simd>(simd: S, levels: &[Vec<Pixel>], [knots, finer]: &mut [Vec<Pixel>; 2], row: &mut [Pixel]) {
    knots.clear();
    knots.resize(levels[levels.len() - 1].len(), [0.0; 4]);
    for line in levels.iter().rev() {
        finer.resize(2 * line.len(), [0.0; 4]);
        let (mut before, mut knot) = (f32x4::from_slice(simd, &line[0]), f32x4::from_slice(simd, &knots[0]));
        for ((pair, pixel), next) in finer.as_chunks_mut::<2>().0.iter_mut().zip(&line[1..]).zip(&knots[1..])
        {
            let (pixel, next) = (f32x4::from_slice(simd, pixel), f32x4::from_slice(simd, next));
            *pair = [
                (before + pixel).mul_add(0.5, knot).to_array(),
                (knot + next).mul_add(0.5, pixel).to_array(),
            ];
            (before, knot) = (pixel, next);
        }
        std::mem::swap(knots, finer);
    }
    let pairs = knots.as_flattened().iter().zip(knots[1..].as_flattened());
    row.as_flattened_mut().iter_mut().zip(pairs).for_each(|(out, (left, right))| *out = 0.5 * (left + right));
}
