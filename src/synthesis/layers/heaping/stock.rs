//! One source's pieces, with what it takes to compare and to draw them.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use crate::features::pieces::{LoosePieces, Piece};
use crate::features::pyramid::Edge;
use crate::features::resample::Point;
use crate::features::structure::source_stones::pixel_at;
use crate::features::{Pixel, Size, plane};
use crate::memo::Memo;
use crate::synthesis::source::Source;
use crate::texture::{Map, Material, luma};

pub struct Stock {
    pub source: Arc<Source>,
    pieces: Arc<LoosePieces>,
    pub items: Vec<Item>,
    /// The source's pixels in one of the pieces' grid.
    pub grid_step: f32,
    /// The mean colour of the whole source.
    pub mean: Pixel,
    /// Of the source's area, in its pieces.
    pub share: f32,
    /// The brightness of what lies between and under the pieces, over theirs.
    pub dimness: f32,
    /// The source's point that shows its ground, if that is flat and bare.
    pub flat_ground: Option<Point>,
    /// What the pieces are drawn from: the source's maps, or the same in more pixels.
    drawn: Material,
    /// By the number of halvings.
    shrunk: Memo<usize, Material>,
}

/// What is known of one piece.
#[derive(Clone)]
pub struct Item {
    pub index: usize,
    /// In the source's pixels: that of a disc of its area, and the way to its furthest point.
    pub radius: f32,
    pub reach: f32,
    pub elongation: f32,
    pub colour: Pixel,
    /// The height of its rim, and how far it rises above that.
    pub foot: f32,
    pub thickness: f32,
}

impl Stock {
    /// Without the pieces that would span a canvas of this size. None if that leaves none.
    pub fn new(source: &Arc<Source>, canvas: Size) -> Option<Self> {
        let pieces = source.pieces()?;
        let (material, size) = (&source.material, source.size());
        let grid_step = size.over(pieces.labels.size)[0];
        let item = |(index, piece): (usize, &Piece)| {
            let points: Vec<(Point, f32)> = piece.points().collect();
            let stride = points.len().div_ceil(128) | 1;
            let sampled = |map: Map| {
                let points = points.iter().step_by(stride).zip(material.get(map).into_iter().cycle());
                points.map(|((at, _), texture)| pixel_at(texture, at * grid_step, [Edge::Clamp; 2]))
            };
            let height = |share: f32| plane::quantile(sampled(Map::Height).map(|pixel| pixel[0]), share);
            let radius = piece.ellipse.radius * grid_step;
            Item {
                index,
                radius,
                reach: piece.reach * grid_step * enlargement(piece),
                elongation: piece.ellipse.elongation,
                colour: mean(sampled(material.main_map())),
                foot: height(0.03),
                thickness: height(0.97) - height(0.03),
            }
        };
        let mut items: Vec<Item> = pieces.all.par_iter().enumerate().map(item).collect();
        items.retain(|item| 2.0 * item.reach < canvas.shorter_side() as f32);

        let whole_mean = mean((0..size.area()).step_by(61).map(|at| material.main().pixel(at)));
        let area = |item: &Item| item.radius * item.radius;
        let own = items.iter().map(|item| area(item) * luma(item.colour)).sum::<f32>()
            / items.iter().map(area).sum::<f32>();
        let share = pieces.share().min(0.9);
        let between = (luma(whole_mean) - share * own) / (1.0 - share);
        let flat_ground =
            pieces.flat_ground.map(|at| Point::from_fn(|axis, _| at[axis] * size.side(axis) as f32));
        (!items.is_empty()).then(|| Self {
            source: source.clone(),
            grid_step,
            mean: whole_mean,
            share,
            dimness: if flat_ground.is_some() { 1.0 } else { (between / own.max(1e-6)).clamp(0.55, 1.0) },
            flat_ground,
            drawn: material.clone(),
            shrunk: Memo::new(4),
            items,
            pieces,
        })
    }

    pub fn piece(&self, item: &Item) -> &Piece {
        &self.pieces.all[item.index]
    }

    pub fn drawn_from(&self, finer: Material) -> Self {
        let (source, pieces, items) = (self.source.clone(), self.pieces.clone(), self.items.clone());
        Self { source, pieces, items, drawn: finer, shrunk: Memo::new(4), ..*self }
    }

    /// How often the maps may be halved for a piece that is drawn with so many of the source's pixels in one.
    pub fn halvings(&self, step: f32) -> usize {
        ((step * Size::from(self.drawn.main().sides()).over(self.source.size())[0]).log2() + 0.4).max(0.0)
            as usize
    }

    pub fn maps(&self, halvings: usize) -> Arc<Material> {
        let size = Size::from(self.drawn.main().sides());
        self.shrunk.get_or(halvings, || {
            let (width, height) = size.at_level(halvings).sides();
            // The cubic reads four pixels.
            let sides = (width.max(4), height.max(4));
            self.drawn.map(
                |_, texture| if halvings == 0 { texture.clone() } else { texture.resized(sides).rounded() },
            )
        })
    }
}

/// What makes up for drawing a piece's outline in. More would blur the smallest.
pub fn enlargement(piece: &Piece) -> f32 {
    (piece.ellipse.radius / (piece.ellipse.radius - piece.inset).max(0.1)).min(1.2)
}

fn mean(pixels: impl Iterator<Item = Pixel>) -> Pixel {
    let (sum, count) = pixels.fold(([0.0; 4], 0.0), |(sum, count): (Pixel, f32), pixel| {
        (from_fn(|c| sum[c] + pixel[c]), count + 1.0)
    });
    sum.map(|sum| sum / count.max(1.0))
}
