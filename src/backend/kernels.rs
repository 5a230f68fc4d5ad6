//! What synthesis asks of a device. Each kernel has the same name here, in `shaders/` and in `cpu/`.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::features::bands::{BANDS, Moments};
use crate::features::measures::AtomPoints;
use crate::features::pyramid::Edge;
pub use crate::features::pyramid::WINDOW;
use crate::features::{Pixel, Raster, Size, unpack};

/// A field holds a window for each 2×2 block of the output. So many of its pixels lie before the block.
pub const MARGIN: usize = 3;
/// The most patches that one projection may hold.
pub const MOST_POINTS: usize = 1 << 18;
/// Assignment clamps duals to this, which keeps scores within 20 bits.
pub const LARGEST_DUAL: f32 = 250_000.0;
/// Calibration amplifies no further an axis with less than this share of the whole variance. With more,
/// faint detail dies out; with less, rounding becomes detail.
pub const VARIANCE_FLOOR: f32 = 1e-5;

/// A value that images hold: colour, a weight, bytes to compare, or a packed position or index.
pub trait Texel: Pod + Send + Sync {
    const KIND: TexelKind;
}

pub enum TexelKind {
    FourFloats,
    TwoFloats,
    Float,
    FourBytes,
    Word,
}

impl Texel for Pixel {
    const KIND: TexelKind = TexelKind::FourFloats;
}

impl Texel for [f32; 2] {
    const KIND: TexelKind = TexelKind::TwoFloats;
}

impl Texel for f32 {
    const KIND: TexelKind = TexelKind::Float;
}

impl Texel for [u8; 4] {
    const KIND: TexelKind = TexelKind::FourBytes;
}

impl Texel for u32 {
    const KIND: TexelKind = TexelKind::Word;
}

/// Some rows of a grid of patches, one per `stride`×`stride` cell of an image.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct PatchGrid {
    pub stride: u32,
    pub columns: u32,
    pub first_row: u32,
    pub rows: u32,
    /// Unless zero, moves each patch at random within its cell.
    pub jitter: u32,
}

impl PatchGrid {
    pub fn covering(size: Size, stride: usize) -> Self {
        let (columns, rows) = size.in_cells(stride).sides();
        Self { stride: stride as u32, columns, first_row: 0, rows, jitter: 0 }
    }

    pub fn size(self) -> Size {
        (self.columns, self.rows).into()
    }
}

/// Square regions of a source, by which its use is counted.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Regions {
    /// A region is `1 << shift` positions a side.
    pub shift: u32,
    pub columns: u32,
}

impl Regions {
    #[inline(always)]
    pub fn of(self, position: u32) -> usize {
        let (x, y) = unpack(position);
        (y >> self.shift) * self.columns as usize + (x >> self.shift)
    }
}

/// A verbatim copy is a set of windows with one shift between output and source. Shifts are counted
/// modulo this on each axis.
pub const SHIFT_PERIOD: usize = 32;

#[inline(always)]
pub fn shift_class(position: u32, (x, y): (usize, usize)) -> usize {
    let (left, top) = unpack(position);
    top.wrapping_sub(2 * y) % SHIFT_PERIOD * SHIFT_PERIOD + left.wrapping_sub(2 * x) % SHIFT_PERIOD
}

/// The places in a source at which a window can start.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Corners {
    pub counts: [i32; 2],
    /// One for an axis along which they go round, else zero.
    pub wraps: [u32; 2],
}

impl Corners {
    /// The nearest corner along an axis, or the same one a whole turn away.
    #[inline(always)]
    pub fn resolve(self, axis: usize, corner: i32) -> usize {
        let edge = if self.wraps[axis] != 0 { Edge::Wrap } else { Edge::Clamp };
        edge.resolve(corner as isize, self.counts[axis] as usize)
    }
}

/// A block's entry in the pins is the position that it is pinned to, or this plus its slack: the pixels by
/// which its window may stray from the period constraint.
pub const UNPINNED: u32 = 1 << 31;
pub const ENDLESS_SLACK: u32 = 0xffff;
/// Added to the score of a window that breaks a constraint, which then wins only where all do.
pub const PENALTY: i32 = 1 << 26;
/// The bits after the point of a lattice's shifts, and of their inverse.
pub const SHIFT_BITS: u32 = 12;
pub const INVERSE_BITS: u32 = 20;
/// Added to the offsets in a table of courses, which may be negative.
pub const OFFSET_BIAS: i32 = 1 << 15;

