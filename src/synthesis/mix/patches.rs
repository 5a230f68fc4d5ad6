//! The priority of a cover that lies in patches: fractal noise, less the ground's relief, plus its own grain.

use super::sampling::PlaneSample;
use super::style::{self, Style};
use crate::Result;
use crate::backend::kernels::{DeviceImage, Kernels, Octave, Weighted};
use crate::features::pyramid::Edge;
use crate::features::{Size, hash};
use crate::job::{Lying, LyingValues};

/// Of the samples that tell a plane's deviation. A longer one is quicker, and less exact.
const STEP: usize = 13;

/// One covering layer.
pub struct Patchy<'a, K: Kernels> {
    /// The usual priorities of the ground and of the cover.
    pub ground: &'a K::Image<f32>,
    pub own: &'a K::Image<f32>,
    pub lying: Lying,
    /// Whether its own priority holds the pull of a layout image, which must not be weakened.
    pub follows_layout: bool,
    pub seed: u64,
}

impl<K: Kernels> Patchy<'_, K> {
    /// Against a ground whose priority is zero.
    pub fn priority(&self, kernels: &K) -> Result<K::Image<f32>> {
        let Self { ground, own, lying, .. } = *self;
        let (LyingValues { hollows, patch_size, .. }, style) = (lying.values(), Style::of(lying.lie));
        if !lying.is_given() {
            return Ok(kernels.sum_planes(
                &[Weighted { image: own, weight: 1.0 }, Weighted { image: ground, weight: -1.0 }],
                0.0,
            ));
        }
        let (size, mut planes) = (ground.size(), vec![ground.clone(), own.clone()]);
        if patch_size > 0.0 {
            planes.push(kernels.noise(size, &octaves(size, patch_size, style.smoothness, self.seed)));
        }
        let samples = PlaneSample::of_each(kernels, &planes, STEP)?;
        // A flat ground has nothing but its ripples, which are not to be enlarged.
        let unit = samples[0].deviation().max(0.3);
        let grain =
            if self.follows_layout { unit.recip() } else { style.grain / samples[1].deviation().max(0.1) };
        // The smallest patches fade out, so that a slider has no jump at zero.
        let height = style.patchiness * (patch_size / 0.02).min(1.0);
        let [of_noise, mean] =
            samples.get(2).map_or([0.0; 2], |noise| [height / noise.deviation().max(1e-6), noise.mean()]);
        let terms = planes
            .iter()
            .zip([-hollows / unit, grain, of_noise])
            .map(|(image, weight)| Weighted { image, weight });
        let priority = kernels.sum_planes(&terms.collect::<Vec<_>>(), -of_noise * mean);
        // Its own grain is rounded too, or it would lie in crumbs.
        Ok(match style::octaves(style.rounding, size) {
            0 => priority,
            octaves => kernels.blur(&priority, octaves, [Edge::Wrap; 2]),
        })
    }
}

/// Of fractal noise. They are the same for every size of patch and of picture, and only their amplitudes change, so
/// patches grow steadily and a preview has the same ones.
fn octaves(size: Size, patch_size: f32, smoothness: f32, seed: u64) -> Vec<Octave> {
    let octave = |octave: u32| {
        // A patch spans about two cells.
        let cells = (3 << octave) as f32;
        let coarseness = (2.0 / cells / patch_size.max(0.005)).log2();
        Octave {
            grid: [0, 1]
                .map(|axis| (cells * size.side(axis) as f32 / size.shorter_side() as f32).round() as u32),
            amplitude: if coarseness > 0.0 {
                (-2.0 * coarseness.powi(2)).exp()
            } else {
                (smoothness * coarseness).exp2()
            },
            key: hash((seed ^ seed >> 32) as u32 ^ hash(octave)),
        }
    };
    (0..8).map(octave).filter(|octave| octave.amplitude > 0.005).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Cpu;
    use crate::backend::kernels::PlaneKernels;
    use crate::features::plane;

    #[test]
    fn noise_tiles_and_is_the_same_at_half_the_size() {
        let sizes = [2, 1].map(|factor| Size::new(150 * factor, 100 * factor));
        let [full, half] =
            sizes.map(|size| plane::standardised(&Cpu::new().noise(size, &octaves(size, 0.3, 1.0, 7))));
        assert!(plane::deviation(&plane::cell_means(&full, 2).zip(&half, |a, b| a - b)) < 0.05);
        let step =
            |x: usize| (0..200).map(|y| (full.at(x, y) - full.at((x + 1) % 300, y)).abs()).sum::<f32>();
        assert!(step(299) <= (0..299).map(step).fold(0.0, f32::max));
    }
}
