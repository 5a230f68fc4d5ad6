//! One finished layer, from which any of its source's maps can be drawn.

mod laid;
mod retoning;
mod saved;
mod wall;
mod warp;

use std::sync::Arc;

pub use self::laid::{JOINT_WITHIN, window_centre};
pub use self::retoning::Retoning;
pub(crate) use self::saved::{Extension, SavedLayer};
pub use self::wall::{StoneChoice, Wall};
pub use self::warp::Warp;
use crate::backend::kernels::{Corners, Kernels, SHARP_TAPER, WarpImages, WarpSource};
use crate::features::colour::Centred;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Point};
use crate::features::{Pixel, Raster, Size, pack, pyramid};
use crate::job::DrawingRules;
use crate::synthesis::kind::{SourceKind, Strategy};
use crate::synthesis::source::Source;
use crate::texture::Map;

/// What a layer is drawn from.
pub struct Values {
    /// Of the source's pixels, and padded.
    pixels: Arc<Raster<Pixel>>,
    /// In a normal map, the first two values where it is flat.
    flat_normal: Option<[f32; 2]>,
}

impl Values {
    /// `pixels` are padded already, and are no normals.
    pub fn plain(pixels: Arc<Raster<Pixel>>) -> Self {
        Self { pixels, flat_normal: None }
    }
}

/// The rows from `top` on that make up `size`. They may wrap around.
#[derive(Clone, Copy)]
pub struct Strip {
    pub top: isize,
    pub size: Size,
    pub whole_height: usize,
}

impl Strip {
    fn of_field(self, field: &Raster<u32>) -> Raster<u32> {
        let mut rows = field.rows(self.top / 2, self.size.in_cells(2).height);
        // An odd height ends in half a block, so the blocks above the top lie a row lower than their places here.
        if self.top < 0 && self.whole_height % 2 == 1 {
            let above = self.top.unsigned_abs() / 2 * field.size.width;
            for corner in &mut rows.data[..above] {
                *corner = corner.checked_sub(pack(0, 1)).unwrap_or(*corner);
            }
        }
        rows
    }
}

/// Without a field and a warp, the source has the output's size and stays in place.
#[derive(Clone)]
pub struct Layer {
    pub source: Arc<Source>,
    /// Of the source as it was given. With the strategy, it tells the mix how to treat the layer.
    pub kind: SourceKind,
    pub strategy: Strategy,
    pub field: Option<Arc<Raster<u32>>>,
    /// Whole stones, which lie over the field's windows.
    pub warp: Option<Arc<Warp>>,
    /// Under cover, the stones that it shares with other layers. In an average, those between which its joints prevail.
    pub wall: Option<Arc<Wall>>,
    retoning: Option<Arc<Retoning>>,
}

impl Layer {
    pub fn in_place(source: Arc<Source>) -> Self {
        Self {
            source,
            kind: SourceKind::Surface,
            strategy: Strategy::Kept,
            field: None,
            warp: None,
            wall: None,
            retoning: None,
        }
    }

    /// A layer that shows the source's windows as they are.
    pub fn plain(source: Arc<Source>, field: Arc<Raster<u32>>) -> Self {
        Self { strategy: Strategy::Searched, field: Some(field), ..Self::in_place(source) }
    }

    /// A layer whose field was found without regard to the stones' tones. `is_given` takes a block.
    pub fn retoned(
        source: Arc<Source>,
        field: Arc<Raster<u32>>,
        is_given: impl Fn(usize, usize) -> bool + Sync,
    ) -> Self {
        let retoning = source
            .structure()
            .stone_map(source.size())
            .map(|stones| Retoning::new(&field, stones, is_given).into());
        Self { retoning, ..Self::plain(source, field) }
    }

    /// The warp is complete.
    pub fn of_warp(source: Arc<Source>, warp: Arc<Warp>) -> Self {
        Self { strategy: Strategy::Dealt, warp: Some(warp), ..Self::in_place(source) }
    }

    /// With this warp over what it shows.
    pub fn warped(&self, warp: Option<Arc<Warp>>) -> Self {
        let warp = match (warp, &self.warp) {
            (Some(upper), Some(lower)) => Some(upper.over(lower).into()),
            (upper, lower) => upper.or(lower.clone()),
        };
        Self { warp, ..self.clone() }
    }

