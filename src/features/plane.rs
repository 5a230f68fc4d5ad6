//! Filters on images of one channel, which the analysis of a source is made of.

use rustfft::num_complex::Complex32;
use rustfft::{FftDirection, FftPlanner};

use super::pyramid::{Edge, Edges};
use super::{Raster, Size};

pub type Plane = Raster<f32>;

/// Distances count in twelfths of a pixel, so that a diagonal step is a whole number too.
pub const STEP: u16 = 12;
const DIAGONAL_STEP: u16 = 17;

/// For each step, merges each value with the two at that distance from it, first across and then down.
fn in_steps<T: Copy>(
    image: &Raster<T>,
    steps: impl Iterator<Item = usize>,
    edges: Edges,
    merge: impl Fn(T, T, T) -> T,
) -> Raster<T> {
    let Size { width, height } = image.size;
    let (mut across, mut data, mut line) = (Vec::with_capacity(image.data.len()), Vec::new(), Vec::new());
    let merged = |out: &mut Vec<T>, [a, b, c]: [&[T]; 3]| {
        out.extend(a.iter().zip(b).zip(c).map(|((&a, &b), &c)| merge(a, b, c)));
    };
    for step in steps {
        across.clear();
        for row in if data.is_empty() { &image.data } else { &data }.chunks_exact(width) {
            let beyond =
                |first: isize| (first..first + step as isize).map(|x| row[edges[0].resolve(x, width)]);
            line.clear();
            line.extend(beyond(-(step as isize)));
            line.extend_from_slice(row);
            line.extend(beyond(width as isize));
            merged(&mut across, [&line, row, &line[2 * step..]]);
        }
        data.clear();
        data.reserve(across.len());
        for y in 0..height as isize {
            let rows = [y - step as isize, y, y + step as isize];
            merged(&mut data, rows.map(|y| &across[edges[1].resolve(y, height) * width..][..width]));
        }
    }
    Raster { size: image.size, data }
}

/// An à trous blur: nearly a Gaussian of σ = 0.41 · 2^`octaves`, for at least one octave.
pub fn blurred(plane: &Plane, octaves: usize, edges: Edges) -> Plane {
    in_steps(plane, blurring_steps(octaves), edges, |a, b, c| 0.25 * (a + c) + 0.5 * b)
}

/// The spacings of three taps that make up such a blur.
pub fn blurring_steps(octaves: usize) -> impl Iterator<Item = usize> {
    (0..octaves.max(1)).map(|octave| 1 << octave)
}

/// Those that reach every pixel within a radius of at least one.
pub fn spreading_steps(radius: usize) -> impl Iterator<Item = usize> {
    let mut reached = 0;
    std::iter::from_fn(move || {
        let step = (2 * reached + 1).min(radius.max(1) - reached);
        reached += step;
        (step > 0).then_some(step)
    })
}

pub fn high_passed(plane: &Plane, octaves: usize, edges: Edges) -> Plane {
    plane.zip(&blurred(plane, octaves, edges), |value, around| value - around)
}

/// Morphological dilation: the greatest value in the square of this radius around each.
pub fn dilated<T: Copy + PartialOrd>(image: &Raster<T>, radius: usize, edges: Edges) -> Raster<T> {
    fold_squares(image, radius, edges, |a, b| if b > a { b } else { a })
}

/// Morphological erosion: the least value in the square of this radius around each.
pub fn eroded<T: Copy + PartialOrd>(image: &Raster<T>, radius: usize, edges: Edges) -> Raster<T> {
    fold_squares(image, radius, edges, |a, b| if b < a { b } else { a })
}

fn fold_squares<T: Copy>(
    image: &Raster<T>,
    radius: usize,
    edges: Edges,
    pick: impl Fn(T, T) -> T,
) -> Raster<T> {
    in_steps(image, spreading_steps(radius), edges, |a, b, c| pick(pick(a, b), c))
}

pub fn mean(plane: &Plane) -> f32 {
    mean_of(plane, |value| value)
}

pub fn deviation(plane: &Plane) -> f32 {
    let centre = mean(plane);
    mean_of(plane, |value| (value - centre).powi(2)).sqrt()
}

/// In eight running sums, since one would wait for each addition. Short runs keep them precise.
fn mean_of(plane: &Plane, term: impl Fn(f32) -> f32) -> f32 {
    let sum_of_run = |run: &[f32]| {
        let ((eights, rest), mut sums) = (run.as_chunks::<8>(), [0.0; 8]);
        for eight in eights {
            sums.iter_mut().zip(eight).for_each(|(sum, &value)| *sum += term(value));
        }
        sums.into_iter().chain(rest.iter().map(|&value| term(value))).map(f64::from).sum::<f64>()
    };
    (plane.data.chunks(512).map(sum_of_run).sum::<f64>() / plane.data.len() as f64) as f32
}

/// The root mean square length of `count` vectors, from a sample of them.
pub fn rms_length(count: usize, vector: impl Fn(usize) -> [f32; 2]) -> f32 {
    let squares = (0..count).step_by(7).map(vector).map(|[x, y]| x * x + y * y);
    (squares.sum::<f32>() / count.div_ceil(7) as f32).sqrt()
}

