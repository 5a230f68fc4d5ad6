//! Height blending: which source lies on top at each pixel, so that each covers exactly its weight.
//!
//! A pixel shows the source with the highest priority plus dual, as in terrain shaders (Mishkinis 2013).
//! Finding the duals is semi-discrete transport of the pixels to the sources, solved here by Rprop
//! (Riedmiller and Braun 1993). Where weights vary, a dual is a piecewise linear function of its source's weight.

use std::f32::consts::TAU;
use std::sync::Arc;

use rayon::prelude::*;

use crate::Result;
use crate::backend::cover::{Knot, lift, share_out, sinking, steepness};
use crate::backend::kernels::{Cover, KNOTS, Kernels};
use crate::features::plane::Plane;
use crate::features::pyramid::Edge;
use crate::features::{Size, hash, pack};
use crate::job::EdgeStyle;
use crate::memo::Memo;

/// The duals are found on the square of this many pixels. More take longer, and fewer miss the shares.
const SAMPLES_PER_SIDE: usize = 128;
/// Sums over the samples are taken in so many runs, so that the threads do not change the result.
const RUNS: usize = 4;

/// The search for the duals.
struct Rprop {
    /// More steps only refine what no eye sees, and with fewer a flat relief misses its share.
    most_steps: usize,
    /// Rprop's first step, and its factors while the error keeps its sign and when it turns. Larger ones oscillate,
    /// and smaller ones run out of steps.
    first_step: f32,
    growth: f32,
    shrinkage: f32,
    /// The error of a share that is left alone. More is measurable in the result, and less is never reached.
    tolerance: f32,
    /// Where weights vary, so is an error of this times the root of the samples. More leaves shares wrong, and
    /// less fits the duals to chance.
    chance: f32,
}

const RPROP: Rprop =
    Rprop { most_steps: 80, first_step: 0.15, growth: 1.25, shrinkage: 0.45, tolerance: 3e-4, chance: 0.15 };

/// The share of the pixels that lie on an edge at the greatest softness. More turns it into an average, and
/// less narrows the setting's range.
const BROADEST_EDGES: f32 = 0.9;
/// Keeps a width from being zero.
const NARROWEST_EDGE: f32 = 1e-4;
/// The lead in priority from which a pixel counts as clear of the edge. More flattens the sources' own shapes,
/// and less makes a step of the edge.
const CLEARANCE: f32 = 0.35;

/// Slow waves that decide between sources which are both flat.
struct Ripples {
    /// Higher ones override a faint
    /// relief, and with lower ones flat sources mingle pixel by pixel.
    height: f32,
    /// More waves average out, and fewer show as a grid.
    waves: usize,
}

const RIPPLES: Ripples = Ripples { height: 0.04, waves: 6 };

/// The first source's weights at which the width of the edges is gauged.
const TYPICAL_WEIGHTS: [f32; 3] = [0.25, 0.5, 0.75];

/// For each source, its dual at each knot.
type Duals = Vec<[f32; KNOTS]>;

/// The priority of each layer at each pixel.
pub struct HeightBlend {
    pub priorities: Vec<Arc<Plane>>,
    style: EdgeStyle,
    samples: Vec<Sample>,
    /// The sources' priorities, sample by sample.
    sampled: Vec<f32>,
    /// At each of the typical weights, the highest priority's lead at each sample, in rising order.
    leads: Vec<Vec<f32>>,
    /// Duals for all weights at once.
    general_duals: Memo<(), Duals>,
    painting_duals: Memo<PaintingKey, Duals>,
}

struct Sample {
    pixel: usize,
    /// The width that antialiases an edge there.
    steepness: f32,
}

#[derive(PartialEq)]
struct PaintingKey {
    ground: Vec<f32>,
    width: f32,
}

pub struct CoverRequest<'a> {
    /// For each layer: one pixel, or all.
    pub weights: &'a [Arc<Plane>],
    pub softness: f32,
    /// If the weights are painted, those of the unpainted ground.
    pub ground: Option<&'a [f32]>,
}

