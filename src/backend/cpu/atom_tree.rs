//! A k-d tree (Bentley 1975) over the atoms, with which `assign` passes over most of them.

use std::array::from_fn;
use std::ops::Range;

use crate::features::patches::DIMENSION;

/// With larger leaves fewer can be passed over, and with smaller ones testing their boxes takes longer than that saves.
const LEAF_ATOMS: usize = 16;
/// The principal axes that the tree sees. More make its boxes tighter, and dearer to test.
pub const BOXED_AXES: usize = 8;

type WholePoint = [i16; DIMENSION];

pub struct AtomTree {
    /// The atoms' indices, leaf after leaf.
    pub order: Vec<usize>,
    /// Their number is a power of two.
    pub leaves: Vec<Leaf>,
    /// Level by level, so that node n has the children 2n + 1 and 2n + 2.
    splits: Vec<Split>,
}

pub struct Leaf {
    /// Within the tree's order.
    pub atoms: Range<usize>,
    /// The corners of the box around them.
    pub least: [i16; BOXED_AXES],
    pub most: [i16; BOXED_AXES],
}

struct Split {
    axis: usize,
    /// The median, from which on points go to the second child.
    at: i16,
}

impl Leaf {
    fn around(points: &[WholePoint], order: &[usize], atoms: Range<usize>) -> Self {
        let along = |axis: usize| order[atoms.clone()].iter().map(move |&atom| points[atom][axis]);
        Self {
            least: from_fn(|axis| along(axis).min().unwrap_or(0)),
            most: from_fn(|axis| along(axis).max().unwrap_or(0)),
            atoms,
        }
    }
}

impl AtomTree {
    pub fn new(points: &[WholePoint]) -> Self {
        let mut order: Vec<usize> = (0..points.len()).collect();
        let mut leaves = vec![Leaf::around(points, &order, 0..points.len())];
        let mut splits = Vec::new();
        while leaves.len() * LEAF_ATOMS < points.len() {
            for Leaf { atoms, least, most } in std::mem::take(&mut leaves) {
                let axis = (0..BOXED_AXES).max_by_key(|&axis| most[axis] - least[axis]).unwrap_or(0);
                let middle = atoms.start + atoms.len() / 2;
                order[atoms.clone()].select_nth_unstable_by_key(atoms.len() / 2, |&atom| points[atom][axis]);
                splits.push(Split { axis, at: points[order[middle]][axis] });
                leaves.extend(
                    [atoms.start..middle, middle..atoms.end].map(|half| Leaf::around(points, &order, half)),
                );
            }
        }
        Self { order, leaves, splits }
    }

    /// The leaf of each point. All go down a level together, so that no step waits for the one before.
    pub fn leaves_of(&self, points: &[WholePoint]) -> Vec<usize> {
        let mut nodes = vec![0; points.len()];
        for _ in 0..self.leaves.len().ilog2() {
            for (node, point) in nodes.iter_mut().zip(points) {
                let Split { axis, at } = self.splits[*node];
                *node = 2 * *node + 1 + usize::from(point[axis] >= at);
            }
        }
        nodes.into_iter().map(|node| node - self.splits.len()).collect()
    }
}
