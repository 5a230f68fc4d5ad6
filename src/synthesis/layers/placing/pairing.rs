//! Giving each laid stone one stone of a source.
//!
//! This is unbalanced optimal transport between two measures of stones. A pair costs its difference in shape
//! and in the rank of its tone, and a stone gets dearer with each use. Coordinate descent finds the plan.

use std::f32::consts::TAU;

use rayon::prelude::*;

use crate::features::resample::{self, Matrix, Point};
use crate::features::structure::{Outline, RAYS};
use crate::job::Vary;

/// What pairing two stones costs.
struct Costs {
    /// The cost of the outlines' mean log ratio, beside that of the log of a stretch. More prefers a stone of the
    /// wrong size, and less bends straight grain.
    outline: f32,
    /// The cost of pairing the darkest stone with the lightest. More stretches stones further, and with less their tones cancel.
    tone: f32,
    /// The cost of each earlier use of a stone, where there are as many as are laid. More forces misfits in, and less repeats stones.
    reuse: f32,
    /// The cost of turning a stone. More keeps diamonds out of squares, and less turns the grain and the light for nothing.
    turn: f32,
}

const COSTS: Costs = Costs { outline: 4.0, tone: 0.7, reuse: 0.25, turn: 0.7 };

/// The stones that each laid one looks at, and the cheapest of them that it may take. More take longer, and
/// fewer repeat stones.
const MOST_TRIES: usize = 192;
const SHORTLIST: usize = 24;

/// How unlike a laid stone a stone may be. More smears it, and less leaves more to the patch search.
#[derive(Clone, Copy, PartialEq)]
pub struct Tolerance {
    enlargement: f32,
    shrinkage: f32,
    /// The outlines' mean log ratio. A hexagon and a square have 0.06.
    misfit: f32,
    /// The same in pixels, which for a large stone is the stricter.
    miss: f32,
}

impl Tolerance {
    /// Where the patch search would shred the source.
    pub const WIDE: Self = Self { enlargement: 2.1, shrinkage: 3.9, misfit: 0.16, miss: f32::MAX };
    /// Where it has done well enough already.
    pub const NARROW: Self = Self { enlargement: 1.35, shrinkage: 1.35, misfit: 0.055, miss: 2.0 };
}

pub struct Rules<'a> {
    /// Each stone is tried in one of these at random, and at a cost in turns of that.
    pub orientations: &'a [Orientation],
    pub tolerance: Tolerance,
    /// A factor on the cost of unlike tones.
    pub tone_weight: f32,
    pub seed: u64,
}

/// A stone and the rank of its tone, from zero to one.
pub struct Toned<'a> {
    pub outline: &'a Outline,
    pub tone: f32,
    /// What it costs wherever it lies.
    pub flaw: f32,
}

/// A turn by so many rays, after any mirroring from top to bottom.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Orientation {
    pub rays: usize,
    pub is_mirrored: bool,
}

impl Orientation {
    /// Those that cost nothing.
    pub fn all(vary: Vary) -> Vec<Self> {
        let (turns, mirrorings) = match vary {
            Vary::None => (1, 1),
            Vary::Flip => (2, 2),
            Vary::Rotate => (4, 2),
        };
        (0..turns * mirrorings)
            .map(|index| Self { rays: index % turns * RAYS / turns, is_mirrored: index >= turns })
            .collect()
    }

    /// The source's ray for one of the laid stone's.
    pub fn ray(self, laid: usize) -> usize {
        (self.rays + if self.is_mirrored { RAYS - laid } else { laid }) % RAYS
    }

    pub fn matrix(self) -> Matrix {
        let (sin, cos) = (TAU * self.rays as f32 / RAYS as f32).sin_cos();
        Matrix::new(cos, -sin, sin, cos)
            * resample::diagonal([1.0, if self.is_mirrored { -1.0 } else { 1.0 }])
    }
}

