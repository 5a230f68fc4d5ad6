//! The one way to the band-wise mix, for layers that are held whole and for those that are drawn in strips.

use std::sync::Arc;

use super::bands::{Bands, only};
use super::correction::{BandStatistics, Correction, Overlap};
use super::places::Places;
use super::strips::{DrawRows, Strips};
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::plane::Plane;
use crate::features::{Pixel, Raster, Size};

/// Some layers, and what the mix is to restore in them.
pub struct MixerInput<'a> {
    pub size: Size,
    /// One for each layer.
    pub statistics: &'a [BandStatistics],
    pub places: &'a Places,
    pub overlap: Overlap,
}

/// Layers that have been measured, and can be mixed at any weights.
pub enum BandMixer<K: Kernels> {
    Whole(Bands<K>),
    /// The layers are drawn again for each mix.
    InStrips {
        size: Size,
        correction: Correction,
    },
}

impl<K: Kernels> BandMixer<K> {
    pub fn new(kernels: &K, input: &MixerInput<'_>, draw: DrawRows<'_, K>, in_strips: bool) -> Result<Self> {
        let MixerInput { size, statistics, places, overlap } = *input;
        if in_strips {
            let correction = Strips { kernels, size, draw }.measure(statistics, places, overlap)?;
            return Ok(Self::InStrips { size, correction });
        }
        let layers = draw(0, size)?;
        drop(draw);
        Bands::new(kernels, layers, size, statistics, places, overlap).map(Self::Whole)
    }

    /// The mean correlation of two layers' brightness.
    pub fn alignment(&self) -> f64 {
        match self {
            Self::Whole(Bands { correction, .. }) | Self::InStrips { correction, .. } => correction.alignment,
        }
    }

    /// Takes one plane of weights for each layer. `drawing` is called only if the layers must be drawn again.
    pub fn mix<'k>(
        &self,
        kernels: &'k K,
        weights: &[Arc<Plane>],
        drawing: impl FnOnce() -> DrawRows<'k, K>,
    ) -> Result<Arc<Raster<Pixel>>> {
        match self {
            Self::Whole(bands) => bands.mix(kernels, weights),
            Self::InStrips { size, correction } => {
                Strips { kernels, size: *size, draw: drawing() }.mix(correction, weights)
            }
        }
    }
}

/// One image with the mean and the band deviations of its goal.
pub fn restored<K: Kernels>(
    kernels: &K,
    image: K::Image<Pixel>,
    size: Size,
    goal: BandStatistics,
    places: &Places,
) -> Result<Arc<Raster<Pixel>>> {
    Bands::new(kernels, vec![image], size, &[goal], places, Overlap::Superposed)?.mix(kernels, &only(0, 1))
}
