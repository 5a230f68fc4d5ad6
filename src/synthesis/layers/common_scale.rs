//! Bringing built sources to one scale, and choosing the one whose layout the others take.
//!
//! Two patterns of unlike size cannot agree on their joints. So each source is scaled to the weighted geometric
//! mean of the sources' stone sizes, of their courses' heights, or of their lattices' cells.

use std::sync::Arc;

use crate::features::Size;
use crate::features::resample::{self, Matrix};
use crate::features::structure::{Courses, Framing, Motif, Periods, Structure};
use crate::synthesis::fitting::Fitting;
use crate::synthesis::source::Source;

/// No source is scaled further either way. More blurs or wastes it, and less leaves the sizes apart.
const MOST_SCALE: f32 = 6.0;
/// An enlarged source is cut to this many times the output's sides. More takes longer, and less repeats stones.
const LARGEST_FRAME: f32 = 1.25;

/// How a source takes on the leader's layout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    /// Its whole stones are stretched into the leader's.
    Stones,
    /// It is brought onto the leader's lattice.
    Lattice,
    /// It is laid in the leader's courses.
    Rows,
}

pub struct WeightedSource<'a> {
    pub source: &'a Arc<Source>,
    pub weight: f32,
}

pub struct Follower {
    /// Its place among the sources.
    pub rank: usize,
    pub relation: Relation,
    pub framing: Framing,
}

pub struct CommonScale {
    pub leader: usize,
    pub fitting: Fitting,
    pub followers: Vec<Follower>,
}

/// The logarithms of a pattern's size and of its width over its height.
#[derive(Clone, Copy)]
struct Measure {
    size: f32,
    aspect: f32,
    /// Whether its stones lie both ways, as herringbone's do, so that no stretch suits them all.
    is_crossed: bool,
}

