//! The correction of `bands` for one channel of one layer, in floats on the host.

use std::array::from_fn;

use super::correction::{Correction, LoneCorrection, Overlap};
use super::places::Places;
use super::statistics::BandStatistics;
use crate::features::bands::{BANDS, Between, LEVELS, Moments, PARTS, neighbours};
use crate::features::plane::Plane;
use crate::features::pyramid::{Edge, INNER_TAP, OUTER_TAP};
use crate::features::{Pixel, Raster, unpack};

/// The deviation of each band of a source, in every lane.
pub fn deviations(source: Plane, places: &Raster<u32>) -> [Pixel; BANDS] {
    let moments = Pyramid::new(source, Edge::Clamp).moments(places);
    from_fn(|band| moments.deviation(band, 0))
}

/// A centred layer with the band deviations of its goal's first lane.
pub fn restored(layer: Plane, goal: BandStatistics, places: &Places, measures_twice: bool) -> Plane {
    let samples = places.within(layer.size);
    let measured = |layer: &Pyramid| Correction::new(&layer.moments(&samples), &[goal], Overlap::SideBySide);
    let raw = Pyramid::new(layer, Edge::Wrap);
    let first = measured(&raw);
    if !measures_twice {
        return raw.corrected(&first.sparing(places.spares_pure()));
    }
    let once = Pyramid::new(raw.corrected(&first), Edge::Wrap);
    match places.spares_pure() {
        true => raw.corrected(&measured(&once).after(&first).sparing(true)),
        false => once.corrected(&measured(&once)),
    }
}

struct Pyramid {
    levels: Vec<Plane>,
    edge: Edge,
    /// Where each column and each row lies in each level.
    places: [Vec<[Between; LEVELS]>; 2],
}

impl Pyramid {
    fn new(plane: Plane, edge: Edge) -> Self {
        let (size, mut levels) = (plane.size, vec![plane]);
        for level in 1..LEVELS {
            let finer = &levels[level - 1];
            let taps = |axis: usize, at: usize| {
                [-1, 0, 1, 2].map(|tap| edge.resolve(2 * at as isize + tap, finer.size.side(axis)))
            };
            let weights = [OUTER_TAP, INNER_TAP, INNER_TAP, OUTER_TAP];
            let half =
                Plane::from_fn(size.at_level(level), |x, y| filtered(finer, taps(0, x), taps(1, y), weights));
            levels.push(half);
        }
        let places = [0, 1].map(|axis| {
            let between =
                |at, level| Between::in_level(at, size.side(axis), size.at_level(level).side(axis), edge);
            (0..size.side(axis)).map(|at| from_fn(|level| between(at, level))).collect()
        });
        Self { levels, edge, places }
    }

    /// A pixel, ever more blurred.
    fn smoothings(&self, x: usize, y: usize) -> [f32; BANDS] {
        let full = &self.levels[0];
        let [columns, rows] =
            [(x, full.size.width), (y, full.size.height)].map(|(at, side)| neighbours(at, side, self.edge));
        let enlarged = |level: usize| {
            let (across, down, plane) =
                (self.places[0][x][level], self.places[1][y][level], &self.levels[level]);
            let along =
                |row: &[f32]| row[across.first] + across.share * (row[across.second] - row[across.first]);
            let upper = along(plane.row(down.first));
            upper + down.share * (along(plane.row(down.second)) - upper)
        };
        from_fn(|term| match term {
            0 => full.at(x, y),
            1 => filtered(full, columns, rows, [0.25, 0.5, 0.25]),
            _ => enlarged(term - 1),
        })
    }

    fn moments(&self, places: &Raster<u32>) -> Moments {
        let (mut sums, mut squares) = ([0.0f64; PARTS], [0.0f64; PARTS]);
        for (x, y) in places.data.iter().copied().map(unpack) {
            let smooth = self.smoothings(x, y);
            let bands = (0..BANDS).map(|band| smooth[band] - smooth.get(band + 1).unwrap_or(&0.0));
            for (part, value) in bands.chain([smooth[0]]).map(f64::from).enumerate() {
                sums[part] += value;
                squares[part] += value * value;
            }
        }
        let means = |sums: [f64; PARTS]| vec![sums.map(|sum| [(sum / places.data.len() as f64) as f32; 4])];
        Moments { count: 1, means: means(sums), products: means(squares) }
    }

    fn corrected(&self, correction: &Correction) -> Plane {
        let LoneCorrection { factors, base } = correction.alone();
        Plane::from_fn(self.levels[0].size, |x, y| {
            base + self.smoothings(x, y).iter().zip(factors).map(|(term, factor)| term * factor).sum::<f32>()
        })
    }
}

fn filtered<const TAPS: usize>(
    plane: &Plane,
    columns: [usize; TAPS],
    rows: [usize; TAPS],
    weights: [f32; TAPS],
) -> f32 {
    let along =
        |y: usize| columns.iter().zip(weights).map(|(&x, weight)| weight * plane.at(x, y)).sum::<f32>();
    rows.iter().zip(weights).map(|(&y, weight)| weight * along(y)).sum()
}
