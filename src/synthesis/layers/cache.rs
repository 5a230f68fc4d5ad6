//! What the layers method keeps between blends, since no weight changes it.

use std::sync::Arc;

use rayon::prelude::*;

use super::effort;
use super::layer::Layer;
use crate::Result;
use crate::features::Size;
use crate::features::views::View;
use crate::memo::Memo;
use crate::synthesis::context::Context;
use crate::synthesis::scales::{CACHED_FEATURES, FeatureRequest, Features};
use crate::synthesis::source::{FittedSource, Source};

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

#[derive(PartialEq)]
struct FeatureKey {
    sources: Vec<usize>,
    view: View,
    size: Size,
}

pub struct LayerCache {
    features: Memo<FeatureKey, Features>,
    fitted: Memo<SourceKey, FittedSource>,
    /// The layer of a built source that is the only one in its blend.
    pub lone_leaders: Memo<SourceKey, Arc<Layer>>,
    /// The layers that cover each other.
    pub independent: Memo<SourceKey, Arc<Layer>>,
}

impl LayerCache {
    pub fn new(sources: usize) -> Self {
        Self {
            features: Memo::new(CACHED_FEATURES),
            fitted: Memo::new(sources),
            lone_leaders: Memo::new(sources),
            independent: Memo::new(sources),
        }
    }

    /// These sources as they serve this size.
    pub fn fitted(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        sources: &[usize],
        size: Size,
    ) -> Vec<Arc<FittedSource>> {
        let fitted = |&index: &usize| match anchor {
            Some(anchor) if anchor.index == index => Arc::new(FittedSource::unchanged(&anchor.source)),
            _ => self.fitted.get_or(SourceKey { index, size }, || fit_with_note(context, index, size)),
        };
        sources.par_iter().map(fitted).collect()
    }

    /// The feature measures of these sources, as they serve this size.
    pub fn features(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        indices: &[usize],
        view: View,
        size: Size,
    ) -> Result<Arc<Features>> {
        self.features.get_or_try(FeatureKey { sources: indices.into(), view, size }, || {
            let fitted = self.fitted(context, anchor, indices, size);
            let sources: Vec<_> = fitted.iter().map(|fitted| &*fitted.source).collect();
            let layout = indices.iter().position(|&index| index == LAYOUT);
            let request = FeatureRequest { sources: &sources, layout, view, size, atoms: effort::atoms };
            Features::new(&request, &context.settings)
        })
    }

    /// Frees the sources' pyramids, so that the mix can have their memory.
    pub fn free_pyramids(&self, anchor: Option<&Anchor>) {
        self.features.clear();
        self.fitted.values().iter().for_each(|fitted| fitted.source.forget_pyramids());
        anchor.inspect(|anchor| anchor.source.forget_pyramids());
    }
}

/// Fits a source's periods to the size, and tells the user what that took.
pub fn fit_with_note(context: &Context, index: usize, size: Size) -> FittedSource {
    let fitted = FittedSource::new(&context.sources[index], size);
    if let Some(note) = fitted.note(size) {
        context.note(index, &note);
    }
    fitted
}
