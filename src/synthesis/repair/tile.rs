//! Making a source tile, at its own size or at another.

use std::ops::Range;
use std::sync::Arc;

use super::complete;
use crate::Result;
use crate::features::mask::{self, Mask};
use crate::features::pyramid::Edge;
use crate::features::structure::{Courses, Periods, Structure};
use crate::features::tones::StoneMap;
use crate::features::{Size, plane};
use crate::synthesis::layers::Pattern;
use crate::synthesis::progress::Progress;
use crate::synthesis::source::{FittedSource, Source};
use crate::synthesis::{Method, Synthesizer};
use crate::texture::{MAX_SIDE, MIN_SIDE, Material};

/// The band on each side of a border that is made anew, as a share of the length: as a rule, and at most.
/// Four of the widest leave more than half of the pixels.
const BAND: f32 = 0.06;
const WIDEST_BAND: f32 = 0.14;
/// The share of the output that whole stones must keep.
const LEAST_KEPT: f32 = 0.52;
/// A side grows by no more than this to reach a whole number of periods, and else it shrinks.
const MOST_GROWTH: f32 = 1.2;

impl Synthesizer {
    /// The kept source, or else the first, changed only along its borders so that it tiles.
    ///
    /// A periodic pattern is cropped or extended to a whole number of periods, from the top left
    /// corner, unless a size is set. A source that tiles already comes back as it is.
    pub fn tile(&self) -> Result<Material> {
        let index = self.subject("making a source tile")?;
        Progress::track(self, |progress| {
            let source = &self.sources()[index];
            let (own, structure) = (source.size(), source.structure());
            if let Some(size) = self.settings().size.map(Size::from).filter(|&size| size != own) {
                return Ok(at_size(self, index, size, progress)?.material.clone());
            }
            let (size, periods, miss) = in_step(&structure, own);
            if size != own && self.settings().size.is_some() {
                return fitted_to(self, index, own, progress);
            } else if size != own {
                self.note(
                    index,
                    &format!(
                        "made it {}×{}, so that its pattern meets itself in step",
                        size.width, size.height
                    ),
                );
            } else if structure.edges == [Edge::Wrap; 2] && source.avoid.is_none() {
                self.note(index, "it tiles already, and is unchanged");
            }
            let pattern = periods.map(|periods| Pattern::new(source, &periods, size).loosened(miss));
            complete(self, source, pattern, source, &kept_pixels(source, size), progress)
        })
    }
}

/// A kept source at this size: as it is, repeated, or extended.
pub fn at_size(
    synthesizer: &Synthesizer,
    index: usize,
    size: Size,
    progress: Progress<'_>,
) -> Result<Arc<Source>> {
    let source = &synthesizer.sources()[index];
    let material = match &source.avoid {
        _ if size != source.size() => fitted_to(synthesizer, index, size, progress)?,
        Some(avoid) => super::fill::filled(synthesizer, index, avoid, None, progress)?,
        None => return Ok(source.clone()),
    };
    Ok(Arc::new(Source::new(material, None, Method::Layers)))
}

fn fitted_to(
    synthesizer: &Synthesizer,
    index: usize,
    size: Size,
    progress: Progress<'_>,
) -> Result<Material> {
    let source = &synthesizer.sources()[index];
    let structure = source.structure();
    let repeats = |axis: usize| {
        structure.edges[axis] == Edge::Wrap && size.side(axis).is_multiple_of(source.size().side(axis))
    };
    let (source, periods) = match &structure.periods {
        // The courses stay where they are, so they cannot be restacked to fit.
        Some(Periods::Courses(courses)) => {
            let (axis, length) = (courses.axis, source.size().side(courses.axis));
            (source.clone(), continued(courses, length, structure.edges[axis], size.side(axis)))
        }
        _ if repeats(0) && repeats(1) => (source.clone(), None),
        _ => {
            let FittedSource { source, fit } = synthesizer.fit(index, size);
            (source, fit.map(|fit| fit.periods))
        }
    };
    let pattern = periods.map(|periods| Pattern::new(&source, &periods, size));
    complete(synthesizer, &source, pattern, &source, &kept_pixels(&source, size), progress)
}

/// The courses of a source of this length, in an output of the `wanted` one. Those that stay keep
/// their lines, and new ones share what is left up to the first line evenly.
fn continued(courses: &Courses, length: usize, edge: Edge, wanted: usize) -> Option<Periods> {
    let spans = courses.spans(length, edge);
    let height = spans.iter().map(|span| span.1).sum::<f32>() / spans.len() as f32;
    if edge == Edge::Wrap && wanted.is_multiple_of(length) {
        let lines = (0..wanted / length)
            .flat_map(|turn| courses.lines.iter().map(move |line| line + (turn * length) as f32));
        return Some(Periods::Courses(Courses { lines: lines.collect(), ..*courses }));
    }
    let kept = kept_range(length, edge, wanted, height);
    let mut lines: Vec<f32> =
        courses.lines.iter().copied().filter(|&line| kept.contains(&(line as usize))).collect();
    let (first, last) = (*lines.first()?, *lines.last()?);
    let gap = first + wanted as f32 - last;
    let count = (gap / height).round().max(1.0);
    lines.extend((1..count as usize).map(|course| (last + course as f32 * gap / count) % wanted as f32));
    lines.sort_by(f32::total_cmp);
    Some(Periods::Courses(Courses { lines, ..*courses }))
}

