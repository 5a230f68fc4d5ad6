//! Resampling under an affine map, with Keys's cubic (1981), widened where the image shrinks.

use std::array::from_fn;
use std::collections::BTreeMap;

use nalgebra::{Matrix2, Vector2};

use super::pyramid::{Edge, Edges};
use super::{Pixel, Size};
use crate::simd::vectorised;
use crate::texture::{Material, Texture};

pub type Matrix = Matrix2<f32>;
/// In pixels, with the first pixel's centre at (0.5, 0.5).
pub type Point = Vector2<f32>;

/// The parameter of the cubic. Catmull-Rom's −0.5 would dull the finest grain, and −1 rings.
pub const SHARPNESS: f32 = -0.8;
/// From so many source pixels for each new one, the filter widens. Later, fine grain aliases; earlier, it is dulled for nothing.
pub const LEAST_FILTERED_STEP: f32 = 1.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Affine {
    pub linear: Matrix,
    pub offset: Point,
}

impl Affine {
    pub fn linear(linear: Matrix) -> Self {
        Self { linear, offset: Point::zeros() }
    }

    #[inline]
    pub fn apply(&self, point: Point) -> Point {
        self.linear * point + self.offset
    }

    /// Applies `first`, and then itself.
    pub fn after(&self, first: &Self) -> Self {
        Self { linear: self.linear * first.linear, offset: self.apply(first.offset) }
    }

    pub fn inverse(&self) -> Self {
        let linear = inverse(&self.linear);
        Self { linear, offset: -(linear * self.offset) }
    }

    /// How much it enlarges, across and down in its result.
    pub fn factors(&self) -> [f32; 2] {
        [0, 1].map(|axis| self.linear[(axis, 0)].hypot(self.linear[(axis, 1)]))
    }
}

pub fn diagonal([across, down]: [f32; 2]) -> Matrix {
    Matrix::new(across, 0.0, 0.0, down)
}

/// The identity for a matrix that has none.
pub fn inverse(matrix: &Matrix) -> Matrix {
    matrix.try_inverse().unwrap_or_else(Matrix::identity)
}

/// The most and the least that a matrix stretches any direction.
pub fn singular_values(m: &Matrix) -> [f32; 2] {
    let conformal = 0.5 * (m.m11 + m.m22).hypot(m.m21 - m.m12);
    let shearing = 0.5 * (m.m11 - m.m22).hypot(m.m21 + m.m12);
    [conformal + shearing, (conformal - shearing).abs()]
}

pub fn centre(x: usize, y: usize) -> Point {
    Point::new(x as f32 + 0.5, y as f32 + 0.5)
}

/// The weights of the four pixels around a place that lies this far past the second.
#[inline(always)]
pub fn cubic_weights(past: f32) -> [f32; 4] {
    [far_lobe(1.0 + past), near_lobe(past), near_lobe(1.0 - past), far_lobe(2.0 - past)]
}

#[inline(always)]
fn near_lobe(distance: f32) -> f32 {
    ((SHARPNESS + 2.0) * distance - (SHARPNESS + 3.0)) * distance * distance + 1.0
}

#[inline(always)]
fn far_lobe(distance: f32) -> f32 {
    SHARPNESS * (distance - 1.0) * (distance - 2.0) * (distance - 2.0)
}

/// Every map under `map`, from the material's pixels to those of the result. The normals turn with it.
pub fn material(material: &Material, map: &Affine, size: Size, edges: Edges) -> Material {
    let back = map.inverse();
    // Slopes follow the transposed Jacobian. Heights grow with the area, so only its shape counts.
    let turn = back.linear.transpose() / back.linear.determinant().abs().sqrt();
    material.map(|kind, original| {
        let moved = texture(original, &back, size, edges);
        match kind {
            _ if material.holds_normals(kind) && (turn - Matrix::identity()).norm() > 0.02 => {
                material.with_slopes_mapped(&moved, turn.into())
            }
            _ => moved,
        }
    })
}

/// From the nearest pixels, which keeps pixel art in its palette.
pub fn material_in_blocks(material: &Material, map: &Affine, size: Size, edges: Edges) -> Material {
    let (back, source) = (map.inverse(), Size::from(material.main().sides()));
    material.map(|_, texture| {
        Texture::from_pixels(size.sides(), texture.format(), |at| {
            let point = back.apply(centre(at % size.width, at / size.width));
            let [x, y] =
                [0, 1].map(|axis| edges[axis].resolve(point[axis].floor() as isize, source.side(axis)));
            texture.pixel(y * source.width + x)
        })
    })
}

