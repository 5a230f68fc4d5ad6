//! From mixed values to pixels that are true to the sources' own.
//!
//! Each channel is matched to the barycenter of the sources' histograms, as Matusik, Zwicker and Durand (2005)
//! do. On a line that is optimal transport, and the paper's exact case d = 1.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use crate::features::distribution::{HistogramMatching, Leeway, WeightedDistribution};
use crate::features::plane::Plane;
use crate::features::profile::{Channel, Profile};
use crate::features::{Pixel, Raster, colour, hash};
use crate::texture::{Format, Texture};

/// From this weight on, a pixel keeps to its source's palette. Higher, rounding leaves stray colours; lower,
/// a gradient ends in a step.
const PURE: f32 = 0.99;
/// The standard deviations by which a value may move, beside joints. More puts specks of stone into an output
/// that has a little more joint than its source, and less leaves its tones off.
const REACH_BESIDE_JOINTS: f32 = 0.2;
/// The pixels that tell a histogram. More take longer, and fewer miss its tails.
const MATCHED_SAMPLES: usize = 1 << 16;
/// Added to each opacity, so that the weights stay where all sources are transparent.
const TRACE_OF_OPACITY: f32 = 1e-5;

/// The sources of a mix. Each plane of weights has one pixel, or all.
pub struct Origins<'a> {
    pub profiles: &'a [Arc<Profile>],
    pub colour_weights: &'a [Arc<Plane>],
    pub alpha_weights: &'a [Arc<Plane>],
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
}

/// At uniform weights, each channel gets the barycenter of the sources' distributions. Where weights
/// vary there is no one distribution, and values only return to the sources' scale and range.
/// A grey map may lie in any `lane` of the values.
pub fn to_texture(values: &Raster<Pixel>, lane: usize, origins: &Origins<'_>, format: Format) -> Texture {
    let channels: Vec<usize> =
        (0..4).filter(|&c| if c == 3 { format.has_alpha } else { c == 0 || format.is_colour }).collect();
    let restorer = |channel: usize| {
        let unit = |axis: usize| from_fn(|other| f32::from(other == axis));
        let factors = if lane > 0 {
            unit(lane)
        } else {
            from_fn(|axis| colour::to_pixel(unit(axis), format.is_data)[channel])
        };
        ChannelRestorer::new(values, factors, channel, format.is_data, origins)
    };
    let restorers: Vec<_> = channels.into_par_iter().map(restorer).collect();
    let width = values.size.width;
    Texture::from_rows(values.size.sides(), format, |y, row| {
        let mut line = Vec::new();
        for (place, restorer) in restorers.iter().enumerate() {
            restorer.restore(values.row(y), y * width, &mut line);
            row[place..]
                .iter_mut()
                .step_by(restorers.len())
                .zip(&line)
                .for_each(|(out, value)| *out = *value);
        }
        snap_to_palettes(row, y * width, origins, format);
    })
}

/// Where a source with few colours is pure, each pixel takes the nearest of them.
fn snap_to_palettes(row: &mut [f32], first_pixel: usize, origins: &Origins<'_>, format: Format) {
    let sources = origins.profiles.iter().zip(origins.colour_weights);
    for (profile, weight) in sources.filter(|(profile, _)| profile.has_palette()) {
        for (at, pixel) in (first_pixel..).zip(row.chunks_exact_mut(format.channels())) {
            if weight.at_or_single(at) >= PURE {
                let colours = &mut pixel[..if format.is_colour { 3 } else { 1 }];
                let snapped = profile.snapped(from_fn(|c| colours[c % colours.len()]));
                colours.iter_mut().zip(snapped).for_each(|(out, value)| *out = value);
            }
        }
    }
}

/// One channel of one source, and that source's weight.
struct WeightedChannel<'a> {
    channel: &'a Channel,
    weight: &'a Plane,
}

/// Makes one channel of the result.
struct ChannelRestorer<'a> {
    /// Of the values' four axes in it.
    factors: Pixel,
    sources: Vec<WeightedChannel<'a>>,
    matching: Option<HistogramMatching>,
}

