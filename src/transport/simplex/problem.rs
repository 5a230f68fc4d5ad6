//! Starting, pricing and pivoting.

use super::clusters::{Clusters, refined};
use super::tree::Tree;
use crate::Cancel;
use crate::transport::error::go_on;
use crate::transport::line::ascending;
use crate::transport::masses::{BasicArc, Masses};
use crate::transport::measure::squared_distance;
use crate::transport::nearest::{self, Shortlist};
use crate::transport::{Error, Measure};

/// An arc enters only if it gains more than 2^-40 of its own cost, so rounded ties cause no pivots.
const TOLERANCE_BITS: u32 = 40;
pub(super) const TOLERANCE: f64 = 1.0 / (1u64 << TOLERANCE_BITS) as f64;
/// The largest cost in integer units. Potentials, which sum costs along the tree, keep 27 bits spare.
const LARGEST_COST: f64 = (1u128 << 100) as f64;
/// Arcs per row that one pricing proposes.
const PROPOSALS: usize = 8;
/// Rows whose best arcs compete for one pivot.
const BLOCK: usize = 2;
/// In few dimensions pricing is cheap, so it is done again once a sweep's pivots fall to this share. With more it is
/// done too often, and with less many sweeps perfect a plan on the wrong arcs.
const FEW_PIVOTS: f64 = 0.02;
/// Problems with more rows start from the solution of one that is `COARSENING` times smaller.
const COARSEST: usize = 128;
const COARSENING: usize = 4;
const MOST_CLUSTERED_DIMENSIONS: usize = 3;

#[derive(Clone, Copy)]
struct Candidate {
    column: usize,
    cost: i128,
}

impl Candidate {
    /// The highest potential that the row may have without this arc improving the plan.
    fn ceiling(&self, column_potential: i128) -> i128 {
        self.cost + (self.cost >> TOLERANCE_BITS) - column_potential
    }
}

pub(super) struct Problem<'a> {
    rows: &'a Measure,
    columns: &'a Measure,
    /// Both measures moved and scaled alike into the unit ball, where pricing is done in floats.
    unit_rows: Measure,
    unit_columns: Measure,
    radius: f64,
}

impl<'a> Problem<'a> {
    pub fn new(rows: &'a Measure, columns: &'a Measure) -> Self {
        let centre = columns.mean();
        let points = [rows, columns].into_iter().flat_map(|m| m.points().chunks(m.dimension()));
        let radius = points.map(|point| squared_distance(point, &centre)).fold(1e-200, f64::max).sqrt();
        let (unit_rows, unit_columns) = (rows.rescaled(&centre, radius), columns.rescaled(&centre, radius));
        Self { rows, columns, unit_rows, unit_columns, radius }
    }

    pub fn cost_unit(&self) -> f64 {
        4.0 * self.radius * self.radius / LARGEST_COST
    }

    pub fn duals(&self, tree: &mut Tree) -> (Vec<f64>, Vec<f64>) {
        let real = |whole: Vec<i128>| {
            whole.into_iter().map(|potential| potential as f64 * self.cost_unit()).collect()
        };
        let (rows, columns) = tree.potentials();
        (real(rows), real(columns))
    }

    pub fn solve(&self, masses: Masses, cancel: &Cancel) -> Result<Tree, Error> {
        let everyone: Vec<usize> = (0..self.rows.count()).collect();
        let (guess, basis) = self.start(&masses, cancel)?;
        let shortlists = nearest::cheapest(&self.unit_rows, &everyone, &self.unit_columns, &guess, PROPOSALS);
        let mut candidates: Vec<Vec<Candidate>> = (shortlists.iter().enumerate())
            .map(|(row, list)| list.columns().map(|column| self.candidate(row, column)).collect())
            .collect();
        let basis = basis.unwrap_or_else(|| self.first_basis(masses, shortlists, guess));
        let cost = |row, column| self.candidate(row, column).cost;
        let mut tree = Tree::new(self.rows.count(), self.columns.count(), &basis, cost);
        let least_share = if self.rows.dimension() > MOST_CLUSTERED_DIMENSIONS { 0.0 } else { FEW_PIVOTS };
        loop {
            go_on(cancel)?;
            pivot(&mut tree, &candidates, least_share, cancel)?;
            if !self.price(tree.potentials(), &everyone, &mut candidates) {
                return Ok(tree);
            }
        }
    }