/// What keeps windows in step with a source's periods. Whole numbers, so that all devices agree.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct PeriodConstraint {
    /// Of a lattice: the shift from a block to its window is a whole combination of these.
    pub shifts: [[i32; 2]; 2],
    /// Row n gives the multiple of shift n in a shift.
    pub inverse: [[i32; 2]; 2],
    pub kind: u32,
    /// Of courses: the axis that crosses them, the halvings from the size that their table is for,
    /// and the source's length at that size.
    pub axis: u32,
    pub depth: u32,
    pub length: i32,
}

impl PeriodConstraint {
    pub const LATTICE: u32 = 1;
    pub const COURSES: u32 = 2;
}

/// The images that say where windows may go. One that says nothing is a single pixel.
pub struct ConstraintImages<Image> {
    /// For each block, a pin or its slack.
    pub pins: Image,
    /// For each line of the source, and below that of the output: its offset in its course, and that
    /// course's height.
    pub courses: Image,
    /// For each corner, the nearest one whose window shows nothing that is to be avoided.
    pub nearest_valid: Image,
}

/// The candidates of one round of PatchMatch, besides each window's own match.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct PatchMatchRound {
    pub constraint: PeriodConstraint,
    pub corners: Corners,
    /// The four neighbours propose their matches, and so do the four at this distance, unless it is zero.
    pub jump: u32,
    /// Positions drawn from the whole source.
    pub far_tries: u32,
    /// Positions drawn around the best of all those, within 2^(n − 1), …, 2, 1 pixels.
    pub near_tries: u32,
    pub seed: u32,
    /// One to leave the windows' outermost pixels out of the comparison, else zero.
    pub inset: u32,
    /// A window whose own match costs no more than this lies within a verbatim piece, and stays.
    pub settled_cost: i32,
    pub regions: Regions,
    /// The sixteenths by which a cost grows for each of the four neighbours that the window does not continue.
    pub coherence: i32,
    /// What each such neighbour adds besides.
    pub break_cost: i32,
}

/// The weights of a window's rows and columns in a vote.
pub type Taper = [f32; WINDOW];
/// As wide as the vote of `build_target`, so that neighbouring windows come to agree.
pub const WIDE_TAPER: Taper = [0.28, 0.52, 0.79, 0.97, 0.97, 0.79, 0.52, 0.28];
/// For finished layers. A wider one blurs them, and a narrower one shows the blocks.
pub const SHARP_TAPER: Taper = [0.0, 0.0, 0.25, 0.75, 0.75, 0.25, 0.0, 0.0];

/// The steps in the source for one pixel to the right and one down, as signed bytes in 32nds of a pixel.
pub type Jacobian = [u8; 4];
/// Marks a block that is not warped.
pub const NO_WARP: Jacobian = [0; 4];

pub fn encode_jacobian([right, down]: [[f32; 2]; 2]) -> Jacobian {
    [right[0], right[1], down[0], down[1]].map(|step| (32.0 * step).round() as i8 as u8)
}

#[inline(always)]
pub fn decode_jacobian(jacobian: Jacobian) -> [[f32; 2]; 2] {
    let step = |entry: usize| f32::from(jacobian[entry] as i8) / 32.0;
    [[step(0), step(1)], [step(2), step(3)]]
}

/// The source that a warp reads.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct WarpSource {
    /// Its pixels, and whether they go round.
    pub bounds: Corners,
    /// In a normal map: the first two values where it is flat, and the sign of green. Else the sign is zero.
    pub flat_normal: [f32; 2],
    pub green_sign: f32,
}

/// For each block, the source's point at its centre and the map around that.
pub struct WarpImages<'a, K: Kernels + ?Sized> {
    pub points: &'a K::Image<[f32; 2]>,
    pub jacobians: &'a K::Image<Jacobian>,
}

/// How a dual follows the use of its atom or region.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Balance {
    /// The step, as a share of the mean cost.
    pub rate: f32,
    /// A floor under the logarithm of use over expected use. Zero makes the shares mere ceilings.
    pub floor: f32,
    /// A floor under the mean cost. A verbatim copy costs nothing, and would else never get dearer.
    pub least_cost: f32,
}

impl Balance {
    /// Draws every use towards its share, from above and from below.
    pub const fn even(rate: f32) -> Self {
        Self { rate, floor: -100.0, least_cost: 0.0 }
    }
}

