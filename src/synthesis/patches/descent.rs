//! Lowers the transport cost of the output's patches, summed over the scales.

use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::Pixel;
use crate::synthesis::Settings;
use crate::synthesis::effort::Effort;
use crate::synthesis::matcher::Matcher;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::Scale;

/// The coarser scales that have a say in each update, and how much of its residual each passes on.
/// ResolvedWeights that add up to one or more would make the updates overshoot and diverge.
const COARSER_SCALES: usize = 2;
const COARSER_SHARE: f32 = 0.4;

struct Stage<'k, K: Kernels> {
    matcher: Matcher<'k, K>,
    table: K::Image<Pixel>,
    image: K::Image<Pixel>,
    /// The way from the image to where this scale and the coarser ones want it.
    residual: K::Image<Pixel>,
    painted: K::Image<Pixel>,
    enlarged: K::Image<Pixel>,
}

pub fn synthesize<K: Kernels>(
    kernels: &K,
    scales: &[Scale<'_>],
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<K::Image<Pixel>> {
    let mut rng = fastrand::Rng::with_seed(settings.seed);
    let work = |depth: usize| (scales[depth].size.area() * Effort::new(settings, depth).turns) as f64;
    let all_work: f64 = (0..scales.len()).map(work).sum();
    // Finest first.
    let mut stages: Vec<Stage<'_, K>> = Vec::new();
    for (depth, scale) in scales.iter().enumerate().rev() {
        let effort = Effort::new(settings, depth);
        let mut stage = Stage {
            matcher: Matcher::new(kernels, &scale.barycenter.atoms, scale.size, effort.stride),
            table: kernels.upload(&scale.mean_table()),
            image: if stages.is_empty() {
                kernels.upload(&scale.noise(&mut rng))
            } else {
                kernels.image(scale.size)
            },
            residual: kernels.image(scale.size),
            painted: kernels.image(scale.size),
            enlarged: kernels.image(scale.size),
        };
        if let Some(coarser) = stages.first() {
            kernels.expand(&coarser.image, &mut stage.image);
        }
        stages.truncate(COARSER_SCALES);
        stages.insert(0, stage);
        for _ in 0..effort.turns {
            find_residual(kernels, &mut stages, &mut rng);
            let Stage { image, residual, painted, .. } = &mut stages[0];
            kernels.combine(&[(image, 1.0), (residual, 1.0)], painted);
            std::mem::swap(image, painted);
            kernels.pace()?;
            progress.advance(scale.size.area() as f64 / all_work)?;
        }
    }
    Ok(stages.swap_remove(0).image)
}

fn find_residual<K: Kernels>(kernels: &K, stages: &mut [Stage<'_, K>], rng: &mut fastrand::Rng) {
    let Some((stage, coarser)) = stages.split_first_mut() else { return };
    stage.matcher.assign(&stage.image, rng);
    stage.matcher.paint(&stage.table, &mut stage.painted);
    let mut terms = vec![(&stage.painted, 1.0), (&stage.image, -1.0)];
    if !coarser.is_empty() {
        kernels.halve(&stage.image, &mut coarser[0].image);
        find_residual(kernels, coarser, rng);
        kernels.expand(&coarser[0].residual, &mut stage.enlarged);
        terms.push((&stage.enlarged, COARSER_SHARE));
    }
    kernels.combine(&terms, &mut stage.residual);
}
