//! Who leads and who follows.
//!
//! A guide would tear a built source's stones. So built sources are laid out first, among themselves,
//! and the natural ones then align to their finished layers.

use std::sync::Arc;

use super::layer::Layer;
use super::schedule::{self, Member, Task};
use super::tether::Pattern;
use crate::Result;
use crate::features::plane::Plane;
use crate::features::structure::{Courses, Periods};
use crate::features::views::View;
use crate::features::{Raster, Size};
use crate::synthesis::Synthesizer;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::PLANNING;
use crate::synthesis::source::FittedSource;
use crate::synthesis::weights::ResolvedWeights;

/// One layer for each of the active sources.
pub fn synthesize(
    synthesizer: &Synthesizer,
    shares: &ResolvedWeights,
    size: Size,
    progress: Progress<'_>,
) -> Result<Vec<Arc<Layer>>> {
    let cast = Cast { synthesizer, shares, size, sources: synthesizer.fitted(&shares.active, size) };
    let all: Vec<usize> = (0..shares.active.len()).collect();
    let built: Vec<usize> =
        all.iter().copied().filter(|&rank| cast.sources[rank].source.structure().is_built()).collect();
    let (mut layers, leading) = (vec![None; all.len()], built.len() as f64 / all.len() as f64);
    let lead = || cast.align(&built, View::Shapes, &layers, progress.part(leading));
    let leads = match built[..] {
        [] => Vec::new(),
        [lone] => {
            let alone = || lead().map(|mut layers| layers.remove(0));
            vec![Arc::clone(&*synthesizer.leads().get_or_try((shares.active[lone], size), alone)?)]
        }
        _ => lead()?,
    };
    if built.len() == all.len() {
        return Ok(leads);
    }
    built.iter().zip(leads).for_each(|(&rank, layer)| layers[rank] = Some(layer));
    cast.align(&all, View::Surface, &layers, progress.part(1.0 - leading))
}

struct Cast<'a> {
    synthesizer: &'a Synthesizer,
    shares: &'a ResolvedWeights,
    size: Size,
    sources: Vec<Arc<FittedSource>>,
}

impl Cast<'_> {
    /// The layers of the sources of these ranks, aligned to each other. Those that are `done` stay.
    fn align(
        &self,
        ranks: &[usize],
        view: View,
        done: &[Option<Arc<Layer>>],
        progress: Progress<'_>,
    ) -> Result<Vec<Arc<Layer>>> {
        let Self { synthesizer, shares, size, sources } = self;
        let active: Vec<usize> = ranks.iter().map(|&rank| shares.active[rank]).collect();
        let overall: Vec<f64> = ranks.iter().map(|&rank| shares.overall[rank]).collect();
        let overall = if ranks.len() == 1 { vec![1.0] } else { overall };
        let (features, settings) = (synthesizer.features(&active, view, *size)?, synthesizer.settings());
        let mut scales = features.scales(*size, [&overall; 2], progress.part(PLANNING))?;
        if settings.shuffles_plan {
            scales.iter_mut().for_each(|scale| scale.shuffle_tuples(&mut fastrand::Rng::with_seed(0)));
        }
        let has_pattern =
            |rank: &usize| sources[*rank].fit.is_some() || sources[*rank].source.structure().is_built();
        let patterned: Vec<usize> = ranks.iter().copied().filter(has_pattern).collect();
        let member = |&rank: &usize| match &done[rank] {
            Some(layer) => Member::Done(layer.clone()),
            None => Member::Open(Task {
                source: sources[rank].source.clone(),
                share: self.share_among(rank, ranks),
                pattern: self.pattern(rank).map(|pattern| (pattern, self.share_among(rank, &patterned))),
            }),
        };
        let (members, aligning): (Vec<_>, _) =
            (ranks.iter().map(member).collect(), progress.part(1.0 - PLANNING));
        synthesizer.engine().run(
            |gpu| schedule::synthesize(gpu, &scales, &members, view, settings, aligning),
            |cpu| schedule::synthesize(cpu, &scales, &members, view, settings, aligning),
        )
    }

    /// A source's weight over that of a group which it belongs to.
    fn share_among(&self, rank: usize, group: &[usize]) -> Arc<Plane> {
        let planes = &self.shares.planes;
        if group.len() == planes.len() {
            return planes[rank].clone();
        }
        // Where the whole group is absent, its sources count alike.
        let weight = |rank: usize, x: usize, y: usize| planes[rank].at(x, y) + 1e-12;
        let size = if group.len() == 1 { Size::ONE } else { planes[rank].size };
        Arc::new(Raster::from_fn(size, |x, y| {
            weight(rank, x, y) / group.iter().map(|&other| weight(other, x, y)).sum::<f32>()
        }))
    }

    fn pattern(&self, rank: usize) -> Option<Pattern> {
        let FittedSource { source, fit } = &*self.sources[rank];
        let periods = match &fit.as_ref()?.periods {
            // The seed decides which course comes first.
            Periods::Courses(courses @ Courses { axis, lines, .. }) => {
                let length = self.size.side(*axis) as f32;
                let start = fastrand::Rng::with_seed(self.synthesizer.settings().seed).f32() * length;
                let mut lines: Vec<f32> = lines.iter().map(|line| (line + start.round()) % length).collect();
                lines.sort_by(f32::total_cmp);
                Periods::Courses(Courses { lines, ..*courses })
            }
            lattice => lattice.clone(),
        };
        Some(Pattern::new(source, &periods, self.size))
    }
}
