//! Finds each point's best atom, in 16-bit integers.
//!
//! Both factors are shifted left by six bits, so a dot product leaves its low twelve bits free for the atom's
//! index, and one maximum finds score and atom. A vector holds points that lie near each other, and passes over
//! every leaf of the atoms' tree whose box is too far from all of them. An exact search finds what comparing all
//! atoms would. An approximate one takes the boxes to be further away, after Arya et al. (1998).

use std::array::from_fn;

use fearless_simd::{Level, dispatch, prelude::*};
use rayon::prelude::*;

use super::atom_tree::{AtomTree, BOXED_AXES};
use super::{Atoms, Duals, Points};
use crate::backend::kernels::{LARGEST_DUAL, Search};
use crate::features::Raster;
use crate::features::measures::{MOST_ATOMS, RADIUS};
use crate::features::patches::{DIMENSION, Point};

const INDEX_BITS: u32 = MOST_ATOMS.ilog2();
const PAIRS: usize = DIMENSION / 2;
const BOXED_PAIRS: usize = BOXED_AXES / 2;
const MOST_LANES: usize = 16;
/// The points that are sorted together. With more, threads idle; with fewer, those of a vector lie far apart.
const POINTS_PER_TASK: usize = 2048;
/// With more, a branch's box is seldom out of reach; with fewer, testing it saves little.
const LEAVES_PER_BRANCH: usize = 8;

struct PackedAtom {
    pairs: [i32; PAIRS],
    /// (ψ − |y|²) / 2 above the index bits, which count down so that ties go to the first atom.
    bias: i32,
}

struct PackedLeaf<'a> {
    atoms: &'a [PackedAtom],
    bounds: Bounds,
}

/// Some leaves that lie together.
struct Branch<'a> {
    leaves: &'a [PackedLeaf<'a>],
    bounds: Bounds,
}

/// The box around some atoms.
#[derive(Clone, Copy)]
struct Bounds {
    least: [i16; BOXED_AXES],
    most: [i16; BOXED_AXES],
    largest_dual: i32,
}

impl Bounds {
    fn joined(self, other: Self) -> Self {
        Self {
            least: from_fn(|axis| self.least[axis].min(other.least[axis])),
            most: from_fn(|axis| self.most[axis].max(other.most[axis])),
            largest_dual: self.largest_dual.max(other.largest_dual),
        }
    }

    /// Whether `slack` times the squared distance to it, less its largest dual, is beyond every point's reach.
    #[inline(always)]
    fn is_out_of_reach<S: Simd>(
        &self,
        simd: S,
        points: &[S::i16s; PAIRS],
        reach: S::i32s,
        slack: i32,
    ) -> bool {
        let [least, most]: [[i32; BOXED_PAIRS]; 2] = [bytemuck::cast(self.least), bytemuck::cast(self.most)];
        let mut distances = S::i32s::splat(simd, 0);
        for ((&point, least), most) in points.iter().zip(least).zip(most) {
            let outside = point - point.max(splat_pair(simd, least)).min(splat_pair(simd, most));
            distances += outside.pairwise_dot_product(outside);
        }
        (distances * slack - self.largest_dual).simd_gt(reach).all_true()
    }
}

pub fn assign(
    level: Level,
    points: &Points,
    atoms: &Atoms,
    search: Search,
    duals: &mut Duals,
    out: &mut Raster<u32>,
) {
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
            bounds: Bounds {
                least: leaf.least,
                most: leaf.most,
                largest_dual: order[leaf.atoms.clone()].iter().map(|&atom| dual(atom)).max().unwrap_or(0),
            },
        })
        .collect();
    let branches: Vec<_> = leaves
        .chunks(LEAVES_PER_BRANCH)
        .map(|leaves| Branch {
            leaves,
            bounds: leaves.iter().fold(leaves[0].bounds, |all, leaf| all.joined(leaf.bounds)),
        })
        .collect();

    let choices = &mut out.data[points.grid.first_row as usize * out.size.width..][..points.values.len()];
    let tasks = choices.par_chunks_mut(POINTS_PER_TASK).zip(points.values.par_chunks(POINTS_PER_TASK));
    duals.cost += tasks
        .map(|(choices, points)| dispatch!(level, simd => task(simd, points, atoms, &branches, search.slack(), choices)))
        .sum::<u64>();
    choices.iter().for_each(|&atom| duals.uses[atom as usize] += 1);
}

#[inline(always)]
fn task<S: Simd>(
    simd: S,
    points: &[Point],
    atoms: &Atoms,
    branches: &[Branch<'_>],
    slack: i32,
    choices: &mut [u32],
) -> u64 {
    let mut rounded = Vec::with_capacity(points.len());
    for point in points {
        rounded.push(into_ball(simd, point, atoms));
    }
    let homes = atoms.tree.leaves_of(&rounded);

    let mut cost = 0;
    for members in sorted_by_leaf(&homes, atoms.tree.leaves.len()).chunks(S::i32s::LEN) {
        let scores = best_scores(simd, &rounded, members, branches, slack, homes[members[members.len() / 2]]);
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
    branches: &[Branch<'_>],
    slack: i32,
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
    let per_branch = branches[0].leaves.len();
    for step in 0..branches.len() {
        let branch = &branches[(home / per_branch) ^ step];
        if branch.bounds.is_out_of_reach(simd, &plain, reach, slack) {
            continue;
        }
        for step in 0..per_branch {
            let leaf = &branch.leaves[(home ^ step) & (per_branch - 1)];
            if leaf.bounds.is_out_of_reach(simd, &plain, reach, slack) {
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
    use crate::backend::kernels::{PatchGrid, SearchKernels};
    use crate::features::Size;
    use crate::features::measures::AtomPoints;

    /// Clouds as flat as a texture's let the tree pass over most leaves, and coarse ones have ties.
    #[test]
    fn passing_over_leaves_finds_what_comparing_all_atoms_finds_within_the_slack() {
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
            let points = Points { values, grid: PatchGrid::covering(size, 1) };
            let [exact, approximate] = [Search::Exact, Search::Approximate].map(|search| {
                let mut choices = Arc::new(Raster::zeroed(size));
                cpu.assign(&points, &atoms, search, &mut duals, &mut choices);
                choices
            });
            assert_eq!(exact.data, expected, "{count} atoms in steps of {step}");

            // Scores are rounded to even numbers.
            for (point, &found) in points.values.iter().zip(&approximate.data) {
                let cost = |atom: usize, slack: i32| {
                    slack * squared_distance(&point.map(|x| x as i16), &atoms.barycenter.points[atom])
                        - duals.values[atom] as i32
                };
                let allowed = (0..count).map(|atom| cost(atom, Search::Approximate.slack())).min().unwrap();
                assert!(cost(found as usize, 1) <= allowed + 1, "{count} atoms in steps of {step}");
            }
        }
    }
}
