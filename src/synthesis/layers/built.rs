//! The layers of the built sources.
//!
//! One of them leads: it is synthesized alone, at the scale that all share. The others then take its stones, its
//! lattice or its courses. Where the weights vary there is no one scale, so the sources are aligned to each other
//! by their joints, and whole stones are dealt into the layout that results.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::cache::{LAYOUT, Leader, LeaderKey};
use super::coarse_to_fine::LayerState;
use super::common_scale::{self, CommonScale, Follower, Relation, WeightedSource};
use super::constraint::Pattern;
use super::group::{Alignment, Group, Request};
use super::keeping::{self, Verdict};
use super::layer::Layer;
use super::nnf::{LayerTask, WeightedPattern};
use super::stone_layout::{Dealing, StoneLayout, WeightedLayer};
use super::stones::pairing::Tolerance;
use super::wall::Wall;
use crate::Result;
use crate::features::plane::Plane;
use crate::features::structure::{Courses, Periods};
use crate::features::views::View;
use crate::features::{Raster, Size};
use crate::synthesis::progress::Progress;
use crate::synthesis::settings::{Quality, Vary};
use crate::synthesis::source::Source;
use crate::synthesis::weights::ResolvedWeights;

/// Finishes the layers of the built sources. `progress` is the share of one layer.
pub fn lay_out(group: &mut Group<'_>, progress: Progress<'_>) -> Result<()> {
    let ranks = 0..group.layers.len();
    ranks.clone().into_par_iter().for_each(|rank| drop(group.given(rank).whole_stones()));
    let built: Vec<usize> =
        ranks.filter(|&rank| can_lead(group, rank) && group.given(rank).structure().is_built()).collect();
    let has_built_anchor = group.anchor_rank().is_some_and(|rank| built.contains(&rank));
    if group.weights.planes[0].size != Size::ONE && built.len() > 1 && !has_built_anchor {
        return lay_out_together(group, &built, progress.part(built.len() as f64));
    }
    match common_scale(group).filter(|_| group.unfinished() > 0) {
        Some(scale) => {
            let leader = lay_out_at(group, &scale, progress)?;
            let contrast = |rank: usize| {
                group.given(rank).whole_stones().as_ref().as_ref().map(|stones| stones.colour_contrast)
            };
            let is_opposed = |follower: &Follower| {
                contrast(follower.rank).zip(contrast(scale.leader)).is_some_and(|(a, b)| a.dot(&b) < -0.02)
            };
            if scale.followers.iter().any(is_opposed) {
                group.layers[scale.leader] =
                    Some(leader.layer.in_wall(leader.wall(group).map(Arc::new)).into());
            }
            Ok(())
        }
        None => Ok(()),
    }
}

/// By source, the layers of those that share their stones or their rows under cover. Each knows the wall.
pub fn mixed_wall(
    alignment: Alignment<'_>,
    active: &[usize],
    progress: Progress<'_>,
) -> Result<BTreeMap<usize, Arc<Layer>>> {
    let anchor = alignment.anchor.filter(|anchor| anchor.index == LAYOUT || active.contains(&anchor.index));
    let mut group = Group::new(Alignment { anchor, ..alignment }, &ResolvedWeights::equal(active));
    (0..group.layers.len()).into_par_iter().for_each(|rank| drop(group.given(rank).whole_stones()));
    let Some(mut scale) = common_scale(&group) else { return Ok(BTreeMap::new()) };
    scale.followers.retain(|follower| follower.relation != Relation::Lattice);
    let ranks: Vec<usize> =
        scale.followers.iter().map(|follower| follower.rank).chain([scale.leader]).collect();
    let ranks: Vec<usize> = ranks.into_iter().filter(|&rank| group.weights.active[rank] != LAYOUT).collect();
    if ranks.len() < 2 {
        return Ok(BTreeMap::new());
    }
    let leader = lay_out_at(&mut group, &scale, progress.part(1.0 / active.len() as f64))?;
    let wall = leader.wall(&group).map(Arc::new);
    let member = |rank: usize| {
        Some((group.weights.active[rank], Arc::new(group.layers[rank].as_ref()?.in_wall(wall.clone()))))
    };
    Ok(ranks.into_iter().filter_map(member).collect())
}

/// Under a layout, a pattern without stones has nothing to tear, and follows.
fn can_lead(group: &Group<'_>, rank: usize) -> bool {
    group.layout().is_none() || group.given(rank).structure().stones.is_some()
}

fn common_scale(group: &Group<'_>) -> Option<CommonScale> {
    let ranks: Vec<usize> = (0..group.layers.len()).filter(|&rank| can_lead(group, rank)).collect();
    let weighted = |&rank: &usize| WeightedSource {
        source: group.given(rank),
        weight: group.weights.overall[rank] as f32,
    };
    let kept = ranks.iter().position(|&rank| Some(rank) == group.anchor_rank());
    let mut scale =
        CommonScale::new(&ranks.iter().map(weighted).collect::<Vec<_>>(), kept, group.alignment.size)?;
    scale.leader = ranks[scale.leader];
    scale.followers.iter_mut().for_each(|follower| follower.rank = ranks[follower.rank]);
    Some(scale)
}

