use super::error::go_on;
use super::{Coupling, Error, Measure};
use crate::Cancel;

/// Finds an optimal, or nearly optimal, coupling of two measures.
pub trait Solver: Send + Sync {
    /// Couples `from` with `to` under squared Euclidean cost.
    fn solve(&self, from: &Measure, to: &Measure) -> Result<Coupling, Error>;

    /// Like [`solve`](Self::solve), but may end with [`Error::Cancelled`] once the flag is set.
    fn solve_until(&self, from: &Measure, to: &Measure, cancel: &Cancel) -> Result<Coupling, Error> {
        go_on(cancel).and_then(|()| self.solve(from, to))
    }
}
