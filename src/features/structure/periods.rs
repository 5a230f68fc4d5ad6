//! Choosing between a lattice and courses, and the signals in which each is sought.

use super::courses::{self, Courses};
use super::joints::Stones;
use super::lattice::{Correlation, FoundLattice, Lattice};
use crate::features::Size;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edges;

/// A source must hold so many cells of a lattice. Fewer are mostly copies that made a photograph tile, and
/// more would miss large patterns. Joints are better evidence, so with them fewer will do.
const LEAST_CELLS: f32 = 7.5;
const LEAST_CELLS_OF_STONES: f32 = 3.5;
/// The strength at which the stones' colours count as a pattern, as a chequerboard's do. More scrambles worn
/// chequerboards, and less freezes colours that only happen to alternate.
const PATTERNED_COLOURS: f32 = 0.7;

#[derive(Clone, Debug, PartialEq)]
pub enum Periods {
    Lattice(Lattice),
    Courses(Courses),
}

/// From the joints if there are any, and else from the relief or the brightness, and their edges. The
/// result is in the pixels of a source of the `full` size.
pub fn find(
    stones: Option<&Stones>,
    cues: &[Plane],
    relief: Option<&Plane>,
    full: Size,
    edges: Edges,
) -> Option<Periods> {
    let signals: Vec<Vec<Plane>> = match stones {
        Some(stones) => {
            let nearness =
                stones.distances.map(|distance| (1.0 - distance / (0.3 * stones.radius + 1.0)).max(0.0));
            vec![vec![band_passed(&nearness, 4, edges)]]
        }
        None => (relief.into_iter().chain(&cues[..1])).map(|cue| with_gradient(cue, edges)).collect(),
    };
    let size = signals[0][0].size;
    let scale = full.over(cues[0].size).map(|ratio| if size == cues[0].size { ratio } else { 2.0 * ratio });

    // A lattice says more than courses do, so it comes first.
    let cells = |lattice: &Lattice| size.area() as f32 / lattice.cell_area();
    let least_cells = if stones.is_some() { LEAST_CELLS_OF_STONES } else { LEAST_CELLS };
    let mut lattices = signals.iter().filter_map(|signals| Correlation::of(signals, edges).lattice());
    if let Some(FoundLattice { mut lattice, .. }) =
        lattices.find(|found| cells(&found.lattice) >= least_cells)
    {
        if stones.is_some() {
            // A mask's flaws can move the peaks by a fraction of a pixel, which the picture's do not.
            let picture = Correlation::of(&with_gradient(relief.unwrap_or(&cues[0]), edges), edges);
            lattice = picture.confirmed(lattice).unwrap_or(lattice);

            // The stones' colours may repeat on a coarser lattice.
            let tones = cues.iter().skip(1).take(2).map(|cue| band_passed(cue, 7, edges));
            for pattern in tones.filter_map(|tone| Correlation::of(&[tone], edges).lattice()) {
                let is_coarser = pattern.lattice.cell_area() > 1.9 * lattice.cell_area();
                if is_coarser
                    && pattern.strength >= PATTERNED_COLOURS
                    && cells(&pattern.lattice) >= LEAST_CELLS
                {
                    lattice = pattern.lattice;
                }
            }
        }
        return Some(Periods::Lattice(lattice.mapped(&Lattice::diagonal(scale)).reduced()));
    }

    let trials = signals
        .iter()
        .flatten()
        .flat_map(|signal| [0, 1].map(|axis| courses::find(signal, axis, edges[axis])));
    let courses = trials.flatten().max_by(|a, b| a.levelness.total_cmp(&b.levelness))?.courses;
    Some(Periods::Courses(courses.scaled(scale[courses.axis])))
}

/// Halved unless it is small, without its finest grain and what is slower than so many octaves, and standardised.
fn band_passed(signal: &Plane, octaves: usize, edges: Edges) -> Plane {
    let small = if signal.size.shorter_side() > 128 { &plane::halved(signal) } else { signal };
    plane::standardised(&plane::high_passed(&plane::blurred(small, 1, edges), octaves, edges))
}

/// A cue and its morphological gradient, which repeats even where the tones do not.
fn with_gradient(cue: &Plane, edges: Edges) -> Vec<Plane> {
    let gradient = plane::dilated(cue, 1, edges).zip(&plane::eroded(cue, 1, edges), |high, low| high - low);
    vec![band_passed(cue, 4, edges), band_passed(&gradient, 4, edges)]
}
