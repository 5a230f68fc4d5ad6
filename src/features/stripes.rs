//! Stripes: a pattern that changes along one direction only, so that no lattice describes it.

use std::f32::consts::TAU;

use rustfft::FftDirection;
use rustfft::num_complex::Complex32;

use super::pyramid::Edge;
use super::resample::Point;
use super::{Size, order, plane};
use crate::features::plane::Plane;
use crate::texture::Texture;

/// The share of the brightness's variance that the place within a period must explain. More misses worn cloth, and
/// less takes the courses of a wall for stripes.
const LEAST_PURITY: f32 = 0.75;
const FEWEST_PERIODS: f32 = 3.0;
const PHASES: usize = 24;

/// The periods from the left to the right border and from the top to the bottom one. None unless it shows stripes.
pub fn cycles(texture: &Texture) -> Option<Point> {
    let brightness = plane::standardised(&order::brightness(texture));
    let size = brightness.size;
    let hann = |at: usize, axis: usize| 0.5 - 0.5 * (TAU * (at as f32 + 0.5) / size.side(axis) as f32).cos();
    let windowed = Plane::from_fn(size, |x, y| hann(x, 0) * hann(y, 1) * brightness.at(x, y));
    let peak = refined(&windowed, strongest(&windowed)?);

    // The strongest wave may be an overtone, as where thin lines of two colours take turns.
    let smooth = plane::blurred(
        &brightness,
        usize::from(peak.norm() < 0.1 * size.shorter_side() as f32),
        [Edge::Clamp; 2],
    );
    let waves = (1..=4).map(|overtone| peak / overtone as f32).filter(|wave| wave.norm() >= FEWEST_PERIODS);
    let purities: Vec<(Point, f32)> = waves.map(|wave| (wave, purity(&smooth, wave))).collect();
    let best = purities.iter().map(|&(_, purity)| purity).fold(0.0, f32::max);
    purities.into_iter().find(|&(_, purity)| purity >= LEAST_PURITY.max(best - 0.03)).map(|(wave, _)| wave)
}

fn strongest(windowed: &Plane) -> Option<Point> {
    let spectrum = plane::transposed_fourier(windowed.map(Complex32::from), FftDirection::Forward);
    let Size { width, height } = spectrum.size;
    let signed =
        |bin: usize, count: usize| if 2 * bin > count { bin as f32 - count as f32 } else { bin as f32 };
    let wave = |at: usize| Point::new(signed(at / width, height), signed(at % width, width));
    let candidates = (0..spectrum.data.len()).filter(|&at| wave(at).norm() >= FEWEST_PERIODS - 0.5);
    candidates.max_by(|&a, &b| spectrum.data[a].norm_sqr().total_cmp(&spectrum.data[b].norm_sqr())).map(wave)
}

/// The top of the peak between the bins, by halving steps along each axis.
fn refined(windowed: &Plane, mut wave: Point) -> Point {
    let size = windowed.size;
    let power = |wave: Point| {
        let [across, down] = [0, 1].map(|axis| {
            let turn = -TAU * wave[axis] / size.side(axis) as f32;
            (0..size.side(axis)).map(|at| Complex32::cis(turn * at as f32)).collect::<Vec<_>>()
        });
        let row = |y: usize| {
            windowed.row(y).iter().zip(&across).map(|(value, turn)| turn * value).sum::<Complex32>()
        };
        (0..size.height).map(|y| row(y) * down[y]).sum::<Complex32>().norm_sqr()
    };
    for step in (1..10).map(|halvings| 0.5f32.powi(halvings)) {
        for way in [Point::new(step, 0.0), Point::new(0.0, step)] {
            let tried = [wave - way, wave, wave + way].map(|wave| (wave, power(wave)));
            wave = tried.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(wave, |best| best.0);
        }
    }
    wave
}

fn purity(signal: &Plane, wave: Point) -> f32 {
    let (size, signal) = (signal.size, plane::standardised(signal));
    let (mut sums, mut counts) = ([0.0f32; PHASES], [0.0f32; PHASES]);
    for (at, value) in signal.data.iter().enumerate() {
        let phase = wave.x * (at % size.width) as f32 / size.width as f32
            + wave.y * (at / size.width) as f32 / size.height as f32;
        let bin = (phase.rem_euclid(1.0) * PHASES as f32) as usize % PHASES;
        (sums[bin], counts[bin]) = (sums[bin] + value, counts[bin] + 1.0);
    }
    sums.iter().zip(counts).map(|(sum, count)| sum * sum / count.max(1.0)).sum::<f32>() / size.area() as f32
}
