//! Applying a source's adjustment to a finished mix.

use std::array::from_fn;

use crate::features::plane::Plane;
use crate::job::Adjustment;
use crate::texture::{Depth, Format, Map, Material, Texture};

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
        let Change { factors, offset, centre } = Change::of(self, map, mixed.format(), level);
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

/// What an adjustment does to one map's values.
pub struct Change {
    factors: [f32; 3],
    offset: f32,
    centre: f32,
}

impl Change {
    /// Heights are scaled about the `level`.
    pub fn of(adjustment: &Adjustment, map: Map, format: Format, level: f32) -> Self {
        let (factors, offset) = match map {
            Map::Colour => {
                let exponent = if format.is_linear() { 2.2 } else { 1.0 };
                (adjustment.tint.map(|tint| (tint * adjustment.brightness).powf(exponent)), 0.0)
            }
            Map::Roughness => ([1.0; 3], adjustment.roughness),
            Map::Height => ([adjustment.relief; 3], adjustment.elevation + level * (1.0 - adjustment.relief)),
            _ => ([adjustment.relief, adjustment.relief, 1.0], 0.0),
        };
        let centre = if map == Map::Normal { 0.5 } else { 0.0 };
        Self { factors, offset, centre }
    }

    pub fn of_pixel(&self, pixel: [f32; 4]) -> [f32; 4] {
        from_fn(|c| {
            self.factors
                .get(c)
                .map_or(pixel[c], |factor| pixel[c] + (factor - 1.0) * (pixel[c] - self.centre) + self.offset)
        })
    }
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

    pub fn applied(self, heights: &Texture, format: Format) -> Texture {
        Texture::from_pixels(heights.sides(), format, |at| {
            let [height, .., alpha] = heights.pixel(at);
            let height = (self.scale * height + self.offset).clamp(0.0, 1.0);
            [height, height, height, alpha]
        })
    }
}
