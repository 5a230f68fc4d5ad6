//! Separate shapes on a flat ground, such as dots or cut-out leaves.
//!
//! PatchMatch would merge and dent them, and the ground needs no search. So they are copied whole to random
//! places, by dart throwing (Cook 1986), until they are as dense as in the source.

use std::sync::Arc;

use super::layer::Layer;
use super::warp::Warp;
use crate::backend::kernels::encode_jacobian;
use crate::features::mask::{self, Mask};
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Matrix, Point};
use crate::features::{Raster, Size, plane};
use crate::synthesis::source::Source;

/// The share of a source that its shapes may cover, with their margins. With more, darts no longer find room for all.
const MOST_COVER: f32 = 0.4;

/// The blocks of one shape and its margin, from the centre of its first.
struct Shape {
    centre: Point,
    blocks: Vec<[isize; 2]>,
}

/// None unless the source is such shapes.
pub fn layer(source: &Arc<Source>, size: Size, seed: u64) -> Option<Layer> {
    let covered = covered_blocks(source)?;
    let shapes = shapes(&covered, source, size)?;
    let edges = source.structure().edges;
    let room = plane::distances(&covered, edges);
    let clearest = (0..room.data.len()).max_by_key(|&at| room.data[at])?;
    let ground = 2.0 * resample::centre(clearest % room.size.width, clearest / room.size.width);

    let blocks = size.in_cells(2);
    let mut points: Raster<[f32; 2]> = Raster::from_fn(blocks, |_, _| ground.into());
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut order: Vec<&Shape> = shapes.iter().collect();
    rng.shuffle(&mut order);
    let mut wanted = (mask::count(&covered) * blocks.area() / covered.size.area()) as isize;
    for shape in order.into_iter().cycle() {
        wanted -= shape.blocks.len() as isize;
        if 2 * wanted + (shape.blocks.len() as isize) < 0 {
            break;
        }
        let index = |[x, y]: [isize; 2], [dx, dy]: [isize; 2]| {
            Edge::Wrap.resolve(y + dy, blocks.height) * blocks.width
                + Edge::Wrap.resolve(x + dx, blocks.width)
        };
        let mut darts =
            std::iter::repeat_with(|| [blocks.width, blocks.height].map(|side| rng.isize(0..side as isize)))
                .take(300);
        let is_free = |&place: &[isize; 2]| {
            shape.blocks.iter().all(|&block| Point::from(points.data[index(place, block)]) == ground)
        };
        let Some(place) = darts.find(is_free) else { continue };
        for &block in &shape.blocks {
            // The last block of an odd side is only half as wide.
            let way = Point::from_fn(|axis, _| {
                let turns = (place[axis] + block[axis]).div_euclid(blocks.side(axis) as isize);
                (2 * block[axis] - turns * (size.side(axis) % 2) as isize) as f32
            });
            points.data[index(place, block)] = (shape.centre + way).into();
        }
    }
    let jacobians = points.map(|_| encode_jacobian(Matrix::identity().into()));
    Some(Layer::of_warp(source.clone(), Warp { points, jacobians }.into()))
}

/// The source's 2×2 blocks that are not ground or lie beside such, if it has a flat ground.
fn covered_blocks(source: &Source) -> Option<Mask> {
    let (main, size, structure) = (source.material.main(), source.size(), source.structure());
    if structure.is_built()
        || structure.periods.is_some()
        || source.avoid.is_some()
        || source.banded_axis.is_some()
        || source.pixel_size().is_some()
    {
        return None;
    }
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
    let covered = Mask::from_fn(size, |x, y| u8::from(differs(seen(y * size.width + x), 0.003)));
    let covered = plane::dilated(&mask::halved(&covered), 1, structure.edges);
    // Other maps must be as flat on the ground as the first.
    let on_ground = || {
        (0..covered.data.len())
            .step_by(7)
            .filter(|&at| covered.data[at] == 0)
            .map(|at| at / covered.size.width * 2 * size.width + at % covered.size.width * 2)
    };
    let first = on_ground().next()?;
    let is_flat = ground[3] == 0.0
        || source
            .material
            .maps()
            .skip(1)
            .all(|(_, map)| on_ground().all(|at| map.pixel(at) == map.pixel(first)));
    (is_flat && (mask::count(&covered) as f32) < MOST_COVER * covered.size.area() as f32).then_some(covered)
}

/// The connected parts that the border does not cut. None unless there are several, and all are small.
fn shapes(covered: &Mask, source: &Source, output: Size) -> Option<Vec<Shape>> {
    let (grid, edges) = (covered.size, source.structure().edges);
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
        let is_small = |axis: usize| {
            blocks
                .iter()
                .all(|block| 6 * block[axis].unsigned_abs() < source.size().side(axis).min(output.side(axis)))
        };
        if !is_small(0) || !is_small(1) {
            return None;
        }
        if !blocks.is_empty() && !is_cut {
            shapes.push(Shape {
                centre: 2.0 * resample::centre(origin[0] as usize, origin[1] as usize),
                blocks,
            });
        }
    }
    (shapes.len() >= 4).then_some(shapes)
}
