//! The values that synthesis works on: up to four channels of some maps, centred, in 16-bit fixed point.

use std::array::from_fn;

use super::colour::to_opponent;
use super::{Pixel, Short, Size};
use crate::texture::Texture;

/// The range of the samples over that of the source. With less, overshoots and restored contrast are clipped; each
/// doubling costs a bit of precision.
const HEADROOM: f32 = 2.0;
/// Keeps the unit of a flat channel from being zero.
const LEAST_UNIT: f32 = 1e-12;

/// What the samples of an image stand for: `zero + unit * sample`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coding {
    pub zero: Pixel,
    pub unit: Pixel,
}

impl Coding {
    /// For values within this distance of `zero`.
    pub fn within(zero: Pixel, reach: Pixel) -> Self {
        Self { zero, unit: reach.map(|reach| (HEADROOM * reach / f32::from(i16::MAX)).max(LEAST_UNIT)) }
    }

    /// Holds all that any of these holds.
    pub fn spanning(all: &[Self]) -> Self {
        let end = |c: usize, sign: f32| {
            let ends = all.iter().map(|own| sign * own.zero[c] + f32::from(i16::MAX) * own.unit[c]);
            sign * ends.fold(f32::MIN, f32::max)
        };
        let zero = from_fn(|c| 0.5 * (end(c, -1.0) + end(c, 1.0)));
        Self::within(zero, from_fn(|c| (end(c, 1.0) - zero[c]) / HEADROOM))
    }

    /// Holds any sum at these weights.
    pub fn weighted(all: &[Self], weights: &[f32]) -> Self {
        let sum = |part: fn(&Self) -> Pixel| -> Pixel {
            from_fn(|c| all.iter().zip(weights).map(|(own, weight)| weight * part(own)[c]).sum())
        };
        Self { zero: sum(|own| own.zero), unit: sum(|own| own.unit) }
    }

    #[inline]
    pub fn value(&self, sample: Short) -> Pixel {
        from_fn(|c| self.zero[c] + self.unit[c] * f32::from(sample[c]))
    }
}

/// One of the four values: a weighted sum of one map's red, green, blue and alpha.
#[derive(Clone)]
pub struct Lane {
    pub map: Texture,
    pub weights: Pixel,
}

impl Lane {
    pub fn channel(map: &Texture, channel: usize) -> Self {
        Self { map: map.clone(), weights: from_fn(|c| f32::from(c == channel)) }
    }

    /// Brightness, two axes of hue, and alpha.
    pub fn opponent(map: &Texture, axis: usize) -> Self {
        let weights = from_fn(|channel| to_opponent(from_fn(|c| f32::from(c == channel)))[axis]);
        Self { map: map.clone(), weights }
    }

    fn of(&self, pixel: Pixel) -> f32 {
        self.weights.iter().zip(pixel).map(|(weight, value)| weight * value).sum()
    }

    /// The furthest that it can lie from its mean.
    fn reach(&self) -> f32 {
        let own = self.map.summary();
        let reach = |c: usize| (own.most[c] - own.mean[c]).max(own.mean[c] - own.least[c]);
        (0..4).map(|c| self.weights[c].abs() * reach(c)).sum()
    }
}

/// From some maps of one size to samples whose mean is zero.
#[derive(Clone)]
pub struct Centring {
    pub size: Size,
    /// A sample is its lane's sum plus its offset. A lane that is flat reads no map.
    pub lanes: [Option<Lane>; 4],
    pub offset: Pixel,
    pub coding: Coding,
}

impl Centring {
    /// Takes one to four lanes.
    pub fn new(lanes: &[Lane]) -> Self {
        let each = |value: fn(&Lane) -> f32| -> Pixel { from_fn(|c| lanes.get(c).map_or(0.0, value)) };
        let (mean, reach) = (each(|lane| lane.of(lane.map.summary().mean)), each(Lane::reach));
        // The slopes of normals turn into each other, and so need one unit.
        let is_one_map = lanes.get(1).is_some_and(|second| second.map.shares_samples_with(&lanes[0].map));
        let shared = |c: usize| if is_one_map && c < 2 { reach[0].max(reach[1]) } else { reach[c] };
        let coding = Coding::within(mean, from_fn(shared));
        let scaled = |c: usize| {
            let weights = lanes[c].weights.map(|weight| weight / coding.unit[c]);
            Lane { map: lanes[c].map.clone(), weights }
        };
        Self {
            size: lanes[0].map.sides().into(),
            lanes: from_fn(|c| (reach[c] > 0.0).then(|| scaled(c))),
            offset: from_fn(|c| if reach[c] > 0.0 { -mean[c] / coding.unit[c] } else { 0.0 }),
            coding,
        }
    }