/// The outcome at some weights.
pub struct Coverage {
    pub shares: Vec<Arc<Plane>>,
    /// From zero on an edge to one well clear of it.
    pub clearance: Plane,
}

/// One source's weight at one sample.
struct SampleWeight {
    weight: f32,
    knot: Knot,
    sinking: f32,
}

/// Sums over the samples near one knot of one source.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// Of its share over its weight.
    excess: f32,
    samples: f32,
}

impl HeightBlend {
    pub fn new(priorities: Vec<Arc<Plane>>, style: EdgeStyle) -> Self {
        let samples = jittered_samples(&priorities);
        let of_sample =
            |sample: &Sample| priorities.iter().map(|plane| plane.data[sample.pixel]).collect::<Vec<_>>();
        let mut blend = Self {
            sampled: samples.iter().flat_map(of_sample).collect(),
            samples,
            priorities,
            style,
            leads: Vec::new(),
            general_duals: Memo::new(1),
            painting_duals: Memo::new(1),
        };
        blend.leads = TYPICAL_WEIGHTS.par_iter().map(|&first| blend.leads_at(first)).collect();
        blend
    }

    /// With a `margin`, the planes go on so far beyond each border, under the weights that hold on it.
    pub fn cover<K: Kernels>(
        &self,
        kernels: &K,
        request: &CoverRequest<'_>,
        margin: usize,
    ) -> Result<Coverage> {
        let CoverRequest { weights, softness, ground } = *request;
        let width = self.edge_width(softness);
        let weight = |sample: usize, source: usize| weights[source].at_or_single(self.samples[sample].pixel);
        let duals = match ground {
            Some(ground) => self.duals_for_painting(ground, width),
            None => self.fit_duals(weight, weights[0].size == Size::ONE, width).into(),
        };

        // The kernel writes four entries at a time: the clearance, and then the shares.
        let stack = |planes: &[Arc<Plane>], edge: Edge| {
            kernels.stack(planes.iter().map(|plane| kernels.upload(&padded(plane, margin, edge))).collect())
        };
        let (priorities, stacked_weights) =
            (stack(&self.priorities, Edge::Wrap), stack(weights, Edge::Clamp));
        let Size { width: columns, height: rows } = self.priorities[0].size;
        let count = 1 + weights.len();
        let mut entries = Vec::new();
        for first in (0..count).step_by(4) {
            let mut out = kernels.image(Size::new(columns + 2 * margin, rows + 2 * margin));
            let cover = Cover {
                width,
                antialiasing: self.style.antialiasing,
                clearance: CLEARANCE.max(width),
                first: first as u32,
            };
            kernels.cover(&priorities, &stacked_weights, &duals, cover, &mut out);
            let four = kernels.download(vec![out])?.remove(0);
            entries.extend((0..4.min(count - first)).map(|c| four.map(|pixel| pixel[c])));
        }
        let shares = entries.split_off(1).into_iter().map(Arc::new).collect();
        Ok(Coverage { shares, clearance: entries.remove(0) })
    }

    /// With this weight for the first source, and equal ones for the others.
    fn leads_at(&self, first: f32) -> Vec<f32> {
        let count = self.priorities.len();
        let weight = |source: usize| if source == 0 { first } else { (1.0 - first) / (count - 1) as f32 };
        let duals = self.fit_duals(|_, source| weight(source), true, NARROWEST_EDGE);
        let lifts: Vec<f32> = (0..count).map(|source| lift(&duals[source], weight(source))).collect();
        let lead = |priorities: &[f32]| {
            let mut lifted: Vec<f32> =
                priorities.iter().zip(&lifts).map(|(priority, lift)| priority + lift).collect();
            share_out(&mut lifted, 1.0)
        };
        let mut leads: Vec<f32> = self.sampled.chunks(count).map(lead).collect();
        leads.sort_unstable_by(f32::total_cmp);
        leads
    }

