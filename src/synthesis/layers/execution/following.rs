//! Giving built sources their leader's scale and arrangement: its stones, its lattice or its courses.

use std::sync::Arc;

use super::cache::{Leader, LeaderKey};
use super::group::{Group, Search};
use crate::Result;
use crate::features::Size;
use crate::features::plane::Plane;
use crate::features::resample::Matrix;
use crate::features::structure::{Framing, Motif, Periods};
use crate::job::Quality;
use crate::synthesis::context::Demand;
use crate::synthesis::fitting::{Canvas, Fitting};
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::layers::placing::{Dealing, Purpose};
use crate::synthesis::layers::plan::{self, GroupPlan, Joints, LeaderPlan, Relation, Traits};
use crate::synthesis::layers::search::{LayerState, LayerTask, Pattern, WeightedPattern};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::Source;
use crate::synthesis::views::View;

/// An enlarged source is cut to this many times the output's sides. More takes longer, and less repeats stones.
const LARGEST_FRAME: f32 = 1.25;

pub struct Follower {
    pub rank: usize,
    relation: Relation,
    pub framing: Framing,
}

/// How the leader and its followers come to one scale.
pub struct Framings {
    pub leader: Fitting,
    pub followers: Vec<Follower>,
}

/// `given` takes a rank. A leader whose layer is finished has its `framing` already.
pub fn framings<'s>(
    plan: &GroupPlan,
    leader: &LeaderPlan,
    given: impl Fn(usize) -> (&'s Source, Arc<Traits>),
    canvas: Canvas,
    framing: Option<Framing>,
) -> Framings {
    let (first, first_traits) = given(leader.rank);
    let fitting = match (framing, leader.scale) {
        (Some(framing), _) => Fitting { framing, periods: None },
        (_, Some(scale)) => Fitting::new(first, scale, canvas).within(largest_frame(first, canvas.size)),
        _ => Fitting::unchanged(first),
    };
    let follower = |rank: usize| {
        let relation =
            Relation::ALL.into_iter().find(|relation| relation.strategy() == plan.strategies[rank])?;
        let (source, traits) = given(rank);
        let (size, edges, most) =
            (source.size(), source.structure().edges, largest_frame(source, canvas.size));
        let map = &fitting.framing.map.linear;
        let stretched = |rows_axis: Option<usize>| {
            let (ours, theirs) = (traits.dimensions(relation)?, first_traits.dimensions(relation)?);
            let scale: Matrix = plan::follower_scale(ours, theirs, map, rows_axis);
            Some(Framing::stretched(scale, size, edges, None))
        };
        let framing = match relation {
            Relation::Stones => stretched(None)?,
            Relation::Lattice => motif(source)?.framed_like(&motif(first)?, map, size, edges, most),
            Relation::Rows => {
                let axis = plan::rows(first)?.axis;
                let framing = stretched(Some(axis))?;
                if (plan::rows(source)?.axis == axis) != plan::is_crosswise(map) {
                    framing
                } else {
                    framing.transposed()
                }
            }
        };
        Some(Follower { rank, relation, framing: framing.within(most) })
    };
    Framings { followers: (0..plan.strategies.len()).filter_map(follower).collect(), leader: fitting }
}

fn motif(source: &Source) -> Option<Motif> {
    let structure = source.structure();
    structure.lattice().map(|lattice| Motif::of(&source.material, lattice, structure.edges))
}

fn largest_frame(source: &Source, output: Size) -> Size {
    // Slightly stretched sources with their extra period stay whole.
    let side =
        |axis: usize| (LARGEST_FRAME * output.side(axis).max(source.size().side(axis)) as f32) as usize;
    Size::new(side(0), side(1))
}

