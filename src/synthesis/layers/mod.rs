//! The default method: one sharp layer per source, all in one layout.
//!
//! A layer is a nearest-neighbour field into its source (`nnf`). `coarse_to_fine` improves the fields
//! while the barycenter guides them, and `alignment` decides in which order the sources get theirs.
//! `remix` turns finished layers into maps, by way of `stack` and `covering`.

mod alignment;
mod cache;
mod coarse_to_fine;
mod constraint;
mod covering;
mod effort;
mod inpaint;
mod layer;
mod nnf;
mod painting;
mod pins;
mod remix;
mod saved;
mod stack;
mod stones;
mod usage;

use std::sync::Arc;

use self::alignment::Alignment;
use self::cache::LayerCache;
pub(super) use self::cache::{Anchor, LAYOUT, fit_with_note};
pub(super) use self::constraint::Pattern;
pub(super) use self::inpaint::inpaint;
pub(super) use self::layer::Layer;
pub(crate) use self::painting::Painting;
pub(super) use self::pins::Pins;
pub use self::remix::Layers;
pub(crate) use self::saved::SavedLayer;
use self::stack::LayerStack;
use super::context::Context;
use super::progress::Progress;
use super::settings::Mix;
use super::weights::ResolvedWeights;
use crate::Result;
use crate::features::Size;

/// The share of a job's time, roughly, that the first mix takes. It only paces the progress bar.
const MIXING_SHARE: f64 = 0.1;

/// The method, with what it keeps between blends.
pub struct LayerSynthesis {
    cache: LayerCache,
}

impl LayerSynthesis {
    pub fn new(sources: usize) -> Self {
        Self { cache: LayerCache::new(sources) }
    }

    /// Fits every source to the size, which many blends at a time would otherwise each begin.
    pub fn prepare(&self, context: &Context, anchor: Option<&Anchor>, size: Size) {
        self.cache.fitted(context, anchor, &(0..context.sources.len()).collect::<Vec<_>>(), size);
    }

    /// Makes a layer for each source that has any weight.
    pub fn layers(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        weights: ResolvedWeights,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Layers> {
        let alignment = Alignment { context, cache: &self.cache, anchor, size };
        let layers = match context.settings.mix {
            Mix::Average => alignment.aligned_layers(&weights, progress.part(1.0 - MIXING_SHARE))?,
            Mix::Cover => alignment.independent_layers(&weights.active, progress.part(1.0 - MIXING_SHARE))?,
        };
        let layers = self.ready_to_mix(context, anchor, weights, size, layers)?;
        progress.advance(MIXING_SHARE).map(|()| layers)
    }

    /// The layers as a project saved them. None if they do not fit the sources.
    pub fn restored(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        weights: ResolvedWeights,
        size: Size,
        saved: &[SavedLayer],
    ) -> Result<Option<Layers>> {
        let fitted = self.cache.fitted(context, anchor, &weights.active, size);
        let layers = fitted
            .iter()
            .zip(saved)
            .map(|(fitted, saved)| saved.to_layer(&fitted.source, size).map(Arc::new));
        match layers.collect::<Option<Vec<_>>>() {
            Some(layers) if layers.len() == fitted.len() => {
                self.ready_to_mix(context, anchor, weights, size, layers).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn ready_to_mix(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        weights: ResolvedWeights,
        size: Size,
        layers: Vec<Arc<Layer>>,
    ) -> Result<Layers> {
        let stack = LayerStack::new(context.clone(), size, weights, layers);
        if stack.is_in_strips() || context.settings.is_for_one_blend {
            self.cache.free_pyramids(anchor);
        }
        Layers::new(stack)
    }
}
