//! Semi-discrete optimal transport from an image's patches to the atoms of one scale.
//!
//! Each patch x goes to the atom j that minimises ‖x − yⱼ‖² − ψⱼ, and the duals ψ move until all atoms
//! are used about equally. This is the patch transport of Houdard, Leclaire, Papadakis and Rabin
//! (arXiv:2007.03408), with steps on the logarithm of each atom's use in place of their gradient ascent.

use crate::backend::kernels::{Assignment, Balance, Kernels, MOST_POINTS, PatchGrid, Search};
use crate::features::measures::AtomPoints;
use crate::features::{Pixel, Size};

/// A higher rate makes the duals oscillate. With a lower one, rare patches stay underused.
const BALANCE: Balance = Balance::even(0.3);
/// The calibration and the duals are fitted to a sample of this many patches for each atom. More only
/// takes longer, and with fewer the counts are noise.
const SAMPLES_PER_ATOM: usize = 6;

pub struct SemiDiscreteTransport<'k, K: Kernels> {
    kernels: &'k K,
    atoms: K::Atoms,
    duals: K::Duals,
    points: K::Points,
    grid: PatchGrid,
    sample: PatchGrid,
    /// The dual updates that the next assignment begins with.
    updates: usize,
    search: Search,
    choices: K::Image<u32>,
    sample_choices: K::Image<u32>,
}

impl<'k, K: Kernels> SemiDiscreteTransport<'k, K> {
    /// The duals start from zero, and get `first_updates` before the first assignment.
    pub fn new(kernels: &'k K, atoms: &AtomPoints, size: Size, stride: usize, first_updates: usize) -> Self {
        let count = atoms.points.len();
        let grid = PatchGrid::covering(size, stride);
        let sample = sample_of(size, stride, count);
        Self {
            kernels,
            atoms: kernels.atoms(atoms),
            duals: kernels.duals(&vec![1.0 / count as f32; count]),
            points: kernels.points(grid.size().area().min(MOST_POINTS)),
            grid,
            sample,
            updates: first_updates,
            search: Search::Exact,
            choices: kernels.image(grid.size()),
            sample_choices: kernels.image(sample.size()),
        }
    }

    /// For many steps in a row, which even out each other's misses.
    pub fn approximate(self) -> Self {
        Self { search: Search::Approximate, ..self }
    }

    /// Gives every patch of `image` an atom, so that all atoms are used about equally.
    pub fn assign(&mut self, image: &K::Image<Pixel>, rng: &mut fastrand::Rng) {
        let kernels = self.kernels;
        let is_whole = self.sample.stride == self.grid.stride;

        // Fit the calibration and the duals to a sample.
        // Without jitter, a sample could fall in step with a periodic texture.
        let sample = PatchGrid { jitter: if is_whole { 0 } else { rng.u32(1..) }, ..self.sample };
        kernels.project(image, sample, &self.atoms, &mut self.points);
        kernels.calibrate(&self.points, &mut self.atoms);
        // Later calls need one update. If the sample is all patches, the assignment below makes it.
        for _ in 0..std::mem::replace(&mut self.updates, usize::from(!is_whole)) {
            kernels.assign(&self.points, &self.atoms, self.search, &mut self.duals, &mut self.sample_choices);
            kernels.balance(&mut self.duals, BALANCE);
        }

        // Assign all patches, as many at a time as the device holds.
        let batch = MOST_POINTS as u32 / self.grid.columns;
        for first_row in (0..self.grid.rows).step_by(batch as usize) {
            if !is_whole {
                let rows = PatchGrid { first_row, rows: batch.min(self.grid.rows - first_row), ..self.grid };
                kernels.project(image, rows, &self.atoms, &mut self.points);
            }
            kernels.assign(&self.points, &self.atoms, self.search, &mut self.duals, &mut self.choices);
        }
        kernels.balance(&mut self.duals, BALANCE);
    }

    pub fn assignment(&self) -> Assignment<'_, K> {
        Assignment { atoms: &self.choices, stride: self.grid.stride as usize }
    }

    /// The image that fits the assigned rows of `table` best.
    pub fn paint(&self, table: &K::Image<Pixel>, out: &mut K::Image<Pixel>) {
        self.kernels.paint(&self.choices, self.grid.stride as usize, table, out);
    }
}

fn sample_of(size: Size, stride: usize, atoms: usize) -> PatchGrid {
    let mut sample = PatchGrid::covering(size, stride);
    while sample.size().area() > SAMPLES_PER_ATOM * atoms {
        sample = PatchGrid::covering(size, sample.stride as usize + 1);
    }
    sample
}
