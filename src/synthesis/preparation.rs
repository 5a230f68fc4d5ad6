//! From the caller's materials to sources that can be blended with each other.

use rayon::prelude::*;

use super::source::{Analysis, Source, can_work_around};
use super::{margins, memory_estimate};
use crate::features::mask::Mask;
use crate::features::perspective::Quadrilateral;
use crate::features::structure::{Framing, wrapping};
use crate::features::{Size, derived_maps, estimation, lighting, marking, mask, pixel_art, resample};
use crate::job::{Settings, SourceOptions};
use crate::stopwatch::Stage;
use crate::texture::{Depth, Format, MIN_SIDE, Map, Material, Texture, check_sides, luma};
use crate::{Error, Result};

/// How far a mask's proportions may be from its image's, beyond what rounding explains. More would take
/// another image's mask, and less would refuse one that was cropped by a pixel.
const SHAPE_TOLERANCE: f32 = 0.01;
/// A layout's drawing counts as light above this luma, and then lies on black. Nearer to either end, a
/// drawing of that tone would vanish into its background.
const LIGHT_DRAWING: f32 = 0.6;

/// The settings have a name for each material.
pub fn sources(mut materials: Vec<Material>, settings: &Settings, analysis: Analysis) -> Result<Vec<Source>> {
    let _stage = Stage::Analysis.enter();
    check(&materials, settings)?;
    memory_estimate::check_preparation(&materials, settings)?;
    let mut notes = give_same_maps(&mut materials, settings);
    for (index, adjustment) in settings.job.adjustments() {
        notes.extend(adjustment.idle_note(&materials[index], &settings.names[index]));
    }
    for (_, name) in materials
        .iter()
        .zip(&settings.names)
        .filter(|(material, _)| pixel_art::has_too_many_colours(material.main()))
    {
        notes.push(format!(
            "{name} looks like pixel art, but with over 256 colours or 64 greys it is smoothed as a photograph is; reduce its palette"
        ));
    }
    notes.iter().for_each(|note| (settings.on_note)(note));

    let prepare = |(index, material): (usize, &Material)| {
        let mut material = material.clone();
        let mut avoid = avoided_part(&material, index, settings)?;
        if let Some(corners) = settings.job.corners.filter(|_| index == settings.job.keep.unwrap_or(0)) {
            let quadrilateral = Quadrilateral::new(corners, material.main().sides().into())
                .map_err(|why| Error::Setting(format!("{}: {why}", settings.names[index])))?;
            let size = settings.job.size.map_or_else(|| quadrilateral.true_size(), Size::from);
            avoid = avoid
                .map(|mask| quadrilateral.straightened_mask(&mask, size))
                .filter(|mask| mask.data.contains(&1));
            material = quadrilateral.straightened(&material, size);
        }
        if let Some(degrees) =
            settings.job.source(index).rotate.filter(|degrees| degrees.rem_euclid(360.0) != 0.0)
        {
            let edges = wrapping::edges(&material, avoid.as_ref());
            let framing = Framing::turned(degrees, material.main().sides().into(), edges);
            avoid = avoid.map(|mask| framing.mask(&mask, edges)).filter(|mask| mask.data.contains(&1));
            material = resample::material(&material, &framing.map, framing.size, edges);
        }
        let unevened = settings.job.even.then(|| material.clone());
        if settings.job.even {
            material = with_even_light(&material, avoid.as_ref());
        }
        // Beside a kept source or a layout, that decides the arrangement.
        let may_be_banded = settings.job.keep.map_or(settings.layout.is_none(), |kept| kept == index);
        let mut source = match margins::banded_axis(&material, settings.job.wrap).filter(|_| may_be_banded) {
            Some(axis) => Source::banded(material, avoid, axis),
            None => Source::avoiding(material, avoid, analysis),
        };
        source.unevened = unevened;
        Ok(source)
    };
    // Collected first, so that the error is that of the first bad source, whatever the threads.
    materials.par_iter().enumerate().map(prepare).collect::<Vec<_>>().into_iter().collect()
}

