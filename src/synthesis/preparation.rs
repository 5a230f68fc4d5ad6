//! From the caller's materials to sources that can be blended with each other.

use std::sync::Arc;

use rayon::prelude::*;

use super::source::{Source, leaves_enough};
use super::synthesizer::needs_layers;
use super::{Method, Settings, weights};
use crate::features::mask::Mask;
use crate::features::structure::wrapping;
use crate::features::{Size, lighting};
use crate::texture::{Depth, Format, MIN_SIDE, Map, Material, Texture, check_sides, luma};
use crate::{Error, Result};

/// How far a mask's proportions may be from its image's, beyond what rounding explains.
const SHAPE_TOLERANCE: f32 = 0.01;

/// The settings have a name for each material.
pub fn sources(mut materials: Vec<Material>, settings: &Settings) -> Result<Vec<Arc<Source>>> {
    let count = materials.len();
    if count == 0 {
        return Err(Error::Setting("there is nothing to blend; give at least one source".into()));
    }
    if let Some(index) = settings.kept.iter().chain(settings.avoided.keys()).find(|&&index| index >= count) {
        return Err(Error::Setting(format!(
            "there is no source {index} to keep or to mask; count from 0 to {}",
            count - 1
        )));
    }
    for (material, name) in materials.iter().zip(&settings.names) {
        let (width, height) = material.main().sides();
        check_sides("a source", width.into(), height.into(), MIN_SIDE)
            .map_err(|why| Error::content(name.as_ref(), why))?;
    }
    let notes = Material::harmonise(&mut materials, &settings.names, settings.kept);
    notes.iter().for_each(|note| (settings.on_note)(note));
    if settings.method == Method::Patches && materials[0].maps().count() > 1 {
        return Err(needs_layers("a material with several maps"));
    }
    // Float colour is linear light, so if any source is float, all must be.
    let like_the_others = |map: Map, texture: &Texture| match common_format(&materials, map).depth {
        Depth::Float => texture.converted(Format { depth: Depth::Float, ..texture.format() }),
        _ => texture.clone(),
    };
    let prepare = |(index, material): (usize, &Material)| {
        let (mut material, name) = (material.map(like_the_others), &settings.names[index]);
        let marked = |mask| marked(mask, material.main().sides().into(), name, "the mask of what to avoid");
        let avoid =
            settings.avoided.get(&index).map(marked).transpose()?.filter(|avoid| avoid.data.contains(&1));
        if !avoid.as_ref().is_none_or(leaves_enough) {
            return Err(Error::content(
                name.as_ref(),
                "too little of it is left outside its mask; mark less, and mind that white is avoided",
            ));
        }
        if settings.evens_light {
            let edges = wrapping::edges(&material, avoid.as_ref());

            material = material.map(|map, texture| match map {
                Map::Colour => lighting::evened(texture, avoid.as_ref(), edges),
                _ => texture.clone(),
            });
        }
        Ok(Arc::new(Source::avoiding(material, avoid, settings.method)))
    };
    materials.par_iter().enumerate().map(prepare).collect::<Vec<_>>().into_iter().collect()
}

pub fn common_format<'a>(materials: impl IntoIterator<Item = &'a Material>, map: Map) -> Format {
    Format::common(materials.into_iter().filter_map(|material| material.get(map)))
}

/// The white pixels of a mask for the source of this size and name.
pub fn marked(mask: &Texture, size: Size, name: &str, what: &str) -> Result<Mask> {
    let own = Size::from(mask.sides());
    let [across, down] = own.over(size);
    if (across / down).ln().abs()
        > SHAPE_TOLERANCE + 1.0 / own.shorter_side().min(size.shorter_side()).max(16) as f32
    {
        let sizes = format!(
            "{what} is {}×{}, but the image is {}×{}",
            own.width, own.height, size.width, size.height
        );
        return Err(Error::content(name.as_ref(), format!("{sizes}; give the mask the image's proportions")));
    }
    Ok(weights::plane(mask, size).map(|value| u8::from(value >= 0.5)))
}

/// A layout as a source of this size. What is transparent becomes white, or black under a light drawing.
pub fn layout(image: &Texture, size: Size) -> Source {
    let image = image.perceptual();
    let pixels = || (0..Size::from(image.sides()).area()).map(|index| image.pixel(index));
    let is_light = pixels().map(|pixel| f64::from(pixel[3] * (luma(pixel) - 0.6))).sum::<f64>() > 0.0;
    let flat = Texture::from_pixels(image.sides(), Format { has_alpha: false, ..image.format() }, |index| {
        let pixel = image.pixel(index);
        pixel.map(|value| pixel[3] * value + (1.0 - pixel[3]) * f32::from(!is_light))
    });
    Source::new(flat.resized(size.sides()).into(), None, Method::Layers)
}
