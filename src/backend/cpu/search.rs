use std::array::from_fn;

use fearless_simd::{Bytes as _, Level, dispatch, i16x32, i32x16, prelude::*, u8x32, u8x64};
use rayon::prelude::*;

use super::{Duals, Image};
use crate::backend::kernels::{MARGIN, PENALTY, Rules, Search, UNPINNED, WINDOW, shift_class};
use crate::features::pyramid::Edge;
use crate::features::{Raster, hash, pack, unpack};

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
    rules: &'a Rules<Image<u32>>,
    is_free: bool,
    search: Search,
    duals: [&'a [f32]; 2],
}

pub fn search(
    level: Level,
    [target, source]: [&Bytes; 2],
    field: &Raster<u32>,
    rules: &Rules<Image<u32>>,
    search: Search,
    duals: &mut [Duals; 2],
    out: &mut Raster<u32>,
) {
    let is_free = rules.are_idle(&search);
    let pass =
        Pass { target, source, field, rules, is_free, search, duals: [&duals[0].values, &duals[1].values] };
    let band_cost = |(top, band): (usize, &mut [u32])| match search.inset {
        0 => dispatch!(level, simd => pass.band::<_, 4>(simd, top, band)),
        _ => dispatch!(level, simd => pass.band::<_, 3>(simd, top, band)),
    };
    let cost: u64 = out.bands_mut(32).map(band_cost).sum();
    duals.iter_mut().for_each(|duals| duals.cost += cost);
    for (y, row) in out.data.chunks_exact(out.size.width).enumerate() {
        for (x, &position) in row.iter().enumerate().filter(|(x, _)| rules.hold(*x, y) >= UNPINNED) {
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
                let hold = self.rules.hold(x, y);
                if hold < UNPINNED {
                    *out = hold;
                    continue;
                }
                let mut best = Best::<S, PAIRS> {
                    window: self.target_window(mask, x, y),
                    mask,
                    pass: self,
                    block: (x, y),
                    hold,
                    position: u32::MAX,
                    cost: 0,
                    score: i32::MAX,
                };
                best.improve();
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
    pass: &'a Pass<'a>,
    block: (usize, usize),
    hold: u32,
    position: u32,
    cost: i32,
    score: i32,
}

impl<S: Simd, const PAIRS: usize> Best<'_, S, PAIRS> {
    #[inline(always)]
    fn improve(&mut self) {
        let (Pass { field, search, .. }, output, (x, y)) = (self.pass, self.pass.target.size, self.block);
        let (own_x, own_y) = unpack(field.at(x, y));
        self.consider(own_x as isize, own_y as isize);
        if self.cost <= search.settled_cost && self.score < PENALTY / 2 {
            return;
        }
        for reach in [1, search.jump as isize] {
            for (dx, dy) in DIRECTIONS {
                let ((column, across), (row, down)) =
                    (neighbour(x, dx * reach, output.width), neighbour(y, dy * reach, output.height));
                let (left, top) = unpack(field.at(column, row));
                self.consider(left as isize - across, top as isize - down);
            }
        }
        let seed = hash(pack(x % DRAW_PERIOD, y) ^ search.seed);
        let draw = |index: u32, [width, height]: [i32; 2]| {
            let (across, down) = unpack(hash(seed.wrapping_add(index)));
            (((across * width as usize) >> 16) as isize, ((down * height as usize) >> 16) as isize)
        };
        for index in 0..search.far_tries {
            let (left, top) = draw(index, search.corners.counts);
            self.consider(left, top);
        }
        for (index, step) in (search.far_tries..).zip((0..search.near_tries).rev()) {
            let ((dx, dy), (left, top)) = (draw(index, [(2 << step) + 1; 2]), unpack(self.position));
            self.consider(left as isize + dx - (1 << step), top as isize + dy - (1 << step));
        }
    }

    #[inline(always)]
    fn consider(&mut self, left: isize, top: isize) {
        let Pass { rules, search, is_free, .. } = self.pass;
        let nearest = pack(search.corners.resolve(0, left as i32), search.corners.resolve(1, top as i32));
        // Inside a coherent region, every neighbour proposes what the window has already.
        if nearest == self.position {
            return;
        }
        let block = [self.block.0 as i32, self.block.1 as i32];
        let (position, penalty) = if *is_free {
            (nearest, 0)
        } else {
            rules.apply(search, block, self.hold, [left as i32, top as i32])
        };
        if position != self.position {
            self.compare(position, penalty);
        }
    }

    #[inline(always)]
    fn compare(&mut self, position: u32, penalty: i32) {
        let (Pass { source, duals, search, .. }, (left, top)) = (self.pass, unpack(position));
        let stride = source.size.width;
        let pixels =
            &source.data[(top + WINDOW / 2 - PAIRS) * stride + left..][..(2 * PAIRS - 1) * stride + WINDOW];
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
        let dual = duals[0][search.regions.of(position)] + duals[1][shift_class(position, self.block)];
        let score = cost + penalty - dual as i32;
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
