//! What a source is built of: whether it tiles, its joints, and its periods.

pub mod cells;
mod components;
mod courses;
mod cues;
pub mod exact_lattice;
mod fitting;
mod framing;
mod joints;
mod lattice;
mod outline;
mod periods;
mod rays;
mod registration;
pub mod source_stones;
mod stone_map;
mod toned_lattice;
pub mod wrapping;

pub use self::cells::Cells;
pub use self::courses::{Courses, Span};
pub use self::cues::Cues;
pub use self::fitting::{Fit, MOST_STRETCH};
pub use self::framing::{Framing, nearest};
pub use self::joints::Stones;
pub use self::lattice::{Lattice, Vector, length};
pub use self::outline::{Outline, RAYS, Tangent};
pub use self::periods::Periods;
pub use self::rays::JOINT_REACH;
pub use self::registration::Motif;
pub use self::source_stones::SourceStones;
pub use self::stone_map::{StoneMap, StoneRow};
use self::toned_lattice::TonedLattice;
use super::mask::Mask;
use super::pyramid::{Edge, Edges};
use super::resample::{Affine, Matrix, Point};
use super::{Size, order, relief};
use crate::texture::{Map, Material};

#[derive(Clone)]
pub struct Structure {
    pub edges: Edges,
    pub stones: Option<Stones>,
    /// The map that showed them.
    pub joints_map: Option<Map>,
    /// In the source's pixels.
    pub periods: Option<Periods>,
    /// The pixels by which its pattern strays from a lattice.
    pub wander: f32,
    /// Whether it is orderly without any joints or periods to go by, as an ornament is.
    pub is_ornament: bool,
    /// Whether its lattice is that of its stones' tones, which are then part of its pattern.
    pub has_toned_lattice: bool,
}

impl Structure {
    pub fn with_edges(edges: Edges) -> Self {
        Self {
            edges,
            stones: None,
            joints_map: None,
            periods: None,
            wander: 0.0,
            is_ornament: false,
            has_toned_lattice: false,
        }
    }

    /// Only whether the material tiles.
    pub fn plain(material: &Material, avoid: Option<&Mask>) -> Self {
        Self::with_edges(wrapping::edges(material, avoid))
    }

    pub fn of(material: &Material, avoid: Option<&Mask>) -> Self {
        let edges = wrapping::edges(material, avoid);
        // Small sources are enlarged.
        let most_growth = 128usize.div_ceil(Size::from(material.main().sides()).shorter_side());
        let Some(mut cues) = Cues::new(material, avoid, edges, most_growth) else {
            return Self::with_edges(edges);
        };
        let mut structure = cues.joints_and_periods(&relief::telling_maps(material));
        cues.add_faint_lattice(&mut structure);
        if let Some(Periods::Lattice(lattice)) = structure.periods.as_mut() {
            *lattice = exact_lattice::refined(*lattice, material.main(), avoid);
        }
        cues.settle(&mut structure);
        let jointed = structure.lattice().zip(structure.stones.as_ref()).filter(|_| avoid.is_none());
        let toned = |(lattice, stones)| TonedLattice::of(lattice, stones, material.main(), structure.edges);
        if let Some(TonedLattice { lattice, stones }) = jointed.and_then(toned) {
            (structure.periods, structure.stones) = (Some(Periods::Lattice(lattice)), Some(stones));
            structure.has_toned_lattice = true;
            // The joints may meet across a border where the tones do not.
            cues.settle(&mut structure);
        }
        structure.is_ornament = avoid.is_none() && structure.may_be_ornament() && is_orderly(material);
        structure
    }

    /// Whether it tiles, and has neither joints nor periods.
    pub fn may_be_ornament(&self) -> bool {
        self.stones.is_none() && self.periods.is_none() && self.edges == [Edge::Wrap; 2]
    }