fn lay_out_at(group: &mut Group<'_>, scale: &CommonScale, progress: Progress<'_>) -> Result<Arc<Leader>> {
    let Alignment { context, cache, size, .. } = group.alignment;
    let index = group.weights.active[scale.leader];
    if !scale.followers.is_empty() && group.layers[scale.leader].is_none() {
        group.refitted[scale.leader] = Some(scale.fitting.applied_to(group.given(scale.leader)));
    }

    // A lone layer leaves a thread idle at its coarse scales, which can scale the followers meanwhile.
    let key = LeaderKey {
        index,
        size,
        framing: group.refitted[scale.leader].as_ref().map(|fitted| fitted.source.framing()),
    };
    let framed = |follower: &Follower| {
        let source = group.given(follower.rank);
        let rows = common_scale::rows(source).filter(|_| follower.relation == Relation::Rows);
        Source::framed(source, &follower.framing, rows.map(Periods::Courses))
    };
    let (leader, sources) = rayon::join(
        || cache.leaders.get_or_try(key, || Leader::new(group, scale.leader, progress)),
        || {
            scale
                .followers
                .iter()
                .map(framed)
                .inspect(|source| drop(source.whole_stones()))
                .collect::<Vec<_>>()
        },
    );
    let leader = leader?;
    group.layers[scale.leader] = Some(leader.layer.clone());

    for (follower, source) in scale.followers.iter().zip(sources) {
        let layer =
            leader.followed_by(group, [scale.leader, follower.rank], follower.relation, &source, progress)?;
        group.layers[follower.rank] = Some(layer);
    }
    for rank in scale.followers.iter().map(|follower| follower.rank).chain([scale.leader]) {
        let [across, down] = group.fitted(rank).source.framing().map.factors().map(|factor| 100.0 * factor);
        if context.settings.is_for_one_blend && !scale.followers.is_empty() && [across, down] != [100.0; 2] {
            let note = format!(
                "scaled to {across:.0} % across and {down:.0} % down, so that its pattern has the others' size"
            );
            context.note(group.weights.active[rank], &note);
        }
    }
    Ok(leader)
}

/// Planks and wrong cells are better served by their periods alone, under which all of a source is used evenly.
fn view_of(source: &Source) -> View {
    let structure = source.structure();
    let has_poor_stones = structure.stones.is_some() && source.whole_stones().is_none();
    if structure.is_built() && !(has_poor_stones && structure.periods.is_some()) {
        View::Shapes
    } else {
        View::Surface
    }
}

impl Leader {
    fn new(group: &Group<'_>, rank: usize, progress: Progress<'_>) -> Result<Self> {
        let fitted = group.fitted(rank);
        let source = &fitted.source;
        let (mut layer, periods) = match &group.layers[rank] {
            Some(anchor) => (anchor.clone(), source.structure().periods.clone()),
            None => (group.align(&[rank], view_of(source), progress)?.remove(0), group.periods(&fitted)),
        };
        let Alignment { context, size, .. } = group.alignment;
        let mut layout = source.whole_stones().is_some().then(|| StoneLayout::of(&layer, size));
        if layer.is_in_place() {
            return Ok(Self { layer, layout, periods });
        }

        // PatchMatch leaves some stones in pieces, so whole ones are dealt. They cannot follow a layout without
        // tearing, so they take their tones from it.
        let vary = context.settings.vary;
        let dealing = Dealing { tolerance: Tolerance::NARROW, ..Dealing::new(vary, group.seed(rank)) };
        if let Some(layout) = &mut layout {
            group.layout().inspect(|picture| layout.tone_as(&picture.source));
            let present = (group.layout().is_none() && vary == Vary::None).then_some(&*layer);
            let lattice = periods.as_ref().and_then(Periods::lattice);
            let tone_weight = if group.layout().is_some() { 3.0 } else { 1.0 };
            layer = layer
                .warped(layout.deal(source, &Dealing { present, lattice, tone_weight, ..dealing }))
                .into();
        }

        // At another scale than its own, a source cannot simply be repeated.
        if group.refitted[rank].is_none() && group.layout().is_none() {
            let index = group.weights.active[rank];
            match keeping::check(&layer, group.given(rank), size, &dealing) {
                Verdict::Holds => {}
                Verdict::Broken { note } => context.note(index, &note),
                Verdict::Kept { layer, note } => {
                    context.note(index, note);
                    return Ok(Self { layer: layer.into(), layout: None, periods: None });
                }
            }
        }
        Ok(Self { layer, layout, periods })
    }

    fn rows(&self) -> Option<Courses> {
        self.periods
            .as_ref()
            .and_then(Periods::courses)
            .cloned()
            .or_else(|| self.layout.as_ref()?.rows.clone())
    }

