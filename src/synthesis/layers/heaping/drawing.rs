//! Laid pieces in the terms of the kernel that draws them: where each lies, and how it looks in every map.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::stock::{Item, Stock};
use crate::backend::kernels::{BedMap, DeviceMap, Kernels, LaidPiece, LaidPieces, Output, PieceLook};
use crate::features::resample::{Matrix, Point};
use crate::features::{Pixel, Size};
use crate::job::Adjustment;
use crate::synthesis::mix::{MapSet, adjusting, shading};
use crate::texture::{Depth, Format, Map, Material, luma};

/// A contact shadow's width, in radii of its piece. Wider ones look cast by a lamp, and narrower ones like an outline.
const SHADOW_WIDTH: f32 = 0.4;

/// One piece as it lies in the picture.
pub struct Laid<'a> {
    /// Of its source's layer.
    pub rank: usize,
    pub stock: &'a Stock,
    pub item: &'a Item,
    pub centre: Point,
    /// From the picture's pixels to those of the piece's grid.
    pub to_piece: Matrix,
    /// Turns a direction in the source into one in the picture.
    pub turn: Matrix,
    /// In the picture's pixels.
    pub radius: f32,
    pub reach: f32,
    /// The mean that its colour is to have.
    pub colour: Pixel,
    /// The height of its rim, and how far it rises above that.
    pub rest: f32,
    pub thickness: f32,
    /// Whether its source has no height to give it.
    pub is_dome: bool,
    pub adjustment: Adjustment,
}

/// How far the shadow of a piece of this reach goes at most.
pub fn with_shadow(reach: f32) -> f32 {
    (1.0 + SHADOW_WIDTH) * reach + 2.0
}

/// Some pieces in a picture, and what they are drawn from.
pub struct Placed<'a> {
    pub pieces: LaidPieces<'a>,
    sources: Vec<Arc<Material>>,
}

