//! From a mix to a map that is true to its sources' values.

use std::array::from_fn;
use std::sync::Arc;

use super::rows::{self, weight_row};
use super::{Cpu, Image};
use crate::backend::kernels::{Mixed, Output, PURE, Restoration, RestoredChannel, Return};
use crate::features::pixel_art;
use crate::features::profile::{Channel, Profile};
use crate::simd::vectorised;
use crate::texture::Texture;

/// One row of red, green, blue and alpha, and room for two more.
#[derive(Default)]
struct Lines {
    channels: [Vec<f32>; 4],
    sums: [Vec<f32>; 2],
}

pub fn restore(restoration: &Restoration<'_, Cpu>, output: Output) -> Texture {
    let Restoration { colour, alpha, channels, profiles, block } = restoration;
    let size = colour.samples.size;
    let has = |index: usize| channels.iter().any(|channel| channel.index == index);
    let (is_grey, has_palette) = (!has(1), profiles.iter().any(|profile| profile.has_palette()));
    let map = Texture::rounded_from_rows(size.sides(), output.format, |y, row, lines: &mut Lines| {
        for channel in *channels {
            lines.restore(channel, if channel.index == 3 { alpha } else { colour }, profiles, y);
        }
        lines.channels[3].resize(size.width, 1.0);
        if is_grey && (output.format.is_colour || has_palette) {
            let [red, green, blue, _] = &mut lines.channels;
            green.clone_from(red);
            blue.clone_from(red);
        }
        if has_palette {
            lines.snap_to_palettes(colour.weights, profiles, y);
        }
        let [red, green, blue, alpha] = &mut lines.channels;
        if output.normalises {
            rows::normalise(red, green, blue);
        }
        match output.format.channels() {
            1 => row.copy_from_slice(red),
            2 => interleave([red, alpha], row),
            3 => interleave([red, green, blue], row),
            _ => interleave([red, green, blue, alpha], row),
        }
    });
    pixel_art::in_blocks(&map, *block)
}

fn interleave<const CHANNELS: usize>(lines: [&[f32]; CHANNELS], row: &mut [f32]) {
    let pixels = row.as_chunks_mut::<CHANNELS>().0;
    let lines = lines.map(|line| &line[..pixels.len()]);
    vectorised(
        #[inline(always)]
        || pixels.iter_mut().enumerate().for_each(|(x, pixel)| *pixel = from_fn(|c| lines[c][x])),
    );
}

impl Lines {
    fn restore(
        &mut self,
        channel: &RestoredChannel,
        mixed: &Mixed<'_, Cpu>,
        profiles: &[Arc<Profile>],
        y: usize,
    ) {
        let (line, samples) = (&mut self.channels[channel.index], mixed.samples.row(y));
        line.resize(samples.len(), 0.0);
        vectorised(
            #[inline(always)]
            || {
                line.iter_mut()
                    .zip(samples)
                    .for_each(|(value, &sample)| *value = channel.projection.of(sample));
                if let Return::Matched(matching) = &channel.way {
                    matching.apply(line);
                }
            },
        );
        let sources = || profiles.iter().map(|profile| &profile.channels[channel.index]).zip(mixed.weights);
        let weighted_means = |property: fn(&Channel) -> f32, sums: &mut Vec<f32>| {
            sums.clear();
            sums.resize(samples.len(), 0.0);
            sources()
                .for_each(|(own, weights)| rows::add_weighted(sums, weight_row(weights, y), property(own)));
        };
        let [first, second] = &mut self.sums;
        match channel.way {
            Return::Matched(_) => return,
            Return::Clamped => {}
            Return::Expanded => {
                weighted_means(|own| own.median, first);
                for ((at, value), median) in (y * samples.len()..).zip(&mut *line).zip(&*first) {
                    let restored = |(own, weights): (&Channel, &Image<f32>)| {
                        let restored = own.restored(*value - median + own.median);
                        weights.at_or_single(at) * restored.clamp(own.range[0], own.range[1])
                    };
                    *value = sources().map(restored).sum();
                }
            }
        }
        weighted_means(|own| own.range[0], first);
        weighted_means(|own| own.range[1], second);
        for ((value, &least), &most) in line.iter_mut().zip(&*first).zip(&*second) {
            // `min` and `max` would also look for NaN.
            let raised = if *value < least { least } else { *value };
            *value = if raised > most { most } else { raised };
        }
    }

    fn snap_to_palettes(&mut self, weights: &[Image<f32>], profiles: &[Arc<Profile>], y: usize) {
        let width = self.channels[0].len();
        for (profile, weights) in profiles.iter().zip(weights).filter(|(profile, _)| profile.has_palette()) {
            for x in (0..width).filter(|x| weights.at_or_single(y * width + x) >= PURE) {
                let snapped = profile.snapped(from_fn(|c| self.channels[c][x]));
                self.channels.iter_mut().zip(snapped).for_each(|(line, value)| line[x] = value);
            }
        }
    }
}
