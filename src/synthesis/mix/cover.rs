//! Which source lies on top at each pixel, so that each covers exactly its weight.
//!
//! This is semi-discrete transport again: the pixels go to the sources, and each source has a dual.

use std::f32::consts::TAU;
use std::sync::Arc;

use rayon::prelude::*;

use crate::Result;
use crate::backend::cover::{knot, lift, share_out, steepness};
use crate::backend::kernels::{Cover, KNOTS, Kernels, SINKING};
use crate::features::plane::Plane;
use crate::features::{Size, hash, pack};
use crate::memo::Memo;

/// The duals are found on the square of this many pixels.
const SAMPLES_PER_SIDE: usize = 128;
/// Their sums are taken in so many runs, whatever the threads.
const RUNS: usize = 4;
const MOST_STEPS: usize = 80;
/// The error of a share that is left alone. Where weights vary, so is what chance explains.
const TOLERANCE: f32 = 3e-4;
const CHANCE: f32 = 0.15;
/// The share of the pixels that lie on an edge at the greatest softness.
const BROADEST: f32 = 0.9;
const NARROWEST: f32 = 1e-4;
const CLEARANCE: f32 = 0.4;
/// Slow waves of this height decide between sources that are both flat.
const RIPPLE: f32 = 0.04;
const WAVES: usize = 6;

/// A weight, its knot with the share of the next, and how far it sinks.
type Place = (f32, (usize, f32), f32);

type Duals = Vec<[f32; KNOTS]>;

/// The priority of each layer at each pixel.
pub struct Terrain {
    pub priorities: Vec<Arc<Plane>>,
    /// Each sample's pixel, and its steepness.
    samples: Vec<(usize, f32)>,
    /// Sample by sample.
    sampled: Vec<f32>,
    /// At some typical weights, the highest priority's lead at each sample, in rising order.
    leads: Vec<Vec<f32>>,
    /// Duals for all weights at once, and those that were shifted for a painting's ground and width.
    general: Memo<(), Duals>,
    steady: Memo<(Vec<f32>, f32), Duals>,
}

/// The outcome at some weights.
pub struct Coverage {
    pub shares: Vec<Arc<Plane>>,
    /// The priority on top, which is continuous. Where a source is pure it is that source's own.
    pub level: Plane,
    /// From zero on an edge to one well clear of it.
    pub clearance: Plane,
}

impl Terrain {
    /// Each relief comes with a seed of its own.
    pub fn new(reliefs: Vec<(Plane, u64)>) -> Self {
        Self::of(reliefs.into_iter().map(|(relief, seed)| Arc::new(rippled(&relief, seed))).collect())
    }

    pub fn of(priorities: Vec<Arc<Plane>>) -> Self {
        let Size { width, height } = priorities[0].size;
        let spacing = ((width * height) as f32).sqrt() / SAMPLES_PER_SIDE as f32;
        let [columns, rows] = [width, height].map(|side| (side as f32 / spacing.max(1.0)).ceil() as usize);
        let sample = |cell: usize| {
            let jitter = hash(pack(cell % columns, cell / columns)) as usize;
            let x = (cell % columns * 256 + jitter % 256) * width / (columns * 256);
            let y = (cell / columns * 256 + (jitter >> 8) % 256) * height / (rows * 256);
            (y * width + x, steepness(&priorities, x, y))
        };
        let samples: Vec<_> = (0..columns * rows).map(sample).collect();
        let sampled =
            samples.iter().flat_map(|&(at, _)| priorities.iter().map(move |own| own.data[at])).collect();
        let (general, steady) = (Memo::new(1), Memo::new(1));
        let terrain = Self { priorities, samples, sampled, leads: Vec::new(), general, steady };
        let firsts = if terrain.priorities.len() == 1 { &[][..] } else { &[0.25, 0.5, 0.75] };
        Self { leads: firsts.par_iter().map(|&first| terrain.leads_at(first)).collect(), ..terrain }
    }

    /// With this weight for the first source, and equal ones for the others.
    fn leads_at(&self, first: f32) -> Vec<f32> {
        let count = self.priorities.len();
        let weight = |source: usize| if source == 0 { first } else { (1.0 - first) / (count - 1) as f32 };
        let duals = self.duals(|_, source| weight(source), true, NARROWEST);
        let lifts: Vec<f32> = (0..count).map(|source| lift(&duals[source], weight(source))).collect();
        let lead =
            |own: &[f32]| share_out(&mut own.iter().zip(&lifts).map(|(a, b)| a + b).collect::<Vec<_>>(), 1.0);
        let mut leads: Vec<f32> = self.sampled.chunks(count).map(lead).collect();
        leads.sort_unstable_by(f32::total_cmp);
        leads
    }

    /// One width serves all weights, so that raising a weight only ever adds. It is the narrowest
    /// that the typical weights call for.
    fn width(&self, softness: f32) -> f32 {
        let place = (BROADEST * softness * (self.samples.len() - 1) as f32).round() as usize;
        self.leads.iter().map(|leads| leads[place]).reduce(f32::min).unwrap_or(0.0).max(NARROWEST)
    }

    /// Duals that no paint changes, so that a stroke moves no edge elsewhere. They are exact for the
    /// weights of the `ground`, and near for all others.
    fn steady_duals(&self, ground: &[f32], width: f32) -> Arc<Duals> {
        let count = ground.len();
        let general = self.general.get_or((), || {
            let weight = |sample: usize, source: usize| {
                let draw = hash(sample as u32) as usize;
                let own = (draw / count % 1024) as f32 / 1023.0;
                if draw % count == source { own } else { (1.0 - own) / (count - 1) as f32 }
            };
            self.duals(weight, false, NARROWEST)
        });
        self.steady.get_or((ground.into(), width), || {
            let exact = self.duals(|_, source| ground[source], true, width);
            let shift =
                |source: usize| lift(&exact[source], ground[source]) - lift(&general[source], ground[source]);
            let mean: f32 = (0..count).map(|source| ground[source] * shift(source)).sum();
            let shifted = |source: usize| {
                general[source]
                    .map(|dual| dual + if ground[source] > 0.0 { shift(source) - mean } else { 0.0 })
            };
            (0..count).map(shifted).collect()
        })
    }

