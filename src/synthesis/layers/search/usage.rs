//! Keeping a layer from showing some of its source too often.
//!
//! Regions of the source get duals as atoms do, and one that is used too often becomes dearer. That is
//! the spatial uniformity of Kaspar et al. (2015), posed as transport. A verbatim copy is a set of windows
//! with one shift between output and source, so shifts get duals too.

use crate::backend::kernels::{Balance, Kernels, Regions, SHIFT_PERIOD, UsageDuals, WINDOW};
use crate::features::Raster;
use crate::features::pyramid::Level;

/// How the regions of a source are balanced.
struct RegionRules {
    /// How fast overused regions get dearer, from the full size on. Faster breaks shapes, most of all at the
    /// full size, and slower lets flat parts of the source spread.
    rates: [f32; 3],
    /// The windows that each region can expect. With fewer its count is noise, and with more a rare feature
    /// hides in a large region.
    windows: usize,
    /// One workgroup balances all regions, so more take longer. Fewer are too coarse for a large source.
    most: usize,
}

const REGIONS: RegionRules = RegionRules { rates: [0.2, 0.3, 0.35], windows: 2, most: 4096 };

/// The share of the output that one verbatim piece may fill before it gets dearer. More gives near
/// copies, and less gives more seams.
const LARGEST_COPY: f32 = 0.16;
/// The same within a gap, which is only a part of the output.
const LARGEST_COPY_IN_GAP: f32 = 0.35;
/// A higher rate shatters a piece at once, and a lower one cannot stop a copy within a scale's rounds.
const COPY_BALANCE: Balance = Balance { rate: 0.4, floor: 0.0, least_cost: 0.0 };
/// Without a guide a copy costs nothing, so its dual steps by about the variance of a window.
const UNGUIDED_COPY_BALANCE: Balance = Balance { least_cost: 60_000.0, ..COPY_BALANCE };

/// How often the parts of one source are used at one scale.
pub struct Usage<K: Kernels> {
    pub regions: Regions,
    pub duals: UsageDuals<K::Duals>,
}

impl<K: Kernels> Usage<K> {
    /// For a field with so many windows that are free to move.
    pub fn new(kernels: &K, level: &Level, windows: usize, is_gap: bool) -> Self {
        let regions = regions(level, windows);
        let largest_copy = if is_gap { LARGEST_COPY_IN_GAP } else { LARGEST_COPY };
        let duals = UsageDuals {
            regions: kernels.duals(&region_shares(level, regions)),
            shifts: kernels.duals(&[largest_copy; SHIFT_PERIOD * SHIFT_PERIOD]),
        };
        Self { regions, duals }
    }

    /// Moves the duals by the uses that the last round of PatchMatch counted.
    pub fn balance(&mut self, kernels: &K, depth: usize, is_guided: bool) {
        let rate = REGIONS.rates[depth.min(REGIONS.rates.len() - 1)];
        kernels.balance(&mut self.duals.regions, Balance::even(rate));
        // Breaking a copy at the full size would only blur it.
        if depth > 0 {
            kernels.balance(
                &mut self.duals.shifts,
                if is_guided { COPY_BALANCE } else { UNGUIDED_COPY_BALANCE },
            );
        }
    }
}

/// The smallest regions that can each expect a few windows.
fn regions(level: &Level, windows: usize) -> Regions {
    let corners = level.corners(WINDOW);
    let most = (windows / REGIONS.windows).clamp(1, REGIONS.most);
    let shift = (0..).take_while(|&shift| corners.at_level(shift).area() > most).count();
    Regions { shift: shift as u32, columns: corners.at_level(shift).width as u32 }
}

/// Each region's share of the windows that may be used.
fn region_shares(level: &Level, regions: Regions) -> Vec<f32> {
    let corners = level.corners(WINDOW);
    let shift = regions.shift as usize;
    let grid = corners.at_level(shift);
    let Some(usable) = level.usable_corners() else {
        let extent =
            |cell: usize, length: usize| (length - (cell << shift)).min(1 << shift) as f32 / length as f32;
        return Raster::from_fn(grid, |x, y| extent(x, corners.width) * extent(y, corners.height)).data;
    };
    let mut counts = vec![0u32; grid.area()];
    usable.for_each(|corner| counts[regions.of(corner)] += 1);
    let total = counts.iter().sum::<u32>() as f32;
    counts.into_iter().map(|count| count as f32 / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::pyramid::Edge;
    use crate::features::{Size, pack};

    #[test]
    fn a_region_has_the_share_of_the_corners_that_lie_in_it() {
        let level =
            Level::new(Raster::zeroed(Size::new(45, 30)).into(), [1.0; 4], 1.0, [Edge::Wrap, Edge::Clamp]);
        let (corners, regions) = (level.corners(WINDOW), regions(&level, 50));
        let shares = region_shares(&level, regions);
        let mut counts = vec![0.0; shares.len()];
        (0..corners.area())
            .for_each(|at| counts[regions.of(pack(at % corners.width, at / corners.width))] += 1.0);
        assert!((2..=25).contains(&shares.len()));
        assert!(
            shares
                .iter()
                .zip(counts)
                .all(|(share, count)| (share * corners.area() as f32 - count).abs() < 1e-3)
        );
    }
}
