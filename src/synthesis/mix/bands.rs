//! Layers on a device, as the pyramids from which the mix takes their bands (Burt and Adelson 1983).

use std::sync::Arc;

use super::correction::{BandStatistics, Correction, Overlap};
use super::places::Places;
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::bands::LEVELS;
use crate::features::plane::Plane;
use crate::features::{Pixel, Raster, Size};

pub struct Bands<K: Kernels> {
    pub size: Size,
    /// For each level, all layers.
    pub levels: Vec<K::Stack<Pixel>>,
    pub correction: Correction,
}

impl<K: Kernels> Bands<K> {
    /// Gives each layer the mean and the band deviations of its source, which votes and averages lose.
    pub fn new(
        kernels: &K,
        layers: Vec<K::Image<Pixel>>,
        size: Size,
        statistics: &[BandStatistics],
        places: &Places,
        overlap: Overlap,
    ) -> Result<Self> {
        let samples = kernels.upload(&places.within(size));
        let levels = pyramids(kernels, layers, size);
        let moments = kernels.moments(&levels, &samples)?;
        let correction = Correction::new(&moments, statistics, overlap);
        if correction.is_slight() {
            return Ok(Self { size, levels, correction: correction.sparing(places.spares_pure()) });
        }
        let raw = Self { size, levels, correction };

        // A second measurement corrects what the first leaves. Where a pure source is to be spared, the mix
        // must start from the raw layers; otherwise they can go at once.
        let restored = raw.restored_layers(kernels);
        let raw = places.spares_pure().then_some(raw);
        let levels = pyramids(kernels, restored, size);
        let mut second = Correction::new(&kernels.moments(&levels, &samples)?, statistics, overlap);
        // The restored layers have their sources' means in them.
        for (layer, goal) in
            second.table.layers.iter_mut().zip(statistics).filter(|(_, goal)| !goal.restores_mean)
        {
            layer.offset = goal.mean;
        }
        Ok(match raw {
            Some(raw) => Self { correction: second.after(&raw.correction).sparing(true), ..raw },
            None => Self { size, levels, correction: second },
        })
    }

    /// Each layer alone, corrected.
    pub fn restored_layers(&self, kernels: &K) -> Vec<K::Image<Pixel>> {
        let count = self.correction.table.layers.len();
        (0..count).map(|layer| self.mix_on_device(kernels, &only(layer, count))).collect()
    }

    pub fn mix(&self, kernels: &K, weights: &[Arc<Plane>]) -> Result<Arc<Raster<Pixel>>> {
        Ok(kernels.download(vec![self.mix_on_device(kernels, weights)])?.remove(0))
    }

    fn mix_on_device(&self, kernels: &K, weights: &[Arc<Plane>]) -> K::Image<Pixel> {
        let weights = kernels.stack(weights.iter().map(|plane| kernels.upload(plane)).collect());
        let mut out = kernels.image(self.size);
        kernels.mix(&self.levels, &self.correction.table, &weights, &mut out);
        out
    }
}

/// For each level of a Gaussian pyramid, a stack of all layers.
pub fn pyramids<K: Kernels>(
    kernels: &K,
    mut layers: Vec<K::Image<Pixel>>,
    size: Size,
) -> Vec<K::Stack<Pixel>> {
    let mut levels = Vec::new();
    for level in 1..LEVELS {
        let halved = |layer| {
            let mut half = kernels.image(size.at_level(level));
            kernels.halve(layer, &mut half);
            half
        };
        let halves = layers.iter().map(halved).collect();
        levels.push(kernels.stack(std::mem::replace(&mut layers, halves)));
    }
    levels.push(kernels.stack(layers));
    levels
}

/// The weights of one layer alone, among so many.
pub fn only(layer: usize, count: usize) -> Vec<Arc<Plane>> {
    (0..count).map(|other| Arc::new(Plane::single(f32::from(other == layer)))).collect()
}
