//! Bringing one lattice onto another, so that their motifs coincide.
//!
//! Each source is folded into its mean cell, as the median tile of Liu, Collins and Tsin (2004) is. Of the bases
//! that distort little, the one wins under which the two cells correlate best at some phase.

use super::framing::Framing;
use super::lattice::Lattice;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Affine, Matrix, Point};
use crate::features::{Raster, Size, relief};
use crate::texture::{MIN_SIDE, Material, luma};

/// The side of a mean cell. More takes longer, and less misses the phase by a visible amount.
const CELL: usize = 24;
/// The correlation that is given up to avoid doubling the proportions, and to avoid a quarter turn. With more,
/// unlike motifs cross each other; with less, the grain is distorted for a slight gain.
const DISTORTION_COST: f32 = 0.7;
const TURN_COST: f32 = 0.25;

/// A source's mean cell: its relief, and the strength of its edges.
pub struct Motif {
    lattice: Matrix,
    signals: [Plane; 2],
}

impl Motif {
    pub fn of(material: &Material, lattice: &Lattice, edges: Edges) -> Self {
        let full = Size::from(material.main().sides());
        let size = full.in_cells(full.shorter_side().div_ceil(512));
        let measured =
            relief::telling_maps(material).into_iter().find_map(|map| relief::from_map(material, map, size));
        let heights = measured.unwrap_or_else(|| {
            let small = material.main().resized(size.sides()).perceptual();
            Plane::from_fn(size, |x, y| luma(small.pixel(y * size.width + x)))
        });
        let gradient = plane::dilated(&heights, 1, edges)
            .zip(&plane::eroded(&heights, 1, edges), |high, low| high - low);
        let to_cell =
            resample::inverse(&lattice.matrix()) * resample::diagonal(full.over(size)) * CELL as f32;
        Self {
            lattice: lattice.matrix(),
            signals: [heights, gradient].map(|signal| folded(&signal, &to_cell)),
        }
    }

    /// The frame in which this source has the lattice and the phase that the `leader` has under its map.
    /// It is no larger than `most`.
    pub fn framed_like(
        &self,
        leader: &Self,
        leader_map: &Matrix,
        source: Size,
        edges: Edges,
        most: Size,
    ) -> Framing {
        let wanted = leader_map * leader.lattice;
        let mut best = (f32::MIN, Matrix::identity(), Point::zeros());
        for code in 0..81 {
            // The columns say which of this source's periods become the leader's two.
            let basis =
                Matrix::from_fn(|row, column| (code / 3i32.pow((2 * row + column) as u32) % 3 - 1) as f32);
            let map = wanted * resample::inverse(&(self.lattice * basis));
            if basis.determinant().abs() != 1.0 || map.determinant() < 0.0 {
                continue;
            }
            let [most, least] = resample::singular_values(&map);
            let turn = (map.m21 - map.m12).atan2(map.m11 + map.m22).abs() / std::f32::consts::FRAC_PI_2;
            let cost = DISTORTION_COST * (most / least).log2() + TURN_COST * turn;
            let (correlation, phase) = self.best_phase(leader, &basis);
            if correlation - cost > best.0 {
                best = (correlation - cost, map, self.lattice * phase);
            }
        }
        let (_, map, origin) = best;

        // The frame lies in the middle of the source, and within it unless that tiles.
        let growth = map.determinant().sqrt();
        let mut sides = Point::new(source.width as f32, source.height as f32) * growth;
        let period = wanted.abs().column_sum();
        if edges == [Edge::Wrap; 2] {
            sides += period;
        } else {
            let reach = resample::inverse(&map).abs() * sides;
            sides = sides * (source.width as f32 / reach.x).min(source.height as f32 / reach.y) - period;
        }
        let [width, height] =
            [0, 1].map(|axis| (sides[axis] as usize).clamp(MIN_SIDE as usize, most.side(axis)));
        let centred = 0.5
            * (Point::new(width as f32, height as f32)
                - map * Point::new(source.width as f32, source.height as f32));
        let periods = (resample::inverse(&wanted) * (centred + map * origin)).map(f32::round);
        Framing {
            map: Affine { linear: map, offset: wanted * periods - map * origin },
            size: Size::new(width, height),
            edges: [Edge::Clamp; 2],
        }
    }

    /// The highest correlation with the leader's cell, and the place in this cell that then lies at its origin.
    fn best_phase(&self, leader: &Self, basis: &Matrix) -> (f32, Point) {
        let mut best = (f32::MIN, Point::zeros());
        let turned = self.signals.each_ref().map(|signal| {
            Plane::from_fn(signal.size, |x, y| {
                plane::sample(signal, (basis * resample::centre(x, y)).into(), [Edge::Wrap; 2])
            })
        });
        for shift in 0..CELL * CELL {
            let (dx, dy) = (shift % CELL, shift / CELL);
            let mut sum = 0.0;
            for (theirs, ours) in leader.signals.iter().zip(&turned) {
                for y in 0..CELL {
                    let row = ours.row((y + dy) % CELL);
                    sum += theirs
                        .row(y)
                        .iter()
                        .zip(row[dx..].iter().chain(row))
                        .map(|(a, b)| a * b)
                        .sum::<f32>();
                }
            }
            let correlation = sum / (2 * CELL * CELL) as f32;
            if correlation > best.0 {
                best = (correlation, basis * Point::new(dx as f32, dy as f32) / CELL as f32);
            }
        }
        best
    }
}

/// The standardised mean of a signal over all cells.
fn folded(signal: &Plane, to_cell: &Matrix) -> Plane {
    let mut sums = Raster::<[f32; 2]>::zeroed(Size::new(CELL, CELL));
    for (at, value) in signal.data.iter().enumerate() {
        let place = to_cell * resample::centre(at % signal.size.width, at / signal.size.width);
        let [x, y] = [place.x, place.y].map(|part| Edge::Wrap.resolve(part.floor() as isize, CELL));
        let [sum, count] = &mut sums.data[y * CELL + x];
        *sum += value;
        *count += 1.0;
    }
    // A short period leaves some bins empty, which the blur fills.
    let [total, counts] = [0, 1].map(|part| plane::blurred(&sums.map(|bin| bin[part]), 1, [Edge::Wrap; 2]));
    plane::standardised(&total.zip(&counts, |total, count| total / count.max(1e-3)))
}
