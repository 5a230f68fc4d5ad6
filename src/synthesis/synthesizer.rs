use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use super::preparation::{self, common_format};
use super::progress::Progress;
use super::source::Source;
use super::stock::Stock;
use super::weights::ResolvedWeights;
use super::{Findings, Layers, Method, Settings, Weights, patches};
use crate::backend::{Backend, Engine, Traffic};
use crate::features::Size;
use crate::texture::{Format, MIN_SIDE, Map, Material, Texture, check_sides};
use crate::{Cancel, Error, Result};

/// The most sources that can have a weight in one blend.
pub const MAX_SOURCES: usize = 64;
/// Of all layers together: two at the largest size, or eight at 8K.
const MOST_LAYER_PIXELS: usize = 1 << 29;
/// The share of a grid's time, roughly, that shared layers take.
const SHARED_LAYERS: f64 = 0.8;

/// A finished blend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blend {
    /// Every map of the sources, in one layout.
    pub material: Material,
    /// The [alignment](Layers::alignment) of its layers, if it was made of any.
    pub alignment: Option<f64>,
}

/// What blends at many weights can have in common.
pub(crate) enum SharedPlan {
    Layers(Box<Layers>),
    /// The plan at equal weights, which the synthesizer keeps.
    Patches,
}

/// Blends a fixed set of sources at any weights, reusing what does not depend on them.
///
/// Clones share that work. The CPU back end runs on rayon's current thread pool.
#[derive(Clone)]
pub struct Synthesizer {
    shared: Arc<Shared>,
    pub(super) cancel: Cancel,
}

struct Shared {
    sources: Vec<Arc<Source>>,
    settings: Settings,
    engine: Engine,
    stock: Stock,
}

impl Synthesizer {
    /// Takes [`Texture`]s or [`Material`]s, and opens the back end.
    pub fn new(
        sources: impl IntoIterator<Item = impl Into<Material>>,
        mut settings: Settings,
    ) -> Result<Self> {
        settings.check()?;
        let materials: Vec<Material> = sources.into_iter().map(Into::into).collect();
        let unnamed = settings.names.len()..materials.len();
        settings.names.extend(unnamed.map(|index| format!("source {index}")));
        let sources = preparation::sources(materials, &settings)?;
        if let (Some((width, height)), None) = (settings.layout.as_ref().map(Texture::sides), settings.size) {
            check_sides("a layout", width.into(), height.into(), MIN_SIDE).map_err(Error::Setting)?;
        }
        let engine = Engine::open(settings.backend, settings.on_note.clone())?;
        let shared = Shared { stock: Stock::new(sources.len()), sources, settings, engine };
        Ok(Self { shared: Arc::new(shared), cancel: Cancel::new() })
    }

    /// A clone whose jobs stop when `cancel` is set.
    #[must_use]
    pub fn cancellable(&self, cancel: Cancel) -> Self {
        Self { shared: self.shared.clone(), cancel }
    }

    /// Makes a texture that tiles. For materials, this is the colour map.
    pub fn blend(&self, weights: &Weights) -> Result<Texture> {
        match self.settings().method {
            Method::Layers => self.layers(weights)?.mix(weights),
            Method::Patches => Ok(self.blend_material(weights)?.main().clone()),
        }
    }

    /// Makes every map of the sources' materials, in one layout.
    pub fn blend_material(&self, weights: &Weights) -> Result<Material> {
        Ok(self.run(weights)?.material)
    }

    /// Like [`blend_material`](Self::blend_material), with what is known of the result.
    pub fn run(&self, weights: &Weights) -> Result<Blend> {
        Progress::track(self, |progress| self.run_within(weights, self.size(weights).into(), None, progress))
    }

    /// Makes one aligned layer per source, which can be mixed again and again.
    pub fn layers(&self, weights: &Weights) -> Result<Layers> {
        Progress::track(self, |progress| self.layers_within(weights, self.size(weights).into(), progress))
    }

    /// The size of a blend at these weights: as set, or else that of the kept source, of the layout,
    /// or of the smallest source in it.
    pub fn size(&self, weights: &Weights) -> (u32, u32) {
        let sizes = self
            .sources()
            .iter()
            .enumerate()
            .filter(|(index, _)| !weights.drops(*index))
            .map(|(_, source)| source.size());
        let Settings { size, kept, layout, .. } = self.settings();
        let given = size.or(kept.map(|kept| self.sources()[kept].size().sides()));
        given.or(layout.as_ref().map(Texture::sides)).unwrap_or_else(|| {
            sizes.min_by_key(|size| size.area()).unwrap_or(self.sources()[0].size()).sides()
        })
    }

