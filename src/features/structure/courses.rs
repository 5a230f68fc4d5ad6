//! Courses: rows of stones or planks, which need not be of one height nor repeat along their length.
//!
//! Their lines are the prominent peaks of a projection profile, the mean of each row of pixels.

use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;

/// The share of a signal's variance that its rows' means must explain. More misses rough walls, and less
/// takes wood grain for courses.
const LEAST_LEVELNESS: f32 = 0.13;
/// The pieces of a line whose places are compared. More take grain for wandering, and fewer miss a bend.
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

/// One whole course.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: f32,
    pub height: f32,
}

pub struct FoundCourses {
    pub courses: Courses,
    pub levelness: f32,
}

/// Courses in a standardised signal that peaks along their lines.
pub fn find(signal: &Plane, axis: usize, edge: Edge) -> Option<FoundCourses> {
    let rows = if axis == 0 { &signal.transposed() } else { signal };
    let width = rows.size.width;
    let profile: Vec<f32> =
        rows.data.chunks(width).map(|row| row.iter().sum::<f32>() / width as f32).collect();

    // Levelness is what the rows' halves agree on, which chance does not add to.
    let halves = |row: &[f32]| row[..width / 2].iter().sum::<f32>() * row[width / 2..].iter().sum::<f32>();
    let levelness = rows.data.chunks(width).map(halves).sum::<f32>() * 4.0 / (width * rows.data.len()) as f32;
    let peaks = prominent_peaks(&profile, edge);
    if levelness < LEAST_LEVELNESS || peaks.len() < 3 {
        return None;
    }

    // A parabola through each peak places its line between the rows.
    let at = |y: isize| profile[edge.resolve(y, profile.len())];
    let line = |&y: &isize| {
        y as f32 + 0.5 + 0.5 * (at(y + 1) - at(y - 1)) / (2.0 * at(y) - at(y - 1) - at(y + 1)).max(1e-6)
    };
    let courses =
        Courses { axis, lines: peaks.iter().map(line).collect(), wander: wander(rows, &peaks, edge) };
    Some(FoundCourses { courses, levelness })
}

/// Lines at an even spacing.
pub struct EvenLines {
    pub period: f32,
    /// The share of the signal's variance that they explain.
    pub strength: f32,
    pub wander: f32,
}

/// The lines of a standardised signal, if they are evenly spaced.
pub fn even_lines(signal: &Plane, axis: usize, edge: Edge) -> Option<EvenLines> {
    let rows = if axis == 0 { &signal.transposed() } else { signal };
    let width = rows.size.width;
    let profile: Vec<f32> =
        rows.data.chunks(width).map(|row| row.iter().sum::<f32>() / width as f32).collect();
    let peaks = prominent_peaks(&profile, edge);
    let (&first, &last) = (peaks.first()?, peaks.last()?);
    let around = (edge == Edge::Wrap).then(|| first + profile.len() as isize - last);
    let gaps: Vec<f32> =
        peaks.windows(2).map(|pair| pair[1] - pair[0]).chain(around).map(|gap| gap as f32).collect();
    if gaps.len() < 3 {
        return None;
    }

    // Between two stones of one tone, a line may be too faint to be found.
    let usual = plane::quantile(gaps.iter().copied(), 0.5);
    let steps: Vec<f32> = gaps.iter().map(|gap| (gap / usual).round().max(1.0)).collect();
    let count: f32 = steps.iter().sum();
    let period = gaps.iter().sum::<f32>() / count;
    let numbers =
        steps.iter().scan(0.0, |line, step| Some(std::mem::replace(line, *line + step))).chain([count]);
    let misses: Vec<f32> =
        numbers.zip(&peaks).map(|(line, &peak)| (peak - first) as f32 - line * period).collect();
    let middle = plane::quantile(misses.iter().copied(), 0.5);
    let miss = plane::quantile(misses.iter().map(|miss| (miss - middle).abs()), 0.9);
    let is_even = peaks.len() >= 4
        && 6.0 * count <= 7.0 * gaps.len() as f32
        && miss <= 0.2 * period
        && gaps.iter().zip(&steps).all(|(gap, step)| (gap / usual - step).abs() < 0.3);
    let strength = profile.iter().map(|mean| mean * mean).sum::<f32>() / profile.len() as f32;
    is_even.then(|| EvenLines { period, strength, wander: (miss - 0.5).max(wander(rows, &peaks, edge)) })
}

/// The peaks whose topographic prominence is near the typical one.
fn prominent_peaks(profile: &[f32], edge: Edge) -> Vec<isize> {
    let count = profile.len() as isize;
    let at = |y: isize| profile[edge.resolve(y, profile.len())];
    let prominence = |y: isize| {
        let lowest = |way: isize| {
            let slope = (1..count / 2).map(|step| at(y + way * step));
            slope.take_while(|&value| value < at(y) || way > 0 && value == at(y)).fold(at(y), f32::min)
        };
        at(y) - lowest(1).max(lowest(-1))
    };
    let prominences: Vec<f32> = (0..count).map(prominence).collect();
    // Weighted by their size, so that ripples do not count however many they are.
    let moment = |power: i32| prominences.iter().map(|prominence| prominence.powi(power)).sum::<f32>();
    let typical = moment(3) / moment(2);
    (0..count).filter(|&y| prominences[y as usize] >= 0.4 * typical).collect()
}

/// How far from its line a piece of it peaks, in all but a fifth of the pieces.
fn wander(rows: &Plane, lines: &[isize], edge: Edge) -> f32 {
    let (width, height) = (rows.size.width, rows.size.height);
    let reach = (height / (3 * lines.len())) as isize;
    let stray = |y: isize, piece: usize| {
        let columns = piece * width / PIECES..(piece + 1) * width / PIECES;
        let sum = |y: isize| rows.row(edge.resolve(y, height))[columns.clone()].iter().sum::<f32>();
        let best = (y - reach..=y + reach).max_by(|&a, &b| sum(a).total_cmp(&sum(b))).unwrap_or(y);
        // A line between two rows peaks in either, by chance.
        if sum(best) - sum(y) > 0.1 * sum(y).abs() { (best - y).abs() as f32 } else { 0.0 }
    };
    plane::quantile(lines.iter().flat_map(|&y| (0..PIECES).map(move |piece| stray(y, piece))), 0.8)
}

impl Courses {
    pub fn scaled(&self, factor: f32) -> Self {
        Self {
            lines: self.lines.iter().map(|line| line * factor).collect(),
            wander: self.wander * factor,
            ..*self
        }
    }

    /// The whole courses of a source of this length.
    pub fn spans(&self, length: usize, edge: Edge) -> Vec<Span> {
        let around = (edge == Edge::Wrap).then(|| self.lines[0] + length as f32);
        let ends = self.lines[1..].iter().copied().chain(around);
        self.lines.iter().zip(ends).map(|(&start, end)| Span { start, height: end - start }).collect()
    }
}
