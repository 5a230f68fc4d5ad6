//! From mixed values to pixels that are true to the sources' own.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use crate::features::distribution::Matching;
use crate::features::plane::Plane;
use crate::features::profile::{Channel, Profile};
use crate::features::{Pixel, Raster, colour, hash};
use crate::texture::{Format, Texture};

/// From this weight on, a pixel keeps to its source's palette.
const PURE: f32 = 0.99;

/// In standard deviations. Matching a mix more closely than this would flatten its fine detail.
const MIXED_TOLERANCE: f32 = 0.1;
/// An output with a little more joint than its source must not get specks of stone in them.
const REACH_BESIDE_JOINTS: f32 = 0.2;

/// So many pixels tell a distribution well enough.
const MATCHED_SAMPLES: usize = 1 << 16;

/// The sources of a mix, with their weights in the colour and in alpha: one pixel each, or all.
pub struct Origins<'a> {
    pub profiles: &'a [Arc<Profile>],
    pub weights: [&'a [Arc<Plane>]; 2],
    /// In standard deviations, how far a lone source's distribution may be missed.
    pub tolerance: f32,
    pub has_joints: bool,
}

/// At uniform weights, each channel gets the barycenter of the sources' distributions. Where weights
/// vary there is no one distribution, and values only return to the sources' scale and range.
/// A grey map may lie in any `lane` of the values.
pub fn to_texture(values: &Raster<Pixel>, lane: usize, origins: &Origins<'_>, format: Format) -> Texture {
    let shown = (0..4).filter(|&c| if c == 3 { format.has_alpha } else { c == 0 || format.is_colour });
    let restorer = |c: usize| {
        let unit = |axis: usize| from_fn(|own| f32::from(own == axis));
        let factors = if lane > 0 {
            unit(lane)
        } else {
            from_fn(|axis| colour::to_pixel(unit(axis), format.is_data)[c])
        };
        Restorer::new(values, factors, c, origins)
    };
    let restorers: Vec<_> = shown.collect::<Vec<_>>().into_par_iter().map(restorer).collect();
    let (width, count) = (values.size.width, restorers.len());
    Texture::from_rows(values.size.sides(), format, |y, row| {
        let mut line = Vec::new();
        for (place, restorer) in restorers.iter().enumerate() {
            restorer.restore(values.row(y), y * width, &mut line);
            row[place..].iter_mut().step_by(count).zip(&line).for_each(|(out, value)| *out = *value);
        }
        for (profile, plane) in
            origins.profiles.iter().zip(origins.weights[0]).filter(|(profile, _)| profile.has_palette())
        {
            for (_, pixel) in
                (y * width..).zip(row.chunks_exact_mut(count)).filter(|(at, _)| weight(plane, *at) >= PURE)
            {
                let colours = &mut pixel[..if format.is_colour { 3 } else { 1 }];
                let snapped = profile.snapped(from_fn(|c| colours[c % colours.len()]));
                colours.iter_mut().zip(snapped).for_each(|(out, value)| *out = value);
            }
        }
    })
}

#[inline]
fn weight(plane: &Plane, at: usize) -> f32 {
    plane.data[at.min(plane.data.len() - 1)]
}

/// Makes one channel of the result.
struct Restorer<'a> {
    /// Of the values' four axes in it.
    factors: Pixel,
    sources: Vec<(&'a Channel, &'a Plane)>,
    matching: Option<Matching>,
}

