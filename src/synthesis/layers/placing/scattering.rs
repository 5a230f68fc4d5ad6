//! Separate shapes on a flat ground, such as dots or cut-out leaves.
//!
//! PatchMatch would merge and dent them, and the ground needs no search. So they are copied whole to random
//! places, by dart throwing (Cook 1986), until they are as dense as in the source.

use std::sync::Arc;

use super::rigid::Placement;
use crate::features::pyramid::Edge;
use crate::features::resample::Point;
use crate::features::shapes::Shape;
use crate::features::{Raster, Size};
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::source::Source;

/// None unless the source is such shapes.
pub fn scattered(source: &Arc<Source>, size: Size, seed: u64) -> Option<Layer> {
    let shapes = source.shapes()?;
    let (blocks, ground) = (size.in_cells(2), shapes.ground);
    let mut points: Raster<[f32; 2]> = Raster::from_fn(blocks, |_, _| ground.into());
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut order: Vec<&Shape> = shapes.all.iter().collect();
    rng.shuffle(&mut order);
    let mut wanted = (shapes.covered_blocks * blocks.area() / source.size().in_cells(2).area()) as isize;
    for shape in order.into_iter().cycle() {
        wanted -= shape.blocks.len() as isize;
        if 2 * wanted + (shape.blocks.len() as isize) < 0 {
            break;
        }
        // Neighbouring blocks fade into each other, so some ground must move along.
        let moved = || shape.blocks.iter().chain(&shape.margin);
        let index = |[x, y]: [isize; 2], [dx, dy]: [isize; 2]| {
            Edge::Wrap.resolve(y + dy, blocks.height) * blocks.width
                + Edge::Wrap.resolve(x + dx, blocks.width)
        };
        let mut darts =
            std::iter::repeat_with(|| [blocks.width, blocks.height].map(|side| rng.isize(0..side as isize)))
                .take(2000);
        let is_free = |&place: &[isize; 2]| {
            let around = moved().flat_map(|&[x, y]| (0..9).map(move |k| [x + k % 3 - 1, y + k / 3 - 1]));
            around.into_iter().all(|block| Point::from(points.data[index(place, block)]) == ground)
        };
        let Some(place) = darts.find(is_free) else { continue };
        // The last block of an odd side is only half as wide, so what lies beyond it is a pixel out, and needs a block more.
        let slip = |block: [isize; 2]| {
            [0, 1].map(|axis| {
                (place[axis] + block[axis]).div_euclid(blocks.side(axis) as isize)
                    * (size.side(axis) % 2) as isize
            })
        };
        for &[x, y] in moved() {
            let [across, down] = slip([x, y]);
            for block in [[x, y], [x + across, y], [x, y + down], [x + across, y + down]] {
                let way = Point::from_fn(|axis, _| (2 * block[axis] - slip(block)[axis]) as f32);
                points.data[index(place, block)] = (shape.centre + way).into();
            }
        }
    }
    Some(Placement::unmoved().layer(source, size, |x, y, at| Point::from(points.at(x, y)) - at))
}
