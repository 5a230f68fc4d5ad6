//! Finds each point's best atom, in 16-bit integers.
//!
//! Both factors are shifted left by six bits, so a dot product leaves its low twelve bits free for the atom's
//! index, and one maximum finds score and atom. A vector holds points that lie near each other, and passes over
//! every leaf of the atoms' tree whose box is too far from all of them. The result is that of comparing all atoms.

use std::array::from_fn;

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;

use super::atom_tree::{AtomTree, BOXED_AXES};
use super::{Atoms, Duals, Points};
use crate::backend::kernels::LARGEST_DUAL;
use crate::features::Raster;
use crate::features::measures::{MOST_ATOMS, RADIUS};
use crate::features::patches::{DIMENSION, Point};

const INDEX_BITS: u32 = MOST_ATOMS.ilog2();
const PAIRS: usize = DIMENSION / 2;
const BOXED_PAIRS: usize = BOXED_AXES / 2;
const MOST_LANES: usize = 16;
/// The points that are sorted together. With more, threads idle; with fewer, those of a vector lie far apart.
const POINTS_PER_TASK: usize = 2048;

struct PackedAtom {
    pairs: [i32; PAIRS],
    /// (ψ − |y|²) / 2 above the index bits, which count down so that ties go to the first atom.
    bias: i32,
}

struct PackedLeaf<'a> {
    atoms: &'a [PackedAtom],
    least: [i32; BOXED_PAIRS],
    most: [i32; BOXED_PAIRS],
    largest_dual: i32,
}

pub fn assign(level: Level, points: &Points, atoms: &Atoms, duals: &mut Duals, out: &mut Raster<u32>) {
    let AtomTree { order, leaves, .. } = &atoms.tree;
    let dual = |atom: usize| duals.values[atom].clamp(-LARGEST_DUAL, LARGEST_DUAL) as i32;
    let pack = |&atom: &usize| {
        let point = &atoms.barycenter.points[atom];
        let score = (dual(atom) - squared_distance(point, &[0; DIMENSION])) >> 1;
        PackedAtom { pairs: paired(point), bias: score << INDEX_BITS | (MOST_ATOMS - 1 - atom) as i32 }
    };
    let packed: Vec<_> = order.iter().map(pack).collect();
    let leaves: Vec<_> = leaves
        .iter()
        .map(|leaf| PackedLeaf {
            atoms: &packed[leaf.atoms.clone()],
            least: bytemuck::cast(leaf.least),
            most: bytemuck::cast(leaf.most),
            largest_dual: order[leaf.atoms.clone()].iter().map(|&atom| dual(atom)).max().unwrap_or(0),
        })
        .collect();

    let choices = &mut out.data[points.grid.first_row as usize * out.size.width..][..points.values.len()];
    let tasks = choices.par_chunks_mut(POINTS_PER_TASK).zip(points.values.par_chunks(POINTS_PER_TASK));
    duals.cost += tasks
        .map(|(choices, points)| dispatch!(level, simd => task(simd, points, atoms, &leaves, choices)))
        .sum::<u64>();
    choices.iter().for_each(|&atom| duals.uses[atom as usize] += 1);
}

