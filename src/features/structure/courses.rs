//! Courses: rows of stones or planks, which need not be of one height nor repeat along their length.

use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;

/// The share of a signal's variance that its rows' means must explain.
const LEAST_LEVELNESS: f32 = 0.13;
/// The pieces of a line whose places are compared.
const PIECES: usize = 6;

/// The lines between courses, which run straight along one axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Courses {
    /// The axis that crosses them: 1 for the level courses of a wall.
    pub axis: usize,
    /// In rising order.
    pub lines: Vec<f32>,
    /// How far a line typically strays from its place, along its length.
    pub wander: f32,
}

/// Courses in a standardised signal that peaks along their lines, and how level they are.
pub fn find(signal: &Plane, axis: usize, edge: Edge) -> Option<(Courses, f32)> {
    let rows = if axis == 0 { &signal.transposed() } else { signal };
    let width = rows.size.width;
    let profile: Vec<f32> =
        rows.data.chunks(width).map(|row| row.iter().sum::<f32>() / width as f32).collect();
    // What the halves agree on, which chance does not add to.
    let halves = |row: &[f32]| row[..width / 2].iter().sum::<f32>() * row[width / 2..].iter().sum::<f32>();
    let levelness = rows.data.chunks(width).map(halves).sum::<f32>() * 4.0 / (width * rows.data.len()) as f32;
    let (count, at) = (profile.len() as isize, |y: isize| profile[edge.resolve(y, profile.len())]);
    let prominence = |y: isize| {
        let lowest = |way: isize| {
            let slope = (1..count / 2).map(|step| at(y + way * step));
            slope.take_while(|&value| value < at(y) || way > 0 && value == at(y)).fold(at(y), f32::min)
        };
        at(y) - lowest(1).max(lowest(-1))
    };
    let mut peaks: Vec<_> = (0..count).map(|y| (y, prominence(y))).filter(|peak| peak.1 > 0.0).collect();
    // Weighted by their size, so that ripples do not count however many they are.
    let typical =
        peaks.iter().map(|p| p.1.powi(3)).sum::<f32>() / peaks.iter().map(|p| p.1.powi(2)).sum::<f32>();
    peaks.retain(|peak| peak.1 >= 0.4 * typical);
    let centre = |&(y, _): &(isize, f32)| {
        y as f32 + 0.5 + 0.5 * (at(y + 1) - at(y - 1)) / (2.0 * at(y) - at(y - 1) - at(y + 1)).max(1e-6)
    };
    if levelness < LEAST_LEVELNESS || peaks.len() < 3 {
        return None;
    }
    let reach = count / (3 * peaks.len() as isize);
    let stray = |y: isize, piece: usize| {
        let sum = |y: isize| {
            rows.row(edge.resolve(y, profile.len()))[piece * width / PIECES..(piece + 1) * width / PIECES]
                .iter()
                .sum::<f32>()
        };
        let (best, own) =
            ((y - reach..=y + reach).max_by(|&a, &b| sum(a).total_cmp(&sum(b))).unwrap_or(y), sum(y));
        // A line between two rows peaks in either, by chance.
        if sum(best) - own > 0.1 * own.abs() { (best - y).abs() as f32 } else { 0.0 }
    };
    let wander =
        plane::quantile(peaks.iter().flat_map(|peak| (0..PIECES).map(|piece| stray(peak.0, piece))), 0.8);
    Some((Courses { axis, lines: peaks.iter().map(centre).collect(), wander }, levelness))
}

impl Courses {
    pub fn scaled(&self, factor: f32) -> Self {
        Self {
            lines: self.lines.iter().map(|line| line * factor).collect(),
            wander: self.wander * factor,
            ..*self
        }
    }

    /// The start and the height of each whole course, in a source of this length.
    pub fn spans(&self, length: usize, edge: Edge) -> Vec<(f32, f32)> {
        let around = (edge == Edge::Wrap).then(|| self.lines[0] + length as f32);
        let ends = self.lines[1..].iter().copied().chain(around);
        self.lines.iter().zip(ends).map(|(&start, end)| (start, end - start)).collect()
    }
}
