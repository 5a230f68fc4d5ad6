//! Height blending: which source lies on top at each pixel, so that each covers exactly its weight.
//!
//! A pixel shows the source with the highest priority plus dual, as in terrain shaders (Mishkinis 2013).
//! Finding the duals is semi-discrete transport of the pixels to the sources, solved here by Rprop
//! (Riedmiller and Braun 1993). Where weights vary, a dual is a piecewise linear function of its source's weight.

use std::sync::Arc;

use rayon::prelude::*;

use crate::backend::cover::{Knot, lift, share_out, sinking};
use crate::backend::kernels::{Cover, KNOTS, Probe};
use crate::features::plane::Plane;
use crate::features::{Size, hash, pack, unpack};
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

/// The first source's weights at which the width of the edges is gauged.
const TYPICAL_WEIGHTS: [f32; 3] = [0.25, 0.5, 0.75];

/// For each source, its dual at each knot.
type Duals = Vec<[f32; KNOTS]>;

/// What a sample of the layers' priorities tells.
pub struct HeightBlend {
    count: usize,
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
    /// `probes` has each layer's at these places of a picture of this size.
    pub fn new(size: Size, places: &[u32], probes: &[Vec<Probe>], style: EdgeStyle) -> Self {
        let sample = |(index, (x, y)): (usize, (usize, usize))| Sample {
            pixel: y * size.width + x,
            steepness: probes.iter().map(|own| own[index].squared_slope).fold(0.0, f32::max).sqrt(),
        };
        let mut blend = Self {
            count: probes.len(),
            sampled: (0..places.len())
                .flat_map(|index| probes.iter().map(move |own| own[index].value))
                .collect(),
            samples: places.iter().copied().map(unpack).enumerate().map(sample).collect(),
            style,
            leads: Vec::new(),
            general_duals: Memo::new(1),
            painting_duals: Memo::new(1),
        };
        blend.leads = TYPICAL_WEIGHTS.par_iter().map(|&first| blend.leads_at(first)).collect();
        blend
    }

    /// The duals under which each source covers its weight, and the edges between them.
    pub fn solve(&self, request: &CoverRequest<'_>) -> (Arc<Duals>, Cover) {
        let CoverRequest { weights, softness, ground } = *request;
        let width = self.edge_width(softness);
        let weight = |sample: usize, source: usize| weights[source].at_or_single(self.samples[sample].pixel);
        let duals = match ground {
            Some(ground) => self.duals_for_painting(ground, width),
            None => self.fit_duals(weight, weights[0].size == Size::ONE, width).into(),
        };
        (
            duals,
            Cover {
                width,
                antialiasing: self.style.antialiasing,
                clearance: CLEARANCE.max(width),
                margin: 0,
            },
        )
    }

    /// With this weight for the first source, and equal ones for the others.
    fn leads_at(&self, first: f32) -> Vec<f32> {
        let count = self.count;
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
        let count = self.count;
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
        let count = self.count;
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

/// A step against the excess, which grows until that turns.
fn rprop_step(last_step: f32, excess: f32) -> f32 {
    let length = match last_step * excess {
        _ if last_step == 0.0 => RPROP.first_step,
        product if product < 0.0 => last_step.abs() * RPROP.growth,
        _ => last_step.abs() * RPROP.shrinkage,
    };
    -length.min(1.0).copysign(excess)
}

/// The packed positions at which the priorities are sampled.
pub fn jittered_places(Size { width, height }: Size) -> Vec<u32> {
    let spacing = ((width * height) as f32).sqrt() / SAMPLES_PER_SIDE as f32;
    let [columns, rows] = [width, height].map(|side| (side as f32 / spacing.max(1.0)).ceil() as usize);
    let sample = |cell: usize| {
        let jitter = hash(pack(cell % columns, cell / columns)) as usize;
        let x = (cell % columns * 256 + jitter % 256) * width / (columns * 256);
        let y = (cell / columns * 256 + (jitter >> 8) % 256) * height / (rows * 256);
        pack(x, y)
    };
    (0..columns * rows).map(sample).collect()
}
