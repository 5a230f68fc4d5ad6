//! The basis of the network simplex: a spanning tree of rows and columns, rooted at a column.
//!
//! Only columns store a potential and a depth; a row's follow from its parent's. Rows without
//! children, which are most when rows outnumber columns, are never visited after a pivot.

use super::masses::BasicArc;

const NONE: usize = usize::MAX;

#[derive(Clone)]
struct Node {
    parent: usize,
    first_child: usize,
    next_sibling: usize,
    previous_sibling: usize,
    /// The flow and the cost of the arc to the parent.
    amount: i128,
    cost: i128,
}

/// Columns are the nodes `0..columns`, and row r is the node `columns + r`.
pub(super) struct Tree {
    nodes: Vec<Node>,
    potentials: Vec<i128>,
    depths: Vec<u32>,
    stack: Vec<usize>,
}

impl Tree {
    /// `arcs` must span all rows and columns.
    pub fn new(rows: usize, columns: usize, arcs: &[BasicArc], cost: impl Fn(usize, usize) -> i128) -> Self {
        let unattached = Node {
            parent: NONE,
            first_child: NONE,
            next_sibling: NONE,
            previous_sibling: NONE,
            amount: 0,
            cost: 0,
        };
        let nodes = vec![unattached; rows + columns];
        let mut tree =
            Self { nodes, potentials: vec![0; columns], depths: vec![0; columns], stack: Vec::new() };
        let mut incident = vec![Vec::new(); rows + columns];
        for arc in arcs {
            incident[arc.column].push((columns + arc.row, arc));
            incident[columns + arc.row].push((arc.column, arc));
        }
        let mut pending = vec![0];
        while let Some(node) = pending.pop() {
            for &(other, arc) in &incident[node] {
                if other != tree.nodes[node].parent {
                    tree.attach(other, node, arc.amount, cost(arc.row, arc.column));
                    pending.push(other);
                }
            }
        }
        tree.refresh(0);
        tree
    }

    pub fn column_potentials(&self) -> &[i128] {
        &self.potentials
    }

    pub fn row_potential(&self, row: usize) -> i128 {
        let node = &self.nodes[self.potentials.len() + row];
        node.cost - self.potentials[node.parent]
    }

    pub fn arcs(&self) -> impl Iterator<Item = BasicArc> {
        self.nodes.iter().enumerate().skip(1).map(|(index, node)| {
            let (column, row) = (index.min(node.parent), index.max(node.parent) - self.potentials.len());
            BasicArc { row, column, amount: node.amount }
        })
    }

    /// Brings an arc into the basis, and drops the one that its cycle empties.
    pub fn pivot(&mut self, row: usize, column: usize, cost: i128) {
        let row = self.potentials.len() + row;
        // Climbing from the row, the arcs above rows lose flow; from the column, those above columns.
        let mut ends = [row, column];
        let (mut amount, mut leaving, mut side) = (i128::MAX, NONE, 0);
        while ends[0] != ends[1] {
            let deeper = usize::from(self.depth(ends[1]) > self.depth(ends[0]));
            let node = ends[deeper];
            if self.is_row(node) == (deeper == 0) && self.nodes[node].amount < amount {
                (amount, leaving, side) = (self.nodes[node].amount, node, deeper);
            }
            ends[deeper] = self.nodes[node].parent;
        }
        for (mut node, mut change) in [(row, -amount), (column, -amount)] {
            while node != ends[0] {
                self.nodes[node].amount += change;
                (node, change) = (self.nodes[node].parent, -change);
            }
        }

        // The part below the leaving arc now hangs from the entering one: reverse the path between.
        let (top, mut parent) = if side == 0 { (row, column) } else { (column, row) };
        let (mut node, mut arc) = (top, (amount, cost));
        loop {
            let Node { parent: old_parent, amount, cost, .. } = self.nodes[node];
            self.detach(node);
            self.attach(node, parent, arc.0, arc.1);
            if node == leaving {
                break;
            }
            (parent, node, arc) = (node, old_parent, (amount, cost));
        }
        self.refresh(top);
    }

    fn is_row(&self, node: usize) -> bool {
        node >= self.potentials.len()
    }

    fn depth(&self, node: usize) -> u32 {
        if self.is_row(node) { self.depths[self.nodes[node].parent] + 1 } else { self.depths[node] }
    }

    /// Recomputes the potentials and depths from `top` down.
    fn refresh(&mut self, top: usize) {
        self.stack.push(top);
        while let Some(index) = self.stack.pop() {
            let node = &self.nodes[index];
            if !self.is_row(index) && node.parent != NONE {
                let row = &self.nodes[node.parent];
                self.potentials[index] = node.cost - row.cost + self.potentials[row.parent];
                self.depths[index] = self.depths[row.parent] + 2;
            }
            let mut child = node.first_child;
            while child != NONE {
                self.stack.push(child);
                child = self.nodes[child].next_sibling;
            }
        }
    }

    fn is_listed(&self, node: usize) -> bool {
        !self.is_row(node) || self.nodes[node].first_child != NONE
    }

    fn attach(&mut self, node: usize, parent: usize, amount: i128, cost: i128) {
        self.nodes[node] = Node { parent, amount, cost, ..self.nodes[node] };
        if self.is_listed(node) {
            if !self.is_listed(parent) {
                self.link(parent);
            }
            self.link(node);
        }
    }

    fn detach(&mut self, node: usize) {
        if self.is_listed(node) {
            self.unlink(node);
            let parent = self.nodes[node].parent;
            if !self.is_listed(parent) {
                self.unlink(parent);
            }
        }
    }

    fn link(&mut self, node: usize) {
        let parent = self.nodes[node].parent;
        let first = std::mem::replace(&mut self.nodes[parent].first_child, node);
        (self.nodes[node].previous_sibling, self.nodes[node].next_sibling) = (NONE, first);
        if first != NONE {
            self.nodes[first].previous_sibling = node;
        }
    }

    fn unlink(&mut self, node: usize) {
        let Node { parent, previous_sibling, next_sibling, .. } = self.nodes[node];
        match previous_sibling {
            NONE => self.nodes[parent].first_child = next_sibling,
            previous => self.nodes[previous].next_sibling = next_sibling,
        }
        if next_sibling != NONE {
            self.nodes[next_sibling].previous_sibling = previous_sibling;
        }
    }
}
