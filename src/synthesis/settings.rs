//! What the caller chooses.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::adjustment::Adjustment;
use crate::backend::{Backend, OnNote};
use crate::features::perspective::Corners;
use crate::texture::{MIN_SIDE, Texture, check_sides};
use crate::transport::Algorithm;
use crate::{Error, Result};

/// How an image is made from the barycenter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// One sharp layer per source, aligned by the plan and mixed band by band.
    #[default]
    Layers,
    /// The paper's method: each pixel is the mean of the 4×4 atoms that cover it. It looks painted.
    Patches,
}

/// What becomes of the layers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mix {
    /// Every pixel holds all sources: one material between them.
    #[default]
    Average,
    /// Every pixel shows one source, and each covers its weight of the area. A flat source fills the
    /// joints and hollows of the others first.
    Cover,
}

/// How pieces of a source may be laid besides the way that they lie in it. Their normals follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Vary {
    /// Only as they are.
    #[default]
    None,
    /// Mirrored either way.
    Flip,
    /// Mirrored, or turned by quarters.
    Rotate,
}

/// Which borders of a result meet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wrap {
    /// It tiles both ways.
    #[default]
    Both,
    /// Left and right. A backdrop or a trim keeps its top and its bottom.
    X,
    /// Top and bottom.
    Y,
    /// None.
    None,
}

impl Wrap {
    /// Whether the borders across this axis need not meet.
    pub(crate) fn leaves_free(self, axis: usize) -> bool {
        self == Self::None || self == [Self::Y, Self::X][axis]
    }
}

/// How much time to spend.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// For previews.
    Draft,
    /// Good for most uses.
    #[default]
    Normal,
    /// More atoms and a longer search.
    Best,
}

/// Settings of a [`Synthesizer`](crate::Synthesizer), as a builder.
#[derive(Clone)]
#[must_use]
pub struct Settings {
    pub(crate) size: Option<(u32, u32)>,
    pub(crate) method: Method,
    pub(crate) quality: Quality,
    pub(crate) backend: Backend,
    pub(crate) seed: u64,
    pub(crate) algorithm: Algorithm,
    pub(crate) sweeps: usize,
    pub(crate) mix: Mix,
    pub(crate) softness: f64,
    pub(crate) vary: Vary,
    pub(crate) wrap: Wrap,
    pub(crate) corners: Option<Corners>,
    pub(crate) adjustments: BTreeMap<usize, Adjustment>,
    pub(crate) kept: Option<usize>,
    pub(crate) layout: Option<Texture>,
    pub(crate) avoided: BTreeMap<usize, Texture>,
    pub(crate) evens_light: bool,
    pub(crate) names: Vec<String>,
    pub(crate) on_progress: Arc<dyn Fn(f64) + Send + Sync>,
    pub(crate) on_note: OnNote,
    pub(crate) shuffles_plan: bool,
    /// Layers of more pixels in all are mixed in strips.
    pub(crate) most_whole_pixels: usize,
    /// Whether nothing need be kept for a second blend.
    pub(crate) is_for_one_blend: bool,
    /// Whether colours must come out as they did for projects of format version 1.
    pub(crate) is_as_in_version_1: bool,
}

impl Settings {
    /// Layers at normal quality and seed 0, on the best back end, at the smallest source's size.
    pub fn new() -> Self {
        Self {
            size: None,
            method: Method::default(),
            quality: Quality::default(),
            backend: Backend::default(),
            seed: 0,
            algorithm: Algorithm::default(),
            sweeps: 0,
            mix: Mix::default(),
            softness: 0.15,
            vary: Vary::None,
            wrap: Wrap::Both,
            corners: None,
            adjustments: BTreeMap::new(),
            kept: None,
            layout: None,
            avoided: BTreeMap::new(),
            evens_light: false,
            names: Vec::new(),
            on_progress: Arc::new(|_| {}),
            on_note: Arc::new(|_| {}),
            shuffles_plan: false,
            most_whole_pixels: 12 << 20,
            is_for_one_blend: false,
            is_as_in_version_1: false,
        }
    }

    /// The output's size in pixels. The sources keep their scale.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: Some((width, height)), ..self }
    }

    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Trades time for quality.
    pub fn quality(self, quality: Quality) -> Self {
        Self { quality, ..self }
    }

    /// Chooses where the kernels run.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// On the CPU back end, one seed gives the same pixels at any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The algorithm that plans the transport at each scale.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Sweeps of [refinement](crate::transport::Planner::refine) for each plan.
    pub fn refine(self, sweeps: usize) -> Self {
        Self { sweeps, ..self }
    }

    /// Chooses between averaging the sources and letting them cover each other.
    pub fn mix(self, mix: Mix) -> Self {
        Self { mix, ..self }
    }

    /// How broad the edges of [`Mix::Cover`] are, from 0 (antialiased) to 1. The default is 0.15.
    pub fn softness(self, softness: f64) -> Self {
        Self { softness, ..self }
    }

    /// Lets pieces be mirrored or turned, so that a large output repeats less. It suits sources without
    /// a direction of their own, such as baked light.
    pub fn vary(self, vary: Vary) -> Self {
        Self { vary, ..self }
    }

    /// Which borders are to meet, for blends and for [`tile`](crate::Synthesizer::tile). Where only one pair does, a
    /// source that changes from one free border to the other is scaled to the result's breadth, and keeps its rows.
    pub fn wrap(self, wrap: Wrap) -> Self {
        Self { wrap, ..self }
    }

    /// Straightens this quadrilateral of the kept source, or else of the first, before all else. The corners are
    /// in pixels, clockwise from the top left. It gets the size that is set, or else its likely true proportions.
    pub fn corners(self, corners: [[f32; 2]; 4]) -> Self {
        Self { corners: Some(corners), ..self }
    }

    /// Changes how the source of this index looks in a blend. The layout stays as it is.
    pub fn adjust(mut self, source: usize, adjustment: Adjustment) -> Self {
        self.adjustments.insert(source, adjustment);
        self.adjustments.retain(|_, adjustment| *adjustment != Adjustment::new());
        self
    }

    /// Keeps the source of this index as it is, and aligns the others to it. Its size is the default.
    /// For another size it is repeated or extended.
    pub fn keep(self, source: usize) -> Self {
        Self { kept: Some(source), ..self }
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
        Self { evens_light, ..self }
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

    /// The seed for what one source does apart from the others.
    pub(crate) fn source_seed(&self, source: usize) -> u64 {
        self.seed ^ (source as u64) << 40
    }

    /// Whether a kept source or a layout decides the arrangement.
    pub(super) fn has_anchor(&self) -> bool {
        self.kept.is_some() || self.layout.is_some()
    }

    /// The part of [`check`](Self::check) that does not depend on the method.
    pub(super) fn check_ranges(&self) -> Result<()> {
        if self.kept.is_some() && self.layout.is_some() {
            return Err(Error::Setting(
                "a kept source and a layout would each decide the arrangement; give only one".into(),
            ));
        }
        self.adjustments.values().try_for_each(Adjustment::check)?;
        if !(0.0..=1.0).contains(&self.softness) {
            return Err(Error::Setting(format!(
                "a softness of {} is out of range; use 0 to 1",
                self.softness
            )));
        }
        let Some((width, height)) = self.size else { return Ok(()) };
        check_sides("an output", width.into(), height.into(), MIN_SIDE).map_err(Error::Setting)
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
            .field("size", &self.size)
            .field("method", &self.method)
            .field("quality", &self.quality)
            .field("backend", &self.backend)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
