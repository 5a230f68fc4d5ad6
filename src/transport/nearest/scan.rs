//! Pricing by a SIMD scan over all columns.

use std::ops::{Deref, DerefMut, Range};

use fearless_simd::{Level, SimdFloatElement, dispatch, prelude::*};
use rayon::prelude::*;

use super::{Entry, Shortlist};
use crate::transport::Measure;

/// Columns are stored in blocks of this many, coordinate after coordinate.
const BLOCK: usize = 32;
/// Rows that share each load of the columns.
const TILE: usize = 4;
/// Multiplications below which handing work to another thread costs more than it saves.
const WORK_PER_TASK: usize = 1 << 19;

/// A float that the scan can run in.
pub(in crate::transport) trait Precision:
    SimdFloatElement + Into<f64> + Send + Sync
{
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    fn rounded(value: f64) -> Self;
}

impl Precision for f32 {
    type Vector<S: Simd> = S::f32s;
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

impl Precision for f64 {
    type Vector<S: Simd> = S::f64s;
    fn rounded(value: f64) -> Self {
        value
    }
}

type Block<T> = [T; BLOCK];

/// Aligned, so that no vector straddles two cache lines. That is done by hand, since glibc cannot reuse an
/// aligned allocation for another of its size, and the heap would grow with every scan.
struct Blocks<T> {
    room: Vec<T>,
    used: Range<usize>,
}

impl<T: Copy> Blocks<T> {
    fn filled(value: T, count: usize) -> Self {
        let room = vec![value; (count + 1) * BLOCK];
        let start = room.as_ptr().align_offset(64).min(BLOCK);
        Self { room, used: start..start + count * BLOCK }
    }
}

impl<T> Deref for Blocks<T> {
    type Target = [Block<T>];

    #[inline(always)]
    fn deref(&self) -> &[Block<T>] {
        self.room[self.used.clone()].as_chunks().0
    }
}

impl<T> DerefMut for Blocks<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Block<T>] {
        self.room[self.used.clone()].as_chunks_mut().0
    }
}

pub(in crate::transport) struct Scan<T> {
    /// −2y, so that |x − y|² − v = |x|² + offset + x · (−2y).
    blocks: Blocks<T>,
    /// |y|² − v, and infinity past the last column.
    offsets: Blocks<T>,
    squared_norms: Vec<f64>,
    dimension: usize,
}

impl<T: Precision> Scan<T> {
    pub fn new(columns: &Measure, duals: &[f64]) -> Self {
        let (dimension, count) = (columns.dimension(), columns.count().div_ceil(BLOCK));
        let mut blocks = Blocks::filled(T::default(), count * dimension);
        for (at, y) in columns.points().iter().enumerate() {
            let (column, axis) = (at / dimension, at % dimension);
            blocks[column / BLOCK * dimension + axis][column % BLOCK] = T::rounded(-2.0 * y);
        }
        let squared_norms = columns.points().chunks(dimension).map(squared_norm).collect();
        let offsets = Blocks::filled(T::rounded(f64::INFINITY), count);
        let mut scan = Self { blocks, offsets, squared_norms, dimension };
        duals.iter().enumerate().for_each(|(column, &dual)| scan.set_dual(column, dual));
        scan
    }

    #[inline]
    pub fn set_dual(&mut self, column: usize, dual: f64) {
        self.offsets[column / BLOCK][column % BLOCK] = T::rounded(self.squared_norms[column] - dual);
    }

    /// Shortlists of at most `length` columns, which may be up to 32, for the `wanted` rows.
    pub fn cheapest(&self, rows: &Measure, wanted: &[usize], length: usize) -> Vec<Shortlist> {
        let task =
            |wanted: &[usize]| dispatch!(Level::new(), simd => self.scan_rows(simd, rows, wanted, length));
        let rows_per_task =
            (WORK_PER_TASK / BLOCK / self.blocks.len()).clamp(TILE, 256).next_multiple_of(TILE);
        if wanted.len() <= rows_per_task {
            return task(wanted);
        }
        wanted.par_chunks(rows_per_task).flat_map_iter(task).collect()
    }

    #[inline(always)]
    fn scan_rows<S: Simd>(&self, simd: S, rows: &Measure, wanted: &[usize], length: usize) -> Vec<Shortlist> {
        let width = self.offsets.len();
        let mut values = Blocks::filled(T::default(), TILE.min(wanted.len()) * width);
        let mut lists = Vec::with_capacity(wanted.len());
        for tile in wanted.chunks(TILE) {
            if let Ok(full) = <[usize; TILE]>::try_from(tile) {
                self.evaluate(simd, full.map(|row| rows.point(row)), &mut values);
            } else {
                for (&row, values) in tile.iter().zip(values.chunks_mut(width)) {
                    self.evaluate(simd, [rows.point(row)], values);
                }
            }
            for (&row, values) in tile.iter().zip(values.chunks(width)) {
                lists.push(select(simd, values, row, length, squared_norm(rows.point(row))));
            }
        }
        lists
    }

