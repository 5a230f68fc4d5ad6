//! Doing no harm: the plan's attempts at a leader's layer, and the one score that judges them.
//!
//! Detection will always miss something, so a layer is compared with its source. A source that tiles has one
//! lattice that is always right, its own size, so repeating it is the last resort.

use std::cell::LazyCell;
use std::sync::Arc;

use crate::Result;
use crate::features::plane::{self, Plane};
use crate::features::resample::{self, Point};
use crate::features::{Size, order};
use crate::job::Vary;
use crate::synthesis::fitting::Canvas;
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::layers::placing::{Dealing, Purpose, StoneLayout, repeated};
use crate::synthesis::layers::plan::{Attempt, LeaderPlan};
use crate::synthesis::source::Source;

/// The share of its source's order that a layer should keep, and the share that is still better than repeating the
/// source. More copies sources that came out well, and less lets broken ones through.
const WELL_KEPT: f32 = 0.86;
const LEAST_KEPT: f32 = 0.79;
/// The straight courses that a broken pattern must have for them to be slid. With more it is only repeated, and
/// with fewer a chance line cuts through stones.
const FEWEST_SLID_COURSES: usize = 8;

/// The source as it was given, before any fitting, and how its layer is to be made.
pub struct Subject<'a> {
    pub source: &'a Arc<Source>,
    pub canvas: Canvas,
    pub vary: Vary,
    pub seed: u64,
}

pub struct Outcome {
    pub layer: Arc<Layer>,
    /// What to tell the user.
    pub note: Option<String>,
}

/// The first attempt that keeps the source's order well, else the first that keeps enough of it, else the last resort.
/// `search` is called at most once.
pub fn best(
    plan: &LeaderPlan,
    subject: &Subject<'_>,
    mut search: impl FnMut() -> Result<Arc<Layer>>,
) -> Result<Outcome> {
    let Subject { source, canvas, vary, seed } = *subject;
    let wanted = LazyCell::new(|| Order::of(&Layer::in_place(source.clone()), source.size()));
    let plain = LazyCell::new(|| repeated(source, canvas, None, seed));
    let stones = LazyCell::new(|| {
        let layer = plain.as_ref().filter(|layer| layer.source.whole_stones().is_some())?;
        Some(StoneLayout::of(layer, canvas.size))
    });
    let shuffled = |keeps_tones: bool| {
        let (layer, layout) = plain.as_ref().zip(stones.as_ref())?;
        let dealing = Dealing { purpose: Purpose::Shuffle { layer, keeps_tones }, vary, seed };
        layout.deal(&layer.source, &dealing).map(|warp| layer.warped(Some(warp)))
    };
    let mut searched = None;
    let mut make = |attempt: Attempt| -> Result<Option<Outcome>> {
        let (layer, strategy, remedy) = match attempt {
            Attempt::Search => {
                let layer = searched.take().map_or_else(&mut search, Ok)?;
                return Ok(Some(Outcome { layer: searched.insert(layer).clone(), note: None }));
            }
            Attempt::SlidePlanks { fewest_lines } => {
                (repeated(source, canvas, Some(fewest_lines), seed), Strategy::Slid, None)
            }
            Attempt::Shuffle { keeps_tones } => (
                shuffled(keeps_tones),
                Strategy::Shuffled,
                Some("the joints are kept and stones of like shape change places"),
            ),
            Attempt::SlideCourses => (
                repeated(source, canvas, Some(FEWEST_SLID_COURSES), seed),
                Strategy::Slid,
                Some("its courses are only slid along each other"),
            ),
            Attempt::Repeat => (plain.clone(), Strategy::Repeated, Some("it is only moved and repeated")),
        };
        let note = remedy.map_or("its planks are kept whole, and slid along each other".into(), |remedy| {
            format!("rearranging it would break its pattern, so {remedy}")
        });
        Ok(layer.map(|layer| Outcome {
            layer: layer.made_as(source.lone_kind(), strategy).into(),
            note: Some(note),
        }))
    };

    let mut second_best = None;
    for &attempt in &plan.attempts {
        let Some(outcome) = make(attempt)? else { continue };
        let found = Order::of(&outcome.layer, canvas.size);
        let enough = if matches!(attempt, Attempt::SlidePlanks { .. }) { LEAST_KEPT } else { WELL_KEPT };
        if wanted.is_kept_in(&found, enough) {
            return Ok(outcome);
        }
        if wanted.is_kept_in(&found, LEAST_KEPT) {
            second_best.get_or_insert(outcome);
        }
    }
    if let Some(outcome) = second_best {
        return Ok(outcome);
    }
    let mut outcome = make(plan.last_resort)?.expect("a plan's last resort can be made");
    if plan.attempts.contains(&plan.last_resort) {
        let Size { width, height } = source.size();
        outcome.note =
            Some(format!("its pattern suffers at this size; a multiple of {width}×{height} keeps it"));
    }
    Ok(outcome)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::{Raster, hash, pack};
    use crate::synthesis::layers::plan::Joints;
    use crate::synthesis::source::Analysis;
    use crate::texture::{Format, Texture};

    const SIZE: Size = Size::new(128, 128);

    /// `searched` makes the layer that stands in for the search's.
    fn outcome(last_resort: Attempt, searched: impl Fn(Arc<Source>) -> Layer) -> (Strategy, Option<String>) {
        let checks = |at: usize| [0.2 + 0.6 * ((at / 16 + at / 128 / 16) % 2) as f32; 4];
        let texture = Texture::from_pixels(SIZE.sides(), Format::RGB8, checks);
        let source = &Arc::new(Source::new(texture.into(), Analysis::Structure));
        let attempts = vec![Attempt::Search];
        let plan = LeaderPlan { rank: 0, scale: None, joints: Joints::Averaged, attempts, last_resort };
        let subject = Subject { source, canvas: Canvas::tiling(SIZE), vary: Vary::None, seed: 1 };
        let mut searches = 0;
        let search = || {
            searches += 1;
            Ok(searched(source.clone()).made_as(source.kind(), Strategy::Leading).into())
        };
        let Outcome { layer, note } = best(&plan, &subject, search).unwrap();
        assert_eq!(searches, 1);
        (layer.strategy, note)
    }

    fn scrambled(source: Arc<Source>) -> Layer {
        let window = |x: usize, y: usize| {
            let jump = hash(pack(x / 5, y / 5)) as usize;
            pack((2 * x + jump) % 120, (2 * y + (jump >> 8)) % 120)
        };
        Layer::plain(source, Raster::from_fn(SIZE.in_cells(2), window).into())
    }

    #[test]
    fn a_search_that_keeps_the_pattern_counts_and_a_broken_one_does_not() {
        assert_eq!(outcome(Attempt::Repeat, Layer::in_place), (Strategy::Leading, None));
        let (strategy, note) = outcome(Attempt::Repeat, scrambled);
        assert!(strategy == Strategy::Repeated && note.unwrap().contains("would break"));
    }

    #[test]
    fn a_broken_pattern_that_cannot_be_repeated_gets_a_warning() {
        let (strategy, note) = outcome(Attempt::Search, scrambled);
        assert!(strategy == Strategy::Leading && note.unwrap().contains("128×128"));
    }
}
