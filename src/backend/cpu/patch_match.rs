//! One round of PatchMatch (Barnes et al. 2009): propagation from neighbours, and random search.
//!
//! A block's candidates are listed first and compared afterwards. No comparison then waits for another,
//! and no branch depends on which wins.

use std::array::from_fn;

use fearless_simd::{Bytes as _, Level, dispatch, i16x32, i32x16, prelude::*, u8x32, u8x64, u16x32};
use rayon::prelude::*;

use super::{Cpu, Duals, Image};
use crate::backend::kernels::{
    ConstraintImages, MARGIN, PENALTY, PatchMatchImages, PatchMatchRound, UNPINNED, UsageDuals, WINDOW,
    shift_class,
};
use crate::features::pyramid::Edge;
use crate::features::{Raster, hash, pack, unpack};

type Bytes = Raster<[u8; 4]>;
/// Two rows of a window, with the even and the odd bytes apart in 16-bit lanes.
type RowPair<S> = [i16x32<S>; 2];
/// A corner that may lie outside the source: x plus y times 2^16, each of either sign.
type Corner = i32;

/// Blocks this far apart in a row make the same random draws. With a longer period a large source's windows
/// miss the cache, and with a shorter one neighbours try the same.
const DRAW_PERIOD: usize = 29;
const DIRECTIONS: [(isize, isize); 4] = [(-1, 0), (1, 0), (0, -1), (0, 1)];
/// A block's present match, those of its near and far neighbours, and a suggestion.
const PROPOSALS: usize = 10;

struct Pass<'a> {
    target: &'a Bytes,
    source: &'a Bytes,
    field: &'a Raster<u32>,
    suggestions: &'a Raster<u32>,
    constraints: &'a ConstraintImages<Image<u32>>,
    is_free: bool,
    round: PatchMatchRound,
    duals: UsageDuals<&'a [f32]>,
}

pub fn patch_match(
    level: Level,
    images: &PatchMatchImages<'_, Cpu>,
    round: PatchMatchRound,
    duals: &mut UsageDuals<Duals>,
    out: &mut Raster<u32>,
) {
    let PatchMatchImages { target, source, field, suggestions, constraints } = *images;
    let pass = Pass {
        target,
        source,
        field,
        suggestions,
        constraints,
        is_free: constraints.are_idle(&round),
        round,
        duals: UsageDuals { regions: &duals.regions.values, shifts: &duals.shifts.values },
    };
    let band_cost = |(top, band): (usize, &mut [u32])| match round.inset {
        0 => dispatch!(level, simd => pass.band::<_, 4>(simd, top, band)),
        _ => dispatch!(level, simd => pass.band::<_, 3>(simd, top, band)),
    };
    let cost: u64 = out.bands_mut(8).map(band_cost).sum();
    rayon::join(
        || count(&mut duals.regions, out, constraints, cost, |position, _| round.regions.of(position)),
        || count(&mut duals.shifts, out, constraints, cost, shift_class),
    );
}

fn count(
    duals: &mut Duals,
    field: &Raster<u32>,
    constraints: &ConstraintImages<Image<u32>>,
    cost: u64,
    class: impl Fn(u32, (usize, usize)) -> usize,
) {
    for (y, row) in field.data.chunks_exact(field.size.width).enumerate() {
        for (x, &position) in row.iter().enumerate().filter(|(x, _)| constraints.pin(*x, y) >= UNPINNED) {
            duals.uses[class(position, (x, y))] += 1;
        }
    }
    duals.cost += cost;
}

#[inline(always)]
fn corner(x: isize, y: isize) -> Corner {
    (x + (y << 16)) as i32
}

#[derive(Clone, Copy)]
struct Match {
    position: u32,
    /// The neighbours that it does not continue.
    breaks: i32,
    cost: i32,
    score: i32,
}

