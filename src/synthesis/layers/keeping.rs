//! Doing no harm: where rearranging a source breaks its pattern, the pattern is kept.
//!
//! Detection will always miss something, so a leader's layer is compared with its source. A source that tiles has
//! one lattice that is always right, its own size. It is then repeated, and its stones are dealt anew.

use std::sync::Arc;

use super::layer::Layer;
use super::stone_layout::{Dealing, StoneLayout};
use super::warp::Warp;
use crate::backend::kernels::encode_jacobian;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Point};
use crate::features::structure::{Courses, Framing, MOST_STRETCH, SourceStones};
use crate::features::{Raster, Size, hash, order};
use crate::synthesis::source::Source;

/// The share of its source's order that a layer should keep, and the share that is still better than repeating the
/// source. More copies sources that came out well, and less lets broken ones through.
const WELL_KEPT: f32 = 0.86;
const LEAST_KEPT: f32 = 0.79;
/// The straight courses that a broken pattern must have for them to be slid. With more it is only repeated, and
/// with fewer a chance line cuts through stones.
const FEWEST_SLID_COURSES: usize = 8;

pub enum Verdict {
    Holds,
    /// The layer to take instead, and what to tell the user.
    Kept {
        layer: Layer,
        note: &'static str,
    },
    Broken {
        note: String,
    },
}

/// Whether a layer of this size has kept its source's pattern, and else one that does. `given` is the source before it was fitted.
pub fn check(layer: &Layer, given: &Arc<Source>, size: Size, dealing: &Dealing<'_>) -> Verdict {
    let structure = given.structure();
    if structure.edges != [Edge::Wrap; 2] || given.avoid.is_some() {
        return Verdict::Holds;
    }
    let wanted = Order::of(&Layer::in_place(given.clone()), given.size());

    // Pieces of planks would kink their joints. Where the result is no longer than the planks, they stay whole.
    // Three quarters of their lines must be sure, and at least three.
    let planks = structure.courses().filter(|_| structure.stones.is_some() && given.whole_stones().is_none());
    if let Some(courses) = planks.filter(|courses| size.over(given.size())[1 - courses.axis] < 1.5)
        && let Some(layer) = repeated(given, size, Some(courses.lines.len().max(4) * 3 / 4), dealing.seed)
        && wanted.is_kept_in(&Order::of(&layer, size), LEAST_KEPT)
    {
        return Verdict::Kept { layer, note: "its planks are kept whole, and slid along each other" };
    }

    // Of the layers below, the first wins that keeps the order well, or else the first that keeps enough of it.
    let mut second_best = None;
    let mut accepted = |layer: &Layer, verdict: Verdict| {
        let found = Order::of(layer, size);
        if wanted.is_kept_in(&found, WELL_KEPT) {
            return Some(verdict);
        }
        if wanted.is_kept_in(&found, LEAST_KEPT) {
            second_best.get_or_insert(verdict);
        }
        None
    };

    let is_puzzle = structure.lattice().is_none()
        && given.whole_stones().as_ref().as_ref().is_some_and(SourceStones::are_a_puzzle);
    if !is_puzzle && let Some(verdict) = accepted(layer, Verdict::Holds) {
        return verdict;
    }
    let Some(repeated) = repeated(given, size, None, dealing.seed) else {
        let Size { width, height } = given.size();
        let note = format!("its pattern suffers at this size; a multiple of {width}×{height} keeps it");
        return if is_puzzle { Verdict::Holds } else { second_best.unwrap_or(Verdict::Broken { note }) };
    };

    // Vary as much as the pattern bears: any stone anywhere, or else only stones of like tone.
    if repeated.source.whole_stones().is_some() {
        let note = "rearranging it would break its pattern, so the joints are kept and stones of like shape change places";
        let mut layout = StoneLayout::of(&repeated, size);
        let tones = layout.tones.clone();
        fastrand::Rng::with_seed(dealing.seed).shuffle(&mut layout.tones);
        for tone_weight in [1.0, 6.0] {
            let dealing =
                Dealing { present: None, replaced: Some(&repeated), lattice: None, tone_weight, ..*dealing };
            let Some(warp) = layout.deal(&repeated.source, &dealing) else { break };
            let layer = repeated.warped(Some(warp));
            if let Some(verdict) = accepted(&layer, Verdict::Kept { layer: layer.clone(), note }) {
                return verdict;
            }
            layout.tones.clone_from(&tones);
        }
    }
    if let Some(layer) = self::repeated(given, size, Some(FEWEST_SLID_COURSES), dealing.seed) {
        let note = "rearranging it would break its pattern, so its courses are only slid along each other";
        if let Some(verdict) = accepted(&layer, Verdict::Kept { layer: layer.clone(), note }) {
            return verdict;
        }
    }
    let note = "rearranging it would break its pattern, so it is only moved and repeated";
    second_best.unwrap_or(Verdict::Kept { layer: repeated, note })
}

