use super::{Auction, Coupling, Error, Measure, Simplex, Solver, line};
use crate::Cancel;

/// Picks the solver that suits each problem. Its cost is certified to within 1e-7 of the optimum.
///
/// Sorting solves dimension one. Large clouds of equal counts and masses go to the [`Auction`].
/// All else goes to the [`Simplex`], as does any problem whose auction cannot be certified.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Automatic;

impl Automatic {
    /// The solver; it has no settings.
    pub fn new() -> Self {
        Self
    }
}

/// Below this many points the simplex is as quick, and exact.
const SMALLEST_AUCTION: usize = 256;

impl Solver for Automatic {
    fn solve(&self, from: &Measure, to: &Measure) -> Result<Coupling, Error> {
        self.solve_until(from, to, &Cancel::new())
    }

    fn solve_until(&self, from: &Measure, to: &Measure, cancel: &Cancel) -> Result<Coupling, Error> {
        from.check_same_dimension(to)?;
        if from.dimension() == 1 {
            return Ok(line::solve(from, to));
        }
        if from.count() >= SMALLEST_AUCTION && Auction::accepts(from, to) {
            let coupling = Auction::new().solve_until(from, to, cancel)?;
            if coupling.gap() <= Auction::DEFAULT_TOLERANCE * coupling.cost() {
                return Ok(coupling);
            }
        }
        Simplex::new().solve_until(from, to, cancel)
    }
}
