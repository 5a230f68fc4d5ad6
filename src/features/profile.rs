//! What kind of values a map holds, and the form in which they are safe to vote on and to mix.

use std::array::from_fn;
use std::cmp::Ordering;

use rayon::prelude::*;

use super::distribution::Distribution;
use super::mask::Mask;
use super::plane::{self, Plane};
use super::pyramid::Edge;
use super::{Pixel, Size, draw, hash};
use crate::texture::samples::{Sample, Summary, with_samples};
use crate::texture::{Depth, Texture};

/// So many of a large source's pixels tell its distribution. More take longer, and fewer miss its tails.
const SAMPLES: usize = 1 << 17;
/// Values further from the median than this many times the bulk's spread are outliers. With more a glint
/// rings in the mix, and with less ordinary highlights are compressed.
const OUTLYING: f32 = 4.0;

/// A channel of two levels, such as a cut-out's alpha.
struct TwoLevels {
    /// A channel has two levels if this share of it lies at the ends of its range. More misses cut-outs with soft
    /// edges, and less takes stark photographs for them.
    at_ends: f64,
    /// The share of the range that counts as an end. More takes in real tones, and less misses JPEG's noise.
    end_width: f32,
    /// How far, as a share of the range, a level is spread out by its distance from the other. More blurs the
    /// shapes that the search sees, and with less matching sprinkles the flat parts.
    halo: f32,
}

const TWO_LEVELS: TwoLevels = TwoLevels { at_ends: 0.7, end_width: 0.02, halo: 0.15 };

/// The most colours of a palette.
struct PaletteSizes {
    /// A source with no more greys or colours than these has a palette. More takes photographs for indexed
    /// images, and fewer lets stray colours into those.
    greys: usize,
    colours: usize,
    /// With so few colours it is drawn. With more, dithered photographs lose their contrast; with fewer, flat areas ring.
    drawn: usize,
}

const PALETTE: PaletteSizes = PaletteSizes { greys: 64, colours: 256, drawn: 16 };

/// Leaves the bulk of the values nearly alone, and draws outliers in logarithmically.
#[derive(Clone, Copy, Debug)]
struct Curve {
    centre: f32,
    knee: f32,
}

impl Curve {
    fn compress(self, value: f32) -> f32 {
        self.centre + self.knee * ((value - self.centre) / self.knee).asinh()
    }

