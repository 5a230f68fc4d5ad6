//! Measuring and mixing layers that are too large to hold whole, some rows at a time.

use super::bands::Bands;
use super::correction::{Correction, Overlap};
use super::mixer::MixerInput;
use super::shares::Shares;
use crate::Result;
use crate::backend::kernels::{Kernels, Memory, MixedRows, Strip};
use crate::features::bands::{Moments, SampledMoments};
use crate::features::centring::Coding;
use crate::features::{Raster, Short, Size, pack, unpack};

/// The rows of a strip. More take memory, and with fewer most of the work goes into the margins.
const ROWS: usize = 512;
/// The rows on each side: more than the coarsest band reaches, and a whole number of its pixels.
const MARGIN: usize = 96;
/// The strips that are measured a second time. More take longer, and with fewer the correction is one strip's chance.
const REMEASURED: usize = 2;

/// Up to so many pixels in all layers are held whole: two at 4K. More take memory, and strips take twice as long.
const MOST_WHOLE_PIXELS: usize = 1 << 25;

/// Draws some rows of all layers.
pub type DrawRows<'k, K> = Box<dyn Fn(Strip) -> Result<Vec<<K as Memory>::Image<Short>>> + 'k>;

pub struct Strips<'a, 'k, K: Kernels> {
    pub kernels: &'k K,
    pub size: Size,
    pub codings: &'a [Coding],
    pub draw: DrawRows<'k, K>,
}

/// The sample places that lie in one strip, counted from the top of its margin.
struct StripSamples {
    top: usize,
    places: Vec<u32>,
}

impl<K: Kernels> Strips<'_, '_, K> {
    /// Does as [`Bands::measured`] does, and pools the moments of the strips.
    pub fn measure(&self, input: &MixerInput<'_>) -> Result<Correction> {
        let (kernels, MixerInput { statistics, places, overlap, .. }) = (self.kernels, *input);
        let all_places = places.within(self.size);
        let (mut first, mut second) = (Vec::new(), Vec::new());
        for StripSamples { top, places } in self.samples_by_strip(&all_places) {
            // The kernel takes a fixed number of places, so a strip's own are repeated.
            let repeated = Raster::from_fn(all_places.size, |x, y| {
                places[(y * all_places.size.width + x) * places.len() / all_places.data.len()]
            });
            let samples = kernels.upload(&repeated.into());
            let bands = self.bands(top)?;
            let moments = bands.moments(kernels, &samples)?;
            if second.len() < REMEASURED {
                let correction = Correction::new(&moments, statistics, Overlap::Superposed);
                let restored = bands.restored_layers(kernels, &correction);
                let moments = Bands::new(kernels, restored, self.strip(top).size(), self.codings)
                    .moments(kernels, &samples)?;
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

    pub fn mix(
        &self,
        correction: &Correction,
        weights: &Shares<K>,
        coding: Coding,
    ) -> Result<K::Image<Short>> {
        let mut mixed = self.kernels.image(self.size);
        for top in (0..self.size.height).step_by(ROWS) {
            let rows = MixedRows { rows: MARGIN..MARGIN + ROWS.min(self.size.height - top), top };
            self.bands(top)?.mix_rows(self.kernels, correction, weights, coding, rows, &mut mixed);
        }
        Ok(mixed)
    }

    /// All strips have one height, so that their pyramids lie on one grid.
    fn strip(&self, top: usize) -> Strip {
        Strip { whole: self.size, top: top as isize - MARGIN as isize, rows: ROWS + 2 * MARGIN }
    }

    fn bands(&self, top: usize) -> Result<Bands<K>> {
        let strip = self.strip(top);
        Ok(Bands::new(self.kernels, (self.draw)(strip)?, strip.size(), self.codings))
    }
}

/// How much of each layer the mix holds at once.
pub fn held_size(size: Size, layers: usize) -> Size {
    if size.area().saturating_mul(layers) > MOST_WHOLE_PIXELS {
        Size::new(size.width, size.height.min(ROWS + 2 * MARGIN))
    } else {
        size
    }
}
