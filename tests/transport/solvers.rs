use fastrand::Rng;
use motex::transport::{Auction, Automatic, Coupling, Error, Measure, Simplex, Solver};

use crate::{assert_close, assert_marginal, cloud, exact_phi, squared, weighted};

/// Checks the marginals, the support, and optimality by duality over every arc.
#[track_caller]
fn certified(solver: impl Solver, from: &Measure, to: &Measure) -> Coupling {
    let coupling = solver.solve(from, to).unwrap();
    assert_marginal(from, coupling.flows().iter().map(|flow| (flow.from, flow.mass)));
    assert_marginal(to, coupling.flows().iter().map(|flow| (flow.to, flow.mass)));
    assert!(coupling.flows().len() < from.count() + to.count());
    let (u, v) = coupling.duals().unwrap();
    let rounding =
        1e-10 * u.iter().chain(v).fold(coupling.cost(), |largest, dual| dual.abs().max(largest)) + 1e-30;
    for (i, j) in (0..from.count()).flat_map(|i| (0..to.count()).map(move |j| (i, j))) {
        assert!(
            u[i] + v[j] <= squared(from.point(i), to.point(j)) + rounding,
            "the arc {i}, {j} would improve the plan"
        );
    }
    let value = |duals: &[f64], measure: &Measure| {
        duals.iter().zip(measure.masses()).map(|(a, b)| a * b).sum::<f64>()
    };
    assert!(coupling.cost() - value(u, from) - value(v, to) <= coupling.gap() + rounding);
    coupling
}

fn best_permutation(from: &Measure, to: &Measure, taken: &mut Vec<usize>) -> f64 {
    let free: Vec<usize> = (0..to.count()).filter(|j| !taken.contains(j)).collect();
    let costs = free.into_iter().map(|j| {
        let own = squared(from.point(taken.len()), to.point(j)) / to.count() as f64;
        taken.push(j);
        let rest = best_permutation(from, to, taken);
        taken.pop();
        own + rest
    });
    costs.reduce(f64::min).unwrap_or(0.0)
}

#[test]
fn every_solver_matches_brute_force() {
    let rng = &mut Rng::with_seed(1);
    for case in 0..120 {
        let (count, dimension) = (1 + case % 7, [1, 2, 3, 16][case % 4]);
        let (from, to) = (cloud(rng, count, dimension), cloud(rng, count, dimension));
        let best = best_permutation(&from, &to, &mut Vec::new());
        assert_close(certified(Auction::new(), &from, &to).cost(), best, 1e-7);
        assert_close(certified(Simplex::new(), &from, &to).cost(), best, 1e-11);
        assert_close(certified(Automatic::new(), &from, &to).cost(), best, 1e-11);
    }
}

#[test]
fn any_masses_match_the_linear_program() {
    let rng = &mut Rng::with_seed(2);
    for case in 0..60 {
        let measures = [1 + case % 11, 1 + case % 17].map(|count| weighted(rng, count, 1 + case % 3));
        let best = exact_phi(&measures, &[1.0, 1.0]);
        assert_close(certified(Simplex::new(), &measures[0], &measures[1]).cost(), best, 1e-8);
        assert_close(certified(Automatic::new(), &measures[0], &measures[1]).cost(), best, 1e-8);
    }
}

#[test]
fn grids_with_ties_and_empty_points_are_certified_from_a_coarse_start() {
    let rng = &mut Rng::with_seed(7);
    for (dimension, counts) in [(2, [900, 900]), (2, [1100, 3]), (3, [200, 700]), (1, [600, 300])] {
        let [from, to] = counts.map(|count| {
            let points = (0..count * dimension).map(|_| f64::from(rng.u8(..24))).collect();
            Measure::new(
                dimension,
                points,
                (0..count).map(|at| f64::from(rng.u8(..3) + u8::from(at == 0))).collect(),
            )
            .unwrap()
        });
        certified(Simplex::new(), &from, &to);
    }
}

#[test]
fn large_problems_are_certified_and_both_solvers_agree() {
    let rng = &mut Rng::with_seed(3);
    for dimension in [2, 16] {
        let from = cloud(rng, 700, dimension);
        let to = Measure::uniform(
            dimension,
            cloud(rng, 700, dimension).points().iter().map(|x| 5.0 * x * x - 9.0).collect(),
        )
        .unwrap();
        let auction = certified(Auction::new(), &from, &to);
        assert!(auction.gap() <= 1e-7 * auction.cost());
        assert_close(auction.cost(), certified(Simplex::new(), &from, &to).cost(), 1e-7);
        certified(Automatic::new(), &weighted(rng, 150, dimension), &weighted(rng, 900, dimension));
    }
}

