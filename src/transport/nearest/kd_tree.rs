//! Pricing as a nearest-neighbour search, with the duals lifted into one more coordinate.

use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rayon::prelude::*;

use super::{Entry, Shortlist};
use crate::transport::Measure;

/// `None` outside two and three dimensions.
pub(super) fn cheapest(
    rows: &Measure,
    wanted: &[usize],
    columns: &Measure,
    duals: &[f64],
    length: usize,
) -> Option<Vec<Shortlist>> {
    match rows.dimension() {
        2 => search::<3>(rows, wanted, columns, duals, length),
        3 => search::<4>(rows, wanted, columns, duals, length),
        _ => None,
    }
}

fn search<const LIFTED: usize>(
    rows: &Measure,
    wanted: &[usize],
    columns: &Measure,
    duals: &[f64],
    length: usize,
) -> Option<Vec<Shortlist>> {
    let lift = |point: &[f64], height: f64| -> [f64; LIFTED] {
        std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(height))
    };
    let highest = duals.iter().copied().fold(f64::MIN, f64::max);
    let lifted: Vec<_> =
        (0..columns.count()).map(|j| lift(columns.point(j), (highest - duals[j]).sqrt())).collect();
    let tree = ImmutableKdTree::<f64, LIFTED>::new_from_slice(&lifted).ok()?;
    let length = NonZero::new(length)?;
    let shortlist = |&row: &usize| {
        let found =
            tree.query(&lift(rows.point(row), 0.0)).nearest_n::<SquaredEuclidean<f64>>(length).execute();
        let entries: Vec<_> = found
            .iter()
            .map(|hit| Entry { column: hit.item as usize, value: hit.distance - highest })
            .collect();
        let others_above = entries.get(length.get() - 1).map_or(f64::INFINITY, |last| last.value);
        Shortlist { entries, others_above }
    };
    Some(wanted.par_iter().map(shortlist).collect())
}
