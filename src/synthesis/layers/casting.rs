//! Who leads and who follows.
//!
//! A kept source or a layout is finished from the start. A guide would tear a built source's stones,
//! so those are laid out next, among themselves. The natural sources then align to all of these.

use std::sync::Arc;

use super::layer::Layer;
use super::pins::Pins;
use super::schedule::{self, Member, Task};
use super::tether::Pattern;
use crate::Result;
use crate::features::plane::Plane;
use crate::features::structure::{Courses, Periods};
use crate::features::views::View;
use crate::features::{Raster, Size};
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::{Features, PLANNING, Scale};
use crate::synthesis::source::{FittedSource, Source};
use crate::synthesis::stock::LAYOUT;
use crate::synthesis::weights::ResolvedWeights;
use crate::synthesis::{Mix, Settings, Synthesizer};

/// The weight at which the others align to an anchor, whatever it has in the mix. So the layers of
/// all cells of a grid share its arrangement.
const ANCHOR_WEIGHT: f64 = 0.5;
/// At a gap among irregular stones, of which the best counts.
const ATTEMPTS: u64 = 6;

/// One layer for each of the active sources, for them to cover each other. These need not look
/// alike, so each is made alone and no weight changes it. Only a layout still guides them.
pub fn apart(
    synthesizer: &Synthesizer,
    anchor: Option<usize>,
    active: &[usize],
    size: Size,
    progress: Progress<'_>,
) -> Result<Vec<Arc<Layer>>> {
    let alone = |&index: &usize| {
        let anchor = anchor.filter(|&anchor| anchor == LAYOUT || anchor == index);
        let (weights, progress) = (ResolvedWeights::only(index), progress.part(1.0 / active.len() as f64));
        let layer =
            || aligned(synthesizer, anchor, &weights, size, progress).map(|mut layers| layers.remove(0));
        Ok(Arc::clone(&*synthesizer.stock().apart.get_or_try((index, size), layer)?))
    };
    active.iter().map(alone).collect()
}

/// One layer for each of the active sources, all in one layout.
pub fn aligned(
    synthesizer: &Synthesizer,
    anchor: Option<usize>,
    weights: &ResolvedWeights,
    size: Size,
    progress: Progress<'_>,
) -> Result<Vec<Arc<Layer>>> {
    let shares = &anchor.map_or_else(|| weights.clone(), |anchor| weights.beside(anchor, ANCHOR_WEIGHT));
    let cast =
        Cast { synthesizer, shares, size, sources: synthesizer.fitted(&shares.active, size, progress)? };
    let (all, source) = (0..shares.active.len(), |rank: usize| &cast.sources[rank].source);
    let anchor = shares.active.iter().position(|&index| Some(index) == anchor);
    let layout = anchor.filter(|&rank| shares.active[rank] == LAYOUT);
    let mut layers: Vec<_> = all
        .clone()
        .map(|rank| (Some(rank) == anchor).then(|| Layer::in_place(source(rank).clone()).into()))
        .collect();
    let open = |layers: &[Option<Arc<Layer>>]| layers.iter().filter(|layer| layer.is_none()).count() as f64;
    let all_open = open(&layers);

    // Under a layout, a lattice without stones has nothing to tear, and follows.
    let leads = |&rank: &usize| match source(rank).structure() {
        structure if layout.is_some() => structure.stones().is_some(),
        structure => structure.is_built(),
    };
    let built: Vec<usize> = if all_open > 0.0 { all.clone().filter(leads).collect() } else { Vec::new() };
    let leading = built.iter().filter(|&&rank| Some(rank) != anchor).count() as f64;
    if leading > 0.0 {
        let lead = || cast.align(&built, View::Shapes, &layers, progress.part(leading / all_open));
        let leads = match built[..] {
            [lone] => {
                // A lone layer leaves a thread idle at its coarse scales, and the followers' measures can use it.
                let prepare = || {
                    (all_open > leading)
                        .then(|| synthesizer.features(&shares.active, View::Surface, size, progress))
                };
                let alone = || rayon::join(lead, prepare).0.map(|mut layers| layers.remove(0));
                vec![Arc::clone(&*synthesizer.stock().leads.get_or_try((shares.active[lone], size), alone)?)]
            }
            _ => lead()?,
        };
        for (&rank, layer) in built.iter().zip(leads) {
            layers[rank] = Some(layout.map_or(layer.clone(), |layout| layer.toned_as(source(layout)).into()));
        }
    }
    let layers = match open(&layers) {
        0.0 => layers.into_iter().flatten().collect(),
        following => {
            cast.align(&all.collect::<Vec<_>>(), View::Surface, &layers, progress.part(following / all_open))?
        }
    };
    let wanted = shares.active.iter().zip(layers).filter(|(index, _)| weights.active.contains(index));
    Ok(wanted.map(|(_, layer)| layer).collect())
}

/// The layer of a lone source that meets these pins.
pub fn meet(
    synthesizer: &Synthesizer,
    source: &Arc<Source>,
    pattern: Option<Pattern>,
    pins: Pins,
    progress: Progress<'_>,
) -> Result<Arc<Layer>> {
    let is_built = source.structure().is_built() && pins.picture.structure().is_built();
    let (size, view, settings) =
        (pins.given.size, if is_built { View::Shapes } else { View::Surface }, synthesizer.settings());
    let features = Features::new(&[source], None, view, size, settings)?;
    let mut scales = features.scales(size, [&[1.0]; 2], progress.part(PLANNING))?;
    scales.truncate(pins.scales(view));
    let share = Arc::new(Raster { size: Size::ONE, data: vec![1.0] });
    // Without periods to go by, it is partly luck whether all joints meet.
    let attempts = if is_built && pattern.is_none() { ATTEMPTS } else { 1 };
    let (pattern, pins) = (pattern.map(|pattern| (pattern, share.clone())), Arc::new(pins));
    let members = [Member::Open(Task { source: source.clone(), share, pattern, pins: Some(pins.clone()) })];
    let attempt = |number: u64| {
        let settings = settings.clone().seed(settings.seed ^ number << 32);
        Ok(run(
            synthesizer,
            &scales,
            &members,
            view,
            &settings,
            progress.part((1.0 - PLANNING) / attempts as f64),
        )?
        .remove(0))
    };
    let mut layers = (0..attempts).map(attempt).collect::<Result<Vec<_>>>()?;
    layers.sort_by_cached_key(|layer| layer.flaws(&pins));
    Ok(layers.swap_remove(0))
}

fn run(
    synthesizer: &Synthesizer,
    scales: &[Scale<'_>],
    members: &[Member],
    view: View,
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<Vec<Arc<Layer>>> {
    synthesizer.engine().run(
        |gpu| schedule::synthesize(gpu, scales, members, view, settings, progress),
        |cpu| schedule::synthesize(cpu, scales, members, view, settings, progress),
    )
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
        let (features, settings) =
            (synthesizer.features(&active, view, *size, progress)?, synthesizer.settings());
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
                pins: None,
            }),
        };
        let members: Vec<_> = ranks.iter().map(member).collect();
        // Layers that cover each other must differ, even if their sources do not.
        let seed = if settings.mix == Mix::Cover { settings.own_seed(active[0]) } else { settings.seed };
        run(synthesizer, &scales, &members, view, &settings.clone().seed(seed), progress.part(1.0 - PLANNING))
    }

    /// A source's weight over that of a group which it belongs to.
    fn share_among(&self, rank: usize, group: &[usize]) -> Arc<Plane> {
        let planes = &self.shares.planes;
        if group.len() == planes.len() && group.len() > 1 {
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
