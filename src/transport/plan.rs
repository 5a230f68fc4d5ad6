use std::collections::HashMap;

use super::{Coupling, Measure};

/// A multi-marginal transport plan: tuples of one point index per measure, each with a mass.
///
/// A plan holds no coordinates, so one plan gives a barycenter for any weights.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    marginals: Vec<usize>,
    indices: Vec<usize>,
    masses: Vec<f64>,
}

impl Plan {
    /// The measures that the plan couples, ascending: all that had a positive weight.
    pub fn marginals(&self) -> &[usize] {
        &self.marginals
    }

    /// The number of tuples.
    pub fn support(&self) -> usize {
        self.masses.len()
    }

    /// Each tuple, with one point index for each of the [`marginals`](Self::marginals), and its mass.
    pub fn tuples(&self) -> impl ExactSizeIterator<Item = (&[usize], f64)> {
        self.indices.chunks_exact(self.marginals.len()).zip(self.masses.iter().copied())
    }

    pub(super) fn from_parts(marginals: Vec<usize>, indices: Vec<usize>, masses: Vec<f64>) -> Self {
        Self { marginals, indices, masses }
    }

    /// The plan of one measure alone.
    pub(super) fn of(marginal: usize, measure: &Measure) -> Self {
        let (indices, masses) = measure.masses().iter().enumerate().filter(|(_, mass)| **mass > 0.0).unzip();
        Self { marginals: vec![marginal], indices, masses }
    }

    /// Adds a marginal through a coupling whose first measure has one point per tuple.
    pub(super) fn extended(&self, marginal: usize, coupling: &Coupling) -> Self {
        let place = self.marginals.partition_point(|&other| other < marginal);
        let width = self.marginals.len();
        let mut indices = Vec::with_capacity(coupling.flows().len() * (width + 1));
        for flow in coupling.flows() {
            let (before, after) = self.indices[flow.from * width..][..width].split_at(place);
            indices.extend(before.iter().chain([&flow.to]).chain(after));
        }
        let mut marginals = self.marginals.clone();
        marginals.insert(place, marginal);
        Self { marginals, indices, masses: coupling.flows().iter().map(|flow| flow.mass).collect() }
    }

    /// Drops a marginal, and merges the tuples that only it told apart.
    pub(super) fn without(&self, marginal: usize) -> Self {
        let marginals = self.marginals.iter().copied().filter(|&other| other != marginal).collect();
        let mut rest = Self { marginals, indices: Vec::new(), masses: Vec::new() };
        let mut seen = HashMap::new();
        for (tuple, mass) in self.tuples() {
            let kept = tuple.iter().zip(&self.marginals).filter(|(_, other)| **other != marginal);
            let kept: Vec<usize> = kept.map(|(index, _)| *index).collect();
            let at = *seen.entry(kept).or_insert_with_key(|kept| {
                rest.indices.extend(kept);
                rest.masses.push(0.0);
                rest.masses.len() - 1
            });
            rest.masses[at] += mass;
        }
        rest
    }

    /// The weighted mean of each tuple. Only the weights of the plan's own marginals count.
    pub(super) fn means(&self, measures: &[Measure], weights: &[f64]) -> Measure {
        let dimension = measures[0].dimension();
        let shares = shares(&self.marginals, weights);
        let mut points = vec![0.0; self.support() * dimension];
        for ((tuple, _), mean) in self.tuples().zip(points.chunks_exact_mut(dimension)) {
            // From the first point, so that points far from the origin lose no digits, and equal ones stay as they are.
            let first = measures[self.marginals[0]].point(tuple[0]);
            for ((&index, &marginal), share) in tuple.iter().zip(&self.marginals).zip(&shares).skip(1) {
                let ways = measures[marginal].point(index).iter().zip(first).map(|(x, first)| x - first);
                mean.iter_mut().zip(ways).for_each(|(sum, way)| *sum += share * way);
            }
            mean.iter_mut().zip(first).for_each(|(sum, first)| *sum += first);
        }
        Measure::derived(dimension, points, self.masses.clone())
    }
}

/// The weights of some marginals, scaled to sum to one. They are rounded to 44 bits, so that equal
/// ratios give equal shares and a step of one plan can be recognised in another.
pub(super) fn shares(marginals: &[usize], weights: &[f64]) -> Vec<f64> {
    let total: f64 = marginals.iter().map(|&marginal| weights[marginal]).sum();
    let rounded = |share: f64| f64::from_bits((share.to_bits() + 0x80) & !0xff);
    marginals.iter().map(|&marginal| rounded(weights[marginal] / total)).collect()
}
