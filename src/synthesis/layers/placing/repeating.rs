//! A source that tiles, repeated a whole number of times.

use std::sync::Arc;

use super::rigid::Placement;
use crate::features::hash;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Point};
use crate::features::structure::{Courses, Framing};
use crate::synthesis::fitting::{self, Canvas};
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::source::Source;

/// From a random place on. With `fewest_slid`, its courses slide along each other. None if that takes too much
/// stretching, or if fewer courses than that run straight.
pub fn repeated(
    source: &Arc<Source>,
    canvas: Canvas,
    fewest_slid: Option<usize>,
    seed: u64,
) -> Option<Layer> {
    let stretch = resample::diagonal(fitting::repeating_stretch(source.size(), canvas)?);
    let source =
        Source::framed(source, &Framing::stretched(stretch, source.size(), [Edge::Wrap; 2], None), None);
    let (size, frame) = (canvas.size, source.size());
    // What rounding the frame left over.
    let step = Point::from([0, 1].map(|axis| match size.over(frame)[axis] {
        _ if canvas.is_free[axis] => 1.0,
        repeats => repeats.round().max(1.0) / repeats,
    }));
    let mut rng = fastrand::Rng::with_seed(seed);
    let block = source.pixel_size().unwrap_or(1);
    let start = Point::from_fn(|axis, _| (rng.usize(..frame.side(axis)) / block * block) as f32);
    let beds = match fewest_slid {
        Some(least) => Some(straight_courses(&source).filter(|courses| courses.lines.len() >= least)?),
        None => None,
    };
    let slide = |_, _, at: Point| {
        let mut shift = Point::zeros();
        if let Some(Courses { axis, lines, .. }) = &beds {
            // Each repeat slides its own way.
            let breadth = frame.side(*axis) as f32;
            let repeats = size.over(frame)[*axis].round().max(1.0) as usize;
            let in_repeat = lines.partition_point(|&line| line < at[*axis] % breadth);
            let course = ((at[*axis] / breadth) as usize * lines.len() + in_repeat) % (repeats * lines.len());
            let way = hash(course as u32 ^ seed as u32) as usize % frame.side(1 - axis);
            shift[1 - axis] = (way / block * block) as f32;
        }
        shift
    };
    Some(Placement { start, step }.layer(&source, size, slide))
}

/// Its courses, if they run straight, without the lines that make one much too narrow.
fn straight_courses(source: &Source) -> Option<Courses> {
    let structure = source.structure();
    let courses = structure.courses()?;
    let pitch = source.size().side(courses.axis) as f32 / courses.lines.len() as f32;
    let spans = courses.spans(source.size().side(courses.axis), Edge::Wrap);
    let is_sure = |&line: &usize| {
        spans[line].height.min(spans[(line + spans.len() - 1) % spans.len()].height) > 0.75 * pitch
    };
    let lines: Vec<f32> = (0..spans.len()).filter(is_sure).map(|line| courses.lines[line]).collect();
    (courses.wander < 0.1 * pitch).then_some(Courses { lines, ..*courses })
}