impl<'a> Restorer<'a> {
    fn new(values: &Raster<Pixel>, factors: Pixel, c: usize, origins: &Origins<'a>) -> Self {
        let Origins { profiles, weights, tolerance, has_joints } = *origins;
        let sources: Vec<_> = profiles
            .iter()
            .zip(weights[c / 3])
            .map(|(profile, plane)| (&profile.channels[c], &**plane))
            .collect();
        let shares = sources.iter().map(|(_, plane)| plane.data[0]);
        let is_drawn = c < 3
            && profiles
                .iter()
                .zip(shares.clone())
                .any(|(profile, weight)| weight >= PURE && profile.is_drawn());
        let matching = (sources[0].1.data.len() == 1 && !is_drawn).then(|| {
            let is_plain = sources.iter().all(|(own, _)| !own.has_two_levels && !own.has_outliers());
            let mixedness = 2.0 * (1.0 - shares.clone().fold(0.5, f32::max));
            let tolerance = tolerance.max(MIXED_TOLERANCE * (4.0 * mixedness).min(1.0));
            let reach = if has_joints { REACH_BESIDE_JOINTS } else { f32::INFINITY };
            // Glints and the edges of cut-outs are too rare to be sampled.
            let step = if is_plain { values.data.len().div_ceil(MATCHED_SAMPLES) } else { 1 };
            let runs = values.data.chunks(step).enumerate();
            let sample: Vec<f32> = runs
                .map(|(index, run)| dot(run[(hash(index as u32) as usize * run.len()) >> 32], factors))
                .collect();
            let goals: Vec<_> =
                sources.iter().map(|(own, plane)| (&own.distribution, plane.data[0])).collect();
            Matching::new(
                sample.iter().copied(),
                &goals,
                if is_plain { [tolerance, reach] } else { [0.0, f32::INFINITY] },
            )
        });
        Self { factors, sources, matching }
    }

    /// For a row whose first pixel has this index.
    fn restore(&self, values: &[Pixel], first: usize, line: &mut Vec<f32>) {
        line.clear();
        line.extend(values.iter().map(|&value| dot(value, self.factors)));
        if let Some(matching) = &self.matching {
            return line.iter_mut().for_each(|value| *value = matching.apply(*value));
        }
        let weighted = |of: fn(&Channel) -> f32| {
            let mut sums = vec![0.0; values.len()];
            for &(own, plane) in &self.sources {
                match plane.data[..] {
                    [weight] => sums.iter_mut().for_each(|sum| *sum += weight * of(own)),
                    _ => sums
                        .iter_mut()
                        .zip(&plane.data[first..])
                        .for_each(|(sum, weight)| *sum += weight * of(own)),
                }
            }
            sums
        };
        if self.sources.iter().any(|(own, _)| own.has_outliers()) {
            for ((at, value), median) in (first..).zip(&mut *line).zip(weighted(|own| own.median)) {
                let restored = |&(own, plane): &(&Channel, &Plane)| {
                    weight(plane, at)
                        * own.restored(*value - median + own.median).clamp(own.range[0], own.range[1])
                };
                *value = self.sources.iter().map(restored).sum();
            }
        }
        for ((value, least), most) in
            line.iter_mut().zip(weighted(|own| own.range[0])).zip(weighted(|own| own.range[1]))
        {
            *value = value.max(least).min(most);
        }
    }
}

#[inline(always)]
fn dot(a: Pixel, b: Pixel) -> f32 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
}

/// The weights in the colour: a source counts as far as it is opaque. Any plane may be one pixel.
pub fn as_seen(weights: &[Arc<Plane>], opacities: &[Arc<Plane>]) -> Vec<Arc<Plane>> {
    let size = weights
        .iter()
        .chain(opacities)
        .map(|plane| plane.size)
        .max_by_key(|size| size.area())
        .unwrap_or(weights[0].size);
    let at = |plane: &Plane, x: usize, y: usize| {
        if plane.data.len() == 1 { plane.data[0] } else { plane.at(x, y) }
    };
    // Where all are transparent, the weights stay.
    let seen = |source: usize, x: usize, y: usize| {
        at(&weights[source], x, y) * (at(&opacities[source], x, y) + 1e-5)
    };
    let totals = Plane::from_fn(size, |x, y| (0..weights.len()).map(|source| seen(source, x, y)).sum());
    (0..weights.len())
        .map(|source| Arc::new(Plane::from_fn(size, |x, y| seen(source, x, y) / totals.at(x, y))))
        .collect()
}