    /// Writes every column's value, less |x|², for each of the points.
    #[inline(always)]
    fn evaluate<S: Simd, const ROWS: usize>(&self, simd: S, points: [&[f64]; ROWS], values: &mut [Block<T>]) {
        let (lanes, width, offsets) = (T::Vector::<S>::LEN, self.offsets.len(), &*self.offsets);
        let axes: Vec<[T; ROWS]> =
            (0..self.dimension).map(|axis| points.map(|x| T::rounded(x[axis]))).collect();
        for (index, block) in self.blocks.chunks_exact(self.dimension).enumerate() {
            for lane in (0..BLOCK).step_by(2 * lanes) {
                let mut sums = [load_two::<S, T>(simd, &offsets[index][lane..]); ROWS];
                for (ys, xs) in block.iter().zip(&axes) {
                    let ys = load_two::<S, T>(simd, &ys[lane..]);
                    for row in 0..ROWS {
                        let x = T::Vector::<S>::splat(simd, xs[row]);
                        sums[row] = [x.mul_add(ys[0], sums[row][0]), x.mul_add(ys[1], sums[row][1])];
                    }
                }
                for (row, [low, high]) in sums.into_iter().enumerate() {
                    let values = &mut values[row * width + index][lane..][..2 * lanes];
                    low.store_slice(&mut values[..lanes]);
                    high.store_slice(&mut values[lanes..]);
                }
            }
        }
    }
}

#[inline(always)]
fn load_two<S: Simd, T: Precision>(simd: S, values: &[T]) -> [T::Vector<S>; 2] {
    let lanes = T::Vector::<S>::LEN;
    [SimdBase::from_slice(simd, &values[..lanes]), SimdBase::from_slice(simd, &values[lanes..2 * lanes])]
}

#[inline(always)]
fn select<S: Simd, T: Precision>(
    simd: S,
    values: &[Block<T>],
    row: usize,
    length: usize,
    shift: f64,
) -> Shortlist {
    let lanes = T::Vector::<S>::LEN;
    // The k-th least of the lanes' minima is a cheap threshold that at least k values reach.
    let mut minima = values[0];
    for block in values {
        for (least, next) in minima.chunks_exact_mut(lanes).zip(block.chunks_exact(lanes)) {
            let next = T::Vector::<S>::from_slice(simd, next);
            T::Vector::<S>::from_slice(simd, least).min(next).store_slice(least);
        }
    }
    let mut threshold = T::rounded(f64::NEG_INFINITY);
    for least in minima {
        let above = lanes_where::<S, T>(
            simd,
            &minima,
            #[inline(always)]
            |vector| vector.simd_ge(least),
        );
        if (above.count_zeros() as usize) < length && least > threshold {
            threshold = least;
        }
    }

    // Each row starts elsewhere, so that rows with the same ties do not all list the same columns.
    let start = row % values.len();
    let mut entries = Vec::with_capacity(2 * length);
    for index in (start..values.len()).chain(0..start) {
        let mut hits = lanes_where::<S, T>(
            simd,
            &values[index],
            #[inline(always)]
            |vector| vector.simd_le(threshold),
        );
        while hits != 0 {
            let lane = hits.trailing_zeros() as usize;
            let value = values[index][lane];
            if value < threshold || entries.len() < length && value.into().is_finite() {
                entries.push(Entry { column: index * BLOCK + lane, value: value.into() + shift });
            }
            hits &= hits - 1;
        }
    }
    let mut others_above = threshold.into() + shift;
    if entries.len() > length {
        others_above = entries.select_nth_unstable_by(length, |a, b| a.value.total_cmp(&b.value)).1.value;
        entries.truncate(length);
    }
    Shortlist { entries, others_above }
}

/// One bit for each value of the block.
#[inline(always)]
fn lanes_where<S: Simd, T: Precision>(
    simd: S,
    block: &Block<T>,
    test: impl Fn(T::Vector<S>) -> <T::Vector<S> as SimdBase<S>>::Mask,
) -> u32 {
    let (lanes, mut bits) = (T::Vector::<S>::LEN, 0);
    for (index, chunk) in block.chunks_exact(lanes).enumerate() {
        bits |= (test(SimdBase::from_slice(simd, chunk)).to_bitmask() as u32) << (index * lanes);
    }
    bits
}

fn squared_norm(point: &[f64]) -> f64 {
    point.iter().map(|x| x * x).sum()
}
