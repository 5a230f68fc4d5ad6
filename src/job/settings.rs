//! The public builder: a job's description, with the images and the callbacks that go with it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::adjustment::Adjustment;
use super::choices::{Lie, Method, Mix, Pieces, Quality, Vary, Wrap};
use super::description::{Job, SourceOptions};
use super::rules::DrawingRules;
use crate::backend::{Backend, OnNote};
use crate::texture::Texture;
use crate::transport::Algorithm;
use crate::{Error, Result};

/// Settings of a [`Synthesizer`](crate::Synthesizer), as a builder.
#[derive(Clone)]
#[must_use]
pub struct Settings {
    pub(crate) job: Job,
    pub(crate) rules: DrawingRules,
    pub(crate) layout: Option<Texture>,
    pub(crate) avoided: BTreeMap<usize, Texture>,
    pub(crate) names: Vec<String>,
    /// What each source's own seed is made from, in place of its index, which changes when others come or go.
    pub(crate) serials: Vec<usize>,
    pub(crate) on_progress: Arc<dyn Fn(f64) + Send + Sync>,
    pub(crate) on_note: OnNote,
}

#[doc(hidden)]
impl From<Job> for Settings {
    fn from(job: Job) -> Self {
        Self {
            job,
            rules: DrawingRules::default(),
            layout: None,
            avoided: BTreeMap::new(),
            names: Vec::new(),
            serials: Vec::new(),
            on_progress: Arc::new(|_| {}),
            on_note: Arc::new(|_| {}),
        }
    }
}

impl Settings {
    /// Layers at normal quality and seed 0, on the best back end, at the smallest source's size.
    pub fn new() -> Self {
        Job::default().into()
    }