#[derive(Clone, Copy)]
pub struct Pair {
    /// Its place among the offered stones.
    pub stone: usize,
    pub orientation: Orientation,
    cost: f32,
}

/// What a laid stone asks for.
pub struct Wish<'a> {
    pub laid: Toned<'a>,
    /// Stones that fit it as they are.
    pub moves: Vec<Move>,
    /// An offered stone that it is not to get.
    pub shunned: Option<usize>,
}

/// A stone that is moved by whole pixels.
#[derive(Clone, Copy)]
pub struct Move {
    /// Its place among the offered stones, if it is one of them.
    pub stone: Option<usize>,
    /// From the output to the source.
    pub shift: Point,
    pub cost: f32,
}

pub enum Choice {
    Move(Move),
    Take(Pair),
    NoneFits,
}

pub fn pair(wishes: &[Wish<'_>], offers: &[Toned<'_>], rules: &Rules<'_>) -> Vec<Choice> {
    let seed = rules.seed;
    let log_radii: Vec<_> = offers.iter().map(|offer| offer.outline.radii.map(f32::ln)).collect();
    let shortlist = |(index, wish): (usize, &Wish<'_>)| {
        // Among many that fit as they are, none need be stretched.
        if wish.moves.len() > 1 {
            return Vec::new();
        }
        shortlist(wish, offers, &log_radii, rules, fastrand::Rng::with_seed(seed ^ (index as u64) << 20))
    };
    let shortlists: Vec<Vec<Pair>> = wishes.par_iter().enumerate().map(shortlist).collect();

    let price = COSTS.reuse / (wishes.len() as f32 / offers.len() as f32).max(1.0);
    let mut uses = vec![0.0f32; offers.len()];
    let mut taken: Vec<Option<usize>> = vec![None; wishes.len()];
    let mut choices: Vec<Choice> = wishes.iter().map(|_| Choice::NoneFits).collect();
    let mut order: Vec<usize> = (0..wishes.len()).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut order);
    for &index in order.iter().cycle().take(3 * order.len()) {
        taken[index].into_iter().for_each(|stone| uses[stone] -= 1.0);
        let total = |pair: &Pair| pair.cost + price * uses[pair.stone];
        let best = shortlists[index].iter().min_by(|a, b| total(a).total_cmp(&total(b)));
        let of_move = |moved: &Move| moved.cost + moved.stone.map_or(0.0, |stone| price * uses[stone]);
        let cheapest = wishes[index].moves.iter().min_by(|a, b| of_move(a).total_cmp(&of_move(b)));
        let moved = cheapest.filter(|moved| best.is_none_or(|best| of_move(moved) <= total(best)));
        (taken[index], choices[index]) = match (moved, best) {
            (Some(moved), _) => (moved.stone, Choice::Move(*moved)),
            (None, Some(best)) => (Some(best.stone), Choice::Take(*best)),
            (None, None) => (None, Choice::NoneFits),
        };
        taken[index].into_iter().for_each(|stone| uses[stone] += 1.0);
    }
    choices
}

