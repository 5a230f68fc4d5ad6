//! The public facade over the methods.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rayon::prelude::*;

use super::context::{Blend, Context, Demand, Probes};
use super::findings::Findings;
use super::kind::Strategy;
use super::layers::{Layers, SavedLayer};
use super::method::{ChosenMethod, Needs, SharedPlan};
use super::progress::Progress;
use super::reuse::Reuse;
use super::source::{SavedAnalysis, Source};
use super::tile_variants::TileVariants;
use super::weights::Weights;
use super::{idle, memory_estimate, preparation, repair};
use crate::backend::{Backend, Gpu, Traffic};
use crate::features::{Size, estimation};
use crate::job::Settings;
use crate::memo::lock;
use crate::texture::{Format, MIN_SIDE, Map, Material, Texture, check_sides};
use crate::{Cancel, Error, Result};

/// Blends a fixed set of sources at any weights, reusing what does not depend on them.
///
/// Clones share that work. The CPU back end runs on rayon's current thread pool.
#[derive(Clone)]
pub struct Synthesizer {
    context: Context,
    method: ChosenMethod,
}

impl Settings {
    /// Refuses settings that no sources could satisfy, in the memory that there is. A synthesizer does
    /// this too; call it first to fail before reading large files.
    pub fn check(&self) -> Result<()> {
        self.check_ranges()?;
        let needs = Needs::of(self)?;
        let Some(size) = self.job.size.map(Size::from) else { return Ok(()) };
        memory_estimate::check(size, 1, (needs.working_bytes)(self, size, 1))
    }
}

impl Synthesizer {
    /// Takes [`Texture`]s or [`Material`]s, and opens the back end.
    pub fn new(sources: impl IntoIterator<Item = impl Into<Material>>, settings: Settings) -> Result<Self> {
        Self::reusing(sources.into_iter().map(Into::into).collect(), settings, &Reuse::new())
    }

    /// Takes over the device and the analyses of an earlier synthesizer, as far as they serve.
    pub(crate) fn reusing(materials: Vec<Material>, mut settings: Settings, reuse: &Reuse) -> Result<Self> {
        settings.check()?;
        let needs = Needs::of(&settings)?;
        let unnamed = settings.names.len()..materials.len();
        settings.names.extend(unnamed.map(|index| format!("source {index}")));
        let sources = preparation::sources(materials, &settings, needs.analysis)?;
        if let (Some((width, height)), None) =
            (settings.layout.as_ref().map(Texture::sides), settings.job.size)
        {
            check_sides("a layout", width.into(), height.into(), MIN_SIDE).map_err(Error::Setting)?;
        }
        let largest = sources.iter().map(|source| source.size().area()).fold(0, usize::max);
        let given = settings.job.size.or(settings.layout.as_ref().map(Texture::sides));
        let pixels = given.map_or(largest, |sides| Size::from(sides).area()) * sources.len();
        let context = Context {
            is_advised: Arc::default(),
            uses: Arc::default(),
            strategies: sources.iter().map(|_| Mutex::default()).collect(),
            sources: reuse.sources(sources).into(),
            engine: reuse.engine(settings.job.backend, pixels, &settings.on_note)?,
            settings: Arc::new(settings),
            cancel: Cancel::new(),
            working_bytes: needs.working_bytes,
            demand: Demand::Unknown,
            probes: Probes::default(),
        };
        Ok(Self { method: ChosenMethod::new(&context)?, context })
    }

    /// A clone whose jobs stop when `cancel` is set.
    #[must_use]
    pub fn cancellable(&self, cancel: Cancel) -> Self {
        Self { context: Context { cancel, ..self.context.clone() }, method: self.method.clone() }
    }

    /// Makes a texture that tiles. For materials, this is the colour map.
    pub fn blend(&self, weights: &Weights) -> Result<Texture> {
        self.track(|progress| self.method.main_map(&self.context, weights, progress))
    }

    /// Makes every map of the sources' materials, in one layout.
    pub fn blend_material(&self, weights: &Weights) -> Result<Material> {
        Ok(self.run(weights)?.material)
    }

    /// Like [`blend_material`](Self::blend_material), with what is known of the result.
    pub fn run(&self, weights: &Weights) -> Result<Blend> {
        self.track(|progress| self.run_within(weights, self.context.size(weights), None, progress))
    }