/// Gives all materials the same maps, of one convention, and says what that took.
pub(crate) fn give_same_maps(materials: &mut [Material], settings: &Settings) -> Vec<String> {
    let mut notes = Material::share_convention(materials, &settings.names, settings.job.keep);
    let is_wanted =
        |map: &Map| settings.job.estimate || materials.iter().any(|material| material.get(*map).is_some());
    let wanted: Vec<Map> = estimation::MAPS.into_iter().filter(is_wanted).collect();
    let estimates = !wanted.is_empty() && (settings.job.estimate || settings.rules.estimates_maps);
    for (material, name) in materials.iter_mut().zip(&settings.names) {
        if estimates && estimation::is_plain(material) {
            *material = material.clone().with_stand_ins(&wanted);
            notes.push(estimation::note(name, &wanted));
        }
    }
    if settings.rules.derives_relief {
        notes.extend(derived_maps::complete(
            materials,
            &settings.names,
            &wanted,
            settings.rules.smooths_steps,
        ));
    }
    notes.extend(Material::share_maps(materials, &settings.names));

    // Float colour is linear light, so if any source is float, all must be.
    let given = materials.to_vec();
    let is_float = |map: Map| {
        given.iter().filter_map(|other| other.get(map)).any(|texture| texture.depth() == Depth::Float)
    };
    for material in materials {
        *material = material.map(|map, texture| match is_float(map) {
            true => texture.converted(Format { depth: Depth::Float, ..texture.format() }),
            false => texture.clone(),
        });
    }
    notes
}

fn check(materials: &[Material], settings: &Settings) -> Result<()> {
    let count = materials.len();
    if count == 0 {
        return Err(Error::Setting("there is nothing to blend; give at least one source".into()));
    }
    let options = settings.job.sources.iter().enumerate();
    let adjusted =
        options.filter(|(_, options)| **options != SourceOptions::default()).map(|(index, _)| index);
    let mut named = settings.job.keep.into_iter().chain(settings.avoided.keys().copied()).chain(adjusted);
    if let Some(index) = named.find(|&index| index >= count) {
        return Err(Error::Setting(format!(
            "there is no source {index} to keep, to mask or to adjust; count from 0 to {}",
            count - 1
        )));
    }
    for (material, name) in materials.iter().zip(&settings.names) {
        let (width, height) = material.main().sides();
        check_sides("a source", width.into(), height.into(), MIN_SIDE)
            .map_err(|why| Error::content(name.as_ref(), why))?;
    }
    Ok(())
}

/// None if nothing of the source of this index is to be avoided.
fn avoided_part(material: &Material, index: usize, settings: &Settings) -> Result<Option<Mask>> {
    let Some(mask) = settings.avoided.get(&index) else { return Ok(None) };
    let name = &settings.names[index];
    let avoid = marked(mask, material, settings, index, "the mask of what to avoid")?;
    if !avoid.data.contains(&1) {
        (settings.on_note)(&format!("{name}: its mask marks nothing to avoid; paint that white"));
        return Ok(None);
    }
    if !can_work_around(&avoid) {
        return Err(Error::content(
            name.as_ref(),
            "too little of it is left outside its mask; mark less, and mind that white is avoided",
        ));
    }
    Ok(Some(avoid))
}

/// What is to be avoided has no say.
pub fn with_even_light(material: &Material, avoid: Option<&Mask>) -> Material {
    let edges = wrapping::edges(
        &avoid.map_or_else(|| material.clone(), |avoid| mask::blanked(material, avoid)),
        avoid,
    );
    material.map(|map, texture| match map {
        Map::Colour => lighting::evened(texture, avoid, edges),
        _ => texture.clone(),
    })
}

/// What a mask marks in the source of this index.
pub fn marked(
    mask: &Texture,
    source: &Material,
    settings: &Settings,
    index: usize,
    what: &str,
) -> Result<Mask> {
    let (size, name) = (Size::from(source.main().sides()), &settings.names[index]);
    let mask_size = Size::from(mask.sides());
    let [across, down] = mask_size.over(size);
    if (across / down).ln().abs()
        > SHAPE_TOLERANCE + 1.0 / mask_size.shorter_side().min(size.shorter_side()).max(16) as f32
    {
        let sizes = format!(
            "{what} is {}×{}, but the image is {}×{}",
            mask_size.width, mask_size.height, size.width, size.height
        );
        return Err(Error::content(name.as_ref(), format!("{sizes}; give the mask the image's proportions")));
    }
    if marking::is_painted_layer(mask) {
        (settings.on_note)(&format!(
            "{name}: {what} has no white, so what is painted in it was taken as marked"
        ));
    }
    Ok(marking::marked(mask, size, source.resized_by()))
}

/// A layout as a source of this size. What is transparent becomes white, or black under a light drawing.
pub fn layout(image: &Texture, size: Size) -> Source {
    let image = image.perceptual();
    let pixels = || (0..Size::from(image.sides()).area()).map(|index| image.pixel(index));
    let is_light =
        pixels().map(|pixel| f64::from(pixel[3] * (luma(pixel) - LIGHT_DRAWING))).sum::<f64>() > 0.0;
    let flat = Texture::from_pixels(image.sides(), Format { has_alpha: false, ..image.format() }, |index| {
        let pixel = image.pixel(index);
        pixel.map(|value| pixel[3] * value + (1.0 - pixel[3]) * f32::from(!is_light))
    });
    Source::new(flat.resized(size.sides()).into(), Analysis::Structure)
}
