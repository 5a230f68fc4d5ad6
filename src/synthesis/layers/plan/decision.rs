//! What happens to any sources, by their kinds.
//!
//! An anchor, which is a kept source or a layout image, is finished from the start. A guide would tear a built
//! source's stones, so the built sources are laid out next. All others then follow the finished layers.
//!
//! | Sources | Average | Cover |
//! |---|---|---|
//! | A surface alone | `Searched` | |
//! | Shapes on a flat ground alone | `Scattered` | |
//! | A built source alone | `Leading`, or if that breaks its pattern `Slid`, `Shuffled` or `Repeated` | |
//! | Two surfaces | Both `Guided`, with their grains turned to one direction. A smooth one is `Tinting`, and the other as if alone. | Each as if alone |
//! | Loose pieces, and any other | The pieces `Heaped`, and the other as if alone | The same, unless the pieces are the ground |
//! | Two of loose pieces | Both `Heaped`, as pieces between theirs | The second `Heaped` on the first |
//! | A built one, and a surface | The first as if alone, and the other `Guided` | Each as if alone |
//! | Two with whole stones | `Leading` and `Dealt`, at one scale | The same, as one wall of mixed stones |
//! | Else two with lattices | `Leading` and `OnLattice`, at one scale | Each as if alone |
//! | Else two with rows | `Leading` and `InRows`, at one scale | The same, as one wall of mixed rows |
//! | Two built ones with none of these in common | `Leading` and `Guided` | Each as if alone |
//! | Two walls under weights that vary | Both `Toothed`, each at its own scale | The same |
//! | Other built ones under weights that vary | `ByJoints`, each at its own scale | As under any weights |
//!
//! A `Kept` source leads if it can. Under a layout image, only sources with joints are laid out first, and nothing is
//! heaped or toothed. A source that is told how to lie joins no wall. `joining` plans for sources that come
//! to finished work.

use std::collections::BTreeMap;

use super::common_scale::{self, Pull};
use super::steps::{Attempt, GroupPlan, Joints, LeaderPlan, Participant, Plan};
use super::traits::{Planks, Relation, Traits};
use crate::features::Size;
use crate::features::grain::Grain;
use crate::job::{Job, Mix, Quality, Vary, are_told_to_lie};
use crate::synthesis::fitting::{self, Canvas};
use crate::synthesis::kind::{SourceKind, Strategy};
use crate::synthesis::weights::ResolvedWeights;

/// The weight at which the others align to an anchor, whatever it has in the mix, so that the layers of
/// all cells of a grid share its arrangement. More shreds the others, and with less they ignore it.
const ANCHOR_WEIGHT: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// Of the anchor, and of each source that has any weight.
    pub traits: &'a BTreeMap<Participant, Traits>,
    pub anchor: Option<Participant>,
    pub job: &'a Job,
    pub canvas: Canvas,
}

impl<'a> Request<'a> {
    fn of(&self, source: usize) -> &'a Traits {
        &self.traits[&Participant::Source(source)]
    }
}

/// A leader, and who takes what from it.
struct Following {
    leader: usize,
    followers: Vec<(usize, Relation)>,
}

/// A group while it is planned.
struct Draft<'a> {
    request: Request<'a>,
    weights: ResolvedWeights<Participant>,
}

pub fn plan(request: Request<'_>, weights: &ResolvedWeights) -> Plan {
    let heaped = heaped(request, &weights.active);
    let mut rest: Vec<usize> =
        weights.active.iter().copied().filter(|index| !heaped.contains(index)).collect();
    let told = told_to_lie(request, &weights.active);
    let may_join =
        |rest: &[usize]| rest.iter().copied().filter(|index| !told.contains(index)).collect::<Vec<_>>();
    let toothed =
        if weights.planes[0].size == Size::ONE { Vec::new() } else { toothed(request, &may_join(&rest)) };
    rest.retain(|index| !toothed.contains(index));

    let mut groups = Vec::new();
    if request.job.mix == Mix::Cover {
        groups.extend(wall(request, &may_join(&rest)));
        rest.retain(|&index| {
            groups.iter().all(|wall| wall.weights.rank_of(Participant::Source(index)).is_none())
        });
        groups.extend(rest.iter().map(|&index| alone(request, index, None)));
    } else if !rest.is_empty() {
        let tinting = tinting(request, &rest);
        rest.retain(|index| !tinting.contains(index));
        groups.push(Draft::new(request, &weights.among(&rest)).average());
        groups.extend(tinting.iter().map(|&index| alone(request, index, Some(Strategy::Tinting))));
    }
    groups.extend(toothed.iter().map(|&index| alone(request, index, Some(Strategy::Toothed))));
    groups.extend(heaped.iter().map(|&index| alone(request, index, Some(Strategy::Heaped))));
    Plan { groups }
}

