//! Measuring and mixing layers that are too large to hold whole, some rows at a time.

use std::sync::Arc;

use super::bands::{BandStatistics, Bands, Correction, Places, pyramids};
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::bands::Moments;
use crate::features::plane::Plane;
use crate::features::{Pixel, Raster, Size, pack, unpack};

const ROWS: usize = 512;
/// On each side: more than the coarsest band reaches, and a whole number of its pixels.
const HALO: usize = 96;
/// The second measurement only corrects the first, so a part of the image will do for it.
const REMEASURED: usize = 2;

/// Gives the rows of all layers from one on, at some size.
type Draw<'k, K> = Box<dyn Fn(isize, Size) -> Result<Vec<<K as Kernels>::Image<Pixel>>> + 'k>;

pub struct Strips<'k, K: Kernels> {
    pub kernels: &'k K,
    pub size: Size,
    pub draw: Draw<'k, K>,
}

impl<K: Kernels> Strips<'_, K> {
    pub fn measure(&self, statistics: &[BandStatistics], places: &Places) -> Result<Correction> {
        let (kernels, all) = (self.kernels, places.within(self.size));
        let within = |top: usize| {
            let own =
                all.data.iter().map(|&place| unpack(place)).filter(|(_, y)| (top..top + ROWS).contains(y));
            (top, own.map(|(x, y)| pack(x, y - top + HALO)).collect::<Vec<_>>())
        };
        let mut strips: Vec<_> =
            (0..self.size.height).step_by(ROWS).map(within).filter(|strip| !strip.1.is_empty()).collect();
        strips.sort_by_key(|strip| std::cmp::Reverse(strip.1.len()));
        let [mut first, mut second] = [Vec::new(), Vec::new()];
        for (top, own) in strips {
            let spread =
                Raster::from_fn(all.size, |x, y| own[(y * all.size.width + x) * own.len() / all.data.len()]);
            let (samples, (size, levels)) = (kernels.upload(&spread.into()), self.levels(top)?);
            let moments = kernels.moments(&levels, &samples)?;
            if second.len() < REMEASURED {
                let restored = Bands { size, levels, correction: Correction::of(&moments, statistics) }
                    .restored(kernels);
                second.push((kernels.moments(&pyramids(kernels, restored, size), &samples)?, own.len()));
            }
            first.push((moments, own.len()));
        }
        let [first, second] =
            [first, second].map(|parts| Correction::of(&Moments::pooled(&parts), statistics));
        Ok(second.after(&first, places))
    }

    pub fn mix(&self, correction: &Correction, weights: &[Arc<Plane>]) -> Result<Arc<Raster<Pixel>>> {
        let mut data = Vec::with_capacity(self.size.area());
        for top in (0..self.size.height).step_by(ROWS) {
            let (size, levels) = self.levels(top)?;
            let part = |plane: &Arc<Plane>| match plane.size {
                Size::ONE => plane.clone(),
                _ => plane.rows(top as isize - HALO as isize, size.height).into(),
            };
            let bands = Bands { size, levels, correction: correction.clone() };
            let mixed = bands.mix(self.kernels, &weights.iter().map(part).collect::<Vec<_>>())?;
            data.extend_from_slice(
                &mixed.data[HALO * size.width..][..ROWS.min(self.size.height - top) * size.width],
            );
        }
        Ok(Arc::new(Raster { size: self.size, data }))
    }

    /// All strips have one height, so that their pyramids lie on one grid.
    fn levels(&self, top: usize) -> Result<(Size, Vec<K::Stack<Pixel>>)> {
        let size = Size::new(self.size.width, ROWS + 2 * HALO);
        Ok((size, pyramids(self.kernels, (self.draw)(top as isize - HALO as isize, size)?, size)))
    }
}

/// How much of each layer the mix holds at once: all, unless they have more than `most_pixels` together.
pub fn held(size: Size, layers: usize, most_pixels: usize) -> Size {
    if size.area() * layers > most_pixels {
        Size::new(size.width, size.height.min(ROWS + 2 * HALO))
    } else {
        size
    }
}
