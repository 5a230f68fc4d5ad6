//! What a source is made of, and the ways in which a layer can be made of it.

use crate::choice::words;
use crate::features::structure::Structure;
use crate::synthesis::views::View;

/// What a source is made of. Analysis gives each source one kind, and that decides how it is blended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceKind {
    /// Nothing that a guide would tear: rock, bark or sand.
    #[default]
    Surface,
    /// A surface that runs in straight rows, without joints.
    Courses,
    /// A backdrop or a trim, whose rows must stay in place.
    Backdrop,
    /// Loose pieces, such as pebbles and leaves, or separate shapes on a flat ground.
    Pieces,
    /// Joints between stones that can be taken whole.
    Stones,
    /// Joints in courses or on a lattice, between planks or poorly outlined stones.
    Planks,
    /// Joints alone, such as cracks.
    Joints,
    /// A pattern that repeats, without joints.
    Lattice,
    /// An orderly pattern with neither joints nor periods to go by.
    Ornament,
}

words!(
    SourceKind,
    "kind of source",
    Surface = "surface",
    Courses = "courses",
    Backdrop = "backdrop",
    Pieces = "pieces",
    Stones = "stones",
    Planks = "planks",
    Joints = "joints",
    Lattice = "lattice",
    Ornament = "ornament"
);

impl SourceKind {
    /// As far as joints and periods tell.
    pub(crate) fn of(structure: &Structure, has_whole_stones: bool) -> Self {
        match (&structure.stones, &structure.periods) {
            (Some(_), _) if has_whole_stones => Self::Stones,
            (Some(_), Some(_)) => Self::Planks,
            (Some(_), None) => Self::Joints,
            (None, Some(_)) if structure.lattice().is_some() => Self::Lattice,
            (None, Some(_)) => Self::Courses,
            (None, None) if structure.is_ornament => Self::Ornament,
            (None, None) => Self::Surface,
        }
    }

    pub(crate) fn has_joints(self) -> bool {
        matches!(self, Self::Stones | Self::Planks | Self::Joints)
    }

    /// Whether it has shapes that a guide would tear.
    pub(crate) fn is_built(self) -> bool {
        self.has_joints() || matches!(self, Self::Lattice | Self::Ornament)
    }

    /// Whether it has stones, periods or rows, whose size another source can take.
    pub(crate) fn has_pattern(self) -> bool {
        self.is_built() || self == Self::Courses
    }

    /// What the search compares when it lays this source out alone. Planks are better served by their periods, under
    /// which all of a source is used evenly.
    pub(crate) fn view(self) -> View {
        if self.is_built() && self != Self::Planks { View::Shapes } else { View::Surface }
    }
}

/// How a source's layer is made. `layers/plan` chooses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strategy {
    /// It has the output's size, and stays as it is.
    Kept,
    /// PatchMatch rearranges it alone.
    Searched,
    /// PatchMatch follows the guides that the barycenter gives.
    Guided,
    /// It is searched alone under its periods, and any whole stones are dealt into the result.
    Leading,
    /// Its whole stones are dealt into the leader's.
    Dealt,
    /// It is searched alone on the leader's lattice.
    OnLattice,
    /// It is searched alone in the leader's courses.
    InRows,
    /// It is searched together with other built sources, so that their joints coincide.
    ByJoints,
    /// It is laid out alone, and meets other walls along joints.
    Toothed,
    /// It is made alone, and is so smooth that the mix takes little but its colour.
    Tinting,
    /// Its whole pieces are laid over the mix. Its layer is made alone, and shows between them.
    Heaped,
    /// Its shapes are thrown whole onto its ground.
    Scattered,
    /// It is repeated, and its courses slide along each other.
    Slid,
    /// It is repeated, and its stones change places.
    Shuffled,
    /// It is only moved and repeated.
    Repeated,
    /// Most of it stays, and PatchMatch fills the rest. `tile` and `fill` do so.
    Completed,
    /// It has no layer, and the paper's method averages its patches.
    Patches,
}

words!(
    Strategy,
    "strategy",
    Kept = "kept",
    Searched = "searched",
    Guided = "guided",
    Leading = "leading",
    Dealt = "dealt",
    OnLattice = "on-lattice",
    InRows = "in-rows",
    ByJoints = "by-joints",
    Toothed = "toothed",
    Tinting = "tinting",
    Heaped = "heaped",
    Scattered = "scattered",
    Slid = "slid",
    Shuffled = "shuffled",
    Repeated = "repeated",
    Completed = "completed",
    Patches = "patches"
);
