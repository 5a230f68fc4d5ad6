//! A source at every scale.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::colour::mean_of;
use super::{Pixel, Raster};
use crate::texture::write::nearest_whole;

/// A 4-tap Gaussian of σ = 1 is these two weights and their mirror image.
pub const OUTER_TAP: f32 = 0.134_470_7;
pub const INNER_TAP: f32 = 0.5 - OUTER_TAP;
/// Scales end before a side falls below this.
pub const COARSEST_SIDE: usize = 14;
/// Byte levels per standard deviation: bytes then span ±4 σ, whatever the source's contrast.
const LEVELS_PER_DEVIATION: f32 = 32.0;
/// Less contrast than this is rounding noise.
const LEAST_CONTRAST: f32 = 1e-5;

/// What lies beyond an image's border. Outputs tile; sources need not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Wrap,
    Clamp,
}

impl Edge {
    #[inline(always)]
    pub fn resolve(self, index: isize, length: usize) -> usize {
        match self {
            _ if (index as usize) < length => index as usize,
            Self::Wrap => index.rem_euclid(length as isize) as usize,
            Self::Clamp => index.clamp(0, length as isize - 1) as usize,
        }
    }
}

/// Blurs and keeps every other pixel. `half` has the size of the next level.
pub fn halve(image: &Raster<Pixel>, edge: Edge, half: &mut Raster<Pixel>) {
    let taps = |index: usize, length: usize| -> [usize; 4] {
        from_fn(|tap| edge.resolve((2 * index + tap) as isize - 1, length))
    };
    let blur = |[a, b, c, d]: [Pixel; 4]| -> Pixel {
        from_fn(|i| OUTER_TAP * (a[i] + d[i]) + INNER_TAP * (b[i] + c[i]))
    };
    let (size, width) = (image.size, half.size.width);
    half.bands_mut(2).for_each(|(top, band)| {
        let mut line = Vec::with_capacity(size.width);
        for (y, row) in (top..).zip(band.chunks_exact_mut(width)) {
            let [a, b, c, d] = taps(y, size.height).map(|y| image.row(y));
            line.clear();
            line.extend((0..size.width).map(|x| blur([a[x], b[x], c[x], d[x]])));
            row.iter_mut().enumerate().for_each(|(x, out)| *out = blur(taps(x, size.width).map(|x| line[x])));
        }
    });
}

/// `image` and its halvings, `count` levels in all.
pub fn levels(image: Raster<Pixel>, edge: Edge, count: usize) -> Vec<Raster<Pixel>> {
    let mut levels = vec![image];
    for finer in 0..count - 1 {
        let mut half = Raster::zeroed(levels[finer].size.at_level(1));
        halve(&levels[finer], edge, &mut half);
        levels.push(half);
    }
    levels
}

/// The number of levels, from the full size on, whose sides are all at least `least_side`.
pub fn level_count(size: super::Size, least_side: usize) -> usize {
    1 + (1..).take_while(|&level| size.at_level(level).shorter_side() >= least_side).count()
}

#[inline(always)]
pub fn to_byte(value: f32, scale: f32) -> u8 {
    nearest_whole(value * scale + 128.0, 255.0) as u8
}

/// One scale of one source.
pub struct Level {
    /// Centred on the source's mean.
    pub values: Arc<Raster<Pixel>>,
    /// The values as the patch search compares them.
    pub bytes: Arc<Raster<[u8; 4]>>,
    /// The root mean square of the values.
    pub contrast: f32,
}

impl Level {
    fn new(values: Raster<Pixel>) -> Self {
        let contrast =
            mean_of(&values, |pixel| pixel.map(|v| v * v)).iter().sum::<f32>().sqrt().max(LEAST_CONTRAST);
        let scale = LEVELS_PER_DEVIATION / contrast;
        let bytes = Raster::from_fn(values.size, |x, y| values.at(x, y).map(|value| to_byte(value, scale)));
        Self { values: Arc::new(values), bytes: Arc::new(bytes), contrast }
    }

    /// The factor from values to bytes.
    pub fn byte_scale(&self) -> f32 {
        LEVELS_PER_DEVIATION / self.contrast
    }
}

/// All scales of a source, finest first.
pub fn pyramid(values: Raster<Pixel>) -> Vec<Level> {
    let count = level_count(values.size, COARSEST_SIDE);
    levels(values, Edge::Clamp, count).into_iter().map(Level::new).collect()
}