fn shortlist(
    wish: &Wish<'_>,
    offers: &[Toned<'_>],
    log_radii: &[[f32; RAYS]],
    rules: &Rules<'_>,
    mut rng: fastrand::Rng,
) -> Vec<Pair> {
    let (laid, tolerance) = (&wish.laid, rules.tolerance);
    if !laid.outline.is_well_formed {
        return Vec::new();
    }
    let whitening = resample::inverse(&laid.outline.axes);
    let wanted = laid.outline.radii.map(f32::ln);
    let first = rng.usize(..offers.len());
    let tries = offers.len().min(MOST_TRIES);
    let mut pairs = Vec::new();
    for stone in (0..tries)
        .map(|step| (first + step * offers.len() / tries) % offers.len())
        .filter(|&stone| Some(stone) != wish.shunned)
    {
        let base = rules.orientations[rng.usize(..rules.orientations.len())];
        // A little chance keeps equal stones from being dealt in their order.
        let common = rules.tone_weight * COSTS.tone * (laid.tone - offers[stone].tone).abs()
            + offers[stone].flaw
            + 0.05 * rng.f32();
        let mut best: Option<Pair> = None;
        let mut straight_misfit = f32::MAX;
        for eighths in [0, 2, 1, 7].into_iter().take(if tolerance == Tolerance::WIDE { 4 } else { 1 }) {
            let orientation = Orientation { rays: (base.rays + eighths * RAYS / 8) % RAYS, ..base };
            let mut cost = common + if eighths == 0 { 0.0 } else { COSTS.turn };
            if best.is_some_and(|best| best.cost <= cost) {
                break;
            }
            let [most, least] =
                resample::singular_values(&(offers[stone].outline.axes * orientation.matrix() * whitening));
            let misfit: f32 = (0..RAYS)
                .step_by(2)
                .map(|ray| (wanted[ray] - log_radii[stone][orientation.ray(ray)]).abs())
                .sum();
            let misfit = misfit / (RAYS / 2) as f32;
            // An eighth of a turn is only for diamonds among squares.
            let most_misfit = if eighths % 2 == 0 { tolerance.misfit } else { 0.5 * straight_misfit };
            straight_misfit = straight_misfit.min(if eighths % 2 == 0 { misfit } else { 1.0 });
            cost += most.ln().abs() + least.ln().abs() + COSTS.outline * misfit;
            let fits = least * tolerance.enlargement >= 1.0
                && most <= tolerance.shrinkage
                && misfit <= most_misfit
                && misfit * 0.5 * laid.outline.area.sqrt() <= tolerance.miss;
            if fits && best.is_none_or(|best| cost < best.cost) {
                best = Some(Pair { stone, orientation, cost });
            }
        }
        pairs.extend(best);
    }
    pairs.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    pairs.truncate(SHORTLIST);
    pairs.shrink_to_fit();
    pairs
}

/// The rank of each value, from zero to one.
pub fn ranks(values: &[f32]) -> Vec<f32> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut ranks = vec![0.0; values.len()];
    order
        .into_iter()
        .enumerate()
        .for_each(|(rank, index)| ranks[index] = (rank as f32 + 0.5) / values.len() as f32);
    ranks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stone(width: f32, height: f32) -> Outline {
        let axes = resample::diagonal([width, height]);
        Outline {
            centre: [0.0; 2].into(),
            axes,
            radii: [2.0; RAYS],
            area: width * height,
            is_cut: false,
            is_well_formed: true,
            is_rectangle: false,
        }
    }

    #[test]
    fn stones_are_paired_by_shape_and_tone_and_none_is_smeared() {
        let shapes = [stone(20.0, 10.0), stone(40.0, 10.0), stone(10.0, 40.0), stone(200.0, 10.0)];
        let toned = |(shape, tone): (usize, f32)| Toned { outline: &shapes[shape], tone, flaw: 0.0 };
        let offers = [(0, 0.1), (0, 0.9), (1, 0.5)].map(toned);
        let wishes = [(0, 0.8), (0, 0.2), (2, 0.5), (3, 0.5)].map(|wish| Wish {
            laid: toned(wish),
            moves: Vec::new(),
            shunned: None,
        });
        let taken = |choice: &Choice| {
            if let Choice::Take(pair) = choice { Some((pair.stone, pair.orientation.rays)) } else { None }
        };
        let found: Vec<_> = pair(
            &wishes,
            &offers,
            &Rules {
                orientations: &[Orientation::default()],
                tolerance: Tolerance::WIDE,
                tone_weight: 1.0,
                seed: 1,
            },
        )
        .iter()
        .map(taken)
        .collect();
        assert_eq!(found, [Some((1, 0)), Some((0, 0)), Some((2, RAYS / 4)), None]);
    }
}
