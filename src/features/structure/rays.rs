//! Joints that end at a hole, run on straight into it.

use super::{Vector, length};
use crate::features::mask::Mask;
use crate::features::plane;
use crate::features::pyramid::Edges;

/// In radii of a stone: the stretch of a joint that gives its direction, and how far it runs on.
const RUN_UP: f32 = 0.35;
const REACH: f32 = 1.3;

/// Draws each joint on until it meets another.
pub fn run_on(joints: &mut Mask, unknown: &Mask, radius: f32, edges: Edges) {
    let size = joints.size;
    let index = |at: [isize; 2]| {
        edges[1].resolve(at[1], size.height) * size.width + edges[0].resolve(at[0], size.width)
    };
    // The pixels of a mask that can be reached from some of them, by the number of steps.
    let flood = |mask: &Mask, start: Vec<[isize; 2]>, steps: usize| {
        let mut seen: std::collections::HashSet<usize> = start.iter().map(|&at| index(at)).collect();
        let next = |front: &Vec<[isize; 2]>| {
            let around = front.iter().flat_map(|&[x, y]| (0..9).map(move |k| [x + k % 3 - 1, y + k / 3 - 1]));
            Some(around.filter(|&at| mask.data[index(at)] == 1 && seen.insert(index(at))).collect())
                .filter(|front: &Vec<_>| !front.is_empty())
        };
        std::iter::successors(Some(start), next).take(steps).collect::<Vec<_>>()
    };
    let centre = |pixels: &[[isize; 2]]| -> Vector {
        [0, 1].map(|axis| pixels.iter().map(|at| at[axis] as f32).sum::<f32>() / pixels.len() as f32)
    };
    let (mut ends, mut rays) =
        (plane::spread(unknown, 1, edges, u8::max).zip(joints, |near, joint| near & joint), Vec::new());
    for at in 0..size.area() {
        if ends.data[at] == 1 {
            let end =
                flood(&ends, vec![[(at % size.width) as isize, (at / size.width) as isize]], usize::MAX)
                    .concat();
            end.iter().for_each(|&at| ends.data[index(at)] = 0);
            let (tip, behind) =
                (centre(&end), centre(&flood(joints, end, (RUN_UP * radius).max(4.0) as usize).concat()));
            let way = [tip[0] - behind[0], tip[1] - behind[1]];
            rays.extend(
                (length(way) > 0.5).then(|| (tip, way.map(|part| part / length(way)), rays.len() + 1)),
            );
        }
    }
    let mut owners = vec![0; size.area()];
    for step in 1..=(REACH * radius) as usize {
        rays.retain(|&(tip, way, own)| {
            let [x, y] = [0, 1].map(|axis| (tip[axis] + step as f32 * way[axis]).round() as isize);
            let is_free =
                [[x, y], [x + 1, y], [x, y + 1]].iter().all(|&at| [0, own].contains(&owners[index(at)]));
            for at in
                [[x, y], [x + 1, y], [x, y + 1]].map(index).into_iter().filter(|&at| unknown.data[at] == 1)
            {
                (owners[at], joints.data[at]) = (own, 1);
            }
            is_free
        });
    }
}
