//! Averaging with a source that has no detail of its own, such as smooth snow.
//!
//! Its soft spots would lie over the others' shapes like smudges. So the shapes come from the others until it is
//! nearly pure, and the result then gets the mean and the contrast that the true weights call for.

use std::array::from_fn;

use super::mixer::Coded;
use super::shares::Shares;
use super::statistics::BandStatistics;
use crate::backend::kernels::{Kernels, TintSource};

/// The weights at which the layers give their shapes.
pub fn shape_weights<K: Kernels>(kernels: &K, weights: &Shares<K>, tinting: &[usize]) -> Shares<K> {
    let odds = (0..weights.planes.len()).map(|rank| if tinting.contains(&rank) { 0.04 } else { 1.0 });
    weights.reweighed(kernels, &Shares::uniform(kernels, odds.collect()), 0.0)
}

/// `mixed` was made at the `shaping` weights, in a coding that holds any weights.
pub fn at_true_weights<K: Kernels>(
    kernels: &K,
    Coded { samples, coding }: Coded<K>,
    shaping: &Shares<K>,
    weights: &Shares<K>,
    statistics: &[BandStatistics],
) -> Coded<K> {
    let source = |own: &BandStatistics| TintSource {
        mean: from_fn(|c| (own.mean[c] - coding.zero[c]) / coding.unit[c]),
        contrast: [own.deviations.iter().map(|band| band[0].powi(2)).sum::<f32>().sqrt(); 4],
    };
    let sources: Vec<_> = statistics.iter().map(source).collect();
    Coded { samples: kernels.tint(&samples, &shaping.stack, &weights.stack, &sources), coding }
}
