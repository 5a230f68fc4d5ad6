//! Grids of values in the host's memory, and positions in them.

use rayon::prelude::*;

/// Brightness, two chroma axes and alpha, or up to four channels of a data map.
pub type Pixel = [f32; 4];

/// The same in fixed point. A [`Coding`](super::centring::Coding) says what it stands for.
pub type Short = [i16; 4];

/// The pixels of one task for a thread. With fewer, handing it over costs more than it saves; with more,
/// small images stay on one thread.
const PIXELS_PER_TASK: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub const ONE: Self = Self::new(1, 1);

    pub const fn new(width: usize, height: usize) -> Self {
        Self { width, height }
    }

    pub fn area(self) -> usize {
        self.width * self.height
    }

    pub fn shorter_side(self) -> usize {
        self.width.min(self.height)
    }

    /// The number of `step`×`step` cells that cover it.
    pub fn in_cells(self, step: usize) -> Self {
        Self::new(self.width.div_ceil(step), self.height.div_ceil(step))
    }

    /// The size after `level` halvings.
    pub fn at_level(self, level: usize) -> Self {
        self.in_cells(1 << level)
    }

    /// The width for axis 0, and the height for axis 1.
    pub fn side(self, axis: usize) -> usize {
        [self.width, self.height][axis]
    }

    /// The ratios of its sides to those of `other`.
    pub fn over(self, other: Self) -> [f32; 2] {
        [0, 1].map(|axis| self.side(axis) as f32 / other.side(axis) as f32)
    }

    pub fn sides(self) -> (u32, u32) {
        (self.width as u32, self.height as u32)
    }
}

impl From<(u32, u32)> for Size {
    fn from((width, height): (u32, u32)) -> Self {
        Self::new(width as usize, height as usize)
    }
}

/// A grid of values in the host's memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster<T> {
    pub size: Size,
    pub data: Vec<T>,
}

impl<T: Copy> Raster<T> {
    /// One pixel, which stands for the same value everywhere.
    pub fn single(value: T) -> Self {
        Self { size: Size::ONE, data: vec![value] }
    }

    /// The value at an index, in a raster that may be a [`single`](Self::single) pixel.
    #[inline(always)]
    pub fn at_or_single(&self, index: usize) -> T {
        self.data[index.min(self.data.len() - 1)]
    }

    pub fn map<U>(&self, change: impl Fn(T) -> U) -> Raster<U> {
        Raster { size: self.size, data: self.data.iter().map(|&value| change(value)).collect() }
    }

    pub fn zip<U: Copy, V>(&self, other: &Raster<U>, merge: impl Fn(T, U) -> V) -> Raster<V> {
        Raster {
            size: self.size,
            data: self.data.iter().zip(&other.data).map(|(&a, &b)| merge(a, b)).collect(),
        }
    }

    /// So many rows from `top` on, wrapping around.
    pub fn rows(&self, top: isize, count: usize) -> Self {
        let mut data = Vec::with_capacity(count * self.size.width);
        (top..top + count as isize)
            .for_each(|y| data.extend_from_slice(self.row(y.rem_euclid(self.size.height as isize) as usize)));
        Self { size: Size::new(self.size.width, count), data }
    }

    pub fn transposed(&self) -> Self {
        let Size { width, height } = self.size;
        let mut data = Vec::with_capacity(self.data.len());
        (0..width).for_each(|x| data.extend(self.data[x..].iter().step_by(width)));
        Self { size: Size::new(height, width), data }
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[T] {
        &self.data[y * self.size.width..][..self.size.width]
    }

    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> T {
        self.data[y * self.size.width + x]
    }
}

impl<T: bytemuck::Pod + Send + Sync> Raster<T> {
    pub fn zeroed(size: Size) -> Self {
        Self { size, data: bytemuck::zeroed_vec(size.area()) }
    }

    pub fn from_fn(size: Size, value: impl Fn(usize, usize) -> T + Sync) -> Self {
        let mut raster = Self::zeroed(size);
        raster.bands_mut(1).for_each(|(top, band)| {
            for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
                row.iter_mut().enumerate().for_each(|(x, out)| *out = value(x, y));
            }
        });
        raster
    }

    /// Runs of whole rows for rayon, each with the index of its first row, which is even.
    /// `effort` is the work per value, relative to a few arithmetic operations.
    pub fn bands_mut(&mut self, effort: usize) -> impl IndexedParallelIterator<Item = (usize, &mut [T])> {
        let rows = PIXELS_PER_TASK.div_ceil(self.size.width * effort).next_multiple_of(2);
        self.data
            .par_chunks_mut(rows * self.size.width)
            .enumerate()
            .map(move |(index, band)| (index * rows, band))
    }
}

/// Chris Wellons's public-domain `lowbias32` mixer. The shaders have the same, for the same choices.
#[inline(always)]
pub fn hash(value: u32) -> u32 {
    let value = (value ^ (value >> 16)).wrapping_mul(0x7feb_352d);
    let value = (value ^ (value >> 15)).wrapping_mul(0x846c_a68b);
    value ^ (value >> 16)
}

/// A whole number below `count`, at random by the seed. The shaders have the same.
#[inline(always)]
pub fn draw(seed: u32, count: usize) -> usize {
    ((u64::from(hash(seed)) * count as u64) >> 32) as usize
}

/// A position in one word. A field's entries are the top left corners of windows in the source.
#[inline(always)]
pub fn pack(x: usize, y: usize) -> u32 {
    (y << 16 | x) as u32
}

#[inline(always)]
pub fn unpack(position: u32) -> (usize, usize) {
    (position as usize & 0xffff, position as usize >> 16)
}
