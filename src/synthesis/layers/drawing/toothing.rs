//! Toothing walls together, as masons do: each keeps its own stones at its own scale, and the border follows joints.
//!
//! The wall with the larger stones keeps them whole, and the other's are cut to meet them.

use std::f32::consts::TAU;
use std::sync::Arc;

use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Size, hash};
use crate::synthesis::layers::layer::Wall;
use crate::synthesis::mix;

/// How far from a half the weight may be at which a stone changes walls. More scatters single stones far into the
/// other wall, and with less the border runs straight.
const TOOTHING: f32 = 0.13;

/// A layer, and its laid stones unless it cannot lie on top.
pub struct Toothed<'a> {
    pub rank: usize,
    pub stones: Option<&'a Wall>,
}

/// Divides what these layers have together among them. `shares` and `weights` are by rank, and each is one pixel or
/// of this size.
pub fn share_out(mut walls: Vec<Toothed<'_>>, weights: &[Arc<Plane>], shares: &mut [Arc<Plane>], size: Size) {
    walls.sort_by_key(|wall| wall.stones.map_or(usize::MAX, Wall::count));
    let edges = mix::edges_of(weights);
    let mut left = Plane::from_fn(size, |x, y| {
        walls.iter().map(|wall| shares[wall.rank].at_or_single(y * size.width + x)).sum()
    });
    for (place, Toothed { rank, stones }) in walls.iter().enumerate() {
        let Some(stones) = stones.filter(|_| place + 1 < walls.len()) else {
            shares[*rank] = std::mem::replace(&mut left, Plane::zeroed(size)).into();
            continue;
        };
        let among_the_rest = |at: usize| {
            let weight = |wall: &Toothed<'_>| weights[wall.rank].at_or_single(at) + 1e-9;
            weight(&walls[place]) / walls[place..].iter().map(weight).sum::<f32>()
        };
        let taken = whole_stones(stones, among_the_rest, size, edges).zip(&left, |taken, left| taken * left);
        left = left.zip(&taken, |left, taken| left - taken);
        shares[*rank] = taken.into();
    }
}

/// One on the stones whose mean weight is enough, and on all of the joints around them.
fn whole_stones(wall: &Wall, weight: impl Fn(usize) -> f32, size: Size, edges: Edges) -> Plane {
    let labels = wall.labels();
    let (grid, step) = (labels.size, size.over(labels.size));
    // A stone across a border that the weights do not cross is two.
    let mut is_on_border = vec![[false; 2]; wall.count()];
    (0..grid.height).for_each(|y| is_on_border[labels.at(0, y) as usize][0] = true);
    (0..grid.width).for_each(|x| is_on_border[labels.at(x, 0) as usize][1] = true);
    let part = |x: usize, y: usize| {
        let stone = labels.at(x, y) as usize;
        let is_far = |axis: usize, line: usize| {
            usize::from(edges[axis] == Edge::Clamp && is_on_border[stone][axis] && 2 * line > grid.side(axis))
        };
        4 * stone + is_far(0, x) + 2 * is_far(1, y)
    };
    // Slow waves, so that stones change walls beside each other.
    let leaning = |x: usize, y: usize| {
        let (u, v) = (TAU * x as f32 / grid.width as f32, TAU * y as f32 / grid.height as f32);
        0.5 * ((2.0 * v + 1.0).sin() * u.cos() + (3.0 * v + 2.0 * u).sin())
    };
    let mut excess = vec![0.0f32; 4 * wall.count()];
    for (x, y) in (0..grid.area()).map(|at| (at % grid.width, at / grid.width)) {
        let at = ((y as f32 + 0.5) * step[1]) as usize * size.width + ((x as f32 + 0.5) * step[0]) as usize;
        let own = 2.0 * hash(labels.at(x, y)) as f32 / u32::MAX as f32 - 1.0;
        excess[part(x, y)] += weight(at) - 0.5 - TOOTHING * (0.6 * leaning(x, y) + 0.4 * own);
    }
    let taken = Plane::from_fn(grid, |x, y| f32::from(excess[part(x, y)] > 0.0));
    let taken = plane::blurred(
        &plane::dilated(&taken, wall.joint_reach().round().max(1.0) as usize, edges),
        1,
        edges,
    );
    Plane::from_fn(size, |x, y| {
        let inside = plane::sample(&taken, [(x as f32 + 0.5) / step[0], (y as f32 + 0.5) / step[1]], edges);
        (0.5 + (inside - 0.5) * 1.5 * step[0].max(1.0)).clamp(0.0, 1.0)
    })
}