    fn expand(self, value: f32) -> f32 {
        self.centre + self.knee * ((value - self.centre) / self.knee).clamp(-60.0, 60.0).sinh()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Channel {
    pub distribution: Distribution,
    pub range: [f32; 2],
    pub median: f32,
    curve: Option<Curve>,
    /// As a cut-out, a one-bit image or a metalness has.
    pub has_two_levels: bool,
}

impl Channel {
    fn of(values: &[f32], depth: Depth) -> Self {
        let sample = || (0..1024).map(|index| values[hash(index) as usize % values.len()]);
        let [low, median, high] = [0.05, 0.5, 0.9].map(|share| plane::quantile(sample(), share));
        let knee = 2.0 * (high - median).max(median - low);
        let has_outliers = depth == Depth::Float
            && knee > 0.0
            && values.iter().any(|value| (value - median).abs() > OUTLYING * knee);
        let curve = has_outliers.then_some(Curve { centre: median, knee });
        let distribution = match curve {
            Some(curve) => Distribution::of(values, |value| curve.compress(value)),
            None => Distribution::of(values, |value| value),
        };
        let range @ [least, most] = distribution.range();
        let has_two_levels = curve.is_none()
            && least < most
            && distribution.share_at_ends(TWO_LEVELS.end_width * (most - least)) >= TWO_LEVELS.at_ends;
        Self { distribution, range, median, curve, has_two_levels }
    }

    /// The value that a workable one stands for.
    #[inline]
    pub fn restored(&self, value: f32) -> f32 {
        self.curve.map_or(value, |curve| curve.expand(value))
    }

    /// Of the curve about the median, which is zero if there is none.
    pub fn knee(&self) -> f32 {
        self.curve.map_or(0.0, |curve| curve.knee)
    }

    pub fn has_outliers(&self) -> bool {
        self.curve.is_some()
    }
}

/// Of one stored channel: a value from each run of `step` pixels, and then the least and the greatest.
fn sample(texture: &Texture, channel: usize, step: usize) -> Vec<f32> {
    let count = texture.channels();
    let Summary { least, most, .. } = texture.store().summary(count);
    with_samples!(texture.stored(), samples => {
        let runs = samples.chunks(step * count).enumerate();
        let drawn = runs.map(|(index, run)| run[draw((index * step) as u32, run.len() / count) * count + channel].value());
        drawn.chain([least[channel], most[channel]]).collect()
    })
}

/// The distinct colours in order, if there are some, and no more than `most`.
fn palette(colours: impl Iterator<Item = [f32; 3]>, most: usize) -> Option<Vec<[f32; 3]>> {
    let (mut palette, mut recent) = (Vec::<[f32; 3]>::new(), [None; 1024]);
    for colour in colours {
        let bits = colour.map(f32::to_bits);
        let slot = hash(bits[0] ^ bits[1].rotate_left(11) ^ bits[2].rotate_left(22)) as usize % recent.len();
        if recent[slot] == Some(bits) {
            continue;
        }
        recent[slot] = Some(bits);
        if let Err(place) =
            palette.binary_search_by(|known| known.partial_cmp(&colour).unwrap_or(Ordering::Equal))
        {
            palette.insert(place, colour);
        }
        if palette.len() > most {
            return None;
        }
    }
    (!palette.is_empty()).then_some(palette)
}

pub struct Profile {
    /// Red, green, blue and alpha.
    pub channels: [Channel; 4],
    /// Whether red, green and blue are equal everywhere.
    pub is_grey: bool,
    /// The colours of the visible pixels, if they are few.
    palette: Option<Vec<[f32; 3]>>,
}

impl Profile {
    pub fn of(texture: &Texture, avoid: Option<&Mask>) -> Self {
        let (format, count, filled) = (texture.format(), texture.channels(), texture.without_hidden_colour());
        let counts = |at: usize| avoid.is_none_or(|avoid| avoid.data[at] == 0);
        let area = texture.stored().count() / count;
        // Only floats can have glints, which a sample would miss.
        let step = if format.depth == Depth::Float || avoid.is_some() { 1 } else { area.div_ceil(SAMPLES) };
        let all = |c: usize| -> Vec<f32> {
            with_samples!(filled.stored(), samples => {
                let counted = samples[c..].iter().step_by(count).enumerate().filter(|&(at, _)| counts(at));
                counted.map(|(_, sample)| sample.value()).collect()
            })
        };
        let channel =
            |c: usize| Channel::of(&if step > 1 { sample(&filled, c, step) } else { all(c) }, format.depth);
        let is_grey = texture.is_grey();
        let distinct: Vec<usize> =
            (0..count).filter(|&c| c == 0 || !is_grey || format.has_alpha && c == count - 1).collect();
        let measured: Vec<Channel> = distinct.into_par_iter().map(channel).collect();
        let alpha = if format.has_alpha {
            measured[measured.len() - 1].clone()
        } else {
            Channel::of(&[1.0], format.depth)
        };
        let channels: [Channel; 4] =
            from_fn(|c| if c == 3 { alpha.clone() } else { measured[if is_grey { 0 } else { c }].clone() });

        let is_flat =
            channels.iter().all(|channel: &Channel| channel.range[0] == channel.range[1]) && avoid.is_none();
        let visible =
            (0..if is_flat { 1 } else { area }).filter(|&at| counts(at)).map(|at| texture.pixel(at));
        let colours = visible.filter(|pixel| pixel[3] > 0.0).map(|[r, g, b, _]| [r, g, b]);
        Self {
            channels,
            is_grey,
            palette: palette(colours, if is_grey { PALETTE.greys } else { PALETTE.colours }),
        }
    }

    /// Whether its colours are so few that they are flat areas, which no statistics should touch.
    pub fn is_drawn(&self) -> bool {
        self.palette.as_ref().is_some_and(|palette| (3..=PALETTE.drawn).contains(&palette.len()))
    }

    pub fn palette(&self) -> &[[f32; 3]] {
        self.palette.as_deref().unwrap_or_default()
    }

    pub fn has_palette(&self) -> bool {
        self.palette.is_some()
    }

    /// Whether scaling the bands of this channel would make it ring.
    pub fn is_brittle(&self, channel: usize) -> bool {
        self.channels[channel].has_two_levels || channel < 3 && self.is_drawn()
    }

    /// The nearest colour that the source has, if it has few.
    #[inline]
    pub fn snapped(&self, pixel: Pixel) -> Pixel {
        let Some(palette) = &self.palette else { return pixel };
        // Greys are in order, so only two can be the nearest.
        let above = palette.partition_point(|grey| 3.0 * grey[0] < pixel[0] + pixel[1] + pixel[2]);
        let palette = if self.is_grey {
            &palette[above.saturating_sub(1)..palette.len().min(above + 1)]
        } else {
            palette
        };
        let distance = |colour: &[f32; 3]| (0..3).map(|c| (colour[c] - pixel[c]).powi(2)).sum::<f32>();
        let nearest = palette
            .iter()
            .map(|colour| (distance(colour), colour))
            .reduce(|a, b| if b.0 < a.0 { b } else { a });
        nearest.map_or(pixel, |(_, &[r, g, b])| [r, g, b, pixel[3]])
    }

    /// The texture that this is the profile of, with its values in the same order but without outliers
    /// and ties. Within a flat level they rise towards the other, so that matching moves its edge.
    pub fn workable(&self, texture: &Texture) -> Texture {
        if self.channels.iter().all(|channel| channel.curve.is_none() && !channel.has_two_levels) {
            return texture.clone();
        }
        let (size, texture) = (Size::from(texture.sides()), texture.without_hidden_colour());
        let halo = |c: usize| {
            let [least, most] = self.channels[c].range;
            let level =
                Plane::from_fn(size, |x, y| (texture.pixel(y * size.width + x)[c] - least) / (most - least));
            let octaves = size.shorter_side().ilog2() as usize - 1;
            let [near, far] = [2, octaves].map(|octaves| plane::blurred(&level, octaves, [Edge::Clamp; 2]));
            near.zip(&far, |near, far| 0.5 * (near + far))
        };
        let is_stored = |c: usize| c == 0 || c == 3 || texture.format().is_colour;
        let halos: [Option<Plane>; 4] =
            from_fn(|c| (self.channels[c].has_two_levels && is_stored(c)).then(|| halo(c)));
        Texture::from_pixels(texture.sides(), texture.format(), |at| {
            let pixel = texture.pixel(at);
            from_fn(|c| {
                let (Channel { range: [least, most], curve, .. }, value) = (&self.channels[c], pixel[c]);
                let span = most - least;
                match &halos[if is_stored(c) { c } else { 0 }] {
                    Some(halo) if value <= least + TWO_LEVELS.end_width * span => {
                        value - TWO_LEVELS.halo * span * (1.0 - halo.data[at])
                    }
                    Some(halo) if value >= most - TWO_LEVELS.end_width * span => {
                        value + TWO_LEVELS.halo * span * halo.data[at]
                    }
                    _ => curve.map_or(value, |curve| curve.compress(value)),
                }
            })
        })
    }
}
