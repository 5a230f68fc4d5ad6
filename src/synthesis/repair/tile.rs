//! Making a source tile, at its own size or at another: all stays but a band along the borders.

use std::ops::Range;
use std::sync::Arc;

use super::completion::Completion;
use super::fill;
use super::skewed_stripes::{Straightened, straightened};
use crate::Result;
use crate::features::mask::{self, Mask};
use crate::features::pyramid::Edge;
use crate::features::structure::{Courses, Lattice, Periods, StoneMap, Structure};
use crate::features::{Size, perspective, plane, resample};
use crate::job::Wrap;
use crate::synthesis::context::Context;
use crate::synthesis::fitting::{Canvas, FittedSource};
use crate::synthesis::layers::{self, Pattern};
use crate::synthesis::margins::{self, Margins};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::{Analysis, Source};
use crate::texture::{MAX_SIDE, MIN_SIDE, Material};

/// The band along each border that is made anew.
struct Band {
    /// The band on each side of a border that is made anew, as a share of the length. A wider one changes more
    /// of the picture, and in a narrower one the two sides cannot meet.
    usual: f32,
    /// The most that it grows to for large stones. Four of these leave more than half of the pixels.
    widest: f32,
    /// The share of the output that whole stones must keep. With more the band cuts through stones more often, and
    /// with less most of the picture is new.
    least_kept: f32,
}

const BAND: Band = Band { usual: 0.06, widest: 0.14, least_kept: 0.52 };

/// A side grows by no more than this to reach a whole number of periods. More invents much of the picture,
/// and less crops it more often.
const MOST_GROWTH: f32 = 1.2;

/// The source of this index, changed along those of its borders that are to meet.
pub fn tile(context: &Context, index: usize, progress: Progress<'_>) -> Result<Material> {
    let source = &context.sources[index];
    let wanted = context.settings.job.size.map(Size::from);
    if let Some(Straightened { source, degrees }) =
        source.banded_axis.is_none().then(|| straightened(source, context.settings.job.wrap)).flatten()
    {
        let (size, periods) = (source.size(), source.structure().periods.clone());
        let turn =
            if degrees > 0.0 { format!(" and turned its stripes by {degrees:.1}°") } else { String::new() };
        context.note(
            index,
            &format!("took {}×{} of it{turn}, so that its stripes meet in step", size.width, size.height),
        );
        let context = &context.with_source(index, source);
        return match wanted.filter(|&wanted| wanted != size) {
            Some(wanted) => fitted_to(context, index, wanted, progress),
            None => {
                completed(context, &context.sources[index], InStep { size, periods, miss: 0.0 }, progress)
            }
        };
    }
    let mut structure = Arc::unwrap_or_clone(source.structure());
    if context.settings.job.corners.is_none()
        && source.banded_axis.is_none()
        && perspective::is_slanted(source.material.main(), structure.edges)
    {
        context.note(index, "its pattern changes size across the picture, as in a photograph taken at a slant; straighten it by its corners (--corners)");
    }
    let is_free = |axis: usize| context.settings.job.wrap.leaves_free(axis);
    structure.edges = [0, 1].map(|axis| if is_free(axis) { Edge::Wrap } else { structure.edges[axis] });
    let InStep { size, periods, miss } = in_step(&structure, source.size());
    match wanted {
        Some(wanted) if wanted != source.size() || wanted != size => {
            return fitted_to(context, index, wanted, progress);
        }
        None if size != source.size() => {
            let Size { width, height } = size;
            context
                .note(index, &format!("made it {width}×{height}, so that its pattern meets itself in step"));
        }
        _ if structure.edges == [Edge::Wrap; 2] && source.avoid.is_none() => {
            let reason = match context.settings.job.wrap {
                Wrap::Both => "it tiles already",
                Wrap::X => "it tiles already from left to right",
                Wrap::Y => "it tiles already from top to bottom",
                Wrap::None => "no borders are to meet",
            };
            let is_changed = context.settings.avoided.contains_key(&index)
                || source.unevened.as_ref().is_some_and(|lit| !lit.is_same_as(&source.whole));
            context.note(
                index,
                &format!("{reason}, and {}", if is_changed { "keeps its borders" } else { "is unchanged" }),
            );
            return Ok(source.material.clone());
        }
        _ => {}
    }
    completed(context, source, InStep { size, periods, miss }, progress)
}

/// The source's middle, and new pixels all around it.
fn completed(
    context: &Context,
    source: &Arc<Source>,
    goal: InStep,
    progress: Progress<'_>,
) -> Result<Material> {
    let InStep { size, periods, miss } = goal;
    let wrap = context.settings.job.wrap;
    let margins = Margins::new(size, wrap);
    let canvas = margins.canvas;
    if let Some(axis) = source.banded_axis {
        let picture = &margins::banded_frame(source, axis, canvas);
        let pattern = Some(Pattern::in_place(axis, canvas.side(axis)));
        let completion =
            Completion { picture, given: &kept_pixels(picture, canvas, wrap), donor: picture, pattern };
        return Ok(margins.cropped(completion.run(context, progress)?));
    }

    // Both margins follow the picture, and are a gap like any other.
    let kept = kept_pixels(source, size, wrap);
    let given =
        &Mask::from_fn(canvas, |x, y| if x < size.width && y < size.height { kept.at(x, y) } else { 0 });
    let pattern = periods.map(|periods| Pattern::new(source, &periods, canvas).loosened(miss));
    let completion = Completion { picture: source, given, donor: source, pattern };
    Ok(Margins { origin: [0; 2], ..margins }.cropped(completion.run(context, progress)?))
}

