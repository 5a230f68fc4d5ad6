//! Masses as integers, so that flows add up exactly and no pivot is degenerate.

use crate::transport::{Flow, Measure};

/// A total mass of one is 2^80 units.
const UNITS: f64 = (1u128 << 80) as f64;
/// The bits below a unit hold a perturbation: one more for each row, all taken by one column. No
/// proper subset of the points then balances, so every basis has positive flows and none recurs.
const PERTURBATION_BITS: u32 = 46;
/// Masses that should cancel differ by rounding. Flows this small beside both their ends are that.
const DUST: f64 = 1e-13;

#[derive(Clone, Copy, Debug)]
pub(in crate::transport) struct BasicArc {
    pub row: usize,
    pub column: usize,
    pub amount: i128,
}

impl BasicArc {
    /// The flow without the perturbation, if any is left.
    pub fn flow(&self, rows: &Measure, columns: &Measure) -> Option<Flow> {
        let units = (self.amount + (1 << (PERTURBATION_BITS - 1))) >> PERTURBATION_BITS;
        let mass = units as f64 / UNITS;
        let smaller_end = rows.masses()[self.row].min(columns.masses()[self.column]);
        (mass > DUST * smaller_end).then(|| Flow::new(self.row, self.column, mass))
    }
}

/// What each row has left to give and each column to take.
pub(in crate::transport) struct Masses {
    pub rows: Vec<i128>,
    pub columns: Vec<i128>,
}

impl Masses {
    pub fn new(rows: &Measure, columns: &Measure) -> Self {
        let (mut rows, mut columns) = (in_units(rows), in_units(columns));
        // Empty columns take a share of the perturbation too, so that they enter the basis.
        let empty = columns.iter().filter(|&&amount| amount == 0).count() as i128;
        let per_row = empty + 1;
        rows.iter_mut().for_each(|amount| *amount += per_row);
        let heaviest = heaviest(&columns);
        columns.iter_mut().filter(|amount| **amount == 0).for_each(|amount| *amount = 1);
        columns[heaviest] += rows.len() as i128 * per_row - empty;
        Self { rows, columns }
    }

    /// Moves as much as possible along one arc, which empties its row or fills its column.
    pub fn pour(&mut self, row: usize, column: usize) -> Option<BasicArc> {
        let amount = self.rows[row].min(self.columns[column]);
        self.rows[row] -= amount;
        self.columns[column] -= amount;
        (amount > 0).then_some(BasicArc { row, column, amount })
    }

    /// The north-west corner rule.
    pub fn pour_in_order(&mut self, rows: &[usize], columns: &[usize]) -> Vec<BasicArc> {
        let (mut arcs, mut i, mut j) = (Vec::new(), 0, 0);
        while let (Some(&row), Some(&column)) = (rows.get(i), columns.get(j)) {
            arcs.extend(self.pour(row, column));
            i += usize::from(self.rows[row] == 0);
            j += usize::from(self.columns[column] == 0);
        }
        arcs
    }
}

fn in_units(measure: &Measure) -> Vec<i128> {
    let mut units: Vec<i128> = measure.masses().iter().map(|mass| (mass * UNITS) as i128).collect();
    // Spreading the rounding of the total keeps equal masses equal, and small ones accurate.
    let excess = (units.iter().sum::<i128>() - UNITS as i128) as f64;
    units.iter_mut().zip(measure.masses()).for_each(|(amount, mass)| *amount -= (excess * mass) as i128);
    let heaviest = heaviest(&units);
    units[heaviest] += UNITS as i128 - units.iter().sum::<i128>();
    units.into_iter().map(|amount| amount << PERTURBATION_BITS).collect()
}

fn heaviest(amounts: &[i128]) -> usize {
    (0..amounts.len()).max_by_key(|&index| amounts[index]).unwrap_or(0)
}