/// The source a whole number of times, from a random place on. With `fewest_slid`, its courses slide along each other.
/// None if that takes too much stretching, or if fewer courses than that run straight.
fn repeated(source: &Arc<Source>, size: Size, fewest_slid: Option<usize>, seed: u64) -> Option<Layer> {
    let stretches = size.over(source.size()).map(|repeats| repeats / repeats.round().max(1.0));
    if stretches.iter().any(|stretch| stretch.ln().abs() > 0.8 * MOST_STRETCH.ln()) {
        return None;
    }
    let framing = Framing::stretched(resample::diagonal(stretches), source.size(), [Edge::Wrap; 2], None);
    let source = Source::framed(source, &framing, None);
    // What rounding the frame left over.
    let step = Point::from(size.over(source.size()).map(|repeats| repeats.round().max(1.0) / repeats));
    let mut rng = fastrand::Rng::with_seed(seed);
    let block = source.pixel_size().unwrap_or(1);
    let start = Point::from_fn(|axis, _| (rng.usize(..source.size().side(axis)) / block * block) as f32);
    let beds = match fewest_slid {
        Some(least) => Some(straight_courses(&source).filter(|courses| courses.lines.len() >= least)?),
        None => None,
    };
    let point = |x: usize, y: usize| {
        let mut at = start + (2.0 * resample::centre(x, y)).component_mul(&step);
        if let Some(Courses { axis, lines, .. }) = &beds {
            // Each repeat slides its own way.
            let breadth = source.size().side(*axis) as f32;
            let repeats = size.over(source.size())[*axis].round().max(1.0) as usize;
            let in_repeat = lines.partition_point(|&line| line < at[*axis] % breadth);
            let course = ((at[*axis] / breadth) as usize * lines.len() + in_repeat) % (repeats * lines.len());
            at[1 - axis] += (hash(course as u32 ^ seed as u32) as usize % source.size().side(1 - axis)
                / block
                * block) as f32;
        }
        [0, 1].map(|axis| at[axis] % source.size().side(axis) as f32)
    };
    let points = Raster::from_fn(size.in_cells(2), point);
    let jacobians = points.map(|_| encode_jacobian(resample::diagonal(step.into()).into()));
    Some(Layer::of_warp(source.clone(), Warp { points, jacobians }.into()))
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

struct Order {
    periodicity: f32,
    /// Of the joints over several stones, which a fan of cobbles has. Zero without joints.
    straightness: f32,
}

impl Order {
    /// Measured where the layer shows its source, so nothing need be drawn.
    fn of(layer: &Layer, size: Size) -> Self {
        let (source, structure) = (&layer.source, layer.source.structure());
        let seen = |step: f32, value: &(dyn Fn(Point) -> f32 + Sync)| {
            let [width, height] =
                [0, 1].map(|axis| ((size.side(axis) as f32 / step).round() as usize).max(8));
            let step = Point::from(size.over(Size::new(width, height)));
            Plane::from_fn(Size::new(width, height), |x, y| {
                value(layer.shown(resample::centre(x, y).component_mul(&step)))
            })
        };
        let brightness = order::brightness(source.material.main());
        let shrink = Point::from(brightness.size.over(source.size()));
        let step = (1.0 / shrink.x).max(size.shorter_side() as f32 / 1024.0);
        let picture =
            seen(step, &|at| plane::sample(&brightness, at.component_mul(&shrink).into(), structure.edges));
        let straightness =
            structure.stone_map(source.size()).filter(|_| structure.periods.is_none()).map_or(0.0, |map| {
                order::straightness(&seen((map.radius() / 4.0).max(2.0), &|at| {
                    map.distance(at.into()).min(map.stones.radius)
                }))
            });
        Self { periodicity: order::periodicity(&picture), straightness }
    }

    fn is_kept_in(&self, other: &Self, share: f32) -> bool {
        // The purer a pattern, the less of a flaw it hides. A faint one is no pattern.
        let loss = ((1.0 - share) * self.periodicity).min(0.06 + 0.5 * (1.0 - self.periodicity));
        (self.periodicity < 0.06 || other.periodicity >= self.periodicity - loss)
            && (self.straightness < 0.3 || other.straightness >= LEAST_KEPT.sqrt() * self.straightness)
    }
}