/// A kept source at this size: as it is, repeated, or extended.
pub fn kept_source_at_size(
    context: &Context,
    index: usize,
    size: Size,
    progress: Progress<'_>,
) -> Result<Arc<Source>> {
    let source = &context.sources[index];
    let material = match &source.avoid {
        _ if size != source.size() => fitted_to(context, index, size, progress)?,
        Some(avoid) => fill::filled(context, index, avoid, None, progress)?,
        None => return Ok(source.clone()),
    };
    Ok(Arc::new(Source::new(material, Analysis::Structure)))
}

fn fitted_to(context: &Context, index: usize, size: Size, progress: Progress<'_>) -> Result<Material> {
    let source = &context.sources[index];
    let structure = source.structure();
    let repeats = |axis: usize| {
        structure.edges[axis] == Edge::Wrap && size.side(axis).is_multiple_of(source.size().side(axis))
    };
    let (source, periods) = match &structure.periods {
        Some(Periods::Courses(courses))
            if context.settings.job.wrap.leaves_free(courses.axis)
                && size.side(courses.axis) == source.size().side(courses.axis) =>
        {
            (source.clone(), structure.periods.clone())
        }
        // The courses stay where they are, so they cannot be restacked to fit.
        Some(Periods::Courses(courses)) => {
            let (axis, length) = (courses.axis, source.size().side(courses.axis));
            (source.clone(), continued(courses, length, structure.edges[axis], size.side(axis)))
        }
        _ if repeats(0) && repeats(1) => (source.clone(), None),
        _ => {
            let FittedSource { source: fitted, periods } =
                layers::fit_with_note(context, index, Canvas::new(size, context.settings.job.wrap));
            if source.pixel_size().is_some() && context.settings.rules.scales_art_in_blocks {
                let material = resample::material_in_blocks(
                    &source.material,
                    &fitted.framing().map,
                    fitted.size(),
                    structure.edges,
                );
                (
                    Source::with_structure(
                        material,
                        fitted.avoid.clone(),
                        Arc::unwrap_or_clone(fitted.structure()),
                    )
                    .into(),
                    periods,
                )
            } else {
                (fitted, periods)
            }
        }
    };
    completed(context, &source, InStep { size, periods, miss: 0.0 }, progress)
}

