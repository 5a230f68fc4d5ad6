//! Drawing laid pieces over their bed, in every map.
//!
//! Pieces are composited from the front to the back (Porter and Duff 1984), so what is hidden is never sampled.
//! Each casts a contact shadow on all that lies behind it.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::stock::{Item, Stock};
use crate::features::plane::Plane;
use crate::features::resample::{self, Matrix, Point};
use crate::features::{Pixel, Size};
use crate::job::Adjustment;
use crate::synthesis::mix::adjusting::Change;
use crate::synthesis::mix::shading;
use crate::texture::{Depth, Format, Map, Material, Texture, luma};

/// The rows that one task draws. With more its sums leave the cache, and with fewer more pieces span several tasks.
const ROWS: usize = 32;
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

pub struct Bed<'a> {
    pub material: &'a mut Material,
    /// A factor on its height: one pixel, or all.
    pub sunk: &'a Plane,
    /// A material with all maps of the result. None if the pieces cast no shadows.
    pub shaded: Option<&'a Material>,
}

/// How far the shadow of a piece of this reach goes at most.
pub fn with_shadow(reach: f32) -> f32 {
    (1.0 + SHADOW_WIDTH) * reach + 2.0
}

/// What one piece adds to one pixel.
struct Hit {
    /// The pixel's index in its band.
    at: usize,
    /// From the piece's centre, in pixels of its grid, and how far that is inside its outline.
    way: Point,
    distance: f32,
    weight: f32,
    /// How much the pieces in front occlude it.
    occlusion: f32,
}

/// Some rows of the picture.
struct Band {
    top: usize,
    width: usize,
    /// For each pixel: the share that no piece has covered yet, and the share of the sky that it still sees.
    open: Vec<f32>,
    light: Vec<f32>,
}

impl Band {
    fn new(index: usize, size: Size) -> Self {
        let count = size.width * ROWS.min(size.height - index * ROWS);
        Self { top: index * ROWS, width: size.width, open: vec![1.0; count], light: vec![1.0; count] }
    }

    /// Puts a piece behind those that are there, and lists the pixels in which it shows.
    fn lay(&mut self, laid: &Laid<'_>, hits: &mut Vec<Hit>) {
        let (piece, width) = (laid.stock.piece(laid.item), self.width);
        let pixels_per_step = laid.to_piece.determinant().abs().sqrt().recip();
        let shadow = 1.0 + SHADOW_WIDTH * laid.radius;
        let reach = laid.reach + shadow;
        let rows = ((laid.centre.y - reach).max(0.0) as usize).max(self.top)
            ..((laid.centre.y + reach).ceil() as usize).min(self.top + self.open.len() / width);
        hits.clear();
        for y in rows {
            let down = y as f32 + 0.5 - laid.centre.y;
            let half = (reach * reach - down * down).max(0.0).sqrt();
            for x in
                (laid.centre.x - half).max(0.0) as usize..((laid.centre.x + half).ceil() as usize).min(width)
            {
                let at = (y - self.top) * width + x;
                if self.open[at] == 0.0 {
                    continue;
                }
                let way = laid.to_piece * Point::new(x as f32 + 0.5 - laid.centre.x, down);
                let distance = piece.distance(way);
                let pixels = distance * pixels_per_step;
                if pixels > -0.5 {
                    let weight = self.open[at] * (pixels + 0.5).min(1.0);
                    hits.push(Hit { at, way, distance, weight, occlusion: 1.0 - self.light[at] });
                    self.open[at] -= weight;
                }
                if pixels > -shadow {
                    self.light[at] *= 1.0 - shading::CONTACT * (1.0 + pixels.min(0.0) / shadow).powi(2);
                }
            }
        }
    }
}

/// For each band, the pieces that reach it, in their order.
fn binned<'l, 'a>(laid: &'l [Laid<'a>], size: Size) -> Vec<Vec<&'l Laid<'a>>> {
    let mut bins = vec![Vec::new(); size.height.div_ceil(ROWS)];
    for piece in laid {
        let reach = with_shadow(piece.reach);
        let [first, last] = [-reach, reach].map(|way| (piece.centre.y + way).max(0.0) as usize / ROWS);
        bins.iter_mut().take(last + 1).skip(first).for_each(|bin| bin.push(piece));
    }
    bins
}

