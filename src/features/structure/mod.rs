//! What a source is built of: whether it tiles, its joints, and its periods.

mod cells;
mod courses;
pub mod fitting;
mod joints;
mod lattice;
mod rays;
pub mod wrapping;

pub use self::courses::Courses;
pub use self::joints::Stones;
use self::lattice::Correlation;
pub use self::lattice::{Lattice, Vector, length};
use super::colour::to_opponent;
use super::mask::Mask;
use super::plane::{self, Plane};
use super::pyramid::{Edge, Edges};
use super::tones::StoneMap;
use super::{Pixel, Raster, Size, relief};
use crate::texture::{Map, Material, Texture};

/// Larger sources are analysed at this many pixels, so that no threshold depends on the resolution.
const ANALYSED_PIXELS: f32 = 512.0 * 512.0;
const SMALLEST_ANALYSED: usize = 40;
/// A source must hold so many cells of a lattice. Fewer are mostly copies that made a photograph tile.
const LEAST_CELLS: f32 = 7.5;
const LEAST_CELLS_OF_STONES: f32 = 3.5;
/// The strength at which the stones' colours count as a pattern, as a chequerboard's do.
const PATTERNED_COLOURS: f32 = 0.7;

#[derive(Clone, Debug, PartialEq)]
pub enum Periods {
    Lattice(Lattice),
    Courses(Courses),
}

#[derive(Clone)]
pub struct Structure {
    pub edges: Edges,
    /// With the map that showed them.
    pub stones: Option<(Map, Stones)>,
    /// In the source's pixels.
    pub periods: Option<Periods>,
}

impl Structure {
    /// Only whether the material tiles.
    pub fn plain(material: &Material, avoid: Option<&Mask>) -> Self {
        Self { edges: wrapping::edges(material, avoid), stones: None, periods: None }
    }

    pub fn of(material: &Material, avoid: Option<&Mask>) -> Self {
        let (full, mut structure) = (Size::from(material.main().sides()), Self::plain(material, avoid));
        let shrink = (ANALYSED_PIXELS / full.area() as f32).sqrt().min(1.0);
        let [width, height] = [0, 1].map(|axis| (full.side(axis) as f32 * shrink).round() as usize);
        let (size, edges) = (Size::new(width, height), structure.edges);
        if size.shorter_side() < SMALLEST_ANALYSED {
            return structure;
        }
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
        let built = |map: Map, own_cues: &[Plane]| {
            let (stones, is_sure) = joints::find(own_cues, unknown.as_ref(), edges)?;
            let periods = periods(
                Some(&stones),
                &cues,
                (map != material.main_map()).then(|| &own_cues[0]),
                full,
                edges,
            );
            // Doubtful joints count if they run straight.
            (is_sure || periods.is_some()).then_some((Some((map, stones)), periods))
        };
        let mut relief = None;
        let from_relief = [Map::Height, Map::Normal].into_iter().find_map(|map| {
            let depths =
                plane::blurred(&relief::from_map(material, map, size)?.map(|height| -height), 1, edges);
            let found = built(map, std::slice::from_ref(&depths));
            relief.get_or_insert(depths);
            found
        });
        (structure.stones, structure.periods) = (from_relief.or_else(|| built(material.main_map(), &cues)))
            .unwrap_or_else(|| (None, periods(None, &cues, relief.as_ref(), full, edges)));
        structure.settle_courses(full);
        structure.settle_lattice(full, size.over(full)[0]);
        structure
    }

    pub fn stones(&self) -> Option<&Stones> {
        self.stones.as_ref().map(|(_, stones)| stones)
    }

    /// For a source of this size.
    pub fn stone_map(&self, size: Size) -> Option<StoneMap<'_>> {
        self.stones().map(|stones| StoneMap::new(stones, size, self.edges))
    }

    pub fn lattice(&self) -> Option<&Lattice> {
        if let Some(Periods::Lattice(lattice)) = &self.periods { Some(lattice) } else { None }
    }

    /// The structure of a part of a source, of the second size, which starts at `origin` and may
    /// reach beyond it.
    pub fn cropped(&self, sizes @ [source, size]: [Size; 2], origin: [isize; 2]) -> Self {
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
                .map(|(map, stones)| (*map, fitting::moved_stones(stones, sizes, self.edges, &place))),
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
            courses.spans(size.side(courses.axis), Edge::Wrap).iter().map(|span| span.1).collect();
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
            let miss = length([0, 1].map(|own| spans.0[axis][own] - sides.0[axis][own]));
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

/// From the joints if there are any, and else from the brightness or the relief, and their edges.
fn periods(
    stones: Option<&Stones>,
    cues: &[Plane],
    relief: Option<&Plane>,
    full: Size,
    edges: Edges,
) -> Option<Periods> {
    let reduced = |signal: &Plane, octaves: usize| {
        let small = if signal.size.shorter_side() > 128 { &plane::halved(signal) } else { signal };
        plane::standardised(&plane::high_passed(&plane::blurred(small, 1, edges), octaves, edges))
    };
    let with_edges = |cue: &Plane| vec![reduced(cue, 4), reduced(&steepness(cue, edges), 4)];
    let signals: Vec<Vec<Plane>> = match stones {
        Some(stones) => {
            let nearness =
                stones.distances.map(|distance| (1.0 - distance / (0.3 * stones.radius + 1.0)).max(0.0));
            vec![vec![reduced(&nearness, 4)]]
        }
        None => (relief.into_iter().chain(&cues[..1])).map(with_edges).collect(),
    };
    let size = signals[0][0].size;
    let scale = full.over(cues[0].size).map(|ratio| if size == cues[0].size { ratio } else { 2.0 * ratio });
    let cells = |lattice: &Lattice| size.area() as f32 / lattice.cell_area();
    let least_cells = if stones.is_some() { LEAST_CELLS_OF_STONES } else { LEAST_CELLS };
    let found = signals.iter().filter_map(|signals| Correlation::of(signals, edges).lattice());
    if let Some((mut lattice, _)) = found.into_iter().find(|found| cells(&found.0) >= least_cells) {
        if stones.is_some() {
            // A mask's flaws can move the peaks by a fraction of a pixel, which the picture's do not.
            let picture = Correlation::of(&with_edges(relief.unwrap_or(&cues[0])), edges);
            lattice = picture.confirmed(lattice).unwrap_or(lattice);
            let tones: Vec<_> = cues.iter().skip(1).take(2).map(|cue| reduced(cue, 7)).collect();
            let patterns = tones.chunks(1).filter_map(|tone| Correlation::of(tone, edges).lattice());
            for (pattern, strength) in patterns {
                let is_coarser = pattern.cell_area() > 1.9 * lattice.cell_area();
                if is_coarser && strength >= PATTERNED_COLOURS && cells(&pattern) >= LEAST_CELLS {
                    lattice = pattern;
                }
            }
        }
        return Some(Periods::Lattice(lattice.mapped(&Lattice::diagonal(scale)).reduced()));
    }
    let trials = signals
        .iter()
        .flatten()
        .flat_map(|signal| [0, 1].map(|axis| courses::find(signal, axis, edges[axis])));
    let (courses, _) = trials.flatten().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(Periods::Courses(courses.scaled(scale[courses.axis])))
}

fn steepness(plane: &Plane, edges: Edges) -> Plane {
    let [low, high] = [f32::min, f32::max].map(|pick| plane::spread(plane, 1, edges, pick));
    high.zip(&low, |high, low| high - low)
}
