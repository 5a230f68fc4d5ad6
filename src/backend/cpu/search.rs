use std::array::from_fn;

use fearless_simd::{Bytes as _, Level, dispatch, i16x32, i32x16, prelude::*, u8x32, u8x64};
use rayon::prelude::*;

use super::Duals;
use crate::backend::kernels::{MARGIN, Regions, Search, WINDOW, shift_class};
use crate::features::pyramid::Edge;
use crate::features::{Raster, Size, hash, pack, unpack};

type Bytes = Raster<[u8; 4]>;
/// Two rows of a window, with the even and the odd bytes apart in 16-bit lanes.
type RowPair<S> = [i16x32<S>; 2];

/// Blocks this far apart in a row make the same random draws, so that a large source's windows are
/// found in the cache. Neighbours, which pass matches on, still draw independently.
const DRAW_PERIOD: usize = 29;
const DIRECTIONS: [(isize, isize); 4] = [(-1, 0), (1, 0), (0, -1), (0, 1)];

struct Pass<'a> {
    target: &'a Bytes,
    source: &'a Bytes,
    field: &'a Raster<u32>,
    search: Search,
    duals: [&'a [f32]; 2],
}

pub fn search(
    level: Level,
    [target, source]: [&Bytes; 2],
    field: &Raster<u32>,
    search: Search,
    duals: &mut [Duals; 2],
    out: &mut Raster<u32>,
) {
    let pass = Pass { target, source, field, search, duals: [&duals[0].values, &duals[1].values] };
    let band_cost = |(top, band): (usize, &mut [u32])| match search.inset {
        0 => dispatch!(level, simd => pass.band::<_, 4>(simd, top, band)),
        _ => dispatch!(level, simd => pass.band::<_, 3>(simd, top, band)),
    };
    let cost: u64 = out.bands_mut(32).map(band_cost).sum();
    duals.iter_mut().for_each(|duals| duals.cost += cost);
    for (y, row) in out.data.chunks_exact(out.size.width).enumerate() {
        for (x, &position) in row.iter().enumerate() {
            duals[0].uses[search.regions.of(position)] += 1;
            duals[1].uses[shift_class(position, (x, y))] += 1;
        }
    }
}

impl Pass<'_> {
    /// Compares the middle `2 * PAIRS` rows and columns of each window. Returns the sum of the costs.
    #[inline(always)]
    fn band<S: Simd, const PAIRS: usize>(&self, simd: S, top: usize, band: &mut [u32]) -> u64 {
        let inset = WINDOW / 2 - PAIRS;
        // Keeps the low byte of each lane, in the columns that count.
        let mask = i16x32::from_fn(simd, |lane| {
            if (inset..WINDOW - inset).contains(&(lane / 2 % WINDOW)) { 0xff } else { 0 }
        });
        let mut cost = 0;
        for (y, row) in (top..).zip(band.chunks_exact_mut(self.field.size.width)) {
            for (x, out) in row.iter_mut().enumerate() {
                let mut best = Best::<S, PAIRS> {
                    window: self.target_window(mask, x, y),
                    mask,
                    source: self.source,
                    block: (x, y),
                    duals: self.duals,
                    regions: self.search.regions,
                    position: u32::MAX,
                    cost: 0,
                    score: i32::MAX,
                };
                best.improve(self.field, self.target.size, self.search);
                *out = best.position;
                cost += best.cost as u64;
            }
        }
        cost
    }

    #[inline(always)]
    fn target_window<S: Simd, const PAIRS: usize>(
        &self,
        mask: i16x32<S>,
        x: usize,
        y: usize,
    ) -> [RowPair<S>; PAIRS] {
        let (size, inset) = (self.target.size, WINDOW / 2 - PAIRS);
        let (left, top) = (2 * x as isize - MARGIN as isize, (2 * y + inset) as isize - MARGIN as isize);
        let mut rows = [[[0; 4]; WINDOW]; WINDOW];
        for (dy, out) in rows[..2 * PAIRS].iter_mut().enumerate() {
            let row = self.target.row(Edge::Wrap.resolve(top + dy as isize, size.height));
            *out = match row.get(left as usize..).and_then(<[_]>::first_chunk) {
                Some(whole) => *whole,
                None => from_fn(|dx| row[Edge::Wrap.resolve(left + dx as isize, size.width)]),
            };
        }
        let mut window = [[mask; 2]; PAIRS];
        for (pair, out) in window.iter_mut().enumerate() {
            *out = row_pair(mask, &rows[2 * pair], &rows[2 * pair + 1]);
        }
        window
    }
}

