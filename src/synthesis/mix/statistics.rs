//! The mean and the contrast of a source in each band, which the mix restores.

use std::array::from_fn;

use super::bands::Bands;
use super::places::places_among;
use crate::Result;
use crate::backend::kernels::{Bounds, Kernels};
use crate::features::bands::{BANDS, sample_places};
use crate::features::centring::Centring;
use crate::features::mask::Mask;
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Short, Size};

#[derive(Clone, Copy)]
pub struct BandStatistics {
    pub mean: Pixel,
    pub deviations: [Pixel; BANDS],
    /// In each channel, so many of the finest bands get their deviations back.
    pub restored: [usize; 4],
    pub restores_mean: bool,
}

impl BandStatistics {
    /// `samples` are the centring's, and may be padded.
    pub fn of<K: Kernels>(
        kernels: &K,
        samples: &K::Image<Short>,
        centring: &Centring,
        avoid: Option<&Mask>,
    ) -> Result<Self> {
        let places = Self::places(centring.size, avoid);
        let bounds = Bounds::of(centring.size, [Edge::Clamp; 2]);
        let bands = Bands::within(kernels, vec![samples.clone()], bounds, &[centring.coding]);
        let moments = bands.moments(kernels, &kernels.upload(&places.into()))?;
        Ok(Self {
            mean: avoid.map_or(centring.coding.zero, |mask| mean_outside(centring, mask)),
            deviations: from_fn(|band| moments.deviation(band, 0)),
            restored: [BANDS; 4],
            restores_mean: true,
        })
    }

    /// Where a source is measured.
    pub fn places(size: Size, avoid: Option<&Mask>) -> Raster<u32> {
        avoid.map_or_else(|| sample_places(size), |mask| places_among(mask, 0))
    }

    /// With no more than so many bands restored.
    pub fn restoring(self, bands: usize) -> Self {
        Self { restored: self.restored.map(|restored| restored.min(bands)), ..self }
    }

    pub fn weighted_mean(all: &[Self], weights: &[f64]) -> Self {
        let mean_of = |value: &dyn Fn(&Self) -> f32| {
            all.iter().zip(weights).map(|(one, &weight)| value(one) * weight as f32).sum()
        };
        Self {
            mean: from_fn(|c| mean_of(&|one| one.mean[c])),
            deviations: from_fn(|band| from_fn(|c| mean_of(&|one| one.deviations[band][c]))),
            restored: [BANDS; 4],
            restores_mean: true,
        }
    }
}

fn mean_outside(centring: &Centring, mask: &Mask) -> Pixel {
    // An odd step does not keep to a few columns.
    let kept = (0..mask.data.len()).filter(|&at| mask.data[at] == 0).step_by((mask.data.len() >> 18) | 1);
    let (mut sum, mut count) = ([0.0f64; 4], 0.0f64);
    for value in kept.map(|at| centring.coding.value(centring.at(at))) {
        (sum, count) = (from_fn(|c| sum[c] + f64::from(value[c])), count + 1.0);
    }
    sum.map(|sum| (sum / count.max(1.0)) as f32)
}
