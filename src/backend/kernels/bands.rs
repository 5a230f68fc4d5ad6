//! The kernels that draw layers, split them into bands and mix those, all in 16-bit fixed point.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{Bounds, Memory};
use crate::Result;
use crate::features::bands::{BANDS, Moments};
use crate::features::centring::Centring;
use crate::features::distribution::Histogram;
use crate::features::structure::StoneMap;
use crate::features::{self, Pixel, Short, Size, tones};

/// From a surface's samples to those of its shapes.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Shaping {
    /// On the samples, less their stone's tone. The last two are then added up.
    pub factors: Pixel,
    /// Of the result, which is taken out of it.
    pub mean: Pixel,
    /// The last channel is this times the distance to the joints, as far as the radius.
    pub per_distance: f32,
    pub radius: f32,
}

impl Shaping {
    #[inline(always)]
    pub fn of(&self, sample: Short, tone: Pixel, distance: f32) -> Pixel {
        let distance = distance.min(self.radius);
        let share = tones::share_at(distance);
        let [a, b, c, d] = from_fn(|c| self.factors[c] * (f32::from(sample[c]) - share * tone[c]));
        let shapes = [a, b, c + d, self.per_distance * distance];
        from_fn(|c| shapes[c] - self.mean[c])
    }
}

/// The steps in the source for one pixel to the right and one down, as signed bytes in 32nds of a pixel.
pub type Jacobian = [u8; 4];
/// Marks a block that is not warped.
pub const NO_WARP: Jacobian = [0; 4];
/// The entry that stands for a step of one pixel.
pub const JACOBIAN_UNIT: f32 = 32.0;

pub fn encode_jacobian([right, down]: [[f32; 2]; 2]) -> Jacobian {
    [right[0], right[1], down[0], down[1]].map(|step| (JACOBIAN_UNIT * step).round() as i8 as u8)
}

#[inline(always)]
pub fn decode_jacobian(jacobian: Jacobian) -> [[f32; 2]; 2] {
    let step = |entry: usize| f32::from(jacobian[entry] as i8) / JACOBIAN_UNIT;
    [[step(0), step(1)], [step(2), step(3)]]
}

/// For each block, the source's point at its centre and the map around that.
pub struct WarpImages<K: Memory> {
    pub points: K::Image<[f32; 2]>,
    pub jacobians: K::Image<Jacobian>,
}

/// The low bits of a block's entry in [`ToneShifts`] hold its share of a shift, and the others that shift's index.
pub const SHARE_BITS: u32 = 12;

/// What is added to the blocks of a field.
pub struct ToneShifts<'a, K: Memory> {
    pub blocks: K::Image<u32>,
    pub shifts: &'a [Pixel],
}

/// Without a field and a warp, a layer shows its source in place.
pub struct LayerImages<'a, K: Memory> {
    /// Padded.
    pub source: &'a K::Image<Short>,
    pub field: Option<K::Image<u32>>,
    pub tones: Option<ToneShifts<'a, K>>,
    /// Lies over the field's windows.
    pub warp: Option<WarpImages<K>>,
}

/// The source that a warp reads.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct WarpSource {
    pub bounds: Bounds,
    /// In a normal map: the first two samples where it is flat, and the sign of green. Else the sign is zero.
    pub flat_normal: [f32; 2],
    pub green_sign: f32,
}

/// Some rows of a layer of this size. They may wrap around.
#[derive(Clone, Copy, Debug)]
pub struct Strip {
    pub whole: Size,
    pub top: isize,
    pub rows: usize,
}

impl Strip {
    pub fn all_of(whole: Size) -> Self {
        Self { whole, top: 0, rows: whole.height }
    }

    pub fn size(self) -> Size {
        Size::new(self.whole.width, self.rows)
    }
}

/// What the mix knows of one layer.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct LayerBands {
    /// One of its samples in those of the result.
    pub unit: Pixel,
    /// The layer's own mean in its samples, which is taken out of its last band.
    pub offset: Pixel,
    /// Its source's mean, in the result's samples.
    pub mean: Pixel,
    /// The factor that gives each band its source's deviation.
    pub scales: [Pixel; BANDS],
    /// Each band's deviation after scaling.
    pub deviations: [Pixel; BANDS],
}

