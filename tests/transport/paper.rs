use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use motex::transport::{Algorithm, Coupling, Error, Measure, Order, Planner, Simplex, Solver};

use crate::{assert_close, assert_marginal, exact_phi, weighted};

const BOTH: [Algorithm; 2] = [Algorithm::Greedy, Algorithm::Reference];

fn problem(
    rng: &mut Rng,
    marginals: usize,
    most_points: usize,
    dimension: usize,
) -> (Vec<Measure>, Vec<f64>) {
    let measures =
        (0..marginals).map(|_| weighted(&mut rng.fork(), rng.usize(1..=most_points), dimension)).collect();
    (measures, weighted(rng, marginals, 1).masses().into())
}

fn planner(measures: &[Measure], algorithm: Algorithm) -> Planner {
    Planner::new(measures.into()).unwrap().algorithm(algorithm)
}

fn phi(planner: &Planner, weights: &[f64]) -> f64 {
    planner.phi(&planner.plan(weights).unwrap(), weights).unwrap()
}

#[test]
fn plans_have_their_marginals_a_small_support_and_ordered_bounds() {
    let rng = &mut Rng::with_seed(1);
    for case in 0..72 {
        let (measures, weights) = problem(rng, 1 + case % 5, 30, 1 + case / 18);
        let sweeps = [0, 0, 0, 0, 0, 0, 3][case % 7];
        let planner = planner(&measures, BOTH[case % 2])
            .order([Order::Weight, Order::Given, Order::Random][case % 3])
            .refine(sweeps);
        let plan = planner.plan(&weights).unwrap();
        for (index, measure) in measures.iter().enumerate() {
            assert_marginal(measure, plan.tuples().map(|(tuple, mass)| (tuple[index], mass)));
        }
        assert!(
            sweeps > 0
                || plan.support() + measures.len() <= measures.iter().map(Measure::count).sum::<usize>() + 1
        );
        let psi = planner.psi(&planner.barycenter(&plan, &weights).unwrap(), &weights).unwrap();
        assert!(
            planner.lower_bound(&weights).unwrap() <= psi + 1e-12
                && psi <= planner.phi(&plan, &weights).unwrap() + 1e-12
        );
    }
}

#[test]
fn both_algorithms_are_optimal_on_the_line() {
    let rng = &mut Rng::with_seed(2);
    for case in 0..30 {
        let (measures, weights) = problem(rng, 2 + case % 3, 5, 1);
        assert_close(
            phi(&planner(&measures, BOTH[case % 2]), &weights),
            exact_phi(&measures, &weights),
            1e-8,
        );
    }
}

#[test]
fn the_upper_bounds_hold_against_the_linear_program() {
    let rng = &mut Rng::with_seed(3);
    let (mut suboptimal, mut mended) = (0, 0);
    for case in 0..40 {
        let (measures, weights) = problem(rng, 3 + case % 2, 4, 2);
        let (best, n) = (exact_phi(&measures, &weights), measures.len() as f64);
        let [greedy, reference] = BOTH.map(|algorithm| phi(&planner(&measures, algorithm), &weights));
        let refined = phi(&planner(&measures, Algorithm::Reference).refine(10), &weights);
        assert!(planner(&measures, Algorithm::Greedy).lower_bound(&weights).unwrap() <= best + 1e-9);
        assert!(best <= greedy + 1e-9 && best <= refined + 1e-9 && refined <= reference);
        assert!(
            greedy <= best * (2.0 * n * n - 5.0) / 3.0
                && reference <= best / weights.iter().copied().fold(0.0, f64::max)
        );
        suboptimal += usize::from(reference > best * 1.001);
        mended += usize::from(reference - refined > 0.5 * (reference - best) + 1e-9);

        let expected = |algorithm, weights: &[f64]| {
            (0..20)
                .map(|seed| phi(&planner(&measures, algorithm).order(Order::Random).seed(seed), weights))
                .sum::<f64>()
                / 20.0
        };
        let equal = vec![1.0 / n; measures.len()];
        assert!(expected(Algorithm::Reference, &weights) <= 2.0 * best);
        assert!(
            expected(Algorithm::Greedy, &equal)
                <= exact_phi(&measures, &equal) * (11.0 * n - 4.0 - 6.0 / (n - 1.0)) / 12.0
        );
    }
    assert!(suboptimal >= 5 && 2 * mended >= suboptimal, "refinement mended {mended} of {suboptimal}");
}