impl<'a> ChannelRestorer<'a> {
    fn new(
        values: &Raster<Pixel>,
        factors: Pixel,
        channel: usize,
        is_data: bool,
        origins: &Origins<'a>,
    ) -> Self {
        let weights = if channel == 3 { origins.alpha_weights } else { origins.colour_weights };
        let sources = origins.profiles.iter().zip(weights);
        let is_drawn = channel < 3
            && sources.clone().any(|(profile, weight)| weight.data[0] >= PURE && profile.is_drawn());
        let sources =
            sources.map(|(profile, weight)| WeightedChannel { channel: &profile.channels[channel], weight });
        let mut restorer = Self { factors, sources: sources.collect(), matching: None };
        // Glints and the edges of cut-outs lose too much in a vote.
        let is_delicate = |source: &WeightedChannel<'_>| {
            source.channel.has_outliers() || source.channel.has_two_levels && (channel == 3 || is_data)
        };
        let is_copied = origins.copies == Copies::Voted && !restorer.sources.iter().any(is_delicate);
        if weights[0].data.len() == 1 && !is_drawn && !is_copied {
            restorer.matching = Some(restorer.histogram_matching(values, origins));
        }
        restorer
    }

    fn histogram_matching(&self, values: &Raster<Pixel>, origins: &Origins<'_>) -> HistogramMatching {
        let goal = |source: &WeightedChannel<'a>| WeightedDistribution {
            distribution: &source.channel.distribution,
            weight: source.weight.data[0],
        };
        let goals: Vec<_> = self.sources.iter().map(goal).collect();

        // Glints and the edges of cut-outs are too rare to be sampled, and must be matched exactly.
        if self.sources.iter().any(|source| source.channel.has_two_levels || source.channel.has_outliers()) {
            let all: Vec<f32> = values.data.iter().map(|&value| dot(value, self.factors)).collect();
            return HistogramMatching::new(all.iter().copied(), &goals, Leeway::EXACT);
        }
        let runs = values.data.chunks(values.data.len().div_ceil(MATCHED_SAMPLES)).enumerate();
        let sample: Vec<f32> = runs
            .map(|(index, run)| dot(run[(hash(index as u32) as usize * run.len()) >> 32], self.factors))
            .collect();
        let mixedness = 2.0 * (1.0 - goals.iter().map(|goal| goal.weight).fold(0.5, f32::max));
        let leeway = Leeway {
            tolerance: origins.tolerance.max(origins.mixed_tolerance * (4.0 * mixedness).min(1.0)),
            reach: if origins.has_joints { REACH_BESIDE_JOINTS } else { f32::INFINITY },
        };
        HistogramMatching::new(sample.iter().copied(), &goals, leeway)
    }

    /// For a row whose first pixel has this index.
    fn restore(&self, values: &[Pixel], first_pixel: usize, line: &mut Vec<f32>) {
        line.clear();
        line.extend(values.iter().map(|&value| dot(value, self.factors)));
        if let Some(matching) = &self.matching {
            return line.iter_mut().for_each(|value| *value = matching.apply(*value));
        }

        // Undo the curves that drew outliers in, each about its source's median.
        if self.sources.iter().any(|source| source.channel.has_outliers()) {
            let medians = self.weighted_means(first_pixel, line.len(), |channel| channel.median);
            for ((at, value), median) in (first_pixel..).zip(&mut *line).zip(medians) {
                let restored = |WeightedChannel { channel, weight }: &WeightedChannel<'_>| {
                    let restored = channel.restored(*value - median + channel.median);
                    weight.at_or_single(at) * restored.clamp(channel.range[0], channel.range[1])
                };
                *value = self.sources.iter().map(restored).sum();
            }
        }

        // Keep within the sources' range.
        let [lows, highs] =
            [0, 1].map(|end| self.weighted_means(first_pixel, line.len(), |channel| channel.range[end]));
        for ((value, least), most) in line.iter_mut().zip(lows).zip(highs) {
            *value = value.max(least).min(most);
        }
    }

    /// Some property of the sources, weighted for each of so many pixels.
    fn weighted_means(
        &self,
        first_pixel: usize,
        count: usize,
        property: impl Fn(&Channel) -> f32,
    ) -> Vec<f32> {
        let mut sums = vec![0.0; count];
        for WeightedChannel { channel, weight } in &self.sources {
            let value = property(channel);
            match weight.data[..] {
                [weight] => sums.iter_mut().for_each(|sum| *sum += weight * value),
                _ => sums
                    .iter_mut()
                    .zip(&weight.data[first_pixel..])
                    .for_each(|(sum, weight)| *sum += weight * value),
            }
        }
        sums
    }
}

#[inline(always)]
fn dot(a: Pixel, b: Pixel) -> f32 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
}

/// The weights in the colour: a source counts as far as it is opaque. Any plane may be one pixel.
pub fn weights_as_seen(weights: &[Arc<Plane>], opacities: &[Arc<Plane>]) -> Vec<Arc<Plane>> {
    let sizes = weights.iter().chain(opacities).map(|plane| plane.size);
    let size = sizes.max_by_key(|size| size.area()).unwrap_or(weights[0].size);
    let seen = |source: usize, x: usize, y: usize| {
        let at = y * size.width + x;
        weights[source].at_or_single(at) * (opacities[source].at_or_single(at) + TRACE_OF_OPACITY)
    };
    let totals = Plane::from_fn(size, |x, y| (0..weights.len()).map(|source| seen(source, x, y)).sum());
    (0..weights.len())
        .map(|source| Arc::new(Plane::from_fn(size, |x, y| seen(source, x, y) / totals.at(x, y))))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::Size;

    #[test]
    fn a_transparent_source_gives_no_colour_unless_all_are() {
        let opacity = |data: [f32; 3]| Arc::new(Plane { size: Size::new(3, 1), data: data.into() });
        let weights = [0.25, 0.75].map(|weight| Arc::new(Plane::single(weight)));
        let seen = weights_as_seen(&weights, &[opacity([1.0, 1.0, 0.0]), opacity([1.0, 0.0, 0.0])]);
        assert!(
            seen[0].data.iter().zip([0.25, 1.0, 0.25]).all(|(found, wanted)| (found - wanted).abs() < 1e-3)
        );
    }
}
