//! Making a plan's layers, group by group and strategy by strategy.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cache::GroupKey;
use super::following;
use super::group::{Group, Workspace};
use crate::Result;
use crate::features::structure::Framing;
use crate::synthesis::context::Demand;
use crate::synthesis::fitting::FittedSource;
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::layers::placing::{self, Dealing, Purpose, StoneLayout, WeightedLayer};
use crate::synthesis::layers::plan::{Participant, Plan};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::Source;
use crate::synthesis::variants;
use crate::synthesis::views::View;

/// By the index of their source.
pub type LayersBySource = BTreeMap<usize, Arc<Layer>>;

impl Workspace<'_> {
    /// The plan's layers, with the `finished` ones, which stay as they are.
    pub fn run(
        self,
        plan: &Plan,
        finished: &LayersBySource,
        progress: Progress<'_>,
    ) -> Result<LayersBySource> {
        let groups: Vec<Group<'_>> =
            plan.groups.iter().map(|plan| Group::new(self, plan, finished)).collect();
        let progress = progress.part(1.0 / groups.iter().map(Group::unfinished).sum::<usize>().max(1) as f64);
        let make = |group: &Group<'_>| {
            let made = || group.clone().made(progress);
            if !group.plan.is_reusable {
                return made();
            }
            let key = GroupKey {
                participants: group.plan.weights.active.clone(),
                meeting: group.plan.meeting,
                canvas: self.canvas,
            };
            self.cache.reusable.get_or_try(key, made).map(Arc::unwrap_or_clone)
        };
        let count: usize = plan.groups.iter().map(|group| group.strategies.len()).sum();
        let made = self.context.engine.for_each(&groups, self.canvas.size.area() * count, make)?;
        Ok(finished.clone().into_iter().chain(made.into_iter().flatten()).collect())
    }
}

impl Group<'_> {
    /// `progress` is the share of one layer.
    fn made(mut self, progress: Progress<'_>) -> Result<LayersBySource> {
        let plan = self.plan;
        self.turn_grains();
        if let Some(leader) = &plan.leader {
            following::lay_out(&mut self, leader, progress)?;
        }
        self.align_by_joints(progress)?;
        for rank in plan.ranks_with(Strategy::Scattered) {
            let layer = placing::scattered(self.given(rank), self.size(), self.seed(rank));
            self.finish(rank, layer.as_ref());
            progress.advance(1.0)?;
        }
        for rank in plan.ranks_with(Strategy::Repeated) {
            let layer = placing::repeated(self.given(rank), self.workspace.canvas, None, self.own_seed(rank));
            self.finish(rank, layer.as_ref());
            progress.advance(1.0)?;
        }
        // What is left is searched, with guides if it has company.
        if self.unfinished() > 0 {
            let all: Vec<usize> = (0..plan.strategies.len()).collect();
            let layers = self.align(&all, View::Surface, progress.part(self.unfinished() as f64))?;
            layers.iter().enumerate().for_each(|(rank, layer)| self.finish(rank, Some(layer)));
        }
        if let Some(meeting) = plan.meeting {
            self.layers[0] = self.layers[0].take().map(|layer| self.ready_to_meet(&layer, meeting).into());
        }
        let layer = |(participant, layer): (&Participant, Option<_>)| Some((participant.source()?, layer?));
        Ok(plan.weights.active.iter().zip(self.layers).filter_map(layer).collect())
    }

    fn turn_grains(&mut self) {
        for (rank, degrees) in
            self.plan.turns.iter().enumerate().filter_map(|(rank, turn)| Some((rank, (*turn)?)))
        {
            let Some(index) = self.participant(rank).source().filter(|_| self.layers[rank].is_none()) else {
                continue;
            };
            let (context, given) = (self.workspace.context, self.given(rank));
            let turned =
                Source::framed(given, &Framing::turned(degrees, given.size(), given.structure().edges), None);
            self.refitted[rank] =
                Some(FittedSource { source: variants::of(&turned, self.vary(), self.size()), periods: None });
            if context.demand != Demand::Grid {
                context.note(index, &format!("turned by {degrees}°, so that its grain runs as the others' does; --rotate 0 leaves it"));
            }
        }
    }

    /// A wall that is to be toothed must know its laid stones.
    fn ready_to_meet(&self, layer: &Layer, meeting: Strategy) -> Layer {
        let has_stones = meeting == Strategy::Toothed && layer.source.whole_stones().is_some();
        let wall = has_stones.then(|| StoneLayout::of(layer, self.size()).wall(|stone| stone as u32).into());
        layer.made_as(layer.kind, meeting).in_wall(wall)
    }

    /// Each source keeps its own scale where it is pure.
    fn align_by_joints(&mut self, progress: Progress<'_>) -> Result<()> {
        let plan = self.plan;
        let ranks = plan.ranks_with(Strategy::ByJoints);
        let pending = ranks.iter().filter(|&&rank| self.layers[rank].is_none()).count();
        if pending == 0 {
            return Ok(());
        }
        let layers = self.align(&ranks, View::Shapes, progress.part(pending as f64))?;

        let weighted =
            |(layer, &rank)| WeightedLayer { layer, share: plan.weights.share_among(rank, &ranks) };
        let mut layout = plan.deals_jointly.then(|| {
            let layers: Vec<_> = layers.iter().map(Arc::as_ref).zip(&ranks).map(weighted).collect();
            StoneLayout::new(&layers, self.size())
        });
        if let Some((layout, image)) = layout.as_mut().zip(self.layout_image()) {
            layout.tone_as(&image.source);
        }
        for (&rank, layer) in ranks.iter().zip(&layers) {
            let dealing =
                Dealing { purpose: Purpose::Refine(layer), vary: self.vary(), seed: self.own_seed(rank) };
            let warp = layout.as_ref().and_then(|layout| layout.deal(&layer.source, &dealing));
            self.finish(rank, Some(&layer.warped(warp)));
        }
        Ok(())
    }
}