    /// Makes one aligned layer per source, which can be mixed again and again.
    pub fn layers(&self, weights: &Weights) -> Result<Layers> {
        self.track(|progress| {
            self.method.layers(&self.context, weights, self.context.size(weights), progress)
        })
    }

    /// The kept source, or else the first, changed only along its borders so that it tiles.
    ///
    /// A periodic pattern is cropped or extended to a whole number of periods, from the top left
    /// corner, unless a size is set. A source that tiles already comes back as it is.
    pub fn tile(&self) -> Result<Material> {
        self.method.layer_synthesis("making a source tile")?;
        self.context.record(self.repaired_source(), Strategy::Completed);
        self.track(|progress| repair::tile(&self.context, self.repaired_source(), progress))
    }

    /// The kept source, or else the first, with a hole filled. All else stays exactly as it is, and
    /// nothing under the hole is used.
    ///
    /// White marks the hole in a mask of the source's proportions. Without a mask, the pixels that are not
    /// opaque are the hole. It is filled from its surroundings, or from the other sources if there are any.
    pub fn fill(&self, hole: Option<&Texture>) -> Result<Material> {
        let synthesis = self.method.layer_synthesis("filling a hole")?;
        self.context.record(self.repaired_source(), Strategy::Completed);
        let index = self.repaired_source();
        let fill = |context: &Context| {
            self.track(|progress| repair::fill(context, synthesis, index, hole, progress))
        };
        match self.source(index).before_estimates() {
            // The estimates have seen what lay in the hole, and so are made again.
            Some(plain) => Ok(estimation::of_colour(&fill(&self.context.with_source(index, plain))?)),
            None => fill(&self.context),
        }
    }

    /// The size of a blend at these weights: as set, or else that of the kept source, of the layout,
    /// or of the smallest source in it.
    pub fn size(&self, weights: &Weights) -> (u32, u32) {
        self.context.size(weights).sides()
    }

    /// The sources as they are blended: each with the same maps as the others.
    pub fn materials(&self) -> impl ExactSizeIterator<Item = &Material> {
        self.context.sources.iter().map(|source| &source.material)
    }

    /// What was found in each source.
    pub fn findings(&self) -> Vec<Findings> {
        self.context.sources.par_iter().map(|source| Findings::of(source)).collect()
    }

    /// Where the kernels run now: [`Backend::Gpu`] or [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        self.context.engine.backend()
    }

    /// What has been asked of the GPU so far, if there is one.
    pub fn traffic(&self) -> Option<Traffic> {
        self.context.engine.gpu().map(Gpu::traffic)
    }

    /// The GPU's name, graphics API and driver.
    #[cfg(feature = "cli")]
    pub(crate) fn adapter(&self) -> Option<&str> {
        self.context.engine.gpu().map(|gpu| &*gpu.adapter)
    }

    /// Has the GPU, if there is one, time its kernels from now on. That slows it a little.
    pub fn time_kernels(&self) {
        self.context.engine.gpu().inspect(|gpu| gpu.time_kernels());
    }

    /// By its name, each kernel's time on the GPU since [`time_kernels`](Self::time_kernels). None unless there is a
    /// GPU that has timestamps.
    pub fn kernel_times(&self) -> Option<BTreeMap<&'static str, Duration>> {
        self.context.engine.gpu()?.kernel_times()
    }

    /// Gives a note for each setting that its jobs so far had no use for.
    #[doc(hidden)]
    pub fn note_idle_settings(&self) {
        idle::notes(&self.context).iter().for_each(|note| (self.settings().on_note)(note));
    }

    fn repaired_source(&self) -> usize {
        self.settings().job.keep.unwrap_or(0)
    }
}

/// For grids, morphs, tile sets and the studio, which make many blends within one job.
impl Synthesizer {
    pub(crate) fn settings(&self) -> &Settings {
        &self.context.settings
    }

    /// Whether a grid may show this source itself where it is pure.
    pub(crate) fn shows_as_it_is(&self, source: usize) -> bool {
        !self.settings().has_anchor()
            && self.context.sources[source].avoid.is_none()
            && self.settings().job.adjustments().all(|(adjusted, _)| adjusted != source)
    }

    /// A material with the maps that every source and every result has.
    pub(crate) fn template(&self) -> &Material {
        self.context.template()
    }

    /// A format that can hold this map of any source.
    pub(crate) fn common_format(&self, map: Map) -> Format {
        self.context.common_format(map)
    }

