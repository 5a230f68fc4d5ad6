//! The default method: for each source, a field of positions in it that follows its side of the plan.

mod casting;
mod covering;
mod field;
mod layer;
mod mixing;
mod painting;
mod pins;
mod saved;
mod schedule;
mod stones;
mod tether;

use std::fmt;
use std::sync::Arc;

pub(super) use self::casting::meet;
pub(super) use self::layer::Layer;
pub(crate) use self::painting::Painting;
pub(super) use self::pins::Pins;
pub(crate) use self::saved::SavedLayer;
pub(super) use self::tether::Pattern;
use super::mix::{self, Bands, Correction, Places, Surface, Terrain};
use super::progress::Progress;
use super::weights::ResolvedWeights;
use super::{Blend, Mix, Synthesizer, Weights};
use crate::backend::{Cpu, Gpu};
use crate::features::plane::Plane;
use crate::features::{Raster, Size};
use crate::memo::Memo;
use crate::texture::{Depth, Format, Map, Material, Texture};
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
    /// For small copies of other layers, whether those have joints. Their values are their own.
    reduction: Option<bool>,
    corrections: Memo<Vec<Map>, Correction>,
    on_gpu: Memo<Vec<Map>, Bands<Gpu>>,
    on_cpu: Memo<Vec<Map>, Bands<Cpu>>,
    /// The mix beneath a painting, by its weights.
    ground: Memo<Vec<f64>, Material>,
    /// Of each layer of a map that has alpha.
    opacities: Memo<Map, Vec<Arc<Plane>>>,
    terrain: Memo<(), Terrain>,
    surface: Memo<(), Surface>,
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
        let layers = match synthesizer.settings().mix {
            Mix::Average => {
                casting::aligned(synthesizer, anchor, &shares, size, progress.part(1.0 - MIXING))?
            }
            Mix::Cover => {
                casting::apart(synthesizer, anchor, &shares.active, size, progress.part(1.0 - MIXING))?
            }
        };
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
        // Beside an anchor a layer is guided even where it is pure, and under cover nowhere.
        let is_guided_by_weight =
            synthesizer.anchor().is_none() && synthesizer.settings().mix == Mix::Average;
        let places = if is_guided_by_weight { mix::transitions(&shares.planes) } else { Places::Everywhere };
        let active = shares.active;
        let kept = if size.area() * active.len() <= MOST_KEPT_PIXELS { maps } else { 1 };
        let mut layers = Self {
            synthesizer,
            size,
            active,
            layers,
            places,
            alignment: 0.0,
            reduction: None,
            ground: Memo::new(1),
            corrections: Memo::new(maps),
            on_gpu: Memo::new(kept),
            on_cpu: Memo::new(kept),
            opacities: Memo::new(1),
            terrain: Memo::new(1),
            surface: Memo::new(1),
        };
        if layers.is_in_strips() || layers.synthesizer.settings().is_for_one_blend {
            layers.synthesizer.make_room(size);
        }
        layers.alignment = layers.synthesizer.engine().run(
            |gpu| Ok(layers.correction(gpu, &layers.on_gpu, &[main])?.alignment),
            |cpu| Ok(layers.correction(cpu, &layers.on_cpu, &[main])?.alignment),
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
        match self.untouched(&planes) {
            Some(material) => Ok(material.main().clone()),
            None => self.mix_map(map, &self.shares(planes)?),
        }
    }

    /// Mixes every map of the sources' materials.
    pub fn mix_material(&self, weights: &Weights) -> Result<Material> {
        let planes = self.planes(weights)?;
        if let Some(material) = self.untouched(&planes) {
            return Ok(material);
        }
        match self.covers(&planes) {
            true => self.covered(&planes, &self.coverage_at(&planes)?),
            false => Ok(self.mix_maps(&planes)?.with_unit_normals()),
        }
    }

    /// Each source's share of every pixel, as 16-bit grey: splat maps for an engine. There is one for
    /// each of the synthesizer's sources.
    pub fn coverage(&self, weights: &Weights) -> Result<Vec<Texture>> {
        let shares = self.shares(self.planes(weights)?)?;
        let format = Format { is_colour: false, has_alpha: false, depth: Depth::Sixteen, is_data: true };
        let of = |source: usize| {
            let own = self.active.iter().position(|&active| active == source).map(|rank| &shares[rank].data);
            Texture::from_pixels(self.size.sides(), format, |at| {
                [own.map_or(0.0, |own| own[at.min(own.len() - 1)]); 4]
            })
        };
        Ok((0..self.synthesizer.sources().len()).map(of).collect())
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

    /// Whether these weights leave anything to cover.
    fn covers(&self, planes: &[Arc<Plane>]) -> bool {
        self.synthesizer.settings().mix == Mix::Cover && planes.iter().all(|plane| plane.data != [1.0])
    }

    /// How much of each layer each pixel shows at these weights.
    fn shares(&self, planes: Vec<Arc<Plane>>) -> Result<Vec<Arc<Plane>>> {
        Ok(if self.covers(&planes) { self.coverage_at(&planes)?.shares } else { planes })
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
