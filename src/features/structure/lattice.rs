//! The lattice on which a source repeats, from the peaks of its autocorrelation (Lin, Wang and Yang 1997;
//! Liu, Collins and Tsin 2004).

use rustfft::FftDirection;
use rustfft::num_complex::Complex32;

use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::Matrix;
use crate::features::{Raster, Size};

pub type Vector = [f32; 2];

/// The correlation that a lattice's points must reach. More misses worn patterns, and less finds periods in
/// chance.
const LEAST_STRENGTH: f32 = 0.35;
/// A denser lattice wins if it is nearly as strong. Higher prefers needless multiples of the period; lower
/// takes herringbone for its square grid, which has about 0.7.
const NEARLY: f32 = 0.88;
/// In pixels of the analysis. Longer misses fine weaves, and shorter finds the grain of resampling.
const SHORTEST_PERIOD: f32 = 3.5;
/// The peaks that are tried in pairs. More take longer, and with fewer all may lie on one line.
const MOST_PEAKS: usize = 24;

/// Two shifts under which a pattern repeats, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice(pub [Vector; 2]);

pub fn length([x, y]: Vector) -> f32 {
    x.hypot(y)
}

impl Lattice {
    pub fn point(&self, [i, j]: Vector) -> Vector {
        [0, 1].map(|axis| i * self.0[0][axis] + j * self.0[1][axis])
    }

    /// The inverse of [`point`](Self::point).
    pub fn coordinates(&self, [x, y]: Vector) -> Vector {
        let [[ax, ay], [bx, by]] = self.0;
        [x * by - y * bx, y * ax - x * ay].map(|value| value / self.signed_area())
    }

    /// The image of the lattice under the linear map whose columns are those of `map`.
    pub fn mapped(&self, map: &Self) -> Self {
        Self(self.0.map(|shift| map.point(shift)))
    }

    /// With the shifts as its columns.
    pub fn matrix(&self) -> Matrix {
        self.0.into()
    }

    pub fn under(&self, map: &Matrix) -> Self {
        Self((map * self.matrix()).into())
    }

    pub fn diagonal([across, down]: Vector) -> Self {
        Self([[across, 0.0], [0.0, down]])
    }

    pub fn inverse(&self) -> Self {
        Self([[1.0, 0.0], [0.0, 1.0]].map(|unit| self.coordinates(unit)))
    }

    /// The point that could best stand for a side of this length along an axis.
    pub fn spanning(&self, axis: usize, side: f32) -> Vector {
        let [i, j] =
            self.coordinates([0, 1].map(|other| if other == axis { side } else { 0.0 })).map(f32::round);
        // The eye forgives a stretch much sooner than a slant.
        let strain = |point: &Vector| match point[axis] {
            along if along > 0.0 => (along / side).ln().hypot(6.0 * point[1 - axis] / along),
            _ => f32::MAX,
        };
        let near = (0..81).map(|at| self.point([i + (at % 9 - 4) as f32, j + (at / 9 - 4) as f32]));
        near.min_by(|a, b| strain(a).total_cmp(&strain(b))).unwrap_or_default()
    }

    pub fn cell_area(&self) -> f32 {
        self.signed_area().abs()
    }

    fn signed_area(&self) -> f32 {
        self.0[0][0] * self.0[1][1] - self.0[0][1] * self.0[1][0]
    }

    /// The same points, from the two shortest shifts: Gauss's reduction.
    pub fn reduced(self) -> Self {
        let [mut a, mut b] = self.0;
        loop {
            if length(a) > length(b) {
                (a, b) = (b, a);
            }
            let overlap = (a[0] * b[0] + a[1] * b[1]) / length(a).powi(2);
            if overlap.abs() <= 0.501 || !overlap.is_finite() {
                return Self([a, b]);
            }
            b = [0, 1].map(|axis| b[axis] - overlap.round() * a[axis]);
        }
    }
}

/// A local maximum of the autocorrelation.
struct Peak {
    shift: Vector,
    height: f32,
}

pub struct FoundLattice {
    pub lattice: Lattice,
    /// The correlation that most of its points reach.
    pub strength: f32,
}

