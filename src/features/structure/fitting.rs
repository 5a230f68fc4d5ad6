//! The slight change of scale with which a source's periods fit an output that tiles.

use super::courses::Courses;
use super::lattice::Lattice;
use super::periods::Periods;
use crate::features::Size;
use crate::features::pyramid::Edges;

/// Beyond this factor either way, the output is too small for the pattern. More distorts the stones, and less
/// gives up on small outputs.
pub const MOST_STRETCH: f32 = 1.5;
/// A pattern that drifts by fewer pixels than this across the output fits as it is. More shows a step at the
/// border, and less resamples sources for nothing.
const UNSEEN_DRIFT: f32 = 0.6;

/// How a source's periods fit one size of output.
pub struct Fit {
    /// From the source's pixels to the output's, unless they are the same.
    pub map: Option<Lattice>,
    /// As they run in the output.
    pub periods: Periods,
}

impl Fit {
    /// None if the periods cannot fit. Along a free axis they need not, and keep their size.
    pub fn new(
        periods: &Periods,
        edges: Edges,
        source: Size,
        output: Size,
        is_free: [bool; 2],
    ) -> Option<Self> {
        let sides = [output.width as f32, output.height as f32];
        match periods {
            Periods::Lattice(lattice) => {
                let whole = Lattice::diagonal(sides);
                let span = |axis: usize| {
                    if is_free[axis] { whole.0[axis] } else { lattice.spanning(axis, sides[axis]) }
                };
                let spans = Lattice([0, 1].map(span));
                let map = spans.inverse().mapped(&whole);
                let drifts =
                    spans.0.as_flattened().iter().zip(whole.0.as_flattened()).map(|(a, b)| (a - b).abs());
                Self::if_slight(map, Periods::Lattice(lattice.mapped(&map)), drifts.fold(0.0, f32::max))
            }
            Periods::Courses(courses) => {
                let axis = courses.axis;
                let spans = courses.spans(source.side(axis), edges[axis]);
                let heights = stacked(&spans.iter().map(|span| span.height).collect::<Vec<_>>(), sides[axis]);
                let stretch = if is_free[axis] { 1.0 } else { sides[axis] / heights.iter().sum::<f32>() };
                let tops = heights
                    .iter()
                    .scan(0.0, |top, height| Some(std::mem::replace(top, *top + height * stretch)));
                let mut map = Lattice::diagonal([1.0; 2]);
                map.0[axis][axis] = stretch;
                let drift = sides[axis] / heights.len() as f32 * (stretch - 1.0).abs();
                Self::if_slight(map, Periods::Courses(Courses { lines: tops.collect(), ..*courses }), drift)
            }
        }
    }

    fn if_slight(map: Lattice, periods: Periods, drift: f32) -> Option<Self> {
        let is_slight = |axis: usize| {
            (1.0 / MOST_STRETCH..=MOST_STRETCH).contains(&map.0[axis][axis])
                && map.0[axis][1 - axis].abs() < 0.2
        };
        (is_slight(0) && is_slight(1))
            .then_some(Self { map: (drift >= UNSEEN_DRIFT).then_some(map), periods })
    }
}

/// The heights of consecutive courses, starting anywhere, that come nearest to filling `length`.
fn stacked(heights: &[f32], length: f32) -> Vec<f32> {
    let from = |first: usize| {
        let mut total = 0.0;
        let mut run: Vec<f32> = Vec::new();
        for &height in heights.iter().cycle().skip(first) {
            if !run.is_empty() && total + 0.5 * height > length {
                break;
            }
            total += height;
            run.push(height);
        }
        run
    };
    let miss = |run: &Vec<f32>| (run.iter().sum::<f32>() - length).abs();
    (0..heights.len()).map(from).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or_default()
}