/// Under cover, the sources that are to lie on the others, and so join no wall.
fn told_to_lie(request: Request<'_>, active: &[usize]) -> Vec<usize> {
    let lyings: Vec<_> = active.iter().map(|&index| request.job.source(index).lying).collect();
    let are_told = are_told_to_lie(&lyings, |place| request.of(active[place]).kind.has_joints());
    let places = (0..active.len()).filter(|&place| request.job.mix == Mix::Cover && are_told[place]);
    places.map(|place| active[place]).collect()
}

/// The loose sources whose pieces are laid over the others: all but a kept one, and the ground of a cover.
fn heaped(request: Request<'_>, active: &[usize]) -> Vec<usize> {
    if active.len() < 2 || request.anchor == Some(Participant::LayoutImage) {
        return Vec::new();
    }
    let kept = request.job.keep.filter(|kept| active.contains(kept));
    let is_any_built = active.iter().any(|&index| request.of(index).kind.is_built());
    let told = told_to_lie(request, active);
    let first = active.iter().copied().find(|index| !told.contains(index)).unwrap_or(active[0]);
    let ground = kept.or((request.job.mix == Mix::Cover && !is_any_built).then_some(first));
    let fits = |radius: f32| 8.0 * radius < request.canvas.size.shorter_side() as f32;
    let is_heaped =
        |&index: &usize| Some(index) != ground && request.of(index).piece_radius.is_some_and(fits);
    active.iter().copied().filter(is_heaped).collect()
}

/// In an average, the surfaces without detail. Their soft spots would lie over the others' shapes like smudges.
fn tinting(request: Request<'_>, sources: &[usize]) -> Vec<usize> {
    let finest = sources.iter().map(|&index| request.of(index).fine_contrast).fold(0.0, f32::max);
    let is_tinting = |&index: &usize| {
        let own = request.of(index);
        own.kind == SourceKind::Surface
            && own.fine_contrast < 0.25 * finest.min(own.contrast)
            && request.job.keep != Some(index)
    };
    sources.iter().copied().filter(is_tinting).collect()
}

/// Under weights that vary, the walls that meet along their joints. All but one must have whole stones.
fn toothed(request: Request<'_>, sources: &[usize]) -> Vec<usize> {
    let built: Vec<usize> =
        sources.iter().copied().filter(|&index| request.of(index).kind.is_built()).collect();
    let with_stones = built.iter().filter(|&&index| request.of(index).kind == SourceKind::Stones).count();
    // In an average, a surface needs one arrangement to follow.
    let have_no_followers = request.job.mix == Mix::Cover || built.len() == sources.len();
    let can_tooth =
        built.len() > 1 && with_stones + 1 >= built.len() && have_no_followers && request.anchor.is_none();
    if can_tooth { built } else { Vec::new() }
}

/// Sources that lie beside or on each other need not look alike, so only a layout image still guides them.
fn alone(request: Request<'_>, index: usize, meeting: Option<Strategy>) -> GroupPlan {
    let mut group = GroupPlan { meeting, is_reusable: true, ..Draft::among(request, &[index]).average() };
    // Little shows of a layer under its own pieces, so a search is seldom worth its time.
    let (own, job) = (request.of(index), request.job);
    let serves_as_it_is = own.can_repeat && own.size == request.canvas.size && job.vary == Vary::None;
    if meeting == Some(Strategy::Heaped)
        && group.strategies == [Strategy::Searched]
        && serves_as_it_is
        && job.quality != Quality::Best
    {
        group.strategies = vec![Strategy::Repeated];
    }
    group
}

/// Under cover, the sources that can share their stones or their rows. None unless there are two.
fn wall(request: Request<'_>, active: &[usize]) -> Option<GroupPlan> {
    let has_rows_or_stones = |&index: &usize| {
        let own = request.of(index);
        own.stones.is_some() || own.rows.is_some()
    };
    let candidates: Vec<usize> = active.iter().copied().filter(has_rows_or_stones).collect();
    if candidates.len() < 2 {
        return None;
    }
    let all = Draft::among(request, &candidates);
    let Following { leader, followers } = all.following()?;
    let sharing =
        followers.iter().filter(|&&(_, relation)| relation != Relation::Lattice).map(|&(rank, _)| rank);
    let mut sources: Vec<usize> =
        sharing.chain([leader]).filter_map(|rank| all.weights.active[rank].source()).collect();
    sources.sort_unstable();
    if sources.len() < 2 {
        return None;
    }
    // Among themselves, so that no other source pulls their scale.
    let draft = Draft::among(request, &sources);
    let leader = draft.weights.rank_of(all.weights.active[leader])?;
    let following = Following { leader, followers: draft.followers(leader) };
    let leader = LeaderPlan { joints: Joints::BetweenMixedStones, ..draft.leader_plan(&following) };
    Some(GroupPlan { is_reusable: true, ..draft.led(&following, leader) })
}

