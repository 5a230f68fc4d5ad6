//! For a point x, the few columns j with the least |x − yⱼ|² − vⱼ. Both solvers price arcs this way.

mod kd_tree;
mod scan;

use super::Measure;
pub(super) use scan::Scan;

/// The k-d tree beats the scan from this many columns on, if the duals are all alike.
const SMALLEST_TREE: f64 = 4096.0;
/// Unequal duals make it visit more leaves. It needs this many more columns in the plane, and four
/// times as many in space, for each variance of the cloud that the duals span.
const COLUMNS_PER_SPAN: f64 = 12_000.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub column: usize,
    pub value: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Shortlist {
    /// In no particular order.
    pub entries: Vec<Entry>,
    /// No column outside the list has a lower value.
    pub others_above: f64,
}

impl Shortlist {
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|entry| entry.column)
    }

    pub fn least(&self) -> f64 {
        self.entries.iter().map(|entry| entry.value).fold(f64::INFINITY, f64::min)
    }
}

/// Shortlists of at most `length` columns for the `wanted` rows.
pub(super) fn cheapest(
    rows: &Measure,
    wanted: &[usize],
    columns: &Measure,
    duals: &[f64],
    length: usize,
) -> Vec<Shortlist> {
    let by_tree = suits_tree(columns, duals).then(|| kd_tree::cheapest(rows, wanted, columns, duals, length));
    by_tree.flatten().unwrap_or_else(|| Scan::<f64>::new(columns, duals).cheapest(rows, wanted, length))
}

fn suits_tree(columns: &Measure, duals: &[f64]) -> bool {
    let span =
        duals.iter().copied().fold(f64::MIN, f64::max) - duals.iter().copied().fold(f64::MAX, f64::min);
    let relative_span =
        span / columns.spread(&columns.mean()).powi(2) * (columns.dimension() as f64 - 1.0).powi(2);
    columns.count() as f64 >= SMALLEST_TREE + COLUMNS_PER_SPAN * relative_span
}

/// Seconds that the scan and the k-d tree take to price every row, and whether the tree is chosen.
pub(crate) fn time_pricing(rows: &Measure, columns: &Measure, duals: &[f64]) -> (f64, f64, bool) {
    let wanted: Vec<usize> = (0..rows.count()).collect();
    let start = std::time::Instant::now();
    std::hint::black_box(Scan::<f64>::new(columns, duals).cheapest(rows, &wanted, 8));
    let scan = start.elapsed();
    std::hint::black_box(kd_tree::cheapest(rows, &wanted, columns, duals, 8));
    (scan.as_secs_f64(), (start.elapsed() - scan).as_secs_f64(), suits_tree(columns, duals))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transport::measure::squared_distance;

    #[test]
    fn scan_and_tree_find_what_sorting_finds() {
        let mut rng = fastrand::Rng::with_seed(1);
        // A coarse lattice gives ties and duplicates.
        for (dimension, count, lattice) in [(2, 5, 1e6), (2, 300, 3.0), (3, 777, 1e6), (2, 200, 0.0)] {
            let mut cloud = |count| {
                let points = (0..count * dimension).map(|_| (rng.f64() * lattice).round() / (lattice + 1.0));
                Measure::uniform(dimension, points.collect()).unwrap()
            };
            let (rows, columns) = (cloud(9), cloud(count));
            let duals: Vec<f64> = (0..count).map(|j| (j % 3) as f64 * 0.1).collect();
            let wanted: Vec<usize> = (0..9).collect();
            let scanned = Scan::<f64>::new(&columns, &duals).cheapest(&rows, &wanted, 8);
            for lists in [scanned, kd_tree::cheapest(&rows, &wanted, &columns, &duals, 8).unwrap()] {
                for (row, list) in lists.iter().enumerate() {
                    let value = |j: usize| squared_distance(rows.point(row), columns.point(j)) - duals[j];
                    assert!(!list.entries.is_empty());
                    assert!(list.entries.iter().all(|e| (e.value - value(e.column)).abs() < 1e-12));
                    assert!(list.entries.iter().all(|e| e.value <= list.others_above + 1e-12));
                    let mut others = (0..count).filter(|&j| list.columns().all(|listed| listed != j));
                    assert!(others.all(|j| value(j) >= list.others_above - 1e-12));
                }
            }
        }
    }
}