impl<'a> Placed<'a> {
    pub fn new(laid: &[Laid<'a>], size: Size) -> Self {
        let (mut pieces, mut mattes, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        // By the rank, and by the piece or the halvings.
        let (mut matte_places, mut source_places) = (BTreeMap::new(), BTreeMap::new());
        for laid in laid {
            let (stock, piece) = (laid.stock, laid.stock.piece(laid.item));
            let steps_per_pixel = laid.to_piece.determinant().abs().sqrt();
            let halvings = stock.halvings(steps_per_pixel * stock.grid_step);
            let source = *source_places.entry((laid.rank, halvings)).or_insert_with(|| {
                sources.push(stock.maps(halvings));
                sources.len() - 1
            });
            let matte = *matte_places.entry((laid.rank, laid.item.index)).or_insert_with(|| {
                mattes.push(&piece.distances);
                mattes.len() - 1
            });
            let to_source = Point::from(Size::from(sources[source].main().sides()).over(stock.source.size()))
                * stock.grid_step;
            let (shadow, half) = (1.0 + SHADOW_WIDTH * laid.radius, Point::repeat(0.5));
            pieces.push(LaidPiece {
                centre: laid.centre.into(),
                reach: laid.reach + shadow,
                shadow,
                to_way: laid.to_piece.into(),
                in_matte: (piece.ellipse.centre - piece.origin - half).into(),
                in_source: (piece.ellipse.centre.component_mul(&to_source) - half).into(),
                to_source: to_source.into(),
                pixels_per_step: steps_per_pixel.recip(),
                dome_width: 0.6 * piece.ellipse.radius,
                matte: matte as u32,
                source: source as u32,
            });
        }
        Self { pieces: LaidPieces { size, pieces, mattes }, sources }
    }
}

/// The `bed` with the pieces on it. `shaded` has all maps of the result, and is None if they cast no shadows.
pub fn draw<K: Kernels>(
    kernels: &K,
    laid: &[Laid<'_>],
    bed: MapSet<K>,
    shaded: Option<&Material>,
    size: Size,
) -> MapSet<K> {
    if laid.is_empty() {
        return bed;
    }
    let placed = Placed::new(laid, size);
    let bed_map = |(&map, bed): (&Map, &K::Map)| {
        let format = bed.format();
        let source =
            |maps: &Arc<Material>| kernels.upload_map(maps.get(map).expect("all sources have the same maps"));
        BedMap {
            bed: bed.clone(),
            sources: placed.sources.iter().map(source).collect(),
            looks: laid.iter().map(|laid| laid.look(map, format)).collect(),
            shading: shaded.map_or(0.0, |template| shading::share(map, template)),
            output: if map == Map::Normal { Output::unit_normals(format) } else { Output::plain(format) },
        }
    };
    let maps: Vec<BedMap<K>> = bed.par_iter().map(bed_map).collect();
    bed.into_keys().zip(kernels.lay_pieces(&placed.pieces, &maps)).collect()
}

impl Laid<'_> {
    fn look(&self, map: Map, format: Format) -> PieceLook {
        let (source, is_bounded) = (&self.stock.source, format.depth != Depth::Float);
        let channels = &source.profile(map).channels;
        let plain = PieceLook {
            factors: [1.0; 4],
            offset: [0.0; 4],
            least: channels.each_ref().map(|own| if is_bounded { 0.0 } else { own.range[0].min(0.0) }),
            crossed: [0.0; 2],
            clearance: f32::MIN,
            shape: PieceLook::SAMPLED,
        };
        let mut look = match map {
            Map::Height => return self.heightened(plain, is_bounded),
            Map::Colour => {
                let (own, wanted) = (self.item.colour, self.colour);
                let gain = (luma(wanted) / luma(own).max(1e-3)).clamp(0.3, 2.0);
                let [red, green, blue] = [0, 1, 2].map(|c| wanted[c] - gain * own[c]);
                PieceLook { factors: [gain, gain, gain, 1.0], offset: [red, green, blue, 0.0], ..plain }
            }
            _ if source.material.holds_normals(map) => {
                self.turned(plain, map, channels[0].range[0] == channels[0].range[1])
            }
            _ => plain,
        };
        let gain = self.adjustment.gain(map, format, self.item.foot);
        for c in 0..4 {
            look.factors[c] *= 1.0 + gain.factors[c];
            look.offset[c] = adjusting::gained(look.offset[c], &gain, c);
        }
        PieceLook { crossed: [0, 1].map(|c| look.crossed[c] * (1.0 + gain.factors[c])), ..look }
    }

    fn heightened(&self, plain: PieceLook, is_bounded: bool) -> PieceLook {
        // Where the range ends, a piece is pressed flatter rather than cut off.
        let ceiling = if is_bounded { 1.0 } else { f32::INFINITY };
        let rest = (self.rest + self.adjustment.elevation).min(ceiling - 0.05);
        let thickness = (self.thickness * self.adjustment.relief).min(ceiling - rest);
        let (factor, foot, shape) = match self.is_dome {
            true => (thickness, 0.0, PieceLook::DOME),
            false => (thickness / self.item.thickness, self.item.foot, PieceLook::SAMPLED),
        };
        let offset = rest - factor * foot;
        let (factors, offset) = ([factor, factor, factor, 0.0], [offset, offset, offset, 1.0]);
        PieceLook { factors, offset, clearance: 0.1 * thickness, shape, ..plain }
    }

    /// Normals turn about their mean lean. Flat ones become those of a dome.
    fn turned(&self, plain: PieceLook, map: Map, is_flat: bool) -> PieceLook {
        let (source, signs) =
            (&self.stock.source, Matrix::new(1.0, 0.0, 0.0, self.stock.source.material.green_sign()));
        let mean = Point::from(source.mean_lean(map));
        let (linear, offset, shape) = match is_flat {
            true => (signs * self.turn, mean, PieceLook::DOME_LEAN),
            false => (signs * self.turn * signs, mean - signs * self.turn * signs * mean, PieceLook::SAMPLED),
        };
        PieceLook {
            factors: [linear.m11, linear.m22, 1.0, 1.0],
            offset: [offset.x, offset.y, 0.0, 0.0],
            crossed: [linear.m12, linear.m21],
            shape,
            ..plain
        }
    }
}