/// What the mix knows of one layer.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct LayerBands {
    /// The layer's own mean, which is taken out of its last band.
    pub offset: Pixel,
    /// Its source's mean.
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
}

/// The share of its correction that a pure layer is spared. With more, what the vote blurred stays soft;
/// with less, pure parts are oversharpened.
pub const MOST_SPARED: f32 = 0.85;
/// The most that the mix amplifies a band in which the layers cancel. More burns the colours, and less
/// leaves the band dull.
pub const MOST_GAIN: f32 = 4.0;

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
    /// The first of the four entries to write, from: how clear the pixel is, and each source's share.
    pub first: u32,
}

/// An image and its factor in a sum.
#[derive(Clone, Copy)]
pub struct Weighted<Image> {
    pub image: Image,
    pub weight: f32,
}

impl<Image> Weighted<Image> {
    pub fn as_ref(&self) -> Weighted<&Image> {
        Weighted { image: &self.image, weight: self.weight }
    }
}

/// The atom of each patch of a grid.
pub struct Assignment<'a, K: Kernels + ?Sized> {
    pub atoms: &'a K::Image<u32>,
    /// The patches' spacing.
    pub stride: usize,
}

/// An image that a target is drawn towards.
pub struct Guide<'a, K: Kernels + ?Sized> {
    pub bytes: &'a K::Image<[u8; 4]>,
    /// Its part in the target: one pixel, or all.
    pub strength: &'a K::Image<f32>,
}

/// What a round of PatchMatch reads.
pub struct PatchMatchImages<'a, K: Kernels + ?Sized> {
    pub target: &'a K::Image<[u8; 4]>,
    pub source: &'a K::Image<[u8; 4]>,
    /// The nearest-neighbour field so far.
    pub field: &'a K::Image<u32>,
    /// One more candidate for each block.
    pub suggestions: &'a K::Image<u32>,
    pub constraints: &'a ConstraintImages<K::Image<u32>>,
}

/// What makes a window dearer when its like is used too often.
pub struct UsageDuals<Duals> {
    /// By the region of the source that it lies in.
    pub regions: Duals,
    /// By its shift from its block.
    pub shifts: Duals,
}

/// Images stay on the device between calls, and all of them wrap around. Only the calls that return
/// a `Result` wait for the device, and they report any failure since the last.
pub trait Kernels: Sync {
    type Image<T: Texel>: Send + Sync;
    /// Images of one size, which a kernel can index.
    type Stack<T: Texel>: Send + Sync;
    /// Projected patches.
    type Points: Send + Sync;
    /// A barycenter, and the map that brings patches onto its mean and variances.
    type Atoms: Send + Sync;
    /// A dual for each atom or region, and the uses and costs counted since they were last balanced.
    type Duals: Send + Sync;

    fn image<T: Texel>(&self, size: Size) -> Self::Image<T>;
    fn upload<T: Texel>(&self, raster: &Arc<Raster<T>>) -> Self::Image<T>;
    fn download<T: Texel>(&self, images: Vec<Self::Image<T>>) -> Result<Vec<Arc<Raster<T>>>>;
    fn stack<T: Texel>(&self, images: Vec<Self::Image<T>>) -> Self::Stack<T>;
    fn points(&self, capacity: usize) -> Self::Points;
    fn atoms(&self, atoms: &AtomPoints) -> Self::Atoms;
    /// `shares` is the part of all uses that each atom or region should get.
    fn duals(&self, shares: &[f32]) -> Self::Duals;
    /// Whether independent work on images of this size gains from running on several host threads.
    fn overlaps_work(&self, size: Size) -> bool;
    /// Keeps the host from running far ahead of the device, and reports a failure early.
    fn pace(&self) -> Result<()>;

    /// The next level of a pyramid.
    fn halve(&self, image: &Self::Image<Pixel>, out: &mut Self::Image<Pixel>);
    /// Bilinear enlargement.
    fn expand(&self, image: &Self::Image<Pixel>, out: &mut Self::Image<Pixel>);
    /// A weighted sum.
    fn combine(&self, terms: &[Weighted<&Self::Image<Pixel>>], out: &mut Self::Image<Pixel>);

