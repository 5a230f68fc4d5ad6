//! One source's field at one scale: which window of the source each block of the output shows.

use std::sync::Arc;

use crate::Result;
use crate::backend::kernels::{Balance, Kernels, Regions, SHIFT_PERIOD, Search, Taper, WINDOW};
use crate::features::pyramid::Level;
use crate::features::{Pixel, Raster, Size, pack};
use crate::synthesis::effort::Effort;
use crate::synthesis::progress::Progress;

/// A wide vote lets neighbouring windows agree during the search. The last vote is narrow, and sharp.
const SEARCH_TAPER: Taper = [0.28, 0.52, 0.79, 0.97, 0.97, 0.79, 0.52, 0.28];
pub const FINAL_TAPER: Taper = [0.002, 0.04, 0.32, 0.88, 0.88, 0.32, 0.04, 0.002];
/// Rounds in which a random field follows its guide alone.
const BLANK_ROUNDS: usize = 6;
const JUMPS: [u32; 3] = [4, 2, 8];
const NEAR_TRIES: u32 = 3;
/// How fast overused regions get dearer, by depth: gently at the full size, where shapes would break.
const REGION_RATES: [f32; 3] = [0.2, 0.3, 0.35];
const WINDOWS_PER_REGION: usize = 2;
const MOST_REGIONS: usize = 4096;
/// The share of the output that one verbatim piece of the source may fill before it gets dearer.
const LARGEST_COPY: f32 = 0.16;
const COPY_BALANCE: Balance = Balance { rate: 0.4, floor: 0.0 };
/// Outweighs the layer's own waves, whatever their phase.
const IMPRINT_GAIN: f32 = 1.3;

pub struct Field<'k, K: Kernels> {
    pub positions: K::Image<u32>,
    /// The vote of the positions.
    pub layer: K::Image<Pixel>,
    /// Whether the positions are still random.
    pub is_blank: bool,
    kernels: &'k K,
    size: Size,
    depth: usize,
    source: K::Image<Pixel>,
    source_bytes: K::Image<[u8; 4]>,
    byte_scale: f32,
    strength: K::Image<f32>,
    regions: Regions,
    /// Of the regions and of the shifts.
    duals: [K::Duals; 2],
    rng: fastrand::Rng,
}

impl<'k, K: Kernels> Field<'k, K> {
    pub fn new(
        kernels: &'k K,
        level: &Level,
        coarser: Option<K::Image<u32>>,
        size: Size,
        depth: usize,
        strength: &Arc<Raster<f32>>,
        mut rng: fastrand::Rng,
    ) -> Self {
        let (source_size, blocks) = (level.values.size, size.in_cells(2));
        let corners = Size::new(source_size.width - WINDOW + 1, source_size.height - WINDOW + 1);
        let (source, mut layer) = (kernels.upload(&level.values), kernels.image(size));
        let positions = if let Some(coarser) = &coarser {
            let mut positions = kernels.image(blocks);
            kernels.grow(coarser, source_size, &mut positions);
            kernels.vote(&positions, &source, SEARCH_TAPER, &mut layer);
            positions
        } else {
            let (columns, rows) = corners.sides();
            let data = (0..blocks.area())
                .map(|_| pack(rng.u32(..columns) as usize, rng.u32(..rows) as usize))
                .collect();
            kernels.upload(&Arc::new(Raster { size: blocks, data }))
        };
        let (regions, shares) = regions(corners, blocks.area());
        Self {
            positions,
            layer,
            is_blank: coarser.is_none(),
            kernels,
            size,
            depth,
            source,
            source_bytes: kernels.upload(&level.bytes),
            byte_scale: level.byte_scale(),
            strength: kernels.upload(strength),
            regions,
            duals: [kernels.duals(&shares), kernels.duals(&[LARGEST_COPY; SHIFT_PERIOD * SHIFT_PERIOD])],
            rng,
        }
    }

    /// Adds a pattern to the layer, which the next search then falls in step with.
    pub fn imprint(&mut self, pattern: Raster<Pixel>) {
        let (kernels, mut sum) = (self.kernels, self.kernels.image(self.size));
        kernels.combine(&[(&self.layer, 1.0), (&kernels.upload(&Arc::new(pattern)), IMPRINT_GAIN)], &mut sum);
        self.layer = sum;
    }

    /// Alternates between matching windows and voting, drawn towards the guide if there is one.
    pub fn follow(
        &mut self,
        guide: Option<&K::Image<Pixel>>,
        effort: Effort,
        progress: Progress<'_>,
    ) -> Result<()> {
        let kernels = self.kernels;
        let (mut target, mut next) = (kernels.image(self.size), kernels.image(self.size.in_cells(2)));
        // At the full size, smaller windows find a closer match for the guide's fine detail.
        let inset = u32::from(guide.is_some() && self.depth == 0);
        let blank_rounds = if std::mem::take(&mut self.is_blank) { BLANK_ROUNDS } else { 0 };
        for round in 0..blank_rounds + effort.rounds {
            let guide = guide.unwrap_or(&self.layer);
            let layer = if round < blank_rounds { guide } else { &self.layer };
            kernels.aim(layer, guide, &self.strength, self.byte_scale, &mut target);
            let (jump, seed) = (JUMPS[round % JUMPS.len()], self.rng.u32(..));
            let search = Search {
                jump,
                far_tries: effort.tries,
                near_tries: NEAR_TRIES,
                seed,
                inset,
                regions: self.regions,
            };
            kernels.search(
                [&target, &self.source_bytes],
                &self.positions,
                search,
                &mut self.duals,
                &mut next,
            );
            std::mem::swap(&mut self.positions, &mut next);
            kernels.balance(&mut self.duals[0], Balance::even(REGION_RATES[self.depth.min(2)]));
            // Breaking a copy at the full size would only blur it.
            if self.depth > 0 {
                kernels.balance(&mut self.duals[1], COPY_BALANCE);
            }
            kernels.vote(&self.positions, &self.source, SEARCH_TAPER, &mut self.layer);
            kernels.pace()?;
            progress.advance(1.0 / (blank_rounds + effort.rounds) as f64)?;
        }
        Ok(())
    }
}

/// The smallest regions that can each expect a few windows, and their shares of the source.
fn regions(corners: Size, windows: usize) -> (Regions, Vec<f32>) {
    let most = (windows / WINDOWS_PER_REGION).clamp(1, MOST_REGIONS);
    let shift = (0..).take_while(|&shift| corners.at_level(shift).area() > most).count();
    let grid = corners.at_level(shift);
    let extent =
        |cell: usize, length: usize| (length - (cell << shift)).min(1 << shift) as f32 / length as f32;
    let shares = Raster::from_fn(grid, |x, y| extent(x, corners.width) * extent(y, corners.height));
    (Regions { shift: shift as u32, columns: grid.width as u32 }, shares.data)
}
