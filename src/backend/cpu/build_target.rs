//! PatchMatch's target: a wide vote of the field, drawn towards its guide. All in whole numbers.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, prelude::*, u8x16, u16x8};
use rayon::prelude::*;

use super::Cpu;
use super::vote::windows;
use crate::backend::kernels::Guide;
use crate::features::{Raster, unpack};

type Bytes = Raster<[u8; 4]>;

/// Of the window before a block, the block's and the one after, on its two pixels: in sixteenths. A wide
/// vote lets neighbouring windows agree.
const VOTES: [[u16; 2]; 3] = [[5, 4], [7, 7], [4, 5]];

pub fn build_target(
    level: Level,
    field: &Raster<u32>,
    source: &Bytes,
    guide: Option<Guide<'_, Cpu>>,
    out: &mut Bytes,
) {
    let size = out.size;
    let across: Vec<_> = (0..field.size.width).map(|block| windows(block, size.width)).collect();
    out.bands_mut(1).for_each(|(top, band)| {
        let mut lines = [0, 1].map(|_| vec![[0; 8]; field.size.width]);
        dispatch!(level, simd => {
            for (block, rows) in (top / 2..).zip(band.chunks_mut(2 * size.width)) {
                vote_blocks(simd, field, source, &across, windows(block, size.height), &mut lines);
                for ((y, row), line) in (2 * block..).zip(rows.chunks_mut(size.width)).zip(&lines) {
                    let (row, line) = (row.as_flattened_mut(), line.as_flattened());
                    match &guide {
                        None => row.copy_from_slice(&line[..row.len()]),
                        Some(Guide { bytes, strength }) if strength.data.len() == 1 => {
                            blend(row, line, bytes.row(y).as_flattened(), strength.data[0]);
                        }
                        Some(Guide { bytes, strength }) => {
                            for (((out, voted), guide), &strength) in row.chunks_exact_mut(4).zip(line.chunks_exact(4)).zip(bytes.row(y)).zip(strength.row(y)) {
                                blend(out, voted, guide, strength);
                            }
                        }
                    }
                }
            }
        });
    });
}

#[inline(always)]
fn vote_blocks<S: Simd>(
    simd: S,
    field: &Raster<u32>,
    source: &Bytes,
    across: &[[(usize, usize); 3]],
    down: [(usize, usize); 3],
    [upper, lower]: &mut [Vec<[u8; 8]>; 2],
) {
    let (stride, field_rows, bytes) =
        (4 * source.size.width, down.map(|(block, _)| field.row(block)), source.data.as_flattened());
    let weights = VOTES.map(|down| {
        VOTES.map(|across| down.map(|down| from_fn::<u16, 8, _>(|lane| down * across[lane / 4])))
    });
    for ((across, upper), lower) in across.iter().zip(upper).zip(lower) {
        let mut sums = [u16x8::splat(simd, 128); 2];
        for ((field_row, (_, down)), weights) in field_rows.iter().zip(down).zip(&weights) {
            for (&(block, across), weights) in across.iter().zip(weights) {
                let (left, top) = unpack(field_row[block]);
                let pixels = &bytes[(top + down) * stride + 4 * (left + across)..][..stride + 8];
                let mut both = [0; 16];
                both[..8].copy_from_slice(&pixels[..8]);
                both[8..].copy_from_slice(&pixels[stride..]);
                let (first, second) = u8x16::from_slice(simd, &both).widen();
                sums[0] += first * u16x8::from_slice(simd, &weights[0]);
                sums[1] += second * u16x8::from_slice(simd, &weights[1]);
            }
        }
        [*upper, *lower] = bytemuck::cast((sums[0] >> 8).narrow(sums[1] >> 8).to_array());
    }
}

#[inline(always)]
fn blend(out: &mut [u8], voted: &[u8], guide: &[u8], strength: f32) {
    let share = (256.0 * strength) as u16;
    for ((out, &voted), &guide) in out.iter_mut().zip(voted).zip(guide) {
        *out = ((u16::from(voted) * (256 - share) + u16::from(guide) * share + 128) >> 8) as u8;
    }
}