/// The mean autocorrelation of one or two standardised signals.
pub struct Correlation {
    values: Plane,
    /// The longest shifts that leave enough overlap.
    reach: Vector,
}

impl Correlation {
    pub fn of(signals: &[Plane], edges: Edges) -> Self {
        let size = signals[0].size;
        let padded = |axis: usize| match (edges[axis], size.side(axis)) {
            (Edge::Wrap, side) => side,
            (Edge::Clamp, side) => (side * 3 / 2 + 2).next_multiple_of(32),
        };
        let mut both = Raster { size: Size::new(padded(0), padded(1)), data: Vec::new() };
        both.data.resize(both.size.area(), Complex32::ZERO);
        for at in 0..size.area() {
            let second = signals.get(1).map_or(0.0, |signal| signal.data[at]);
            both.data[at / size.width * padded(0) + at % size.width] =
                Complex32::new(signals[0].data[at], second);
        }
        let power = plane::transposed_fourier(both, FftDirection::Forward).map(|bin| bin.norm_sqr().into());
        let sums = plane::transposed_fourier(power, FftDirection::Inverse);
        let overlap = |at: usize, axis: usize| match edges[axis] {
            Edge::Wrap => 1.0,
            Edge::Clamp => (1.0 - at.min(padded(axis) - at) as f32 / size.side(axis) as f32).max(0.25),
        };
        let whole = sums.data[0].re.max(1e-12);
        Self {
            values: Plane::from_fn(sums.size, |x, y| {
                sums.at(x, y).re / (whole * overlap(x, 0) * overlap(y, 1))
            }),
            reach: [0, 1].map(|axis| size.side(axis) as f32 / 2.0 + 0.5),
        }
    }

    fn at(&self, [x, y]: Vector) -> f32 {
        plane::sample(&self.values, [x + 0.5, y + 0.5], [Edge::Wrap; 2])
    }

    fn pixel(&self, x: isize, y: isize) -> f32 {
        let Size { width, height } = self.values.size;
        self.values.at(Edge::Wrap.resolve(x, width), Edge::Wrap.resolve(y, height))
    }

    /// The highest pixel next to a shift, placed and valued by parabolas through its neighbours.
    fn summit(&self, near: Vector) -> Peak {
        let [x, y] = near.map(|value| value.round() as isize);
        let around = (0..9).map(|at| (x + at % 3 - 1, y + at / 3 - 1));
        let (x, y) =
            around.fold((x, y), |a, b| if self.pixel(b.0, b.1) > self.pixel(a.0, a.1) { b } else { a });
        let top = self.pixel(x, y);
        let [(across, rise_across), (down, rise_down)] = [(1, 0), (0, 1)].map(|(dx, dy)| {
            let (before, after) = (self.pixel(x - dx, y - dy), self.pixel(x + dx, y + dy));
            let offset = (0.5 * (after - before) / (2.0 * top - before - after).max(1e-6)).clamp(-0.5, 0.5);
            (offset, 0.25 * (after - before) * offset)
        });
        Peak { shift: [x as f32 + across, y as f32 + down], height: top + rise_across + rise_down }
    }

    /// The shortest shifts at which the correlation has a high peak.
    fn peaks(&self) -> Vec<Vector> {
        let highest = plane::dilated(&self.values, 2, [Edge::Wrap; 2]);
        let [across, down] = self.reach.map(|reach| reach as isize);
        let shifts =
            (0..=down).flat_map(|y| (if y == 0 { 1 } else { -across }..=across).map(move |x| (x, y)));
        let is_peak = |&(x, y): &(isize, isize)| {
            let value =
                highest.at(Edge::Wrap.resolve(x, highest.size.width), y as usize % highest.size.height);
            value >= LEAST_STRENGTH && value == self.pixel(x, y)
        };
        let mut peaks: Vec<_> =
            shifts.filter(is_peak).map(|(x, y)| self.summit([x as f32, y as f32])).collect();
        peaks.retain(|peak| length(peak.shift) >= SHORTEST_PERIOD);
        let top = peaks.iter().map(|peak| peak.height).fold(0.0, f32::max);
        peaks.retain(|peak| peak.height >= 0.8 * top);
        peaks.sort_by(|a, b| length(a.shift).total_cmp(&length(b.shift)));
        peaks.into_iter().take(MOST_PEAKS).map(|peak| peak.shift).collect()
    }

