//! How orderly a picture that tiles is, to tell whether a synthesis has broken its source's pattern.

use rustfft::FftDirection;
use rustfft::num_complex::Complex32;

use super::Size;
use super::plane::{self, Plane};
use super::pyramid::Edge;
use crate::texture::{Texture, luma};

/// A frequency is a peak at this many times the power around it. More misses worn patterns, and less counts chance.
const PEAK: f32 = 15.0;

/// At about 256 pixels a side.
pub fn brightness(texture: &Texture) -> Plane {
    let full = Size::from(texture.sides());
    let size = full.in_cells(full.shorter_side().div_ceil(256));
    let small = texture.resized(size.sides()).perceptual();
    Plane::from_fn(size, |x, y| luma(small.pixel(y * size.width + x)))
}

/// The share of the spectrum that lies in sharp peaks, averaged over the brightness and its upright and level
/// edges. Tiles have 0.4 to 1, and gravel none.
pub fn periodicity(brightness: &Plane) -> f32 {
    let [across, down] = gradient(brightness).map(|slopes| slopes.map(f32::abs));
    [brightness, &across, &down].into_iter().map(peak_share).sum::<f32>() / 3.0
}

fn peak_share(signal: &Plane) -> f32 {
    let spectrum =
        plane::transposed_fourier(plane::standardised(signal).map(Complex32::from), FftDirection::Forward);
    let power = spectrum.map(|bin| bin.norm_sqr());
    let size = power.size;
    let at =
        |x: isize, y: isize| power.at(Edge::Wrap.resolve(x, size.width), Edge::Wrap.resolve(y, size.height));
    let mean = plane::mean(&power);
    let (mut in_peaks, mut total) = (0.0, 1e-9);
    for y in 0..=size.height as isize / 2 {
        for x in -(size.width as isize / 2)..size.width as isize / 2 {
            // The slowest waves are the light.
            if x * x + y * y <= 6 {
                continue;
            }
            // A photograph that was repeated to fill the picture has power at every second or third frequency.
            let around = |stride: isize| {
                plane::quantile((0..25).map(|k| at(x + stride * (k % 5 - 2), y + stride * (k / 5 - 2))), 0.5)
            };
            let value = at(x, y);
            total += value;
            if value > 2.0 * mean && (1..=3).all(|stride| value > PEAK * around(stride)) {
                in_peaks += value;
            }
        }
    }
    in_peaks / total
}

/// How far the edges within about 13 pixels of a pixel run in one direction or at right angles to it, from zero to
/// one. It is the coherence of the structure tensor (Bigün and Granlund 1987), at four times the angle.
pub fn straightness(signal: &Plane) -> f32 {
    let [across, down] = gradient(signal);
    let strength = across.zip(&down, |x, y| x * x + y * y);
    let turned = across.zip(&down, |x, y| Complex32::new(x, y).powi(4) / (x * x + y * y).max(1e-12));
    let [real, imaginary] = [turned.map(|value| value.re), turned.map(|value| value.im)]
        .map(|part| plane::blurred(&part, 5, [Edge::Wrap; 2]));
    plane::mean(&real.zip(&imaginary, |a, b| (a * a + b * b).sqrt())) / plane::mean(&strength).max(1e-12)
}

fn gradient(signal: &Plane) -> [Plane; 2] {
    let smooth = plane::blurred(signal, 1, [Edge::Wrap; 2]);
    let size = smooth.size;
    let at =
        |x: isize, y: isize| smooth.at(Edge::Wrap.resolve(x, size.width), Edge::Wrap.resolve(y, size.height));
    [(1, 0), (0, 1)].map(|(dx, dy)| {
        Plane::from_fn(size, |x, y| {
            at(x as isize + dx, y as isize + dy) - at(x as isize - dx, y as isize - dy)
        })
    })
}
