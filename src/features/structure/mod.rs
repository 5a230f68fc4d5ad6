//! What a source is built of: whether it tiles, its joints, and its periods.

pub mod cells;
mod components;
mod courses;
mod exact_lattice;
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
pub mod wrapping;

pub use self::cells::Cells;
pub use self::courses::{Courses, Span};
pub use self::fitting::{Fit, MOST_STRETCH};
pub use self::framing::{Framing, nearest};
use self::joints::FoundStones;
pub use self::joints::Stones;
pub use self::lattice::{Lattice, Vector, length};
pub use self::outline::{Outline, RAYS, Tangent};
pub use self::periods::Periods;
pub use self::registration::Motif;
pub use self::source_stones::SourceStones;
pub use self::stone_map::StoneMap;
use super::colour::to_opponent;
use super::mask::Mask;
use super::plane::{self, Plane};
use super::pyramid::{Edge, Edges};
use super::resample::{Affine, Matrix, Point};
use super::{Pixel, Raster, Size, order, relief};
use crate::texture::{Map, Material, Texture};

/// Larger sources are analysed at this many pixels, so that no threshold depends on the resolution. More
/// take longer, and with fewer thin joints vanish.
const ANALYSED_PIXELS: f32 = 512.0 * 512.0;
/// Below this side, the filters reach across the whole source.
const SMALLEST_ANALYSED: usize = 40;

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
}

impl Structure {
    pub fn with_edges(edges: Edges) -> Self {
        Self { edges, stones: None, joints_map: None, periods: None, wander: 0.0, is_ornament: false }
    }

    /// Only whether the material tiles.
    pub fn plain(material: &Material, avoid: Option<&Mask>) -> Self {
        Self::with_edges(wrapping::edges(material, avoid))
    }

    pub fn of(material: &Material, avoid: Option<&Mask>) -> Self {
        Self::found(material, avoid, true)
    }

    /// What release 2 found, which the layers of its projects were fitted by.
    pub fn as_in_version_1(material: &Material, avoid: Option<&Mask>) -> Self {
        Self::found(material, avoid, false)
    }

    /// `is_thorough` adds small sources, joints on the border, and faint or large periods.
    fn found(material: &Material, avoid: Option<&Mask>, is_thorough: bool) -> Self {
        let full = Size::from(material.main().sides());
        let edges = if is_thorough {
            wrapping::edges(material, avoid)
        } else {
            wrapping::by_smoothness(material, avoid)
        };
        let mut structure = Self::with_edges(edges);
        let most_growth = if is_thorough {
            (SMALLEST_ANALYSED.next_power_of_two() * 2).div_ceil(full.shorter_side())
        } else {
            1
        };
        let shrink = (ANALYSED_PIXELS / full.area() as f32).sqrt().min(most_growth as f32);
        let [width, height] = [0, 1].map(|axis| (full.side(axis) as f32 * shrink).round() as usize);
        let (size, edges) = (Size::new(width, height), structure.edges);
        if size.shorter_side() < SMALLEST_ANALYSED {
            return structure;
        }

        // Make the cues, at the size of the analysis.
        let colours = colours(material.main(), size);
        let mut cues = joints::colour_cues(&colours, edges);
        if material.main().format().has_alpha {
            cues.push(colours.map(|pixel| -pixel[3]));
        }
        let unknown = avoid.map(|avoid| {
            let [across, down] = full.over(size);
            Mask::from_fn(size, |x, y| {
                avoid.at(((x as f32 + 0.5) * across) as usize, ((y as f32 + 0.5) * down) as usize)
            })
        });

        // Seek joints in the relief, where they are plainest, and then in the colour.
        let built = |map: Map, cues_of_map: &[Plane]| {
            let FoundStones { stones, is_sure } = joints::find(cues_of_map, unknown.as_ref(), edges)?;
            let relief = (map != material.main_map()).then(|| &cues_of_map[0]);
            let periods = periods::find(Some(&stones), &cues, relief, full, edges);
            // Doubtful joints count if they run straight.
            (is_sure || periods.is_some()).then_some(Self {
                edges,
                stones: Some(stones),
                joints_map: Some(map),
                periods,
                ..Self::with_edges(edges)
            })
        };
        let mut relief = None;
        let from_relief = [Map::Height, Map::Normal].into_iter().find_map(|map| {
            let depths =
                plane::blurred(&relief::from_map(material, map, size)?.map(|height| -height), 1, edges);
            let found = built(map, std::slice::from_ref(&depths));
            relief.get_or_insert(depths);
            found
        });
        match from_relief.or_else(|| built(material.main_map(), &cues)) {
            Some(built) => structure = built,
            None => structure.periods = periods::find(None, &cues, relief.as_ref(), full, edges),
        }

        if is_thorough && structure.lattice().is_none() {
            let grid = periods::faint_lattice(structure.stones.as_ref(), &cues, relief.as_ref(), full, edges);
            if let Some(periods::Grid { lattice, wander }) = grid {
                (structure.periods, structure.wander) = (Some(Periods::Lattice(lattice)), wander);
            }
        }

        if let Some(Periods::Lattice(lattice)) = structure.periods.as_mut().filter(|_| is_thorough) {
            *lattice = exact_lattice::refined(*lattice, material.main(), avoid);
        }

        // Periods tell more surely than the border does whether the source tiles.
        structure.settle_courses(full);
        structure.settle_lattice(full, size.over(full)[0].min(2.0));
        let is_plain = structure.stones.is_none() && structure.periods.is_none() && avoid.is_none();
        structure.is_ornament = is_thorough
            && is_plain
            && edges == [Edge::Wrap; 2]
            && order::periodicity(&order::brightness(material.main())) >= 0.25;
        structure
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

fn colours(texture: &Texture, size: Size) -> Raster<Pixel> {
    let small = texture.resized(size.sides()).perceptual();
    Raster::from_fn(size, |x, y| to_opponent(small.pixel(y * size.width + x)))
}
