//! Several insides for each tile of a set, within one border.
//!
//! A band along the borders of each layer is pinned. Its inside is then synthesized again, or where it has enough
//! whole stones, those are dealt anew.

use std::sync::Arc;

use rayon::prelude::*;

use super::context::Context;
use super::layers::{Layer, Layers, Pattern, TileLayers};
use super::progress::Progress;
use super::repair::Completion;
use super::source::{Analysis, Source};
use super::tile_finish::{self, Edging};
use crate::Result;
use crate::features::mask::{self, Mask};
use crate::features::plane::Plane;
use crate::features::pyramid::Edge;
use crate::features::structure::{Lattice, Periods, Structure};
use crate::features::{Pixel, Raster, Size, bands};
use crate::texture::{Map, Material, Texture};

/// The tile's side over the band's width. With a wider band the repeats show as a grid, and a narrower one
/// gives the inside nothing to go on from.
const SIDE_OVER_BAND: usize = 20;

pub(crate) struct TileVariants {
    first: TileLayers,
    others: Vec<TileLayers>,
    /// From zero on the border to one within the band.
    fade: Plane,
    /// For each source, what would show as a grid. None for a pattern, which is meant to repeat, and for a palette.
    repeating: Vec<Option<Raster<Pixel>>>,
}

impl TileVariants {
    /// `progress` is the share of one variant.
    pub(super) fn new(
        context: &Context,
        layers: Layers,
        count: usize,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let first = TileLayers::new(layers);
        let (size, block) = (first.size(), first.pixel_size());
        let band = (size.shorter_side() / SIDE_OVER_BAND).max(2).next_multiple_of(block.unwrap_or(1));
        let first = if count > 1 { first.with_calm_borders(band)? } else { first };
        let depth = |x: usize, y: usize| x.min(y).min(size.width - 1 - x).min(size.height - 1 - y);
        let ramp = |from: usize, length: usize| {
            Plane::from_fn(size, |x, y| (depth(x, y).saturating_sub(from) as f32 / length as f32).min(1.0))
        };
        let given = Mask::from_fn(size, |x, y| u8::from(depth(x, y) < band));
        let border = Mask::from_fn(size, |x, y| u8::from(depth(x, y) == 0));
        let inside = ramp(band / 2, 2 * band);

        let sources = context.sources.len();
        let variant = |variant: usize| {
            let layer = |source: usize| {
                let seed = context.settings.source_seed(source)
                    ^ (variant as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let progress = progress.part(1.0 / sources as f64);
                if let Some(layer) = first.redealt(source, &border, seed) {
                    return progress.advance(1.0).map(|()| layer);
                }
                let context =
                    Context { settings: Arc::new((*context.settings).clone().seed(seed)), ..context.clone() };
                with_new_inside(&context, &first, source, &given, progress)
            };
            first.with_insides(
                (0..sources).map(layer).collect::<Result<_>>()?,
                &inside,
                band,
                context.settings.job.seed ^ variant as u64,
            )
        };
        let others: Vec<TileLayers> = (1..count).into_par_iter().map(variant).collect::<Result<_>>()?;
        // Pixel art has no colours between its own.
        let fade = if block.is_some() { ramp(band - 1, 1) } else { ramp(0, band - 1) };
        let repeating = |(index, source): (usize, &Arc<Source>)| {
            let is_drawn = source.profile(context.main_map()).is_drawn();
            if count == 1 || is_drawn || source.lone_kind().has_pattern() || context.main_map() != Map::Colour
            {
                return Ok(None);
            }
            let pictures = others
                .iter()
                .chain([&first])
                .map(|layers| layers.picture(index))
                .collect::<Result<Vec<_>>>()?;
            Ok(Some(tile_finish::repeating_part(
                &pictures.iter().map(|picture| picture.main()).collect::<Vec<_>>(),
            )))
        };
        let repeating = context.sources.iter().enumerate().map(repeating).collect::<Result<_>>()?;
        Ok(Self { first, others, fade, repeating })
    }

    /// One tile in every variant. `weight` takes a source and a place from zero to one.
    pub fn mix(
        &self,
        weight: &(dyn Fn(usize, [f32; 2]) -> f32 + Sync),
        edging: Edging,
    ) -> Result<Vec<Material>> {
        let sources: Vec<&Source> =
            (0..self.repeating.len()).map(|source| &*self.first.layer(source).source).collect();
        let (has_grid, is_edged) = (self.repeating.iter().any(Option::is_some), edging != Edging::default());
        let finished = |layers: &TileLayers| -> Result<Material> {
            let mut tile = layers.mix(weight)?;
            let shares = if has_grid || is_edged { layers.shares(weight)? } else { Vec::new() };
            if has_grid {
                tile = tile_finish::without_grid(&tile, &self.repeating, &shares);
            }
            if is_edged {
                tile = edging.applied(&tile, &shares, &sources, self.first.pixel_size());
            }
            Ok(tile)
        };
        let first = finished(&self.first)?;
        // Each variant's mix has gains of its own, so its outermost pixels are taken from the first.
        let meeting = |layers: &TileLayers| {
            let faded = finished(layers)?.map(|map, new| {
                let old = first.get(map).unwrap_or(new);
                Texture::from_pixels(old.sides(), old.format(), |at| {
                    bands::lerp(old.pixel(at), new.pixel(at), self.fade.data[at])
                })
            });
            Ok(faded.with_unit_normals())
        };
        std::iter::once(Ok(first.clone())).chain(self.others.iter().map(meeting)).collect()
    }
}

fn with_new_inside(
    context: &Context,
    layers: &TileLayers,
    source: usize,
    given: &Mask,
    progress: Progress<'_>,
) -> Result<Layer> {
    let (whole, donor) = (layers.picture(source)?, &layers.layer(source).source);
    let structure = Structure { edges: [Edge::Wrap; 2], ..Structure::of(&whole, None) };
    let pattern = periods(donor, &structure, layers.pixel_size(), given.size)
        .map(|periods| Pattern::new(donor, &periods, given.size));
    let blank = mask::blanked(&whole, &given.map(|given| 1 - given));
    let picture = &Arc::new(Source::with_structure(blank, None, structure));
    let completed = Completion { picture, given, donor, pattern }.run(context, progress)?;
    Ok(Layer::in_place(Source::new(completed, Analysis::TilingOnly).into()))
}

/// Those of the donor that its layer shows too.
fn periods(donor: &Source, layer: &Structure, block: Option<usize>, size: Size) -> Option<Periods> {
    let fits = |lattice: &Lattice| {
        let multiples =
            [[size.width as f32, 0.0], [0.0, size.height as f32]].map(|side| lattice.coordinates(side));
        multiples.as_flattened().iter().all(|multiple| (multiple - multiple.round()).abs() < 0.05)
    };
    match (&donor.structure().periods, &layer.periods) {
        (Some(Periods::Lattice(lattice)), _) if fits(lattice) => Some(Periods::Lattice(*lattice)),
        (Some(Periods::Courses(found)), Some(Periods::Courses(laid))) if found.axis == laid.axis => {
            layer.periods.clone()
        }
        _ => block.filter(|&side| side > 1).map(|side| Periods::Lattice(Lattice::diagonal([side as f32; 2]))),
    }
}
