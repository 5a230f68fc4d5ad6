//! The moments of some images' bands, from a sample of their pixels.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use rayon::prelude::*;

use super::Image;
use super::shorts::load_one;
use crate::backend::kernels::Bounds;
use crate::features::bands::{
    BANDS, Between, LEVELS, Moments, PARTS, SAMPLES_PER_SIDE, accumulate, neighbours, pair_index,
};
use crate::features::{Pixel, Raster, Short, unpack};

/// `levels[b][i]` is level b of image i.
pub fn moments(level: Level, levels: &[Vec<Image<Short>>], bounds: Bounds, places: &Raster<u32>) -> Moments {
    let count = levels[0].len();
    let tables = |axis: usize| -> Vec<[Between; LEVELS]> {
        let (fine, edge) = (bounds.size().side(axis), bounds.edge(axis));
        (0..fine)
            .map(|at| from_fn(|b| Between::in_level(at, fine, levels[b][0].size.side(axis), edge)))
            .collect()
    };
    let sampler = Sampler { levels, across: tables(0), down: tables(1), bounds };
    let pairs = pair_index(count - 1, count - 1) + 1;
    let row_sums = |row: usize| dispatch!(level, simd => sampler.sums(simd, places.row(row), pairs));

    // Add the rows in order, so that the threads do not change the result.
    let rows: Vec<_> = (0..SAMPLES_PER_SIDE).into_par_iter().with_min_len(16).map(row_sums).collect();
    let mut means = vec![[[0.0; 4]; PARTS]; count + pairs];
    let share = [[1.0 / SAMPLES_PER_SIDE.pow(2) as f32; 4]; PARTS];
    rows.iter()
        .for_each(|row| means.iter_mut().zip(row).for_each(|(mean, sum)| accumulate(mean, sum, &share)));
    Moments { count, products: means.split_off(count), means }
}

/// Takes the bands of some images at single pixels.
struct Sampler<'a> {
    levels: &'a [Vec<Image<Short>>],
    /// Where each column and each row of the full size lies in each level.
    across: Vec<[Between; LEVELS]>,
    down: Vec<[Between; LEVELS]>,
    bounds: Bounds,
}

impl Sampler<'_> {
    /// The sums over these places of each image's parts, and then of each pair's products.
    #[inline(always)]
    fn sums<S: Simd>(&self, simd: S, places: &[u32], pairs: usize) -> Vec<[Pixel; PARTS]> {
        let count = self.levels[0].len();
        let zero = [f32x16::splat(simd, 0.0); 2];
        let (mut sums, mut parts) = (vec![zero; count + pairs], vec![zero; count]);
        for &place in places {
            for first in 0..count {
                let [fine, coarse] = self.parts(simd, first, unpack(place));
                parts[first] = [fine, coarse];
                sums[first] = [sums[first][0] + fine, sums[first][1] + coarse];
                for (sum, other) in sums[count + pair_index(first, 0)..].iter_mut().zip(&parts[..=first]) {
                    *sum = [fine.mul_add(other[0], sum[0]), coarse.mul_add(other[1], sum[1])];
                }
            }
        }
        sums.iter().map(|[fine, coarse]| bytemuck::cast([fine.to_array(), coarse.to_array()])).collect()
    }

    /// One pixel's bands, and last the pixel itself.
    #[inline(always)]
    fn parts<S: Simd>(&self, simd: S, image: usize, (x, y): (usize, usize)) -> [f32x16<S>; 2] {
        // First ever blurrier values at the place, and then their differences.
        let (full, size) = (&self.levels[0][image], self.bounds.size());
        let [left, _, right] = neighbours(x, size.width, self.bounds.edge(0));
        let mut smooth = [load_one(simd, &full.at(x, y)); BANDS];
        smooth[1] = f32x4::splat(simd, 0.0);
        for (line, weight) in
            neighbours(y, size.height, self.bounds.edge(1)).into_iter().zip([0.25, 0.5, 0.25])
        {
            let row = full.row(line);
            let sides = load_one(simd, &row[left]) + load_one(simd, &row[right]);
            smooth[1] += (sides * 0.25 + load_one(simd, &row[x]) * 0.5) * weight;
        }
        for depth in 1..LEVELS {
            let (level, across, down) =
                (&self.levels[depth][image], self.across[x][depth], self.down[y][depth]);
            let (upper, lower) =
                (along(simd, level.row(down.first), across), along(simd, level.row(down.second), across));
            smooth[depth + 1] = (lower - upper).mul_add(down.share, upper);
        }
        let [a, b, c, d, e, f, g] = smooth;
        [(a - b).combine(b - c).combine((c - d).combine(d - e)), (e - f).combine(f - g).combine(g.combine(a))]
    }
}

#[inline(always)]
fn along<S: Simd>(simd: S, row: &[Short], between: Between) -> f32x4<S> {
    let first = load_one(simd, &row[between.first]);
    (load_one(simd, &row[between.second]) - first).mul_add(between.share, first)
}