    /// Moves each knot by the sign of its error alone, in steps that grow until that turns. Sizes of
    /// errors would mislead, since a flat relief gives all or nothing. `weight` takes a sample and a source.
    fn duals(&self, weight: impl Fn(usize, usize) -> f32, is_uniform: bool, width: f32) -> Duals {
        let count = self.priorities.len();
        let place =
            |weight: f32| (weight, knot(weight), if weight > 0.0 { SINKING * weight.ln() } else { -1e9 });
        let places: Vec<Place> =
            (0..self.sampled.len()).map(|at| place(weight(at / count, at % count))).collect();
        let (mut duals, mut steps) = (vec![[0.0f32; KNOTS]; count], vec![[0.0f32; KNOTS]; count]);
        for _ in 0..MOST_STEPS {
            // For each source and knot: the excess of its share over its weight, and the samples there.
            let tally = |run: usize| {
                let (mut sums, mut values) = (vec![[[0.0f32; 2]; KNOTS]; count], vec![0.0; count]);
                for index in run * self.samples.len() / RUNS..(run + 1) * self.samples.len() / RUNS {
                    let (priorities, places) =
                        (&self.sampled[index * count..], &places[index * count..][..count]);
                    for (source, &(_, (below, share), sunk)) in places.iter().enumerate() {
                        let [first, second]: [f32; 2] = [duals[source][below], duals[source][below + 1]];
                        values[source] = priorities[source] + sunk + first + share * (second - first);
                    }
                    share_out(&mut values, width.max(self.samples[index].1));
                    for (source, &(weight, (below, share), _)) in
                        places.iter().enumerate().filter(|(_, place)| place.0 > 0.0 && place.0 < 1.0)
                    {
                        for (sum, part) in sums[source][below..].iter_mut().zip([1.0 - share, share]) {
                            *sum = [sum[0] + part * (values[source] - weight), sum[1] + part];
                        }
                    }
                }
                sums
            };
            let (tallies, mut is_settled): (Vec<_>, _) =
                ((0..RUNS).into_par_iter().map(tally).collect(), true);
            for (source, knot) in (0..count).flat_map(|source| (0..KNOTS).map(move |knot| (source, knot))) {
                let [excess, samples] =
                    [0, 1].map(|kind| tallies.iter().map(|sums| sums[source][knot][kind]).sum::<f32>());
                if excess.abs() > TOLERANCE * samples + if is_uniform { 0.0 } else { CHANCE * samples.sqrt() }
                {
                    let step = &mut steps[source][knot];
                    let size = if *step == 0.0 {
                        0.15
                    } else {
                        step.abs() * if *step * excess < 0.0 { 1.25 } else { 0.45 }
                    };
                    *step = -size.min(1.0).copysign(excess);
                    (duals[source][knot], is_settled) = (duals[source][knot] + *step, false);
                }
            }
            if is_settled {
                break;
            }
        }
        duals
    }

    /// Weights that are painted come with those of their `ground`.
    pub fn cover<K: Kernels>(
        &self,
        kernels: &K,
        weights: &[Arc<Plane>],
        softness: f32,
        ground: Option<&[f32]>,
    ) -> Result<Coverage> {
        let (width, last) = (self.width(softness), weights[0].data.len() - 1);
        let weight = |sample: usize, source: usize| weights[source].data[self.samples[sample].0.min(last)];
        let duals = match ground {
            Some(ground) => self.steady_duals(ground, width),
            None => self.duals(weight, last == 0, width).into(),
        };
        let stack =
            |planes: &[Arc<Plane>]| kernels.stack(planes.iter().map(|plane| kernels.upload(plane)).collect());
        let (priorities, stacked) = (stack(&self.priorities), stack(weights));
        let mut entries = Vec::new();
        for first in (0..weights.len() + 2).step_by(4) {
            let mut out = kernels.image(self.priorities[0].size);
            let cover = Cover { width, clearance: CLEARANCE.max(width), first: first as u32 };
            kernels.cover(&priorities, &stacked, &duals, cover, &mut out);
            let four = kernels.download(vec![out])?.remove(0);
            entries.extend((0..4.min(weights.len() + 2 - first)).map(|c| four.map(|pixel| pixel[c])));
        }
        let shares = entries.split_off(2).into_iter().map(Arc::new).collect();
        Ok(Coverage { shares, clearance: entries.remove(1), level: entries.remove(0) })
    }
}

/// Adds waves that tile.
fn rippled(relief: &Plane, seed: u64) -> Plane {
    let (size, mut rng) = (relief.size, fastrand::Rng::with_seed(seed));
    let wave = |_| {
        [0, 1].map(|axis| {
            let (side, phase) = (size.side(axis), rng.f32());
            let cycles = ((1.0 + 6.0 * rng.f32()) * side as f32 / size.shorter_side() as f32).round();
            (0..side).map(|at| (TAU * (cycles * at as f32 / side as f32 + phase)).sin()).collect::<Vec<_>>()
        })
    };
    let waves: [_; WAVES] = std::array::from_fn(wave);
    Plane::from_fn(size, |x, y| {
        relief.at(x, y) + RIPPLE * waves.iter().map(|[across, down]| across[x] * down[y]).sum::<f32>()
    })
}
