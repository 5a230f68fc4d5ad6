//! Loose pieces: pebbles, stones on soil, leaves, chips and shells.
//!
//! `regions` makes a hierarchy of an image's regions, `finding` chooses those that are whole pieces, and `matte` gives
//! each a smooth outline. Only the clear pieces are needed, which may be a tenth of the area.

mod finding;
mod matte;
mod regions;

use rayon::prelude::*;

use self::finding::Found;
pub use self::matte::Piece;
use super::colour::to_opponent;
use super::mask::Mask;
use super::pyramid::Edge;
use super::resample::{self, Point};
use super::shapes::Shapes;
use super::structure::nearest;
use super::{Raster, Size, plane, relief};
use crate::texture::Material;

/// Larger sources are searched at this many pixels. More take longer, and with fewer fine gravel looks like noise.
const SEARCHED_PIXELS: f32 = 768.0 * 768.0;

/// A source's whole pieces, on a grid of its proportions.
pub struct LoosePieces {
    /// Each place's piece, counted from one. Zero is none.
    pub labels: Raster<u16>,
    pub all: Vec<Piece>,
    /// A point of the ground, as shares of the sides, if that is flat and has nothing else on it.
    pub flat_ground: Option<[f32; 2]>,
}

impl LoosePieces {
    /// None unless the material is loose.
    pub fn of(material: &Material, avoid: Option<&Mask>) -> Option<Self> {
        let room = (SEARCHED_PIXELS / Size::from(material.main().sides()).area() as f32).sqrt();
        let mut found = Self::search(material, avoid, room.min(1.0), true)?;
        // In a small source most pieces have too few pixels, so a doubtful one gets a second look. Enlarging makes blobs of
        // any spots, which takes more evidence, and in the smallest sources no lobes can be told from those.
        if (0.45..1.0).contains(&found.certainty) && room > 1.1 {
            found = Self::search(material, avoid, room.min(2.0), room <= 2.0)?;
            found.certainty /= room;
        }
        (found.certainty >= 1.0).then(|| Self::from_labels(found.labels, None))?
    }

    fn search(material: &Material, avoid: Option<&Mask>, scale: f32, seeks_leaves: bool) -> Option<Found> {
        let full = Size::from(material.main().sides());
        let [width, height] = [0, 1].map(|axis| ((full.side(axis) as f32 * scale).round() as usize).max(1));
        let size = Size::new(width, height);
        let (colours, heights) = rayon::join(
            || {
                let small = material.main().resized(size.sides()).perceptual();
                Raster::from_fn(size, |x, y| to_opponent(small.pixel(y * width + x)))
            },
            || {
                relief::telling_maps(material)
                    .into_iter()
                    .find_map(|map| relief::from_map(material, map, size))
            },
        );
        let unknown = avoid.map(|avoid| {
            let (near, step) = (plane::dilated(avoid, 4, [Edge::Clamp; 2]), Point::from(full.over(size)));
            Mask::from_fn(size, |x, y| {
                nearest(&near, resample::centre(x, y).component_mul(&step), [Edge::Clamp; 2])
            })
        });
        finding::found(&colours, heights.as_ref(), unknown.as_ref(), seeks_leaves)
    }

    /// Separate shapes need no search.
    pub fn of_shapes(shapes: &Shapes) -> Option<Self> {
        let ground = [0, 1].map(|axis| shapes.ground[axis] / shapes.labels.size.side(axis) as f32);
        Self::from_labels(shapes.labels.clone(), Some(ground))
    }

    /// None if they hold no piece.
    pub fn from_labels(labels: Raster<u16>, flat_ground: Option<[f32; 2]>) -> Option<Self> {
        let mut pixels = vec![Vec::new(); labels.data.iter().copied().max()?.into()];
        for (at, &label) in labels.data.iter().enumerate().filter(|(_, label)| **label > 0) {
            pixels[usize::from(label) - 1].push([at % labels.size.width, at / labels.size.width]);
        }
        let all: Vec<Piece> =
            pixels.par_iter().filter_map(|pixels| Piece::new(pixels, labels.size)).collect();
        (!all.is_empty()).then_some(Self { labels, all, flat_ground })
    }

    /// Of the source's area.
    pub fn share(&self) -> f32 {
        self.all.iter().map(|piece| piece.ellipse.area()).sum::<f32>() / self.labels.size.area() as f32
    }
}