/// A texture that tiles, at a size that is no smaller.
pub fn enlarged(original: &Texture, size: Size) -> Texture {
    texture(
        original,
        &Affine::linear(diagonal(Size::from(original.sides()).over(size))),
        size,
        [Edge::Wrap; 2],
    )
}

/// `back` leads from the result's pixels to the texture's.
fn texture(texture: &Texture, back: &Affine, size: Size, edges: Edges) -> Texture {
    let texture = texture.without_hidden_colour();
    if back.linear.m12.abs() + back.linear.m21.abs() < 1e-6 {
        return separable(&texture, back, size, edges);
    }
    // Shrink along the axes first, which filters. What is left then needs no more than the cubic.
    let source = Size::from(texture.sides());
    let steps = back.factors().map(|step| if step < LEAST_FILTERED_STEP { 1.0 } else { step });
    let [width, height] = [0, 1].map(|axis| (source.side(axis) as f32 / steps[axis]).ceil() as usize);
    let small = Size::new(width, height);
    let shrunk = separable(&texture, &Affine::linear(diagonal(source.over(small))), small, edges);
    let shrink = diagonal(small.over(source));
    let rest = Affine { linear: shrink * back.linear, offset: shrink * back.offset };
    Texture::from_pixels(size.sides(), texture.format(), |index| {
        interpolated(&shrunk, rest.apply(centre(index % size.width, index / size.width)), edges)
    })
}

struct Tap {
    index: usize,
    weight: f32,
}

/// For each new pixel along an axis, the old ones that it is made of.
fn taps(back: &Affine, axis: usize, [old, new]: [usize; 2], edge: Edge) -> Vec<Vec<Tap>> {
    let step = back.linear[(axis, axis)];
    let width = if step.abs() < LEAST_FILTERED_STEP { 1.0 } else { step.abs() };
    let of_pixel = |pixel: usize| {
        let place = (pixel as f32 + 0.5) * step + back.offset[axis] - 0.5;
        let tap = |index: isize| {
            let distance = (index as f32 - place).abs() / width;
            Tap {
                index: edge.resolve(index, old),
                weight: if distance < 1.0 { near_lobe(distance) } else { far_lobe(distance) },
            }
        };
        let reach = (place - 2.0 * width).floor() as isize + 1..=(place + 2.0 * width).floor() as isize;
        let mut taps: Vec<Tap> = reach.map(tap).filter(|tap| tap.weight.abs() > 1e-4).collect();
        let total: f32 = taps.iter().map(|tap| tap.weight).sum();
        taps.iter_mut().for_each(|tap| tap.weight /= total);
        taps
    };
    (0..new).map(of_pixel).collect()
}

/// A weighted sum that stays within its terms. An overshoot would ring around a highlight.
#[derive(Clone, Copy)]
struct BoundedSum<const N: usize> {
    sum: [f32; N],
    least: [f32; N],
    most: [f32; N],
}

impl<const N: usize> BoundedSum<N> {
    const EMPTY: Self = Self { sum: [0.0; N], least: [f32::MAX; N], most: [f32::MIN; N] };

    #[inline(always)]
    fn plus(self, term: &[f32; N], weight: f32) -> Self {
        Self {
            sum: from_fn(|c| self.sum[c] + weight * term[c]),
            least: from_fn(|c| if term[c] < self.least[c] { term[c] } else { self.least[c] }),
            most: from_fn(|c| if term[c] > self.most[c] { term[c] } else { self.most[c] }),
        }
    }

    #[inline(always)]
    fn value(self) -> [f32; N] {
        let raised: [f32; N] =
            from_fn(|c| if self.sum[c] < self.least[c] { self.least[c] } else { self.sum[c] });
        from_fn(|c| if raised[c] > self.most[c] { self.most[c] } else { raised[c] })
    }
}

/// Rows are filtered across this many at a time, one in each lane of a vector.
const ROWS: usize = 8;

fn separable(texture: &Texture, back: &Affine, size: Size, edges: Edges) -> Texture {
    let (source, format) = (Size::from(texture.sides()), texture.format());
    let [across, down] =
        [0, 1].map(|axis| taps(back, axis, [source.side(axis), size.side(axis)], edges[axis]));
    let length = size.width * format.channels();
    Texture::rounded_from_rows(size.sides(), format, |y, row, (top, band): &mut (usize, Vec<f32>)| {
        if band.is_empty() || !(*top..*top + ROWS).contains(&y) {
            *top = y;
            band.resize(ROWS * length, 0.0);
            let columns = resampled_down(texture, &down[y..size.height.min(y + ROWS)]);
            match format.channels() {
                1 => resample_across::<1>(&columns, &across, band),
                2 => resample_across::<2>(&columns, &across, band),
                3 => resample_across::<3>(&columns, &across, band),
                _ => resample_across::<4>(&columns, &across, band),
            }
        }
        row.copy_from_slice(&band[(y - *top) * length..][..length]);
    })
}

