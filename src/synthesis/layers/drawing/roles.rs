//! Which layers are the ground of a cover, and how the others lie on it. Only the mix decides that, so it can change
//! without new layers.

use super::stack::LayerStack;
use crate::job::{Lying, Mix, are_told_to_lie};

/// The lists hold ranks.
pub struct Roles {
    /// Those that meet the others as one.
    pub together: Vec<usize>,
    /// At least one.
    pub ground: Vec<usize>,
    /// One for each rank. Those of the ground and of loose pieces say nothing.
    pub lyings: Vec<Lying>,
}

impl Roles {
    /// `given` has one for each rank.
    pub fn new(stack: &LayerStack, given: &[Lying]) -> Self {
        let (mixing, is_cover) = (&stack.mixing, stack.context.settings.job.mix == Mix::Cover);
        let are_told = are_told_to_lie(given, |rank| stack.layers[rank].kind.has_joints());
        let is_kept = |rank: usize| stack.context.settings.job.keep == Some(stack.active[rank]);
        let is_for_all = given.iter().all(Lying::is_given);
        let is_told = |rank: usize| is_cover && are_told[rank] && !(is_for_all && is_kept(rank));

        let mut ground: Vec<usize> = mixing.ground.iter().copied().filter(|&rank| !is_told(rank)).collect();
        if ground.is_empty() {
            let other = (0..given.len()).find(|rank| !is_told(*rank) && !mixing.heaped.contains(rank));
            ground.push(other.unwrap_or(mixing.ground[0]));
        }
        let lies = |rank: usize| is_cover && !ground.contains(&rank) && !mixing.heaped.contains(&rank);
        Self {
            together: stack.together().into_iter().filter(|rank| ground.contains(rank)).collect(),
            lyings: (0..given.len())
                .map(|rank| if lies(rank) { given[rank] } else { Lying::default() })
                .collect(),
            ground,
        }
    }

    /// As the job has them.
    pub fn given(stack: &LayerStack) -> Vec<Lying> {
        stack.active.iter().map(|&source| stack.context.settings.job.source(source).lying).collect()
    }
}