    /// The sources as they are blended: each with the same maps as the others.
    pub fn materials(&self) -> impl ExactSizeIterator<Item = &Material> {
        self.sources().iter().map(|source| &source.material)
    }

    /// What was found in each source.
    pub fn findings(&self) -> Vec<Findings> {
        self.sources().par_iter().map(|source| Findings::of(source)).collect()
    }

    /// Where the kernels run now: [`Backend::Gpu`] or [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        self.engine().backend()
    }

    /// What has been asked of the GPU so far, if there is one.
    pub fn traffic(&self) -> Option<Traffic> {
        self.engine().traffic()
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.shared.settings
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.shared.engine
    }

    pub(super) fn sources(&self) -> &[Arc<Source>] {
        &self.shared.sources
    }

    pub(super) fn name(&self, source: usize) -> &str {
        &self.settings().names[source]
    }

    pub(super) fn main_map(&self) -> Map {
        self.template().main_map()
    }

    /// Whether a grid may show this source itself where it is pure.
    pub(crate) fn shows_as_it_is(&self, source: usize) -> bool {
        self.anchor().is_none() && self.sources()[source].avoid.is_none()
    }

    /// A material with the maps that every source and every result has.
    pub(crate) fn template(&self) -> &Material {
        &self.sources()[0].material
    }

    /// A format that could hold this map of any of the sources.
    pub(crate) fn common_format(&self, map: Map) -> Format {
        common_format(self.materials(), map)
    }

    pub(super) fn format(&self, map: Map, active: &[usize]) -> Format {
        Format::common(active.iter().map(|&source| self.sources()[source].map(map)))
    }

    pub(crate) fn layers_within(
        &self,
        weights: &Weights,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Layers> {
        if self.settings().method == Method::Patches {
            return Err(needs_layers("saving or remixing layers"));
        }
        Layers::synthesize(self, self.anchor(), weights, size, progress)
    }

    /// Also returns the share of `progress` that is left for the blends.
    pub(crate) fn share_plan<'p>(
        &self,
        size: Size,
        progress: Progress<'p>,
    ) -> Result<(SharedPlan, Progress<'p>)> {
        if self.settings().method == Method::Patches {
            return Ok((SharedPlan::Patches, progress));
        }
        let layers = self.layers_within(&Weights::equal(), size, progress.part(SHARED_LAYERS))?;
        Ok((SharedPlan::Layers(layers.into()), progress.part(1.0 - SHARED_LAYERS)))
    }

    pub(crate) fn run_within(
        &self,
        weights: &Weights,
        size: Size,
        shared: Option<&SharedPlan>,
        progress: Progress<'_>,
    ) -> Result<Blend> {
        match (shared, self.settings().method) {
            (Some(SharedPlan::Layers(layers)), _) => progress.advance(1.0).and_then(|()| layers.run(weights)),
            (Some(SharedPlan::Patches), _) => {
                patches::synthesize(self, [&Weights::equal(), weights], size, progress)
            }
            (None, Method::Layers) => self.layers_within(weights, size, progress)?.run(weights),
            (None, Method::Patches) => patches::synthesize(self, [weights; 2], size, progress),
        }
    }

    pub(super) fn resolve(&self, weights: &Weights, size: Size) -> Result<ResolvedWeights> {
        let active: Vec<usize> = (0..self.sources().len()).filter(|&source| !weights.drops(source)).collect();
        let count = active.len();
        let most = MAX_SOURCES.min(MOST_LAYER_PIXELS / size.area());
        if count > most {
            let Size { width, height } = size;
            let problem = format!("{count} sources are too many for one blend of {width}×{height}");
            return Err(Error::Setting(format!(
                "{problem}; the limit is {most}, so use fewer, or a smaller size"
            )));
        }
        self.check_memory(size, &active, 0)?;
        weights.resolve(self.sources().len(), size)
    }

    pub(super) fn stock(&self) -> &Stock {
        &self.shared.stock
    }

    pub(super) fn note(&self, source: usize, note: &str) {
        (self.settings().on_note)(&format!("{}: {note}", self.name(source)));
    }
}

pub(super) fn needs_layers(what: &str) -> Error {
    Error::Setting(format!("{what} needs the layers method; the patches method cannot do it"))
}

impl fmt::Debug for Synthesizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Synthesizer")
            .field("sources", &self.settings().names)
            .field("settings", self.settings())
            .finish()
    }
}
