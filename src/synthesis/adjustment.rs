//! Changes to how one source looks, which need no new layout.

use std::array::from_fn;
use std::ops::RangeInclusive;

use crate::features::plane::Plane;
use crate::texture::{Depth, Format, Map, Material, Texture};
use crate::{Error, Result};

/// How one source is to look in a blend, as a builder for [`Settings::adjust`](crate::Settings::adjust).
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Adjustment {
    tint: [f32; 3],
    brightness: f32,
    roughness: f32,
    pub(crate) elevation: f32,
    pub(crate) relief: f32,
}

impl Adjustment {
    /// No change.
    pub const fn new() -> Self {
        Self { tint: [1.0; 3], brightness: 1.0, roughness: 0.0, elevation: 0.0, relief: 1.0 }
    }

    /// An sRGB colour, from 0 to 1, that multiplies its colour. White changes nothing.
    pub fn tint(self, tint: [f32; 3]) -> Self {
        Self { tint, ..self }
    }

    /// A factor on its sRGB colour, from 0 to 4.
    pub fn brightness(self, brightness: f32) -> Self {
        Self { brightness, ..self }
    }

    /// What is added to its roughness, from −1 to 1.
    pub fn roughness(self, roughness: f32) -> Self {
        Self { roughness, ..self }
    }

    /// What is added to its height, from −1 to 1.
    pub fn elevation(self, elevation: f32) -> Self {
        Self { elevation, ..self }
    }

    /// A factor on the strength of its height and its normals, from 0 to 4.
    pub fn relief(self, relief: f32) -> Self {
        Self { relief, ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let check = |name: &str, value: f32, range: RangeInclusive<f32>| match range.contains(&value) {
            true => Ok(()),
            false => Err(Error::Setting(format!(
                "{name} of {value} is out of range; use {} to {}",
                range.start(),
                range.end()
            ))),
        };
        self.tint.iter().try_for_each(|&channel| check("a tint", channel, 0.0..=1.0))?;
        check("a brightness", self.brightness, 0.0..=4.0)?;
        check("a change of roughness", self.roughness, -1.0..=1.0)?;
        check("an elevation", self.elevation, -1.0..=1.0)?;
        check("a relief", self.relief, 0.0..=4.0)
    }

    /// The name of a change for which the material has no map.
    pub(crate) fn idle_part(&self, material: &Material) -> Option<&'static str> {
        let lacks = |map: Map| material.get(map).is_none();
        let parts = [
            ("colour", self.changes(Map::Colour) && lacks(Map::Colour)),
            ("roughness", self.roughness != 0.0 && lacks(Map::Roughness)),
            ("elevation", self.elevation != 0.0 && lacks(Map::Height)),
            ("relief", self.relief != 1.0 && lacks(Map::Height) && lacks(Map::Normal)),
        ];
        parts.into_iter().find(|(_, is_idle)| *is_idle).map(|(name, _)| name)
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

    /// A `mixed` map in which the source's `layer` has this share, as if that had been adjusted. `level` is the
    /// layer's median.
    pub(crate) fn applied(
        &self,
        map: Map,
        mixed: &Texture,
        layer: &Texture,
        share: &Plane,
        level: f32,
    ) -> Texture {
        let (factors, offset) = match map {
            Map::Colour => {
                let exponent = if mixed.format().is_linear() { 2.2 } else { 1.0 };
                (self.tint.map(|tint| (tint * self.brightness).powf(exponent)), 0.0)
            }
            Map::Roughness => ([1.0; 3], self.roughness),
            Map::Height => ([self.relief; 3], self.elevation + level * (1.0 - self.relief)),
            _ => ([self.relief, self.relief, 1.0], 0.0),
        };
        let centre = if map == Map::Normal { 0.5 } else { 0.0 };
        // Normals are brought back to unit length afterwards.
        let is_bounded = map == Map::Roughness || map != Map::Normal && mixed.depth() != Depth::Float;
        let format = Format {
            is_colour: mixed.format().is_colour || map == Map::Colour && self.tint != [1.0; 3],
            ..mixed.format()
        };
        Texture::from_pixels(mixed.sides(), format, |at| {
            let (old, own, share) = (mixed.pixel(at), layer.pixel(at), share.at_or_single(at));
            let [r, g, b] = from_fn(|c| {
                let new = old[c] + share * ((factors[c] - 1.0) * (own[c] - centre) + offset);
                if is_bounded { new.clamp(0.0, 1.0) } else { new }
            });
            [r, g, b, old[3]]
        })
    }
}

impl Default for Adjustment {
    fn default() -> Self {
        Self::new()
    }
}
