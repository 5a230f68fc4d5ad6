//! Where contact shadows go: into the occlusion map, or for want of one lightly into the colour.

use crate::texture::{Map, Material};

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