    /// One width serves all weights, so that raising a weight only ever adds. It is the narrowest
    /// that the typical weights call for.
    fn edge_width(&self, softness: f32) -> f32 {
        let place =
            (BROADEST_EDGES * softness.powf(self.style.softness_exponent) * (self.samples.len() - 1) as f32)
                .round() as usize;
        self.leads.iter().map(|leads| leads[place]).fold(f32::MAX, f32::min).max(NARROWEST_EDGE)
    }

    /// Duals that no paint changes, so that a stroke moves no edge elsewhere. They are exact for the
    /// weights of the `ground`, and near for all others.
    fn duals_for_painting(&self, ground: &[f32], width: f32) -> Arc<Duals> {
        let count = ground.len();
        // At each sample, one source has a random weight and the others share the rest.
        let random_weight = |sample: usize, source: usize| {
            let draw = hash(sample as u32) as usize;
            let weight = (draw / count % 1024) as f32 / 1023.0;
            if draw % count == source { weight } else { (1.0 - weight) / (count - 1) as f32 }
        };
        let general = self.general_duals.get_or((), || self.fit_duals(random_weight, false, NARROWEST_EDGE));
        self.painting_duals.get_or(PaintingKey { ground: ground.into(), width }, || {
            let exact = self.fit_duals(|_, source| ground[source], true, width);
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

    /// Rprop moves each dual by the sign of its error alone. Sizes of errors would mislead, since a flat
    /// relief gives all or nothing. `weight` takes a sample and a source.
    fn fit_duals(&self, weight: impl Fn(usize, usize) -> f32, is_uniform: bool, width: f32) -> Duals {
        let count = self.priorities.len();
        let weights: Vec<SampleWeight> = (0..self.sampled.len())
            .map(|at| weight(at / count, at % count))
            .map(|weight| SampleWeight { weight, knot: Knot::below(weight), sinking: sinking(weight) })
            .collect();
        let mut duals = vec![[0.0f32; KNOTS]; count];
        let mut steps = duals.clone();
        for _ in 0..RPROP.most_steps {
            let runs: Vec<_> =
                (0..RUNS).into_par_iter().map(|run| self.tally(run, &weights, &duals, width)).collect();
            let mut is_settled = true;
            for source in 0..count {
                for knot in 0..KNOTS {
                    let excess: f32 = runs.iter().map(|run| run[source][knot].excess).sum();
                    let samples: f32 = runs.iter().map(|run| run[source][knot].samples).sum();
                    let chance = if is_uniform { 0.0 } else { RPROP.chance * samples.sqrt() };
                    if excess.abs() > RPROP.tolerance * samples + chance {
                        steps[source][knot] = rprop_step(steps[source][knot], excess);
                        duals[source][knot] += steps[source][knot];
                        is_settled = false;
                    }
                }
            }
            if is_settled {
                break;
            }
        }
        duals
    }

    /// How far the shares miss the weights under these duals, in one run of the samples.
    fn tally(&self, run: usize, weights: &[SampleWeight], duals: &Duals, width: f32) -> Vec<[Tally; KNOTS]> {
        let count = self.priorities.len();
        let mut tallies = vec![[Tally::default(); KNOTS]; count];
        let mut shares = vec![0.0; count];
        for index in run * self.samples.len() / RUNS..(run + 1) * self.samples.len() / RUNS {
            let weights = &weights[index * count..][..count];
            for (source, SampleWeight { knot, sinking, .. }) in weights.iter().enumerate() {
                let (below, above) = (duals[source][knot.index], duals[source][knot.index + 1]);
                shares[source] =
                    self.sampled[index * count + source] + sinking + below + knot.fraction * (above - below);
            }
            share_out(&mut shares, width.max(self.style.antialiasing * self.samples[index].steepness));
            for (source, &SampleWeight { weight, knot, .. }) in weights.iter().enumerate() {
                if weight > 0.0 && weight < 1.0 {
                    let around = tallies[source][knot.index..].iter_mut();
                    for (tally, part) in around.zip([1.0 - knot.fraction, knot.fraction]) {
                        tally.excess += part * (shares[source] - weight);
                        tally.samples += part;
                    }
                }
            }
        }
        tallies
    }
}

fn padded(plane: &Arc<Plane>, margin: usize, edge: Edge) -> Arc<Plane> {
    let Size { width, height } = plane.size;
    if margin == 0 || plane.size == Size::ONE {
        return plane.clone();
    }
    let line = |at: usize, side: usize| edge.resolve(at as isize - margin as isize, side);
    let size = Size::new(width + 2 * margin, height + 2 * margin);
    Plane::from_fn(size, |x, y| plane.at(line(x, width), line(y, height))).into()
}

/// A step against the excess, which grows until that turns.
fn rprop_step(last_step: f32, excess: f32) -> f32 {
    let length = match last_step * excess {
        _ if last_step == 0.0 => RPROP.first_step,
        product if product < 0.0 => last_step.abs() * RPROP.growth,
        _ => last_step.abs() * RPROP.shrinkage,
    };
    -length.min(1.0).copysign(excess)
}

fn jittered_samples(priorities: &[Arc<Plane>]) -> Vec<Sample> {
    let Size { width, height } = priorities[0].size;
    let spacing = ((width * height) as f32).sqrt() / SAMPLES_PER_SIDE as f32;
    let [columns, rows] = [width, height].map(|side| (side as f32 / spacing.max(1.0)).ceil() as usize);
    let sample = |cell: usize| {
        let jitter = hash(pack(cell % columns, cell / columns)) as usize;
        let x = (cell % columns * 256 + jitter % 256) * width / (columns * 256);
        let y = (cell / columns * 256 + (jitter >> 8) % 256) * height / (rows * 256);
        Sample { pixel: y * width + x, steepness: steepness(priorities, x, y) }
    };
    (0..columns * rows).map(sample).collect()
}

/// A relief with slow waves added, which tile.
pub fn with_ripples(relief: &Plane, seed: u64) -> Plane {
    let size = relief.size;
    let mut rng = fastrand::Rng::with_seed(seed);
    let wave = |_| {
        [0, 1].map(|axis| {
            let (side, phase) = (size.side(axis), rng.f32());
            let cycles = ((1.0 + 6.0 * rng.f32()) * side as f32 / size.shorter_side() as f32).round();
            (0..side).map(|at| (TAU * (cycles * at as f32 / side as f32 + phase)).sin()).collect::<Vec<_>>()
        })
    };
    let waves: [_; RIPPLES.waves] = std::array::from_fn(wave);
    let mut rippled = Plane::zeroed(size);
    rippled.data.par_chunks_mut(size.width).enumerate().for_each(|(y, row)| {
        for [across, down] in &waves {
            row.iter_mut().zip(across).for_each(|(sum, across)| *sum += across * down[y]);
        }
        row.iter_mut().zip(relief.row(y)).for_each(|(sum, relief)| *sum = relief + RIPPLES.height * *sum);
    });
    rippled
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Cpu;
    use crate::features::plane;

    #[test]
    fn each_source_covers_its_weight_even_if_its_relief_is_flat() {
        let size = Size::new(160, 120);
        let bumps =
            Plane::from_fn(size, |x, y| (TAU * x as f32 / 20.0).sin() * (TAU * y as f32 / 15.0).sin());
        let reliefs = [bumps, Plane::zeroed(size), Plane::zeroed(size)];
        let blend = HeightBlend::new(
            (0..).zip(&reliefs).map(|(seed, relief)| with_ripples(relief, seed).into()).collect(),
            crate::job::DrawingRules::default().edges,
        );
        let wanted = [0.6, 0.1, 0.3];
        let weights = wanted.map(|weight| Arc::new(Plane::single(weight)));
        let coverage =
            blend.cover(&Cpu::new(), &CoverRequest { weights: &weights, softness: 0.15, ground: None }, 0);
        for (share, wanted) in coverage.unwrap().shares.iter().zip(wanted) {
            assert!((plane::mean(share) - wanted).abs() < 0.01, "{} for {wanted}", plane::mean(share));
        }
    }
}