#[derive(Clone, Debug)]
pub struct MixTable {
    pub layers: Vec<LayerBands>,
    /// Of the scaled bands, by `pair_index`.
    pub covariances: Vec<[Pixel; BANDS]>,
    /// Row l says how the gains wanted in the bands make up the factor of the image, its blur, or
    /// a coarser level. The last row gives the factor of the layer's mean.
    pub synthesis: [[f32; BANDS]; BANDS + 1],
    /// Whether a layer's scales and offset fade out as its weight rises beyond a half.
    pub spares_pure: bool,
    /// Whether the covariances make every gain one, so that the mix is a weighted mean of the scaled layers.
    pub is_plain_mean: bool,
}

/// The share of its correction that a pure layer is spared. With more, what the vote blurred stays soft;
/// with less, pure parts are oversharpened.
pub const MOST_SPARED: f32 = 0.85;
/// The most that the mix amplifies a band in which the layers cancel. More burns the colours, and less
/// leaves the band dull.
pub const MOST_GAIN: f32 = 4.0;

/// The rows of the layers that are mixed, and the row of the weights and of the result that the first of them is.
#[derive(Clone, Debug)]
pub struct MixedRows {
    pub rows: Range<usize>,
    pub top: usize,
}

/// One source's mean in a mix's samples, and its contrast in any unit.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct TintSource {
    pub mean: Pixel,
    pub contrast: Pixel,
}

/// One channel of a map, from the samples of a mix.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Projection {
    pub factors: Pixel,
    pub offset: f32,
}

impl Projection {
    #[inline(always)]
    pub fn of(&self, sample: Short) -> f32 {
        let [a, b, c, d] = from_fn(|c| self.factors[c] * f32::from(sample[c]));
        (a + b) + (c + d) + self.offset
    }
}

/// A channel to count. One pixel is drawn from each run of `step`.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    pub channel: Projection,
    pub step: usize,
}

impl Census {
    /// The pixels that are counted at this step.
    pub fn drawn<T: Copy>(pixels: &[T], step: usize) -> Vec<T> {
        let runs = pixels.chunks(step).enumerate();
        runs.map(|(index, run)| run[features::draw(index as u32, run.len())]).collect()
    }
}

pub trait BandKernels: Memory {
    /// The samples of some maps. A larger size than theirs repeats them.
    fn centre(&self, centring: &Centring, padded: Size) -> Self::Image<Short>;
    /// A padded surface without its stones' tones, and with the distance to the joints.
    fn shapes(
        &self,
        surface: &Self::Image<Short>,
        stones: StoneMap<'_>,
        tones: &[Pixel],
        shaping: Shaping,
    ) -> Self::Image<Short>;
    /// The next level of a pyramid, of the part within the bounds. A larger size than that repeats it.
    fn halve_shorts(&self, image: &Self::Image<Short>, bounds: Bounds, padded: Size) -> Self::Image<Short>;
    /// The bytes that PatchMatch compares. Beyond the image's width, its last column repeats.
    fn to_bytes(&self, image: &Self::Image<Short>, factors: Pixel, size: Size) -> Self::Image<[u8; 4]>;
    /// The top left part of this size, times some factors.
    fn widen(&self, image: &Self::Image<Short>, factors: Pixel, size: Size) -> Self::Image<Pixel>;
    fn narrow(&self, image: &Self::Image<Pixel>, factors: Pixel) -> Self::Image<Short>;

    /// A finished layer: a sharp vote of its field, under its warped blocks. Where such a block shrinks the source it
    /// is filtered, and normals turn with it.
    fn draw(&self, layer: &LayerImages<'_, Self>, source: WarpSource, strip: Strip) -> Self::Image<Short>;
    /// The moments of the layers' bands at these places, from one stack per pyramid level. The finest may be padded.
    fn moments(
        &self,
        levels: &[Self::Stack<Short>],
        bounds: Bounds,
        places: &Self::Image<u32>,
    ) -> Result<Moments>;
    /// The band-wise mix of the layers. The weights, one image per layer, may be one pixel each.
    fn mix(
        &self,
        levels: &[Self::Stack<Short>],
        table: &MixTable,
        weights: &Self::Stack<f32>,
        rows: MixedRows,
        out: &mut Self::Image<Short>,
    );
    /// Moves a mix at the `shaping` weights to the mean and the contrast of the `wanted` ones.
    fn tint(
        &self,
        mixed: &Self::Image<Short>,
        shaping: &Self::Stack<f32>,
        wanted: &Self::Stack<f32>,
        sources: &[TintSource],
    ) -> Self::Image<Short>;
    fn histograms(&self, image: &Self::Image<Short>, channels: &[Census]) -> Result<Vec<Histogram>>;
}
