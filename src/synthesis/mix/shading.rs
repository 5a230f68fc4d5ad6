//! Where contact shadows go: into the occlusion map, or for want of one lightly into the colour.

use crate::texture::{Map, Material};

/// The share of the sky that something hides from what lies just beside it. More looks like dirt, and less like a decal.
pub const CONTACT: f32 = 0.55;
/// How much of an occlusion goes into the colour. More bakes light into an albedo, and with less nothing seems to lie on top.
const IN_COLOUR: f32 = 0.55;

/// For each map, how much of an occlusion shows in it.
pub fn by_map(material: &Material) -> Vec<f32> {
    let has_occlusion = material.get(Map::Occlusion).is_some();
    let share = |(map, _)| match map {
        Map::Occlusion => 1.0,
        Map::Colour if !has_occlusion => IN_COLOUR,
        _ => 0.0,
    };
    material.maps().map(share).collect()
}
