//! The priority of a cover that lies in patches: fractal noise, less the ground's relief, plus its own grain.

use rayon::prelude::*;

use super::style::{self, Style};
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::{Size, hash, pack};
use crate::job::{Lying, LyingValues};

/// One covering layer.
pub struct Covered<'a> {
    /// The usual priorities of the ground and of the cover.
    pub ground: &'a Plane,
    pub own: &'a Plane,
    pub lying: Lying,
    /// Whether its own priority holds the pull of a layout image, which must not be weakened.
    pub follows_layout: bool,
    pub seed: u64,
}

impl Covered<'_> {
    /// Against a ground whose priority is zero.
    pub fn priority(&self) -> Plane {
        let Self { ground, own, lying, .. } = *self;
        let (LyingValues { hollows, patch_size, .. }, style) = (lying.values(), Style::of(lying.lie));
        if !lying.is_given() {
            return own.zip(ground, |own, ground| own - ground);
        }
        // A flat ground has nothing but its ripples, which are not to be enlarged.
        let unit = plane::deviation(ground).max(0.3);
        let grain =
            if self.follows_layout { unit.recip() } else { style.grain / plane::deviation(own).max(0.1) };
        let mut priority = ground.map(|ground| -hollows * ground / unit);
        if patch_size > 0.0 {
            // The smallest patches fade out, so that a slider has no jump at zero.
            let height = style.patchiness * (patch_size / 0.02).min(1.0);
            let noise = fractal_noise(ground.size, patch_size, style.smoothness, self.seed);
            priority = priority.zip(&noise, |priority, noise| priority + height * noise);
        }
        let octaves = style::octaves(style.rounding, ground.size);
        priority = priority.zip(own, |priority, own| priority + grain * own);
        // Its own grain is rounded too, or it would lie in crumbs.
        if octaves > 0 { plane::blurred(&priority, octaves, [Edge::Wrap; 2]) } else { priority }
    }
}

/// Octaves of value noise that tile, at a deviation of one. The octaves are the same for every size of patch and of
/// picture, and only their amplitudes change, so patches grow steadily and a preview has the same ones.
fn fractal_noise(size: Size, patch_size: f32, smoothness: f32, seed: u64) -> Plane {
    let mut sum = Plane::zeroed(size);
    for octave in 0..8 {
        // A patch spans about two cells.
        let cells = (3 << octave) as f32;
        let coarseness = (2.0 / cells / patch_size.max(0.005)).log2();
        let amplitude = if coarseness > 0.0 {
            (-2.0 * coarseness.powi(2)).exp()
        } else {
            (smoothness * coarseness).exp2()
        };
        if amplitude > 0.005 {
            let grid = [0, 1]
                .map(|axis| (cells * size.side(axis) as f32 / size.shorter_side() as f32).round() as usize);
            add_octave(
                &mut sum,
                Size::new(grid[0], grid[1]),
                amplitude,
                hash((seed ^ seed >> 32) as u32 ^ hash(octave)),
            );
        }
    }
    plane::standardised(&sum)
}

/// Random values on a grid, under a cubic B-spline, which shows the grid least.
fn add_octave(sum: &mut Plane, grid: Size, amplitude: f32, key: u32) {
    let (size, random) = (sum.size, |salt: u32| hash(key ^ hash(salt)) as f32 / u32::MAX as f32);
    let values = Plane::from_fn(grid, |x, y| amplitude * (random(pack(x, y)) - 0.5));
    let taps = |axis: usize, line: usize| {
        let at = (line as f32 + 0.5) * grid.over(size)[axis] + random(u32::MAX - axis as u32);
        let (first, t) = (at as usize, at.fract());
        let inner = |t: f32| 4.0 - 6.0 * t * t + 3.0 * t.powi(3);
        (first, [(1.0 - t).powi(3), inner(t), inner(1.0 - t), t.powi(3)])
    };
    let columns: Vec<_> = (0..size.width).map(|x| taps(0, x)).collect();
    sum.data.par_chunks_mut(size.width).enumerate().for_each(|(y, row)| {
        let (top, down) = taps(1, y);
        let at = |x: usize| {
            (0..4).map(|tap| down[tap] * values.at(x % grid.width, (top + tap) % grid.height)).sum()
        };
        let line: Vec<f32> = (0..grid.width + 5).map(at).collect();
        for (sum, (left, across)) in row.iter_mut().zip(&columns) {
            *sum += line[*left..].iter().zip(across).map(|(value, weight)| value * weight).sum::<f32>();
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_tiles_and_is_the_same_at_half_the_size() {
        let [full, half] =
            [2, 1].map(|factor| fractal_noise(Size::new(150 * factor, 100 * factor), 0.3, 1.0, 7));
        assert!(plane::deviation(&plane::cell_means(&full, 2).zip(&half, |a, b| a - b)) < 0.05);
        let step =
            |x: usize| (0..200).map(|y| (full.at(x, y) - full.at((x + 1) % 300, y)).abs()).sum::<f32>();
        assert!(step(299) <= (0..299).map(step).fold(0.0, f32::max));
    }
}
