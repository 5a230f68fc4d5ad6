//! The public summary of a source's structure.

use super::kind::SourceKind;
use super::source::Source;
use crate::features::pyramid::Edge;
use crate::features::structure::Periods;
use crate::texture::Map;

/// What a [`Synthesizer`](crate::Synthesizer) found in one source. The patches method looks only at
/// whether it tiles.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// What it is made of.
    pub kind: SourceKind,
    /// Whether it tiles from left to right, and from top to bottom.
    pub tiles: [bool; 2],
    /// The map in which joints were found, if any were.
    pub joints: Option<Map>,
    /// The number of stones between those joints.
    pub stones: usize,
    /// The two shortest shifts, in pixels across and down, under which its pattern repeats.
    pub periods: Option<[[f32; 2]; 2]>,
    /// For courses without such periods: the x of each line between upright ones, and the y of each
    /// line between level ones. At most one of the two has any.
    pub courses: [Vec<f32>; 2],
}

impl Findings {
    pub(super) fn of(source: &Source) -> Self {
        let structure = source.structure();
        let mut findings = Self {
            kind: source.kind(),
            tiles: structure.edges.map(|edge| edge == Edge::Wrap),
            ..Self::default()
        };
        if let Some(stones) = &structure.stones {
            findings.joints = structure.joints_map;
            findings.stones = stones.count;
        }
        match &structure.periods {
            Some(Periods::Lattice(lattice)) => findings.periods = Some(lattice.0),
            Some(Periods::Courses(courses)) => findings.courses[courses.axis].clone_from(&courses.lines),
            None => {}
        }
        findings
    }
}
