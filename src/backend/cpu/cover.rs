//! Height blending: each pixel shows the source with the highest priority plus dual.

use std::sync::Arc;

use rayon::prelude::*;

use super::Image;
use super::rows::weight_row;
use crate::backend::kernels::{Cover, Coverage, KNOTS, SINKING};
use crate::features::Size;
use crate::features::plane::Plane;
use crate::features::pyramid::Edge;
use crate::simd::vectorised;

/// Where a weight lies among the knots of a dual.
#[derive(Clone, Copy)]
pub struct Knot {
    /// Of the knot below it.
    pub index: usize,
    /// How far it is on the way to the next.
    pub fraction: f32,
}

impl Knot {
    #[inline]
    pub fn below(weight: f32) -> Self {
        let place = weight * (KNOTS - 1) as f32;
        let index = (place as usize).min(KNOTS - 2);
        Self { index, fraction: place - index as f32 }
    }
}

/// What a source's priority loses as its weight goes to zero.
#[inline]
pub fn sinking(weight: f32) -> f32 {
    if weight > 0.0 { SINKING * weight.ln() } else { -1e9 }
}

/// What a source's priority gains at a weight.
#[inline]
pub fn lift(duals: &[f32; KNOTS], weight: f32) -> f32 {
    let Knot { index, fraction } = Knot::below(weight);
    sinking(weight) + duals[index] + fraction * (duals[index + 1] - duals[index])
}

/// Turns lifted priorities into shares, and returns the highest's lead over the next.
#[inline]
pub fn share_out(values: &mut [f32], width: f32) -> f32 {
    let [best, second] = values
        .iter()
        .fold([f32::MIN; 2], |[best, second], &value| [best.max(value), second.max(best.min(value))]);
    values.iter_mut().for_each(|value| *value = (width + (*value - best)).max(0.0));
    // A division, so that a source that is alone has a share of exactly one.
    let total: f32 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= total);
    best - second.max(-1e9)
}

pub fn cover(
    priorities: &[Image<f32>],
    weights: &[Image<f32>],
    duals: &[[f32; KNOTS]],
    cover: Cover,
) -> Coverage<Image<f32>> {
    let (inner, margin) = (priorities[0].size, cover.margin as usize);
    let size = Size::new(inner.width + 2 * margin, inner.height + 2 * margin);
    let (mut clearance, mut shares) = (Plane::zeroed(size), vec![Plane::zeroed(size); weights.len()]);
    let mut rows: Vec<Vec<&mut [f32]>> = (0..size.height).map(|_| Vec::new()).collect();
    for plane in &mut shares {
        rows.iter_mut().zip(plane.data.chunks_mut(size.width)).for_each(|(all, row)| all.push(row));
    }
    let rows =
        rows.into_par_iter().zip(clearance.data.par_chunks_mut(size.width)).enumerate().with_min_len(8);
    rows.for_each_init(Row::default, |row, (y, (mut shares, clearance))| {
        let y = y as isize - margin as isize;
        row.start(size.width);
        for (source, lifted) in shares.iter_mut().enumerate() {
            row.lift(&weights[source], &duals[source], y, margin, lifted);
            row.add_priority(&priorities[source], y, margin, lifted);
        }
        row.share_out(cover, &mut shares, clearance);
    });
    Coverage { shares: shares.into_iter().map(Arc::new).collect(), clearance: clearance.into() }
}

/// What is known so far of each pixel of one row.
#[derive(Default)]
struct Row {
    best: Vec<f32>,
    second: Vec<f32>,
    /// The square of the most that any priority changes over two pixels, and then the width of the edge.
    widths: Vec<f32>,
    /// The priorities above, in the row and below, with a column more on each side.
    lines: [Vec<f32>; 3],
}

impl Row {
    fn start(&mut self, width: usize) {
        for (line, value) in [(&mut self.best, f32::MIN), (&mut self.second, -1e9), (&mut self.widths, 0.0)] {
            line.clear();
            line.resize(width, value);
        }
    }

    fn lift(&self, weights: &Plane, duals: &[f32; KNOTS], y: isize, margin: usize, lifted: &mut [f32]) {
        let weights = weight_row(weights, Edge::Clamp.resolve(y, weights.size.height));
        let (mut last, mut gain) = (weights[0], lift(duals, weights[0]));
        if weights.len() == 1 {
            return lifted.fill(gain);
        }
        for (x, out) in lifted.iter_mut().enumerate() {
            let weight = weights[x.saturating_sub(margin).min(weights.len() - 1)];
            if weight != last {
                (last, gain) = (weight, lift(duals, weight));
            }
            *out = gain;
        }
    }

    fn add_priority(&mut self, priority: &Plane, y: isize, margin: usize, lifted: &mut [f32]) {
        let Size { width, height } = priority.size;
        for (line, y) in self.lines.iter_mut().zip(y - 1..) {
            let row = priority.row(Edge::Wrap.resolve(y, height));
            let beyond =
                |first: isize| (first..=first + margin as isize).map(|x| row[Edge::Wrap.resolve(x, width)]);
            line.clear();
            line.extend(beyond(-1 - margin as isize));
            line.extend_from_slice(row);
            line.extend(beyond(width as isize));
        }
        let count = lifted.len();
        let [above, own, below] = self.lines.each_ref().map(|line| &line[..count + 2]);
        let (best, second, widths) =
            (&mut self.best[..count], &mut self.second[..count], &mut self.widths[..count]);
        vectorised(
            #[inline(always)]
            || {
                for x in 0..count {
                    let (across, down) = (own[x + 2] - own[x], below[x + 1] - above[x + 1]);
                    widths[x] = widths[x].max(across * across + down * down);
                    lifted[x] += own[x + 1];
                    (best[x], second[x]) = (best[x].max(lifted[x]), second[x].max(best[x].min(lifted[x])));
                }
            },
        );
    }

    /// As the function of this name does.
    fn share_out(&mut self, cover: Cover, shares: &mut [&mut [f32]], clearance: &mut [f32]) {
        let Self { best, second: totals, widths, .. } = self;
        vectorised(
            #[inline(always)]
            || {
                for ((out, best), second) in clearance.iter_mut().zip(&*best).zip(&*totals) {
                    *out = ((best - second) / cover.clearance).min(1.0);
                }
                widths
                    .iter_mut()
                    .for_each(|width| *width = cover.width.max(0.5 * cover.antialiasing * width.sqrt()));
                totals.fill(0.0);
                for row in &mut *shares {
                    for (((share, total), width), best) in
                        row.iter_mut().zip(&mut *totals).zip(&*widths).zip(&*best)
                    {
                        *share = (width + (*share - best)).max(0.0);
                        *total += *share;
                    }
                }
                for row in shares {
                    row.iter_mut().zip(&*totals).for_each(|(share, total)| *share /= total);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_source_that_is_clear_of_the_edge_has_exactly_all_of_the_pixel() {
        for width in (1..1000).map(|step| step as f32 / 1000.0) {
            let mut values = [0.3, 2.0, -1.0];
            super::share_out(&mut values, width);
            assert_eq!(values, [0.0, 1.0, 0.0], "{width}");
        }
    }
}