/// The rows that these taps make, column by column.
fn resampled_down(texture: &Texture, down: &[Vec<Tap>]) -> Vec<[f32; ROWS]> {
    let stride = texture.width() as usize * texture.channels();
    let padded = stride.next_multiple_of(16);
    let mut lines = BTreeMap::new();
    for tap in down.iter().flatten() {
        lines.entry(tap.index).or_insert_with(|| {
            let mut line = vec![0.0; padded];
            texture.stored().read(tap.index * stride, &mut line[..stride]);
            line
        });
    }
    let mut rows = vec![0.0; ROWS * padded];
    for (row, taps) in rows.chunks_exact_mut(padded).zip(down) {
        let terms: Vec<_> =
            taps.iter().map(|tap| (lines[&tap.index].as_chunks::<16>().0, tap.weight)).collect();
        vectorised(
            #[inline(always)]
            || {
                for (run, out) in row.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                    let mut sum = BoundedSum::EMPTY;
                    for (line, weight) in &terms {
                        sum = sum.plus(&line[run], *weight);
                    }
                    *out = sum.value();
                }
            },
        );
    }
    let rows: [&[f32]; ROWS] = from_fn(|row| &rows[row * padded..][..stride]);
    (0..stride).map(|at| from_fn(|row| rows[row][at])).collect()
}

fn resample_across<const CHANNELS: usize>(columns: &[[f32; ROWS]], across: &[Vec<Tap>], band: &mut [f32]) {
    let (pixels, band) = (columns.as_chunks::<CHANNELS>().0, band.as_chunks_mut::<CHANNELS>().0);
    vectorised(
        #[inline(always)]
        || {
            for (x, taps) in across.iter().enumerate() {
                let mut sums = [BoundedSum::<ROWS>::EMPTY; CHANNELS];
                for tap in taps {
                    for (sum, term) in sums.iter_mut().zip(&pixels[tap.index]) {
                        *sum = sum.plus(term, tap.weight);
                    }
                }
                for (c, sum) in sums.into_iter().enumerate() {
                    for (row, value) in sum.value().into_iter().enumerate() {
                        band[row * across.len() + x][c] = value;
                    }
                }
            }
        },
    );
}

pub fn interpolated(texture: &Texture, point: Point, edges: Edges) -> Pixel {
    let size = Size::from(texture.sides());
    let [across, down] = [0, 1].map(|axis| {
        let first = (point[axis] - 0.5).floor();
        let weights = cubic_weights(point[axis] - 0.5 - first);
        [0, 1, 2, 3].map(|tap| Tap {
            index: edges[axis].resolve(first as isize + tap as isize - 1, size.side(axis)),
            weight: weights[tap],
        })
    });
    let mut sum = BoundedSum::EMPTY;
    for row in &down {
        for column in &across {
            sum = sum.plus(&texture.pixel(row.index * size.width + column.index), row.weight * column.weight);
        }
    }
    sum.value()
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;
    use crate::texture::{Depth, Format};

    fn wave(cycles: f32) -> Texture {
        Texture::from_pixels((64, 64), Format::grey_data(Depth::Float), |at| {
            [(TAU * cycles * ((at % 64) as f32 + 0.5) / 64.0).sin(); 4]
        })
    }

    #[test]
    fn shrinking_keeps_slow_waves_and_removes_those_that_would_alias() {
        let turn = Matrix::new(0.0, 2.5, 2.5, 0.0);
        for (back, stride) in [(diagonal([2.5; 2]), 1), (turn, 25)] {
            let shrunk =
                |cycles| texture(&wave(cycles), &Affine::linear(back), Size::new(25, 25), [Edge::Wrap; 2]);
            let wanted = |at: usize| (TAU * 2.0 * 2.5 * (at as f32 + 0.5) / 64.0).sin();
            assert!((0..25).all(|at| (shrunk(2.0).samples()[at * stride] - wanted(at)).abs() < 0.06));
            assert!(shrunk(27.0).samples().iter().all(|value| value.abs() < 0.05));
        }
    }
}