#[test]
fn a_problem_large_enough_for_the_k_d_tree_finds_a_translation() {
    let from = weighted(&mut Rng::with_seed(4), 9000, 2);
    let to =
        Measure::new(2, from.points().iter().map(|x| x + 0.002).collect(), from.masses().into()).unwrap();
    assert_close(Automatic::new().solve(&from, &to).unwrap().cost(), 8e-6, 1e-9);
}

#[test]
fn a_loose_auction_reports_a_true_gap() {
    let rng = &mut Rng::with_seed(5);
    let (from, to) = (cloud(rng, 300, 4), cloud(rng, 300, 4));
    let (loose, best) = (
        certified(Auction::new().tolerance(0.5), &from, &to),
        Simplex::new().solve(&from, &to).unwrap().cost(),
    );
    assert!(loose.cost() > best && loose.cost() - loose.gap() <= best);
}

#[test]
fn ties_and_duplicates_are_solved() {
    let rng = &mut Rng::with_seed(6);
    let flat = Measure::uniform(3, vec![0.5; 3 * 400]).unwrap();
    let lattice = Measure::uniform(3, (0..3 * 400).map(|_| f64::from(rng.u8(..3))).collect()).unwrap();
    let spread = cloud(rng, 400, 3);
    for (from, to) in [
        (&flat, &flat),
        (&flat, &spread),
        (&spread, &flat),
        (&lattice, &spread),
        (&lattice, &lattice),
        (&spread, &spread),
    ] {
        let best = certified(Simplex::new(), from, to).cost();
        assert!(from != to || best == 0.0);
        assert_close(certified(Automatic::new(), from, to).cost(), best, 1e-7);
        assert!(certified(Auction::new(), from, to).cost() <= best * (1.0 + 1e-7) + 1e-10);
    }
}

#[test]
fn zero_masses_change_nothing() {
    let rng = &mut Rng::with_seed(7);
    for (dimension, count) in [(1, 9), (2, 9), (2, 300)] {
        let (from, to) = (weighted(rng, count, dimension), weighted(rng, count, dimension));
        let mut padded = |measure: &Measure| {
            let points = [cloud(rng, count, dimension).points(), measure.points()].concat();
            Measure::new(dimension, points, [&vec![0.0; count], measure.masses()].concat()).unwrap()
        };
        let cost = certified(Automatic::new(), &padded(&from), &padded(&to)).cost();
        assert_close(cost, Automatic::new().solve(&from, &to).unwrap().cost(), 1e-10);
    }
}

#[test]
fn masses_twelve_orders_apart_keep_their_marginals() {
    let rng = &mut Rng::with_seed(8);
    for (dimension, count) in [(1, 20), (2, 20), (3, 300)] {
        let [from, to] = [0; 2].map(|_| {
            let masses =
                (0..count).map(|index| 10f64.powi(-(index as i32 % 13)) * (1.0 + rng.f64())).collect();
            Measure::new(dimension, cloud(rng, count, dimension).points().into(), masses).unwrap()
        });
        certified(Automatic::new(), &from, &to);
    }
}

#[test]
fn a_far_point_does_not_blur_a_cluster_twelve_orders_smaller() {
    let rng = &mut Rng::with_seed(9);
    for count in [6, 300] {
        let (from, to) = (cloud(rng, count, 2), cloud(rng, count, 2));
        let with_far_point = |measure: &Measure| {
            Measure::uniform(2, measure.points().iter().map(|x| x * 1e-6).chain([1e6, 1e6]).collect())
                .unwrap()
        };
        let expected =
            Simplex::new().solve(&from, &to).unwrap().cost() * 1e-12 * count as f64 / (count + 1) as f64;
        assert_close(
            certified(Automatic::new(), &with_far_point(&from), &with_far_point(&to)).cost(),
            expected,
            1e-4,
        );
    }
}

#[test]
fn unusable_input_is_refused() {
    for (points, masses) in [
        (vec![], vec![]),
        (vec![f64::NAN], vec![1.0]),
        (vec![0.0], vec![-1.0]),
        (vec![0.0], vec![0.0]),
        (vec![0.0, 1.0], vec![1.0]),
    ] {
        assert!(matches!(Measure::new(1, points, masses), Err(Error::Measure(_))));
    }
    let rng = &mut Rng::with_seed(10);
    assert!(matches!(Automatic::new().solve(&cloud(rng, 2, 2), &cloud(rng, 2, 3)), Err(Error::Mismatch(_))));
    assert!(matches!(Auction::new().solve(&cloud(rng, 2, 2), &cloud(rng, 3, 2)), Err(Error::Mismatch(_))));
}
