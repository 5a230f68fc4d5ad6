//! The hot kernel, in 16-bit integers. Both factors are shifted left by six bits, so a dot product
//! leaves its low twelve bits free for the atom's index, and one maximum finds score and atom.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;

use super::{Atoms, Duals, Points};
use crate::backend::kernels::LARGEST_DUAL;
use crate::features::Raster;
use crate::features::measures::{MOST_ATOMS, RADIUS};
use crate::features::patches::{DIMENSION, Point};

const INDEX_BITS: u32 = MOST_ATOMS.ilog2();
const PAIRS: usize = DIMENSION / 2;
/// A multiple of every tile.
const POINTS_PER_TASK: usize = 192;

struct PackedAtom {
    pairs: [i32; PAIRS],
    /// (ψ − |y|²) / 2 above the index bits, which count down so that ties go to the first atom.
    bias: i32,
}

pub fn assign(level: Level, points: &Points, atoms: &Atoms, duals: &mut Duals, out: &mut Raster<u32>) {
    let pack = |(index, (point, dual)): (usize, (&[i16; DIMENSION], &f32))| {
        let score =
            (dual.clamp(-LARGEST_DUAL, LARGEST_DUAL) as i32 - squared_distance(point, &[0; DIMENSION])) >> 1;
        PackedAtom { pairs: paired(point), bias: score << INDEX_BITS | (MOST_ATOMS - 1 - index) as i32 }
    };
    let packed: Vec<_> = atoms.barycenter.points.iter().zip(&duals.values).enumerate().map(pack).collect();
    let choices = &mut out.data[points.grid.first_row as usize * out.size.width..][..points.values.len()];
    let tasks = choices.par_chunks_mut(POINTS_PER_TASK).zip(points.values.par_chunks(POINTS_PER_TASK));
    duals.cost += tasks
        .map(|(choices, points)| dispatch!(level, simd => task(simd, points, atoms, &packed, choices)))
        .sum::<u64>();
    choices.iter().for_each(|&atom| duals.uses[atom as usize] += 1);
}

#[inline(always)]
fn task<S: Simd>(
    simd: S,
    points: &[Point],
    atoms: &Atoms,
    packed: &[PackedAtom],
    choices: &mut [u32],
) -> u64 {
    let mut rounded = [[0; DIMENSION]; POINTS_PER_TASK];
    let mut columns = [[0; POINTS_PER_TASK]; PAIRS];
    for (index, point) in points.iter().enumerate() {
        rounded[index] = into_ball(simd, point, atoms);
        for (column, pair) in columns.iter_mut().zip(paired(&rounded[index])) {
            column[index] = pair;
        }
    }
    let mut scores = [0; POINTS_PER_TASK];
    // AVX-512 has registers for three vectors of points; with AVX2's sixteen, one does best.
    if S::i32s::LEN == 16 {
        best_scores::<S, 3>(simd, &columns, points.len(), packed, &mut scores);
    } else {
        best_scores::<S, 1>(simd, &columns, points.len(), packed, &mut scores);
    }
    let mut cost = 0;
    for ((choice, score), point) in choices.iter_mut().zip(scores).zip(&rounded) {
        *choice = !score as u32 % MOST_ATOMS as u32;
        cost += squared_distance(point, &atoms.barycenter.points[*choice as usize]) as u64;
    }
    cost
}

#[inline(always)]
fn best_scores<S: Simd, const VECTORS: usize>(
    simd: S,
    columns: &[[i32; POINTS_PER_TASK]; PAIRS],
    count: usize,
    atoms: &[PackedAtom],
    scores: &mut [i32; POINTS_PER_TASK],
) {
    let lanes = S::i32s::LEN;
    for first in (0..count).step_by(VECTORS * lanes) {
        let mut tile = [[S::i16s::splat(simd, 0); VECTORS]; PAIRS];
        for (vectors, column) in tile.iter_mut().zip(columns) {
            for (vector, chunk) in vectors.iter_mut().zip(column[first..].chunks_exact(lanes)) {
                *vector = S::i32s::from_slice(simd, chunk).bitcast();
            }
        }
        let mut best = [S::i32s::splat(simd, i32::MIN); VECTORS];
        for atom in atoms {
            let mut sums = [S::i32s::splat(simd, atom.bias); VECTORS];
            for (vectors, &pair) in tile.iter().zip(&atom.pairs) {
                let pair: S::i16s = S::i32s::splat(simd, pair).bitcast();
                for (sum, vector) in sums.iter_mut().zip(vectors) {
                    *sum += vector.pairwise_dot_product(pair);
                }
            }
            for (best, sum) in best.iter_mut().zip(sums) {
                *best = best.max(sum);
            }
        }
        for (best, chunk) in best.iter().zip(scores[first..].chunks_exact_mut(lanes)) {
            best.store_slice(chunk);
        }
    }
}

/// Applies the calibration, pulls outliers onto the ball, and rounds.
#[inline(always)]
fn into_ball<S: Simd>(simd: S, point: &Point, atoms: &Atoms) -> [i16; DIMENSION] {
    use fearless_simd::{f32x16, i32x16};
    let mapped = (f32x16::from_slice(simd, point) - f32x16::from_slice(simd, &atoms.mean))
        * f32x16::from_slice(simd, &atoms.gain);
    let shrink = RADIUS / (mapped * mapped).reduce_sum().sqrt().max(RADIUS);
    let rounded = (mapped * shrink).round_ties_even().to_int::<i32x16<S>>().to_array();
    from_fn(|axis| rounded[axis] as i16)
}

#[inline(always)]
fn paired(point: &[i16; DIMENSION]) -> [i32; PAIRS] {
    bytemuck::cast(point.map(|x| x << (INDEX_BITS / 2)))
}

#[inline(always)]
fn squared_distance(a: &[i16; DIMENSION], b: &[i16; DIMENSION]) -> i32 {
    a.iter().zip(b).map(|(a, b)| i32::from(a - b).pow(2)).sum()
}
