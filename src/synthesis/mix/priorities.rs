//! The priorities of some layers on a device, and what they show at some weights.

use super::height_blend::{self, CoverRequest, HeightBlend};
use super::shares::Shares;
use crate::Result;
use crate::backend::kernels::{Cover, Coverage, DeviceImage, Kernels, Wave};
use crate::features::Size;
use crate::features::pyramid::Edge;
use crate::job::EdgeStyle;

/// Of the slow waves that decide between sources which are both flat. Higher ones override a faint relief, and with
/// lower ones flat sources mingle pixel by pixel.
pub const RIPPLE_HEIGHT: f32 = 0.04;

pub struct Priorities<K: Kernels> {
    /// One for each layer.
    pub planes: Vec<K::Image<f32>>,
    stack: K::Stack<f32>,
    blend: HeightBlend,
}

impl<K: Kernels> Priorities<K> {
    pub fn new(kernels: &K, planes: Vec<K::Image<f32>>, style: EdgeStyle) -> Result<Self> {
        let size = planes[0].size();
        let places = height_blend::jittered_places(size);
        let blend = HeightBlend::new(size, &places, &kernels.probe(&planes, &places, Edge::Wrap)?, style);
        Ok(Self { stack: kernels.stack(planes.clone()), planes, blend })
    }

    /// With a `margin`, the planes go on so far beyond each border, under the weights that hold on it.
    pub fn cover(&self, kernels: &K, request: &CoverRequest<'_>, margin: usize) -> Coverage<K::Image<f32>> {
        let (duals, cover) = self.blend.solve(request);
        let weights = Shares::upload(kernels, request.weights);
        kernels.cover(&self.stack, &weights.stack, &duals, Cover { margin: margin as u32, ..cover })
    }
}

/// Slow waves that tile a picture of this size.
pub fn ripples<const COUNT: usize>(size: Size, seed: u64) -> [Wave; COUNT] {
    let mut rng = fastrand::Rng::with_seed(seed);
    std::array::from_fn(|_| {
        let mut wave = Wave { cycles: [0.0; 2], phases: [0.0; 2] };
        for axis in 0..2 {
            wave.phases[axis] = rng.f32();
            wave.cycles[axis] =
                ((1.0 + 6.0 * rng.f32()) * size.side(axis) as f32 / size.shorter_side() as f32).round();
        }
        wave
    })
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;
    use std::sync::Arc;

    use super::*;
    use crate::backend::Cpu;
    use crate::backend::kernels::{Memory, PlaneKernels, Priority};
    use crate::features::Raster;
    use crate::features::plane::{self, Plane};

    #[test]
    fn each_source_covers_its_weight_even_if_its_relief_is_flat() {
        let (cpu, size) = (Cpu::new(), Size::new(160, 120));
        let bump = |x: usize, y: usize| (TAU * x as f32 / 20.0).sin() * (TAU * y as f32 / 15.0).sin();
        let bumps = Arc::new(Raster::from_fn(size, |x, y| [(1e4 * bump(x, y)) as i16; 4]));
        let priority = |(seed, height): (u64, f32)| {
            let (waves, factors) = (ripples(size, seed), [height, 0.0, 0.0, 0.0]);
            cpu.priority(
                &bumps,
                &cpu.single(0.0),
                Priority { waves, factors, wave_height: RIPPLE_HEIGHT, pull: 0.0 },
            )
        };
        let planes = (0..).zip([1e-4, 0.0, 0.0]).map(priority).collect();
        let priorities = Priorities::new(&cpu, planes, crate::job::DrawingRules::default().edges).unwrap();
        let wanted = [0.6, 0.1, 0.3];
        let weights = wanted.map(|weight| Arc::new(Plane::single(weight)));
        let coverage =
            priorities.cover(&cpu, &CoverRequest { weights: &weights, softness: 0.15, ground: None }, 0);
        for (share, wanted) in coverage.shares.iter().zip(wanted) {
            assert!((plane::mean(share) - wanted).abs() < 0.01, "{} for {wanted}", plane::mean(share));
        }
    }
}