    /// The layer of a source at this one's scale. `ranks` are this one's and that source's.
    fn followed_by(
        &self,
        group: &Group<'_>,
        ranks: [usize; 2],
        relation: Relation,
        source: &Arc<Source>,
        progress: Progress<'_>,
    ) -> Result<Arc<Layer>> {
        let Alignment { context, size, .. } = group.alignment;
        let task = |share: f32, pattern| {
            LayerState::Pending(LayerTask {
                source: source.clone(),
                share: Plane::single(share).into(),
                pattern,
                pins: None,
            })
        };

        // On a lattice or in rows, it is synthesized alone under the leader's periods.
        let periods = match relation {
            Relation::Lattice => self.periods.clone(),
            Relation::Rows => self.rows().map(Periods::Courses),
            Relation::Stones => None,
        };
        if let Some(periods) = periods {
            let pattern = WeightedPattern {
                pattern: Pattern::new(source, &periods, size),
                share: Plane::single(1.0).into(),
            };
            let states = vec![task(1.0, Some(pattern))];
            let request = Request {
                ranks: &ranks[1..],
                view: View::Surface,
                quality: context.settings.quality,
                weights: vec![1.0],
                states,
            };
            return Ok(group.run(request, progress)?.remove(0));
        }

        // Otherwise its stones are dealt. Where none fits, PatchMatch follows the leader's joints.
        let seed = context.settings.source_seed(group.weights.active[ranks[1]]);
        let warp = self
            .layout
            .as_ref()
            .and_then(|layout| layout.deal(source, &Dealing::new(context.settings.vary, seed)));
        if let Some(warp) = warp.as_ref().filter(|warp| warp.is_complete()) {
            return progress.advance(1.0).map(|()| Layer::of_warp(source.clone(), warp.clone()).into());
        }
        let quality = if warp.is_some() { Quality::Draft } else { context.settings.quality };
        let states = vec![LayerState::Finished(self.layer.clone()), task(0.4, None)];
        let request = Request { ranks: &ranks, view: View::Shapes, quality, weights: vec![0.6, 0.4], states };
        Ok(group.run(request, progress)?[1].warped(warp).into())
    }

    /// Its stones, or else its rows. They change source in a random order, or from dark to light under a layout.
    fn wall(&self, group: &Group<'_>) -> Option<Wall> {
        let Alignment { context, size, .. } = group.alignment;
        let mut rng = fastrand::Rng::with_seed(context.settings.seed);
        let Some(layout) = &self.layout else {
            let Courses { axis, lines, .. } = self.rows()?;
            let mut order: Vec<u32> = (0..lines.len() as u32).collect();
            rng.shuffle(&mut order);
            let row = |at: usize| order[lines.partition_point(|&line| line < at as f32 + 0.5) % lines.len()];
            let grid = if axis == 0 { Size::new(size.width, 64) } else { Size::new(64, size.height) };
            return Some(Wall::new(Raster::from_fn(grid, |x, y| row([x, y][axis])), 1.0));
        };
        let count = layout.tones.len();
        let mut order: Vec<u32> = layout.tones.iter().map(|rank| (rank * count as f32) as u32).collect();
        if group.layout().is_none() {
            rng.shuffle(&mut order);
        }
        let labels = layout.cells.labels.map(|label| order[label as usize]);
        let reach = layout.joint_reaches[0].mean() * labels.size.over(size)[0];
        Some(Wall::new(labels, reach))
    }
}

/// For weights that vary: each source keeps its own scale where it is pure.
fn lay_out_together(group: &mut Group<'_>, ranks: &[usize], progress: Progress<'_>) -> Result<()> {
    let mut layers = group.align(ranks, View::Shapes, progress)?;
    let has_stones = |&place: &usize| layers[place].source.whole_stones().is_some();
    let places: Vec<usize> = (0..ranks.len()).filter(has_stones).collect();
    if places.len() == ranks.len() {
        let weighted = |&place: &usize| WeightedLayer {
            layer: &layers[place],
            share: group.weights.share_among(ranks[place], ranks),
        };
        let mut layout =
            StoneLayout::new(&places.iter().map(weighted).collect::<Vec<_>>(), group.alignment.size);
        group.layout().inspect(|picture| layout.tone_as(&picture.source));
        for (layer, &rank) in layers.iter_mut().zip(ranks) {
            let seed = group.alignment.context.settings.source_seed(group.weights.active[rank]);
            let present = group.layout().is_none().then_some(&**layer);
            *layer = layer
                .warped(layout.deal(
                    &layer.source,
                    &Dealing { present, ..Dealing::new(group.alignment.context.settings.vary, seed) },
                ))
                .into();
        }
    }
    for (&rank, layer) in ranks.iter().zip(layers) {
        group.layers[rank] = Some(layer);
    }
    Ok(())
}