/// The size near its own at which a source's pattern meets itself, the periods there, and the pixels
/// by which a lattice that lies askew still misses.
fn in_step(structure: &Structure, own: Size) -> (Size, Option<Periods>, f32) {
    let (mut sides, mut miss) = ([own.width, own.height], 0.0f32);
    let is_fair = |axis: usize, side: f32| {
        (MIN_SIDE as f32..=MAX_SIDE as f32).contains(&side)
            && (0.5..=MOST_GROWTH).contains(&(side / own.side(axis) as f32))
    };
    for axis in (0..2).filter(|&axis| structure.edges[axis] == Edge::Clamp) {
        let side = own.side(axis) as f32;
        let found = match &structure.periods {
            Some(Periods::Lattice(lattice)) => {
                let spans = [1.0, 0.85, 0.7].map(|share| lattice.spanning(axis, share * side));
                spans
                    .into_iter()
                    .find(|span| is_fair(axis, span[axis]))
                    .map(|span| (span[axis], span[1 - axis].abs()))
            }
            Some(Periods::Courses(Courses { axis: across, lines, .. })) if *across == axis => {
                let whole = lines[lines.len() - 1] - lines[0];
                let height = whole / (lines.len() - 1) as f32;
                let counts = [((side - whole) / height).round(), 0.0];
                counts
                    .into_iter()
                    .map(|more| (whole + more * height, 0.0))
                    .find(|found| is_fair(axis, found.0))
            }
            _ => continue,
        };
        let Some((side, askew)) = found else { return (own, None, 0.0) };
        (sides[axis], miss) = (side.round() as usize, miss.max(if askew < 1.0 { 0.0 } else { askew + 1.0 }));
    }
    let periods = match &structure.periods {
        Some(Periods::Courses(courses)) => {
            continued(courses, own.side(courses.axis), structure.edges[courses.axis], sides[courses.axis])
        }
        other => other.clone(),
    };
    (Size::new(sides[0], sides[1]), periods, miss)
}

/// The lines that stay of a source of this length, whose stones or periods are of this `grain`.
fn kept_range(length: usize, edge: Edge, wanted: usize, grain: f32) -> Range<usize> {
    if edge == Edge::Wrap && wanted.is_multiple_of(length) {
        return 0..wanted;
    }
    let shorter = length.min(wanted) as f32;
    let band = (BAND * shorter).max(8.0).max(0.6 * grain).min(WIDEST_BAND * shorter) as usize;
    // What is added to the length counts towards the bands.
    let trim = (2 * band).saturating_sub(wanted.saturating_sub(length)).div_ceil(2);
    trim..length.min(wanted) - trim
}

fn kept_pixels(source: &Source, size: Size) -> Mask {
    let (own, structure) = (source.size(), source.structure());
    let [columns, rows] = [0, 1].map(|axis| {
        kept_range(own.side(axis), structure.edges[axis], size.side(axis), structure.grain(own, axis))
    });
    let is_avoided = |x: usize, y: usize| {
        source.avoid.as_ref().is_some_and(|avoid| avoid.at(x % own.width, y % own.height) == 1)
    };
    let inner = Mask::from_fn(size, |x, y| u8::from(columns.contains(&x) && rows.contains(&y)));
    let kept = structure.stone_map(own).and_then(|stones| with_whole_stones(&inner, stones)).unwrap_or(inner);
    Mask::from_fn(size, |x, y| kept.at(x, y) & u8::from(!is_avoided(x, y)))
}

/// Moves the edge of what is kept into the joints, so that new stones meet whole ones. None if that
/// would keep too little.
fn with_whole_stones(inner: &Mask, stones: StoneMap<'_>) -> Option<Mask> {
    let (size, own) = (inner.size, stones.size);
    let at = |x: usize, y: usize| [(x % own.width) as f32 + 0.5, (y % own.height) as f32 + 0.5];
    let [columns, rows] = mask::bounds(inner);
    // A band is left for the new stones to meet in.
    let room = |axis: usize, kept: &Range<usize>| match size.side(axis) {
        side if kept.len() == side => 0..side,
        side => kept.start / 3..kept.end + (side.min(own.side(axis)) - kept.end) * 2 / 3,
    };
    let (across, down) = (room(0, &columns), room(1, &rows));
    // For each stone: whether any of it is kept, and whether it is cut.
    let mut tally = vec![(false, false); stones.stones.count];
    for (x, y) in
        (0..size.height.min(own.height)).flat_map(|y| (0..size.width.min(own.width)).map(move |x| (x, y)))
    {
        let (is_kept, is_cut) = &mut tally[stones.label(at(x, y))];
        let is_at_border = |axis: usize, at: usize, room: &Range<usize>| {
            room.len() < size.side(axis) && (at <= room.start || at + 1 >= room.end)
        };
        *is_kept |= inner.at(x, y) == 1;
        *is_cut |= is_at_border(0, x, &across) || is_at_border(1, y, &down);
    }
    let is_kept = |x: usize, y: usize| {
        across.contains(&x) && down.contains(&y) && tally[stones.label(at(x, y))] == (true, false)
    };
    let whole = Mask::from_fn(size, |x, y| is_kept(x, y).into());
    // With the joints around them.
    let whole = plane::spread(&whole, (2.0 * stones.step()) as usize, [Edge::Wrap; 2], u8::max);
    let whole =
        Mask::from_fn(size, |x, y| whole.at(x, y) & u8::from(across.contains(&x) && down.contains(&y)));
    (mask::count(&whole) as f32 >= LEAST_KEPT * size.area().min(own.area() * 6 / 5) as f32).then_some(whole)
}
