//! What is done to a set's tiles after their mix: hiding the grid, and edging the terrains.

use std::array::from_fn;

use super::source::Source;
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane, STEP};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Size, pixel_art};
use crate::texture::{Map, Material, Texture};

/// Blotches that all variants share are taken out down to about this share of the tile. Finer ones would flatten the
/// texture, and coarser ones show as a grid.
const FINEST_BLOTCH: usize = 8;
/// The brightness that is left in an outline, and at the foot of a shadow.
const OUTLINE: f32 = 0.4;
const SHADOW: f32 = 0.5;

/// The blotches of a terrain's colour that repeat from tile to tile: those in the mean of its variants.
pub fn repeating_part(variants: &[&Texture]) -> Raster<Pixel> {
    let size = Size::from(variants[0].sides());
    let octaves = (size.shorter_side() / FINEST_BLOTCH).max(2).ilog2() as usize + 1;
    let channels = [0, 1, 2].map(|c| {
        let sum =
            Plane::from_fn(size, |x, y| variants.iter().map(|one| one.pixel(y * size.width + x)[c]).sum());
        let centre = plane::mean(&sum);
        plane::blurred(&sum.map(|sum| (sum - centre) / variants.len() as f32), octaves, [Edge::Wrap; 2])
    });
    Raster::from_fn(size, |x, y| from_fn(|c| channels.get(c).map_or(0.0, |channel| channel.at(x, y))))
}

/// Takes each source's repeating part out of a tile, as far as that source shows.
pub fn without_grid(tile: &Material, parts: &[Option<Raster<Pixel>>], shares: &[Plane]) -> Material {
    with_colour(tile, |colour, at| {
        let shown =
            || parts.iter().zip(shares).filter_map(|(part, share)| Some((part.as_ref()?, share.data[at])));
        let pixel = colour.pixel(at);
        from_fn(|c| (pixel[c] - shown().map(|(part, share)| share * part.data[at][c]).sum::<f32>()).max(0.0))
    })
}

/// The widths of what is drawn where a later source meets an earlier one, in the pixels of any art.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Edging {
    /// On the later source.
    pub outline: u32,
    /// On the earlier one.
    pub shadow: u32,
}

impl Edging {
    /// Pixel art has blocks of this side, and keeps its palette.
    pub fn applied(
        self,
        tile: &Material,
        shares: &[Plane],
        sources: &[&Source],
        block: Option<usize>,
    ) -> Material {
        let (size, side) = (shares[0].size, block.unwrap_or(1) as f32);
        let owners = Raster::from_fn(size, |x, y| {
            (0..shares.len()).max_by(|&a, &b| shares[a].at(x, y).total_cmp(&shares[b].at(x, y))).unwrap_or(0)
                as u8
        });
        let distances = |is_set: &dyn Fn(u8) -> bool| {
            let mask: Mask = owners.map(|owner| u8::from(is_set(owner)));
            plane::distances(&mask, [Edge::Clamp; 2]).map(|steps| f32::from(steps) / f32::from(STEP) / side)
        };
        let ranks = || 0..shares.len() as u8;
        let to_earlier: Vec<Plane> = ranks().map(|own| distances(&|other| other < own)).collect();
        let to_later: Vec<Plane> = ranks().map(|own| distances(&|other| other > own)).collect();
        let profiles: Vec<_> = sources.iter().map(|source| source.profile(tile.main_map())).collect();

        let (outline, shadow) = (self.outline as f32, self.shadow as f32);
        // The light comes from the top of the screen, so a shadow falls further below a terrain than above it.
        let fall = (0.5 * shadow * side) as usize;
        with_colour(tile, |colour, at| {
            let centre = pixel_art::block_centre(at, side as usize, size);
            let (owner, x, y) = (usize::from(owners.data[centre]), centre % size.width, centre / size.width);
            let from_edge = to_earlier[owner].at(x, y);
            let from_above = to_later[owner].at(x, y.saturating_sub(fall));
            let [in_outline, in_shadow] = match block {
                Some(_) => [from_edge <= outline, from_above <= (0.5 * shadow).ceil()].map(f32::from),
                None => [outline + 1.0 - from_edge, 1.0 - from_above / (shadow + 0.5)]
                    .map(|part| part.clamp(0.0, 1.0)),
            };
            let light = (1.0 - (1.0 - OUTLINE) * in_outline) * (1.0 - (1.0 - SHADOW) * in_shadow);
            let [red, green, blue, alpha] = colour.pixel(at);
            match light < 1.0 {
                true => profiles[owner].snapped([light * red, light * green, light * blue, alpha]),
                false => colour.pixel(at),
            }
        })
    }
}

fn with_colour(tile: &Material, pixel: impl Fn(&Texture, usize) -> Pixel + Sync) -> Material {
    tile.map(|map, own| match map {
        Map::Colour => Texture::from_pixels(own.sides(), own.format(), |at| pixel(own, at)),
        _ => own.clone(),
    })
}
