//! Lowers the transport cost of the output's patches, summed over the scales.
//!
//! From coarse to fine, each step assigns the patches to atoms, and moves the image to their mean. That is
//! the alternation of Houdard, Leclaire, Papadakis and Rabin (arXiv:2007.03408), with an exact image step.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::backend::Cpu;
use crate::backend::kernels::{Kernels, Weighted};
use crate::features::{Pixel, Raster, Size};
use crate::job::{Quality, Settings};
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::{self, Scale};
use crate::synthesis::semi_discrete::SemiDiscreteTransport;

/// The coarser scales that have a say in each update. More take longer, and with fewer the fine scales
/// drift away from the large shapes.
const COARSER_SCALES: usize = 2;
/// How much of its residual each coarser scale passes on. Shares that add up to one or more make the
/// updates overshoot and diverge, and smaller ones lose the large shapes.
const COARSER_SHARE: f32 = 0.4;
/// The dual updates before a scale's first step. Every step updates them again, so more only take longer; with
/// fewer the flattest atoms take most of the image.
const FIRST_UPDATES: usize = 4;

/// The patches that are sampled from each source. More keep rare features, and take longer.
pub fn atoms(quality: Quality) -> usize {
    match quality {
        Quality::Draft => 768,
        Quality::Normal => 2048,
        Quality::Best => 4096,
    }
}

/// The updates of the image at one scale. More of any kind take longer.
struct Steps {
    /// Fewer leave noise.
    count: usize,
    /// The coarser scales' residuals are added in one of so many steps. With more between them, large shapes drift.
    coarser_every: usize,
}

/// At so many halvings from the full size. Coarse scales are cheap and decide the layout.
fn steps(settings: &Settings, depth: usize) -> Steps {
    let finest_first = match settings.job.quality {
        Quality::Draft => [3, 5, 10, 20],
        Quality::Normal => [6, 10, 20, 30],
        Quality::Best => [12, 20, 30, 40],
    };
    Steps {
        count: finest_first[depth.min(finest_first.len() - 1)],
        coarser_every: if depth < 3 && settings.job.quality != Quality::Best { 2 } else { 1 },
    }
}

struct Stage<'k, K: Kernels> {
    transport: SemiDiscreteTransport<'k, K>,
    table: K::Image<Pixel>,
    image: K::Image<Pixel>,
    /// Where this scale and the coarser ones want the image to be.
    goal: K::Image<Pixel>,
    painted: K::Image<Pixel>,
    enlarged: K::Image<Pixel>,
    /// Room for the image, stretched to even sides, if it has an odd one.
    even: Option<K::Image<Pixel>>,
}

impl<'k, K: Kernels> Stage<'k, K> {
    fn new(kernels: &'k K, scale: &Scale<'_>) -> Self {
        let even = Size::new(scale.size.width.next_multiple_of(2), scale.size.height.next_multiple_of(2));
        Self {
            transport: SemiDiscreteTransport::new(
                kernels,
                &scale.barycenter.atoms,
                scale.size,
                1,
                FIRST_UPDATES,
            )
            .approximate(),
            table: kernels.upload(&scale.mean_table()),
            image: kernels.image(scale.size),
            goal: kernels.image(scale.size),
            painted: kernels.image(scale.size),
            enlarged: kernels.image(scale.size),
            even: (even != scale.size).then(|| kernels.image(even)),
        }
    }
}

struct Descent<'a> {
    /// Finest first.
    scales: &'a [Scale<'a>],
    settings: &'a Settings,
    progress: Progress<'a>,
    rng: fastrand::Rng,
}

pub fn synthesize<K: Kernels>(
    kernels: &K,
    scales: &[Scale<'_>],
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<K::Image<Pixel>> {
    let mut descent =
        Descent { scales, settings, progress, rng: fastrand::Rng::with_seed(settings.job.seed) };
    let on_device = scales::count_on_device(scales);
    let mut start = scales[scales.len() - 1].noise(&mut descent.rng);
    if on_device < scales.len() {
        start = descent.run(&Cpu::new(), on_device..scales.len(), &start)?;
    }
    descent.run(kernels, 0..on_device, &start)
}

impl Descent<'_> {
    /// Goes through these depths from coarse to fine. `start` is the result of the next coarser scale, or noise if
    /// there is none.
    fn run<K: Kernels>(
        &mut self,
        kernels: &K,
        depths: Range<usize>,
        start: &Arc<Raster<Pixel>>,
    ) -> Result<K::Image<Pixel>> {
        // Finest first.
        let coarser_scales = self.scales[depths.end..].iter().take(COARSER_SCALES);
        let mut stages: Vec<_> = coarser_scales.map(|scale| Stage::new(kernels, scale)).collect();
        if let Some(coarser) = stages.first_mut() {
            coarser.image = kernels.upload(start);
        }
        for depth in depths.rev() {
            let mut stage = Stage::new(kernels, &self.scales[depth]);
            match stages.first() {
                Some(coarser) => kernels.expand(&coarser.image, &mut stage.image),
                None => stage.image = kernels.upload(start),
            }
            stages.truncate(COARSER_SCALES);
            stages.insert(0, stage);
            self.improve(kernels, depth, &mut stages)?;
        }
        Ok(stages.swap_remove(0).image)
    }

    /// Moves the image of the first stage, which has this depth.
    fn improve<K: Kernels>(&mut self, kernels: &K, depth: usize, stages: &mut [Stage<'_, K>]) -> Result<()> {
        let work = |depth: usize| (self.scales[depth].size.area() * steps(self.settings, depth).count) as f64;
        let all_work: f64 = (0..self.scales.len()).map(work).sum();
        let Steps { count, coarser_every } = steps(self.settings, depth);
        for step in 0..count {
            let used = if step % coarser_every == 0 { stages.len() } else { 1 };
            find_goal(kernels, &mut stages[..used], &mut self.rng);
            let Stage { image, goal, .. } = &mut stages[0];
            std::mem::swap(image, goal);
            kernels.pace()?;
            self.progress.advance(self.scales[depth].size.area() as f64 / all_work)?;
        }
        Ok(())
    }
}

/// Sets the first stage's goal: the mean of its assigned atoms, plus a share of the coarser stages' residual.
fn find_goal<K: Kernels>(kernels: &K, stages: &mut [Stage<'_, K>], rng: &mut fastrand::Rng) {
    let Some((stage, coarser)) = stages.split_first_mut() else { return };
    stage.transport.assign(&stage.image, rng);
    if coarser.is_empty() {
        return stage.transport.paint(&stage.table, &mut stage.goal);
    }
    stage.transport.paint(&stage.table, &mut stage.painted);

    // Halving an odd side would squeeze the border, which then shows as a seam.
    let even = stage.even.as_mut().map(|even| {
        kernels.expand(&stage.image, even);
        &*even
    });
    kernels.halve(even.unwrap_or(&stage.image), &mut coarser[0].image);
    find_goal(kernels, coarser, rng);

    // The coarser stage's painted image is no longer needed, so its residual goes there.
    let Stage { image, goal, painted: residual, .. } = &mut coarser[0];
    kernels.combine(
        &[Weighted { image: &*goal, weight: 1.0 }, Weighted { image: &*image, weight: -1.0 }],
        residual,
    );
    kernels.expand(residual, &mut stage.enlarged);
    let terms = [
        Weighted { image: &stage.painted, weight: 1.0 },
        Weighted { image: &stage.enlarged, weight: COARSER_SHARE },
    ];
    kernels.combine(&terms, &mut stage.goal);
}