    /// The grid's patches as points of R^16.
    fn project(
        &self,
        image: &Self::Image<Pixel>,
        grid: PatchGrid,
        atoms: &Self::Atoms,
        out: &mut Self::Points,
    );
    /// Fits the map from these points to the atoms' mean and variances.
    fn calibrate(&self, points: &Self::Points, atoms: &mut Self::Atoms);
    /// Gives each point the atom j that minimises |x − yⱼ|² − ψⱼ, at its place in the grid.
    fn assign(
        &self,
        points: &Self::Points,
        atoms: &Self::Atoms,
        duals: &mut Self::Duals,
        out: &mut Self::Image<u32>,
    );
    /// Lowers the duals of what was used too often, and raises the others.
    fn balance(&self, duals: &mut Self::Duals, balance: Balance);
    /// Sets each pixel to the mean of the chosen patches, rows of `table`, that cover it.
    fn paint(
        &self,
        choices: &Self::Image<u32>,
        stride: usize,
        table: &Self::Image<Pixel>,
        out: &mut Self::Image<Pixel>,
    );

    /// For each block, the window around the source's patch of an atom that was chosen there. `places`
    /// has those patches' corners, and `turn` picks one of the patches on the block.
    fn suggest(
        &self,
        assignment: &Assignment<'_, Self>,
        places: &Self::Image<u32>,
        corners: Corners,
        turn: u32,
        out: &mut Self::Image<u32>,
    );
    /// The field of the next finer scale, whose source has these corners.
    fn upsample(&self, field: &Self::Image<u32>, corners: Corners, out: &mut Self::Image<u32>);
    /// The bytes of `scale` · (layer + strength · (guide − layer)). `strength` may be one pixel.
    fn quantise(
        &self,
        layer: &Self::Image<Pixel>,
        guide: &Self::Image<Pixel>,
        strength: &Self::Image<f32>,
        scale: f32,
        out: &mut Self::Image<[u8; 4]>,
    );
    /// What PatchMatch matches: a wide vote of the field in `source`, drawn towards a guide by its
    /// strength, which may be one pixel.
    fn build_target(
        &self,
        field: &Self::Image<u32>,
        source: &Self::Image<[u8; 4]>,
        guide: Option<Guide<'_, Self>>,
        out: &mut Self::Image<[u8; 4]>,
    );
    /// One round of PatchMatch. Each block gets the candidate with the least squared difference less its two
    /// duals, after the constraints have moved it. A pinned block gets its pin, and is not counted.
    fn patch_match(
        &self,
        images: &PatchMatchImages<'_, Self>,
        round: PatchMatchRound,
        duals: &mut UsageDuals<Self::Duals>,
        out: &mut Self::Image<u32>,
    );
    /// Sets each pixel to the weighted mean of the 3×3 windows of `source` around it.
    fn vote(
        &self,
        field: &Self::Image<u32>,
        source: &Self::Image<Pixel>,
        taper: Taper,
        out: &mut Self::Image<Pixel>,
    );
    /// Adds a vote times its factor to a sum of this size.
    fn add_vote(
        &self,
        field: &Self::Image<u32>,
        source: &Self::Image<Pixel>,
        taper: Taper,
        factor: f32,
        size: Size,
        sum: &mut Self::Image<Pixel>,
    ) {
        let [mut voted, mut next] = [size; 2].map(|size| self.image(size));
        self.vote(field, source, taper, &mut voted);
        self.combine(
            &[Weighted { image: &*sum, weight: 1.0 }, Weighted { image: &voted, weight: factor }],
            &mut next,
        );
        *sum = next;
    }

    /// Draws the warped blocks over `image`. Where a block shrinks the source it is filtered, and normals turn with it.
    fn warp(
        &self,
        warp: &WarpImages<'_, Self>,
        values: &Self::Image<Pixel>,
        source: WarpSource,
        image: &mut Self::Image<Pixel>,
    );

    /// The moments of the layers' bands at these places, from one stack per pyramid level.
    fn moments(&self, levels: &[Self::Stack<Pixel>], places: &Self::Image<u32>) -> Result<Moments>;
    /// The band-wise mix of the layers. The weights, one image per layer, may be one pixel each.
    fn mix(
        &self,
        levels: &[Self::Stack<Pixel>],
        table: &MixTable,
        weights: &Self::Stack<f32>,
        out: &mut Self::Image<Pixel>,
    );
    /// Shows at each pixel the source with the highest priority plus dual. The level is the priority
    /// shown, less the duals' weighted mean. The weights may be one pixel each.
    fn cover(
        &self,
        priorities: &Self::Stack<f32>,
        weights: &Self::Stack<f32>,
        duals: &[[f32; KNOTS]],
        cover: Cover,
        out: &mut Self::Image<Pixel>,
    );
}
