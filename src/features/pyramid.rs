//! Gaussian pyramids (Burt and Adelson 1983): a source at every scale.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::colour::mean_of;
use super::{Pixel, Raster, Size, pack};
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

/// `image` and its halvings, `count` levels in all.
pub fn levels(image: Raster<Pixel>, edges: Edges, count: usize) -> Vec<Raster<Pixel>> {
    let mut levels = vec![image];
    for finer in 0..count - 1 {
        let mut half = Raster::zeroed(levels[finer].size.at_level(1));
        halve(&levels[finer], edges, &mut half);
        levels.push(half);
    }
    levels
}

/// The number of levels, from the full size on, whose sides are all at least `least_side`.
pub fn level_count(size: Size, least_side: usize) -> usize {
    1 + (1..).take_while(|&level| size.at_level(level).shorter_side() >= least_side).count()
}

#[inline(always)]
pub fn to_byte(value: f32, scale: f32) -> u8 {
    nearest_whole(value * scale + 128.0, 255.0) as u8
}

/// The image, continued past each border that wraps so that a window may start at any pixel.
pub fn padded<T: Copy + Default>(mut image: Raster<T>, edges: Edges) -> Raster<T> {
    let (inner, [width, height]) =
        (image.size, [0, 1].map(|axis| image.size.side(axis) + padding(edges[axis])));
    // In place, from the last row on, since a second image would have to be faulted in.
    image.data.reserve_exact(width * height - inner.area());
    image.data.resize(width * height, T::default());
    for y in (0..inner.height).rev().filter(|_| width > inner.width) {
        image.data.copy_within(y * inner.width..(y + 1) * inner.width, y * width);
        (inner.width..width)
            .for_each(|x| image.data[y * width + x] = image.data[y * width + x - inner.width]);
    }
    (inner.height..height).for_each(|y| {
        image.data.copy_within((y - inner.height) * width..(y - inner.height + 1) * width, y * width)
    });
    Raster { size: Size::new(width, height), data: image.data }
}

fn padding(edge: Edge) -> usize {
    if edge == Edge::Wrap { WINDOW - 1 } else { 0 }
}

/// One scale of one source.
pub struct Level {
    /// Centred on the source's mean, and [`padded`].
    pub values: Arc<Raster<Pixel>>,
    /// The values as the patch search compares them.
    pub bytes: Arc<Raster<[u8; 4]>>,
    /// The root mean square of the values.
    pub contrast: f32,
    pub edges: Edges,
    /// If parts are to be avoided: for each corner of a window, the nearest that shows none.
    pub nearest_valid: Option<Arc<Raster<u32>>>,
}

impl Level {
    pub fn new(values: Raster<Pixel>, edges: Edges) -> Self {
        let contrast = contrast(&values).max(LEAST_CONTRAST);
        let (scale, values) = (LEVELS_PER_DEVIATION / contrast, padded(values, edges));
        // Rows a multiple of a page apart would push each other out of the cache.
        let (Size { width, height }, spare) =
            (values.size, WINDOW * usize::from(values.size.width.is_multiple_of(256)));
        let bytes = Raster::from_fn(Size::new(width + spare, height), |x, y| {
            values.at(x.min(width - 1), y).map(|value| to_byte(value, scale))
        });
        Self { values: Arc::new(values), bytes: Arc::new(bytes), contrast, edges, nearest_valid: None }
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

/// The root mean square of the values.
pub fn contrast(values: &Raster<Pixel>) -> f32 {
    mean_of(values, |pixel| pixel.map(|v| v * v)).iter().sum::<f32>().sqrt()
}

/// All scales of a source's values, finest first.
pub fn scales(values: Raster<Pixel>, edges: Edges) -> Vec<Raster<Pixel>> {
    let count = level_count(values.size, COARSEST_SIDE);
    levels(values, edges, count)
}