    /// For a source of this size.
    pub fn stone_map(&self, size: Size) -> Option<StoneMap<'_>> {
        self.stones.as_ref().map(|stones| StoneMap::new(stones, size, self.edges))
    }

    pub fn lattice(&self) -> Option<&Lattice> {
        self.periods.as_ref()?.lattice()
    }

    pub fn courses(&self) -> Option<&Courses> {
        self.periods.as_ref()?.courses()
    }

    /// The structure of a part of a source, which starts at `origin` and may reach beyond it.
    pub fn cropped(&self, source: Size, origin: [isize; 2], size: Size) -> Self {
        let is_whole = |axis: usize| origin[axis] == 0 && size.side(axis) == source.side(axis);
        let edges = [0, 1].map(|axis| if is_whole(axis) { self.edges[axis] } else { Edge::Clamp });
        let map =
            Affine { linear: Matrix::identity(), offset: -Point::new(origin[0] as f32, origin[1] as f32) };
        self.framed(source, &Framing { map, size, edges })
    }

    /// The structure of a source of this size in a frame.
    pub fn framed(&self, source: Size, framing: &Framing) -> Self {
        Self {
            edges: framing.edges,
            stones: self.stones.as_ref().map(|stones| framing.stones(stones, source, self.edges)),
            joints_map: self.joints_map,
            is_ornament: self.is_ornament,
            has_toned_lattice: self.has_toned_lattice,
            wander: self.wander * framing.map.linear.determinant().abs().sqrt(),
            periods: self.periods.as_ref().and_then(|periods| framing.periods(periods, source, self.edges)),
        }
    }

    /// The size, in a source's pixels, of its stones or its periods along an axis; zero without either.
    pub fn grain(&self, size: Size, axis: usize) -> f32 {
        let period = match &self.periods {
            Some(Periods::Lattice(lattice)) => lattice.0[0][axis].abs().max(lattice.0[1][axis].abs()),
            Some(Periods::Courses(courses)) => size.side(courses.axis) as f32 / courses.lines.len() as f32,
            None => 0.0,
        };
        period.max(self.stone_map(size).map_or(0.0, |map| 3.0 * map.radius()))
    }

    /// Whether it has shapes that a guide would tear.
    pub fn is_built(&self) -> bool {
        self.stones.is_some() || self.lattice().is_some() || self.is_ornament
    }

    /// A source tiles across its courses only if the one that the border cuts is as high as others are.
    fn settle_courses(&mut self, size: Size) {
        let Some(Periods::Courses(courses)) = &self.periods else { return };
        let heights: Vec<f32> =
            courses.spans(size.side(courses.axis), Edge::Wrap).iter().map(|span| span.height).collect();
        let (cut, others) = (heights[heights.len() - 1], &heights[..heights.len() - 1]);
        if others.iter().all(|&height| cut < 0.7 * height) || others.iter().all(|&height| cut > 1.4 * height)
        {
            self.edges[courses.axis] = Edge::Clamp;
        }
    }

    /// A periodic source tiles only if its sides are periods, and then they give its lattice exactly.
    fn settle_lattice(&mut self, size: Size, shrink: f32) {
        let Some(&lattice) = self.lattice() else { return };
        let mut sides = Lattice::diagonal([size.width as f32, size.height as f32]);
        let spans = Lattice([0, 1].map(|axis| lattice.spanning(axis, size.side(axis) as f32)));
        for axis in 0..2 {
            let miss = length([0, 1].map(|other| spans.0[axis][other] - sides.0[axis][other]));
            if self.edges[axis] == Edge::Clamp || miss * shrink > 3.0 {
                (self.edges[axis], sides.0[axis]) = (Edge::Clamp, spans.0[axis]);
            }
        }
        if spans.cell_area() > 0.0 {
            self.periods = Some(Periods::Lattice(lattice.mapped(&spans.inverse()).mapped(&sides)));
        }
    }
}

/// Whether much of its spectrum lies in sharp peaks.
pub fn is_orderly(material: &Material) -> bool {
    order::periodicity(&order::brightness(material.main())) >= 0.25
}
