use rayon::prelude::*;

use super::{Depth, MIN_SIDE, Texture, check_sides};
use crate::{Error, Result, memory};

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
        samples.par_chunks_mut(across.len() * channels).zip(&down).for_each(|(out, (top, weights))| {
            let mut row = vec![0.0; stride];
            for (line, weight) in source.samples[top * stride..].chunks_exact(stride).zip(weights) {
                row.iter_mut().zip(line).for_each(|(sum, sample)| *sum += weight * sample);
            }
            match channels {
                1 => resize_row::<1>(&row, &across, out),
                2 => resize_row::<2>(&row, &across, out),
                3 => resize_row::<3>(&row, &across, out),
                _ => resize_row::<4>(&row, &across, out),
            }
            if self.depth != Depth::Float {
                out.iter_mut().for_each(|sample| *sample = sample.clamp(0.0, 1.0));
            }
        });
        Self { width: sides.0, height: sides.1, samples: samples.into(), ..*self }
    }
}

fn resize_row<const CHANNELS: usize>(row: &[f32], across: &[Taps], out: &mut [f32]) {
    for (pixel, (left, weights)) in out.as_chunks_mut::<CHANNELS>().0.iter_mut().zip(across) {
        let terms = row.as_chunks::<CHANNELS>().0[*left..].iter().zip(weights);
        *pixel = terms
            .fold([0.0; CHANNELS], |sum, (near, weight)| std::array::from_fn(|c| sum[c] + weight * near[c]));
    }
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