#[test]
fn each_algorithm_wins_under_one_order() {
    let [first, second, third] =
        [-1.0, 0.0, 1.0].map(|x| Measure::uniform(2, vec![x, 0.625, -x, -0.625]).unwrap());
    let orders = [[&first, &second, &second, &third], [&second, &first, &third, &second]];
    for (measures, [winner, loser]) in
        orders.into_iter().zip([BOTH, [Algorithm::Reference, Algorithm::Greedy]])
    {
        let (measures, weights) = (measures.map(Measure::clone), [0.25; 4]);
        let best = exact_phi(&measures, &weights);
        // Equal weights keep the given order.
        assert_close(phi(&planner(&measures, winner), &weights), best, 1e-9);
        assert!(phi(&planner(&measures, loser), &weights) > best * 1.01);
    }
}

#[test]
fn the_reference_algorithm_reaches_its_worst_case() {
    const POINTS: usize = 200;
    for count in [3, 5, 7] {
        // On a circle, the others lie almost halfway to the reference's next point, on alternate sides.
        let on_circle = |index: usize| {
            let offset = if index == 0 { 0.0 } else { [-1.0, 1.0][index % 2] * PI / POINTS as f64 / 1.0001 };
            let angles = (0..POINTS).map(|point| offset + 2.0 * PI * point as f64 / POINTS as f64);
            Measure::uniform(2, angles.flat_map(|angle| [angle.cos(), angle.sin()]).collect()).unwrap()
        };
        let (measures, weights): (Vec<_>, _) = ((0..count).map(on_circle).collect(), vec![1.0; count]);
        let reference = planner(&measures, Algorithm::Reference);
        // Any plan's cost bounds the optimum from above, and the pairwise bound from below.
        let good = phi(&planner(&measures, Algorithm::Greedy), &weights);
        assert!(phi(&reference, &weights) / good >= count as f64 - 0.01);
        assert!(phi(&reference, &weights) / reference.lower_bound(&weights).unwrap() <= count as f64);
    }
}

/// A solver of a user's own, which records its calls and the size of the first measure in the last.
#[derive(Clone, Default)]
struct Spy(Arc<[AtomicUsize; 2]>);

impl Solver for Spy {
    fn solve(&self, from: &Measure, to: &Measure) -> Result<Coupling, Error> {
        self.0[0].fetch_add(1, Ordering::Relaxed);
        self.0[1].store(from.count(), Ordering::Relaxed);
        Ok(Coupling::new(from, to, Simplex::new().solve(from, to)?.flows().into()))
    }
}

#[test]
fn steps_that_do_not_depend_on_the_weights_are_reused() {
    let (measures, _) = problem(&mut Rng::with_seed(4), 4, 20, 2);
    let spy = Spy::default();
    let shared = planner(&measures, Algorithm::Greedy).solver(spy.clone());
    for (weights, calls) in [
        ([6.0, 3.0, 2.0, 1.0], 3),
        ([6.0, 3.0, 1.0, 0.5], 4),
        ([5.0, 4.0, 2.0, 1.0], 6),
        ([2.0, 1.0, 0.0, 0.0], 6),
    ] {
        assert_eq!(shared.plan(&weights), planner(&measures, Algorithm::Greedy).plan(&weights));
        assert_eq!(spy.0[0].load(Ordering::Relaxed), calls);
    }
}

#[test]
fn a_random_reference_is_drawn_by_weight() {
    let measures = [1, 2, 3].map(|count| weighted(&mut Rng::with_seed(5), count, 2));
    let (spy, mut drawn) = (Spy::default(), [0.0; 3]);
    for seed in 0..2000 {
        planner(&measures, Algorithm::Reference)
            .solver(spy.clone())
            .order(Order::Random)
            .seed(seed)
            .plan(&[1.0, 6.0, 3.0])
            .unwrap();
        drawn[spy.0[1].load(Ordering::Relaxed) - 1] += 1.0 / 2000.0;
    }
    drawn.into_iter().zip([0.1, 0.6, 0.3]).for_each(|(share, weight)| assert_close(share, weight, 0.15));
}

#[test]
fn a_measure_of_weight_zero_drops_out() {
    let (measures, _) = problem(&mut Rng::with_seed(6), 3, 9, 2);
    let planner = planner(&measures, Algorithm::Greedy);
    let plan = planner.plan(&[1.0, 0.0, 1.0]).unwrap();
    assert_eq!(plan.marginals(), [0, 2]);
    assert!(matches!(planner.barycenter(&plan, &[1.0; 3]), Err(Error::Mismatch(_))));
    assert!(matches!(planner.plan(&[1.0, f64::NAN, 1.0]), Err(Error::Weights(_))));
}
