//! The sources of one blend, while their layers are made.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::cache::{self, Anchor, LayerCache, SourceKey};
use crate::Result;
use crate::features::Size;
use crate::features::plane::Plane;
use crate::features::structure::{Courses, Periods};
use crate::job::{Mix, Quality, Vary};
use crate::synthesis::context::Context;
use crate::synthesis::fitting::{Canvas, FittedSource};
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::layers::plan::{GroupPlan, Participant, Plan, Request, Traits};
use crate::synthesis::layers::search::{CoarseToFine, LayerState, LayerTask, Pattern, WeightedPattern};
use crate::synthesis::progress::{PLANNING_SHARE, Progress};
use crate::synthesis::source::Source;
use crate::synthesis::views::View;

/// All that layers of one size are made from.
#[derive(Clone, Copy)]
pub struct Workspace<'a> {
    pub context: &'a Context,
    pub cache: &'a LayerCache,
    pub anchor: Option<&'a Anchor>,
    pub canvas: Canvas,
}

impl<'a> Workspace<'a> {
    /// Analyses these sources and the anchor, for `decide` to go by.
    pub fn planned(self, sources: &[usize], decide: impl FnOnce(Request<'_>) -> Plan) -> Plan {
        let anchor = self.anchor.map(|anchor| anchor.participant);
        let all = sources.iter().copied().map(Participant::Source).filter(|&source| Some(source) != anchor);
        let all: Vec<Participant> = all.chain(anchor).collect();
        let traits = &all.into_par_iter().map(|one| (one, Arc::unwrap_or_clone(self.traits(one)))).collect();
        decide(Request { traits, anchor, job: &self.context.settings.job, canvas: self.canvas })
    }

    /// The source as it was given, or the anchor.
    pub fn given(self, participant: Participant) -> &'a Arc<Source> {
        match (self.anchor, participant) {
            (Some(anchor), _) if anchor.participant == participant => &anchor.source,
            (_, Participant::Source(index)) => &self.context.sources[index],
            (_, Participant::LayoutImage) => unreachable!("a layout image is the anchor"),
        }
    }

    pub fn traits(self, participant: Participant) -> Arc<Traits> {
        let key = SourceKey { participant, canvas: self.canvas };
        let has_company = self.context.sources.len() > 1 && participant != Participant::LayoutImage;
        self.cache
            .traits
            .get_or(key, || Traits::of(self.given(participant), &self.context.settings.job, has_company))
    }

    /// A source at its own scale, as it serves this size.
    pub fn fitted(self, participant: Participant) -> FittedSource {
        let is_anchor = self.anchor.is_some_and(|anchor| anchor.participant == participant);
        let Some(index) = participant.source().filter(|_| !is_anchor) else {
            return FittedSource { source: self.given(participant).clone(), periods: None };
        };
        let key = SourceKey { participant, canvas: self.canvas };
        Arc::unwrap_or_clone(
            self.cache.fitted.get_or(key, || cache::fit_and_vary(self.context, index, self.canvas)),
        )
    }
}

/// The lists go by rank.
#[derive(Clone)]
pub struct Group<'a> {
    pub workspace: Workspace<'a>,
    pub plan: &'a GroupPlan,
    /// Those that are finished.
    pub layers: Vec<Option<Arc<Layer>>>,
    /// Those that are not simply fitted to the size.
    pub refitted: Vec<Option<FittedSource>>,
}

/// Some ranks to align to each other.
pub struct Search<'a> {
    pub ranks: &'a [usize],
    pub view: View,
    pub quality: Quality,
    /// For each of them, its weight in the barycenter and its state.
    pub weights: Vec<f64>,
    pub states: Vec<LayerState>,
}

impl<'a> Group<'a> {
    /// `finished` has layers by their sources' indices. The anchor's is finished too.
    pub fn new(
        workspace: Workspace<'a>,
        plan: &'a GroupPlan,
        finished: &BTreeMap<usize, Arc<Layer>>,
    ) -> Self {
        let layer = |(&participant, &kind): (&Participant, _)| {
            let anchor = workspace.anchor.filter(|anchor| anchor.participant == participant);
            let kept =
                |anchor: &Anchor| Layer::in_place(anchor.source.clone()).made_as(kind, Strategy::Kept).into();
            participant.source().and_then(|index| finished.get(&index).cloned()).or_else(|| anchor.map(kept))
        };
        let layers: Vec<_> = plan.weights.active.iter().zip(&plan.kinds).map(layer).collect();
        Self { workspace, plan, refitted: vec![None; layers.len()], layers }
    }

    pub fn unfinished(&self) -> usize {
        self.layers.iter().filter(|layer| layer.is_none()).count()
    }

    /// Takes this as the layer of a rank that has none, and marks it with what the plan says of it.
    pub fn finish(&mut self, rank: usize, layer: Option<&Layer>) {
        if self.layers[rank].is_none() {
            let (kind, strategy) = (self.plan.kinds[rank], self.plan.strategies[rank]);
            self.layers[rank] = layer.map(|layer| layer.made_as(kind, strategy).into());
        }
    }