/// Finishes the layers of the leader and of its followers. `progress` is the share of one layer.
pub fn lay_out(group: &mut Group<'_>, plan: &LeaderPlan, progress: Progress<'_>) -> Result<()> {
    let (workspace, rank) = (group.workspace, plan.rank);
    let given = |rank: usize| (&**group.given(rank), workspace.traits(group.participant(rank)));
    let finished = group.layers[rank].as_ref().filter(|layer| !Arc::ptr_eq(&layer.source, group.given(rank)));
    let framing = finished.map(|layer| layer.source.framing());
    let Framings { leader: fitting, followers } =
        framings(group.plan, plan, given, workspace.canvas, framing);
    group.refitted[rank] = plan.scale.map(|_| fitting.applied_to(group.given(rank)));

    // A lone layer leaves a thread idle at its coarse scales, which can scale the followers meanwhile.
    let key = LeaderKey {
        participant: group.participant(rank),
        canvas: workspace.canvas,
        framing: group.refitted[rank].as_ref().map(|fitted| fitted.source.framing()),
    };
    let framed = |follower: &Follower| {
        let source = group.given(follower.rank);
        let rows = plan::rows(source).filter(|_| follower.relation == Relation::Rows);
        let framed = Source::framed(source, &follower.framing, rows.map(Periods::Courses));
        framed.whole_stones();
        framed
    };
    let (leader, sources) = rayon::join(
        || workspace.cache.leaders.get_or_try(key, || Leader::new(group, plan, progress)),
        || followers.iter().map(framed).collect::<Vec<_>>(),
    );
    let leader = leader?;

    let new_wall = || (plan.joints != Joints::Averaged).then(|| leader.wall(group)).flatten().map(Arc::new);
    let wall = leader.layer.wall.clone().or_else(new_wall);
    for (follower, source) in followers.iter().zip(&sources) {
        let layer = follow(group, &leader, rank, follower, source, progress)?;
        let wall = wall.clone().filter(|_| plan.joints == Joints::BetweenMixedStones);
        group.finish(follower.rank, Some(&layer.in_wall(wall)));
    }
    group.layers[rank] = Some(leader.layer.in_wall(wall).into());
    if !followers.is_empty() {
        followers.iter().map(|follower| follower.rank).chain([rank]).for_each(|rank| note_scale(group, rank));
    }
    Ok(())
}

fn note_scale(group: &Group<'_>, rank: usize) {
    let context = group.workspace.context;
    let [across, down] = group.fitted(rank).source.framing().map.factors().map(|factor| 100.0 * factor);
    if let Some(index) = group.participant(rank).source()
        && context.demand != Demand::Grid
        && [across, down] != [100.0; 2]
    {
        let note = format!(
            "scaled to {across:.0} % across and {down:.0} % down, so that its pattern has the others' size"
        );
        context.note(index, &note);
    }
}

/// The layer of a follower's `source`, which is at the leader's scale.
fn follow(
    group: &Group<'_>,
    leader: &Leader,
    leader_rank: usize,
    follower: &Follower,
    source: &Arc<Source>,
    progress: Progress<'_>,
) -> Result<Arc<Layer>> {
    let quality = group.workspace.context.search_quality();
    let task = |share: f32, pattern| {
        let share = Plane::single(share).into();
        LayerState::Pending(LayerTask { source: source.clone(), share, pattern, pins: None })
    };

    // On a lattice or in rows, it is synthesized alone under the leader's periods.
    let periods = match follower.relation {
        Relation::Lattice => leader.periods.clone(),
        Relation::Rows => leader.rows().map(Periods::Courses),
        Relation::Stones => None,
    };
    if let Some(periods) = periods {
        let pattern = Pattern::new(source, &periods, group.size());
        let states = vec![task(1.0, Some(WeightedPattern { pattern, share: Plane::single(1.0).into() }))];
        let search =
            Search { ranks: &[follower.rank], view: View::Surface, quality, weights: vec![1.0], states };
        return Ok(group.search(search, progress)?.remove(0));
    }

    // Otherwise its stones are dealt. Where none fits, PatchMatch follows the leader's joints.
    let dealing =
        Dealing { purpose: Purpose::Follow, vary: group.vary(), seed: group.own_seed(follower.rank) };
    let warp = leader.layout.as_ref().and_then(|layout| layout.deal(source, &dealing));
    if let Some(warp) = warp.as_ref().filter(|warp| warp.is_complete()) {
        return progress.advance(1.0).map(|()| Layer::of_warp(source.clone(), warp.clone()).into());
    }
    let search = Search {
        ranks: &[leader_rank, follower.rank],
        view: View::Shapes,
        quality: if warp.is_some() { Quality::Draft } else { quality },
        weights: vec![0.6, 0.4],
        states: vec![LayerState::Finished(leader.layer.clone()), task(0.4, None)],
    };
    Ok(group.search(search, progress)?[1].warped(warp).into())
}
