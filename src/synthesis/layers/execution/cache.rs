//! What the layers method keeps between blends, since no weight changes it.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::Result;
use crate::features::Size;
use crate::features::resample::Matrix;
use crate::features::structure::{Framing, Periods};
use crate::job::Vary;
use crate::memo::Memo;
use crate::synthesis::context::Context;
use crate::synthesis::fitting::{Canvas, FittedSource, Fitting};
use crate::synthesis::kind::{SourceKind, Strategy};
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::layers::placing::StoneLayout;
use crate::synthesis::layers::plan::{Participant, Traits};
use crate::synthesis::layers::search;
use crate::synthesis::scales::{CACHED_FEATURES, FeatureRequest, Features};
use crate::synthesis::source::Source;
use crate::synthesis::views::View;
use crate::synthesis::{margins, variants};

/// A kept source or a layout image at the output's size. It stays as it is, and decides the arrangement.
pub struct Anchor {
    pub participant: Participant,
    pub source: Arc<Source>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct SourceKey {
    pub participant: Participant,
    pub canvas: Canvas,
}

#[derive(PartialEq)]
pub struct LeaderKey {
    pub participant: Participant,
    pub canvas: Canvas,
    /// None if it keeps its own scale.
    pub framing: Option<Framing>,
}

#[derive(PartialEq)]
pub struct GroupKey {
    pub participants: Vec<Participant>,
    pub meeting: Option<Strategy>,
    pub canvas: Canvas,
}

/// Holds its sources, so that no others can take their addresses.
struct FeatureKey {
    sources: Vec<Arc<Source>>,
    view: View,
    size: Size,
}

impl PartialEq for FeatureKey {
    fn eq(&self, other: &Self) -> bool {
        self.sources.iter().map(Arc::as_ptr).eq(other.sources.iter().map(Arc::as_ptr))
            && self.view == other.view
            && self.size == other.size
    }
}

/// A built source's layer that others follow, and what they need to know of it.
pub struct Leader {
    pub layer: Arc<Layer>,
    /// None without whole stones.
    pub layout: Option<StoneLayout>,
    /// In the output.
    pub periods: Option<Periods>,
}

pub struct LayerCache {
    features: Memo<FeatureKey, Features>,
    pub traits: Memo<SourceKey, Traits>,
    pub fitted: Memo<SourceKey, FittedSource>,
    pub leaders: Memo<LeaderKey, Leader>,
    /// The groups that no weight changes, each with its layers by their sources' indices.
    pub reusable: Memo<GroupKey, BTreeMap<usize, Arc<Layer>>>,
}

impl LayerCache {
    pub fn new(sources: usize) -> Self {
        Self {
            features: Memo::new(CACHED_FEATURES),
            traits: Memo::new(sources + 1),
            fitted: Memo::new(sources),
            leaders: Memo::new(sources),
            reusable: Memo::new(2 * sources + 2),
        }
    }

    /// `layout` is the place of a layout image among the sources.
    pub fn features(
        &self,
        context: &Context,
        sources: Vec<Arc<Source>>,
        layout: Option<usize>,
        view: View,
        size: Size,
    ) -> Result<Arc<Features>> {
        self.features.get_or_try(FeatureKey { sources: sources.clone(), view, size }, || {
            let sources: Vec<_> = sources.iter().map(|source| &**source).collect();
            let atoms = search::atoms(context.settings.job.quality);
            context.record_plan(sources.len());
            Features::new(&FeatureRequest { sources: &sources, layout, view, size, atoms }, &context.settings)
        })
    }

    /// Frees the sources' pyramids, so that the mix can have their memory.
    pub fn free_pyramids(&self, anchor: Option<&Anchor>, layers: &[Arc<Layer>]) {
        self.features.clear();
        layers.iter().for_each(|layer| layer.source.forget_pyramids());
        anchor.inspect(|anchor| anchor.source.forget_pyramids());
    }
}

pub fn fit_and_vary(context: &Context, index: usize, canvas: Canvas) -> FittedSource {
    let (size, kind) = (canvas.size, context.sources[index].lone_kind());
    if let Some(axis) = context.sources[index].banded_axis {
        if context.settings.job.vary != Vary::None {
            context.note(index, "its rows stay in place, so its pieces lie as they do");
        }
        return FittedSource {
            source: margins::banded_frame(&context.sources[index], axis, size),
            periods: None,
        };
    }
    let (fitted, vary) = (fit_with_note(context, index, canvas), context.settings.job.vary);
    if !kind.is_built() {
        return FittedSource { source: variants::of(&fitted.source, vary, size), ..fitted };
    }
    if vary != Vary::None && kind != SourceKind::Stones {
        context
            .note(index, "mirroring or turning its pieces would break its pattern, so they lie as they do");
    }
    fitted
}

/// Fits a source's periods to the size, and tells the user what that took.
pub fn fit_with_note(context: &Context, index: usize, canvas: Canvas) -> FittedSource {
    let source = &context.sources[index];
    let fitting = Fitting::new(source, Matrix::identity(), canvas);
    if let Some(note) = fitting.note(source, canvas) {
        context.note(index, &note);
    }
    fitting.applied_to(source)
}
