//! The few numbers that a plan knows a source by.

use std::sync::Arc;

use nalgebra::Vector4;

use crate::features::Size;
use crate::features::grain::Grain;
use crate::features::pieces::LoosePieces;
use crate::features::pyramid::Edge;
use crate::features::structure::{Courses, Periods, SourceStones};
use crate::features::{plane, resample};
use crate::job::{Job, Mix, Pieces};
use crate::synthesis::kind::{SourceKind, Strategy};
use crate::synthesis::source::Source;

/// What two sources can have in common, the closest first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    Stones,
    Lattice,
    Rows,
}

impl Relation {
    pub const ALL: [Self; 3] = [Self::Stones, Self::Lattice, Self::Rows];

    /// That of a follower which has this in common with its leader.
    pub fn strategy(self) -> Strategy {
        match self {
            Self::Stones => Strategy::Dealt,
            Self::Lattice => Strategy::OnLattice,
            Self::Rows => Strategy::InRows,
        }
    }
}

/// The logarithms of a pattern's size and of its width over its height.
#[derive(Clone, Copy, Debug)]
pub struct Dimensions {
    pub size: f32,
    pub aspect: f32,
    /// Whether its stones lie both ways, as herringbone's do, so that no stretch suits them all.
    pub is_crossed: bool,
}

impl Dimensions {
    /// Of a pattern that can only be scaled as a whole.
    pub fn of_size(pixels: f32) -> Self {
        Self { size: pixels.ln(), aspect: 0.0, is_crossed: true }
    }

    fn of_stones(stones: &SourceStones) -> Self {
        let aspect = |[width, height]: [f32; 2]| (width / height).ln();
        let mean = stones.mean(|outline| aspect(outline.sides()));
        let elongation = stones.mean(|outline| {
            let [long, short] = resample::singular_values(&outline.axes);
            (long / short).ln()
        });
        let is_crossed = elongation - mean.abs() > 0.55;
        Self {
            size: stones.mean(|outline| 0.5 * outline.area.ln()),
            aspect: if is_crossed { elongation } else { mean },
            is_crossed,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Traits {
    pub kind: SourceKind,
    pub size: Size,
    /// Of its whole stones, of its lattice's cell, and of its rows.
    pub stones: Option<Dimensions>,
    pub lattice: Option<Dimensions>,
    pub rows: Option<Dimensions>,
    /// How fit it is to lead.
    pub regularity: f32,
    /// Its joints' colour less its stones'.
    pub joint_contrast: Vector4<f32>,
    pub is_pixel_art: bool,
    /// Whether it tiles, and has nothing to avoid.
    pub can_repeat: bool,
    /// Whether its stones fit together in one way only.
    pub is_puzzle: bool,
    pub planks: Option<Planks>,
    /// Whether its stones' tones are part of its pattern, which only a leader can keep.
    pub has_toned_lattice: bool,
    /// The pixels that its largest shape reaches across and down, if it is shapes on a flat ground.
    pub shape_reach: Option<[usize; 2]>,
    /// The radius of its usual loose piece, in pixels.
    pub piece_radius: Option<f32>,
    pub grain: Option<Grain>,
    /// The deviation of its brightness in the finest bands, and in all.
    pub fine_contrast: f32,
    pub contrast: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Planks {
    /// The axis that they run along.
    pub along: usize,
    pub lines: usize,
}

impl Traits {
    /// Of a source of this kind that has nothing to measure.
    pub fn plain(kind: SourceKind, size: Size) -> Self {
        Self {
            kind,
            size,
            stones: None,
            lattice: None,
            rows: None,
            regularity: 0.0,
            joint_contrast: Vector4::zeros(),
            is_pixel_art: false,
            can_repeat: false,
            is_puzzle: false,
            planks: None,
            has_toned_lattice: false,
            shape_reach: None,
            piece_radius: None,
            grain: None,
            fine_contrast: 1.0,
            contrast: 1.0,
        }
    }

    /// What only matters beside other sources is sought only if the job has any.
    pub fn of(source: &Source, job: &Job, has_company: bool) -> Self {
        let seeks_pieces = has_company && job.pieces == Pieces::Auto;
        let (kind, size) = (if seeks_pieces { source.kind() } else { source.lone_kind() }, source.size());
        let mut plain =
            Self { shape_reach: source.shapes().map(|shapes| shapes.reach), ..Self::plain(kind, size) };
        let usual_radius = |pieces: Arc<LoosePieces>| {
            plane::quantile(pieces.all.iter().map(|piece| piece.ellipse.radius), 0.5)
                * size.over(pieces.labels.size)[0]
        };
        plain.piece_radius = seeks_pieces.then(|| source.pieces()).flatten().map(usual_radius);
        if has_company && job.mix == Mix::Average {
            let deviations = source.statistics(&[source.material.main_map()]).deviations;
            let of_bands =
                |count: usize| deviations.iter().take(count).map(|band| band[0].powi(2)).sum::<f32>().sqrt();
            (plain.fine_contrast, plain.contrast) = (of_bands(3), of_bands(deviations.len()));
            let may_have_grain = kind != SourceKind::Pieces && source.pixel_size().is_none();
            plain.grain = may_have_grain.then(|| Grain::of(source.material.main())).flatten();
        }
        let is_repeatable = kind.has_pattern() || plain.piece_radius.is_some();
        plain.can_repeat =
            is_repeatable && source.structure().edges == [Edge::Wrap; 2] && source.avoid.is_none();
        if !kind.has_pattern() {
            return plain;
        }
        let (structure, stones) = (source.structure(), source.whole_stones());
        let stones = stones.as_deref();
        let planks = structure.courses().filter(|_| plain.kind == SourceKind::Planks);
        Self {
            stones: stones.map(Dimensions::of_stones),
            lattice: structure.lattice().map(|lattice| Dimensions::of_size(lattice.cell_area().sqrt())),
            rows: rows(source).map(|courses| Dimensions::of_size(pitch(source, &courses))),
            regularity: regularity(source, stones),
            joint_contrast: stones.map_or(plain.joint_contrast, |stones| stones.colour_contrast),
            is_pixel_art: source.pixel_size().is_some(),
            is_puzzle: structure.lattice().is_none() && stones.is_some_and(SourceStones::are_a_puzzle),
            has_toned_lattice: structure.has_toned_lattice,
            planks: planks.map(|courses| Planks { along: 1 - courses.axis, lines: courses.lines.len() }),
            ..plain
        }
    }

    pub fn dimensions(&self, relation: Relation) -> Option<Dimensions> {
        match relation {
            Relation::Stones => self.stones,
            Relation::Lattice => self.lattice,
            Relation::Rows => self.rows,
        }
    }
}

/// Straight rows and well-formed stones hold the others best, and bold joints show most where they bend.
fn regularity(source: &Source, stones: Option<&SourceStones>) -> f32 {
    let soundness =
        stones.map_or(0.3, |stones| stones.soundness().sqrt() * (0.4 + stones.colour_contrast.norm().sqrt()));
    let order = match source.structure().periods {
        Some(Periods::Lattice(_)) => 1.3,
        Some(Periods::Courses(ref courses)) => 1.2 - (courses.wander / pitch(source, courses)).min(0.2),
        None => 1.0,
    };
    soundness * order
}

/// Its courses, or else the rows of its stones.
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
