//! Layers on a device, as the pyramids from which the mix takes their bands (Burt and Adelson 1983).

use super::correction::Correction;
use super::mixer::MixerInput;
use super::shares::Shares;
use crate::Result;
use crate::backend::kernels::{Bounds, Kernels, MixedRows};
use crate::features::bands::{LEVELS, Moments};
use crate::features::centring::Coding;
use crate::features::pyramid::Edge;
use crate::features::{Short, Size};

/// For each level of a Gaussian pyramid, a stack of all layers.
pub struct Bands<K: Kernels> {
    bounds: Bounds,
    levels: Vec<K::Stack<Short>>,
    codings: Vec<Coding>,
}

impl<K: Kernels> Bands<K> {
    /// Of layers that wrap around.
    pub fn new(kernels: &K, layers: Vec<K::Image<Short>>, size: Size, codings: &[Coding]) -> Self {
        Self::within(kernels, layers, Bounds::of(size, [Edge::Wrap; 2]), codings)
    }

    pub fn within(kernels: &K, mut layers: Vec<K::Image<Short>>, bounds: Bounds, codings: &[Coding]) -> Self {
        let (size, edges, mut levels) = (bounds.size(), [0, 1].map(|axis| bounds.edge(axis)), Vec::new());
        for level in 1..LEVELS {
            let finer = Bounds::of(size.at_level(level - 1), edges);
            let halves =
                layers.iter().map(|layer| kernels.halve_shorts(layer, finer, size.at_level(level))).collect();
            levels.push(kernels.stack(std::mem::replace(&mut layers, halves)));
        }
        levels.push(kernels.stack(layers));
        Self { bounds, levels, codings: codings.into() }
    }

    /// Of their values, less their codings' zeros.
    pub fn moments(&self, kernels: &K, places: &K::Image<u32>) -> Result<Moments> {
        let units: Vec<_> = self.codings.iter().map(|coding| coding.unit).collect();
        Ok(kernels.moments(&self.levels, self.bounds, places)?.in_units(&units))
    }

    /// Finds what gives each layer the mean and the band deviations of its source, which votes and averages lose. It
    /// holds for the bands that come back, which may have had some of it.
    pub fn measured(self, kernels: &K, input: &MixerInput<'_>) -> Result<(Self, Correction)> {
        let MixerInput { size, statistics, places, overlap, .. } = *input;
        let samples = kernels.upload(&places.within(size));
        let first = Correction::new(&self.moments(kernels, &samples)?, statistics, overlap);
        if first.is_slight() {
            return Ok((self, first.sparing(places.spares_pure())));
        }

        // A second measurement corrects what the first leaves. Where a pure source is to be spared, the mix
        // must start from the raw layers; otherwise they can go at once.
        let (layers, codings) = (self.restored_layers(kernels, &first), self.codings.clone());
        let raw = places.spares_pure().then_some(self);
        let restored = Self::new(kernels, layers, size, &codings);
        let mut second = Correction::new(&restored.moments(kernels, &samples)?, statistics, overlap);
        second.is_second = true;
        Ok(match raw {
            Some(raw) => (raw, second.after(&first).sparing(true)),
            None => (restored, second),
        })
    }

    /// Each layer alone, corrected, and in its own coding.
    pub fn restored_layers(&self, kernels: &K, correction: &Correction) -> Vec<K::Image<Short>> {
        let count = self.codings.len();
        let alone = |layer| {
            self.mixed(kernels, correction, &Shares::only(kernels, layer, count), self.codings[layer])
        };
        (0..count).map(alone).collect()
    }

    pub fn mixed(
        &self,
        kernels: &K,
        correction: &Correction,
        weights: &Shares<K>,
        coding: Coding,
    ) -> K::Image<Short> {
        let (size, mut out) = (self.bounds.size(), kernels.image(self.bounds.size()));
        self.mix_rows(
            kernels,
            correction,
            weights,
            coding,
            MixedRows { rows: 0..size.height, top: 0 },
            &mut out,
        );
        out
    }

    pub fn mix_rows(
        &self,
        kernels: &K,
        correction: &Correction,
        weights: &Shares<K>,
        coding: Coding,
        rows: MixedRows,
        out: &mut K::Image<Short>,
    ) {
        kernels.mix(&self.levels, &correction.table(&self.codings, coding), &weights.stack, rows, out);
    }
}
