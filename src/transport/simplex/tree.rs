//! The basis of the network simplex: a spanning tree of rows and columns.
//!
//! A pivot changes the potentials of a whole branch, which in the plane is a sixth of the tree on average. So they
//! are found only when asked for, by climbing to a node that is up to date. The root moves to each pivot, and

use crate::transport::masses::BasicArc;

/// A node's arc to its parent.
#[derive(Clone, Copy, Default)]
struct Arc {
    cost: i128,
    amount: i128,
}

/// Apart from the wide numbers, so that a climb stays within the cache.
#[derive(Clone, Copy, Default)]
struct Link {
    parent: u32,
    /// The version of the tree for which the node's potential holds.
    version: u32,
}

/// Columns are the nodes `0..columns`, and row r is the node `columns + r`.
pub(super) struct Tree {
    links: Vec<Link>,
    arcs: Vec<Arc>,
    potentials: Vec<i128>,
    columns: usize,
    root: usize,
    version: u32,
    stack: Vec<usize>,
}

impl Tree {
    /// `arcs` must span all rows and columns.
    pub fn new(rows: usize, columns: usize, arcs: &[BasicArc], cost: impl Fn(usize, usize) -> i128) -> Self {
        let nodes = rows + columns;
        let mut tree = Self {
            links: vec![Link::default(); nodes],
            arcs: vec![Arc::default(); nodes],
            potentials: vec![0; nodes],
            columns,
            root: 0,
            version: 0,
            stack: Vec::new(),
        };
        let mut incident = vec![Vec::new(); nodes];
        for arc in arcs {
            incident[arc.column].push((columns + arc.row, arc));
            incident[columns + arc.row].push((arc.column, arc));
        }
        let mut pending = vec![tree.root];
        while let Some(node) = pending.pop() {
            for &(other, arc) in &incident[node] {
                if other != tree.parent(node) {
                    tree.links[other].parent = node as u32;
                    tree.arcs[other] = Arc { cost: cost(arc.row, arc.column), amount: arc.amount };
                    pending.push(other);
                }
            }
        }
        tree.forget_potentials();
        tree
    }

    #[inline]
    pub fn column_potential(&mut self, column: usize) -> i128 {
        if self.links[column].version != self.version {
            self.update(column);
        }
        self.potentials[column]
    }

    #[inline]
    pub fn row_potential(&mut self, row: usize) -> i128 {
        self.column_potential(self.columns + row)
    }

    /// Of all rows, and of all columns.
    pub fn potentials(&mut self) -> (Vec<i128>, Vec<i128>) {
        let mut columns: Vec<i128> = (0..self.links.len()).map(|node| self.column_potential(node)).collect();
        (columns.split_off(self.columns), columns)
    }

    pub fn arcs(&self) -> impl Iterator<Item = BasicArc> {
        (0..self.links.len()).filter(|&node| node != self.root).map(|node| {
            let (column, row) = (node.min(self.parent(node)), node.max(self.parent(node)) - self.columns);
            BasicArc { row, column, amount: self.arcs[node].amount }
        })
    }

    /// Brings an arc into the basis, and drops the one that its cycle empties.
    pub fn pivot(&mut self, row: usize, column: usize, cost: i128) {
        // With the row as the root, the cycle is the way up from the column.
        let row = self.columns + row;
        self.reverse_path(row, self.root, row, Arc::default());
        self.root = row;

        // The arcs above columns lose flow, and those above rows gain it.
        let (mut amount, mut leaving, mut node) = (i128::MAX, column, column);
        loop {
            if self.arcs[node].amount < amount {
                (amount, leaving) = (self.arcs[node].amount, node);
            }
            let above = self.parent(node);
            self.stack.push(node);
            if above == row {
                break;
            }
            self.stack.push(above);
            node = self.parent(above);
        }
        for node in self.stack.drain(..) {
            self.arcs[node].amount += if node < self.columns { -amount } else { amount };
        }

        // The part below the leaving arc now hangs from the entering one.
        self.reverse_path(column, leaving, row, Arc { cost, amount });
        self.forget_potentials();
    }

    /// Turns the path from `node` up to `last` upside down, and hangs it from `parent` by this arc.
    fn reverse_path(&mut self, mut node: usize, last: usize, mut parent: usize, mut arc: Arc) {
        loop {
            let old_parent = std::mem::replace(&mut self.links[node].parent, parent as u32);
            std::mem::swap(&mut self.arcs[node], &mut arc);
            if node == last {
                return;
            }
            (parent, node) = (node, old_parent as usize);
        }
    }

    fn forget_potentials(&mut self) {
        if self.version == u32::MAX {
            self.links.iter_mut().for_each(|link| link.version = 0);
            self.version = 0;
        }
        self.version += 1;
        self.links[self.root].version = self.version;
        self.potentials[self.root] = 0;
    }

    fn parent(&self, node: usize) -> usize {
        self.links[node].parent as usize
    }

    fn update(&mut self, mut node: usize) {
        while self.links[node].version != self.version {
            self.stack.push(node);
            node = self.parent(node);
        }
        let mut potential = self.potentials[node];
        while let Some(below) = self.stack.pop() {
            potential = self.arcs[below].cost - potential;
            self.potentials[below] = potential;
            self.links[below].version = self.version;
        }
    }
}
