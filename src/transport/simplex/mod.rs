//! The network simplex on a shortlist of arcs that grows until no arc at all improves the plan.

mod clusters;
mod problem;
mod tree;

use super::masses::Masses;
use super::{Coupling, Error, Flow, Measure, Solver};
use crate::Cancel;
use problem::{Problem, TOLERANCE};

/// An exact solver for any masses, which never stores the cost matrix.
///
/// It returns a basic solution, with at most m + n − 1 flows, and its duals. Masses and potentials
/// are 128-bit integers, so it needs no iteration cap and copes with widely different scales.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Simplex;

impl Simplex {
    /// The solver; it has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Solver for Simplex {
    fn solve(&self, from: &Measure, to: &Measure) -> Result<Coupling, Error> {
        self.solve_until(from, to, &Cancel::new())
    }

    fn solve_until(&self, from: &Measure, to: &Measure, cancel: &Cancel) -> Result<Coupling, Error> {
        from.check_same_dimension(to)?;
        // Each row has a shortlist, which must be able to hold all of its flows.
        let swapped = from.count() < to.count();
        let (rows, columns) = if swapped { (to, from) } else { (from, to) };
        let problem = Problem::new(rows, columns);
        let mut tree = problem.solve(Masses::new(rows, columns), cancel)?;
        let flows = tree.arcs().filter_map(|arc| arc.flow(rows, columns));
        let flows = flows.map(|f| if swapped { Flow::new(f.to, f.from, f.mass) } else { f }).collect();
        let (u, v) = problem.duals(&mut tree);
        let (u, v) = if swapped { (v, u) } else { (u, v) };
        let coupling = Coupling::new(from, to, flows);
        let gap = coupling.cost() * TOLERANCE + problem.cost_unit();
        Ok(coupling.certified(u, v, gap))
    }
}
