//! The default method: one sharp layer per source, all in one layout.
//!
//! A layer is a nearest-neighbour field into its source (`nnf`). `coarse_to_fine` improves the fields
//! while the barycenter guides them, and `alignment` decides in which order the sources get theirs.
//! `remix` turns finished layers into maps, by way of `stack` and `covering`.

mod alignment;
mod built;
mod cache;
mod coarse_to_fine;
mod common_scale;
mod constraint;
mod covering;
mod effort;
mod group;
mod inpaint;
mod keeping;
mod layer;
mod nnf;
mod painting;
mod pins;
mod remix;
mod saved;
mod scattering;
mod stack;
mod stone_layout;
mod stones;
mod tiles;
mod usage;
mod wall;
mod warp;

use std::sync::Arc;

use rayon::prelude::*;

use self::cache::LayerCache;
pub(super) use self::cache::{Anchor, LAYOUT, fit_with_note};
use self::common_scale::{CommonScale, WeightedSource};
pub(super) use self::constraint::Pattern;
use self::group::Alignment;
pub(super) use self::inpaint::inpaint;
pub(super) use self::layer::Layer;
pub(crate) use self::painting::Painting;
pub(super) use self::pins::Pins;
pub use self::remix::Layers;
pub(crate) use self::saved::SavedLayer;
use self::stack::LayerStack;
pub(super) use self::tiles::TileLayers;
pub(crate) use self::wall::Wall;
pub(crate) use self::warp::Warp;
use super::context::Context;
use super::fitting::Fitting;
use super::margins::Margins;
use super::progress::Progress;
use super::settings::{Mix, Wrap};
use super::source::Source;
use super::weights::{ResolvedWeights, Weights};
use crate::Result;
use crate::features::Size;
use crate::features::resample::Matrix;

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

    /// Analyses every source, which many blends at a time would otherwise each begin.
    pub fn prepare(&self, context: &Context, anchor: Option<&Anchor>, size: Size) {
        context.sources.par_iter().for_each(|source| drop(source.whole_stones()));
        (0..context.sources.len())
            .into_par_iter()
            .for_each(|index| drop(self.cache.fitted(context, anchor, index, size)));
    }

    /// If all sources come to one scale: the weights and the size of layers from which each can be shown at its own
    /// scale, by shrinking alone.
    pub fn zoomable(&self, context: &Context, size: Size) -> Option<(Weights, Size)> {
        let sources: Vec<_> =
            context.sources.iter().map(|source| WeightedSource { source, weight: 1.0 }).collect();
        let scale = CommonScale::new(&sources, None, size)
            .filter(|scale| scale.followers.len() + 1 == sources.len())?;
        let mut growths = vec![scale.fitting.framing.map.linear.determinant().abs().sqrt(); sources.len()];
        scale.followers.iter().for_each(|follower| {
            growths[follower.rank] = follower.framing.map.linear.determinant().abs().sqrt()
        });
        let [least, most] =
            [f32::min, f32::max].map(|pick| growths.iter().copied().reduce(pick).unwrap_or(1.0));
        let weights =
            Weights::new(growths.iter().map(|&growth| if growth == least { 1.0 } else { 0.02 })).ok()?;
        // A larger canvas would take longer, and a smaller one shows its repeats.
        let side =
            |side: usize| (side as f32 * (most / least).min(2.0)).min(2048.0).max(side as f32) as usize;
        Some((weights, Size::new(side(size.width), side(size.height))))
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
        // An anchor has the result's own size, and its borders are as they are.
        let margins = Margins::new(size, if anchor.is_some() { Wrap::Both } else { context.settings.wrap });
        let size = margins.canvas;
        let weights = ResolvedWeights {
            planes: weights.planes.iter().map(|plane| margins.padded(plane)).collect(),
            ..weights
        };
        let alignment = Alignment { context, cache: &self.cache, anchor, size };
        let layers = match context.settings.mix {
            Mix::Average => alignment.aligned_layers(&weights, progress.part(1.0 - MIXING_SHARE))?,
            Mix::Cover => alignment.independent_layers(&weights.active, progress.part(1.0 - MIXING_SHARE))?,
        };
        let layers = self.ready_to_mix(context, anchor, weights, size, layers)?.within(margins);
        progress.advance(MIXING_SHARE).map(|()| layers)
    }

    /// The layers as a project saved them, and new ones that follow those. None if they do not fit the sources.
    pub fn restored(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        weights: ResolvedWeights,
        size: Size,
        saved: &[Option<SavedLayer>],
        progress: Progress<'_>,
    ) -> Result<Option<Layers>> {
        let layer = |(&index, saved): (&usize, &Option<SavedLayer>)| {
            let Some(saved) = saved else { return Some(None) };
            let source = match saved.framing.filter(|_| anchor.is_none_or(|anchor| anchor.index != index)) {
                Some(framing) => Source::framed(&context.sources[index], &framing, None),
                None if anchor.is_some_and(|anchor| anchor.index == index) => {
                    self.cache.fitted(context, anchor, index, size).source
                }
                None => {
                    let source = &context.sources[index];
                    Fitting::new(source, Matrix::identity(), size).applied_to(source).source
                }
            };
            saved.to_layer(source, size).map(|layer| Some(Arc::new(layer)))
        };
        match weights.active.par_iter().zip(saved).map(layer).collect::<Option<Vec<_>>>() {
            Some(layers) if layers.len() == weights.active.len() => {
                let layers =
                    Alignment { context, cache: &self.cache, anchor, size }.joining(layers, progress)?;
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
            self.cache.free_pyramids(anchor, &stack.layers);
        }
        Layers::new(stack)
    }
}