    pub fn size(&self) -> Size {
        self.workspace.canvas.size
    }

    pub fn vary(&self) -> Vary {
        self.workspace.context.settings.job.vary
    }

    pub fn participant(&self, rank: usize) -> Participant {
        self.plan.weights.active[rank]
    }

    pub fn layout_image(&self) -> Option<&'a Anchor> {
        self.workspace.anchor.filter(|anchor| anchor.participant == Participant::LayoutImage)
    }

    pub fn given(&self, rank: usize) -> &'a Arc<Source> {
        self.workspace.given(self.participant(rank))
    }

    /// The source as its layer is to show it.
    pub fn fitted(&self, rank: usize) -> FittedSource {
        if let Some(layer) = &self.layers[rank] {
            return FittedSource { source: layer.source.clone(), periods: None };
        }
        self.refitted[rank].clone().unwrap_or_else(|| self.workspace.fitted(self.participant(rank)))
    }

    /// For what this rank does apart from the others.
    pub fn own_seed(&self, rank: usize) -> u64 {
        self.workspace.context.settings.source_seed(self.participant(rank).source().unwrap_or(usize::MAX))
    }

    /// Layers that cover each other must differ, even if their sources do not.
    pub fn seed(&self, rank: usize) -> u64 {
        let job = &self.workspace.context.settings.job;
        if job.mix == Mix::Cover { self.own_seed(rank) } else { job.seed }
    }

    /// The layers of these ranks, aligned to each other. Those that are finished stay as they are.
    pub fn align(&self, ranks: &[usize], view: View, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let weights = match ranks {
            [_] => vec![1.0],
            _ => ranks.iter().map(|&rank| self.plan.weights.overall[rank]).collect(),
        };
        let fitted: Vec<_> = ranks.par_iter().map(|&rank| self.fitted(rank)).collect();
        let has_pattern = |(&rank, fitted): (&usize, &FittedSource)| {
            (fitted.periods.is_some() || self.plan.kinds[rank].is_built()).then_some(rank)
        };
        let patterned: Vec<usize> = ranks.iter().zip(&fitted).filter_map(has_pattern).collect();
        let size = self.size();
        let pattern = |rank: usize, fitted: &FittedSource| match fitted.source.banded_axis {
            Some(axis) => Some(WeightedPattern {
                pattern: Pattern::in_place(axis, size.side(axis)),
                share: Plane::single(1.0).into(),
            }),
            None => self.periods(fitted).map(|periods| WeightedPattern {
                pattern: Pattern::new(&fitted.source, &periods, size),
                share: self.plan.weights.share_among(rank, &patterned),
            }),
        };
        let state = |(&rank, fitted): (&usize, &FittedSource)| match &self.layers[rank] {
            Some(layer) => LayerState::Finished(layer.clone()),
            None => LayerState::Pending(LayerTask {
                source: fitted.source.clone(),
                share: self.plan.weights.share_among(rank, ranks),
                pattern: pattern(rank, fitted),
                pins: None,
            }),
        };
        let quality = self.workspace.context.search_quality();
        self.search(
            Search { ranks, view, quality, weights, states: ranks.iter().zip(&fitted).map(state).collect() },
            progress,
        )
    }

    pub fn search(&self, search: Search<'_>, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let Search { ranks, view, quality, weights, states } = search;
        let (Workspace { context, cache, .. }, size) = (self.workspace, self.size());
        let sources: Vec<_> = states.iter().map(|state| state.source().clone()).collect();
        let layout = ranks.iter().position(|&rank| self.participant(rank) == Participant::LayoutImage);
        let features = cache.features(context, sources, layout, view, size)?;
        let mut scales = features.scales(size, &weights, &weights, progress.part(PLANNING_SHARE))?;
        if context.probes.shuffles_tuples {
            scales.iter_mut().for_each(|scale| scale.shuffle_tuples(&mut fastrand::Rng::with_seed(0)));
        }
        let search =
            CoarseToFine { scales: &scales, states: &states, view, quality, seed: self.seed(ranks[0]) };
        search.run(&context.engine, progress.part(1.0 - PLANNING_SHARE))
    }

    /// The periods that a source's layer is to have. The seed decides which course comes first.
    pub fn periods(&self, fitted: &FittedSource) -> Option<Periods> {
        let (context, size) = (self.workspace.context, self.size());
        Some(match fitted.periods.as_ref()? {
            Periods::Courses(courses) => {
                let length = size.side(courses.axis) as f32;
                let start = (fastrand::Rng::with_seed(context.settings.job.seed).f32() * length).round();
                let mut lines: Vec<f32> = courses.lines.iter().map(|line| (line + start) % length).collect();
                lines.sort_by(f32::total_cmp);
                Periods::Courses(Courses { lines, ..*courses })
            }
            lattice => lattice.clone(),
        })
    }
}
