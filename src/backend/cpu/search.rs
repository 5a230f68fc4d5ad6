//! The CPU's kernels for the search, each of which has a file of its own.

use std::sync::Arc;

use super::{
    Atoms, Cpu, Duals, Image, Points, assign, atom_tree, balance, build_target, calibrate, combine, expand,
    paint, patch_match, project, quantise, suggest, upsample, vote,
};
use crate::backend::kernels::{
    Assignment, Balance, Corners, Guide, PatchGrid, PatchMatchImages, PatchMatchRound, Search, SearchKernels,
    UsageDuals, Weighted,
};
use crate::features::measures::AtomPoints;
use crate::features::patches::DIMENSION;
use crate::features::pyramid::{self, Edge};
use crate::features::{Pixel, Short, Size};

impl SearchKernels for Cpu {
    type Points = Points;
    type Atoms = Atoms;
    type Duals = Duals;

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

    fn add_vote(&self, field: &Image<u32>, source: &Image<Short>, factors: Pixel, sum: &mut Image<Pixel>) {
        vote::add_vote(self.level, field, source, factors, Arc::make_mut(sum));
    }
}
