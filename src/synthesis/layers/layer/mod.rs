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
use crate::backend::Cpu;
use crate::backend::kernels::{Bounds, Kernels, LayerImages, Strip, ToneShifts, WarpImages, WarpSource};
use crate::features::centring::{Centring, to_short, two_lanes};
use crate::features::resample::{self, Point};
use crate::features::{Pixel, Raster, Short, Size, pyramid};
use crate::job::DrawingRules;
use crate::synthesis::kind::{SourceKind, Strategy};
use crate::synthesis::source::Source;
use crate::texture::Map;

/// What a layer is drawn from.
pub struct Values<K: Kernels> {
    /// Of the source's pixels, and padded.
    pub samples: K::Image<Short>,
    /// In a normal map, the first two samples where it is flat.
    flat_normal: Option<[f32; 2]>,
    /// For its retoning.
    tone_shifts: Vec<Pixel>,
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

    /// From samples that are no normals. `sample` gives the host that of the source's pixel of an index.
    pub fn values<K: Kernels>(
        &self,
        samples: K::Image<Short>,
        sample: impl Fn(usize) -> Short + Sync,
    ) -> Values<K> {
        let shifts = |retoning: &Retoning| Some(retoning.shifts(&self.source.tone_samples()?.tones(sample)));
        Values {
            samples,
            flat_normal: None,
            tone_shifts: self.retoning.as_deref().and_then(shifts).unwrap_or_default(),
        }
    }

    /// From a centring of these maps of its source.
    pub fn centred<K: Kernels>(
        &self,
        kernels: &K,
        centring: &Centring,
        maps: &[Map],
        rules: &DrawingRules,
    ) -> Values<K> {
        let coding = centring.coding;
        let flat_normal = match *maps {
            [map] if rules.turns_about_mean_lean => {
                self.source.material.holds_normals(map).then_some([0.0; 2])
            }
            _ => (maps == [Map::Normal]).then(|| [0, 1].map(|c| (0.5 - coding.zero[c]) / coding.unit[c])),
        };
        let samples = kernels.centre(centring, pyramid::padded(centring.size, self.source.structure().edges));
        Values { flat_normal, ..self.values(samples, |index| centring.at(index)) }
    }

    pub fn draw<K: Kernels>(&self, kernels: &K, values: &Values<K>, strip: Strip) -> K::Image<Short> {
        kernels.draw(&self.images(kernels, values), self.warp_source(values), strip)
    }

    /// What it shows of one sample for each pixel of its source, without rounding.
    pub fn draw_unrounded(&self, samples: &Raster<f32>, size: Size) -> Raster<f32> {
        let (cpu, Size { width, height }) = (Cpu::new(), samples.size);
        let split = |x: usize, y: usize| two_lanes::split(samples.at(x % width, y % height)).map(to_short);
        let padded = Raster::from_fn(pyramid::padded(samples.size, self.source.structure().edges), split);
        let values = self.values::<Cpu>(padded.into(), |index| [to_short(samples.data[index]), 0, 0, 0]);
        cpu.draw_unrounded(&self.images(&cpu, &values), self.warp_source(&values), size)
    }

    fn images<'a, K: Kernels>(&self, kernels: &K, values: &'a Values<K>) -> LayerImages<'a, K> {
        let retoning = self.retoning.as_ref().filter(|_| !values.tone_shifts.is_empty());
        LayerImages {
            source: &values.samples,
            field: self.field.as_ref().map(|field| kernels.upload(field)),
            tones: retoning
                .map(|own| ToneShifts { blocks: kernels.upload(&own.blocks), shifts: &values.tone_shifts }),
            warp: self.warp.as_ref().map(|warp| WarpImages {
                points: kernels.upload(&warp.points),
                jacobians: kernels.upload(&warp.jacobians),
            }),
        }
    }

    fn warp_source<K: Kernels>(&self, values: &Values<K>) -> WarpSource {
        WarpSource {
            bounds: Bounds::of(self.source.size(), self.source.structure().edges),
            flat_normal: values.flat_normal.unwrap_or_default(),
            green_sign: values.flat_normal.map_or(0.0, |_| self.source.material.green_sign()),
        }
    }
}
