//! Height blending: each pixel shows the source with the highest priority plus dual.

use rayon::prelude::*;

use super::Image;
use crate::backend::kernels::{Cover, KNOTS, SINKING};
use crate::features::{Pixel, Raster};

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

/// Half of the most that any priority changes over two pixels.
#[inline]
pub fn steepness(priorities: &[Image<f32>], x: usize, y: usize) -> f32 {
    let size = priorities[0].size;
    let around = |at: usize, length: usize| {
        [if at == 0 { length - 1 } else { at - 1 }, if at + 1 == length { 0 } else { at + 1 }]
    };
    let ([left, right], [above, below]) = (around(x, size.width), around(y, size.height));
    let squared = |plane: &Image<f32>| {
        (plane.at(right, y) - plane.at(left, y)).powi(2) + (plane.at(x, below) - plane.at(x, above)).powi(2)
    };
    0.5 * priorities.iter().map(squared).fold(0.0, f32::max).sqrt()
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
    out: &mut Raster<Pixel>,
) {
    let (width, count) = (out.size.width, priorities.len());
    out.bands_mut(4).for_each(|(top, band)| {
        let (mut lifts, mut entries) = (vec![(f32::NAN, 0.0); count], vec![0.0; count + 6]);
        for (at, out) in (top * width..).zip(band) {
            for (source, (known, plane)) in lifts.iter_mut().zip(weights).enumerate() {
                let weight = plane.data[at.min(plane.data.len() - 1)];
                if known.0 != weight {
                    *known = (weight, lift(&duals[source], weight));
                }
                entries[1 + source] = priorities[source].data[at] + known.1;
            }
            let lead = share_out(
                &mut entries[1..1 + count],
                cover.width.max(cover.antialiasing * steepness(priorities, at % width, at / width)),
            );
            entries[0] = (lead / cover.clearance).min(1.0);
            out.copy_from_slice(&entries[cover.first as usize..][..4]);
        }
    });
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
