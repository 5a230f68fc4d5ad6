//! The frequency bands of a Laplacian pyramid (Burt and Adelson 1983), and their moments.
//!
//! Take an image, its 3×3 blur, and the coarser levels of its pyramid enlarged to the full size. Each band is
//! one of these less the next, so the bands add up to the image.

use std::array::from_fn;

use fearless_simd::{f32x4, prelude::*};

use super::pyramid::Edge;
use super::{Pixel, Raster, Size, hash, pack};

/// More levels restore the contrast of larger features, but measure it on too few of them.
pub const LEVELS: usize = 6;
/// The blur splits the finest octave, where layers agree least and their mix loses most.
pub const BANDS: usize = LEVELS + 1;
/// Moments are taken of each band, and then of the whole image.
pub const PARTS: usize = BANDS + 1;
/// Moments are estimated at the square of this many places. More take longer, and fewer make the gains noisy.
pub const SAMPLES_PER_SIDE: usize = 144;

/// Means and mean products of the bands of several images.
#[derive(Clone, Debug)]
pub struct Moments {
    pub count: usize,
    /// By image.
    pub means: Vec<[Pixel; PARTS]>,
    /// By [`pair_index`].
    pub products: Vec<[Pixel; PARTS]>,
}

/// The moments of a part of some images.
pub struct SampledMoments {
    pub moments: Moments,
    pub samples: usize,
}

pub fn pair_index(first: usize, second: usize) -> usize {
    let (low, high) = (first.min(second), first.max(second));
    high * (high + 1) / 2 + low
}

impl Moments {
    /// Of the whole, from those of its parts.
    pub fn pooled(parts: &[SampledMoments]) -> Self {
        let total = parts.iter().map(|part| part.samples).sum::<usize>() as f32;
        let first = &parts[0].moments;
        let mut means = vec![[[0.0; 4]; PARTS]; first.means.len()];
        let mut products = vec![[[0.0; 4]; PARTS]; first.products.len()];
        for SampledMoments { moments, samples } in parts {
            let share = [[*samples as f32 / total; 4]; PARTS];
            let pairs =
                means.iter_mut().zip(&moments.means).chain(products.iter_mut().zip(&moments.products));
            pairs.for_each(|(sum, term)| accumulate(sum, term, &share));
        }
        Self { count: first.count, means, products }
    }

    /// From those of samples to those of their values, given each image's unit.
    pub fn in_units(mut self, units: &[Pixel]) -> Self {
        let scale = |parts: &mut [Pixel; PARTS], unit: Pixel| {
            *parts = parts.map(|part| from_fn(|c| part[c] * unit[c]))
        };
        for (first, &unit) in units.iter().enumerate() {
            scale(&mut self.means[first], unit);
            for (second, other) in units[..=first].iter().enumerate() {
                scale(&mut self.products[pair_index(first, second)], from_fn(|c| unit[c] * other[c]));
            }
        }
        self
    }

    pub fn covariance(&self, part: usize, first: usize, second: usize) -> Pixel {
        let product = self.products[pair_index(first, second)][part];
        from_fn(|c| product[c] - self.means[first][part][c] * self.means[second][part][c])
    }

    pub fn deviation(&self, part: usize, image: usize) -> Pixel {
        self.covariance(part, image, image).map(|variance| variance.max(0.0).sqrt())
    }
}

/// The two coarse pixels that a fine one lies between, and the share of the second.
#[derive(Clone, Copy)]
pub struct Between {
    pub first: usize,
    pub second: usize,
    pub share: f32,
}

impl Between {
    /// With the coarse pixels stretched over the fine ones.
    #[inline(always)]
    pub fn stretched(index: usize, fine: usize, coarse: usize, edge: Edge) -> Self {
        Self::at((index as f32 + 0.5) * (coarse as f32 / fine as f32), coarse, edge)
    }

    /// [`stretched`](Self::stretched) for every fine pixel.
    pub fn table(fine: usize, coarse: usize, edge: Edge) -> Vec<Self> {
        (0..fine).map(|index| Self::stretched(index, fine, coarse, edge)).collect()
    }

    /// In a level of a pyramid. Each halving rounds up, and what that adds is passed through in the last two
    /// coarse pixels. Spread over the whole side, it would shift the levels against each other.
    #[inline(always)]
    pub fn in_level(index: usize, fine: usize, coarse: usize, edge: Edge) -> Self {
        let scale = 1.0 / fine.div_ceil(coarse).next_power_of_two() as f32;
        let (position, end) = ((index as f32 + 0.5) * scale, fine as f32 * scale);
        Self::at(
            position + (coarse as f32 - end) * (1.0 - (end - position) / end.min(2.0)).max(0.0),
            coarse,
            edge,
        )
    }

    /// So many coarse pixels from the border.
    #[inline(always)]
    fn at(position: f32, coarse: usize, edge: Edge) -> Self {
        let after = (position + 0.5) as isize;
        Self {
            first: edge.resolve(after - 1, coarse),
            second: edge.resolve(after, coarse),
            share: position + 0.5 - after as f32,
        }
    }

    /// Interpolates between two rows of `image`.
    pub fn line(self, image: &Raster<Pixel>, line: &mut Vec<Pixel>) {
        line.clear();
        line.extend(
            image.row(self.first).iter().zip(image.row(self.second)).map(|(&a, &b)| lerp(a, b, self.share)),
        );
    }

    #[inline(always)]
    pub fn along(self, row: &[Pixel]) -> Pixel {
        lerp(row[self.first], row[self.second], self.share)
    }

    /// [`along`](Self::along), for code that is compiled for each instruction set.
    #[inline(always)]
    pub fn along_as_vector<S: Simd>(self, simd: S, row: &[Pixel]) -> f32x4<S> {
        let first = f32x4::from_slice(simd, &row[self.first]);
        (f32x4::from_slice(simd, &row[self.second]) - first).mul_add(self.share, first)
    }
}

#[inline(always)]
pub fn lerp(a: Pixel, b: Pixel, share: f32) -> Pixel {
    from_fn(|c| a[c] + share * (b[c] - a[c]))
}

#[inline(always)]
pub fn neighbours(index: usize, length: usize, edge: Edge) -> [usize; 3] {
    [edge.resolve(index as isize - 1, length), index, edge.resolve(index as isize + 1, length)]
}

#[inline(always)]
pub fn blur([before, centre, after]: [Pixel; 3]) -> Pixel {
    from_fn(|c| 0.25 * (before[c] + after[c]) + 0.5 * centre[c])
}

/// Packed positions on a jittered grid over the image.
pub fn sample_places(size: Size) -> Raster<u32> {
    Raster::from_fn(Size::new(SAMPLES_PER_SIDE, SAMPLES_PER_SIDE), |column, row| {
        let jitter = hash(pack(column, row)) as usize;
        let place = |cell: usize, jitter: usize, length: usize| {
            (cell * 256 + jitter % 256) * length / (SAMPLES_PER_SIDE * 256)
        };
        pack(place(column, jitter, size.width), place(row, jitter >> 8, size.height))
    })
}

#[inline(always)]
pub fn accumulate(sums: &mut [Pixel; PARTS], a: &[Pixel; PARTS], b: &[Pixel; PARTS]) {
    for ((sum, a), b) in sums.as_flattened_mut().iter_mut().zip(a.as_flattened()).zip(b.as_flattened()) {
        *sum += a * b;
    }
}
