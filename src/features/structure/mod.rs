//! What a source is built of: whether it tiles, its joints, and its periods.

mod cells;
mod courses;
pub mod fitting;
mod joints;
mod lattice;
mod periods;
mod rays;
mod stone_map;
pub mod wrapping;

pub use self::courses::{Courses, Span};
use self::joints::FoundStones;
pub use self::joints::Stones;
pub use self::lattice::{Lattice, Vector, length};
pub use self::periods::Periods;
pub use self::stone_map::StoneMap;
use super::colour::to_opponent;
use super::mask::Mask;
use super::plane::{self, Plane};
use super::pyramid::{Edge, Edges};
use super::{Pixel, Raster, Size, relief};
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
}

impl Structure {
    pub fn with_edges(edges: Edges) -> Self {
        Self { edges, stones: None, joints_map: None, periods: None }
    }

    /// Only whether the material tiles.
    pub fn plain(material: &Material, avoid: Option<&Mask>) -> Self {
        Self::with_edges(wrapping::edges(material, avoid))
    }

    pub fn of(material: &Material, avoid: Option<&Mask>) -> Self {
        let (full, mut structure) = (Size::from(material.main().sides()), Self::plain(material, avoid));
        let shrink = (ANALYSED_PIXELS / full.area() as f32).sqrt().min(1.0);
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

        // Periods tell more surely than the border does whether the source tiles.
        structure.settle_courses(full);
        structure.settle_lattice(full, size.over(full)[0]);
        structure
    }

    /// For a source of this size.
    pub fn stone_map(&self, size: Size) -> Option<StoneMap<'_>> {
        self.stones.as_ref().map(|stones| StoneMap::new(stones, size, self.edges))
    }

    pub fn lattice(&self) -> Option<&Lattice> {
        if let Some(Periods::Lattice(lattice)) = &self.periods { Some(lattice) } else { None }
    }

    /// The structure of a part of a source, which starts at `origin` and may reach beyond it.
    pub fn cropped(&self, source: Size, origin: [isize; 2], size: Size) -> Self {
        let place = |at: Vector| [0, 1].map(|axis| at[axis] + origin[axis] as f32);
        let is_whole = |axis: usize| origin[axis] == 0 && size.side(axis) == source.side(axis);
        let periods = match &self.periods {
            Some(Periods::Courses(courses)) => {
                let axis = courses.axis;
                let turns = if self.edges[axis] == Edge::Wrap { -1..=1 } else { 0..=0 };
                let start = |turn: isize| (origin[axis] - turn * source.side(axis) as isize) as f32;
                let lines = turns.flat_map(|turn| courses.lines.iter().map(move |line| line - start(turn)));
                let lines: Vec<f32> =
                    lines.filter(|line| (0.0..size.side(axis) as f32).contains(line)).collect();
                (lines.len() >= 2).then_some(Periods::Courses(Courses { lines, ..*courses }))
            }
            other => other.clone(),
        };
        Self {
            edges: [0, 1].map(|axis| if is_whole(axis) { self.edges[axis] } else { Edge::Clamp }),
            stones: self
                .stones
                .as_ref()
                .map(|stones| fitting::moved_stones(stones, [source, size], self.edges, &place)),
            joints_map: self.joints_map,
            periods,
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
        self.stones.is_some() || self.lattice().is_some()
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
