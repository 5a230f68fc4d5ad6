use super::Measure;
use super::measure::squared_distance;

/// Mass that moves from a point of one measure to a point of another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// The index of the point in the first measure.
    pub from: usize,
    /// The index of the point in the second measure.
    pub to: usize,
    /// How much moves.
    pub mass: f64,
}

impl Flow {
    /// A flow of `mass` between two points.
    pub fn new(from: usize, to: usize, mass: f64) -> Self {
        Self { from, to, mass }
    }
}

/// A transport plan between two measures.
#[derive(Clone, Debug)]
pub struct Coupling {
    flows: Vec<Flow>,
    cost: f64,
    duals: Option<(Vec<f64>, Vec<f64>)>,
    gap: f64,
}

impl Coupling {
    /// Wraps the flows that a [`Solver`](super::Solver) of your own has found.
    ///
    /// # Panics
    /// If a flow names a point that the measures lack.
    pub fn new(from: &Measure, to: &Measure, mut flows: Vec<Flow>) -> Self {
        flows.sort_by_key(|flow| (flow.from, flow.to));
        let cost = flows.iter().map(|f| f.mass * squared_distance(from.point(f.from), to.point(f.to))).sum();
        Self { flows, cost, duals: None, gap: cost }
    }

    pub(super) fn certified(self, from_duals: Vec<f64>, to_duals: Vec<f64>, gap: f64) -> Self {
        Self { duals: Some((from_duals, to_duals)), gap: gap.clamp(0.0, self.cost), ..self }
    }

    pub(super) fn least_cost(&self) -> f64 {
        self.cost - self.gap
    }

    /// The flows, ordered by their first point and then their second.
    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    /// The sum of mass times squared distance. For an optimal plan, the squared Wasserstein distance.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// Potentials (u, v) with u\[i\] + v\[j\] ≤ |xᵢ − yⱼ|² up to rounding, if the solver gave any.
    pub fn duals(&self) -> Option<(&[f64], &[f64])> {
        self.duals.as_ref().map(|(u, v)| (u.as_slice(), v.as_slice()))
    }

    /// A bound, certified by the duals, on how far [`cost`](Self::cost) lies above the optimum.
    pub fn gap(&self) -> f64 {
        self.gap
    }
}
