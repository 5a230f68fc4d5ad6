//! What happens to sources that join finished work, whose layers stay as they are.

use std::collections::BTreeMap;

use super::{Draft, Request, alone, heaped, told_to_lie};
use crate::job::Mix;
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::plan::common_scale;
use crate::synthesis::layers::plan::steps::{Attempt, Joints, LeaderPlan, Participant, Plan};
use crate::synthesis::layers::plan::traits::Relation;

/// A finished source with a pattern, and the new ones that take its scale and its arrangement.
struct Wall {
    leader: usize,
    followers: BTreeMap<usize, Relation>,
}

/// `finished` has the strategy of each source that has a layer.
pub fn plan_joining(request: Request<'_>, all: &[usize], finished: &BTreeMap<usize, Strategy>) -> Plan {
    let (heaped, is_cover) = (heaped(request, all), request.job.mix == Mix::Cover);
    let wall = wall(request, all, finished);
    let is_aligned = |index: &usize| match &wall {
        _ if !is_cover => !heaped.contains(index),
        Some(wall) => wall.leader == *index || wall.followers.contains_key(index),
        None => false,
    };
    let (aligned, others): (Vec<usize>, Vec<usize>) = all.iter().copied().partition(is_aligned);
    let is_new = |index: &usize| !finished.contains_key(index);
    let lone = |index: usize| alone(request, index, heaped.contains(&index).then_some(Strategy::Heaped));
    let mut groups: Vec<_> = others.into_iter().filter(is_new).map(lone).collect();
    if !aligned.iter().any(is_new) {
        return Plan { groups };
    }

    let draft = Draft::among(request, &aligned);
    let are_built = draft.ranks().all(|rank| draft.traits(rank).kind.is_built());
    let mut strategies = draft.strategies(if are_built { Strategy::ByJoints } else { Strategy::Guided });
    let rank_of = |index: usize| draft.weights.rank_of(Participant::Source(index));
    for (&index, relation) in wall.iter().flat_map(|wall| &wall.followers) {
        rank_of(index).into_iter().for_each(|rank| strategies[rank] = relation.strategy());
    }
    let leader = wall.and_then(|wall| rank_of(wall.leader)).map(|rank| LeaderPlan {
        rank,
        scale: None,
        joints: if is_cover { Joints::BetweenMixedStones } else { Joints::Averaged },
        attempts: Vec::new(),
        last_resort: Attempt::Search,
    });
    groups.push(draft.finished(strategies, leader));
    Plan { groups }
}

fn wall(request: Request<'_>, all: &[usize], finished: &BTreeMap<usize, Strategy>) -> Option<Wall> {
    let told = told_to_lie(request, all);
    let led_by = |leader: usize| {
        let may_follow = |index: &&usize| {
            !finished.contains_key(index) && !told.contains(index) && request.job.keep != Some(**index)
        };
        let related =
            |&index: &usize| Some((index, common_scale::relation(request.of(leader), request.of(index))?));
        let mut followers: BTreeMap<_, _> = all.iter().filter(may_follow).filter_map(related).collect();
        followers.retain(|_, relation| request.job.mix != Mix::Cover || *relation != Relation::Lattice);
        (!followers.is_empty()).then_some(Wall { leader, followers })
    };
    // One that follows another has the same stones, but may lie crosswise in its frame.
    let follows = |index: &usize| Relation::ALL.iter().any(|relation| relation.strategy() == finished[index]);
    let may_lead = |index: &usize| !told.contains(index) && finished[index] != Strategy::Toothed;
    let mut leaders: Vec<usize> = finished.keys().copied().filter(may_lead).collect();
    leaders.sort_by_key(follows);
    leaders.into_iter().find_map(led_by)
}
