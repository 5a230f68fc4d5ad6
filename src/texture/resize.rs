use std::array::from_fn;

use rayon::prelude::*;

use super::samples::Samples;
use super::{Depth, MIN_SIDE, Texture, check_sides};
use crate::simd::vectorised;
use crate::{Error, Result, memory};

/// The rows that are filtered across at once, one in each lane of a vector.
const ROWS: usize = 8;

/// The first source index of one output pixel, and the weights from there on.
type Taps = (usize, Vec<f32>);

#[derive(Clone, Copy)]
enum Filter {
    /// Never overshoots, which suits masks and unbounded highlights.
    Triangle,
    CatmullRom,
}

impl Texture {
    /// A copy whose shorter side is `side`, in the same proportions.
    pub fn with_shorter_side(&self, side: u32) -> Result<Self> {
        let shorter = u64::from(self.width.min(self.height));
        let scaled = |length: u32| (u64::from(length) * u64::from(side) + shorter / 2) / shorter;
        let (width, height) = (scaled(self.width), scaled(self.height));
        check_sides("a resized source", width, height, MIN_SIDE).map_err(Error::Setting)?;
        if (width, height) != (self.width.into(), self.height.into()) {
            memory::check(
                || format!("a source of {width}×{height}"),
                4 * width * height * self.channels as u64,
            )?;
        }
        Ok(self.resized((width as u32, height as u32)))
    }

    /// From the nearest pixels, which makes no new colours.
    pub(crate) fn resized_in_blocks(&self, (width, height): (u32, u32)) -> Self {
        let nearest = |at: usize, new: u32, old: u32| (2 * at + 1) * old as usize / (2 * new as usize);
        Self::from_pixels((width, height), self.format(), |at| {
            let (x, y) = (at % width as usize, at / width as usize);
            self.pixel(nearest(y, height, self.height) * self.width as usize + nearest(x, width, self.width))
        })
    }

    pub(crate) fn resized(&self, sides: (u32, u32)) -> Self {
        if sides == self.sides() {
            return self.clone();
        }
        let filter = if self.depth == Depth::Float { Filter::Triangle } else { Filter::CatmullRom };
        let (across, down) = (taps(self.width, sides.0, filter), taps(self.height, sides.1, filter));
        let (source, channels) = (self.without_hidden_colour(), self.channels);
        let stride = self.width as usize * channels;
        let mut samples = vec![0.0; across.len() * down.len() * channels];
        let bands = samples.par_chunks_mut(ROWS * across.len() * channels).zip(down.par_chunks(ROWS));
        bands.for_each(|(out, down)| {
            let columns = resized_down(&source, down, stride);
            match channels {
                1 => resize_across::<1>(&columns, &across, out),
                2 => resize_across::<2>(&columns, &across, out),
                3 => resize_across::<3>(&columns, &across, out),
                _ => resize_across::<4>(&columns, &across, out),
            }
            if self.depth != Depth::Float {
                out.iter_mut().for_each(|sample| *sample = sample.clamp(0.0, 1.0));
            }
        });
        Self::from_samples(sides, self.format(), Samples::Floats(samples))
    }
}

/// The rows that these taps make, column by column.
fn resized_down(source: &Texture, down: &[Taps], stride: usize) -> Vec<[f32; ROWS]> {
    let (mut rows, mut scratch) = (vec![0.0; ROWS * stride], Vec::new());
    let end = |(top, weights): &Taps| top + weights.len();
    for y in down[0].0..down.iter().map(end).fold(0, usize::max) {
        let line = source.row(y, &mut scratch);
        for (row, (top, weights)) in rows.chunks_exact_mut(stride).zip(down) {
            if let Some(&weight) = weights.get(y.wrapping_sub(*top)) {
                vectorised(
                    #[inline(always)]
                    || row.iter_mut().zip(line).for_each(|(sum, sample)| *sum += weight * sample),
                );
            }
        }
    }
    let rows: [&[f32]; ROWS] = from_fn(|row| &rows[row * stride..][..stride]);
    (0..stride).map(|at| from_fn(|row| rows[row][at])).collect()
}

fn resize_across<const CHANNELS: usize>(columns: &[[f32; ROWS]], across: &[Taps], out: &mut [f32]) {
    let (pixels, out) = (columns.as_chunks::<CHANNELS>().0, out.as_chunks_mut::<CHANNELS>().0);
    vectorised(
        #[inline(always)]
        || {
            for (x, (left, weights)) in across.iter().enumerate() {
                let mut sums = [[0.0; ROWS]; CHANNELS];
                for (near, weight) in pixels[*left..].iter().zip(weights) {
                    let terms = sums.as_flattened_mut().iter_mut().zip(near.as_flattened());
                    terms.for_each(|(sum, near)| *sum += weight * near);
                }
                for (row, out) in (0..ROWS).zip(out.chunks_exact_mut(across.len())) {
                    out[x] = from_fn(|c| sums[c][row]);
                }
            }
        },
    );
}

fn taps(from: u32, to: u32, filter: Filter) -> Vec<Taps> {
    let ratio = from as f32 / to as f32;
    let width = ratio.max(1.0);
    let weight = |distance: f32| match (filter, distance.abs() / width) {
        (Filter::Triangle, d) => (1.0 - d).max(0.0),
        (Filter::CatmullRom, d) if d < 1.0 => (1.5 * d - 2.5) * d * d + 1.0,
        (Filter::CatmullRom, d) if d < 2.0 => ((-0.5 * d + 2.5) * d - 4.0) * d + 2.0,
        (Filter::CatmullRom, _) => 0.0,
    };
    let pixel = |index: u32| {
        let centre = (index as f32 + 0.5) * ratio;
        let (first, end) =
            ((centre - 2.0 * width) as usize, ((centre + 2.0 * width) as usize + 1).min(from as usize));
        let weights: Vec<f32> = (first..end).map(|at| weight(at as f32 + 0.5 - centre)).collect();
        let total: f32 = weights.iter().sum();
        (first, weights.iter().map(|weight| weight / total).collect())
    };
    (0..to).map(pixel).collect()
}
