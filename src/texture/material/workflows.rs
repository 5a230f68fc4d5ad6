//! Maps that mean more than their names say: specular and gloss, Minecraft's packing, and what hides in a normal map.

use std::collections::BTreeMap;

use super::Map;
use crate::texture::{Depth, Format, Texture, linear_to_srgb, luma, srgb_to_linear};

/// No dielectric reflects more than the first share of the light, and no bare metal less than the second.
const REFLECTANCES: [f32; 2] = [0.1, 0.4];
/// A metal's diffuse colour is darker than this, in linear light.
const METALS_DIFFUSE: f32 = 0.04;

fn linear(texture: &Texture, at: usize) -> [f32; 3] {
    let [r, g, b, _] = texture.pixel(at);
    [r, g, b].map(|value| if texture.depth == Depth::Float { value } else { srgb_to_linear(value) })
}

fn brightest([r, g, b]: [f32; 3]) -> f32 {
    r.max(g).max(b)
}

/// There is at least one value.
fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.into_iter().collect();
    let place = (share * values.len() as f32) as usize;
    *values.select_nth_unstable_by(place, f32::total_cmp).1
}

/// Whether a specular map marks metals, whose diffuse colour is black. Many libraries give a mere level of gloss that name.
pub(super) fn marks_metals(specular: &Texture, diffuse: &Texture) -> bool {
    let (specular, area) = (specular.resized(diffuse.sides()), diffuse.stored().count() / diffuse.channels);
    let sample = || (0..area).step_by((area / 65_536) | 1);
    let is_dark = |at: usize| brightest(linear(diffuse, at)) < METALS_DIFFUSE;
    let reflectance = |at: usize| brightest(linear(&specular, at));
    let metals = sample().filter(|&at| is_dark(at) && reflectance(at) > REFLECTANCES[1]).count();
    let others: Vec<f32> = sample().filter(|&at| !is_dark(at)).map(reflectance).collect();
    1000 * metals > sample().count()
        && (50 * others.len() < metals || quantile(others, 0.5) < REFLECTANCES[0])
}

/// The metalness map holds the specular colour so far, and the colour map the diffuse one.
pub(super) fn convert_specular(maps: &mut BTreeMap<Map, Texture>) {
    let (Some(specular), Some(diffuse)) =
        (maps.get(&Map::Metalness).cloned(), maps.get(&Map::Colour).cloned())
    else {
        return;
    };
    // The share of metal for which both workflows reflect the same, as in glTF's KHR_materials_pbrSpecularGlossiness.
    let metalness = |at: usize| {
        let (diffuse, specular) = (brightest(linear(&diffuse, at)), brightest(linear(&specular, at)));
        let b = diffuse * (1.0 - specular) / 0.96 + specular - 0.08;
        let share = (-b + (b * b + 0.16 * (specular - 0.04)).max(0.0).sqrt()) / 0.08;
        if specular < REFLECTANCES[0] { 0.0 } else { share.clamp(0.0, 1.0) }
    };
    let colour =
        Texture::from_pixels(diffuse.sides(), Format { is_colour: true, ..diffuse.format() }, |at| {
            let (own, share) = (diffuse.pixel(at), metalness(at));
            let (matte, mirror) = (linear(&diffuse, at), linear(&specular, at));
            let stored = |value: f32| {
                if diffuse.depth == Depth::Float { value } else { linear_to_srgb(value.min(1.0)) }
            };
            std::array::from_fn(|c| {
                if c == 3 || share == 0.0 {
                    own[c]
                } else {
                    stored(matte[c] + mirror[c] - 0.04 * (1.0 - share))
                }
            })
        });
    maps.insert(
        Map::Metalness,
        Texture::from_pixels(diffuse.sides(), Format::grey_data(Depth::Eight), |at| [metalness(at); 4]),
    );
    maps.insert(Map::Colour, colour);
}

/// The emission map holds only how far the colour glows so far.
pub(super) fn light_up(maps: &mut BTreeMap<Map, Texture>) {
    let (Some(strength), Some(colour)) = (maps.get(&Map::Emission), maps.get(&Map::Colour)) else { return };
    let glow = Texture::from_pixels(colour.sides(), Format { has_alpha: false, ..colour.format() }, |at| {
        colour.pixel(at).map(|value| value * luma(strength.pixel(at)))
    });
    maps.insert(Map::Emission, glow);
}

fn length([r, g, b, _]: [f32; 4]) -> f32 {
    2.0 * (r - 0.5).hypot(g - 0.5).hypot(b - 0.5)
}

/// Whether many normals are far shorter than rounding or resizing makes them.
pub(super) fn are_shortened(normals: &Texture) -> bool {
    let area = normals.stored().count() / normals.channels;
    quantile((0..area).step_by((area / 65_536) | 1).map(|at| length(normals.pixel(at))), 0.03) < 0.94
}

/// Terrain3D stores a normal n with the occlusion a as n · (√a / 2 + 1 / 2).
pub(super) fn occlusion_in(normals: &Texture) -> Texture {
    Texture::from_pixels(normals.sides(), Format::grey_data(normals.depth), |at| {
        [(2.0 * length(normals.pixel(at)) - 1.0).clamp(0.0, 1.0).powi(2); 4]
    })
}

pub(super) fn with_occlusion(normals: &Texture, occlusion: &Texture) -> Texture {
    Texture::from_pixels(normals.sides(), normals.format(), |at| {
        let (pixel, wanted) = (normals.pixel(at), 0.5 + 0.5 * occlusion.pixel(at)[0].clamp(0.0, 1.0).sqrt());
        pixel.map(|value| 0.5 + (value - 0.5) * wanted / length(pixel).max(1e-3))
    })
}