struct Best<'a, S: Simd, const PAIRS: usize> {
    window: [RowPair<S>; PAIRS],
    mask: i16x32<S>,
    source: &'a Bytes,
    block: (usize, usize),
    duals: [&'a [f32]; 2],
    regions: Regions,
    position: u32,
    cost: i32,
    score: i32,
}

impl<S: Simd, const PAIRS: usize> Best<'_, S, PAIRS> {
    #[inline(always)]
    fn improve(&mut self, field: &Raster<u32>, output: Size, search: Search) {
        let (x, y) = self.block;
        let (own_x, own_y) = unpack(field.at(x, y));
        self.consider(own_x, own_y);
        for reach in [1, search.jump as isize] {
            for (dx, dy) in DIRECTIONS {
                let ((column, across), (row, down)) =
                    (neighbour(x, dx * reach, output.width), neighbour(y, dy * reach, output.height));
                let (left, top) = unpack(field.at(column, row));
                self.consider_if_new(left as isize - across, top as isize - down);
            }
        }
        let (seed, size) = (hash(pack(x % DRAW_PERIOD, y) ^ search.seed), self.source.size);
        let draw = |index: u32, width: usize, height: usize| {
            let (across, down) = unpack(hash(seed.wrapping_add(index)));
            ((across * width) >> 16, (down * height) >> 16)
        };
        for index in 0..search.far_tries {
            let (left, top) = draw(index, size.width - WINDOW + 1, size.height - WINDOW + 1);
            self.consider(left, top);
        }
        for (index, step) in (search.far_tries..).zip((0..search.near_tries).rev()) {
            let ((dx, dy), (left, top)) =
                (draw(index, (2 << step) + 1, (2 << step) + 1), unpack(self.position));
            self.consider_if_new((left + dx) as isize - (1 << step), (top + dy) as isize - (1 << step));
        }
    }

    /// Inside a coherent region, every neighbour proposes what the window has already.
    #[inline(always)]
    fn consider_if_new(&mut self, left: isize, top: isize) {
        let left = left.max(0).min((self.source.size.width - WINDOW) as isize) as usize;
        let top = top.max(0).min((self.source.size.height - WINDOW) as isize) as usize;
        if pack(left, top) != self.position {
            self.consider(left, top);
        }
    }

    #[inline(always)]
    fn consider(&mut self, left: usize, top: usize) {
        let (stride, position) = (self.source.size.width, pack(left, top));
        let pixels = &self.source.data[(top + WINDOW / 2 - PAIRS) * stride + left..]
            [..(2 * PAIRS - 1) * stride + WINDOW];
        let mut sums = [i32x16::splat(self.mask.simd, 0); 2];
        for (pair, own) in self.window.iter().enumerate() {
            let other = row_pair(
                self.mask,
                &pixels[2 * pair * stride..][..WINDOW],
                &pixels[(2 * pair + 1) * stride..][..WINDOW],
            );
            for half in 0..2 {
                let difference = own[half] - other[half];
                sums[half] += difference.pairwise_dot_product(difference);
            }
        }
        let cost = (sums[0] + sums[1]).reduce_sum();
        let dual =
            self.duals[0][self.regions.of(position)] + self.duals[1][shift_class(position, self.block)];
        let score = cost - dual as i32;
        if score < self.score {
            (self.position, self.cost, self.score) = (position, cost, score);
        }
    }
}

/// The block so many steps away, and its distance in pixels: one less across the border of an odd length.
#[inline(always)]
fn neighbour(block: usize, steps: isize, length: usize) -> (usize, isize) {
    let unwrapped = block as isize + steps;
    let wrapped = Edge::Wrap.resolve(unwrapped, length.div_ceil(2));
    (wrapped, 2 * steps - (unwrapped - wrapped as isize).signum() * (length % 2) as isize)
}

#[inline(always)]
fn row_pair<S: Simd>(mask: i16x32<S>, upper: &[[u8; 4]], lower: &[[u8; 4]]) -> RowPair<S> {
    let both: u8x64<S> = u8x32::from_slice(mask.simd, upper.as_flattened())
        .combine(u8x32::from_slice(mask.simd, lower.as_flattened()));
    let words: i16x32<S> = both.bitcast();
    [words & mask, (words >> 8) & mask]
}