    /// With the block in this column and row at its top left. None unless it is windows alone.
    pub fn shifted(&self, [column, row]: [usize; 2]) -> Option<Self> {
        let field = self
            .field
            .as_ref()
            .filter(|_| self.warp.is_none() && self.wall.is_none() && self.retoning.is_none())?;
        let Size { width, height } = field.size;
        let shifted = Raster::from_fn(field.size, |x, y| field.at((x + column) % width, (y + row) % height));
        Some(Self { field: Some(shifted.into()), ..self.clone() })
    }

    pub fn made_as(&self, kind: SourceKind, strategy: Strategy) -> Self {
        Self { kind, strategy, ..self.clone() }
    }

    pub fn in_wall(&self, wall: Option<Arc<Wall>>) -> Self {
        Self { wall, ..self.clone() }
    }

    /// The source's point that it shows at a point within the output.
    pub fn shown(&self, at: Point) -> Point {
        let Some(blocks) =
            self.field.as_ref().map(|field| field.size).or(self.warp.as_ref().map(|warp| warp.points.size))
        else {
            return at;
        };
        let [x, y] = [0, 1].map(|axis| (at[axis] as usize / 2).min(blocks.side(axis) - 1));
        let way = at - 2.0 * resample::centre(x, y);
        let in_field = || self.field.as_ref().map(|field| Point::from(window_centre(field.at(x, y))) + way);
        self.warp.as_ref().and_then(|warp| warp.shown(x, y, way)).or_else(in_field).unwrap_or(at)
    }

    pub fn is_in_place(&self) -> bool {
        self.field.is_none() && self.warp.is_none()
    }

    /// From the source's own values of these maps.
    pub fn values(&self, Centred { values, mean }: Centred, maps: &[Map], rules: &DrawingRules) -> Values {
        let flat_normal = match *maps {
            [map] if rules.turns_about_mean_lean => {
                self.source.material.holds_normals(map).then_some([0.0; 2])
            }
            _ => (maps == [Map::Normal]).then_some([0.5 - mean[0], 0.5 - mean[1]]),
        };
        Values { pixels: Arc::new(pyramid::padded(values, self.source.structure().edges)), flat_normal }
    }

    pub fn draw<K: Kernels>(&self, kernels: &K, values: &Values, size: Size) -> K::Image<Pixel> {
        self.draw_strip(kernels, values, Strip { top: 0, size, whole_height: size.height })
    }

    pub fn draw_strip<K: Kernels>(&self, kernels: &K, values: &Values, strip: Strip) -> K::Image<Pixel> {
        let Strip { top, size, .. } = strip;
        if self.is_in_place() {
            let height = self.source.size().height;
            let rows: Vec<_> = (top..).take(size.height).map(|y| Edge::Wrap.resolve(y, height)).collect();
            return kernels.upload(&Arc::new(Raster::from_fn(size, |x, y| values.pixels.at(x, rows[y]))));
        }
        let structure = self.source.structure();
        let block_rows = size.in_cells(2).height;
        let source = kernels.upload(&values.pixels);
        let mut drawn = kernels.image(size);
        let warp = self.warp.as_ref().map(|warp| Warp {
            points: warp.points.rows(top / 2, block_rows),
            jacobians: warp.jacobians.rows(top / 2, block_rows),
        });
        let is_hidden = warp.as_ref().is_some_and(Warp::is_complete);
        if let Some(field) = self.field.as_ref().filter(|_| !is_hidden) {
            let field = kernels.upload(&strip.of_field(field).into());
            match self.retoning.as_ref().zip(structure.stone_map(self.source.size())) {
                Some((retoning, stones)) => {
                    let offsets = retoning.offsets(stones, &values.pixels).rows(top / 2, block_rows);
                    kernels.expand(&kernels.upload(&offsets.into()), &mut drawn);
                    kernels.add_vote(&field, &source, SHARP_TAPER, 1.0, size, &mut drawn);
                }
                None => kernels.vote(&field, &source, SHARP_TAPER, &mut drawn),
            }
        }
        if let Some(warp) = warp {
            let Size { width, height } = self.source.size();
            let read = WarpSource {
                bounds: Corners {
                    counts: [width as i32, height as i32],
                    wraps: structure.edges.map(|edge| u32::from(edge == Edge::Wrap)),
                },
                flat_normal: values.flat_normal.unwrap_or_default(),
                green_sign: values.flat_normal.map_or(0.0, |_| self.source.material.green_sign()),
            };
            let points = &kernels.upload(&warp.points.into());
            let jacobians = &kernels.upload(&warp.jacobians.into());
            kernels.warp(&WarpImages { points, jacobians }, &source, read, &mut drawn);
        }
        drawn
    }
}
