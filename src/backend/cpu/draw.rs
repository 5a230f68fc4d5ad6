//! A finished layer, row by row: a sharp vote of its field, its stones' tones, and its warp over those.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, f32x4, f32x8, f32x16, prelude::*};
use rayon::prelude::*;

use super::Cpu;
use super::shorts::{load_four, load_one, round_row};
use super::vote::voters;
use super::warp::{BlockRow, Warping};
use crate::backend::kernels::{
    LayerImages, MARGIN, NO_WARP, SHARE_BITS, SHARP_TAPER, Strip, ToneShifts, WarpSource,
};
use crate::features::bands::{Between, lerp};
use crate::features::centring::two_lanes;
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Short, Size, unpack};

impl Cpu {
    /// Draws a source whose samples are in [`two_lanes`], and loses nothing to rounding.
    pub fn draw_unrounded(
        &self,
        layer: &LayerImages<'_, Self>,
        source: WarpSource,
        size: Size,
    ) -> Raster<f32> {
        let carry = |row: &mut [Pixel]| {
            row.iter_mut().for_each(|pixel| *pixel = two_lanes::split(two_lanes::joined(*pixel)));
        };
        let drawn = draw(self.level, layer, source, Strip::all_of(size), carry);
        drawn.map(|sample| two_lanes::joined(sample.map(f32::from)))
    }
}

pub fn draw(
    level: Level,
    layer: &LayerImages<'_, Cpu>,
    source: WarpSource,
    strip: Strip,
    before_rounding: fn(&mut [Pixel]),
) -> Raster<Short> {
    let (size, mut out) = (strip.whole, Raster::zeroed(strip.size()));
    let warping = layer.warp.as_ref().map(|warp| Warping::new(warp, layer.source, source, size));
    let blocks = size.in_cells(2);
    let across =
        layer.tones.as_ref().map_or_else(Vec::new, |_| Between::table(size.width, blocks.width, Edge::Wrap));
    out.bands_mut(1).for_each(|(first, band)| {
        let (mut values, mut shifts) = (vec![[0.0; 4]; size.width], Vec::new());
        let mut block_rows = [BlockRow::default(), BlockRow::default()];
        for (index, row) in (first..).zip(band.chunks_exact_mut(size.width)) {
            let y = Edge::Wrap.resolve(strip.top + index as isize, size.height);
            if layer.field.is_none() && warping.is_none() {
                row.copy_from_slice(&layer.source.row(y)[..size.width]);
                continue;
            }
            let is_bare = |block: isize| {
                let mut warps = layer.warp.iter();
                warps.all(|warp| warp.jacobians.row(Edge::Wrap.resolve(block, blocks.height)).contains(&NO_WARP))
            };
            let shows_field = (-1..=1).any(|step| is_bare(y as isize / 2 + step));
            dispatch!(level, simd => {
                if let Some(field) = layer.field.as_ref().filter(|_| shows_field) {
                    vote_row(simd, field, layer.source, size, y, &mut values);
                    if let Some(tones) = &layer.tones {
                        add_tones(simd, tones, &across, Between::stretched(y, size.height, blocks.height, Edge::Wrap), &mut shifts, &mut values);
                    }
                }
                if let Some(warping) = &warping {
                    warping.row(simd, y, &mut block_rows, &mut values);
                }
                before_rounding(&mut values);
                round_row(simd, &values, row);
            });
        }
    });
    out
}

/// Each window gives four pixels, of which two overlap each neighbour's. Its reads depend on no other's, so many
/// misses of the cache are under way at once.
#[inline(always)]
fn vote_row<S: Simd>(
    simd: S,
    field: &Raster<u32>,
    source: &Raster<Short>,
    size: Size,
    y: usize,
    row: &mut [Pixel],
) {
    let stride = source.size.width;
    let down = voters(y / 2, size.height, &SHARP_TAPER);
    let taper = f32x16::from_fn(simd, |lane| SHARP_TAPER[MARGIN - 1 + lane / 4]);
    let mut rows = down.iter().filter(|voter| voter.weights[y % 2] > 0.0);
    // Only across the border of an odd height do more than two rows of windows vote.
    let is_inside = y > 1 && y + 1 < size.height;
    if let (Some(upper), Some(lower), true) = (rows.next(), rows.next(), is_inside) {
        let weights = [taper * upper.weights[y % 2], taper * lower.weights[y % 2]];
        let start = |corner: u32, offset: usize| {
            let (left, top) = unpack(corner);
            (top + offset + y % 2) * stride + left + MARGIN - 1
        };
        let mut carried = f32x8::splat(simd, 0.0);
        for (block, (&above, &below)) in field.row(upper.block).iter().zip(field.row(lower.block)).enumerate()
        {
            let first = load_four(simd, &source.data[start(above, upper.offset)..]) * weights[0];
            let (left, right) = load_four(simd, &source.data[start(below, lower.offset)..])
                .mul_add(weights[1], first)
                .split();
            if block > 0 {
                (carried + left).store_slice(row[2 * block - 1..][..2].as_flattened_mut());
            }
            carried = right;
        }
    }
    let left_out = if is_inside { 2..size.width - 1 } else { 0..0 };
    for x in (0..left_out.start.min(size.width)).chain(left_out.end..size.width) {
        let mut sum = f32x4::splat(simd, 0.0);
        for horizontal in voters(x / 2, size.width, &SHARP_TAPER) {
            for vertical in down {
                let (left, top) = unpack(field.at(horizontal.block, vertical.block));
                let pixel =
                    &source.data[(top + vertical.offset + y % 2) * stride + left + horizontal.offset + x % 2];
                sum = load_one(simd, pixel).mul_add(horizontal.weights[x % 2] * vertical.weights[y % 2], sum);
            }
        }
        row[x] = sum.to_array();
    }
}

/// The blocks' shifts, interpolated. Most blocks have none.
#[inline(always)]
fn add_tones<S: Simd>(
    simd: S,
    tones: &ToneShifts<'_, Cpu>,
    across: &[Between],
    down: Between,
    line: &mut Vec<Pixel>,
    row: &mut [Pixel],
) {
    let shift = |entry: u32| -> Pixel {
        let share = (entry % (1 << SHARE_BITS)) as f32 / ((1 << SHARE_BITS) - 1) as f32;
        tones
            .shifts
            .get((entry >> SHARE_BITS) as usize)
            .map_or([0.0; 4], |shift| from_fn(|c| share * shift[c]))
    };
    let (upper, lower) = (tones.blocks.row(down.first), tones.blocks.row(down.second));
    line.clear();
    line.resize(upper.len(), [0.0; 4]);
    for ((out, &upper), &lower) in line.iter_mut().zip(upper).zip(lower) {
        if upper | lower != 0 {
            *out = lerp(shift(upper), shift(lower), down.share);
        }
    }
    for (value, between) in row.iter_mut().zip(across) {
        *value = (f32x4::from_slice(simd, value) + between.along_as_vector(simd, line)).to_array();
    }
}