impl<'a> Draft<'a> {
    fn new(request: Request<'a>, weights: &ResolvedWeights) -> Self {
        let weights = weights.named(Participant::Source);
        let weights = request.anchor.map(|anchor| weights.beside(anchor, ANCHOR_WEIGHT)).unwrap_or(weights);
        Self { request, weights }
    }

    /// Of these sources at equal weights. A kept source that is not among them has no say.
    fn among(request: Request<'a>, sources: &[usize]) -> Self {
        let anchor =
            request.anchor.filter(|anchor| anchor.source().is_none_or(|kept| sources.contains(&kept)));
        Self::new(Request { anchor, ..request }, &ResolvedWeights::equal(sources))
    }

    fn average(self) -> GroupPlan {
        if let ([_], None) = (&self.weights.active[..], self.request.anchor)
            && !self.traits(0).kind.is_built()
        {
            let strategy = if self.can_scatter(0) { Strategy::Scattered } else { Strategy::Searched };
            return self.finished(vec![strategy], None);
        }

        // Where the weights vary there is no one scale, unless a built anchor gives it.
        let built: Vec<usize> =
            self.ranks().filter(|&rank| self.may_lead(rank) && self.traits(rank).kind.is_built()).collect();
        let has_built_anchor = self.anchor_rank().is_some_and(|rank| built.contains(&rank));
        if self.weights.planes[0].size != Size::ONE && built.len() > 1 && !has_built_anchor {
            let mut strategies = self.strategies(Strategy::Guided);
            built.iter().for_each(|&rank| strategies[rank] = Strategy::ByJoints);
            let deals_jointly = built.iter().all(|&rank| self.traits(rank).kind == SourceKind::Stones);
            return GroupPlan { deals_jointly, ..self.finished(strategies, None) };
        }

        let has_work = |following: &Following| {
            !following.followers.is_empty() || Some(following.leader) != self.anchor_rank()
        };
        match self.following().filter(has_work) {
            Some(following) => {
                let leader = self.leader_plan(&following);
                self.led(&following, leader)
            }
            None => {
                let strategies = self.strategies(Strategy::Guided);
                self.finished(strategies, None)
            }
        }
    }

    /// The anchor leads if it can, and else the source of most weight and regularity. None if no source can.
    fn following(&self) -> Option<Following> {
        let candidates = || self.ranks().filter(|&rank| self.may_lead(rank));
        let can_lead = |&rank: &usize| {
            self.may_lead(rank) && (self.traits(rank).kind.is_built() || !self.followers(rank).is_empty())
        };
        let merit = |rank: usize| {
            let own = self.traits(rank);
            self.weight(rank) * own.regularity * if own.has_toned_lattice { 30.0 } else { 1.0 }
        };
        let best = || candidates().rev().filter(can_lead).max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let leader = self.anchor_rank().filter(can_lead).or_else(best)?;
        Some(Following { leader, followers: self.followers(leader) })
    }

    fn followers(&self, leader: usize) -> Vec<(usize, Relation)> {
        let may_follow =
            |&rank: &usize| self.may_lead(rank) && rank != leader && Some(rank) != self.anchor_rank();
        let related = |rank| Some((rank, common_scale::relation(self.traits(leader), self.traits(rank))?));
        self.ranks().filter(may_follow).filter_map(related).collect()
    }