/// Each layer's share of every pixel, where those in the bed are given.
pub fn shares(laid: &[Laid<'_>], bed: &[Arc<Plane>], size: Size) -> Vec<Arc<Plane>> {
    let of_band = |(index, pieces): (usize, Vec<&Laid<'_>>)| {
        let (mut band, mut hits) = (Band::new(index, size), Vec::new());
        let mut shares = vec![vec![0.0; band.open.len()]; bed.len()];
        for piece in pieces {
            band.lay(piece, &mut hits);
            hits.iter().for_each(|hit| shares[piece.rank][hit.at] += hit.weight);
        }
        for (shares, bed) in shares.iter_mut().zip(bed) {
            let pixels = shares.iter_mut().zip(&band.open).zip(band.top * size.width..);
            pixels.for_each(|((share, open), at)| *share += open * bed.at_or_single(at));
        }
        shares
    };
    let bands: Vec<_> = binned(laid, size).into_par_iter().enumerate().map(of_band).collect();
    let plane = |rank: usize| {
        Plane { size, data: bands.iter().flat_map(|band| &band[rank]).copied().collect() }.into()
    };
    (0..bed.len()).map(plane).collect()
}

/// One map's rows in one band.
struct Rows<'a> {
    map: Map,
    format: Format,
    samples: &'a mut [f32],
    /// How much of the occlusion shows in it.
    shading: f32,
}

pub fn draw(laid: &[Laid<'_>], Bed { material, sunk, shaded }: Bed<'_>, size: Size) {
    let bins = binned(laid, size);
    let green_sign = material.green_sign();
    let mut bands: Vec<Vec<Rows<'_>>> = bins.iter().map(|_| Vec::new()).collect();
    for (map, texture) in material.maps_mut() {
        let (format, shading) =
            (texture.format(), shaded.map_or(0.0, |template| shading::share(map, template)));
        let chunks = texture.samples_mut().chunks_mut(ROWS * size.width * format.channels());
        bands
            .iter_mut()
            .zip(chunks)
            .for_each(|(band, samples)| band.push(Rows { map, format, samples, shading }));
    }
    bands.into_par_iter().zip(bins).enumerate().for_each(|(index, (mut maps, pieces))| {
        let (mut band, mut hits) = (Band::new(index, size), Vec::new());
        let mut sums = vec![vec![[0.0f32; 4]; band.open.len()]; maps.len()];
        for rows in maps.iter_mut().filter(|rows| rows.map == Map::Height) {
            let pixels = rows.samples.chunks_mut(rows.format.channels()).zip(band.top * size.width..);
            pixels.for_each(|(pixel, at)| {
                pixel.iter_mut().take(3).for_each(|value| *value *= sunk.at_or_single(at))
            });
        }
        for piece in pieces {
            band.lay(piece, &mut hits);
            if !hits.is_empty() {
                add(piece, &hits, &maps, &mut sums, green_sign);
            }
        }
        for (rows, sums) in maps.iter_mut().zip(sums) {
            let is_colour = rows.format.is_colour;
            for (at, pixel) in rows.samples.chunks_mut(rows.format.channels()).enumerate() {
                let shade = 1.0 - rows.shading * (1.0 - band.light[at]);
                let colours = if is_colour { 3 } else { 1 };
                for (c, value) in pixel.iter_mut().enumerate() {
                    let (sum, shade) = if c < colours { (sums[at][c], shade) } else { (sums[at][3], 1.0) };
                    *value = sum + band.open[at] * shade * *value;
                }
            }
        }
    });
}

/// Adds one piece to each map's sums.
fn add(laid: &Laid<'_>, hits: &[Hit], maps: &[Rows<'_>], sums: &mut [Vec<Pixel>], green_sign: f32) {
    let (stock, piece) = (laid.stock, laid.stock.piece(laid.item));
    let source = stock.maps(laid.to_piece.determinant().abs().sqrt() * stock.grid_step);
    let size = Size::from(source.main().sides());
    let to_source = Point::from(size.over(stock.source.size())) * stock.grid_step;
    let taps: Vec<Taps> = hits
        .iter()
        .map(|hit| Taps::new((piece.ellipse.centre + hit.way).component_mul(&to_source), size))
        .collect();
    // From zero on the outline to one well inside.
    let inwards = |hit: &Hit| (hit.distance / (0.6 * piece.ellipse.radius)).clamp(0.0, 1.0);

    for (rows, sums) in maps.iter().zip(sums) {
        let Some(texture) = source.get(rows.map) else { continue };
        let profile = stock.source.profile(rows.map);
        let is_bounded = rows.format.depth != Depth::Float;
        let change = Change::of(&laid.adjustment, rows.map, rows.format, laid.item.foot);
        let mut each = |value: &dyn Fn(&Hit, Pixel) -> Pixel| {
            for (hit, taps) in hits.iter().zip(&taps) {
                let (pixel, shade) = (value(hit, taps.sample(texture)), 1.0 - rows.shading * hit.occlusion);
                let pixel: Pixel = from_fn(|c| {
                    if is_bounded {
                        pixel[c].clamp(0.0, 1.0)
                    } else {
                        pixel[c].max(profile.channels[c].range[0].min(0.0))
                    }
                });
                sums[hit.at] =
                    from_fn(|c| sums[hit.at][c] + hit.weight * pixel[c] * if c < 3 { shade } else { 1.0 });
            }
        };
        match rows.map {
            Map::Colour => {
                let (own, wanted) = (laid.item.colour, laid.colour);
                let gain = (luma(wanted) / luma(own).max(1e-3)).clamp(0.3, 2.0);
                each(&|_, pixel| {
                    change.of_pixel(from_fn(|c| {
                        if c < 3 { wanted[c] + gain * (pixel[c] - own[c]) } else { pixel[c] }
                    }))
                });
            }
            Map::Height => {
                // Where the range ends, a piece is pressed flatter rather than cut off.
                let ceiling = if is_bounded { 1.0 } else { f32::INFINITY };
                let rest = (laid.rest + laid.adjustment.elevation).min(ceiling - 0.05);
                let thickness = (laid.thickness * laid.adjustment.relief).min(ceiling - rest);
                each(&|hit, pixel| {
                    let own = match laid.is_dome {
                        true => (1.0 - (1.0 - inwards(hit)).powi(2)).sqrt(),
                        false => (pixel[0] - laid.item.foot) / laid.item.thickness,
                    };
                    let bed = rows.samples[hit.at * rows.format.channels()];
                    let height = (rest + thickness * own).max(bed + 0.1 * thickness);
                    [height, height, height, 1.0]
                });
            }
            map if source.holds_normals(map) => {
                let [mean_red, mean_green] = stock.source.mean_lean(map);
                let is_flat = profile.channels[0].range[0] == profile.channels[0].range[1];
                each(&|hit, [red, green, blue, alpha]| {
                    let own = match is_flat {
                        true => 0.4 * (1.0 - inwards(hit)).powi(2) * hit.way / hit.way.norm().max(1e-3),
                        false => Point::new(red - mean_red, green_sign * (green - mean_green)),
                    };
                    let lean = laid.turn * own;
                    change.of_pixel([mean_red + lean.x, mean_green + green_sign * lean.y, blue, alpha])
                });
            }
            _ => each(&|_, pixel| change.of_pixel(pixel)),
        }
    }
}