    /// The lattice's points within reach and on one side of zero, as coordinates, the nearest first.
    fn points(&self, lattice: &Lattice) -> Vec<Vector> {
        let most = (length(self.reach) / length(lattice.0[0]) + 1.0).min(12.0) as i32;
        let all = (0..=most)
            .flat_map(|j| (if j == 0 { 1 } else { -most }..=most).map(move |i| [i as f32, j as f32]));
        let is_in_reach =
            |&at: &Vector| (0..2).all(|axis| lattice.point(at)[axis].abs() <= self.reach[axis] + 0.5);
        let mut points: Vec<_> = all.filter(is_in_reach).collect();
        points.sort_by(|&a, &b| length(lattice.point(a)).total_cmp(&length(lattice.point(b))));
        points
    }

    /// Fits the lattice to the summits at its points by least squares, working outwards.
    fn refined(&self, mut lattice: Lattice) -> Lattice {
        let (mut normal, mut moments) = (Lattice([[1.0, 0.0], [0.0, 1.0]]), lattice.0);
        for at in self.points(&lattice) {
            let summit = self.summit(lattice.point(at)).shift;
            for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                normal.0[row][column] += at[row] * at[column];
                moments[row][column] += at[row] * summit[column];
            }
            let [xs, ys] = [0, 1].map(|axis| normal.coordinates([moments[0][axis], moments[1][axis]]));
            lattice = Lattice([[xs[0], ys[0]], [xs[1], ys[1]]]);
        }
        lattice
    }

    /// A lattice from elsewhere, refined, if these signals repeat on it too.
    pub fn confirmed(&self, lattice: Lattice) -> Option<Lattice> {
        Some(self.refined(lattice)).filter(|refined| self.strength(refined) >= LEAST_STRENGTH)
    }

    /// The correlation that three quarters of the lattice's points reach.
    fn strength(&self, lattice: &Lattice) -> f32 {
        let value = |at: Vector| {
            // Halfway to the summit, so that a sharp peak between pixels is not held against it.
            0.5 * (self.at(lattice.point(at)) + self.summit(lattice.point(at)).height)
        };
        plane::quantile(self.points(lattice).into_iter().map(value), 0.25)
    }

    /// Courses make a ridge along an axis, whose chance bumps are no periods.
    fn lies_on_a_ridge(&self, strength: f32) -> bool {
        (0..2).any(|axis| {
            let on_axis =
                |step: usize| self.at([0, 1].map(|other| if other == axis { step as f32 } else { 0.0 }));
            let floor = plane::quantile((1..self.reach[axis] as usize).map(on_axis), 0.3);
            strength - floor < LEAST_STRENGTH * (1.0 - floor) || floor > 0.97
        })
    }

    /// The densest lattice on which the signals repeat.
    pub fn lattice(&self) -> Option<FoundLattice> {
        let peaks = self.peaks();
        let mut found = Vec::new();
        for (index, &second) in peaks.iter().enumerate() {
            for &first in &peaks[..index] {
                let pair = Lattice([first, second]);
                // Any other pair spans what a shorter one does.
                if pair.cell_area() > 0.84 * length(first) * length(second) {
                    let lattice = self.refined(pair);
                    found.push(FoundLattice { lattice, strength: self.strength(&lattice) });
                }
            }
        }
        let best = found.iter().map(|found| found.strength).fold(0.0, f32::max);
        found.retain(|found| found.strength >= LEAST_STRENGTH.max(NEARLY * best));
        let sparseness = |found: &FoundLattice| found.lattice.cell_area() / found.strength;
        let densest = found.into_iter().min_by(|a, b| sparseness(a).total_cmp(&sparseness(b)));
        densest.filter(|found| !self.lies_on_a_ridge(found.strength))
    }
}