/// At mean 0 and variance 1, or all zero if it is flat.
pub fn standardised(plane: &Plane) -> Plane {
    let centre = mean(plane);
    let deviation = deviation(plane);
    let gain = if deviation > 1e-6 * centre.abs().max(1e-2) { 1.0 / deviation } else { 0.0 };
    plane.map(|value| (value - centre) * gain)
}

/// The value that this share of them lies below.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f32).round() as usize, f32::total_cmp).1
}

/// Bilinear, with the first pixel's centre at (0.5, 0.5).
#[inline]
pub fn sample(plane: &Plane, [x, y]: [f32; 2], edges: Edges) -> f32 {
    // Without SSE 4.1, `floor` is a call.
    let floor = |value: f32| value as isize - isize::from(value < value as isize as f32);
    let (left, top, Size { width, height }) = (floor(x - 0.5), floor(y - 0.5), plane.size);
    let (first, second) = (edges[0].resolve(left, width), edges[0].resolve(left + 1, width));
    let along = |line: isize| {
        let row = plane.row(edges[1].resolve(line, height));
        row[first] + (x - 0.5 - left as f32) * (row[second] - row[first])
    };
    let (upper, lower) = (along(top), along(top + 1));
    upper + (y - 0.5 - top as f32) * (lower - upper)
}

/// Bilinear, with the first pixel's centre at zero. None beyond the outermost centres.
#[inline(always)]
pub fn sample_within(plane: &Plane, x: f32, y: f32) -> Option<f32> {
    let Size { width, height } = plane.size;
    if !(x >= 0.0 && y >= 0.0 && x < (width as i32 - 1) as f32 && y < (height as i32 - 1) as f32) {
        return None;
    }
    let (column, row) = (x as i32, y as i32);
    let four = &plane.data[row as usize * width + column as usize..][..width + 2];
    let (left, top) = (column as f32, row as f32);
    let [upper, lower] = [0, width].map(|first| four[first] + (x - left) * (four[first + 1] - four[first]));
    Some(upper + (y - top) * (lower - upper))
}

/// The means of squares of this side. A single pixel stays one.
pub fn cell_means(plane: &Plane, side: usize) -> Plane {
    let size = plane.size;
    Raster::from_fn(size.in_cells(side), |x, y| {
        let (columns, rows) =
            (x * side..size.width.min((x + 1) * side), y * side..size.height.min((y + 1) * side));
        let count = (columns.len() * rows.len()) as f32;
        rows.flat_map(|y| &plane.row(y)[columns.clone()]).sum::<f32>() / count
    })
}

/// Like [`cell_means`] of side 2, but quicker.
pub fn halved(plane: &Plane) -> Plane {
    let (height, size) = (plane.size.height, plane.size.at_level(1));
    let mut data = Vec::with_capacity(size.area());
    for y in (0..height).step_by(2) {
        let pairs = plane.row(y).chunks(2).zip(plane.row((y + 1).min(height - 1)).chunks(2));
        data.extend(pairs.map(|(a, b)| 0.25 * (a[0] + a[a.len() - 1] + b[0] + b[b.len() - 1])));
    }
    Plane { size, data }
}

/// The chamfer distance (Borgefors 1986) to the nearest set pixel, in units of [`STEP`].
pub fn distances(mask: &Raster<u8>, edges: Edges) -> Raster<u16> {
    let Size { width, height } = mask.size;
    let mut distances = mask.map(|set| if set != 0 { 0 } else { u16::MAX - DIAGONAL_STEP });
    let mut before = vec![0; width + 2];
    // A second sweep carries distances across a border that wraps.
    let sweeps = 1 + usize::from(edges.contains(&Edge::Wrap));
    for _ in 0..2 * sweeps {
        for y in 0..height {
            before[1..=width].copy_from_slice(distances.row(edges[1].resolve(y as isize - 1, height)));
            before[0] = before[1 + edges[0].resolve(-1, width)];
            before[width + 1] = before[1 + edges[0].resolve(width as isize, width)];
            let row = &mut distances.data[y * width..][..width];
            for (distance, above) in row.iter_mut().zip(before.windows(3)) {
                *distance = (*distance).min(above[1] + STEP).min(above[0].min(above[2]) + DIAGONAL_STEP);
            }
            let mut left = row[edges[0].resolve(-1, width)];
            for distance in row {
                left = (*distance).min(left + STEP);
                *distance = left;
            }
        }
        // Turned by half, the same sweep runs the other way.
        distances.data.reverse();
    }
    distances
}

/// The discrete Fourier transform, transposed and not normalised.
pub fn transposed_fourier(mut image: Raster<Complex32>, direction: FftDirection) -> Raster<Complex32> {
    let (mut planner, Size { width, height }) = (FftPlanner::new(), image.size);
    planner.plan_fft(width, direction).process(&mut image.data);
    let mut image = image.transposed();
    planner.plan_fft(height, direction).process(&mut image.data);
    image
}
