//! Gaussian pyramids (Burt and Adelson 1983): a source at every scale.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Pixel, Raster, Short, Size, pack};
use crate::simd::vectorised;
use crate::texture::samples::nearest_whole;

/// A 4-tap Gaussian of σ = 1 is these two weights and their mirror image.
pub const OUTER_TAP: f32 = 0.134_470_7;
pub const INNER_TAP: f32 = 0.5 - OUTER_TAP;
/// PatchMatch compares windows of this side. Larger ones copy more verbatim, and smaller ones break shapes.
pub const WINDOW: usize = 8;
/// Scales end before a side falls below this. Higher, the largest features are not kept; lower, a few windows
/// are all that there is to choose from.
pub const COARSEST_SIDE: usize = 14;
/// Byte levels per standard deviation: bytes then span ±4 σ, whatever the source's contrast. More clips
/// highlights, and fewer lose fine grain.
const LEVELS_PER_DEVIATION: f32 = 32.0;
/// Less contrast than this is rounding noise.
const LEAST_CONTRAST: f32 = 1e-5;

/// What lies beyond an image's border. Outputs tile, and many sources do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Wrap,
    Clamp,
}

/// Across and down.
pub type Edges = [Edge; 2];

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
pub fn halve(image: &Raster<Pixel>, edges: Edges, half: &mut Raster<Pixel>) {
    let taps = |index: usize, length: usize, edge: Edge| -> [usize; 4] {
        from_fn(|tap| edge.resolve((2 * index + tap) as isize - 1, length))
    };
    let blur = |[a, b, c, d]: [Pixel; 4]| -> Pixel {
        from_fn(|i| OUTER_TAP * (a[i] + d[i]) + INNER_TAP * (b[i] + c[i]))
    };
    let (size, width) = (image.size, half.size.width);
    half.bands_mut(2).for_each(|(top, band)| {
        let mut line = Vec::with_capacity(size.width);
        for (y, row) in (top..).zip(band.chunks_exact_mut(width)) {
            let [a, b, c, d] = taps(y, size.height, edges[1]).map(|y| image.row(y));
            line.clear();
            line.extend(a.iter().zip(b).zip(c).zip(d).map(|(((&a, &b), &c), &d)| blur([a, b, c, d])));
            let inner = line.get(1..).unwrap_or_default().as_chunks::<2>().0;
            for (out, (&[a, b], &[c, d])) in row[1..].iter_mut().zip(inner.iter().zip(inner.iter().skip(1))) {
                *out = blur([a, b, c, d]);
            }
            for x in std::iter::once(0).chain(inner.len().max(1)..width) {
                row[x] = blur(taps(x, size.width, edges[0]).map(|x| line[x]));
            }
        }
    });
}

/// The number of levels, from the full size on, whose sides are all at least `least_side`.
pub fn level_count(size: Size, least_side: usize) -> usize {
    1 + (1..).take_while(|&level| size.at_level(level).shorter_side() >= least_side).count()
}

#[inline(always)]
pub fn to_byte(value: f32, scale: f32) -> u8 {
    nearest_whole(value * scale + 128.0, 255.0) as u8
}

/// With room past each border that wraps, so that a window may start at any pixel.
pub fn padded(size: Size, edges: Edges) -> Size {
    Size::new(size.width + padding(edges[0]), size.height + padding(edges[1]))
}

fn padding(edge: Edge) -> usize {
    if edge == Edge::Wrap { WINDOW - 1 } else { 0 }
}

/// One scale of one source.
pub struct Level {
    /// Centred on the source's mean, and [`padded`].
    pub values: Arc<Raster<Short>>,
    /// The value of one step of each channel's samples.
    pub unit: Pixel,
    /// The root mean square of the values.
    pub contrast: f32,
    pub edges: Edges,
    /// If parts are to be avoided: for each corner of a window, the nearest that shows none.
    pub nearest_valid: Option<Arc<Raster<u32>>>,
}

impl Level {
    pub fn new(values: Arc<Raster<Short>>, unit: Pixel, contrast: f32, edges: Edges) -> Self {
        Self { values, unit, contrast: contrast.max(LEAST_CONTRAST), edges, nearest_valid: None }
    }

    #[inline]
    pub fn at(&self, x: usize, y: usize) -> Pixel {
        let sample = self.values.at(x, y);
        from_fn(|c| self.unit[c] * f32::from(sample[c]))
    }

    /// That of the bytes which the search compares. Rows a multiple of a page apart would push each other out of the cache.
    pub fn byte_size(&self) -> Size {
        let Size { width, height } = self.values.size;
        Size::new(width + WINDOW * usize::from(width.is_multiple_of(256)), height)
    }

    /// The factor from values to bytes.
    pub fn byte_scale(&self) -> f32 {
        LEVELS_PER_DEVIATION / self.contrast
    }

    /// The corners of the windows that may be used, if not all may.
    pub fn usable_corners(&self) -> Option<impl Iterator<Item = u32>> {
        let nearest_valid = self.nearest_valid.as_ref()?;
        let corners = (0..nearest_valid.size.height)
            .flat_map(|y| (0..nearest_valid.size.width).map(move |x| pack(x, y)));
        Some(
            corners
                .zip(&nearest_valid.data)
                .filter(|(corner, nearest)| corner == *nearest)
                .map(|(corner, _)| corner),
        )
    }

    /// The places at which a square of this side can start.
    pub fn corners(&self, side: usize) -> Size {
        let [width, height] =
            [0, 1].map(|axis| self.values.size.side(axis) - padding(self.edges[axis]).max(side - 1));
        Size::new(width, height)
    }
}

/// Of each channel's values, in the top left part of this size.
pub fn mean_squares(samples: &Raster<Short>, size: Size, unit: Pixel) -> Pixel {
    let of_row = |y: usize| {
        let mut sums = [0.0f32; 32];
        let (runs, rest) = samples.row(y)[..size.width].as_flattened().as_chunks::<32>();
        vectorised(
            #[inline(always)]
            || {
                for run in runs {
                    sums.iter_mut().zip(run).for_each(|(sum, &sample)| *sum += f32::from(sample).powi(2));
                }
            },
        );
        sums.iter_mut().zip(rest).for_each(|(sum, &sample)| *sum += f32::from(sample).powi(2));
        from_fn(|c| f64::from(sums[c..].iter().step_by(4).sum::<f32>()))
    };
    let rows: Vec<[f64; 4]> = (0..size.height).into_par_iter().with_min_len(64).map(of_row).collect();
    from_fn(|c| {
        (rows.iter().map(|row| row[c]).sum::<f64>() * f64::from(unit[c]).powi(2) / size.area() as f64) as f32
    })
}
