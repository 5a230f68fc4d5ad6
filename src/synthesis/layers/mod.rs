//! The default method: one sharp layer per source, all in one arrangement.
//!
//! The data passes through its folders in this order. `plan` decides on a strategy for each source. `execution`
//! follows that, with `search` and `placing`, and each source becomes a `layer`. `drawing` turns those into maps,
//! on which `heaping` lays any loose pieces.

mod advice;
mod drawing;
mod execution;
mod heaping;
mod layer;
mod placing;
mod plan;
mod search;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use self::drawing::LayerStack;
pub use self::drawing::Layers;
pub(super) use self::drawing::TileLayers;
pub(crate) use self::drawing::{Ground, Overlay, Painting};
pub(super) use self::execution::{Anchor, fit_with_note};
use self::execution::{LayerCache, Workspace};
pub(super) use self::layer::Layer;
pub(crate) use self::layer::{Extension, Retoning, SavedLayer, Wall, Warp};
pub(super) use self::plan::Participant;
use self::plan::Plan;
pub(super) use self::search::{Pattern, Pins, inpaint};
use super::context::{Context, Demand};
use super::fitting::Canvas;
use super::margins::Margins;
use super::progress::{MIXING_SHARE, Progress};
use super::weights::{ResolvedWeights, Weights};
use crate::Result;
use crate::features::Size;
use crate::features::structure::Framing;
use crate::job::Wrap;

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
        let (workspace, _) = self.workspace(context, anchor, size);
        (0..context.sources.len()).into_par_iter().map(Participant::Source).for_each(|participant| {
            workspace.traits(participant);
            workspace.fitted(participant);
        });
    }

    /// If all sources come to one scale: the weights and the size of layers from which each can be shown at its own
    /// scale, by shrinking alone.
    pub fn zoomable(&self, context: &Context, size: Size) -> Option<(Weights, Size)> {
        let workspace = Workspace { context, cache: &self.cache, anchor: None, canvas: Canvas::tiling(size) };
        let all: Vec<usize> = (0..context.sources.len()).collect();
        let group = self.plan(workspace, &ResolvedWeights::equal(&all)).groups.remove(0);
        if group.strategies.len() < all.len() {
            return None;
        }
        let given = |rank: usize| (&*context.sources[rank], workspace.traits(Participant::Source(rank)));
        let framings = execution::framings(&group, group.leader.as_ref()?, given, workspace.canvas, None);
        if framings.followers.len() + 1 < all.len() {
            return None;
        }
        let growth = |framing: &Framing| framing.map.linear.determinant().abs().sqrt();
        let mut growths = vec![growth(&framings.leader.framing); all.len()];
        framings.followers.iter().for_each(|follower| growths[follower.rank] = growth(&follower.framing));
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
        let (workspace, margins) = self.workspace(context, anchor, size);
        let weights = padded(weights, margins);
        let plan = self.plan(workspace, &weights);
        let layers = workspace.run(&plan, &BTreeMap::new(), progress.part(1.0 - MIXING_SHARE))?;
        let layers = self.ready_to_mix(workspace, weights, &layers)?.within(margins);
        progress.advance(MIXING_SHARE).map(|()| layers)
    }

    /// New layers that follow the `finished` ones, for all other sources. A finished one may get a wall to share.
    pub fn joined(
        &self,
        context: &Context,
        anchor: Option<&Anchor>,
        finished: &BTreeMap<usize, Arc<Layer>>,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Vec<Arc<Layer>>> {
        let (all, (workspace, _)) =
            (context.resolve(&Weights::equal(), size)?.active, self.workspace(context, anchor, size));
        let made = finished.iter().map(|(&index, layer)| (index, layer.strategy)).collect();
        let plan = workspace.planned(&all, |request| plan::plan_joining(request, &all, &made));
        Ok(workspace.run(&plan, finished, progress)?.into_values().collect())
    }

    /// Of a finished layer for each source. `weights` are those that they were made for.
    pub fn finished(
        &self,
        context: &Context,
        layers: &BTreeMap<usize, Arc<Layer>>,
        weights: ResolvedWeights,
        size: Size,
    ) -> Result<Layers> {
        let (workspace, margins) = self.workspace(context, None, size);
        let weights = if weights.active.len() == layers.len() {
            weights
        } else {
            context.resolve(&Weights::equal(), size)?
        };
        Ok(self.ready_to_mix(workspace, padded(weights, margins), layers)?.within(margins))
    }

    /// For a result of this size, which lies within the margins.
    fn workspace<'a>(
        &'a self,
        context: &'a Context,
        anchor: Option<&'a Anchor>,
        size: Size,
    ) -> (Workspace<'a>, Margins) {
        let margins = Margins::of(&context.settings, size);
        let wrap = if margins.canvas == size { Wrap::Both } else { context.settings.job.wrap };
        (
            Workspace { context, cache: &self.cache, anchor, canvas: Canvas::new(margins.canvas, wrap) },
            margins,
        )
    }

    fn plan(&self, workspace: Workspace<'_>, weights: &ResolvedWeights) -> Plan {
        workspace.planned(&weights.active, |request| plan::plan(request, weights))
    }

    /// An anchor without weight has served its purpose, and is left out.
    fn ready_to_mix(
        &self,
        Workspace { context, anchor, canvas, .. }: Workspace<'_>,
        weights: ResolvedWeights,
        layers: &BTreeMap<usize, Arc<Layer>>,
    ) -> Result<Layers> {
        layers.iter().for_each(|(&index, layer)| context.record(index, layer.strategy));
        let layers = weights.active.iter().map(|index| layers[index].clone()).collect();
        let stack = LayerStack::new(context.clone(), canvas.size, weights, layers);
        if stack.is_in_strips() || context.demand == Demand::OneBlend {
            self.cache.free_pyramids(anchor, &stack.layers);
        }
        advice::give(&stack);
        Layers::new(stack)
    }
}

fn padded(weights: ResolvedWeights, margins: Margins) -> ResolvedWeights {
    ResolvedWeights { planes: weights.planes.iter().map(|plane| margins.padded(plane)).collect(), ..weights }
}
