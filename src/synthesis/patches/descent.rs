//! Lowers the transport cost of the output's patches, summed over the scales.
//!
//! From coarse to fine, each step assigns the patches to atoms, and moves the image to their mean. That is
//! the alternation of Houdard, Leclaire, Papadakis and Rabin (arXiv:2007.03408), with an exact image step.

use crate::Result;
use crate::backend::kernels::{Kernels, Weighted};
use crate::features::{Pixel, Size};
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::Scale;
use crate::synthesis::semi_discrete::SemiDiscreteTransport;
use crate::synthesis::settings::{Quality, Settings};

/// The coarser scales that have a say in each update. More take longer, and with fewer the fine scales
/// drift away from the large shapes.
const COARSER_SCALES: usize = 2;
/// How much of its residual each coarser scale passes on. Shares that add up to one or more make the
/// updates overshoot and diverge, and smaller ones lose the large shapes.
const COARSER_SHARE: f32 = 0.4;

/// The patches that are sampled from each source. More keep rare features, and cost time in proportion.
pub fn atoms(settings: &Settings, _depth: usize) -> usize {
    match settings.quality {
        Quality::Draft => 768,
        Quality::Normal => 2048,
        Quality::Best => 4096,
    }
}

/// The updates of the image at so many halvings from the full size. Coarse ones are cheap and decide the
/// layout. More take longer, and fewer leave noise.
fn steps(settings: &Settings, depth: usize) -> usize {
    let finest_first = match settings.quality {
        Quality::Draft => [3, 5, 10, 20],
        Quality::Normal => [6, 10, 20, 30],
        Quality::Best => [12, 20, 30, 40],
    };
    finest_first[depth.min(finest_first.len() - 1)]
}

struct Stage<'k, K: Kernels> {
    transport: SemiDiscreteTransport<'k, K>,
    table: K::Image<Pixel>,
    image: K::Image<Pixel>,
    /// The way from the image to where this scale and the coarser ones want it.
    residual: K::Image<Pixel>,
    painted: K::Image<Pixel>,
    enlarged: K::Image<Pixel>,
    /// Room for the image, stretched to even sides, if it has an odd one.
    even: Option<K::Image<Pixel>>,
}

pub fn synthesize<K: Kernels>(
    kernels: &K,
    scales: &[Scale<'_>],
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<K::Image<Pixel>> {
    let mut rng = fastrand::Rng::with_seed(settings.seed);
    let work = |depth: usize| (scales[depth].size.area() * steps(settings, depth)) as f64;
    let all_work: f64 = (0..scales.len()).map(work).sum();
    // Finest first.
    let mut stages: Vec<Stage<'_, K>> = Vec::new();
    for (depth, scale) in scales.iter().enumerate().rev() {
        let even = Size::new(scale.size.width.next_multiple_of(2), scale.size.height.next_multiple_of(2));
        let mut stage = Stage {
            transport: SemiDiscreteTransport::new(kernels, &scale.barycenter.atoms, scale.size, 1),
            table: kernels.upload(&scale.mean_table()),
            image: if stages.is_empty() {
                kernels.upload(&scale.noise(&mut rng))
            } else {
                kernels.image(scale.size)
            },
            residual: kernels.image(scale.size),
            painted: kernels.image(scale.size),
            enlarged: kernels.image(scale.size),
            even: (even != scale.size).then(|| kernels.image(even)),
        };
        if let Some(coarser) = stages.first() {
            kernels.expand(&coarser.image, &mut stage.image);
        }
        stages.truncate(COARSER_SCALES);
        stages.insert(0, stage);
        for _ in 0..steps(settings, depth) {
            find_residual(kernels, &mut stages, &mut rng);
            let Stage { image, residual, painted, .. } = &mut stages[0];
            kernels.combine(
                &[Weighted { image: &*image, weight: 1.0 }, Weighted { image: &*residual, weight: 1.0 }],
                painted,
            );
            std::mem::swap(image, painted);
            kernels.pace()?;
            progress.advance(scale.size.area() as f64 / all_work)?;
        }
    }
    Ok(stages.swap_remove(0).image)
}

fn find_residual<K: Kernels>(kernels: &K, stages: &mut [Stage<'_, K>], rng: &mut fastrand::Rng) {
    let Some((stage, coarser)) = stages.split_first_mut() else { return };
    stage.transport.assign(&stage.image, rng);
    stage.transport.paint(&stage.table, &mut stage.painted);
    let mut terms =
        vec![Weighted { image: &stage.painted, weight: 1.0 }, Weighted { image: &stage.image, weight: -1.0 }];
    if !coarser.is_empty() {
        // Halving an odd side would squeeze the border, which then shows as a seam.
        let even = stage.even.as_mut().map(|even| {
            kernels.expand(&stage.image, even);
            &*even
        });
        kernels.halve(even.unwrap_or(&stage.image), &mut coarser[0].image);
        find_residual(kernels, coarser, rng);
        kernels.expand(&coarser[0].residual, &mut stage.enlarged);
        terms.push(Weighted { image: &stage.enlarged, weight: COARSER_SHARE });
    }
    kernels.combine(&terms, &mut stage.residual);
}
