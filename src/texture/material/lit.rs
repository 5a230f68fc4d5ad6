//! A material under a lamp, as one picture.

use super::{Map, Material};
use crate::texture::{Format, Texture, linear_to_srgb, srgb_to_linear};

/// Towards the lamp, at the top left, and halfway from there to the eye: right, down and out.
const LAMP: [f32; 3] = [-0.5, -0.55, 0.669];
const HALFWAY: [f32; 3] = [-0.274, -0.301, 0.913];
const LAMP_LIGHT: f32 = 1.05;
const SKY_LIGHT: f32 = 0.3;
/// The slope of a surface without a normal map, for a height that changes by one across the picture.
const HEIGHT_SLOPE: f32 = 0.03;

impl Material {
    /// A picture of it under a lamp at the top left.
    #[must_use]
    pub fn lit(&self) -> Texture {
        let (colour, (width, height)) = (self.base_colour(), self.main().sides());
        let glow = self.get(Map::Emission).map(|map| map.converted(Format::RGB8));
        Texture::from_pixels(
            (width, height),
            Format { has_alpha: colour.format().has_alpha, ..Format::RGB8 },
            |at| {
                let rise = |step: u32| {
                    self.value(Map::Height, (at + step as usize) % (width * height) as usize)
                        - self.value(Map::Height, at)
                };
                let [across, down] = match self.get(Map::Normal) {
                    Some(normals) => self.slopes(normals.pixel(at)),
                    None => [1, width].map(|step| HEIGHT_SLOPE * width as f32 * rise(step)),
                };
                let facing = |way: [f32; 3]| {
                    ((way[2] - across * way[0] - down * way[1]) / across.hypot(down).hypot(1.0)).max(0.0)
                };
                // GGX's distribution of facets, without their shadows.
                let spread = self.value(Map::Roughness, at).clamp(0.15, 1.0).powi(4);
                let shine = 0.25 * spread / (facing(HALFWAY).powi(2) * (spread - 1.0) + 1.0).powi(2);
                let (metal, sky, texel) = (
                    self.value(Map::Metalness, at),
                    SKY_LIGHT * self.value(Map::Occlusion, at),
                    colour.pixel(at),
                );
                let channel = |c: usize| {
                    let base = srgb_to_linear(texel[c]);
                    let reflected = (1.0 - metal) * (base + 0.04 * shine) + metal * base * (0.3 + shine);
                    let glow = glow.as_ref().map_or(0.0, |glow| srgb_to_linear(glow.pixel(at)[c]));
                    linear_to_srgb((LAMP_LIGHT * facing(LAMP) * reflected + sky * base + glow).min(1.0))
                };
                [channel(0), channel(1), channel(2), texel[3]]
            },
        )
    }
}