/// The 4×4 pixels around a point, and their weights in the cubic.
struct Taps {
    first: usize,
    across: [f32; 4],
    down: [f32; 4],
}

impl Taps {
    /// No piece touches its source's border, so little is lost by staying inside.
    fn new(at: Point, size: Size) -> Self {
        let [x, y] = [0, 1].map(|axis| (at[axis] - 0.5).min(size.side(axis) as f32 - 2.01).max(1.0));
        let (column, row) = (x as usize, y as usize);
        let [across, down] = [x - column as f32, y - row as f32].map(resample::cubic_weights);
        Self { first: (row - 1) * size.width + column - 1, across, down }
    }

    #[inline]
    fn sample(&self, texture: &Texture) -> Pixel {
        let of_grey = |[grey, alpha]: [f32; 2]| [grey, grey, grey, alpha];
        let opaque = |[red, green, blue]: [f32; 3]| [red, green, blue, 1.0];
        match texture.channels() {
            1 => of_grey([self.sum::<1>(texture)[0], 1.0]),
            2 => of_grey(self.sum(texture)),
            3 => opaque(self.sum(texture)),
            _ => self.sum(texture),
        }
    }

    #[inline(always)]
    fn sum<const CHANNELS: usize>(&self, texture: &Texture) -> [f32; CHANNELS] {
        let pixels = texture.samples().as_chunks::<CHANNELS>().0;
        let mut columns = [[0.0; CHANNELS]; 4];
        for (row, weight) in self.down.iter().enumerate() {
            let four = &pixels[self.first + row * texture.width() as usize..][..4];
            columns
                .as_flattened_mut()
                .iter_mut()
                .zip(four.as_flattened())
                .for_each(|(sum, value)| *sum += weight * value);
        }
        from_fn(|c| (0..4).map(|column| self.across[column] * columns[column][c]).sum())
    }
}
