//! The default method: for each source, a field of positions in it that follows its side of the plan.

mod casting;
mod field;
mod layer;
mod pins;
mod schedule;
mod stones;
mod tether;

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

pub(super) use self::casting::meet;
pub(super) use self::layer::Layer;
pub(super) use self::pins::Pins;
pub(super) use self::tether::Pattern;
use super::mix::{self, Bands, Places};
use super::progress::Progress;
use super::weights::ResolvedWeights;
use super::{Blend, Synthesizer, Weights};
use crate::backend::kernels::Kernels;
use crate::backend::{Cpu, Gpu};
use crate::features::{Raster, Size, colour};
use crate::memo::Memo;
use crate::texture::{Map, Material, Texture};
use crate::{Error, Result};

/// Up to this many pixels in all layers, every map of a material keeps its bands between mixes.
const MOST_KEPT_PIXELS: usize = 1 << 22;
/// The share of a job's time, roughly, that the first mix takes.
const MIXING: f64 = 0.1;

/// One layout in each source's material, from [`Synthesizer::layers`].
///
/// Mixing needs no new synthesis, and takes milliseconds. It is best near the weights that the
/// layers were made for.
pub struct Layers {
    synthesizer: Synthesizer,
    size: Size,
    /// The sources that have a layer.
    active: Vec<usize>,
    layers: Vec<Arc<Layer>>,
    places: Places,
    alignment: f64,
    on_gpu: Memo<Map, Bands<Gpu>>,
    on_cpu: Memo<Map, Bands<Cpu>>,
}

impl Layers {
    /// Aligned to the anchor of this index, if there is one.
    pub(super) fn synthesize(
        synthesizer: &Synthesizer,
        anchor: Option<usize>,
        weights: &Weights,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let shares = synthesizer.resolve(weights, size)?;
        let layers = casting::synthesize(synthesizer, anchor, &shares, size, progress.part(1.0 - MIXING))?;
        let layers = Self::new(synthesizer.clone(), size, shares, layers)?;
        progress.advance(MIXING).map(|()| layers)
    }

    fn new(
        synthesizer: Synthesizer,
        size: Size,
        shares: ResolvedWeights,
        layers: Vec<Arc<Layer>>,
    ) -> Result<Self> {
        let (main, maps) = (synthesizer.main_map(), synthesizer.template().maps().count());
        // Beside an anchor, a layer is guided even where it is pure.
        let places = if synthesizer.anchor().is_some() {
            Places::Everywhere
        } else {
            mix::transitions(&shares.planes)
        };
        let active = shares.active;
        let kept = if size.area() * active.len() <= MOST_KEPT_PIXELS { maps } else { 1 };
        let mut layers = Self {
            synthesizer,
            size,
            active,
            layers,
            places,
            alignment: 0.0,
            on_gpu: Memo::new(kept),
            on_cpu: Memo::new(kept),
        };
        layers.alignment = layers.synthesizer.engine().run(
            |gpu| Ok(layers.bands(gpu, &layers.on_gpu, main)?.alignment),
            |cpu| Ok(layers.bands(cpu, &layers.on_cpu, main)?.alignment),
        )?;
        Ok(layers)
    }

    /// The correlation of two layers' brightness, averaged over all pairs; 1 for a lone layer.
    /// Near 0 a mix is a double exposure, and from about 0.6 it reads as one material.
    pub fn alignment(&self) -> f64 {
        self.alignment
    }

    /// The indices of the sources that have a layer: those that had any weight.
    pub fn sources(&self) -> &[usize] {
        &self.active
    }

    /// Mixes the layers. Weights are given for all of the synthesizer's sources.
    pub fn mix(&self, weights: &Weights) -> Result<Texture> {
        let (planes, map) = (self.planes(weights)?, self.synthesizer.main_map());
        self.untouched(&planes)
            .map_or_else(|| self.mix_map(map, &planes), |material| Ok(material.main().clone()))
    }

    /// Mixes every map of the sources' materials.
    pub fn mix_material(&self, weights: &Weights) -> Result<Material> {
        let planes = self.planes(weights)?;
        let mixed = || {
            self.synthesizer
                .template()
                .try_map(|map, _| self.mix_map(map, &planes))
                .map(Material::with_unit_normals)
        };
        self.untouched(&planes).map_or_else(mixed, Ok)
    }

    /// Like [`mix_material`](Self::mix_material), with what is known of the result.
    pub fn run(&self, weights: &Weights) -> Result<Blend> {
        Ok(Blend { material: self.mix_material(weights)?, alignment: Some(self.alignment) })
    }

    /// One source's layer alone.
    pub fn layer(&self, source: usize) -> Result<Material> {
        let count = self.synthesizer.sources().len();
        self.mix_material(&Weights::new((0..count).map(|index| f64::from(index == source)))?)
    }

    /// One plane of weights for each layer.
    fn planes(&self, weights: &Weights) -> Result<Vec<Arc<Raster<f32>>>> {
        let shares = weights.resolve(self.synthesizer.sources().len(), self.size)?;
        if let Some(&absent) = shares.active.iter().find(|source| !self.active.contains(source)) {
            let name = self.synthesizer.name(absent);
            return Err(Error::Setting(format!(
                "{name} has no layer, as its weight was zero; make layers that include it"
            )));
        }
        let plane = |source: &usize| match shares.active.iter().position(|active| active == source) {
            Some(rank) => shares.planes[rank].clone(),
            None => Arc::new(Raster::zeroed(shares.planes[0].size)),
        };
        Ok(self.active.iter().map(plane).collect())
    }

    /// A kept source, if it has all of the weight.
    fn untouched(&self, planes: &[Arc<Raster<f32>>]) -> Option<Material> {
        let is_all = |(layer, plane): &(&Arc<Layer>, &Arc<Raster<f32>>)| {
            layer.is_in_place() && plane.data.iter().all(|&weight| weight == 1.0)
        };
        let (layer, _) = self.layers.iter().zip(planes).find(is_all)?;
        Some(
            layer
                .source
                .material
                .map(|map, texture| texture.converted(self.synthesizer.format(map, &self.active))),
        )
    }

    fn mix_map(&self, map: Map, planes: &[Arc<Raster<f32>>]) -> Result<Texture> {
        let values = self.synthesizer.engine().run(
            |gpu| self.bands(gpu, &self.on_gpu, map)?.mix(gpu, planes),
            |cpu| self.bands(cpu, &self.on_cpu, map)?.mix(cpu, planes),
        )?;
        Ok(colour::to_texture(&values, self.synthesizer.format(map, &self.active)))
    }

    fn bands<K: Kernels>(&self, kernels: &K, kept: &Memo<Map, Bands<K>>, map: Map) -> Result<Arc<Bands<K>>> {
        kept.get_or_try(map, || {
            let statistics: Vec<_> = self.layers.par_iter().map(|layer| layer.statistics(map)).collect();
            let mut layers = Vec::new();
            for layer in &self.layers {
                layers.push(layer.draw_map(kernels, map, self.size));
                kernels.pace()?;
            }
            Bands::new(kernels, layers, self.size, &statistics, &self.places)
        })
    }
}

impl fmt::Debug for Layers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layers")
            .field("sources", &self.active)
            .field("alignment", &self.alignment)
            .finish_non_exhaustive()
    }
}
