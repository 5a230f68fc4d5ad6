//! Finding separate shapes on a flat ground, such as dots or cut-out leaves.

use std::collections::BTreeSet;

use super::mask::{self, Mask};
use super::pyramid::{Edge, Edges};
use super::resample::{self, Point};
use super::structure::Lattice;
use super::{Raster, Size, plane};
use crate::texture::Material;

/// The share of a source that its shapes may cover. With more, darts no longer find room for all.
const MOST_COVER: f32 = 0.42;

/// The blocks of one shape, from the centre of its first.
pub struct Shape {
    pub centre: Point,
    pub blocks: Vec<[isize; 2]>,
    /// The blocks of ground around them.
    pub margin: Vec<[isize; 2]>,
}

pub struct Shapes {
    /// Those that the border does not cut.
    pub all: Vec<Shape>,
    /// The point of the ground that lies furthest from them.
    pub ground: Point,
    /// Each pixel's shape, counted from one.
    pub labels: Raster<u16>,
    pub covered_blocks: usize,
    /// The most pixels that any reaches from its first block, across and down.
    pub reach: [usize; 2],
}

impl Shapes {
    /// None unless there are several, all are small, and the ground is flat in every map.
    pub fn of(material: &Material, edges: Edges) -> Option<Self> {
        let size = Size::from(material.main().sides());
        let pixels = covered_pixels(material)?;
        let covered = mask::halved(&pixels);
        let (all, reach) = connected_parts(&covered, edges);
        if all.len() < 4 || (0..2).any(|axis| 3 * reach[axis] >= size.side(axis)) {
            return None;
        }
        let room = plane::distances(&covered, edges);
        let clearest = (0..room.data.len()).max_by_key(|&at| room.data[at])?;
        let ground = 2.0 * resample::centre(clearest % room.size.width, clearest / room.size.width);
        let mut numbers = Raster::<u16>::zeroed(covered.size);
        for (number, Shape { centre, blocks, .. }) in (1..=u16::MAX).zip(&all) {
            let places: Vec<_> = blocks
                .iter()
                .map(|block| [0, 1].map(|axis| (centre[axis] as isize / 2 + block[axis]) as usize))
                .collect();
            // One that goes on across the border is left without.
            if places.iter().all(|place| (0..2).all(|axis| place[axis] < covered.size.side(axis))) {
                places.iter().for_each(|[x, y]| numbers.data[y * covered.size.width + x] = number);
            }
        }
        let labels = Raster::from_fn(size, |x, y| u16::from(pixels.at(x, y)) * numbers.at(x / 2, y / 2));
        Some(Self { all, ground, labels, covered_blocks: mask::count(&covered), reach })
    }

    /// Whether they sit on this lattice's points, rather than only near its rows.
    pub fn lie_on(&self, lattice: &Lattice) -> bool {
        let middle = |Shape { centre, blocks, .. }: &Shape| {
            let ways = blocks.iter().map(|&[x, y]| Point::new(x as f32, y as f32));
            centre + 2.0 * ways.sum::<Point>() / blocks.len() as f32
        };
        let cells = self.labels.size.area() as f32 / lattice.cell_area();
        let has_twin = |at: Point, shift: [f32; 2]| {
            let is_at = |wanted: Point| self.all.iter().any(|other| (middle(other) - wanted).norm() < 1.5);
            is_at(at + Point::from(shift)) || is_at(at - Point::from(shift))
        };
        let tried = self.all.iter().step_by(self.all.len().div_ceil(32)).map(middle);
        let twins = tried.map(|at| lattice.0.iter().all(|&shift| has_twin(at, shift))).collect::<Vec<_>>();
        cells < 9.0 || 2 * twins.iter().filter(|&&has| has).count() > twins.len()
    }
}

/// The pixels that are not ground, if the source has a flat one.
fn covered_pixels(material: &Material) -> Option<Mask> {
    let (main, size) = (material.main(), Size::from(material.main().sides()));
    let seen = |at: usize| {
        let pixel = main.pixel(at);
        pixel.map(|value| value * pixel[3])
    };
    let sample = || (0..size.area()).step_by(size.area().div_ceil(1021)).map(seen);
    let ground: [f32; 4] = std::array::from_fn(|c| plane::quantile(sample().map(|pixel| pixel[c]), 0.5));
    let differs = |pixel: [f32; 4], by: f32| (0..4).any(|c| (pixel[c] - ground[c]).abs() > by);
    if sample().filter(|&pixel| differs(pixel, 0.003)).count() as f32 > MOST_COVER * sample().count() as f32 {
        return None;
    }
    let pixels = Mask::from_fn(size, |x, y| u8::from(differs(seen(y * size.width + x), 0.003)));
    let covered = plane::dilated(&mask::halved(&pixels), 1, [Edge::Clamp; 2]);
    // Other maps must be as flat on the ground as the first.
    let on_ground = || {
        (0..covered.data.len())
            .step_by(7)
            .filter(|&at| covered.data[at] == 0)
            .map(|at| at / covered.size.width * 2 * size.width + at % covered.size.width * 2)
    };
    let first = on_ground().next()?;
    let is_flat = ground[3] == 0.0
        || material.maps().skip(1).all(|(_, map)| on_ground().all(|at| map.pixel(at) == map.pixel(first)));
    (is_flat && (mask::count(&mask::halved(&pixels)) as f32) < MOST_COVER * covered.size.area() as f32)
        .then_some(pixels)
}

/// The connected parts that the border does not cut, and how far any part reaches.
fn connected_parts(covered: &Mask, edges: Edges) -> (Vec<Shape>, [usize; 2]) {
    let (grid, mut reach) = (covered.size, [0; 2]);
    let mut open = covered.clone();
    let mut shapes = Vec::new();
    for start in 0..grid.area() {
        let origin = [(start % grid.width) as isize, (start / grid.width) as isize];
        let (mut blocks, mut front, mut is_cut) = (Vec::new(), Vec::new(), false);
        front.extend((open.data[start] == 1).then_some([0, 0]));
        while let Some(block) = front.pop() {
            let place = [0, 1].map(|axis| origin[axis] + block[axis]);
            let is_beyond =
                |axis: usize| edges[axis] == Edge::Clamp && place[axis] as usize >= grid.side(axis);
            let [x, y] = [0, 1].map(|axis| Edge::Wrap.resolve(place[axis], grid.side(axis)));
            if is_beyond(0) || is_beyond(1) {
                is_cut = true;
            } else if std::mem::take(&mut open.data[y * grid.width + x]) == 1 {
                blocks.push(block);
                front.extend(
                    [[1, 0], [-1, 0], [0, 1], [0, -1]].map(|[dx, dy]| [block[0] + dx, block[1] + dy]),
                );
            }
        }
        for block in &blocks {
            reach = [0, 1].map(|axis| reach[axis].max(2 * block[axis].unsigned_abs()));
        }
        if !blocks.is_empty() && !is_cut {
            let is_ground = |block: &[isize; 2]| {
                let [x, y] =
                    [0, 1].map(|axis| edges[axis].resolve(origin[axis] + block[axis], grid.side(axis)));
                covered.at(x, y) == 0
            };
            let around =
                blocks.iter().flat_map(|&[x, y]| (0..9).map(move |way| [x + way % 3 - 1, y + way / 3 - 1]));
            shapes.push(Shape {
                margin: around.filter(is_ground).collect::<BTreeSet<_>>().into_iter().collect(),
                centre: 2.0 * resample::centre(origin[0] as usize, origin[1] as usize),
                blocks,
            });
        }
    }
    (shapes, reach)
}
