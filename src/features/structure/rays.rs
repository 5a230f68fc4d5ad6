//! Joints that end at a hole, run on straight into it: a simple form of structure propagation (Sun et al. 2005).

use std::collections::HashSet;

use super::lattice::{Vector, length};
use crate::features::mask::Mask;
use crate::features::pyramid::Edges;
use crate::features::{Size, plane};

/// The stretch of a joint that gives its direction, in radii of a stone. A longer one turns corners, and a
/// shorter one follows the grain.
const RUN_UP: f32 = 0.35;
/// How far a joint runs on into a gap, in radii. Further, it cuts through new stones; less far, it meets no other.
pub const JOINT_REACH: f32 = 1.3;

/// It may lie beyond a border.
type Point = [isize; 2];

struct Ray {
    tip: Vector,
    direction: Vector,
    /// From one on.
    number: usize,
}

/// Draws each joint on until it meets another.
pub fn run_on(joints: &mut Mask, unknown: &Mask, radius: f32, edges: Edges) {
    let size = joints.size;
    let mut rays = rays(joints, unknown, radius, edges);
    let mut drawn_by = vec![0; size.area()];
    for step in 1..=(JOINT_REACH * radius) as usize {
        rays.retain(|ray| {
            let [x, y] =
                [0, 1].map(|axis| (ray.tip[axis] + step as f32 * ray.direction[axis]).round() as isize);
            let pixels = [[x, y], [x + 1, y], [x, y + 1]].map(|point| index(point, size, edges));
            let is_free = pixels.iter().all(|&at| [0, ray.number].contains(&drawn_by[at]));
            for at in pixels.into_iter().filter(|&at| unknown.data[at] == 1) {
                drawn_by[at] = ray.number;
                joints.data[at] = 1;
            }
            is_free
        });
    }
}

/// One for each place at which a joint touches the hole.
fn rays(joints: &Mask, unknown: &Mask, radius: f32, edges: Edges) -> Vec<Ray> {
    let size = joints.size;
    let mut ends = plane::dilated(unknown, 1, edges).zip(joints, |near, joint| near & joint);
    let mut rays = Vec::new();
    for at in 0..size.area() {
        if ends.data[at] == 0 {
            continue;
        }
        let end = flood_fill(
            &ends,
            vec![[(at % size.width) as isize, (at / size.width) as isize]],
            usize::MAX,
            edges,
        );
        end.iter().for_each(|&point| ends.data[index(point, size, edges)] = 0);
        let tip = centroid(&end);
        let behind = centroid(&flood_fill(joints, end, (RUN_UP * radius).max(4.0) as usize, edges));
        let way = [tip[0] - behind[0], tip[1] - behind[1]];
        if length(way) > 0.5 {
            rays.push(Ray { tip, direction: way.map(|part| part / length(way)), number: rays.len() + 1 });
        }
    }
    rays
}

/// The pixels of a mask that can be reached from some of them in fewer than so many steps.
fn flood_fill(mask: &Mask, start: Vec<Point>, steps: usize, edges: Edges) -> Vec<Point> {
    let index = |point: Point| index(point, mask.size, edges);
    let mut seen: HashSet<usize> = start.iter().copied().map(index).collect();
    let next = |front: &Vec<Point>| {
        let around = front.iter().flat_map(|&[x, y]| (0..9).map(move |k| [x + k % 3 - 1, y + k / 3 - 1]));
        let front: Vec<Point> =
            around.filter(|&point| mask.data[index(point)] == 1 && seen.insert(index(point))).collect();
        (!front.is_empty()).then_some(front)
    };
    std::iter::successors(Some(start), next).take(steps).flatten().collect()
}

fn centroid(points: &[Point]) -> Vector {
    [0, 1].map(|axis| points.iter().map(|point| point[axis] as f32).sum::<f32>() / points.len() as f32)
}

fn index([x, y]: Point, size: Size, edges: Edges) -> usize {
    edges[1].resolve(y, size.height) * size.width + edges[0].resolve(x, size.width)
}