    fn candidate(&self, row: usize, column: usize) -> Candidate {
        let cost = squared_distance(self.rows.point(row), self.columns.point(column)) / self.cost_unit();
        Candidate { column, cost: cost as i128 }
    }

    /// Column duals, in the unit ball's scale, from the solution of a smaller problem. In few dimensions
    /// that gives a basis too.
    fn start(&self, masses: &Masses, cancel: &Cancel) -> Result<(Vec<f64>, Option<Vec<BasicArc>>), Error> {
        let (count, most) = (self.columns.count(), self.rows.count() / COARSENING);
        if self.rows.count() <= COARSEST {
            return Ok((vec![0.0; count], None));
        }
        let solved = |rows: &Measure, columns: &Measure, masses: Masses| {
            let coarse = Problem::new(rows, columns);
            let mut tree = coarse.solve(masses, cancel)?;
            let everyone: Vec<usize> = (0..count).collect();
            let nearest =
                nearest::cheapest(&self.unit_columns, &everyone, rows, &coarse.duals(&mut tree).0, 1);
            Ok::<_, Error>((nearest.iter().map(Shortlist::least).collect(), tree))
        };
        if self.rows.dimension() > MOST_CLUSTERED_DIMENSIONS {
            let (rows, columns) = (thinned(&self.unit_rows, most), thinned(&self.unit_columns, most));
            return Ok((solved(&rows, &columns, Masses::new(&rows, &columns))?.0, None));
        }
        let [rows, columns] = [&self.unit_rows, &self.unit_columns].map(|side| Clusters::new(side, most));
        let sums = Masses { rows: rows.sums(&masses.rows), columns: columns.sums(&masses.columns) };
        let (duals, tree) = solved(&rows.coarse, &columns.coarse, sums)?;
        Ok((duals, Some(refined([&rows, &columns], &tree.arcs().collect::<Vec<_>>(), masses))))
    }

    /// Pours along the cheapest open arcs first. Each arc closes one point, so they form a tree.
    fn first_basis(
        &self,
        mut masses: Masses,
        mut shortlists: Vec<Shortlist>,
        mut duals: Vec<f64>,
    ) -> Vec<BasicArc> {
        let mut open_rows: Vec<usize> = (0..self.rows.count()).collect();
        let mut open_columns: Vec<usize> = (0..self.columns.count()).collect();
        let mut basis = Vec::new();
        for _ in 0..4 {
            let mut arcs = Vec::new();
            for (&row, list) in open_rows.iter().zip(&shortlists) {
                let least = list.least();
                arcs.extend(list.entries.iter().map(|e| (e.value - least, row, open_columns[e.column])));
            }
            arcs.sort_by(|a, b| a.0.total_cmp(&b.0));
            basis.extend(arcs.into_iter().filter_map(|(_, row, column)| masses.pour(row, column)));
            open_rows.retain(|&row| masses.rows[row] > 0);
            (open_columns, duals) =
                open_columns.into_iter().zip(duals).filter(|&(column, _)| masses.columns[column] > 0).unzip();
            if open_rows.is_empty() {
                return basis;
            }
            let columns = self.unit_columns.subset(&open_columns);
            shortlists = nearest::cheapest(&self.unit_rows, &open_rows, &columns, &duals, PROPOSALS);
        }
        basis.extend(masses.pour_in_order(&ascending(self.rows), &ascending(self.columns)));
        basis
    }

