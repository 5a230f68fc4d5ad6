//! What the layers method keeps between blends, since no weight changes it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::effort;
use super::layer::Layer;
use super::stone_layout::StoneLayout;
use crate::Result;
use crate::features::Size;
use crate::features::resample::Matrix;
use crate::features::structure::{Framing, Periods};
use crate::features::views::View;
use crate::memo::Memo;
use crate::synthesis::context::Context;
use crate::synthesis::fitting::{FittedSource, Fitting};
use crate::synthesis::scales::{CACHED_FEATURES, FeatureRequest, Features};
use crate::synthesis::settings::Vary;
use crate::synthesis::source::Source;
use crate::synthesis::{margins, variants};

/// Stands for the layout among the indices of sources.
pub const LAYOUT: usize = usize::MAX;

/// A kept source or a layout at the output's size. It stays as it is, and decides the arrangement.
pub struct Anchor {
    /// The kept source's index, or [`LAYOUT`].
    pub index: usize,
    pub source: Arc<Source>,
}

/// One source, for one size of output.
#[derive(Clone, Copy, PartialEq)]
pub struct SourceKey {
    pub index: usize,
    pub size: Size,
}

/// One source in one frame, for one size of output.
#[derive(PartialEq)]
pub struct LeaderKey {
    pub index: usize,
    pub size: Size,
    /// None if no other source follows it.
    pub framing: Option<Framing>,
}

#[derive(PartialEq)]
pub struct WallKey {
    pub sources: Vec<usize>,
    pub size: Size,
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
    fitted: Memo<SourceKey, FittedSource>,
    pub leaders: Memo<LeaderKey, Leader>,
    /// The layers that cover each other: those that are made alone, and by source those of a wall.
    pub independent: Memo<SourceKey, Arc<Layer>>,
    pub walls: Memo<WallKey, BTreeMap<usize, Arc<Layer>>>,
}

impl LayerCache {
    pub fn new(sources: usize) -> Self {
        Self {
            features: Memo::new(CACHED_FEATURES),
            fitted: Memo::new(sources),
            leaders: Memo::new(sources),
            independent: Memo::new(sources),
            walls: Memo::new(2),
        }
    }

    /// A source at its own scale, as it serves this size.
    pub fn fitted(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        index: usize,
        size: Size,
    ) -> FittedSource {
        match anchor {
            Some(anchor) if anchor.index == index => {
                FittedSource { source: anchor.source.clone(), periods: None }
            }
            _ => (*self.fitted.get_or(SourceKey { index, size }, || fit_and_vary(context, index, size)))
                .clone(),
        }
    }

    /// `layout` is the place of a layout among the sources.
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
            let atoms = effort::atoms(context.settings.quality);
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

fn fit_and_vary(context: &Context, index: usize, size: Size) -> FittedSource {
    if let Some(axis) = context.sources[index].banded_axis {
        if context.settings.vary != Vary::None {
            context.note(index, "its rows stay in place, so its pieces lie as they do");
        }
        return FittedSource {
            source: margins::banded_frame(&context.sources[index], axis, size),
            periods: None,
        };
    }
    let (fitted, vary) = (fit_with_note(context, index, size), context.settings.vary);
    if !fitted.source.structure().is_built() {
        return FittedSource { source: variants::of(&fitted.source, vary, size), ..fitted };
    }
    if vary != Vary::None && fitted.source.whole_stones().is_none() {
        context
            .note(index, "mirroring or turning its pieces would break its pattern, so they lie as they do");
    }
    fitted
}

/// Fits a source's periods to the size, and tells the user what that took.
pub fn fit_with_note(context: &Context, index: usize, size: Size) -> FittedSource {
    let source = &context.sources[index];
    let fitting = Fitting::new(source, Matrix::identity(), size);
    if let Some(note) = fitting.note(source, size) {
        context.note(index, &note);
    }
    fitting.applied_to(source)
}
