//! The transport module against brute force, an independent LP solver, and the paper's theorems.

mod paper;
mod solvers;

use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use motex::transport::Measure;

fn cloud(rng: &mut Rng, count: usize, dimension: usize) -> Measure {
    Measure::uniform(dimension, (0..count * dimension).map(|_| rng.f64()).collect()).unwrap()
}

fn weighted(rng: &mut Rng, count: usize, dimension: usize) -> Measure {
    Measure::new(
        dimension,
        cloud(rng, count, dimension).points().into(),
        (0..count).map(|_| 0.05 + rng.f64()).collect(),
    )
    .unwrap()
}

fn squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The least Φ over all multi-marginal plans, with one variable for every tuple.
fn exact_phi(measures: &[Measure], weights: &[f64]) -> f64 {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let mut sums: Vec<Vec<Vec<_>>> =
        measures.iter().map(|measure| vec![Vec::new(); measure.count()]).collect();
    for mut code in 0..measures.iter().map(Measure::count).product() {
        let mut tuple = Vec::new();
        for measure in measures {
            tuple.push(code % measure.count());
            code /= measure.count();
        }
        let pairs = (0..tuple.len()).flat_map(|t| (0..t).map(move |s| (s, t)));
        let cost = pairs.map(|(s, t)| {
            weights[s] * weights[t] * squared(measures[s].point(tuple[s]), measures[t].point(tuple[t]))
        });
        let mass = problem.add_var(cost.sum(), (0.0, f64::INFINITY));
        sums.iter_mut().zip(tuple).for_each(|(sums, index)| sums[index].push((mass, 1.0)));
    }
    for (measure, sums) in measures.iter().zip(sums) {
        sums.into_iter()
            .zip(measure.masses())
            .for_each(|(sum, &mass)| problem.add_constraint(sum, ComparisonOp::Eq, mass));
    }
    problem.solve().unwrap().into_solution().unwrap().objective()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found:e} is not {expected:e}");
}

#[track_caller]
fn assert_marginal(measure: &Measure, parts: impl Iterator<Item = (usize, f64)>) {
    let mut sums = vec![0.0; measure.count()];
    for (index, mass) in parts {
        assert!(mass > 0.0);
        sums[index] += mass;
    }
    sums.iter().zip(measure.masses()).for_each(|(&sum, &mass)| assert_close(sum, mass, 1e-9));
}
