//! The kernels that make the maps of a result. Those have 16 bits, unless their format has floats.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::{BedMap, LaidPieces, Memory, Projection, Relief};
use crate::features::distribution::HistogramMatching;
use crate::features::profile::Profile;
use crate::features::pyramid::Edges;
use crate::features::{Pixel, Short};
use crate::texture::Format;

/// How a kernel stores its map.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub format: Format,
    /// Whether it holds normals that are first brought to unit length.
    pub normalises: bool,
}

impl Output {
    pub fn plain(format: Format) -> Self {
        Self { format, normalises: false }
    }

    pub fn unit_normals(format: Format) -> Self {
        Self { format: Format { is_colour: true, ..format }, normalises: true }
    }
}

/// From this weight on, a pixel keeps to its source's palette. Higher, rounding leaves stray colours; lower,
/// a gradient ends in a step.
pub const PURE: f32 = 0.99;

/// How a channel comes back to its sources' values.
pub enum Return {
    /// Into the weighted mean of their ranges.
    Clamped,
    /// The same, after undoing the curves that drew outliers in, each about its source's median.
    Expanded,
    Matched(HistogramMatching),
}

pub struct RestoredChannel {
    /// Red, green, blue or alpha, counted from zero.
    pub index: usize,
    pub projection: Projection,
    pub way: Return,
}

/// A mix, and the weights that it was made at. Those may be one pixel each.
pub struct Mixed<'a, K: Memory> {
    pub samples: &'a K::Image<Short>,
    pub weights: &'a K::Stack<f32>,
}

pub struct Restoration<'a, K: Memory> {
    pub colour: Mixed<'a, K>,
    pub alpha: Mixed<'a, K>,
    /// Red alone makes grey, and without alpha the map is opaque.
    pub channels: &'a [RestoredChannel],
    /// One for each source.
    pub profiles: &'a [Arc<Profile>],
    /// For pixel art, the side of the blocks that each take their centre's value. Else one.
    pub block: usize,
}

/// What a map's colour gains at a share of one: `factors * own + offset`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Gain {
    pub factors: Pixel,
    pub offset: Pixel,
    /// What the result stays within.
    pub range: [f32; 2],
}

impl Gain {
    pub const UNBOUNDED: [f32; 2] = [f32::MIN, f32::MAX];
    pub const NONE: Self = Self { factors: [0.0; 4], offset: [0.0; 4], range: Self::UNBOUNDED };

    /// Takes this part away from red, green and blue.
    pub fn fading(part: f32) -> Self {
        Self { factors: [-part, -part, -part, 0.0], ..Self::NONE }
    }
}

/// Layers that lie side by side in an average. Shares and weights may be one pixel each.
pub struct Recolouring<'a, K: Memory> {
    pub shares: &'a K::Stack<f32>,
    pub weights: &'a K::Stack<f32>,
    pub means: &'a [Pixel],
}

/// From the slopes of a height to those of normals.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Tilt {
    /// The slope of the normals for a unit of height per pixel, and the most that they gain.
    pub steepness: f32,
    pub steepest: f32,
    /// One if green rises with the slope downwards as red does with the slope to the right, else minus one.
    pub green_sign: f32,
}

impl Tilt {
    /// A pixel of a normal map with these slopes added. It is not of unit length.
    #[inline(always)]
    pub fn applied(self, [x, y, z, alpha]: Pixel, [across, down]: [f32; 2]) -> Pixel {
        [x - across * (z - 0.5), y - self.green_sign * down * (z - 0.5), z, alpha]
    }
}

/// What a coat does to the normals.
pub enum CoatTop<'a, K: Memory> {
    /// They tilt as these heights do, as far as it has its share.
    Following { heights: &'a K::Image<f32>, share: &'a K::Image<f32>, edges: Edges },
    /// They turn level as far as it has risen.
    Level { rise: &'a K::Image<f32> },
}

pub trait MapKernels: Memory {
    /// From a mix to a map that is true to its sources' values. Where a source with few colours is pure, each pixel
    /// takes the nearest of them.
    fn restore(&self, restoration: &Restoration<'_, Self>, output: Output) -> Self::Map;
    /// Adds the gain of `own` to a map, times a share, which may be one pixel.
    fn adjust(
        &self,
        map: &Self::Map,
        own: &Self::Map,
        share: &Self::Image<f32>,
        gain: Gain,
        output: Output,
    ) -> Self::Map;
    /// Moves each layer to the weighted mean of their mean colours, and scales its contrast as its brightness is,
    /// after Reinhard et al. (2001).
    fn recolour(&self, colour: &Self::Map, layers: &Recolouring<'_, Self>) -> Self::Map;
    /// One channel of its RGBA.
    fn channel(&self, map: &Self::Map, channel: usize) -> Self::Image<f32>;
    fn to_map(&self, plane: &Self::Image<f32>, format: Format) -> Self::Map;
    /// Tilts the normals by as much as the new `height` is tilted against each covering source's own.
    fn tilt(
        &self,
        normals: &Self::Map,
        relief: &Relief<'_, Self>,
        height: &Self::Image<f32>,
        tilt: Tilt,
    ) -> Self::Map;
    fn coat_normals(&self, normals: &Self::Map, top: &CoatTop<'_, Self>, tilt: Tilt) -> Self::Map;
    /// Composites the pieces from the front to the back (Porter and Duff 1984), so that what is hidden is never
    /// sampled. Each casts a contact shadow on all that lies behind it.
    fn lay_pieces(&self, heap: &LaidPieces<'_>, maps: &[BedMap<Self>]) -> Vec<Self::Map>;
}
