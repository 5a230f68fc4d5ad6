//! Transport on the real line, where the monotone coupling is optimal.

use super::masses::Masses;
use super::{Coupling, Measure};

pub(super) fn solve(from: &Measure, to: &Measure) -> Coupling {
    let (rows, columns) = (ascending(from), ascending(to));
    let cost = |row: usize, column: usize| (from.points()[row] - to.points()[column]).powi(2);
    let mut masses = Masses::new(from, to);
    let staircase = masses.pour_in_order(&rows, &columns);

    // Each step of the staircase meets one new point, whose dual follows from the other's.
    let (mut u, mut v) = (vec![0.0; rows.len()], vec![0.0; columns.len()]);
    let mut last_row = rows[0];
    for arc in &staircase {
        if arc.row == last_row {
            v[arc.column] = cost(arc.row, arc.column) - u[arc.row];
        } else {
            u[arc.row] = cost(arc.row, arc.column) - v[arc.column];
        }
        last_row = arc.row;
    }
    let flows = staircase.iter().filter_map(|arc| arc.flow(from, to)).collect();
    Coupling::new(from, to, flows).certified(u, v, 0.0)
}

pub(super) fn ascending(measure: &Measure) -> Vec<usize> {
    let mut order: Vec<usize> = (0..measure.count()).collect();
    order.sort_by(|&a, &b| measure.point(a)[0].total_cmp(&measure.point(b)[0]));
    order
}