    /// The output's size in pixels. The sources keep their scale.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { job: Job { size: Some((width, height)), ..self.job }, ..self }
    }

    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { job: Job { method, ..self.job }, ..self }
    }

    /// Trades time for quality.
    pub fn quality(self, quality: Quality) -> Self {
        Self { job: Job { quality, ..self.job }, ..self }
    }

    /// Chooses where the kernels run.
    pub fn backend(self, backend: Backend) -> Self {
        Self { job: Job { backend, ..self.job }, ..self }
    }

    /// On the CPU back end, one seed gives the same pixels at any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { job: Job { seed, ..self.job }, ..self }
    }

    /// The algorithm that plans the transport at each scale.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { job: Job { algorithm, ..self.job }, ..self }
    }

    /// Sweeps of [refinement](crate::transport::Planner::refine) for each plan.
    pub fn refine(self, sweeps: usize) -> Self {
        Self { job: Job { refine: sweeps, ..self.job }, ..self }
    }

    /// Chooses between averaging the sources and letting them cover each other.
    pub fn mix(self, mix: Mix) -> Self {
        Self { job: Job { mix, ..self.job }, ..self }
    }

    /// How broad the edges of [`Mix::Cover`] are, from 0 (antialiased) to 1. The default is 0.15.
    pub fn softness(self, softness: f64) -> Self {
        Self { job: Job { softness, ..self.job }, ..self }
    }

    /// Whether loose sources, such as gravel and leaves, are laid as whole pieces.
    pub fn pieces(self, pieces: Pieces) -> Self {
        Self { job: Job { pieces, ..self.job }, ..self }
    }

    /// Turns the source of this index clockwise before all else. Without it, sources that have a grain are turned
    /// to one direction for an average; zero leaves a source as it is.
    pub fn rotate(mut self, source: usize, degrees: f32) -> Self {
        self.source_mut(source).rotate = Some(degrees);
        self
    }

    /// Lets pieces be mirrored or turned, so that a large output repeats less. It suits sources without
    /// a direction of their own, such as baked light.
    pub fn vary(self, vary: Vary) -> Self {
        Self { job: Job { vary, ..self.job }, ..self }
    }

    /// Which borders are to meet, for blends and for [`tile`](crate::Synthesizer::tile). Where only one pair does, a
    /// source that changes from one free border to the other is scaled to the result's breadth, and keeps its rows.
    pub fn wrap(self, wrap: Wrap) -> Self {
        Self { job: Job { wrap, ..self.job }, ..self }
    }

    /// Straightens this quadrilateral of the kept source, or else of the first, before all else. The corners are
    /// in pixels, clockwise from the top left. It gets the size that is set, or else its likely true proportions.
    pub fn corners(self, corners: [[f32; 2]; 4]) -> Self {
        Self { job: Job { corners: Some(corners), ..self.job }, ..self }
    }

    /// Changes how the source of this index looks in a blend. The layout stays as it is.
    pub fn adjust(mut self, source: usize, adjustment: Adjustment) -> Self {
        self.source_mut(source).adjustment = adjustment;
        self
    }

    /// Under cover, how the source of this index lies. It gives the next three settings their starting values.
    pub fn lie(mut self, source: usize, lie: Lie) -> Self {
        self.source_mut(source).lying.lie = Some(lie);
        self
    }

    /// Where a covering source goes first: from 1, the deepest hollows, through 0, regardless of the ground, to −1, the tops.
    pub fn hollows(mut self, source: usize, hollows: f32) -> Self {
        self.source_mut(source).lying.hollows = Some(hollows);
        self
    }

    /// The size of a covering source's patches, as a share of the output's shorter side. Zero means none.
    pub fn patch_size(mut self, source: usize, share: f32) -> Self {
        self.source_mut(source).lying.patch_size = Some(share);
        self
    }

    /// How far a covering source stands above the ground, in units of the height map, from 0 to 1.
    pub fn thickness(mut self, source: usize, thickness: f32) -> Self {
        self.source_mut(source).lying.thickness = Some(thickness);
        self
    }

    /// Keeps the source of this index as it is, and aligns the others to it. Its size is the default.
    /// For another size it is repeated or extended.
    pub fn keep(self, source: usize) -> Self {
        Self { job: Job { keep: Some(source), ..self.job }, ..self }
    }

    /// Arranges the sources as this image is, whose own pixels do not appear. Its size is the default.
    pub fn layout(self, image: Texture) -> Self {
        Self { layout: Some(image), ..self }
    }

    /// What is white in the mask never appears from the source of this index, nor counts in its
    /// measures. The mask has the source's proportions, at any resolution.
    pub fn avoid(mut self, source: usize, mask: Texture) -> Self {
        self.avoided.insert(source, mask);
        self
    }

    /// Whether to take slow changes of light, such as a vignette, out of the sources' colour first.
    pub fn even(self, evens_light: bool) -> Self {
        Self { job: Job { even: evens_light, ..self.job }, ..self }
    }

    /// Whether plain images get an estimated height, normals, roughness and occlusion even where no other source has
    /// those. A material that has only a height or only normals then gets the other too.
    pub fn estimate(self, estimates_maps: bool) -> Self {
        Self { job: Job { estimate: estimates_maps, ..self.job }, ..self }
    }

    /// What to call the sources in notes and errors, in their order.
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Called, from any thread, with the finished share of the running job, from 0 to 1.
    pub fn on_progress(self, callback: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { on_progress: Arc::new(callback), ..self }
    }

    /// Called with what a user should know: a missing map, or a change of back end.
    pub fn on_note(self, callback: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { on_note: Arc::new(callback), ..self }
    }

    /// An index beyond all reason is refused with the others that have no source, and must not fill the memory first.
    fn source_mut(&mut self, index: usize) -> &mut SourceOptions {
        let (index, sources) = (index.min(u16::MAX.into()), &mut self.job.sources);
        sources.resize(sources.len().max(index + 1), SourceOptions::default());
        &mut sources[index]
    }

    /// The seed for what one source does apart from the others.
    pub(crate) fn source_seed(&self, source: usize) -> u64 {
        self.job.seed ^ (*self.serials.get(source).unwrap_or(&source) as u64) << 40
    }

    /// Whether a kept source or a layout decides the arrangement.
    pub(crate) fn has_anchor(&self) -> bool {
        self.job.keep.is_some() || self.layout.is_some()
    }

    /// The part of [`check`](Self::check) that does not depend on the method.
    pub(crate) fn check_ranges(&self) -> Result<()> {
        if self.job.keep.is_some() && self.layout.is_some() {
            return Err(Error::Setting(
                "a kept source and a layout would each decide the arrangement; give only one".into(),
            ));
        }
        self.job.check()
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("size", &self.job.size)
            .field("method", &self.job.method)
            .field("quality", &self.job.quality)
            .field("backend", &self.job.backend)
            .field("seed", &self.job.seed)
            .finish_non_exhaustive()
    }
}
