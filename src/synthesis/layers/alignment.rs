//! The order in which the sources get their layers, and what each aligns to.
//!
//! An anchor is finished from the start. A guide would tear a built source's stones, so the built
//! sources lead: they are laid out next, among themselves. The natural sources then follow all of these.

use std::sync::Arc;

use super::cache::{Anchor, LAYOUT, LayerCache, SourceKey};
use super::coarse_to_fine::{self, LayerState};
use super::constraint::Pattern;
use super::layer::Layer;
use super::nnf::{LayerTask, WeightedPattern};
use crate::Result;
use crate::features::Size;
use crate::features::structure::{Courses, Periods};
use crate::features::views::View;
use crate::synthesis::context::Context;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::PLANNING_SHARE;
use crate::synthesis::settings::Mix;
use crate::synthesis::source::FittedSource;
use crate::synthesis::weights::ResolvedWeights;

/// The weight at which the others align to an anchor, whatever it has in the mix, so that the layers of
/// all cells of a grid share its arrangement. More shreds the others, and with less they ignore it.
const ANCHOR_WEIGHT: f64 = 0.5;

/// Makes layers of one size.
#[derive(Clone, Copy)]
pub struct Alignment<'a> {
    pub context: &'a Context,
    pub cache: &'a LayerCache,
    pub anchor: Option<&'a Anchor>,
    pub size: Size,
}

impl Alignment<'_> {
    /// One layer for each of these sources, for them to cover each other. They need not look alike, so
    /// each is made alone, and no weight changes it. Only a layout still guides them.
    pub fn independent_layers(self, active: &[usize], progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let progress = progress.part(1.0 / active.len() as f64);
        let alone = |&index: &usize| {
            let anchor = self.anchor.filter(|anchor| anchor.index == LAYOUT || anchor.index == index);
            let synthesize = || {
                let layers = Self { anchor, ..self }.aligned_layers(&ResolvedWeights::only(index), progress);
                layers.map(|mut layers| layers.remove(0))
            };
            let layer =
                self.cache.independent.get_or_try(SourceKey { index, size: self.size }, synthesize)?;
            Ok(Arc::clone(&*layer))
        };
        active.iter().map(alone).collect()
    }

    /// One layer for each source that has any weight, all in one layout.
    pub fn aligned_layers(
        self,
        weights: &ResolvedWeights,
        progress: Progress<'_>,
    ) -> Result<Vec<Arc<Layer>>> {
        let mut group = Group::new(self, weights);
        let unfinished = group.unfinished() as f64;

        let leaders = group.leaders();
        let leading = leaders.iter().filter(|&&rank| group.layers[rank].is_none()).count() as f64;
        if leading > 0.0 {
            group.lay_out_leaders(&leaders, progress.part(leading / unfinished))?;
        }

        let following = group.unfinished() as f64;
        if following > 0.0 {
            let all: Vec<usize> = (0..group.layers.len()).collect();
            let layers = group.align(&all, View::Surface, progress.part(following / unfinished))?;
            group.layers = layers.into_iter().map(Some).collect();
        }

        // An anchor without weight has served its purpose.
        let layer_of = |&source: &usize| group.layers[group.weights.rank_of(source)?].clone();
        Ok(weights.active.iter().filter_map(layer_of).collect())
    }
}

/// The sources of one blend with the anchor, by their ranks in the weights.
struct Group<'a> {
    alignment: Alignment<'a>,
    weights: ResolvedWeights,
    sources: Vec<Arc<FittedSource>>,
    /// Those that are finished.
    layers: Vec<Option<Arc<Layer>>>,
}

impl<'a> Group<'a> {
    fn new(alignment: Alignment<'a>, weights: &ResolvedWeights) -> Self {
        let Alignment { context, cache, anchor, size } = alignment;
        let weights =
            anchor.map_or_else(|| weights.clone(), |anchor| weights.beside(anchor.index, ANCHOR_WEIGHT));
        let anchor_layer = |&index: &usize| {
            anchor
                .filter(|anchor| anchor.index == index)
                .map(|anchor| Layer::in_place(anchor.source.clone()).into())
        };
        Self {
            alignment,
            sources: cache.fitted(context, anchor, &weights.active, size),
            layers: weights.active.iter().map(anchor_layer).collect(),
            weights,
        }
    }

    fn unfinished(&self) -> usize {
        self.layers.iter().filter(|layer| layer.is_none()).count()
    }

