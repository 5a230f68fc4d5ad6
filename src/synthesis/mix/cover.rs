//! Which source lies on top at each pixel, so that each covers exactly its weight.
//!
//! This is semi-discrete transport again: the pixels go to the sources, and each source has a dual.

use std::f32::consts::TAU;
use std::sync::Arc;

use rayon::prelude::*;

use crate::Result;
use crate::backend::cover::{knot, lift, share_out, steepness};
use crate::backend::kernels::{Cover, KNOTS, Kernels, SINKING};
use crate::features::plane::{self, Plane};
use crate::features::{Size, hash, pack};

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
const CLEARANCE: f32 = 0.4;
/// Slow waves of this height decide between sources that are both flat.
const RIPPLE: f32 = 0.04;
const WAVES: usize = 6;

/// A weight, its knot with the share of the next, and how far it sinks.
type Place = (f32, (usize, f32), f32);

/// The priority of each layer at each pixel.
pub struct Terrain {
    pub priorities: Vec<Arc<Plane>>,
    /// Each sample's pixel, and its steepness.
    samples: Vec<(usize, f32)>,
    /// Sample by sample.
    sampled: Vec<f32>,
    width: f32,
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
    pub fn new(reliefs: Vec<(Plane, u64)>, softness: f32) -> Self {
        let priorities: Vec<_> =
            reliefs.into_iter().map(|(relief, seed)| Arc::new(rippled(&relief, seed))).collect();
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
        let mut terrain = Self { priorities, samples, sampled, width: 1e-4 };
        terrain.width = terrain.width_for(softness).max(terrain.width);
        terrain
    }

    /// One width serves all weights, so that raising a weight only ever adds. It is the narrowest
    /// that some typical weights call for.
    fn width_for(&self, softness: f32) -> f32 {
        let count = self.priorities.len();
        let at_weights = |first: f32| {
            let weights: Vec<f32> = (0..count)
                .map(|source| if source == 0 { first } else { (1.0 - first) / (count - 1) as f32 })
                .collect();
            let planes: Vec<_> = weights
                .iter()
                .map(|&weight| Arc::new(Plane { size: Size::ONE, data: vec![weight] }))
                .collect();
            let lifts: Vec<f32> =
                self.duals(&planes).iter().zip(weights).map(|(duals, weight)| lift(duals, weight)).collect();
            let lead = |own: &[f32]| {
                share_out(&mut own.iter().zip(&lifts).map(|(a, b)| a + b).collect::<Vec<_>>(), 1.0)
            };
            plane::quantile(self.sampled.chunks(count).map(lead), BROADEST * softness)
        };
        if count == 1 {
            0.0
        } else {
            [0.25, 0.5, 0.75].into_par_iter().map(at_weights).reduce(|| f32::MAX, f32::min)
        }
    }

    /// Moves each knot by the sign of its error alone, in steps that grow until that turns. Sizes of
    /// errors would mislead, since a flat relief gives all or nothing.
    fn duals(&self, weights: &[Arc<Plane>]) -> Vec<[f32; KNOTS]> {
        let (count, is_uniform) = (weights.len(), weights[0].data.len() == 1);
        let place =
            |weight: f32| (weight, knot(weight), if weight > 0.0 { SINKING * weight.ln() } else { -1e9 });
        let places: Vec<Place> = (self.samples.iter())
            .flat_map(|&(at, _)| {
                weights.iter().map(move |plane| place(plane.data[at.min(plane.data.len() - 1)]))
            })
            .collect();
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
                    share_out(&mut values, self.width.max(self.samples[index].1));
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

    pub fn cover<K: Kernels>(&self, kernels: &K, weights: &[Arc<Plane>]) -> Result<Coverage> {
        let stack =
            |planes: &[Arc<Plane>]| kernels.stack(planes.iter().map(|plane| kernels.upload(plane)).collect());
        let (priorities, stacked, duals) = (stack(&self.priorities), stack(weights), self.duals(weights));
        let mut entries = Vec::new();
        for first in (0..weights.len() + 2).step_by(4) {
            let mut out = kernels.image(self.priorities[0].size);
            let cover =
                Cover { width: self.width, clearance: CLEARANCE.max(self.width), first: first as u32 };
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
