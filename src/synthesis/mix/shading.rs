//! Where contact shadows go: into the occlusion map, or for want of one lightly into the colour.

use crate::features::plane::Plane;
use crate::texture::{Map, Material, Texture};

/// The share of the sky that something hides from what lies just beside it. More looks like dirt, and less like a decal.
pub const CONTACT: f32 = 0.55;
/// How much of an occlusion goes into the colour. More bakes light into an albedo, and with less nothing seems to lie on top.
const IN_COLOUR: f32 = 0.55;

/// How much of an occlusion shows in this map of a result that has the `template`'s maps.
pub fn share(map: Map, template: &Material) -> f32 {
    match map {
        Map::Occlusion => 1.0,
        Map::Colour if template.get(Map::Occlusion).is_none() => IN_COLOUR,
        _ => 0.0,
    }
}

pub fn darken(texture: &mut Texture, occlusion: &Plane, share: f32) {
    if share > 0.0 {
        let (channels, colours) = (texture.channels(), if texture.format().is_colour { 3 } else { 1 });
        for (pixel, occlusion) in texture.samples_mut().chunks_mut(channels).zip(&occlusion.data) {
            pixel[..colours].iter_mut().for_each(|value| *value *= 1.0 - share * occlusion);
        }
    }
}
