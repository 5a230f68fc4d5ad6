//! The next level of a pyramid of fixed-point pixels.

use fearless_simd::{Level, dispatch, f32x4, prelude::*};
use rayon::prelude::*;

use super::shorts::{add_row, repeat_from, round_row};
use crate::backend::kernels::Bounds;
use crate::features::pyramid::{INNER_TAP, OUTER_TAP};
use crate::features::{Raster, Short, Size};

pub fn halve_shorts(level: Level, image: &Raster<Short>, bounds: Bounds, padded: Size) -> Raster<Short> {
    let (size, half, mut out) = (bounds.size(), bounds.size().at_level(1), Raster::zeroed(padded));
    out.bands_mut(2).for_each(|(top, band)| {
        // From the column before the first to the last that a tap reaches.
        let (mut line, mut values) = (vec![[0.0; 4]; 2 * half.width + 2], vec![[0.0; 4]; half.width]);
        dispatch!(level, simd => {
            for (y, row) in (top..).zip(band.chunks_exact_mut(padded.width)) {
                line.fill([0.0; 4]);
                for (tap, weight) in (-1..).zip([OUTER_TAP, INNER_TAP, INNER_TAP, OUTER_TAP]) {
                    let source = image.row(bounds.resolve(1, 2 * (y % half.height) as i32 + tap));
                    add_row(simd, &mut line[1..=size.width], source, [weight; 4]);
                }
                for place in std::iter::once(0).chain(size.width + 1..line.len()) {
                    line[place] = line[1 + bounds.resolve(0, place as i32 - 1)];
                }
                let pairs = line.as_chunks::<2>().0;
                for (value, ([a, b], [c, d])) in values.iter_mut().zip(pairs.iter().zip(&pairs[1..])) {
                    let outer = f32x4::from_slice(simd, a) + f32x4::from_slice(simd, d);
                    let inner = f32x4::from_slice(simd, b) + f32x4::from_slice(simd, c);
                    *value = outer.mul_add(OUTER_TAP, inner * INNER_TAP).to_array();
                }
                round_row(simd, &values, row);
                repeat_from(row, half.width);
            }
        });
    });
    out
}
