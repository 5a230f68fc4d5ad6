//! The kernels on images of one channel, with which sources cover each other. Weights may be one pixel each.

use bytemuck::{Pod, Zeroable};

use super::{Memory, Weighted};
use crate::Result;
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Pixel, Short, Size};

/// How weights change with their factors.
#[derive(Clone, Copy, Debug)]
pub struct Reweighing {
    /// Added to each factor.
    pub trace: f32,
    /// Whether the products are divided by their sum.
    pub sums_to_one: bool,
    pub size: Size,
}

/// More waves average out, and fewer show as a grid.
pub const WAVES: usize = 6;

/// The product of two sines, across and down, which tile.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Wave {
    pub cycles: [f32; 2],
    /// In turns.
    pub phases: [f32; 2],
}

/// The terms of a layer's priority.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Priority {
    pub waves: [Wave; WAVES],
    /// On the samples of its relief.
    pub factors: Pixel,
    pub wave_height: f32,
    /// On the brightness of a layout.
    pub pull: f32,
}

/// Random values on a grid that spans the picture.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Octave {
    pub grid: [u32; 2],
    pub amplitude: f32,
    pub key: u32,
}

/// A plane at one place.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Probe {
    pub value: f32,
    /// The square of the gradient's length, by central differences. They are one-sided at a border that does not wrap.
    pub squared_slope: f32,
}

/// A source's dual is given at so many even steps of its weight, from zero to one. With more each has too
/// few samples, and with fewer shares miss their weights between them.
pub const KNOTS: usize = 17;
/// Beside its dual, a source's priority gains this times the logarithm of its weight, so that it sinks out
/// of sight. With more the duals must undo it, and with less a faint weight leaves specks.
pub const SINKING: f32 = 0.4;

/// How sources cover each other.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Cover {
    /// A source shows where its priority is within this of the highest, or within so many pixels of being so.
    pub width: f32,
    pub antialiasing: f32,
    /// The lead over the next source at which one counts as clear of the edge.
    pub clearance: f32,
    /// The planes go on so far beyond each border, under the weights that hold on it.
    pub margin: u32,
}

pub struct Coverage<Plane> {
    pub shares: Vec<Plane>,
    /// From zero on an edge to one well clear of it.
    pub clearance: Plane,
}

/// A layer's heights are scaled about their median, which then lies at the level.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Placement {
    pub median: f32,
    pub level: f32,
    pub scale: f32,
    /// One for a layer of the ground, else zero.
    pub is_ground: u32,
}

impl Placement {
    #[inline(always)]
    pub fn of(self, height: f32) -> f32 {
        self.level + self.scale * (height - self.median)
    }
}

/// The heights of layers that cover each other.
pub struct Relief<'a, K: Memory> {
    pub heights: &'a K::Stack<f32>,
    pub shares: &'a K::Stack<f32>,
    pub placements: &'a [Placement],
}

/// A coat's share, and ever wider blurs of it.
pub struct Outline<Plane> {
    pub share: Plane,
    pub rim: Plane,
    pub shoulder: Plane,
    pub shadow: Plane,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct CoatEdge {
    /// Of the outline, which is cut off.
    pub margin: u32,
    /// The occlusion right beside the edge.
    pub depth: f32,
    /// One for a puddle, else zero.
    pub is_level: u32,
}

pub struct CoatProfile<Plane> {
    pub share: Plane,
    /// From zero on its edge to one where it has its whole thickness.
    pub rise: Plane,
    /// The share of the sky that its edge hides from each pixel.
    pub occlusion: Plane,
}

pub trait PlaneKernels: Memory {
    /// A weighted sum of one to four planes of one size, and a constant.
    fn sum_planes(&self, terms: &[Weighted<&Self::Image<f32>>], constant: f32) -> Self::Image<f32>;
    /// Each weight times its factor. The last factor serves for all further weights.
    fn reweigh(
        &self,
        weights: &Self::Stack<f32>,
        factors: &Self::Stack<f32>,
        how: Reweighing,
    ) -> Vec<Self::Image<f32>>;
    /// As `plane::blurred` and `plane::dilated` do. Their shader is `three_taps`.
    fn blur(&self, plane: &Self::Image<f32>, octaves: usize, edges: Edges) -> Self::Image<f32>;
    fn dilate(&self, plane: &Self::Image<f32>, radius: usize, edges: Edges) -> Self::Image<f32>;
    /// For each plane, its probes at these packed positions.
    fn probe(&self, planes: &[Self::Image<f32>], places: &[u32], edge: Edge) -> Result<Vec<Vec<Probe>>>;
    /// `layout` may be one pixel.
    fn priority(
        &self,
        relief: &Self::Image<Short>,
        layout: &Self::Image<f32>,
        terms: Priority,
    ) -> Self::Image<f32>;
    /// The sum of the octaves, each under a cubic B-spline, which shows its grid least.
    fn noise(&self, size: Size, octaves: &[Octave]) -> Self::Image<f32>;
    /// Shows at each pixel the source with the highest priority plus dual.
    fn cover(
        &self,
        priorities: &Self::Stack<f32>,
        weights: &Self::Stack<f32>,
        duals: &[[f32; KNOTS]],
        cover: Cover,
    ) -> Coverage<Self::Image<f32>>;
    /// The height of what shows, which bends to the ground's as the clearance falls to zero.
    fn meet(&self, relief: &Relief<'_, Self>, clearance: &Self::Image<f32>) -> Self::Image<f32>;
    fn coat_profile(
        &self,
        outline: &Outline<Self::Image<f32>>,
        edge: CoatEdge,
    ) -> CoatProfile<Self::Image<f32>>;
    /// From the heights `under` a coat to its `top`, as far as it has risen. The top is at least `least` higher.
    fn coat_height(
        &self,
        under: &Self::Image<f32>,
        top: &Self::Image<f32>,
        rise: &Self::Image<f32>,
        least: f32,
    ) -> Self::Image<f32>;
}
