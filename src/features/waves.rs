//! The dominant periods of a regular texture: the rows of a wall, the columns of a fence.
//!
//! Patches see only their surroundings, so rows that start apart meet out of step and fork. Adding
//! a source's strongest waves to its layer at a coarse scale puts the whole output in step.

use std::f32::consts::TAU;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use super::pyramid::Level;
use super::{Pixel, Raster, Size};

/// The spectrum is taken of at most this many pixels a side, padded to twice as many.
const LARGEST_SIDE: usize = 128;
/// Slower changes are lighting rather than a pattern.
const LEAST_CYCLES: f32 = 3.0;
/// A wave's share of the power within an octave of it, times its squared cycles, which go with the
/// number of frequencies there. Chance peaks of irregular textures reach about 5, walls 50.
const LEAST_PROMINENCE: f32 = 15.0;
const LEAST_SHARE_OF_VARIANCE: f32 = 0.03;
/// Thin joints can make an overtone the highest peak. A fundamental has at least this share of it.
const LEAST_FUNDAMENTAL: f32 = 0.15;
/// Scales at which a wave is applied, by its period in pixels there.
const PERIODS: std::ops::Range<f32> = 2.4..9.6;

#[derive(Clone, Copy, Debug)]
pub struct Wave {
    /// Cycles per pixel of the full-size source, across and down.
    pub frequency: [f32; 2],
    /// In brightness.
    pub amplitude: f32,
}

/// Up to two waves in different directions, the stronger first. Irregular textures have none.
pub fn find(pyramid: &[Level]) -> Vec<Wave> {
    let depth =
        pyramid.iter().position(|level| level.values.size.shorter_side() <= LARGEST_SIDE).unwrap_or(0);
    let image = &pyramid[depth].values;
    let size = Size::new(image.size.width.min(LARGEST_SIDE), image.size.height.min(LARGEST_SIDE));
    let length = |[x, y]: [f32; 2]| x.hypot(y);
    let mut spectrum = power_spectrum(image, size);
    let total: f32 = spectrum.iter().map(|bin| bin.1).sum();
    let cycles = |[x, y]: [f32; 2]| length([x * size.width as f32, y * size.height as f32]);
    spectrum.retain(|bin| cycles(bin.0) >= LEAST_CYCLES);

    let mut waves: Vec<Wave> = Vec::new();
    for _ in 0..2 {
        let is_new = |f: [f32; 2], wave: &Wave| {
            (f[0] * wave.frequency[0] + f[1] * wave.frequency[1]).abs()
                < 0.8 * length(f) * length(wave.frequency)
        };
        let candidates = spectrum.iter().filter(|(f, _)| waves.iter().all(|wave| is_new(*f, wave)));
        let Some(&(frequency, peak)) = candidates.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        // The window and the padding spread a pure wave over nine bins' worth, on either side of zero.
        let (power, octave) = (18.0 * peak, length(frequency) / 2.0..length(frequency) * 2.0);
        let nearby: f32 =
            spectrum.iter().filter(|(f, _)| octave.contains(&length(*f))).map(|bin| bin.1).sum();
        if power * cycles(frequency).powi(2) <= LEAST_PROMINENCE * nearby
            || power < LEAST_SHARE_OF_VARIANCE * total
        {
            break;
        }
        let has_peak = |wanted: &[f32; 2]| {
            spectrum.iter().any(|(f, power)| {
                *power > LEAST_FUNDAMENTAL * peak && cycles([f[0] - wanted[0], f[1] - wanted[1]]) < 0.4
            })
        };
        let frequency = [3.0, 2.0]
            .map(|order| frequency.map(|f| f / order))
            .into_iter()
            .find(has_peak)
            .unwrap_or(frequency);
        waves.push(Wave {
            frequency: frequency.map(|f| f / (1 << depth) as f32),
            amplitude: (2.0 * power).sqrt(),
        });
    }
    waves
}

