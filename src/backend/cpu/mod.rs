//! The kernels on rayon and SIMD. No result depends on the number of threads.

mod assign;
mod atom_tree;
mod balance;
mod build_target;
mod calibrate;
mod combine;
mod constraints;
pub mod cover;
mod expand;
mod mix;
mod paint;
mod patch_match;
mod project;
mod quantise;
mod suggest;
mod upsample;
mod vote;
mod warp;

use std::sync::Arc;

use fearless_simd::Level;

use super::kernels::{
    Assignment, Balance, Corners, Cover, Guide, KNOTS, Kernels, MixTable, PatchGrid, PatchMatchImages,
    PatchMatchRound, Search, Taper, Texel, UsageDuals, WarpImages, WarpSource, Weighted,
};
use crate::Result;
use crate::features::bands::{self, Moments};
use crate::features::measures::AtomPoints;
use crate::features::patches::{DIMENSION, Point};
use crate::features::pyramid::{self, Edge};
use crate::features::{Pixel, Raster, Size};

/// Images up to this size are worked on several at a time. Above it that only takes memory, and below it
/// one image's rows leave threads idle.
const LARGEST_OVERLAPPED: usize = 640 * 640;

type Image<T> = Arc<Raster<T>>;

#[derive(Clone, Copy, Debug)]
pub struct Cpu {
    pub level: Level,
}

pub struct Points {
    pub values: Vec<Point>,
    grid: PatchGrid,
}

pub struct Atoms {
    barycenter: AtomPoints,
    tree: atom_tree::AtomTree,
    mean: Point,
    gain: Point,
}

pub struct Duals {
    pub values: Vec<f32>,
    shares: Vec<f32>,
    uses: Vec<u32>,
    cost: u64,
}

impl Cpu {
    pub fn new() -> Self {
        Self { level: Level::new() }
    }

    pub fn instruction_set(self) -> &'static str {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let widest = [
            (self.level.as_avx512().is_some(), "AVX-512"),
            (self.level.as_avx2().is_some(), "AVX2"),
            (true, "SSE"),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let widest = [(cfg!(target_arch = "aarch64") && !self.level.is_fallback(), "NEON")];
        widest.into_iter().find(|set| set.0).map_or("scalar", |set| set.1)
    }
}

impl Default for Cpu {
    fn default() -> Self {
        Self::new()
    }
}

impl Kernels for Cpu {
    type Image<T: Texel> = Image<T>;
    type Stack<T: Texel> = Vec<Image<T>>;
    type Points = Points;
    type Atoms = Atoms;
    type Duals = Duals;

    fn image<T: Texel>(&self, size: Size) -> Image<T> {
        Arc::new(Raster::zeroed(size))
    }

    fn upload<T: Texel>(&self, raster: &Image<T>) -> Image<T> {
        raster.clone()
    }

    fn download<T: Texel>(&self, images: Vec<Image<T>>) -> Result<Vec<Image<T>>> {
        Ok(images)
    }

    fn stack<T: Texel>(&self, images: Vec<Image<T>>) -> Vec<Image<T>> {
        images
    }

    fn points(&self, capacity: usize) -> Points {
        Points { values: Vec::with_capacity(capacity), grid: PatchGrid::covering(Size::ONE, 1) }
    }

    fn atoms(&self, atoms: &AtomPoints) -> Atoms {
        Atoms {
            barycenter: atoms.clone(),
            tree: atom_tree::AtomTree::new(&atoms.points),
            mean: [0.0; DIMENSION],
            gain: [1.0; DIMENSION],
        }
    }

    fn duals(&self, shares: &[f32]) -> Duals {
        Duals { values: vec![0.0; shares.len()], shares: shares.into(), uses: vec![0; shares.len()], cost: 0 }
    }

    fn overlaps_work(&self, size: Size) -> bool {
        size.area() <= LARGEST_OVERLAPPED
    }

    fn pace(&self) -> Result<()> {
        Ok(())
    }

    fn halve(&self, image: &Image<Pixel>, out: &mut Image<Pixel>) {
        pyramid::halve(image, [Edge::Wrap; 2], Arc::make_mut(out));
    }

    fn expand(&self, image: &Image<Pixel>, out: &mut Image<Pixel>) {
        expand::expand(image, Arc::make_mut(out));
    }