impl CommonScale {
    /// None if no source is built. A `kept` source leads if it can, and keeps its scale.
    pub fn new(sources: &[WeightedSource<'_>], kept: Option<usize>, output: Size) -> Option<Self> {
        let structures: Vec<_> = sources.iter().map(|weighted| weighted.source.structure()).collect();
        let related = |leader: usize| {
            let others = (0..sources.len()).filter(move |&rank| rank != leader && Some(rank) != kept);
            others
                .filter_map(move |rank| Some((rank, relation(sources[leader].source, sources[rank].source)?)))
        };
        let can_lead = |&rank: &usize| structures[rank].is_built() || related(rank).next().is_some();
        let merit = |rank: usize| sources[rank].weight * regularity(sources[rank].source);
        let best =
            || (0..sources.len()).rev().filter(can_lead).max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let leader = kept.filter(can_lead).or_else(best)?;
        let related: Vec<(usize, Relation)> = related(leader).collect();
        let first = sources[leader].source;

        // The leader moves towards each follower's size and proportions by that one's weight.
        let total =
            sources[leader].weight + related.iter().map(|&(rank, _)| sources[rank].weight).sum::<f32>();
        let (mut growth, mut widening) = (0.0, 0.0);
        for &(rank, relation) in related.iter().filter(|_| kept != Some(leader)) {
            let [ours, theirs] = [first, sources[rank].source].map(|source| measure(source, relation));
            growth += sources[rank].weight / total * (theirs.size - ours.size);
            widening += sources[rank].weight / total * ours.widening_towards(theirs, theirs);
        }
        let scale = scale_matrix(growth, widening);
        let fitting = match kept {
            Some(kept) if kept == leader => Fitting::unchanged(first),
            _ => Fitting::new(first, scale, output).within(largest_frame(first, output)),
        };

        let follower = |(rank, relation): (usize, Relation)| Follower {
            rank,
            relation,
            framing: framing(sources[rank].source, relation, first, &fitting.framing.map.linear, output),
        };
        Some(Self { leader, followers: related.into_iter().map(follower).collect(), fitting })
    }
}

impl Measure {
    /// The change of aspect that makes these stones as elongated as the `wanted` ones. Long stones keep their
    /// direction, and square ones take that of the `model`.
    fn widening_towards(self, wanted: Self, model: Self) -> f32 {
        let direction = if self.aspect.abs() > 0.2 { self.aspect } else { model.aspect };
        if self.is_crossed { 0.0 } else { wanted.aspect.abs().copysign(direction) - self.aspect }
    }
}

fn relation(leader: &Source, follower: &Source) -> Option<Relation> {
    let both = |has: fn(&Source) -> bool| has(leader) && has(follower);
    let relation = match () {
        () if both(|source| source.whole_stones().is_some()) => Relation::Stones,
        () if both(|source| source.structure().lattice().is_some()) => Relation::Lattice,
        () if both(|source| rows(source).is_some()) => Relation::Rows,
        () => return None,
    };
    // Pixel art has no other scale than its own.
    let most =
        if [leader, follower].iter().any(|source| source.pixel_size().is_some()) { 1.04 } else { MOST_SCALE };
    let apart = (measure(leader, relation).size - measure(follower, relation).size).abs();
    (apart < most.ln()).then_some(relation)
}

/// How fit a source is to give the layout: straight rows and well-formed stones hold the others best, and
/// bold joints show most where they bend.
fn regularity(source: &Source) -> f32 {
    let soundness = source
        .whole_stones()
        .as_ref()
        .as_ref()
        .map_or(0.3, |stones| stones.soundness().sqrt() * (0.4 + stones.colour_contrast.norm().sqrt()));
    let order = match source.structure().periods {
        Some(Periods::Lattice(_)) => 1.3,
        Some(Periods::Courses(ref courses)) => 1.2 - (courses.wander / pitch(source, courses)).min(0.2),
        None => 1.0,
    };
    soundness * order
}

pub fn rows(source: &Source) -> Option<Courses> {
    let structure = source.structure();
    structure.courses().cloned().or_else(|| structure.stones.as_ref()?.rows(source.size(), structure.edges))
}

/// The mean height of the courses, each counted by its area, so that a stray line matters little.
fn pitch(source: &Source, courses: &Courses) -> f32 {
    let spans = courses.spans(source.size().side(courses.axis), source.structure().edges[courses.axis]);
    spans.iter().map(|span| span.height.powi(2)).sum::<f32>()
        / spans.iter().map(|span| span.height).sum::<f32>()
}

fn measure(source: &Source, relation: Relation) -> Measure {
    let of_size = |size: f32| Measure { size: size.ln(), aspect: 0.0, is_crossed: true };
    match (relation, &*source.whole_stones()) {
        (Relation::Stones, Some(stones)) => {
            let aspect = |[width, height]: [f32; 2]| (width / height).ln();
            let mean = stones.mean(|outline| aspect(outline.sides()));
            let elongation = stones.mean(|outline| {
                let [long, short] = resample::singular_values(&outline.axes);
                (long / short).ln()
            });
            let is_crossed = elongation - mean.abs() > 0.55;
            Measure {
                size: stones.mean(|outline| 0.5 * outline.area.ln()),
                aspect: if is_crossed { elongation } else { mean },
                is_crossed,
            }
        }
        (Relation::Lattice, _) => {
            of_size(source.structure().lattice().map_or(1.0, |lattice| lattice.cell_area().sqrt()))
        }
        _ => of_size(rows(source).map_or(1.0, |courses| pitch(source, &courses))),
    }
}

/// From the logarithms of the growth and of the change of aspect. A change that no eye would see is none.
fn scale_matrix(growth: f32, widening: f32) -> Matrix {
    let factor = |logarithm: f32| {
        if logarithm.abs() < 0.02 { 1.0 } else { logarithm.exp().clamp(1.0 / MOST_SCALE, MOST_SCALE) }
    };
    resample::diagonal([factor(growth + 0.5 * widening), factor(growth - 0.5 * widening)])
}

fn largest_frame(source: &Source, output: Size) -> Size {
    // Slightly stretched sources with their extra period stay whole.
    let side =
        |axis: usize| (LARGEST_FRAME * output.side(axis).max(source.size().side(axis)) as f32) as usize;
    Size::new(side(0), side(1))
}

/// The frame in which a follower matches the leader under its map.
fn framing(
    source: &Source,
    relation: Relation,
    leader: &Source,
    leader_map: &Matrix,
    output: Size,
) -> Framing {
    let (size, structure) = (source.size(), source.structure());
    let most = largest_frame(source, output);
    let [ours, theirs] = [source, leader].map(|source| measure(source, relation));
    let stretched = |scale: Matrix| Framing::stretched(scale, size, structure.edges, None);
    let motif = |source: &Source, structure: &Structure| {
        structure.lattice().map(|lattice| Motif::of(&source.material, lattice, structure.edges))
    };
    let framing = match relation {
        Relation::Stones => {
            let widening = if theirs.is_crossed { 0.0 } else { (leader_map.m11 / leader_map.m22).ln() };
            let wanted = Measure {
                size: theirs.size + 0.5 * leader_map.determinant().ln(),
                aspect: theirs.aspect + widening,
                ..theirs
            };
            Some(stretched(scale_matrix(wanted.size - ours.size, ours.widening_towards(wanted, wanted))))
        }
        Relation::Lattice => (motif(source, &structure).zip(motif(leader, &leader.structure())))
            .map(|(ours, theirs)| ours.framed_like(&theirs, leader_map, size, structure.edges, most)),
        Relation::Rows => rows(source).zip(rows(leader)).map(|(our_rows, their_rows)| {
            let axis = their_rows.axis;
            let framing =
                stretched(scale_matrix(theirs.size + leader_map[(axis, axis)].ln() - ours.size, 0.0));
            if our_rows.axis == axis { framing } else { framing.transposed() }
        }),
    };
    framing.unwrap_or(Framing::unchanged(size, structure.edges)).within(most)
}