/// Frequencies in cycles per pixel, with powers that add up to the variance of the brightness.
fn power_spectrum(image: &Raster<Pixel>, size: Size) -> Vec<([f32; 2], f32)> {
    let (width, height) = (2 * size.width, 2 * size.height);
    let hann = |length: usize| -> Vec<f32> {
        (0..length).map(|at| 0.5 - 0.5 * (TAU * (at as f32 + 0.5) / length as f32).cos()).collect()
    };
    let (across, down) = (hann(size.width), hann(size.height));
    let mut rows = vec![Complex32::ZERO; width * size.height];
    for (y, row) in rows.chunks_exact_mut(width).enumerate() {
        row.iter_mut()
            .zip(image.row(y))
            .zip(&across)
            .for_each(|((out, pixel), weight)| out.re = pixel[0] * weight * down[y]);
    }
    let mut planner = FftPlanner::new();
    planner.plan_fft_forward(width).process(&mut rows);
    let transposed = |at: usize| rows.get(at % height * width + at / height).copied().unwrap_or_default();
    let mut columns: Vec<_> = (0..width * height).map(transposed).collect();
    planner.plan_fft_forward(height).process(&mut columns);

    // A Hann window keeps 3/8 of the power on each axis.
    let scale = 1.0 / (0.375 * 0.375 * (size.area() * width * height) as f32);
    let signed = |bin: usize, length: usize| (bin as f32 / length as f32 + 0.5).fract() - 0.5;
    let bin = |(at, value): (usize, &Complex32)| {
        ([signed(at / height, width), signed(at % height, height)], value.norm_sqr() * scale)
    };
    columns.iter().enumerate().map(bin).collect()
}

/// The waves that suit this depth of an output of `size`, each bent slightly so that it tiles.
pub fn draw(waves: &[Wave], size: Size, depth: usize, phases: [f32; 2]) -> Option<Raster<Pixel>> {
    let period = |wave: &Wave| 1.0 / wave.frequency[0].hypot(wave.frequency[1]) / (1 << depth) as f32;
    let cycles = |wave: &Wave| {
        [(wave.frequency[0] * size.width as f32).round(), (wave.frequency[1] * size.height as f32).round()]
    };
    let suited = waves
        .iter()
        .zip(phases)
        .filter(|(wave, _)| PERIODS.contains(&period(wave)) && cycles(wave) != [0.0; 2]);
    let suited: Vec<_> = suited.map(|(wave, phase)| (cycles(wave), phase, wave.amplitude)).collect();
    let level = size.at_level(depth);
    let pixel = |x: usize, y: usize| {
        let (x, y) = ((x as f32 + 0.5) / level.width as f32, (y as f32 + 0.5) / level.height as f32);
        [
            suited
                .iter()
                .map(|(cycles, phase, amplitude)| {
                    amplitude * (TAU * (cycles[0] * x + cycles[1] * y + phase)).cos()
                })
                .sum(),
            0.0,
            0.0,
            0.0,
        ]
    };
    (!suited.is_empty()).then(|| Raster::from_fn(level, pixel))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::hash;
    use crate::features::pyramid::pyramid;

    fn noise(x: usize, y: usize) -> f32 {
        hash((y * 1000 + x) as u32) as f32 / u32::MAX as f32 - 0.5
    }

    #[test]
    fn stripes_are_found_in_noise_and_noise_has_none() {
        let size = Size::new(128, 96);
        let striped =
            Raster::from_fn(size, |x, y| [noise(x, y) + 0.3 * (TAU * y as f32 / 12.0).sin(), 0.0, 0.0, 0.0]);
        let [wave] = find(&pyramid(striped))[..] else { panic!("expected one wave") };
        assert_eq!(wave.frequency[0], 0.0);
        assert!(
            (wave.frequency[1].abs() - 1.0 / 12.0).abs() < 1e-3 && (wave.amplitude - 0.3).abs() < 0.03,
            "{wave:?}"
        );
        assert!(find(&pyramid(Raster::from_fn(size, |x, y| [noise(x, y), 0.0, 0.0, 0.0]))).is_empty());
    }
}
