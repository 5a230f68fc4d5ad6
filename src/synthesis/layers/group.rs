//! The sources of one blend, while their layers are made.

use std::sync::Arc;

use rayon::prelude::*;

use super::cache::{Anchor, LAYOUT, LayerCache};
use super::coarse_to_fine::{self, LayerState};
use super::constraint::Pattern;
use super::layer::Layer;
use super::nnf::{LayerTask, WeightedPattern};
use crate::Result;
use crate::features::Size;
use crate::features::plane::Plane;
use crate::features::structure::{Courses, Periods};
use crate::features::views::View;
use crate::synthesis::context::Context;
use crate::synthesis::fitting::FittedSource;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::PLANNING_SHARE;
use crate::synthesis::settings::{Mix, Quality};
use crate::synthesis::source::Source;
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

/// The sources with the anchor, by their ranks in the weights.
pub struct Group<'a> {
    pub alignment: Alignment<'a>,
    pub weights: ResolvedWeights,
    /// Those that are finished.
    pub layers: Vec<Option<Arc<Layer>>>,
    /// Those that are not simply fitted to the size.
    pub refitted: Vec<Option<FittedSource>>,
}

/// Some ranks to align to each other.
pub struct Request<'a> {
    pub ranks: &'a [usize],
    pub view: View,
    pub quality: Quality,
    /// For each of them, its weight in the plan and its state.
    pub weights: Vec<f64>,
    pub states: Vec<LayerState>,
}

impl<'a> Group<'a> {
    pub fn new(alignment: Alignment<'a>, weights: &ResolvedWeights) -> Self {
        let anchor = alignment.anchor;
        let weights =
            anchor.map_or_else(|| weights.clone(), |anchor| weights.beside(anchor.index, ANCHOR_WEIGHT));
        let anchor_layer = |&index: &usize| {
            anchor
                .filter(|anchor| anchor.index == index)
                .map(|anchor| Layer::in_place(anchor.source.clone()).into())
        };
        Self {
            alignment,
            layers: weights.active.iter().map(anchor_layer).collect(),
            refitted: vec![None; weights.active.len()],
            weights,
        }
    }

    pub fn unfinished(&self) -> usize {
        self.layers.iter().filter(|layer| layer.is_none()).count()
    }

    pub fn anchor_rank(&self) -> Option<usize> {
        self.weights.rank_of(self.alignment.anchor?.index)
    }

    pub fn layout(&self) -> Option<&'a Anchor> {
        self.alignment.anchor.filter(|anchor| anchor.index == LAYOUT)
    }

    /// The source as it was given, or the anchor.
    pub fn given(&self, rank: usize) -> &'a Arc<Source> {
        match (self.alignment.anchor, self.weights.active[rank]) {
            (Some(anchor), index) if anchor.index == index => &anchor.source,
            (_, index) => &self.alignment.context.sources[index],
        }
    }

    /// The source as its layer is to show it.
    pub fn fitted(&self, rank: usize) -> FittedSource {
        let Alignment { context, cache, anchor, size } = self.alignment;
        if let Some(layer) = &self.layers[rank] {
            return FittedSource { source: layer.source.clone(), periods: None };
        }
        self.refitted[rank]
            .clone()
            .unwrap_or_else(|| cache.fitted(context, anchor, self.weights.active[rank], size))
    }

    /// Layers that cover each other must differ, even if their sources do not.
    pub fn seed(&self, rank: usize) -> u64 {
        let settings = &self.alignment.context.settings;
        if settings.mix == Mix::Cover {
            settings.source_seed(self.weights.active[rank])
        } else {
            settings.seed
        }
    }

    /// The layers of these ranks, aligned to each other. Those that are finished stay as they are.
    pub fn align(&self, ranks: &[usize], view: View, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let weights = match ranks {
            [_] => vec![1.0],
            _ => ranks.iter().map(|&rank| self.weights.overall[rank]).collect(),
        };
        let fitted: Vec<_> = ranks.par_iter().map(|&rank| self.fitted(rank)).collect();
        let has_pattern =
            |fitted: &FittedSource| fitted.periods.is_some() || fitted.source.structure().is_built();
        let patterned: Vec<usize> = ranks
            .iter()
            .zip(&fitted)
            .filter(|(_, fitted)| has_pattern(fitted))
            .map(|(&rank, _)| rank)
            .collect();
        let size = self.alignment.size;
        let pattern = |rank: usize, fitted: &FittedSource| match fitted.source.banded_axis {
            Some(axis) => Some(WeightedPattern {
                pattern: Pattern::in_place(axis, size.side(axis)),
                share: Plane::single(1.0).into(),
            }),
            None => self.periods(fitted).map(|periods| WeightedPattern {
                pattern: Pattern::new(&fitted.source, &periods, size),
                share: self.weights.share_among(rank, &patterned),
            }),
        };
        let state = |(&rank, fitted): (&usize, &FittedSource)| match &self.layers[rank] {
            Some(layer) => LayerState::Finished(layer.clone()),
            None => LayerState::Pending(LayerTask {
                source: fitted.source.clone(),
                share: self.weights.share_among(rank, ranks),
                pattern: pattern(rank, fitted),
                pins: None,
            }),
        };
        let quality = self.alignment.context.settings.quality;
        self.run(
            Request { ranks, view, quality, weights, states: ranks.iter().zip(&fitted).map(state).collect() },
            progress,
        )
    }

    pub fn run(&self, request: Request<'_>, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let Request { ranks, view, quality, weights, states } = request;
        let Alignment { context, cache, size, .. } = self.alignment;
        let sources: Vec<_> = states.iter().map(|state| state.source().clone()).collect();
        let layout = ranks.iter().position(|&rank| self.weights.active[rank] == LAYOUT);
        let features = cache.features(context, sources, layout, view, size)?;
        let mut scales = features.scales(size, &weights, &weights, progress.part(PLANNING_SHARE))?;
        if context.settings.shuffles_plan {
            scales.iter_mut().for_each(|scale| scale.shuffle_tuples(&mut fastrand::Rng::with_seed(0)));
        }
        let job = coarse_to_fine::Job {
            scales: &scales,
            states: &states,
            view,
            quality,
            seed: self.seed(ranks[0]),
        };
        job.run(&context.engine, progress.part(1.0 - PLANNING_SHARE))
    }

    /// The periods that a source's layer is to have. The seed decides which course comes first.
    pub fn periods(&self, fitted: &FittedSource) -> Option<Periods> {
        let Alignment { context, size, .. } = self.alignment;
        Some(match fitted.periods.as_ref()? {
            Periods::Courses(courses) => {
                let length = size.side(courses.axis) as f32;
                let start = (fastrand::Rng::with_seed(context.settings.seed).f32() * length).round();
                let mut lines: Vec<f32> = courses.lines.iter().map(|line| (line + start) % length).collect();
                lines.sort_by(f32::total_cmp);
                Periods::Courses(Courses { lines, ..*courses })
            }
            lattice => lattice.clone(),
        })
    }
}