#[inline(always)]
fn task<S: Simd>(
    simd: S,
    points: &[Point],
    atoms: &Atoms,
    leaves: &[PackedLeaf<'_>],
    choices: &mut [u32],
) -> u64 {
    let (mut rounded, mut homes) = (Vec::with_capacity(points.len()), Vec::with_capacity(points.len()));
    for point in points {
        let point = into_ball(simd, point, atoms);
        homes.push(atoms.tree.leaf_of(&point));
        rounded.push(point);
    }

    let mut cost = 0;
    for members in sorted_by_leaf(&homes, leaves.len()).chunks(S::i32s::LEN) {
        let scores = best_scores(simd, &rounded, members, leaves, homes[members[members.len() / 2]]);
        for (&member, score) in members.iter().zip(scores) {
            choices[member] = !score as u32 % MOST_ATOMS as u32;
            cost +=
                squared_distance(&rounded[member], &atoms.barycenter.points[choices[member] as usize]) as u64;
        }
    }
    cost
}

/// The points' indices, by a counting sort.
fn sorted_by_leaf(homes: &[usize], leaves: usize) -> Vec<usize> {
    let mut starts = vec![0; leaves + 1];
    homes.iter().for_each(|&home| starts[home + 1] += 1);
    (0..leaves).for_each(|leaf| starts[leaf + 1] += starts[leaf]);
    let mut sorted = vec![0; homes.len()];
    for (index, &home) in homes.iter().enumerate() {
        sorted[starts[home]] = index;
        starts[home] += 1;
    }
    sorted
}

/// For one vector of points, which lie in or near the leaf `home`.
#[inline(always)]
fn best_scores<S: Simd>(
    simd: S,
    points: &[[i16; DIMENSION]],
    members: &[usize],
    leaves: &[PackedLeaf<'_>],
    home: usize,
) -> [i32; MOST_LANES] {
    // One vector for each pair of axes. Spare lanes repeat the last point.
    let lanes = S::i32s::LEN;
    let mut columns = [[0; MOST_LANES]; PAIRS];
    for lane in 0..lanes {
        let pairs: [i32; PAIRS] = bytemuck::cast(points[members[lane.min(members.len() - 1)]]);
        columns.iter_mut().zip(pairs).for_each(|(column, pair)| column[lane] = pair);
    }
    let mut plain = [S::i16s::splat(simd, 0); PAIRS];
    let (mut shifted, mut norms) = (plain, S::i32s::splat(simd, 0));
    for pair in 0..PAIRS {
        plain[pair] = S::i32s::from_slice(simd, &columns[pair][..lanes]).bitcast();
        shifted[pair] = plain[pair] << (INDEX_BITS / 2);
        norms += plain[pair].pairwise_dot_product(plain[pair]);
    }

    // Twice a score is at most |x|² − |x − y|² + ψ. The exclusive or takes the nearest branches first.
    let mut best = S::i32s::splat(simd, i32::MIN);
    let mut reach = S::i32s::splat(simd, i32::MAX);
    for step in 0..leaves.len() {
        let leaf = &leaves[home ^ step];
        let mut distances = S::i32s::splat(simd, -leaf.largest_dual);
        for ((&point, &least), &most) in plain.iter().zip(&leaf.least).zip(&leaf.most) {
            let outside = point - point.max(splat_pair(simd, least)).min(splat_pair(simd, most));
            distances += outside.pairwise_dot_product(outside);
        }
        if distances.simd_gt(reach).all_true() {
            continue;
        }
        for atom in leaf.atoms {
            let mut sum = S::i32s::splat(simd, atom.bias);
            for (vector, &pair) in shifted.iter().zip(&atom.pairs) {
                sum += vector.pairwise_dot_product(splat_pair(simd, pair));
            }
            best = best.max(sum);
        }
        reach = norms - ((best >> INDEX_BITS) << 1);
    }
    let mut scores = [0; MOST_LANES];
    best.store_slice(&mut scores[..lanes]);
    scores
}

#[inline(always)]
fn splat_pair<S: Simd>(simd: S, pair: i32) -> S::i16s {
    S::i32s::splat(simd, pair).bitcast()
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

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::backend::Cpu;
    use crate::backend::kernels::{Kernels, PatchGrid};
    use crate::features::Size;
    use crate::features::measures::AtomPoints;

    /// Clouds as flat as a texture's let the tree pass over most leaves, and coarse ones have ties.
    #[test]
    fn passing_over_leaves_finds_what_comparing_all_atoms_finds() {
        let (cpu, size, mut rng) = (Cpu::new(), Size::new(51, 43), fastrand::Rng::with_seed(1));
        for (count, step) in [(1, 1), (17, 1), (700, 1), (700, 50)] {
            let mut cloud = |count: usize| -> Vec<[i16; DIMENSION]> {
                (0..count)
                    .map(|_| from_fn(|axis| rng.i16(-350..=350) / (1 + axis as i16) / step * step))
                    .collect()
            };
            let (atoms, points) = (cloud(count), cloud(size.area()));
            let mut duals = cpu.duals(&vec![1.0; count]);
            duals.values.fill_with(|| f32::from(rng.i16(-40..=40) / step) * 100.0);

            let score = |point: &[i16; DIMENSION], atom: usize| {
                (duals.values[atom] as i32 - squared_distance(point, &atoms[atom])
                    + squared_distance(point, &[0; DIMENSION]))
                    >> 1
            };
            let best = |point| (0..count).min_by_key(|&atom| -score(point, atom)).unwrap() as u32;
            let expected: Vec<u32> = points.iter().map(best).collect();

            let atoms = cpu.atoms(&AtomPoints {
                basis: [[0.0; DIMENSION]; 64],
                points: atoms,
                deviations: [1.0; DIMENSION],
            });
            let values = points.iter().map(|point| point.map(f32::from)).collect();
            let mut choices = Arc::new(Raster::zeroed(size));
            cpu.assign(
                &Points { values, grid: PatchGrid::covering(size, 1) },
                &atoms,
                &mut duals,
                &mut choices,
            );
            assert_eq!(choices.data, expected, "{count} atoms in steps of {step}");
        }
    }
}
