//! The basis of the network simplex: a spanning tree of rows and columns, rooted at a column.
//!
//! A pivot changes the potentials of a whole branch, which in the plane is a sixth of the tree on
//! average. So they are found only when asked for, by climbing to a node that is up to date.

use crate::transport::masses::BasicArc;

const ROOT: usize = 0;

#[derive(Clone, Copy, Default)]
struct Node {
    /// Of the arc to the parent.
    cost: i128,
    potential: i128,
    parent: u32,
    depth: u32,
    /// The version of the tree for which the potential and the depth hold.
    version: u64,
}

/// Columns are the nodes `0..columns`, and row r is the node `columns + r`.
pub(super) struct Tree {
    nodes: Vec<Node>,
    /// The flow on each node's arc to its parent.
    amounts: Vec<i128>,
    columns: usize,
    version: u64,
    stack: Vec<usize>,
}

impl Tree {
    /// `arcs` must span all rows and columns.
    pub fn new(rows: usize, columns: usize, arcs: &[BasicArc], cost: impl Fn(usize, usize) -> i128) -> Self {
        let (nodes, amounts) = (vec![Node::default(); rows + columns], vec![0; rows + columns]);
        let mut tree = Self { nodes, amounts, columns, version: 1, stack: Vec::new() };
        let mut incident = vec![Vec::new(); rows + columns];
        for arc in arcs {
            incident[arc.column].push((columns + arc.row, arc));
            incident[columns + arc.row].push((arc.column, arc));
        }
        let mut pending = vec![ROOT];
        while let Some(node) = pending.pop() {
            for &(other, arc) in &incident[node] {
                if other != tree.parent(node) {
                    tree.attach(other, node, (arc.amount, cost(arc.row, arc.column)));
                    pending.push(other);
                }
            }
        }
        tree.nodes[ROOT].version = tree.version;
        tree
    }

    #[inline]
    pub fn column_potential(&mut self, column: usize) -> i128 {
        if self.nodes[column].version != self.version {
            self.update(column);
        }
        self.nodes[column].potential
    }

    #[inline]
    pub fn row_potential(&mut self, row: usize) -> i128 {
        self.column_potential(self.columns + row)
    }

    /// Of all rows, and of all columns.
    pub fn potentials(&mut self) -> (Vec<i128>, Vec<i128>) {
        let mut columns: Vec<i128> = (0..self.nodes.len()).map(|node| self.column_potential(node)).collect();
        (columns.split_off(self.columns), columns)
    }

    pub fn arcs(&self) -> impl Iterator<Item = BasicArc> {
        (1..self.nodes.len()).map(|node| {
            let (column, row) = (node.min(self.parent(node)), node.max(self.parent(node)) - self.columns);
            BasicArc { row, column, amount: self.amounts[node] }
        })
    }

    /// Brings an arc into the basis, and drops the one that its cycle empties.
    pub fn pivot(&mut self, row: usize, column: usize, cost: i128) {
        let row = self.columns + row;
        // Climbing from the row, the arcs above rows lose flow; from the column, those above columns.
        let mut ends = [row, column];
        ends.into_iter().for_each(|end| self.update(end));
        let (mut amount, mut leaving, mut side) = (i128::MAX, ROOT, 0);
        while ends[0] != ends[1] {
            let deeper = usize::from(self.nodes[ends[1]].depth > self.nodes[ends[0]].depth);
            let node = ends[deeper];
            if (node >= self.columns) == (deeper == 0) && self.amounts[node] < amount {
                (amount, leaving, side) = (self.amounts[node], node, deeper);
            }
            ends[deeper] = self.parent(node);
        }
        // The cycle's other side and its top stay as they are, and the next climbs can end there.
        self.version += 1;
        for (own_side, mut node) in [row, column].into_iter().enumerate() {
            let (mut change, mut is_unmoved) = (-amount, own_side != side);
            while node != ends[0] {
                self.amounts[node] += change;
                if is_unmoved {
                    self.nodes[node].version = self.version;
                }
                (is_unmoved, node, change) = (is_unmoved || node == leaving, self.parent(node), -change);
            }
        }
        (self.nodes[ends[0]].version, self.nodes[ROOT].version) = (self.version, self.version);

        // The part below the leaving arc now hangs from the entering one: reverse the path between.
        let (mut node, mut parent) = if side == 0 { (row, column) } else { (column, row) };
        let mut arc = (amount, cost);
        loop {
            let (old_parent, old_arc) = (self.parent(node), (self.amounts[node], self.nodes[node].cost));
            self.attach(node, parent, arc);
            if node == leaving {
                break;
            }
            (parent, node, arc) = (node, old_parent, old_arc);
        }
    }

    fn parent(&self, node: usize) -> usize {
        self.nodes[node].parent as usize
    }

    fn attach(&mut self, node: usize, parent: usize, (amount, cost): (i128, i128)) {
        (self.nodes[node].parent, self.nodes[node].cost, self.amounts[node]) = (parent as u32, cost, amount);
    }

    fn update(&mut self, mut node: usize) {
        while self.nodes[node].version != self.version {
            self.stack.push(node);
            node = self.parent(node);
        }
        let Node { mut potential, mut depth, .. } = self.nodes[node];
        while let Some(below) = self.stack.pop() {
            let node = &mut self.nodes[below];
            (potential, depth) = (node.cost - potential, depth + 1);
            (node.potential, node.depth, node.version) = (potential, depth, self.version);
        }
    }
}
