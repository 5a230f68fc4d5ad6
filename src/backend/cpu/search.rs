use fearless_simd::{Bytes as _, Level, dispatch, i16x32, i32x16, prelude::*, u8x32, u8x64, u16x32};
use rayon::prelude::*;

use super::Duals;
use crate::backend::kernels::{MARGIN, Regions, Search, WINDOW, pack, shift_class, unpack};
use crate::features::pyramid::Edge;
use crate::features::{Raster, hash};

type Bytes = Raster<[u8; 4]>;
/// Two rows at a time, with the even and the odd bytes apart in 16-bit lanes.
type Window<S> = [[i16x32<S>; 2]; WINDOW / 2];

const DIRECTIONS: [(isize, isize); 4] = [(-1, 0), (1, 0), (0, -1), (0, 1)];

pub fn search(
    level: Level,
    [target, source]: [&Bytes; 2],
    field: &Raster<u32>,
    search: Search,
    duals: &mut [Duals; 2],
    out: &mut Raster<u32>,
) {
    let (width, values) = (out.size.width, [&duals[0].values[..], &duals[1].values[..]]);
    let band_cost = |(top, band): (usize, &mut [u32])| {
        dispatch!(level, simd => {
            let mut cost = 0;
            for (y, row) in (top..).zip(band.chunks_exact_mut(width)) {
                for (x, out) in row.iter_mut().enumerate() {
                    let window = target_window(simd, target, x, y);
                    let mut best = Best { simd, window, source, block: (x, y), duals: values, regions: search.regions, position: u32::MAX, cost: 0, score: i32::MAX };
                    best.improve(field, search);
                    *out = best.position;
                    cost += best.cost as u64;
                }
            }
            cost
        })
    };
    let cost: u64 = out.bands_mut(32).map(band_cost).sum();
    duals.iter_mut().for_each(|duals| duals.cost += cost);
    for (y, row) in out.data.chunks_exact(width).enumerate() {
        for (x, &position) in row.iter().enumerate() {
            duals[0].uses[search.regions.of(position)] += 1;
            duals[1].uses[shift_class(position, (x, y))] += 1;
        }
    }
}

struct Best<'a, S: Simd> {
    simd: S,
    window: Window<S>,
    source: &'a Bytes,
    block: (usize, usize),
    duals: [&'a [f32]; 2],
    regions: Regions,
    position: u32,
    cost: i32,
    score: i32,
}

impl<S: Simd> Best<'_, S> {
    #[inline(always)]
    fn improve(&mut self, field: &Raster<u32>, search: Search) {
        let (x, y) = self.block;
        let (own_x, own_y) = unpack(field.at(x, y));
        self.consider(own_x as isize, own_y as isize);
        for reach in [1, search.jump as isize] {
            for (dx, dy) in DIRECTIONS {
                let (dx, dy) = (dx * reach, dy * reach);
                let column = Edge::Wrap.resolve(x as isize + dx, field.size.width);
                let (left, top) =
                    unpack(field.at(column, Edge::Wrap.resolve(y as isize + dy, field.size.height)));
                self.consider(left as isize - 2 * dx, top as isize - 2 * dy);
            }
        }
        let mut random = hash(pack(x, y) ^ search.seed);
        let mut draw = |width: usize, height: usize| {
            random = hash(random.wrapping_add(1));
            (
                (((random & 0xffff) * width as u32) >> 16) as isize,
                (((random >> 16) * height as u32) >> 16) as isize,
            )
        };
        for _ in 0..search.far_tries {
            let (left, top) = draw(self.source.size.width - WINDOW + 1, self.source.size.height - WINDOW + 1);
            self.consider(left, top);
        }
        for step in (0..search.near_tries).rev() {
            let ((dx, dy), (left, top)) = (draw((2 << step) + 1, (2 << step) + 1), unpack(self.position));
            self.consider(left as isize + dx - (1 << step), top as isize + dy - (1 << step));
        }
    }

    #[inline(always)]
    fn consider(&mut self, left: isize, top: isize) {
        let size = self.source.size;
        let left = left.max(0).min((size.width - WINDOW) as isize) as usize;
        let top = top.max(0).min((size.height - WINDOW) as isize) as usize;
        let position = pack(left, top);
        // Inside a coherent region, every neighbour proposes what the window has already.
        if position == self.position {
            return;
        }
        let other = load(self.simd, &self.source.data[top * size.width + left..], size.width);
        let mut sums = [i32x16::splat(self.simd, 0); 2];
        for (own, other) in self.window.iter().zip(other) {
            for half in 0..2 {
                let difference = own[half] - other[half];
                sums[half] += difference.pairwise_dot_product(difference);
            }
        }
        let cost = (sums[0] + sums[1]).reduce_sum();
        let score = cost
            - (self.duals[0][self.regions.of(position)] + self.duals[1][shift_class(position, self.block)])
                as i32;
        if score < self.score {
            (self.position, self.cost, self.score) = (position, cost, score);
        }
    }
}

#[inline(always)]
fn target_window<S: Simd>(simd: S, target: &Bytes, x: usize, y: usize) -> Window<S> {
    let (size, left, top) = (target.size, 2 * x as isize - MARGIN as isize, 2 * y as isize - MARGIN as isize);
    if left >= 0 && top >= 0 && left as usize + WINDOW <= size.width && top as usize + WINDOW <= size.height {
        return load(simd, &target.data[top as usize * size.width + left as usize..], size.width);
    }
    let columns: [usize; WINDOW] =
        std::array::from_fn(|dx| Edge::Wrap.resolve(left + dx as isize, size.width));
    let mut wrapped = [[[0; 4]; WINDOW]; WINDOW];
    for (dy, out) in wrapped.iter_mut().enumerate() {
        let row = target.row(Edge::Wrap.resolve(top + dy as isize, size.height));
        *out = columns.map(|column| row[column]);
    }
    load(simd, wrapped.as_flattened(), WINDOW)
}

#[inline(always)]
fn load<S: Simd>(simd: S, pixels: &[[u8; 4]], stride: usize) -> Window<S> {
    let mut window = [[i16x32::splat(simd, 0); 2]; WINDOW / 2];
    for (pair, out) in window.iter_mut().enumerate() {
        let upper = u8x32::from_slice(simd, pixels[2 * pair * stride..][..WINDOW].as_flattened());
        let lower = u8x32::from_slice(simd, pixels[(2 * pair + 1) * stride..][..WINDOW].as_flattened());
        let both: u8x64<S> = upper.combine(lower);
        let words: u16x32<S> = both.bitcast();
        *out = [(words & 0xff).bitcast(), (words >> 8).bitcast()];
    }
    window
}
