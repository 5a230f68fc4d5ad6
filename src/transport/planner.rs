use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use super::measure::squared_distance;
use super::plan::shares;
use super::{Automatic, Coupling, Error, Measure, Plan, Solver, normalised_weights, reference};
use crate::Cancel;
use crate::memo::Memo;

/// How two-marginal plans are chained into one multi-marginal plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Couples each measure with the barycenter of those before it (the paper's Algorithm 2).
    #[default]
    Greedy,
    /// Couples the first measure with each of the others, in parallel (the paper's Algorithm 1).
    Reference,
}

crate::choice::words!(Algorithm, "algorithm", Greedy = "greedy", Reference = "reference");

/// The order in which an [`Algorithm`] takes the measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By falling weight; equal weights keep their order.
    #[default]
    Weight,
    /// As given.
    Given,
    /// Uniformly shuffled for greedy. The reference is drawn with its weight as probability.
    Random,
}

crate::choice::words!(Order, "order", Weight = "weight", Given = "given", Random = "random");

/// Greedy steps that are remembered for other weights.
const REMEMBERED_STEPS: usize = 64;

/// Plans transport between a fixed set of measures, for any weights.
///
/// Weights are given one per measure and normalised. A measure of weight zero drops out.
pub struct Planner {
    measures: Vec<Measure>,
    solver: Box<dyn Solver>,
    algorithm: Algorithm,
    order: Order,
    sweeps: usize,
    seed: u64,
    cancel: Cancel,
    /// A step depends on the order so far and on the ratios of the weights before its last measure.
    steps: Memo<(Vec<usize>, Vec<f64>), Plan>,
    /// Certified lower bounds on W₂² between two measures, of which a plan's first step gives one.
    pair_bounds: Memo<[usize; 2], f64>,
}

impl Planner {
    /// A planner for the greedy algorithm by falling weight, over the [`Automatic`] solver.
    pub fn new(measures: Vec<Measure>) -> Result<Self, Error> {
        let first = measures.first().ok_or_else(|| Error::Mismatch("give at least one measure".into()))?;
        measures.iter().try_for_each(|measure| first.check_same_dimension(measure))?;
        Ok(Self {
            measures,
            solver: Box::new(Automatic),
            algorithm: Algorithm::default(),
            order: Order::default(),
            sweeps: 0,
            seed: 0,
            cancel: Cancel::new(),
            steps: Memo::new(REMEMBERED_STEPS),
            pair_bounds: Memo::new(REMEMBERED_STEPS),
        })
    }

    /// Swaps the two-marginal solver.
    #[must_use]
    pub fn solver(self, solver: impl Solver + 'static) -> Self {
        Self { solver: Box::new(solver), steps: Memo::new(REMEMBERED_STEPS), ..self }
    }

    /// Chooses the algorithm.
    #[must_use]
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Chooses the order of the measures.
    #[must_use]
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Refines each plan by up to this many sweeps, each of which takes every measure out in turn
    /// and adds it back optimally. Φ never rises, but the support may outgrow Σn − N + 1.
    #[must_use]
    pub fn refine(self, sweeps: usize) -> Self {
        Self { sweeps, ..self }
    }

