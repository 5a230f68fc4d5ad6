//! A plan, as plain data.

use crate::features::resample::Matrix;
use crate::synthesis::kind::{SourceKind, Strategy};
use crate::synthesis::weights::ResolvedWeights;

/// What a layer is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Participant {
    /// By its index.
    Source(usize),
    /// The image that `--layout` names. Its layer guides the others, and is not mixed.
    LayoutImage,
}

impl Participant {
    pub fn source(self) -> Option<usize> {
        if let Self::Source(index) = self { Some(index) } else { None }
    }
}

/// Under cover there is a group for a wall, and one for each other source. In an average, only loose sources, toothed
/// walls and tinting surfaces have groups of their own.
pub struct Plan {
    pub groups: Vec<GroupPlan>,
}

/// Layers that are aligned to each other. The lists go by rank.
pub struct GroupPlan {
    pub weights: ResolvedWeights<Participant>,
    pub kinds: Vec<SourceKind>,
    pub strategies: Vec<Strategy>,
    pub leader: Option<LeaderPlan>,
    /// Whether whole stones are dealt into the layers that are aligned [`Strategy::ByJoints`].
    pub deals_jointly: bool,
    /// In degrees clockwise, for those whose grain is turned.
    pub turns: Vec<Option<f32>>,
    /// How a lone source's finished layer is to meet the others, if in a way of its own: `Heaped`, `Toothed` or `Tinting`.
    pub meeting: Option<Strategy>,
    /// Whether its layers are the same at any weights.
    pub is_reusable: bool,
}

impl GroupPlan {
    pub fn ranks_with(&self, strategy: Strategy) -> Vec<usize> {
        (0..self.strategies.len()).filter(|&rank| self.strategies[rank] == strategy).collect()
    }
}

/// The built source whose arrangement the other built ones take.
#[derive(Debug, PartialEq)]
pub struct LeaderPlan {
    pub rank: usize,
    /// To the size that it shares with its followers. None if it keeps its own.
    pub scale: Option<Matrix>,
    pub joints: Joints,
    /// Tried in turn, and compared with the source. The first that keeps its pattern counts.
    pub attempts: Vec<Attempt>,
    /// Taken unchecked if no attempt is good enough.
    pub last_resort: Attempt,
}

/// What the mix does about the leader's joints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Joints {
    /// Nothing.
    Averaged,
    /// They prevail, since a follower's would cancel them.
    Prevailing,
    /// Each stone between them shows one source.
    BetweenMixedStones,
}

/// A way to make the leader's layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Attempt {
    /// Pieces of planks would kink their joints, so they stay whole. So many of their lines must be sure.
    SlidePlanks {
        fewest_lines: usize,
    },
    Search,
    /// Any stone goes anywhere, or with `keeps_tones` only to the place of one of its tone.
    Shuffle {
        keeps_tones: bool,
    },
    SlideCourses,
    Repeat,
}
