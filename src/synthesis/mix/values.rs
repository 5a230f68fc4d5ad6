//! From mixed values to pixels that are true to the sources' own.
//!
//! Each channel is matched to the barycenter of the sources' histograms, as Matusik, Zwicker and Durand (2005)
//! do. On a line that is optimal transport, and the paper's exact case d = 1.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::mixer::Coded;
use super::shares::Shares;
use crate::Result;
use crate::backend::kernels::{
    Census, DeviceImage, Kernels, Mixed, Output, PURE, Projection, Restoration, RestoredChannel, Return,
};
use crate::features::colour;
use crate::features::distribution::{Histogram, HistogramMatching, Leeway, WeightedDistribution};
use crate::features::plane::Plane;
use crate::features::profile::{Channel, Profile};

/// The standard deviations by which a value may move, beside joints. More puts specks of stone into an output
/// that has a little more joint than its source, and less leaves its tones off.
const REACH_BESIDE_JOINTS: f32 = 0.2;
/// The pixels that tell a histogram. More take longer, and fewer miss its tails.
const MATCHED_SAMPLES: usize = 1 << 16;
/// Added to each opacity, so that the weights stay where all sources are transparent.
const TRACE_OF_OPACITY: f32 = 1e-5;

/// The sources of one map of a mix.
pub struct Origins {
    pub profiles: Vec<Arc<Profile>>,
    /// In standard deviations, how far a lone source's distribution may be missed.
    pub tolerance: f32,
    /// The same for an even mix.
    pub mixed_tolerance: f32,
    pub has_joints: bool,
    pub copies: Copies,
}

/// Whether the values are one source's own, with another share of its joints or its ground. Matching its histogram
/// would then turn some of the one into the other.
#[derive(Clone, Copy, PartialEq)]
pub enum Copies {
    No,
    /// Means of its pixels, which lose glints and hard edges.
    Voted,
    /// Its very pixels.
    Exact,
}

/// A mix, and the weights that it was made at.
pub struct Mix<'a, K: Kernels> {
    pub mixed: &'a Coded<K>,
    pub weights: &'a Shares<K>,
}

/// One map to be made of a mix.
pub struct MapRequest {
    /// A grey map may lie in any of the four.
    pub lane: usize,
    pub origins: Origins,
    pub output: Output,
    /// For pixel art, the side of one of its pixels. Else one.
    pub block: usize,
}

/// At uniform weights, each channel gets the barycenter of the sources' distributions. Where weights
/// vary there is no one distribution, and values only return to the sources' scale and range.
pub fn to_maps<'a, K: Kernels>(
    kernels: &K,
    colour: &'a Mix<'a, K>,
    alpha: &'a Mix<'a, K>,
    requests: &'a [MapRequest],
) -> Result<Vec<K::Map>> {
    let (mut channels, mut counts) = (Vec::new(), Vec::new());
    for (mix, indices) in [(colour, 0..3), (alpha, 3..4)] {
        let first = channels.len();
        for (map, request) in requests.iter().enumerate() {
            let own = indices.clone().filter(|&index| request.has_channel(index));
            channels.extend(own.map(|index| MapChannel { map, request, index, mix }));
        }
        // All maps' histograms come back together.
        let censuses: Vec<Census> = channels[first..].iter().filter_map(MapChannel::census).collect();
        if !censuses.is_empty() {
            counts.extend(kernels.histograms(&mix.mixed.samples, &censuses)?);
        }
    }
    let mut histograms = counts.into_iter();
    let counted: Vec<_> =
        channels.iter().map(|channel| (channel, channel.census().and_then(|_| histograms.next()))).collect();
    let restore = |(map, request): (usize, &MapRequest)| {
        let own = counted.par_iter().filter(|(channel, _)| channel.map == map);
        let channels: Vec<_> = own.map(|(channel, histogram)| channel.restored(histogram.as_ref())).collect();
        let [colour, alpha] =
            [colour, alpha].map(|mix| Mixed { samples: &mix.mixed.samples, weights: &mix.weights.stack });
        let (profiles, block) = (&request.origins.profiles, request.block);
        kernels.restore(&Restoration { colour, alpha, channels: &channels, profiles, block }, request.output)
    };
    Ok(requests.par_iter().enumerate().map(restore).collect())
}

/// The first channel of a map, from values that stand in for the mix's. None unless that channel is matched.
pub fn matched_from<K: Kernels>(
    mix: &Mix<'_, K>,
    request: &MapRequest,
    values: impl FnOnce() -> Plane,
) -> Option<Plane> {
    let channel = MapChannel { map: 0, request, index: 0, mix };
    let (census, weights, mut values) = (channel.census()?, mix.weights.uniform.as_ref()?, values());
    let histogram = Histogram::of(&Census::drawn(&values.data, census.step));
    channel.matching(&histogram, weights).apply(&mut values.data);
    Some(values)
}