    /// Adds improving arcs to the candidates, and tells whether there are any.
    fn price(
        &self,
        (row_potentials, potentials): (Vec<i128>, Vec<i128>),
        everyone: &[usize],
        candidates: &mut [Vec<Candidate>],
    ) -> bool {
        let in_unit_ball = |potential: i128| potential as f64 * (4.0 / LARGEST_COST);
        let duals: Vec<f64> = potentials.iter().map(|&potential| in_unit_ball(potential)).collect();
        let largest = duals.iter().fold(1.0, |largest: f64, dual| largest.max(dual.abs()));
        let rounding = 64.0 * f64::EPSILON * (self.rows.dimension() as f64 + largest);
        let shortlists = nearest::cheapest(&self.unit_rows, everyone, &self.unit_columns, &duals, PROPOSALS);
        let improving = |row: usize, column: usize| {
            Some(self.candidate(row, column))
                .filter(|arc| arc.ceiling(potentials[column]) < row_potentials[row])
        };

        let (mut found, mut doubtful) = (false, Vec::new());
        for (row, (list, arcs)) in shortlists.iter().zip(candidates.iter_mut()).enumerate() {
            let limit = in_unit_ball(row_potentials[row]) + rounding;
            let near = list.entries.iter().filter(|entry| entry.value <= limit);
            let known = arcs.len();
            arcs.extend(near.filter_map(|entry| improving(row, entry.column)));
            found |= arcs.len() > known;
            if list.others_above <= limit {
                doubtful.push(row);
            }
        }
        if found {
            return true;
        }
        // Floats could not rule out the columns beyond these rows' shortlists. Integers can.
        for row in doubtful {
            let (point, limit) = (self.unit_rows.point(row), in_unit_ball(row_potentials[row]) + rounding);
            let is_near = |&column: &usize| {
                squared_distance(point, self.unit_columns.point(column)) - duals[column] <= limit
            };
            let mut arcs: Vec<_> =
                (0..potentials.len()).filter(is_near).filter_map(|column| improving(row, column)).collect();
            arcs.sort_by_key(|arc| arc.ceiling(potentials[arc.column]));
            found |= !arcs.is_empty();
            candidates[row].extend(arcs.into_iter().take(PROPOSALS));
        }
        found
    }
}

/// Sweeps over the rows until a sweep makes fewer than this share of the first one's pivots, or none.
fn pivot(
    tree: &mut Tree,
    candidates: &[Vec<Candidate>],
    least_share: f64,
    cancel: &Cancel,
) -> Result<(), Error> {
    let first = sweep(tree, candidates, cancel)?;
    let mut pivots = first;
    while pivots as f64 > least_share * first as f64 {
        pivots = sweep(tree, candidates, cancel)?;
    }
    Ok(())
}

/// Pivots on the best arc of each block of rows. Returns the number of pivots.
fn sweep(tree: &mut Tree, candidates: &[Vec<Candidate>], cancel: &Cancel) -> Result<usize, Error> {
    let mut pivots = 0;
    for (first, block) in (0..).step_by(BLOCK).zip(candidates.chunks(BLOCK)) {
        let (mut best_gain, mut best) = (0, None);
        for (row, arcs) in (first..).zip(block) {
            let potential = tree.row_potential(row);
            for arc in arcs {
                let gain = potential - arc.ceiling(tree.column_potential(arc.column));
                if gain > best_gain {
                    (best_gain, best) = (gain, Some((row, arc)));
                }
            }
        }
        if let Some((row, arc)) = best {
            tree.pivot(row, arc.column, arc.cost);
            pivots += 1;
            go_on(cancel)?;
        }
    }
    Ok(pivots)
}

/// At most `most` points that stand for the measure, by systematic sampling of its mass.
fn thinned(measure: &Measure, most: usize) -> Measure {
    if measure.count() <= most {
        return measure.clone();
    }
    let (mut points, mut masses, mut reached) = (Vec::new(), Vec::new(), 0.5f64);
    for index in ascending(measure) {
        let before = reached.floor();
        reached += measure.masses()[index] * most as f64;
        if reached.floor() > before {
            points.extend(measure.point(index));
            masses.push((reached.floor() - before) / most as f64);
        }
    }
    Measure::derived(measure.dimension(), points, masses)
}
