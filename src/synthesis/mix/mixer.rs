//! The one way to the band-wise mix, for layers that are held whole and for those that are drawn in strips.

use super::bands::Bands;
use super::correction::{Correction, Overlap};
use super::places::Places;
use super::shares::Shares;
use super::statistics::BandStatistics;
use super::strips::{DrawRows, Strips};
use crate::Result;
use crate::backend::kernels::{DeviceImage, Kernels, Strip};
use crate::features::centring::Coding;
use crate::features::{Pixel, Short, Size};

/// Some layers, and what the mix is to restore in them.
#[derive(Clone, Copy)]
pub struct MixerInput<'a> {
    pub size: Size,
    /// One of each for every layer.
    pub statistics: &'a [BandStatistics],
    pub units: &'a [Pixel],
    pub places: &'a Places,
    pub overlap: Overlap,
}

/// An image, and what its samples stand for.
pub struct Coded<K: Kernels> {
    pub samples: K::Image<Short>,
    pub coding: Coding,
}

/// Layers that have been measured, and can be mixed at any weights.
pub struct BandMixer<K: Kernels> {
    size: Size,
    /// Of each layer, once it has its source's mean.
    pub codings: Vec<Coding>,
    correction: Correction,
    /// None if the layers are drawn again for each mix, in strips.
    whole: Option<Bands<K>>,
}

impl<K: Kernels> BandMixer<K> {
    pub fn new(kernels: &K, input: &MixerInput<'_>, draw: DrawRows<'_, K>, in_strips: bool) -> Result<Self> {
        let size = input.size;
        let coding = |(goal, &unit): (&BandStatistics, _)| Coding { zero: goal.mean, unit };
        let codings: Vec<_> = input.statistics.iter().zip(input.units).map(coding).collect();
        if in_strips {
            let correction = Strips { kernels, size, codings: &codings, draw }.measure(input)?;
            return Ok(Self { size, codings, correction, whole: None });
        }
        let layers = draw(Strip::all_of(size))?;
        drop(draw);
        let (bands, correction) = Bands::new(kernels, layers, size, &codings).measured(kernels, input)?;
        Ok(Self { size, codings, correction, whole: Some(bands) })
    }

    /// The mean correlation of two layers' brightness.
    pub fn alignment(&self) -> f64 {
        self.correction.alignment
    }

    pub fn has_measured_twice(&self) -> bool {
        self.correction.is_second
    }

    /// `drawing` is called only if the layers must be drawn again.
    pub fn mix<'k>(
        &self,
        kernels: &'k K,
        weights: &Shares<K>,
        coding: Coding,
        drawing: impl FnOnce() -> Result<DrawRows<'k, K>>,
    ) -> Result<Coded<K>> {
        let samples = match &self.whole {
            Some(bands) => bands.mixed(kernels, &self.correction, weights, coding),
            None => {
                let strips = Strips { kernels, size: self.size, codings: &self.codings, draw: drawing()? };
                strips.mix(&self.correction, weights, coding)?
            }
        };
        Ok(Coded { samples, coding })
    }
}

/// One image, whose samples have this unit, with the mean and the band deviations of its goal.
pub fn restored<K: Kernels>(
    kernels: &K,
    image: K::Image<Short>,
    unit: Pixel,
    goal: BandStatistics,
    places: &Places,
) -> Result<Coded<K>> {
    let (size, coding) = (image.size(), Coding { zero: goal.mean, unit });
    let input =
        MixerInput { size, statistics: &[goal], units: &[unit], places, overlap: Overlap::Superposed };
    let (bands, correction) = Bands::new(kernels, vec![image], size, &[coding]).measured(kernels, &input)?;
    Ok(Coded { samples: bands.restored_layers(kernels, &correction).remove(0), coding })
}