impl Pass<'_> {
    /// Compares the middle `2 * PAIRS` rows and columns of each window. Returns the sum of the costs.
    #[inline(always)]
    fn band<S: Simd, const PAIRS: usize>(&self, simd: S, top: usize, band: &mut [u32]) -> u64 {
        let (round, inset, width) = (&self.round, WINDOW / 2 - PAIRS, self.field.size.width);
        // Keeps the low byte of each lane, in the columns that count.
        let mask = i16x32::from_fn(simd, |lane| {
            if (inset..WINDOW - inset).contains(&(lane / 2 % WINDOW)) { 0xff } else { 0 }
        });
        let (far, tries) = (round.far_tries as usize, (round.far_tries + round.near_tries) as usize);
        let (mut proposals, mut news): ([_; PROPOSALS], _) = (from_fn(|_| vec![0; width]), vec![0; width]);
        let (mut draws, mut cost) = (Vec::new(), 0);
        for (y, row) in (top..).zip(band.chunks_exact_mut(width)) {
            self.propose(y, &mut proposals, &mut news);
            self.draw(y, &mut draws);
            let rows: [&[[u8; 4]]; WINDOW] = from_fn(|dy| {
                self.target.row(
                    Edge::Wrap
                        .resolve((2 * y + inset + dy) as isize - MARGIN as isize, self.target.size.height),
                )
            });
            for (x, out) in row.iter_mut().enumerate() {
                let pin = self.constraints.pin(x, y);
                if pin < UNPINNED {
                    *out = pin;
                    continue;
                }
                if round.skips_agreed != 0 && news[x] == 0 && self.may_stay(x, y, pin) {
                    *out = self.field.at(x, y);
                    continue;
                }
                let block = Block::<S, PAIRS> {
                    window: target_window(mask, &rows, x),
                    mask,
                    pass: self,
                    place: (x, y),
                    pin,
                    neighbours: from_fn(|side| proposals[1 + side][x]),
                };
                let mut best = block.better(
                    Match { position: u32::MAX, breaks: 0, cost: 0, score: i32::MAX },
                    proposals[0][x],
                );
                if best.cost > round.settled_cost || best.score >= PENALTY / 2 {
                    let (draws, mut new) = (&draws[x % DRAW_PERIOD * tries..][..tries], news[x]);
                    while new != 0 {
                        best = block.better(best, proposals[new.trailing_zeros() as usize][x]);
                        new &= new - 1;
                    }
                    for &drawn in &draws[..far] {
                        best = block.better(best, drawn);
                    }
                    let centre = best.position as Corner;
                    for &offset in &draws[far..] {
                        best = block.better(best, centre + offset);
                    }
                }
                (*out, cost) = (best.position, cost + best.cost as u64);
            }
        }
        cost
    }

    /// Whether a block's window keeps to the constraints as it is.
    #[inline(always)]
    fn may_stay(&self, x: usize, y: usize, pin: u32) -> bool {
        let position = self.field.at(x, y);
        let (left, top) = unpack(position);
        self.is_free
            || self.constraints.apply(&self.round, [x as i32, y as i32], pin, [left as i32, top as i32])
                == (position, 0)
    }

    /// For a row of blocks. `news` has a bit for each proposal that differs from all before it.
    #[inline(always)]
    fn propose(&self, y: usize, proposals: &mut [Vec<Corner>; PROPOSALS], news: &mut [u32]) {
        let (output, count) = (self.target.size, news.len());
        proposals[0].copy_from_slice(bytemuck::cast_slice(self.field.row(y)));
        proposals[PROPOSALS - 1].copy_from_slice(bytemuck::cast_slice(self.suggestions.row(y)));
        for (new, (current, suggested)) in
            news.iter_mut().zip(proposals[0].iter().zip(&proposals[PROPOSALS - 1]))
        {
            *new = u32::from(current != suggested) << (PROPOSALS - 1);
        }
        for slot in 1..if self.round.jump == 0 { 5 } else { PROPOSALS - 1 } {
            let ((dx, dy), reach) =
                (DIRECTIONS[(slot - 1) % 4], if slot <= 4 { 1 } else { self.round.jump as isize });
            let ((row, down), steps) = (neighbour(y, dy * reach, output.height), dx * reach);
            let (others, (earlier, rest)) = (self.field.row(row), proposals.split_at_mut(slot));
            let proposed = &mut rest[0];
            // Beyond the border, blocks wrap around.
            let start = steps.min(0).unsigned_abs().min(count);
            let end = (others.len() as isize - steps).clamp(start as isize, count as isize) as usize;
            let (inside, shift) = (
                others.get((steps + start as isize) as usize..).unwrap_or_default(),
                corner(2 * steps, down),
            );
            proposed[start..end]
                .iter_mut()
                .zip(inside)
                .for_each(|(out, &other)| *out = other as Corner - shift);
            for x in (0..start).chain(end..count) {
                let (column, across) = neighbour(x, steps, output.width);
                proposed[x] = others[column] as Corner - corner(across, down);
            }
            news.iter_mut().for_each(|new| *new |= 1 << slot);
            for earlier in &*earlier {
                news.iter_mut()
                    .zip(proposed.iter().zip(earlier))
                    .for_each(|(new, (a, b))| *new &= !(u32::from(a == b) << slot));
            }
        }
    }

    /// For each block of a period: its far corners, and then its near offsets.
    #[inline(always)]
    fn draw(&self, y: usize, draws: &mut Vec<Corner>) {
        let PatchMatchRound { far_tries, near_tries, corners, seed, .. } = self.round;
        draws.clear();
        for seed in (0..DRAW_PERIOD.min(self.field.size.width)).map(|x| hash(pack(x, y) ^ seed)) {
            let draw = |index: u32, [width, height]: [i32; 2]| {
                let (across, down) = unpack(hash(seed.wrapping_add(index)));
                pack((across * width as usize) >> 16, (down * height as usize) >> 16) as Corner
            };
            draws.extend((0..far_tries).map(|index| draw(index, corners.counts)));
            draws.extend(
                (far_tries..)
                    .zip((0..near_tries).rev())
                    .map(|(index, step)| draw(index, [(2 << step) + 1; 2]) - corner(1 << step, 1 << step)),
            );
        }
    }
}

