//! The kernels that transport patches and improve fields. All of their images wrap around.

use super::{Balance, ConstraintImages, Corners, Memory, PatchGrid, PatchMatchRound, Search, Weighted};
use crate::features::measures::AtomPoints;
use crate::features::{Pixel, Short};

/// The atom of each patch of a grid.
pub struct Assignment<'a, K: Memory> {
    pub atoms: &'a K::Image<u32>,
    /// The patches' spacing.
    pub stride: usize,
}

/// An image that a target is drawn towards.
pub struct Guide<'a, K: Memory> {
    pub bytes: &'a K::Image<[u8; 4]>,
    /// Its part in the target: one pixel, or all.
    pub strength: &'a K::Image<f32>,
}

/// What a round of PatchMatch reads.
pub struct PatchMatchImages<'a, K: Memory> {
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

pub trait SearchKernels: Memory {
    /// Projected patches.
    type Points: Send + Sync;
    /// A barycenter, and the map that brings patches onto its mean and variances.
    type Atoms: Send + Sync;
    /// A dual for each atom or region, and the uses and costs counted since they were last balanced.
    type Duals: Send + Sync;

    fn points(&self, capacity: usize) -> Self::Points;
    fn atoms(&self, atoms: &AtomPoints) -> Self::Atoms;
    /// `shares` is the part of all uses that each atom or region should get.
    fn duals(&self, shares: &[f32]) -> Self::Duals;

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
        search: Search,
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
    /// Adds to each pixel the weighted mean of the 3×3 windows of `source` around it, times some factors.
    fn add_vote(
        &self,
        field: &Self::Image<u32>,
        source: &Self::Image<Short>,
        factors: Pixel,
        sum: &mut Self::Image<Pixel>,
    );
}
