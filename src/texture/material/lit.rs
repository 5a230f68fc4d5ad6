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

/// A curve from zero to one, tabulated, since a sheet has millions of pixels.
struct Curve(Vec<f32>);

impl Curve {
    fn of(curve: fn(f32) -> f32) -> Self {
        Self((0..4096).map(|step| curve(step as f32 / 4095.0)).collect())
    }

    fn at(&self, value: f32) -> f32 {
        self.0[((value * 4095.0 + 0.5) as usize).min(4095)]
    }
}

impl Material {
    /// A picture of it under a lamp at the top left.
    #[must_use]
    pub fn lit(&self) -> Texture {
        let (colour, (width, height)) = (self.base_colour(), self.main().sides());
        let glow = self.get(Map::Emission).map(|map| map.converted(Format::RGB8));
        let normals = self.get(Map::Normal);
        let [heights, roughness, metalness, occlusion] =
            [Map::Height, Map::Roughness, Map::Metalness, Map::Occlusion].map(|map| {
                let (texture, neutral) = (self.get(map), map.neutral().0[0]);
                move |at: usize| texture.map_or(neutral, |texture| texture.pixel(at)[0])
            });
        let [to_linear, to_srgb] = [srgb_to_linear, linear_to_srgb].map(Curve::of);

        let format = Format { has_alpha: colour.format().has_alpha, ..Format::RGB8 };
        Texture::from_pixels((width, height), format, |at| {
            let rise = |step: u32| heights((at + step as usize) % (width * height) as usize) - heights(at);
            let [across, down] = match normals {
                Some(normals) => self.slopes(normals.pixel(at)),
                None => [1, width].map(|step| HEIGHT_SLOPE * width as f32 * rise(step)),
            };
            let length = (across * across + down * down + 1.0).sqrt();
            let facing = |way: [f32; 3]| ((way[2] - across * way[0] - down * way[1]) / length).max(0.0);
            // GGX's distribution of facets, without their shadows.
            let spread = roughness(at).clamp(0.15, 1.0).powi(4);
            let shine = 0.25 * spread / (facing(HALFWAY).powi(2) * (spread - 1.0) + 1.0).powi(2);
            let (metal, sky, lamp) = (metalness(at), SKY_LIGHT * occlusion(at), LAMP_LIGHT * facing(LAMP));
            let texel = colour.pixel(at);
            let channel = |c: usize| {
                let base = to_linear.at(texel[c]);
                let reflected = (1.0 - metal) * (base + 0.04 * shine) + metal * base * (0.3 + shine);
                let glow = glow.as_ref().map_or(0.0, |glow| to_linear.at(glow.pixel(at)[c]));
                to_srgb.at(lamp * reflected + sky * base + glow)
            };
            [channel(0), channel(1), channel(2), texel[3]]
        })
    }
}
