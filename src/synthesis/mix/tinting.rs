//! Averaging with a source that has no detail of its own, such as smooth snow.
//!
//! Its soft spots would lie over the others' shapes like smudges. So the shapes come from the others until it is
//! nearly pure, and the result then gets the mean and the contrast that the true weights call for.

use std::array::from_fn;
use std::sync::Arc;

use super::correction::BandStatistics;
use crate::features::plane::Plane;
use crate::features::{Pixel, Raster};

/// The weights at which the layers give their shapes.
pub fn shape_weights(weights: &[Arc<Plane>], tinting: &[usize]) -> Vec<Arc<Plane>> {
    let size = weights[0].size;
    let odds = |rank: usize, at: usize| {
        weights[rank].at_or_single(at) * if tinting.contains(&rank) { 0.04 } else { 1.0 }
    };
    let share = |rank: usize, at: usize| {
        odds(rank, at) / (0..weights.len()).map(|other| odds(other, at)).sum::<f32>().max(1e-9)
    };
    (0..weights.len())
        .map(|rank| Plane::from_fn(size, |x, y| share(rank, y * size.width + x)).into())
        .collect()
}

/// `values` were mixed at the `shaping` weights.
pub fn at_true_weights(
    values: &Raster<Pixel>,
    shaping: &[Arc<Plane>],
    weights: &[Arc<Plane>],
    statistics: &[BandStatistics],
) -> Raster<Pixel> {
    let contrast =
        |own: &BandStatistics| own.deviations.iter().map(|band| band[0].powi(2)).sum::<f32>().sqrt();
    let moments: Vec<[f32; 5]> =
        statistics.iter().map(|own| from_fn(|c| own.mean.get(c).copied().unwrap_or(contrast(own)))).collect();
    Raster::from_fn(values.size, |x, y| {
        let [given, wanted] = [shaping, weights].map(|planes| {
            let terms = planes
                .iter()
                .zip(&moments)
                .map(|(plane, own)| own.map(|moment| moment * plane.at_or_single(y * values.size.width + x)));
            terms.fold([0.0; 5], |sum, term| from_fn(|c| sum[c] + term[c]))
        });
        let (value, gain) = (values.at(x, y), wanted[4] / given[4].max(1e-6));
        from_fn(|c| wanted[c] + gain * (value[c] - given[c]))
    })
}