    /// Seeds [`Order::Random`].
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Its work stops with [`Error::Cancelled`] when `cancel` is set.
    #[must_use]
    pub fn cancellable(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// The measures, as given.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    /// Computes a plan. Greedy steps that earlier calls have in common with this one are reused.
    pub fn plan(&self, weights: &[f64]) -> Result<Plan, Error> {
        let weights = normalised_weights(weights, self.measures.len())?;
        let order = self.ordered(&weights);
        let mut plan = match self.algorithm {
            Algorithm::Greedy => Arc::unwrap_or_clone(self.greedy(&order, &weights)?),
            Algorithm::Reference => {
                reference::plan(&self.measures, &positive(&weights), order[0], |from, to| {
                    self.couple(from, to)
                })?
            }
        };
        // Two marginals are coupled optimally already.
        for _ in 0..if order.len() > 2 { self.sweeps } else { 0 } {
            let before = self.phi(&plan, &weights)?;
            for &marginal in &order {
                let candidate = self.add(&plan.without(marginal), marginal, &weights)?;
                if self.phi(&candidate, &weights)? <= self.phi(&plan, &weights)? {
                    plan = candidate;
                }
            }
            if self.phi(&plan, &weights)? >= before * (1.0 - 1e-12) {
                break;
            }
        }
        Ok(plan)
    }

    /// The measure with one point per tuple, at the tuple's weighted mean. The weights need not be
    /// those that the plan was made for.
    pub fn barycenter(&self, plan: &Plan, weights: &[f64]) -> Result<Measure, Error> {
        Ok(plan.means(&self.measures, &self.weights_for(plan, weights)?))
    }

    /// The plan's cost Φ = Σ mass · Σ_{s<t} λₛ λₜ |xₛ − xₜ|², an upper bound on its barycenter's Ψ.
    pub fn phi(&self, plan: &Plan, weights: &[f64]) -> Result<f64, Error> {
        let weights = self.weights_for(plan, weights)?;
        let tuple_cost = |tuple: &[usize]| -> f64 {
            let part = |at: usize| {
                (weights[plan.marginals()[at]], self.measures[plan.marginals()[at]].point(tuple[at]))
            };
            pairs(tuple.len())
                .map(|(s, t)| (part(s), part(t)))
                .map(|(s, t)| s.0 * t.0 * squared_distance(s.1, t.1))
                .sum()
        };
        Ok(plan.tuples().fold(0.0, |sum, (tuple, mass)| sum + mass * tuple_cost(tuple)))
    }

    /// The objective Ψ = Σ λᵢ W₂²(`candidate`, μᵢ), which the exact barycenter minimises.
    pub fn psi(&self, candidate: &Measure, weights: &[f64]) -> Result<f64, Error> {
        let weights = normalised_weights(weights, self.measures.len())?;
        let term = |i: usize| Ok(weights[i] * self.couple(candidate, &self.measures[i])?.cost());
        sum_in_parallel(positive(&weights), term)
    }

    /// Σ_{s<t} λₛ λₜ W₂²(μₛ, μₜ), which no Ψ or Φ goes below. So Ψ over this bound is a certified
    /// limit on how far a barycenter is from optimal.
    pub fn lower_bound(&self, weights: &[f64]) -> Result<f64, Error> {
        let weights = normalised_weights(weights, self.measures.len())?;
        let term = |(s, t): (usize, usize)| {
            let solve = || Ok(self.couple(&self.measures[s], &self.measures[t])?.least_cost());
            Ok(weights[s] * weights[t] * *self.pair_bounds.get_or_try([s, t], solve)?)
        };
        sum_in_parallel(pairs(weights.len()).filter(|&(s, t)| weights[s] * weights[t] > 0.0).collect(), term)
    }

    fn couple(&self, from: &Measure, to: &Measure) -> Result<Coupling, Error> {
        self.solver.solve_until(from, to, &self.cancel)
    }

    fn weights_for(&self, plan: &Plan, weights: &[f64]) -> Result<Vec<f64>, Error> {
        let weights = normalised_weights(weights, self.measures.len())?;
        if let Some(absent) = positive(&weights).iter().find(|i| !plan.marginals().contains(i)) {
            let text = format!("measure {absent} had weight zero when the plan was made; plan again with it");
            return Err(Error::Mismatch(text));
        }
        let exists = |(&index, &marginal): (&usize, &usize)| {
            self.measures.get(marginal).is_some_and(|m| index < m.count())
        };
        if !plan.tuples().all(|(tuple, _)| tuple.iter().zip(plan.marginals()).all(exists)) {
            return Err(Error::Mismatch("the plan was made for other measures".into()));
        }
        Ok(weights)
    }

    fn ordered(&self, weights: &[f64]) -> Vec<usize> {
        let mut order = positive(weights);
        let mut rng = fastrand::Rng::with_seed(self.seed);
        match (self.order, self.algorithm) {
            (Order::Given, _) => {}
            (Order::Weight, _) => order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a])),
            (Order::Random, Algorithm::Greedy) => rng.shuffle(&mut order),
            (Order::Random, Algorithm::Reference) => {
                let mut left = rng.f64();
                let drawn = order.iter().position(|&i| {
                    left -= weights[i];
                    left < 0.0
                });
                order.swap(0, drawn.unwrap_or(0));
            }
        }
        order
    }

    fn greedy(&self, order: &[usize], weights: &[f64]) -> Result<Arc<Plan>, Error> {
        let mut plan = Arc::new(Plan::of(order[0], &self.measures[order[0]]));
        for (done, &next) in order.iter().enumerate().skip(1) {
            let key = (order[..=done].to_vec(), shares(plan.marginals(), weights));
            plan = self.steps.get_or_try(key, || self.add(&plan, next, weights))?;
        }
        Ok(plan)
    }

    /// The best way to add one marginal to a plan that is otherwise kept.
    fn add(&self, plan: &Plan, marginal: usize, weights: &[f64]) -> Result<Plan, Error> {
        let coupling = self.couple(&plan.means(&self.measures, weights), &self.measures[marginal])?;
        if let [first] = *plan.marginals() {
            self.pair_bounds
                .get_or_try([first.min(marginal), first.max(marginal)], || Ok(coupling.least_cost()))?;
        }
        Ok(plan.extended(marginal, &coupling))
    }
}

impl fmt::Debug for Planner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Planner");
        fields
            .field("measures", &self.measures.len())
            .field("algorithm", &self.algorithm)
            .finish_non_exhaustive()
    }
}

fn positive(weights: &[f64]) -> Vec<usize> {
    (0..weights.len()).filter(|&index| weights[index] > 0.0).collect()
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|second| (0..second).map(move |first| (first, second)))
}

/// Adds in a fixed order, so that the sum does not depend on the threads.
fn sum_in_parallel<T: Send>(
    items: Vec<T>,
    term: impl Fn(T) -> Result<f64, Error> + Send + Sync,
) -> Result<f64, Error> {
    let terms = items.into_par_iter().map(term).collect::<Result<Vec<_>, _>>()?;
    Ok(terms.iter().fold(0.0, |sum, term| sum + term))
}
