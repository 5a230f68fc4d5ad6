//! From mixed values to pixels that are true to the sources' own.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use crate::features::distribution::Matching;
use crate::features::plane::Plane;
use crate::features::profile::{Channel, Profile};
use crate::features::{Pixel, Raster, colour};
use crate::texture::{Format, Texture};

/// From this weight on, a pixel keeps to its source's palette.
const PURE: f32 = 0.99;

/// In standard deviations. Matching a mix more closely than this would flatten its fine detail.
const MIXED_TOLERANCE: f32 = 0.1;
/// An output with a little more joint than its source must not get specks of stone in them.
const REACH_BESIDE_JOINTS: f32 = 0.2;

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
pub fn to_texture(values: &Raster<Pixel>, origins: &Origins<'_>, format: Format) -> Texture {
    let Origins { profiles, weights, tolerance, has_joints } = *origins;
    let (pixel, planes) =
        (|at: usize| colour::to_pixel(values.data[at], format.is_data), |c: usize| weights[c / 3]);
    let is_shown = |c: usize| if c == 3 { format.has_alpha } else { c == 0 || format.is_colour };
    let matching = |c: usize| {
        let shares = profiles.iter().zip(planes(c)).map(|(profile, plane)| (profile, plane.data[0]));
        let is_drawn = c < 3 && shares.clone().any(|(profile, weight)| weight >= PURE && profile.is_drawn());
        (is_shown(c) && planes(c)[0].data.len() == 1 && !is_drawn).then(|| {
            let is_plain = |profile: &Arc<Profile>| {
                !profile.channels[c].has_two_levels && !profile.channels[c].has_outliers()
            };
            let mixedness = 2.0 * (1.0 - shares.clone().map(|(_, weight)| weight).fold(0.5, f32::max));
            let tolerance = tolerance.max(MIXED_TOLERANCE * (4.0 * mixedness).min(1.0));
            let reach = if has_joints { REACH_BESIDE_JOINTS } else { f32::INFINITY };
            let leeway =
                if profiles.iter().all(is_plain) { [tolerance, reach] } else { [0.0, f32::INFINITY] };
            let goals: Vec<_> =
                shares.map(|(profile, weight)| (&profile.channels[c].distribution, weight)).collect();
            Matching::new(
                values.data.iter().map(|&value| colour::to_pixel(value, format.is_data)[c]),
                &goals,
                leeway,
            )
        })
    };
    let matchings: Vec<Option<Matching>> = (0..4).into_par_iter().map(matching).collect();
    let has_outliers: [bool; 4] =
        from_fn(|c| profiles.iter().any(|profile| profile.channels[c].has_outliers()));
    let weight = |plane: &Plane, at: usize| plane.data[at.min(plane.data.len() - 1)];
    let restored = |value: f32, c: usize, at: usize| {
        let channels = || {
            profiles.iter().zip(planes(c)).map(|(profile, plane)| (&profile.channels[c], weight(plane, at)))
        };
        let sum = |[a, b, m]: [f32; 3], (own, weight): (&Channel, f32)| {
            [a + weight * own.range[0], b + weight * own.range[1], m + weight * own.median]
        };
        let [least, most, median] = channels().fold([0.0; 3], sum);
        let value = match has_outliers[c] {
            true => channels()
                .map(|(own, weight)| {
                    weight * own.restored(value - median + own.median).clamp(own.range[0], own.range[1])
                })
                .sum(),
            false => value,
        };
        value.max(least).min(most)
    };
    Texture::from_pixels(values.size.sides(), format, |at| {
        let mut pixel = pixel(at);
        for c in (0..4).filter(|&c| is_shown(c)) {
            pixel[c] = match &matchings[c] {
                Some(matching) => matching.apply(pixel[c]),
                None => restored(pixel[c], c, at),
            };
        }
        let pixel = if format.is_colour { pixel } else { [pixel[0], pixel[0], pixel[0], pixel[3]] };
        let pure = profiles.iter().zip(planes(0)).find(|(_, plane)| weight(plane, at) >= PURE);
        pure.map_or(pixel, |(profile, _)| profile.snapped(pixel))
    })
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
