//! From maps to their centred samples, and from those to a source's shapes.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x4, prelude::*};
use rayon::prelude::*;

use super::shorts::{repeat_from, round_row};
use crate::backend::kernels::Shaping;
use crate::features::centring::Centring;
use crate::features::structure::{StoneMap, StoneRow};
use crate::features::{Pixel, Raster, Short, Size};
use crate::texture::Texture;

/// A map, and what each of its stored channels adds to the four samples.
struct Reading<'a> {
    map: &'a Texture,
    columns: [Pixel; 4],
}

pub fn centre(level: Level, centring: &Centring, padded: Size) -> Raster<Short> {
    let (mut readings, mut offset) = (Vec::<Reading<'_>>::new(), centring.offset);
    for (c, lane) in centring.lanes.iter().enumerate().filter_map(|(c, lane)| Some((c, lane.as_ref()?))) {
        if !readings.last().is_some_and(|last| last.map.shares_samples_with(&lane.map)) {
            readings.push(Reading { map: &lane.map, columns: [[0.0; 4]; 4] });
        }
        let (format, last) = (lane.map.format(), readings.len() - 1);
        let columns = &mut readings[last].columns;
        (0..3).for_each(|channel| {
            columns[if format.is_colour { channel } else { 0 }][c] += lane.weights[channel]
        });
        match format.has_alpha {
            true => columns[format.channels() - 1][c] = lane.weights[3],
            false => offset[c] += lane.weights[3],
        }
    }
    let (size, mut out) = (centring.size, Raster::zeroed(padded));
    out.bands_mut(1).for_each(|(top, band)| {
        let (mut sums, mut scratch) = (vec![[0.0; 4]; size.width], Vec::new());
        for (y, row) in (top..).zip(band.chunks_exact_mut(padded.width)) {
            sums.fill(offset);
            for Reading { map, columns } in &readings {
                let line = map.row(y % size.height, &mut scratch);
                dispatch!(level, simd => match map.channels() {
                    1 => add::<_, 1>(simd, line, columns, &mut sums),
                    2 => add::<_, 2>(simd, line, columns, &mut sums),
                    3 => add::<_, 3>(simd, line, columns, &mut sums),
                    _ => add::<_, 4>(simd, line, columns, &mut sums),
                });
            }
            dispatch!(level, simd => round_row(simd, &sums, row));
            repeat_from(row, size.width);
        }
    });
    out
}

#[inline(always)]
fn add<S: Simd, const CHANNELS: usize>(simd: S, line: &[f32], columns: &[Pixel; 4], sums: &mut [Pixel]) {
    let columns: [f32x4<S>; CHANNELS] = from_fn(
        #[inline(always)]
        |c| f32x4::from_slice(simd, &columns[c]),
    );
    for (out, pixel) in sums.iter_mut().zip(line.as_chunks::<CHANNELS>().0) {
        let mut sum = f32x4::from_slice(simd, out);
        for (column, &value) in columns.iter().zip(pixel) {
            sum = column.mul_add(value, sum);
        }
        *out = sum.to_array();
    }
}

pub fn shapes(
    level: Level,
    surface: &Raster<Short>,
    stones: StoneMap<'_>,
    tones: &[Pixel],
    shaping: Shaping,
) -> Raster<Short> {
    let (size, lookup, mut out) = (stones.size, stones.rows(), Raster::zeroed(surface.size));
    out.bands_mut(1).for_each(|(top, band)| {
        let (mut values, mut line) = (vec![[0.0; 4]; size.width], StoneRow::default());
        for (y, row) in (top..).zip(band.chunks_exact_mut(surface.size.width)) {
            lookup.read(y % size.height, &mut line);
            dispatch!(level, simd => {
                let stones = line.labels.iter().zip(&line.distances);
                for ((value, &sample), (&label, &distance)) in values.iter_mut().zip(surface.row(y % size.height)).zip(stones) {
                    *value = shaping.of(sample, tones[label as usize], distance);
                }
                round_row(simd, &values, row);
            });
            repeat_from(row, size.width);
        }
    });
    out
}