    /// Colours go to opponent axes. The channels of data maps stay apart.
    pub fn of_map(map: &Texture) -> Self {
        let (map, lane) =
            (map.without_hidden_colour(), if map.format().is_data { Lane::channel } else { Lane::opponent });
        Self::new(&[0, 1, 2, 3].map(|axis| lane(&map, axis)))
    }

    /// Up to four maps side by side.
    pub fn of_greys(maps: &[Texture]) -> Self {
        Self::new(&maps.iter().map(|map| Lane::channel(map, 0)).collect::<Vec<_>>())
    }

    /// With room for values that lie so many times as far from the mean.
    pub fn widened(&self, times: f32) -> Self {
        let narrowed = |lane: Lane| Lane { weights: lane.weights.map(|weight| weight / times), ..lane };
        Self {
            size: self.size,
            lanes: self.lanes.clone().map(|lane| lane.map(narrowed)),
            offset: self.offset.map(|offset| offset / times),
            coding: Coding { unit: self.coding.unit.map(|unit| unit * times), ..self.coding },
        }
    }

    /// One sample of the pixel of this index, before it is rounded.
    pub fn unrounded(&self, lane: usize, index: usize) -> f32 {
        self.lanes[lane].as_ref().map_or(0.0, |own| own.of(own.map.pixel(index)) + self.offset[lane])
    }

    /// The samples of the pixel of this index.
    pub fn at(&self, index: usize) -> Short {
        let mut read: Option<(&Texture, Pixel)> = None;
        from_fn(|c| {
            let Some(lane) = &self.lanes[c] else { return 0 };
            let known = read.filter(|(map, _)| map.shares_samples_with(&lane.map));
            let (_, pixel) = *read.insert(known.unwrap_or_else(|| (&lane.map, lane.map.pixel(index))));
            to_short(lane.of(pixel) + self.offset[c])
        })
    }
}

/// Adding this leaves the nearest whole number in a float's low bits, in two's complement.
pub const ROUNDING: f32 = 12_582_912.0;

#[inline(always)]
pub fn to_short(value: f32) -> i16 {
    (value.clamp(-f32::from(i16::MAX), f32::from(i16::MAX)) + ROUNDING).to_bits() as i16
}

/// One sample in two lanes, as its nearest whole number and what is left. Linear kernels treat both alike.
pub mod two_lanes {
    use super::{Pixel, to_short};

    const PARTS: f32 = 16384.0;

    pub fn split(value: f32) -> Pixel {
        let whole = f32::from(to_short(value));
        [whole, (value - whole) * PARTS, 0.0, 0.0]
    }

    pub fn joined([whole, rest, ..]: Pixel) -> f32 {
        whole + rest / PARTS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::texture::{Depth, Format};

    #[test]
    fn samples_stand_for_their_maps_to_a_part_in_thirty_thousand_of_the_range() {
        let grey = |value: fn(f32) -> f32| {
            Texture::from_pixels((40, 30), Format::grey_data(Depth::Float), |at| [value(at as f32); 4])
        };
        let maps = [grey(|at| 3000.0 + 500.0 * at.sin()), grey(|at| 1e-3 * at.cos()), grey(|_| 0.3)];
        let centring = Centring::of_greys(&maps);
        for at in 0..1200 {
            let value = centring.coding.value(centring.at(at));
            for (lane, range) in [1000.0, 2e-3, 0.0].into_iter().enumerate() {
                assert!((value[lane] - maps[lane].pixel(at)[0]).abs() <= range / 3e4, "{lane}, {at}");
            }
        }
    }
}