    fn layout(&self) -> Option<&'a Anchor> {
        self.alignment.anchor.filter(|anchor| anchor.index == LAYOUT)
    }

    /// The ranks of the built sources. Under a layout, a lattice without stones has nothing to tear, and follows.
    fn leaders(&self) -> Vec<usize> {
        if self.unfinished() == 0 {
            return Vec::new();
        }
        let leads = |&rank: &usize| {
            let structure = self.sources[rank].source.structure();
            if self.layout().is_some() { structure.stones.is_some() } else { structure.is_built() }
        };
        (0..self.sources.len()).filter(leads).collect()
    }

    fn lay_out_leaders(&mut self, leaders: &[usize], progress: Progress<'_>) -> Result<()> {
        let layers = match *leaders {
            [rank] => vec![self.lone_leader(rank, progress)?],
            _ => self.align(leaders, View::Shapes, progress)?,
        };
        for (&rank, layer) in leaders.iter().zip(layers) {
            // Stones cannot follow a layout without tearing, so they take their tones from it.
            self.layers[rank] = Some(match self.layout() {
                Some(layout) => layer.toned_as(&layout.source).into(),
                None => layer,
            });
        }
        Ok(())
    }

    /// No weight changes the layer of the only built source, so it is kept for later blends.
    fn lone_leader(&self, rank: usize, progress: Progress<'_>) -> Result<Arc<Layer>> {
        let Alignment { context, cache, anchor, size } = self.alignment;
        let lay_out = || self.align(&[rank], View::Shapes, progress);
        // A lone layer leaves a thread idle at its coarse scales, and the followers' measures can use it.
        let measure_followers = || {
            (self.unfinished() > 1)
                .then(|| cache.features(context, anchor, &self.weights.active, View::Surface, size))
        };
        let layer =
            cache.lone_leaders.get_or_try(SourceKey { index: self.weights.active[rank], size }, || {
                let (layers, _) = rayon::join(lay_out, measure_followers);
                layers.map(|mut layers| layers.remove(0))
            })?;
        Ok(Arc::clone(&*layer))
    }

    /// The layers of these ranks, aligned to each other. Those that are finished stay as they are.
    fn align(&self, ranks: &[usize], view: View, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let Alignment { context, cache, anchor, size } = self.alignment;
        let settings = &context.settings;
        let indices: Vec<usize> = ranks.iter().map(|&rank| self.weights.active[rank]).collect();
        let overall: Vec<f64> = match ranks {
            [_] => vec![1.0],
            _ => ranks.iter().map(|&rank| self.weights.overall[rank]).collect(),
        };

        let features = cache.features(context, anchor, &indices, view, size)?;
        let mut scales = features.scales(size, &overall, &overall, progress.part(PLANNING_SHARE))?;
        if settings.shuffles_plan {
            scales.iter_mut().for_each(|scale| scale.shuffle_tuples(&mut fastrand::Rng::with_seed(0)));
        }

        let states: Vec<_> = ranks.iter().map(|&rank| self.state(rank, ranks)).collect();
        // Layers that cover each other must differ, even if their sources do not.
        let seed = if settings.mix == Mix::Cover { settings.source_seed(indices[0]) } else { settings.seed };
        let job =
            coarse_to_fine::Job { scales: &scales, states: &states, view, quality: settings.quality, seed };
        job.run(&context.engine, progress.part(1.0 - PLANNING_SHARE))
    }

    fn state(&self, rank: usize, ranks: &[usize]) -> LayerState {
        if let Some(layer) = &self.layers[rank] {
            return LayerState::Finished(layer.clone());
        }
        let has_pattern = |rank: &usize| {
            self.sources[*rank].fit.is_some() || self.sources[*rank].source.structure().is_built()
        };
        let patterned: Vec<usize> = ranks.iter().copied().filter(has_pattern).collect();
        let with_share =
            |pattern| WeightedPattern { pattern, share: self.weights.share_among(rank, &patterned) };
        LayerState::Pending(LayerTask {
            source: self.sources[rank].source.clone(),
            share: self.weights.share_among(rank, ranks),
            pattern: self.pattern(rank).map(with_share),
            pins: None,
        })
    }

    /// The periods that a source's layer is to have.
    fn pattern(&self, rank: usize) -> Option<Pattern> {
        let Alignment { context, size, .. } = self.alignment;
        let FittedSource { source, fit } = &*self.sources[rank];
        let periods = match &fit.as_ref()?.periods {
            // The seed decides which course comes first.
            Periods::Courses(courses) => {
                let length = size.side(courses.axis) as f32;
                let start = (fastrand::Rng::with_seed(context.settings.seed).f32() * length).round();
                let mut lines: Vec<f32> = courses.lines.iter().map(|line| (line + start) % length).collect();
                lines.sort_by(f32::total_cmp);
                Periods::Courses(Courses { lines, ..*courses })
            }
            lattice => lattice.clone(),
        };
        Pattern::new(source, &periods, size).into()
    }
}
