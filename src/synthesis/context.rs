//! What every method works with: the sources, the settings, the device and the flag that cancels.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::idle::Use;
use super::kind::Strategy;
use super::memory_estimate::{self, WorkingBytes};
use super::mix;
use super::source::Source;
use super::weights::{ResolvedWeights, Weights};
use crate::backend::Engine;
use crate::features::Size;
use crate::job::{Job, Quality, Settings};
use crate::memo::lock;
use crate::texture::{Format, Map, Material, Texture};
use crate::{Cancel, Error, Result};

/// The most sources that can have a weight in one blend.
pub const MAX_SOURCES: usize = 64;
/// The most pixels of all layers together: two at the largest size, or eight at 8K.
const MOST_LAYER_PIXELS: usize = 1 << 29;

/// A finished blend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blend {
    /// Every map of the sources, in one layout.
    pub material: Material,
    /// The [alignment](crate::Layers::alignment) of its layers, if it was made of any.
    pub alignment: Option<f64>,
    /// The [scale](crate::Layers::scales) at which each source appears.
    pub scales: Vec<[f64; 2]>,
}

/// The blends that a synthesizer is to make.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Demand {
    Unknown,
    /// Nothing need be kept for a second.
    OneBlend,
    /// Each cell has scales of its own, which are too many for notes.
    Grid,
}

/// What tests and benchmarks change, to measure what a part contributes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Probes {
    pub shuffles_tuples: bool,
    /// Whether even small layers are mixed in strips, if they are tall.
    pub forces_strips: bool,
}

/// Clones share everything but the flag that cancels.
#[derive(Clone)]
pub struct Context {
    pub sources: Arc<[Arc<Source>]>,
    pub settings: Arc<Settings>,
    pub engine: Arc<Engine>,
    pub cancel: Cancel,
    /// The memory that the chosen method works in.
    pub working_bytes: WorkingBytes,
    pub demand: Demand,
    pub probes: Probes,
    /// By source, those that have made its layers so far.
    pub strategies: Arc<[Mutex<BTreeSet<Strategy>>]>,
    /// What its methods have done so far that some settings are for.
    pub uses: Arc<Mutex<BTreeSet<Use>>>,
    /// Whether the notes on the mix have been given, which a grid would repeat for every cell.
    pub is_advised: Arc<AtomicBool>,
}

impl Context {
    pub fn name(&self, source: usize) -> &str {
        &self.settings.names[source]
    }

    /// Tells the user something about one source.
    pub fn note(&self, source: usize, note: &str) {
        (self.settings.on_note)(&format!("{}: {note}", self.name(source)));
    }

    pub fn record(&self, source: usize, strategy: Strategy) {
        lock(&self.strategies[source]).insert(strategy);
    }

    /// The job's quality, for a search that is about to run.
    pub fn search_quality(&self) -> Quality {
        lock(&self.uses).insert(Use::Search);
        self.settings.job.quality
    }

    pub fn record_plan(&self, measures: usize) {
        lock(&self.uses).extend((measures > 2).then_some(Use::PlanOfThree));
    }

    /// With another source in the place of this one.
    pub fn with_source(&self, index: usize, source: impl Into<Arc<Source>>) -> Self {
        let mut sources = self.sources.to_vec();
        sources[index] = source.into();
        Self { sources: sources.into(), ..self.clone() }
    }

    pub fn is_in_strips(&self, size: Size, layers: usize) -> bool {
        mix::held_size(size, if self.probes.forces_strips { usize::MAX } else { layers }) != size
    }

    /// A material with the maps that every source and every result has.
    pub fn template(&self) -> &Material {
        &self.sources[0].material
    }

    pub fn main_map(&self) -> Map {
        self.template().main_map()
    }

    /// A format that can hold this map of any of these sources.
    pub fn format(&self, map: Map, sources: &[usize]) -> Format {
        Format::common(sources.iter().map(|&source| self.sources[source].map(map)))
    }

    /// A format that can hold this map of any source.
    pub fn common_format(&self, map: Map) -> Format {
        Format::common(self.sources.iter().map(|source| source.map(map)))
    }

    /// The size of a blend at these weights: as set, or else that of the kept source, of the layout,
    /// or of the smallest source in it.
    pub fn size(&self, weights: &Weights) -> Size {
        let Settings { job: Job { size, keep: kept, .. }, layout, .. } = &*self.settings;
        let smallest_source = || {
            let sizes = self.sources_in(weights).into_iter().map(|source| self.sources[source].size());
            sizes.min_by_key(|size| size.area()).unwrap_or(self.sources[0].size())
        };
        size.map(Size::from)
            .or(kept.map(|kept| self.sources[kept].size()))
            .or(layout.as_ref().map(Texture::sides).map(Size::from))
            .unwrap_or_else(smallest_source)
    }

    /// The weights at this size. Refuses a blend that is too large.
    pub fn resolve(&self, weights: &Weights, size: Size) -> Result<ResolvedWeights> {
        let active = self.sources_in(weights);
        let most = MAX_SOURCES.min(MOST_LAYER_PIXELS / size.area());
        if active.len() > most {
            let Size { width, height } = size;
            let problem = format!("{} sources are too many for one blend of {width}×{height}", active.len());
            return Err(Error::Setting(format!(
                "{problem}; the limit is {most}, so use fewer, or a smaller size"
            )));
        }
        self.check_memory(size, &active, 0)?;
        weights.resolve(self.sources.len(), size)
    }

    /// Refuses a blend of these sources that does not fit beside `kept_results` others of its size.
    pub fn check_memory(&self, size: Size, sources: &[usize], kept_results: usize) -> Result<()> {
        let samples: usize = self.template().maps().map(|(map, _)| self.common_format(map).channels()).sum();
        let source_pixels: usize = sources.iter().map(|&source| self.sources[source].size().area()).sum();
        let working = (self.working_bytes)(&self.settings, size, sources.len());
        let pyramids = memory_estimate::pyramid_bytes(source_pixels);
        memory_estimate::check(size, samples * (1 + kept_results), working + pyramids)
    }

    fn sources_in(&self, weights: &Weights) -> Vec<usize> {
        (0..self.sources.len()).filter(|&source| !weights.drops(source)).collect()
    }
}