#[inline(always)]
fn target_window<S: Simd, const PAIRS: usize>(
    mask: i16x32<S>,
    rows: &[&[[u8; 4]]; WINDOW],
    x: usize,
) -> [RowPair<S>; PAIRS] {
    let (left, width, mut window) = (2 * x as isize - MARGIN as isize, rows[0].len(), [[mask; 2]; PAIRS]);
    if left >= 0 && left as usize + WINDOW <= width {
        for (out, pair) in window.iter_mut().zip(rows.as_chunks::<2>().0) {
            *out = row_pair(mask, &pair[0][left as usize..][..WINDOW], &pair[1][left as usize..][..WINDOW]);
        }
    } else {
        let columns: [usize; WINDOW] = from_fn(|dx| Edge::Wrap.resolve(left + dx as isize, width));
        for (out, pair) in window.iter_mut().zip(rows.as_chunks::<2>().0) {
            *out = row_pair(mask, &columns.map(|x| pair[0][x]), &columns.map(|x| pair[1][x]));
        }
    }
    window
}

struct Block<'a, S: Simd, const PAIRS: usize> {
    window: [RowPair<S>; PAIRS],
    mask: i16x32<S>,
    pass: &'a Pass<'a>,
    place: (usize, usize),
    pin: u32,
    /// The corners that would continue the four nearest windows.
    neighbours: [Corner; 4],
}

impl<S: Simd, const PAIRS: usize> Block<'_, S, PAIRS> {
    #[inline(always)]
    fn better(&self, best: Match, corner: Corner) -> Match {
        let Pass { source, duals, constraints, round, is_free, .. } = self.pass;
        let breaks = self.neighbours.iter().filter(|&&continuing| continuing != corner).count() as i32;
        let corner = [i32::from(corner as i16), (corner + 0x8000) >> 16];
        let (position, penalty) = match is_free {
            true => (pack(round.corners.resolve(0, corner[0]), round.corners.resolve(1, corner[1])), 0),
            false => constraints.apply(round, [self.place.0 as i32, self.place.1 as i32], self.pin, corner),
        };
        // Constraints send many candidates to one place.
        if !is_free && position == best.position && breaks >= best.breaks {
            return best;
        }
        let ((left, top), stride) = (unpack(position), source.size.width);
        let pixels =
            &source.data[(top + WINDOW / 2 - PAIRS) * stride + left..][..(2 * PAIRS - 1) * stride + WINDOW];
        let mut sums = [i32x16::splat(self.mask.simd, 0); 2];
        for (pair, wanted) in self.window.iter().enumerate() {
            let other = row_pair(
                self.mask,
                &pixels[2 * pair * stride..][..WINDOW],
                &pixels[(2 * pair + 1) * stride..][..WINDOW],
            );
            for half in 0..2 {
                let difference = wanted[half] - other[half];
                sums[half] += difference.pairwise_dot_product(difference);
            }
        }
        let cost = (sums[0] + sums[1]).reduce_sum();
        let dual =
            duals.regions[round.regions.of(position)] + duals.shifts[shift_class(position, self.place)];
        let score =
            cost + breaks * ((cost >> 4) * round.coherence + round.break_cost) + penalty - dual as i32;
        let pick = |new: i32, old: i32| std::hint::select_unpredictable(score < best.score, new, old);
        Match {
            position: pick(position as i32, best.position as i32) as u32,
            breaks: pick(breaks, best.breaks),
            cost: pick(cost, best.cost),
            score: score.min(best.score),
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
    let words: u16x32<S> = both.bitcast();
    [words.bitcast::<i16x32<S>>() & mask, (words >> 8).bitcast::<i16x32<S>>() & mask]
}
