//! Applying a source's adjustment to a finished mix.

use crate::backend::kernels::Gain;
use crate::job::Adjustment;
use crate::texture::{Depth, Format, Map, Material};

impl Adjustment {
    /// On the changes for which the material of this name has no map.
    pub(crate) fn idle_note(&self, material: &Material, name: &str) -> Option<String> {
        let lacks = |map: Map| material.get(map).is_none();
        let parts = [
            ("colour", self.changes(Map::Colour) && lacks(Map::Colour)),
            ("roughness", self.roughness != 0.0 && lacks(Map::Roughness)),
            ("elevation", self.elevation != 0.0 && lacks(Map::Height)),
            ("relief", self.relief != 1.0 && lacks(Map::Height) && lacks(Map::Normal)),
        ];
        let idle: Vec<_> = parts.into_iter().filter(|(_, is_idle)| *is_idle).map(|(part, _)| part).collect();
        (!idle.is_empty())
            .then(|| format!("{name} has no map in which to adjust its {}", idle.join(" or its ")))
    }

    pub(crate) fn changes(&self, map: Map) -> bool {
        match map {
            Map::Colour => self.tint != [1.0; 3] || self.brightness != 1.0,
            Map::Roughness => self.roughness != 0.0,
            Map::Height => self.elevation != 0.0 || self.relief != 1.0,
            Map::Normal => self.relief != 1.0,
            _ => false,
        }
    }

    /// Of a map of this format, once it is adjusted.
    pub(crate) fn format(&self, map: Map, format: Format) -> Format {
        Format { is_colour: format.is_colour || map == Map::Colour && self.tint != [1.0; 3], ..format }
    }

    /// What it adds to a map where the source's layer shows. Heights are scaled about the `level`.
    pub(crate) fn gain(&self, map: Map, format: Format, level: f32) -> Gain {
        let (factors, offset) = match map {
            Map::Colour => {
                let exponent = if format.is_linear() { 2.2 } else { 1.0 };
                (self.tint.map(|tint| (tint * self.brightness).powf(exponent)), 0.0)
            }
            Map::Roughness => ([1.0; 3], self.roughness),
            Map::Height => ([self.relief; 3], self.elevation + level * (1.0 - self.relief)),
            _ => ([self.relief, self.relief, 1.0], 0.0),
        };
        let ([red, green, blue], centre) =
            (factors.map(|factor| factor - 1.0), if map == Map::Normal { 0.5 } else { 0.0 });
        let is_bounded = map == Map::Roughness || format.depth != Depth::Float;
        Gain {
            factors: [red, green, blue, 0.0],
            offset: [offset - red * centre, offset - green * centre, offset - blue * centre, 0.0],
            range: if is_bounded { [0.0, 1.0] } else { Gain::UNBOUNDED },
        }
    }
}

/// A value of this channel, at the whole gain and without bounds.
pub fn gained(value: f32, gain: &Gain, channel: usize) -> f32 {
    value + gain.factors[channel] * value + gain.offset[channel]
}

/// The least change of all heights that brings adjusted ones back between zero and one.
#[derive(Clone, Copy)]
pub struct Room {
    scale: f32,
    offset: f32,
}

impl Room {
    /// For heights in this range. None if they fit.
    pub fn new([low, high]: [f32; 2]) -> Option<Self> {
        let scale = (high - low).max(1.0).recip();
        let offset = (-scale * low).max(0.0) - (scale * high - 1.0).max(0.0);
        (low < -0.005 || high > 1.005).then_some(Self { scale, offset })
    }

    pub fn gain(self) -> Gain {
        Gain {
            offset: [self.offset, self.offset, self.offset, 0.0],
            range: [0.0, 1.0],
            ..Gain::fading(1.0 - self.scale)
        }
    }
}
