//! Measuring and mixing layers that are too large to hold whole, some rows at a time.

use std::sync::Arc;

use super::bands::{Bands, pyramids};
use super::correction::{BandStatistics, Correction, Overlap};
use super::places::Places;
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::bands::{Moments, SampledMoments};
use crate::features::plane::Plane;
use crate::features::{Pixel, Raster, Size, pack, unpack};

/// The rows of a strip. More take memory, and with fewer most of the work goes into the margins.
const ROWS: usize = 512;
/// The rows on each side: more than the coarsest band reaches, and a whole number of its pixels.
const MARGIN: usize = 96;
/// The strips that are measured a second time. More take longer, and with fewer the correction is one strip's chance.
const REMEASURED: usize = 2;

/// Draws the rows of all layers from one row on, to make up some size.
pub type DrawRows<'k, K> = Box<dyn Fn(isize, Size) -> Result<Vec<<K as Kernels>::Image<Pixel>>> + 'k>;

pub struct Strips<'k, K: Kernels> {
    pub kernels: &'k K,
    pub size: Size,
    pub draw: DrawRows<'k, K>,
}

/// The sample places that lie in one strip, counted from the top of its margin.
struct StripSamples {
    top: usize,
    places: Vec<u32>,
}

impl<K: Kernels> Strips<'_, K> {
    /// Does as [`Bands::new`] does, and pools the moments of the strips.
    pub fn measure(
        &self,
        statistics: &[BandStatistics],
        places: &Places,
        overlap: Overlap,
    ) -> Result<Correction> {
        let kernels = self.kernels;
        let size = self.strip_size();
        let all_places = places.within(self.size);
        let (mut first, mut second) = (Vec::new(), Vec::new());
        for StripSamples { top, places } in self.samples_by_strip(&all_places) {
            // The kernel takes a fixed number of places, so a strip's own are repeated.
            let repeated = Raster::from_fn(all_places.size, |x, y| {
                places[(y * all_places.size.width + x) * places.len() / all_places.data.len()]
            });
            let samples = kernels.upload(&repeated.into());
            let levels = self.levels(top)?;
            let moments = kernels.moments(&levels, &samples)?;
            if second.len() < REMEASURED {
                let correction = Correction::new(&moments, statistics, Overlap::Superposed);
                let restored = Bands { size, levels, correction }.restored_layers(kernels);
                let moments = kernels.moments(&pyramids(kernels, restored, size), &samples)?;
                second.push(SampledMoments { moments, samples: places.len() });
            }
            first.push(SampledMoments { moments, samples: places.len() });
        }
        let first = Correction::new(&Moments::pooled(&first), statistics, overlap);
        if first.is_slight() {
            return Ok(first.sparing(places.spares_pure()));
        }
        let second = Correction::new(&Moments::pooled(&second), statistics, overlap);
        Ok(second.after(&first).sparing(places.spares_pure()))
    }

    /// The strips that have any of the places, the fullest first.
    fn samples_by_strip(&self, places: &Raster<u32>) -> Vec<StripSamples> {
        let within = |top: usize| {
            let inside =
                places.data.iter().map(|&place| unpack(place)).filter(|(_, y)| (top..top + ROWS).contains(y));
            StripSamples { top, places: inside.map(|(x, y)| pack(x, y - top + MARGIN)).collect() }
        };
        let mut strips: Vec<_> = (0..self.size.height).step_by(ROWS).map(within).collect();
        strips.retain(|strip| !strip.places.is_empty());
        strips.sort_by_key(|strip| std::cmp::Reverse(strip.places.len()));
        strips
    }

    pub fn mix(&self, correction: &Correction, weights: &[Arc<Plane>]) -> Result<Arc<Raster<Pixel>>> {
        let mut data = Vec::with_capacity(self.size.area());
        for top in (0..self.size.height).step_by(ROWS) {
            let (size, levels) = (self.strip_size(), self.levels(top)?);
            let part = |plane: &Arc<Plane>| match plane.size {
                Size::ONE => plane.clone(),
                _ => plane.rows(top as isize - MARGIN as isize, size.height).into(),
            };
            let bands = Bands { size, levels, correction: correction.clone() };
            let mixed = bands.mix(self.kernels, &weights.iter().map(part).collect::<Vec<_>>())?;
            data.extend_from_slice(
                &mixed.data[MARGIN * size.width..][..ROWS.min(self.size.height - top) * size.width],
            );
        }
        Ok(Arc::new(Raster { size: self.size, data }))
    }

    /// All strips have one height, so that their pyramids lie on one grid.
    fn strip_size(&self) -> Size {
        Size::new(self.size.width, ROWS + 2 * MARGIN)
    }

    fn levels(&self, top: usize) -> Result<Vec<K::Stack<Pixel>>> {
        let layers = (self.draw)(top as isize - MARGIN as isize, self.strip_size())?;
        Ok(pyramids(self.kernels, layers, self.strip_size()))
    }
}

/// How much of each layer the mix holds at once: all, unless they have more than 12 million pixels together.
pub fn held_size(size: Size, layers: usize) -> Size {
    if size.area().saturating_mul(layers) > 12 << 20 {
        Size::new(size.width, size.height.min(ROWS + 2 * MARGIN))
    } else {
        size
    }
}
