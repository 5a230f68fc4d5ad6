//! Schmitzer's multiscale start, for few dimensions: neighbouring points are merged, and the plan between
//! the clusters is split into one between the points.

use crate::transport::masses::{BasicArc, Masses};
use crate::transport::{Measure, partition};

pub(super) struct Clusters<'a> {
    fine: &'a Measure,
    members: Vec<Vec<usize>>,
    /// One point for each, at its centre of mass.
    pub coarse: Measure,
}

impl<'a> Clusters<'a> {
    pub fn new(fine: &'a Measure, most: usize) -> Self {
        let members = partition::groups(fine, fine.count().div_ceil(most).min(partition::POINTS_PER_GROUP));
        Self { fine, coarse: partition::centres(fine, &members), members }
    }

    pub fn sums(&self, amounts: &[i128]) -> Vec<i128> {
        self.members.iter().map(|members| members.iter().map(|&point| amounts[point]).sum()).collect()
    }

    /// For each coarse arc, the points at this end that carry it, with their amounts. `ends` has each
    /// arc's cluster here and there.
    fn carriers(
        &self,
        other: &Self,
        ends: &[(usize, usize, i128)],
        amounts: &[i128],
    ) -> Vec<Vec<(usize, i128)>> {
        let (mut arcs_of, mut carriers) =
            (vec![Vec::new(); self.members.len()], vec![Vec::new(); ends.len()]);
        ends.iter().enumerate().for_each(|(arc, ends)| arcs_of[ends.0].push(arc));
        for (mut arcs, members) in arcs_of.into_iter().zip(&self.members) {
            // Along the line on which the arcs fan out, so that they do not cross.
            let far = |arc: usize| other.coarse.point(ends[arc].1);
            let direction: Vec<f64> =
                far(arcs[arcs.len() - 1]).iter().zip(far(arcs[0])).map(|(a, b)| a - b).collect();
            let along = |point: &[f64]| point.iter().zip(&direction).map(|(x, d)| x * d).sum::<f64>();
            let mut members = members.clone();
            members.sort_by(|&a, &b| along(self.fine.point(a)).total_cmp(&along(self.fine.point(b))));
            arcs.sort_by(|&a, &b| along(far(a)).total_cmp(&along(far(b))));
            let (points, arcs) = (
                members.into_iter().map(|point| (point, amounts[point])),
                arcs.into_iter().map(|arc| (arc, ends[arc].2)),
            );
            staircase(points, arcs)
                .into_iter()
                .for_each(|step| carriers[step.column].push((step.row, step.amount)));
        }
        carriers
    }
}

/// The north-west corner rule, between numbered amounts of equal totals.
fn staircase(
    rows: impl IntoIterator<Item = (usize, i128)>,
    columns: impl IntoIterator<Item = (usize, i128)>,
) -> Vec<BasicArc> {
    let ((row_numbers, rows), (column_numbers, columns)): ((Vec<_>, _), (Vec<_>, _)) =
        (rows.into_iter().unzip(), columns.into_iter().unzip());
    let [first, second] =
        [&row_numbers, &column_numbers].map(|numbers| (0..numbers.len()).collect::<Vec<_>>());
    let arcs = Masses { rows, columns }.pour_in_order(&first, &second);
    arcs.into_iter()
        .map(|arc| BasicArc { row: row_numbers[arc.row], column: column_numbers[arc.column], ..arc })
        .collect()
}

/// A basis between the points. Each staircase is a path, so the coarse tree stays a tree.
pub(super) fn refined(
    [rows, columns]: [&Clusters<'_>; 2],
    coarse: &[BasicArc],
    masses: &Masses,
) -> Vec<BasicArc> {
    let ends = |of: fn(&BasicArc) -> (usize, usize, i128)| coarse.iter().map(of).collect::<Vec<_>>();
    let givers = rows.carriers(columns, &ends(|arc| (arc.row, arc.column, arc.amount)), &masses.rows);
    let takers = columns.carriers(rows, &ends(|arc| (arc.column, arc.row, arc.amount)), &masses.columns);
    let by_place = |clusters: &Clusters<'_>, mut points: Vec<(usize, i128)>| {
        points.sort_by(|a, b| {
            clusters.fine.point(a.0).iter().sum::<f64>().total_cmp(&clusters.fine.point(b.0).iter().sum())
        });
        points
    };
    givers
        .into_iter()
        .zip(takers)
        .flat_map(|(givers, takers)| staircase(by_place(rows, givers), by_place(columns, takers)))
        .collect()
}
