//! What the page shows, as raw RGBA, which on loopback is quicker than any encoding.

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::MIN_SIDE;
use crate::features::{Raster, Size};
use crate::project::{Project, Shown};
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

/// More is sharper while the hand moves, and lags behind it. A web page has only one thread.
const ROUGH_MATERIAL_SIDE: f64 = if cfg!(target_family = "wasm") { 320.0 } else { 384.0 };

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
    /// The picture's size, shrunk if need be.
    pub fn size(self, project: &Project) -> Size {
        let most_pixels = match self {
            Self::Rough
                if project.recipe.job.estimate
                    || project.sources.iter().any(|source| source.file.is_material) =>
            {
                ROUGH_MATERIAL_SIDE * ROUGH_MATERIAL_SIDE
            }
            Self::Rough => 512.0 * 512.0,
            Self::Fine => 1448.0 * 1448.0,
            Self::Exact => f64::INFINITY,
        };
        let (width, height) = project.size();
        let scale = (most_pixels / f64::from(width * height)).sqrt().min(1.0);
        let side = |side: u32| ((f64::from(side) * scale).round() as u32).max(MIN_SIDE);
        (side(width), side(height)).into()
    }
}

/// `view` is `lit`, which gives three images, `masks`, or the name of a map.
pub fn pixels(shown: &Shown, view: &str) -> Result<Vec<u8>> {
    let picture = shown.result()?;
    Ok(match view {
        "lit" => picture.for_shading().concat(),
        "masks" => {
            let (masks, main) = (shown.weights()?, picture.main());
            let size = Size::from(main.sides());
            let tinted = Raster::from_fn(size, |x, y| {
                // The picture shows through, so that one can tell what a mask lies on.
                let at = y * size.width + x;
                let light = 0.55 + 0.6 * luma(main.pixel(at)).clamp(0.0, 0.75);
                let part = |c: usize| {
                    masks
                        .iter()
                        .zip(TINTS.iter().cycle())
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
