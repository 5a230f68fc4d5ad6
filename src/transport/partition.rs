//! Groups of neighbouring points, from which both solvers make a smaller problem to start from.

use super::Measure;

/// With more, the smaller problem is a worse start; with fewer, it takes nearly as long as the whole.
pub(super) const POINTS_PER_GROUP: usize = 4;

/// The leaves of a k-d tree (Bentley 1975): all but the last have `size` points.
pub(super) fn groups(measure: &Measure, size: usize) -> Vec<Vec<usize>> {
    let mut groups = Vec::new();
    split(measure, &mut (0..measure.count()).collect::<Vec<_>>(), size, &mut groups);
    groups
}

/// One point for each group, at its centre of mass.
pub(super) fn centres(measure: &Measure, groups: &[Vec<usize>]) -> Measure {
    let dimension = measure.dimension();
    let masses: Vec<f64> =
        groups.iter().map(|members| members.iter().map(|&member| measure.masses()[member]).sum()).collect();
    let mut points = vec![0.0; groups.len() * dimension];
    for ((centre, members), &mass) in points.chunks_exact_mut(dimension).zip(groups).zip(&masses) {
        for &member in members {
            let share =
                if mass > 0.0 { measure.masses()[member] / mass } else { f64::from(member == members[0]) };
            centre.iter_mut().zip(measure.point(member)).for_each(|(sum, x)| *sum += share * x);
        }
    }
    Measure::derived(dimension, points, masses)
}

/// Halves along the longest side, until no part has more than `most` points.
fn split(measure: &Measure, points: &mut [usize], most: usize, parts: &mut Vec<Vec<usize>>) {
    if points.len() <= most {
        return parts.push(points.into());
    }
    let axis = longest_axis(measure, points);
    let half = points.len().div_ceil(2 * most) * most;
    points.select_nth_unstable_by(half, |&a, &b| {
        measure.point(a)[axis].total_cmp(&measure.point(b)[axis]).then(a.cmp(&b))
    });
    let (first, second) = points.split_at_mut(half);
    [first, second].into_iter().for_each(|part| split(measure, part, most, parts));
}

fn longest_axis(measure: &Measure, points: &[usize]) -> usize {
    let mut corners = measure.point(points[0]).repeat(2);
    let (lows, highs) = corners.split_at_mut(measure.dimension());
    for &point in points {
        for ((low, high), &x) in lows.iter_mut().zip(highs.iter_mut()).zip(measure.point(point)) {
            // `min` and `max` would also look for NaN.
            *low = if x < *low { x } else { *low };
            *high = if x > *high { x } else { *high };
        }
    }
    let extent = |axis: usize| highs[axis] - lows[axis];
    (0..measure.dimension()).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0)
}