impl MapRequest {
    /// Whether this one of red, green, blue and alpha must be made.
    fn has_channel(&self, index: usize) -> bool {
        match index {
            0 => true,
            3 => self.output.format.has_alpha,
            _ => self.output.format.is_colour && !self.origins.profiles.iter().all(|profile| profile.is_grey),
        }
    }
}

/// One channel of one of the requested maps.
struct MapChannel<'a, K: Kernels> {
    map: usize,
    request: &'a MapRequest,
    index: usize,
    mix: &'a Mix<'a, K>,
}

impl<K: Kernels> MapChannel<'_, K> {
    fn sources(&self) -> impl Iterator<Item = &Channel> {
        self.request.origins.profiles.iter().map(|profile| &profile.channels[self.index])
    }

    fn projection(&self) -> Projection {
        let (MapRequest { lane, output, .. }, coding) = (self.request, self.mix.mixed.coding);
        let unit = |axis: usize| from_fn(|other| f32::from(other == axis));
        let factors: [f32; 4] = match lane {
            0 => from_fn(|axis| colour::to_pixel(unit(axis), output.format.is_data)[self.index]),
            _ => unit(*lane),
        };
        let offset = (0..4).map(|c| factors[c] * coding.zero[c]).sum();
        Projection { factors: from_fn(|c| factors[c] * coding.unit[c]), offset }
    }

    /// Glints and the edges of cut-outs are too rare to be sampled, and must be matched exactly.
    fn is_matched_exactly(&self) -> bool {
        self.sources().any(|source| source.has_two_levels || source.has_outliers())
    }

    /// None unless it is matched.
    fn census(&self) -> Option<Census> {
        let (MapRequest { origins, output, .. }, weights) =
            (self.request, self.mix.weights.uniform.as_ref()?);
        let mut sources = origins.profiles.iter().zip(weights);
        let is_drawn =
            self.index < 3 && sources.any(|(profile, &weight)| weight >= PURE && profile.is_drawn());
        // Glints and the edges of cut-outs lose too much in a vote.
        let is_delicate = |source: &Channel| {
            source.has_outliers() || source.has_two_levels && (self.index == 3 || output.format.is_data)
        };
        let is_copied = origins.copies == Copies::Exact
            || origins.copies == Copies::Voted && !self.sources().any(is_delicate);
        let is_flat = self.sources().all(|source| source.range[0] == source.range[1]);
        let step = if self.is_matched_exactly() {
            1
        } else {
            self.mix.mixed.samples.size().area().div_ceil(MATCHED_SAMPLES)
        };
        (!is_drawn && !is_copied && !is_flat).then(|| Census { channel: self.projection(), step })
    }

    fn restored(&self, histogram: Option<&Histogram>) -> RestoredChannel {
        let is_compressed =
            self.request.origins.copies != Copies::Exact && self.sources().any(Channel::has_outliers);
        let way = match histogram.zip(self.mix.weights.uniform.as_ref()) {
            Some((histogram, weights)) => Return::Matched(self.matching(histogram, weights)),
            None if is_compressed => Return::Expanded,
            None => Return::Clamped,
        };
        RestoredChannel { index: self.index, projection: self.projection(), way }
    }

    fn matching(&self, histogram: &Histogram, weights: &[f32]) -> HistogramMatching {
        let sources = self.sources().zip(weights);
        let goals: Vec<_> = sources
            .map(|(source, &weight)| WeightedDistribution { distribution: &source.distribution, weight })
            .collect();
        let (origins, mixedness) =
            (&self.request.origins, 2.0 * (1.0 - weights.iter().copied().fold(0.5, f32::max)));
        let leeway = Leeway {
            tolerance: origins.tolerance.max(origins.mixed_tolerance * (4.0 * mixedness).min(1.0)),
            reach: if origins.has_joints { REACH_BESIDE_JOINTS } else { f32::INFINITY },
        };
        HistogramMatching::new(
            histogram,
            &goals,
            if self.is_matched_exactly() { Leeway::EXACT } else { leeway },
        )
    }
}

/// The weights in the colour: a source counts as far as it is opaque.
pub fn weights_as_seen<K: Kernels>(kernels: &K, weights: &Shares<K>, opacities: &Shares<K>) -> Shares<K> {
    weights.reweighed(kernels, opacities, TRACE_OF_OPACITY)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Cpu;
    use crate::features::Size;

    #[test]
    fn a_transparent_source_gives_no_colour_unless_all_are() {
        let opacity = |data: [f32; 3]| Arc::new(Plane { size: Size::new(3, 1), data: data.into() });
        let cpu = Cpu::new();
        let opacities = Shares::upload(&cpu, &[opacity([1.0, 1.0, 0.0]), opacity([1.0, 0.0, 0.0])]);
        let seen = weights_as_seen(&cpu, &Shares::uniform(&cpu, vec![0.25, 0.75]), &opacities).planes;
        assert!(
            seen[0].data.iter().zip([0.25, 1.0, 0.25]).all(|(found, wanted)| (found - wanted).abs() < 1e-3)
        );
    }
}