    fn leader_plan(&self, Following { leader, followers }: &Following) -> LeaderPlan {
        let (rank, own) = (*leader, self.traits(*leader));
        let pull = |&(rank, relation): &(usize, Relation)| {
            let (leader, follower) = (own.dimensions(relation)?, self.traits(rank).dimensions(relation)?);
            Some(Pull { leader, follower, weight: self.weight(rank) })
        };
        let pulls: Vec<Pull> = followers.iter().filter_map(pull).collect();
        let is_rescaled = !pulls.is_empty() && Some(rank) != self.anchor_rank();
        // Light and dark joints would cancel.
        let is_opposed = |&(rank, _): &(usize, Relation)| {
            self.traits(rank).joint_contrast.dot(&own.joint_contrast) < -0.02
        };
        let unchecked = LeaderPlan {
            rank,
            scale: is_rescaled.then(|| common_scale::leader_scale(self.weight(rank), &pulls)),
            joints: if followers.iter().any(is_opposed) { Joints::Prevailing } else { Joints::Averaged },
            attempts: Vec::new(),
            last_resort: Attempt::Search,
        };
        // Only at its own scale and in no other's arrangement can a source simply be repeated.
        if !followers.is_empty() || self.has_layout_image() || !own.can_repeat {
            return unchecked;
        }
        let search = (!own.is_puzzle).then_some(Attempt::Search);
        if fitting::repeating_stretch(own.size, self.request.canvas).is_none() {
            return LeaderPlan { attempts: search.into_iter().collect(), ..unchecked };
        }

        // Do no harm: vary as much as the pattern bears. Planks slide, unless the result is much longer than they are.
        let is_short = |planks: &Planks| self.request.canvas.size.over(own.size)[planks.along] < 1.5;
        let slide = |planks: Planks| Attempt::SlidePlanks { fewest_lines: planks.lines.max(4) * 3 / 4 };
        let mut attempts: Vec<Attempt> =
            own.planks.filter(is_short).map(slide).into_iter().chain(search).collect();
        if own.kind == SourceKind::Stones {
            attempts.extend([false, true].map(|keeps_tones| Attempt::Shuffle { keeps_tones }));
        }
        attempts.push(Attempt::SlideCourses);
        LeaderPlan { attempts, last_resort: Attempt::Repeat, ..unchecked }
    }

    fn can_scatter(&self, rank: usize) -> bool {
        let (own, size) = (self.traits(rank), self.request.canvas.size);
        self.request.job.vary == Vary::None
            && own.shape_reach.is_some_and(|reach| (0..2).all(|axis| 3 * reach[axis] < size.side(axis)))
    }

    /// Under a layout image, a pattern without joints has nothing to tear, and follows.
    fn may_lead(&self, rank: usize) -> bool {
        !self.has_layout_image() || self.traits(rank).kind.has_joints()
    }

    fn led(self, following: &Following, leader: LeaderPlan) -> GroupPlan {
        let mut strategies = self.strategies(Strategy::Guided);
        if Some(leader.rank) != self.anchor_rank() {
            strategies[leader.rank] = Strategy::Leading;
        }
        following.followers.iter().for_each(|&(rank, relation)| strategies[rank] = relation.strategy());
        self.finished(strategies, Some(leader))
    }

    /// This one for all but the anchor.
    fn strategies(&self, strategy: Strategy) -> Vec<Strategy> {
        self.ranks()
            .map(|rank| if Some(rank) == self.anchor_rank() { Strategy::Kept } else { strategy })
            .collect()
    }

    /// Grains that cross would give a cross-hatch. Surfaces turn to a source that cannot, or else to the plainest grain.
    fn turns(&self) -> Vec<Option<f32>> {
        let can_turn = |rank: usize| {
            let is_left = |index: usize| self.request.job.source(index).rotate.is_none();
            self.traits(rank).kind == SourceKind::Surface
                && Some(rank) != self.anchor_rank()
                && self.weights.active[rank].source().is_some_and(is_left)
                && self.request.job.vary != Vary::Rotate
        };
        let grains = self.ranks().filter_map(|rank| Some((rank, self.traits(rank).grain?)));
        let merit = |&(rank, grain): &(usize, Grain)| grain.coherence + f32::from(!can_turn(rank));
        let model = grains.max_by(|a, b| merit(a).total_cmp(&merit(b)));
        self.ranks()
            .map(|rank| self.traits(rank).grain.filter(|_| can_turn(rank))?.turn_towards(model?.1))
            .collect()
    }

    fn finished(self, strategies: Vec<Strategy>, leader: Option<LeaderPlan>) -> GroupPlan {
        let turns = self.turns();
        let kinds = self.ranks().map(|rank| self.traits(rank).kind).collect();
        GroupPlan {
            weights: self.weights,
            kinds,
            strategies,
            leader,
            deals_jointly: false,
            turns,
            meeting: None,
            is_reusable: false,
        }
    }

    fn ranks(&self) -> std::ops::Range<usize> {
        0..self.weights.active.len()
    }

    fn traits(&self, rank: usize) -> &'a Traits {
        &self.request.traits[&self.weights.active[rank]]
    }

    fn weight(&self, rank: usize) -> f32 {
        self.weights.overall[rank] as f32
    }

    fn anchor_rank(&self) -> Option<usize> {
        self.weights.rank_of(self.request.anchor?)
    }

    fn has_layout_image(&self) -> bool {
        self.request.anchor == Some(Participant::LayoutImage)
    }
}

mod joining;
#[cfg(test)]
mod tests;

pub use joining::plan_joining;
