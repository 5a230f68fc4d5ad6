//! What the page shows, as raw RGBA, which on loopback is quicker than any encoding.

use anyhow::{Context, Result};
use serde::Deserialize;

use super::preview::Preview;
use super::project::Project;
use crate::Cancel;
use crate::features::{Raster, Size};
use crate::texture::luma;

/// Of each source in the view of the masks, from Okabe and Ito's colours for colour-blind eyes.
pub const TINTS: [[u8; 3]; 8] = [
    [230, 159, 0],
    [86, 180, 233],
    [0, 158, 115],
    [204, 121, 167],
    [240, 228, 66],
    [0, 114, 178],
    [213, 94, 0],
    [220, 220, 220],
];

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Detail {
    /// Quick enough to follow the hand.
    Rough,
    /// Enough for a screen.
    Fine,
    Exact,
}

impl Detail {
    pub fn size(self, project: &Project) -> Size {
        project.recipe.size_within(match self {
            Self::Rough if project.sources.iter().any(|source| source.file.is_material) => 384 * 384,
            Self::Rough => 512 * 512,
            Self::Fine => 1448 * 1448,
            Self::Exact => usize::MAX,
        })
    }
}

/// `view` is `lit`, which gives three images, `masks`, or the name of a map. `places` are those of the
/// project's sources in the page's list.
pub fn pixels(
    project: &Project,
    preview: &Preview,
    view: &str,
    places: &[usize],
    size: Size,
    cancel: &Cancel,
) -> Result<Vec<u8>> {
    let picture = preview.picture(&project.recipe, size, cancel)?;
    Ok(match view {
        "lit" => picture.for_shading().concat(),
        "masks" => {
            let (masks, main) = (preview.masks(&project.recipe, size), picture.main());
            let tinted = Raster::from_fn(size, |x, y| {
                // The picture shows through, so that one can tell what a mask lies on.
                let at = y * size.width + x;
                let light = 0.55 + 0.6 * luma(main.pixel(at)).clamp(0.0, 0.75);
                let part = |c: usize| {
                    masks
                        .iter()
                        .zip(places.iter().map(|&place| TINTS[place]))
                        .map(move |(mask, tint)| mask.at_or_single(at) * f32::from(tint[c]))
                };
                [0, 1, 2, 3].map(|c| if c == 3 { 255 } else { (light * part(c).sum::<f32>()) as u8 })
            });
            tinted.data.into_flattened()
        }
        name => {
            let found = picture.maps().find(|(map, _)| picture.name_of(*map) == name);
            found.with_context(|| format!("not all sources have a {name} map"))?.1.to_rgba8()
        }
    })
}