    fn combine(&self, terms: &[Weighted<&Image<Pixel>>], out: &mut Image<Pixel>) {
        combine::combine(terms, Arc::make_mut(out));
    }

    fn project(&self, image: &Image<Pixel>, grid: PatchGrid, atoms: &Atoms, out: &mut Points) {
        project::project(self.level, image, grid, &atoms.barycenter.basis, out);
    }

    fn calibrate(&self, points: &Points, atoms: &mut Atoms) {
        calibrate::calibrate(&points.values, atoms);
    }

    fn assign(
        &self,
        points: &Points,
        atoms: &Atoms,
        search: Search,
        duals: &mut Duals,
        out: &mut Image<u32>,
    ) {
        assign::assign(self.level, points, atoms, search, duals, Arc::make_mut(out));
    }

    fn balance(&self, duals: &mut Duals, balance: Balance) {
        balance::balance(duals, balance);
    }

    fn paint(&self, choices: &Image<u32>, stride: usize, table: &Image<Pixel>, out: &mut Image<Pixel>) {
        paint::paint(self.level, choices, stride, table, Arc::make_mut(out));
    }

    fn suggest(
        &self,
        assignment: &Assignment<'_, Self>,
        places: &Image<u32>,
        corners: Corners,
        turn: u32,
        out: &mut Image<u32>,
    ) {
        *out = Arc::new(suggest::suggest(
            assignment.atoms,
            assignment.stride,
            &places.data,
            corners,
            turn,
            out.size,
        ));
    }

    fn upsample(&self, field: &Image<u32>, corners: Corners, out: &mut Image<u32>) {
        *out = Arc::new(upsample::upsample(field, corners, out.size));
    }

    fn build_target(
        &self,
        field: &Image<u32>,
        source: &Image<[u8; 4]>,
        guide: Option<Guide<'_, Self>>,
        out: &mut Image<[u8; 4]>,
    ) {
        build_target::build_target(self.level, field, source, guide, Arc::make_mut(out));
    }

    fn quantise(
        &self,
        layer: &Image<Pixel>,
        guide: &Image<Pixel>,
        strength: &Image<f32>,
        scale: f32,
        out: &mut Image<[u8; 4]>,
    ) {
        quantise::quantise(self.level, layer, guide, strength, scale, Arc::make_mut(out));
    }

    fn patch_match(
        &self,
        images: &PatchMatchImages<'_, Self>,
        round: PatchMatchRound,
        duals: &mut UsageDuals<Duals>,
        out: &mut Image<u32>,
    ) {
        patch_match::patch_match(self.level, images, round, duals, Arc::make_mut(out));
    }

    fn vote(&self, field: &Image<u32>, source: &Image<Pixel>, taper: Taper, out: &mut Image<Pixel>) {
        vote::vote(self.level, field, source, taper, None, Arc::make_mut(out));
    }

    fn add_vote(
        &self,
        field: &Image<u32>,
        source: &Image<Pixel>,
        taper: Taper,
        factor: f32,
        _: Size,
        sum: &mut Image<Pixel>,
    ) {
        vote::vote(self.level, field, source, taper, Some(factor), Arc::make_mut(sum));
    }

    fn warp(
        &self,
        warp: &WarpImages<'_, Self>,
        values: &Image<Pixel>,
        source: WarpSource,
        image: &mut Image<Pixel>,
    ) {
        warp::warp(self.level, warp.points, warp.jacobians, values, source, Arc::make_mut(image));
    }

    fn moments(&self, levels: &[Vec<Image<Pixel>>], places: &Image<u32>) -> Result<Moments> {
        let levels: Vec<Vec<_>> =
            levels.iter().map(|level| level.iter().map(|image| &**image).collect()).collect();
        Ok(bands::moments(&levels, places, Edge::Wrap))
    }

    fn mix(
        &self,
        levels: &[Vec<Image<Pixel>>],
        table: &MixTable,
        weights: &Vec<Image<f32>>,
        out: &mut Image<Pixel>,
    ) {
        mix::mix(self.level, levels, table, weights, Arc::make_mut(out));
    }

    fn cover(
        &self,
        priorities: &Vec<Image<f32>>,
        weights: &Vec<Image<f32>>,
        duals: &[[f32; KNOTS]],
        cover: Cover,
        out: &mut Image<Pixel>,
    ) {
        cover::cover(priorities, weights, duals, cover, Arc::make_mut(out));
    }
}