    pub(crate) fn check_memory(&self, size: Size, sources: &[usize], kept_results: usize) -> Result<()> {
        self.context.check_memory(size, sources, kept_results)
    }

    /// Runs a whole job, which reports its progress through the settings.
    pub(crate) fn track<T>(&self, job: impl FnOnce(Progress<'_>) -> Result<T>) -> Result<T> {
        Progress::track(&self.context, job)
    }

    /// Does once what many blends at a time would otherwise each begin.
    pub(crate) fn prepare(&self, size: Size, progress: Progress<'_>) -> Result<()> {
        self.method.prepare(&self.context, size, progress)
    }

    pub(crate) fn morph_layers(&self, size: Size, progress: Progress<'_>) -> Result<Layers> {
        self.method.morph_layers(&self.context, size, progress)
    }

    /// The layers of all sources as a project saved them, which were made for these weights. They come with a
    /// synthesizer whose sources have the saved analyses. None if they do not fit the sources.
    pub(crate) fn restored(&self, saved: &[SavedLayer], weights: &Weights) -> Result<Option<(Self, Layers)>> {
        let own = self.with_analyses(saved.iter().map(|saved| &saved.analysis))?;
        let layers =
            own.track(|progress| own.method.restored_layers(&own.context, saved, weights, progress))?;
        Ok(layers.map(|layers| (own, layers)))
    }

    /// The `saved` layers, and new ones that follow them where there are none. None if they do not fit the sources.
    pub(crate) fn joined(&self, saved: &[Option<SavedLayer>]) -> Result<Option<Vec<SavedLayer>>> {
        self.track(|progress| self.method.joined_layers(&self.context, saved, progress))
    }

    /// One in whose sources these analyses stand.
    pub(crate) fn with_analyses<'a>(
        &self,
        analyses: impl IntoIterator<Item = &'a SavedAnalysis>,
    ) -> Result<Self> {
        let sources = self.context.sources.iter().zip(analyses);
        let sources = sources.map(|(source, saved)| Arc::new(source.with_saved_analysis(saved))).collect();
        let context = Context { sources, ..self.context.clone() };
        Ok(Self { method: ChosenMethod::new(&context)?, context })
    }

    pub(crate) fn source(&self, index: usize) -> &Arc<Source> {
        &self.context.sources[index]
    }

    /// The source of this index, repeated or extended to the output's size.
    pub(crate) fn extended(&self, index: usize) -> Result<Material> {
        let size = self.context.size(&Weights::equal());
        let source =
            self.track(|progress| repair::kept_source_at_size(&self.context, index, size, progress))?;
        Ok(source.material.clone())
    }

    /// Those that have made the layers of this source so far.
    pub(crate) fn strategies(&self, source: usize) -> Vec<Strategy> {
        lock(&self.context.strategies[source]).iter().copied().collect()
    }

    pub(crate) fn with_demand(&self, demand: Demand) -> Self {
        Self { context: Context { demand, ..self.context.clone() }, method: self.method.clone() }
    }

    pub(crate) fn with_probes(&self, probes: Probes) -> Self {
        Self { context: Context { probes, ..self.context.clone() }, method: self.method.clone() }
    }

    /// The layers of all sources at the size of a tile, with so many insides.
    pub(crate) fn tile_variants(&self, count: usize, progress: Progress<'_>) -> Result<TileVariants> {
        let size = self.context.size(&Weights::equal());
        let layers =
            self.method.layers(&self.context, &Weights::equal(), size, progress.part(1.0 / count as f64))?;
        TileVariants::new(&self.context, layers, count, progress.part(1.0 / count as f64))
    }

    /// Also returns the share of `progress` that is left for the blends.
    pub(crate) fn share_plan<'p>(
        &self,
        size: Size,
        progress: Progress<'p>,
    ) -> Result<(SharedPlan, Progress<'p>)> {
        self.method.share_plan(&self.context, size, progress)
    }

    pub(crate) fn run_within(
        &self,
        weights: &Weights,
        size: Size,
        shared: Option<&SharedPlan>,
        progress: Progress<'_>,
    ) -> Result<Blend> {
        self.method.blend(&self.context, weights, size, shared, progress)
    }
}

impl fmt::Debug for Synthesizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Synthesizer")
            .field("sources", &self.settings().names)
            .field("settings", self.settings())
            .finish()
    }
}
