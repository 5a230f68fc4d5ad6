//! Keeping most of a picture, and making the rest meet it.

mod fill;
mod tile;

use std::array::from_fn;
use std::sync::Arc;

pub(super) use self::tile::at_size;
use super::Synthesizer;
use super::layers::{self, Layer, Pattern, Pins};
use super::mix::{Bands, Places, places_among};
use super::progress::Progress;
use super::source::Source;
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::bands::lerp;
use crate::features::mask::Mask;
use crate::features::plane::{self, STEP};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Size, colour, membrane};
use crate::texture::{Format, Map, Material, Texture, of_unit_length};

/// The bands whose contrast a vote lowers. A small gap tells nothing of the coarser ones.
const RESTORED_BANDS: usize = 4;
/// The given pixels beside a gap at which the new ones are compared with them.
const RIM: usize = 2;
/// The pixels within which they then match exactly, and the share of the differences at each end that
/// reaches no further.
const SEAM: f32 = 5.0;
const OUTLIERS: f32 = 0.1;
/// Another source takes on the picture's colour within this share of the gap's depth.
const FEATHER: f32 = 0.25;

/// The picture where it is given, and elsewhere what `donor` has to meet it.
fn complete(
    synthesizer: &Synthesizer,
    donor: &Arc<Source>,
    pattern: Option<Pattern>,
    picture: &Arc<Source>,
    given: &Mask,
    progress: Progress<'_>,
) -> Result<Material> {
    let (size, full, is_at_home) = (given.size, picture.size(), Arc::ptr_eq(donor, picture));
    let origin =
        |index: usize| index / size.width % full.height * full.width + index % size.width % full.width;
    let repeated = picture.material.map(|_, texture| {
        Texture::from_pixels(size.sides(), texture.format(), |index| texture.pixel(origin(index)))
    });
    if !given.data.contains(&0) {
        return Ok(repeated);
    }
    synthesizer.check_repair_memory(size)?;
    let pins = Pins::new(picture.clone(), given.clone(), is_at_home);
    let layer = layers::meet(synthesizer, donor, pattern, pins, progress)?;
    let places = Places::Only(places_among(given, 0).into());
    let rim =
        plane::spread(given, RIM, [Edge::Wrap; 2], u8::min).zip(given, |deep, own| f32::from(own - deep));
    let depths = plane::distances(given, [Edge::Wrap; 2]);
    let fading = |width: f32| depths.map(|depth| (1.0 - f32::from(depth) / width).max(0.0).powi(2));
    let feather =
        (FEATHER * f32::from(depths.data.iter().copied().fold(0, u16::max))).max(SEAM * f32::from(STEP));
    let (near, far) =
        (fading(SEAM * f32::from(STEP)), if is_at_home { depths.map(|_| 1.0) } else { fading(feather) });
    repeated.try_map(|map, known| {
        let (profile, format) = (donor.profile(map), Format::common([known, donor.map(map)]));
        let is_delicate = (0..4).any(|c| profile.is_brittle(c) || profile.channels[c].has_outliers());
        // The contrast of a gap in a built source depends on how many joints happen to cross it.
        let places = (!is_delicate && !donor.structure().is_built()).then_some(&places);
        let drawn = synthesizer
            .engine()
            .run(|gpu| draw(gpu, &layer, map, size, places), |cpu| draw(cpu, &layer, map, size, places))?;
        let (known_values, mean) = colour::to_values(known);
        // What still differs along the rim is spread smoothly over the gap.
        let misses =
            known_values.zip(&drawn, |known, drawn| -> Pixel { from_fn(|c| known[c] + mean[c] - drawn[c]) });
        let on_rim =
            || misses.data.iter().zip(&rim.data).filter(|(_, rim)| **rim > 0.0).map(|(miss, _)| miss);
        // A joint that is a pixel off must not smudge the whole stone, so far from the rim outliers are capped.
        let [low, high]: [Pixel; 2] = [OUTLIERS, 1.0 - OUTLIERS]
            .map(|share| from_fn(|c| plane::quantile(on_rim().map(|miss| miss[c]), share)));
        let capped = misses.map(|miss| from_fn(|c| miss[c].clamp(low[c], high[c])));
        let [exact, usual] =
            [&misses, &capped].map(|misses| membrane::spanned(misses, &rim, [Edge::Wrap; 2]));
        let values = Raster::from_fn(size, |x, y| {
            let reach = if is_delicate { 0.0 } else { far.at(x, y) };
            let miss = lerp(usual.at(x, y).map(|miss| reach * miss), exact.at(x, y), near.at(x, y));
            from_fn(|c| drawn.at(x, y)[c] + miss[c])
        });
        let own = picture.profile(map);
        let new = Texture::from_pixels(size.sides(), format, |index| {
            let (pixel, ranges) = (
                colour::to_pixel(values.data[index], format.is_data),
                [&own, &profile].map(|profile| &profile.channels),
            );
            let pixel = from_fn(|c| {
                pixel[c]
                    .max(ranges[0][c].range[0].min(ranges[1][c].range[0]))
                    .min(ranges[0][c].range[1].max(ranges[1][c].range[1]))
            });
            profile.snapped(pixel)
        });
        let new = if map == Map::Normal { of_unit_length(&new) } else { new };
        Ok(Texture::from_pixels(size.sides(), new.format(), |index| {
            if given.data[index] == 1 { known } else { &new }.pixel(index)
        }))
    })
}

/// A map of the layer, with its contrast restored at these places if any are given.
fn draw<K: Kernels>(
    kernels: &K,
    layer: &Layer,
    map: Map,
    size: Size,
    places: Option<&Places>,
) -> Result<Arc<Raster<Pixel>>> {
    let (values, mean) = colour::to_values(layer.source.map(map));
    let voted = layer.draw(kernels, &layer.padded(values), 0, size);
    let Some(places) = places else {
        return Ok(Arc::new(kernels.download(vec![voted])?[0].map(|value| from_fn(|c| value[c] + mean[c]))));
    };
    let whole = [Arc::new(Raster { size: Size::ONE, data: vec![1.0] })];
    Bands::new(kernels, vec![voted], size, &[layer.statistics(&[map]).restoring(RESTORED_BANDS)], places)?
        .mix(kernels, &whole)
}

impl Synthesizer {
    /// The index of the source that is tiled or filled.
    fn subject(&self, job: &str) -> Result<usize> {
        match self.settings().method {
            super::Method::Layers => Ok(self.settings().kept.unwrap_or(0)),
            super::Method::Patches => Err(super::synthesizer::needs_layers(job)),
        }
    }
}