/// The courses of a source of this length, in an output of the `wanted` one. Those that stay keep
/// their lines, and new ones share what is left up to the first line evenly.
fn continued(courses: &Courses, length: usize, edge: Edge, wanted: usize) -> Option<Periods> {
    let spans = courses.spans(length, edge);
    let height = spans.iter().map(|span| span.height).sum::<f32>() / spans.len() as f32;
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

/// The size, near a source's, at which its pattern meets itself.
struct InStep {
    size: Size,
    /// The periods at that size.
    periods: Option<Periods>,
    /// The pixels by which a lattice that lies askew still misses.
    miss: f32,
}

fn in_step(structure: &Structure, source: Size) -> InStep {
    let mut sides = [source.width, source.height];
    let mut miss = 0.0f32;
    for axis in (0..2).filter(|&axis| structure.edges[axis] == Edge::Clamp) {
        let side = source.side(axis) as f32;
        // Shifts that take the pattern onto itself, the best first.
        let shifts: Vec<_> = match &structure.periods {
            Some(Periods::Lattice(lattice)) => {
                [1.0, 0.85, 0.7].map(|share| lattice.spanning(axis, share * side)).into()
            }
            Some(Periods::Courses(Courses { axis: across, lines, .. })) if *across == axis => {
                let whole = lines[lines.len() - 1] - lines[0];
                let height = whole / (lines.len() - 1) as f32;
                let more_courses = [((side - whole) / height).round(), 0.0];
                more_courses.map(|more| Lattice::diagonal([whole + more * height; 2]).0[axis]).into()
            }
            _ => continue,
        };
        let is_fair = |length: f32| {
            (MIN_SIDE as f32..=MAX_SIDE as f32).contains(&length)
                && (0.5..=MOST_GROWTH).contains(&(length / side))
        };
        let Some(shift) = shifts.into_iter().find(|shift| is_fair(shift[axis])) else {
            return InStep { size: source, periods: None, miss: 0.0 };
        };
        sides[axis] = shift[axis].round() as usize;
        let askew = shift[1 - axis].abs();
        miss = miss.max(if askew < 1.0 { 0.0 } else { askew + 1.0 });
    }
    let periods = match &structure.periods {
        Some(Periods::Courses(courses)) => {
            continued(courses, source.side(courses.axis), structure.edges[courses.axis], sides[courses.axis])
        }
        other => other.clone(),
    };
    InStep { size: Size::new(sides[0], sides[1]), periods, miss }
}

/// The lines that stay of a source of this length, whose stones or periods are of this `grain`.
fn kept_range(length: usize, edge: Edge, wanted: usize, grain: f32) -> Range<usize> {
    if edge == Edge::Wrap && wanted.is_multiple_of(length) {
        return 0..wanted;
    }
    let shorter = length.min(wanted) as f32;
    let band = (BAND.usual * shorter).max(8.0).max(0.6 * grain).min(BAND.widest * shorter) as usize;
    // What is added to the length counts towards the bands.
    let trim = (2 * band).saturating_sub(wanted.saturating_sub(length)).div_ceil(2);
    trim..length.min(wanted) - trim
}

fn kept_pixels(source: &Source, size: Size, wrap: Wrap) -> Mask {
    let (source_size, structure) = (source.size(), source.structure());
    let [columns, rows] = [0, 1].map(|axis| {
        if wrap.leaves_free(axis) {
            return 0..size.side(axis).min(source_size.side(axis));
        }
        kept_range(
            source_size.side(axis),
            structure.edges[axis],
            size.side(axis),
            structure.grain(source_size, axis),
        )
    });
    let is_avoided = |x: usize, y: usize| {
        source
            .avoid
            .as_ref()
            .is_some_and(|avoid| avoid.at(x % source_size.width, y % source_size.height) == 1)
    };
    let inner = Mask::from_fn(size, |x, y| u8::from(columns.contains(&x) && rows.contains(&y)));
    let kept = structure
        .stone_map(source_size)
        .and_then(|stones| with_whole_stones(&inner, stones))
        .unwrap_or(inner);
    Mask::from_fn(size, |x, y| kept.at(x, y) & u8::from(!is_avoided(x, y)))
}

/// Moves the edge of what is kept into the joints, so that new stones meet whole ones. None if that
/// would keep too little.
fn with_whole_stones(inner: &Mask, stones: StoneMap<'_>) -> Option<Mask> {
    let (size, source_size) = (inner.size, stones.size);
    let at =
        |x: usize, y: usize| [(x % source_size.width) as f32 + 0.5, (y % source_size.height) as f32 + 0.5];
    let [columns, rows] = mask::bounds(inner);
    // A band is left for the new stones to meet in.
    let room = |axis: usize, kept: &Range<usize>| match size.side(axis) {
        side if kept.len() == side => 0..side,
        side => kept.start / 3..kept.end + (side.min(source_size.side(axis)) - kept.end) * 2 / 3,
    };
    let (across, down) = (room(0, &columns), room(1, &rows));

    // A stone stays if any of it is kept, and none of it reaches that band.
    let mut is_touched = vec![false; stones.stones.count];
    let mut is_cut = is_touched.clone();
    let is_at_border = |axis: usize, at: usize, room: &Range<usize>| {
        room.len() < size.side(axis) && (at <= room.start || at + 1 >= room.end)
    };
    for y in 0..size.height.min(source_size.height) {
        for x in 0..size.width.min(source_size.width) {
            let stone = stones.label(at(x, y));
            is_touched[stone] |= inner.at(x, y) == 1;
            is_cut[stone] |= is_at_border(0, x, &across) || is_at_border(1, y, &down);
        }
    }
    let is_kept = |x: usize, y: usize| {
        let stone = stones.label(at(x, y));
        across.contains(&x) && down.contains(&y) && is_touched[stone] && !is_cut[stone]
    };
    let whole = Mask::from_fn(size, |x, y| is_kept(x, y).into());

    // The joints around them stay too.
    let whole = plane::dilated(&whole, (2.0 * stones.step()) as usize, [Edge::Wrap; 2]);
    let whole =
        Mask::from_fn(size, |x, y| whole.at(x, y) & u8::from(across.contains(&x) && down.contains(&y)));
    (mask::count(&whole) as f32 >= BAND.least_kept * size.area().min(source_size.area() * 6 / 5) as f32)
        .then_some(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn new_courses_fill_the_way_round_at_the_height_of_the_old() {
        let courses =
            Courses { axis: 1, lines: (0..10).map(|line| 7.0 + 20.0 * line as f32).collect(), wander: 0.0 };
        let Some(Periods::Courses(continued)) = continued(&courses, 200, Edge::Clamp, 305) else { panic!() };
        assert!(courses.lines.iter().all(|line| continued.lines.contains(line)));
        assert!(
            continued.spans(305, Edge::Wrap).iter().all(|span| (span.height - 20.0).abs() < 1.5),
            "{continued:?}"
        );
    }

    #[test]
    fn a_picture_is_cropped_to_whole_periods() {
        let periods = Some(Periods::Lattice(Lattice::diagonal([30.0, 45.0])));
        let structure = Structure { periods, ..Structure::with_edges([Edge::Clamp, Edge::Wrap]) };
        assert_eq!(in_step(&structure, Size::new(250, 180)).size, Size::new(240, 180));
    }
}
