//! Choosing between a lattice and courses, and the signals in which each is sought.

use super::courses::{self, Courses};
use super::joints::Stones;
use super::lattice::{Correlation, FoundLattice, Lattice};
use crate::features::Size;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};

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

impl Periods {
    pub fn lattice(&self) -> Option<&Lattice> {
        if let Self::Lattice(lattice) = self { Some(lattice) } else { None }
    }

    pub fn courses(&self) -> Option<&Courses> {
        if let Self::Courses(courses) = self { Some(courses) } else { None }
    }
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
        Some(stones) => vec![vec![stones.nearness(edges)]],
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

/// A lattice, and the pixels by which a pattern strays from it.
pub struct Grid {
    pub lattice: Lattice,
    pub wander: f32,
}

/// A second search, for what the first misses: evenly spaced lines in both directions, patterns in the direction
/// of the grain, and large ones in colour alone.
pub fn faint_lattice(
    stones: Option<&Stones>,
    cues: &[Plane],
    relief: Option<&Plane>,
    full: Size,
    edges: Edges,
) -> Option<Grid> {
    let in_source = |signal: &Plane, lattice: Lattice| {
        lattice.mapped(&Lattice::diagonal(full.over(signal.size))).reduced()
    };
    let brightness = &cues[1];
    let [across, down] = slopes(brightness, edges);
    let grain = plane::blurred(&across.zip(&down, |across, down| across - down), 3, edges);
    let coarse = |signal: &Plane| plane::cell_means(signal, signal.size.shorter_side().div_ceil(128));
    let colours = cues.iter().skip(1).take(2).map(|cue| plane::blurred(&coarse(cue), 2, edges));
    for signal in colours
        .chain([coarse(&grain)])
        .filter(|_| stones.is_none())
        .map(|signal| plane::standardised(&signal))
    {
        let found = Correlation::of(std::slice::from_ref(&signal), edges).lattice();
        let is_plain = |found: &FoundLattice| {
            found.strength >= PATTERNED_COLOURS
                && signal.size.area() as f32 >= LEAST_CELLS * found.lattice.cell_area()
        };
        if let Some(found) = found.filter(is_plain) {
            return Some(Grid { lattice: in_source(&signal, found.lattice), wander: 0.0 });
        }
    }

    // Each axis may show its lines in another signal.
    let mut signals: Vec<Plane> = stones.map(|stones| stones.nearness(edges)).into_iter().collect();
    signals.extend(relief.into_iter().chain([&cues[0]]).map(|cue| band_passed(cue, 4, edges)));
    signals.extend([across, down].map(|slopes| band_passed(&slopes, 4, edges)));
    let [columns, rows] = [0, 1].map(|axis| {
        // A crop that ends just past a joint seems to tile, but for its one uneven gap.
        let lines = |signal: &Plane| {
            let as_a_crop =
                || courses::even_lines(signal, axis, Edge::Clamp).filter(|lines| lines.wander < 0.5);
            courses::even_lines(signal, axis, edges[axis]).or_else(as_a_crop)
        };
        let found = signals.iter().filter_map(lines);
        let best = found.max_by(|a, b| a.strength.total_cmp(&b.strength));
        best.filter(|best| best.strength >= 0.25)
    });
    let (columns, rows) = (columns?, rows?);
    let lattice = in_source(&signals[0], Lattice::diagonal([columns.period, rows.period]));
    Some(Grid { lattice, wander: (columns.wander.max(rows.wander) * full.over(signals[0].size)[0]).floor() })
}

/// How steeply a cue changes across, and down.
fn slopes(cue: &Plane, edges: Edges) -> [Plane; 2] {
    let size = cue.size;
    let at = |x: isize, y: isize| cue.at(edges[0].resolve(x, size.width), edges[1].resolve(y, size.height));
    [(1, 0), (0, 1)].map(|(dx, dy)| {
        Plane::from_fn(size, |x, y| {
            (at(x as isize + dx, y as isize + dy) - at(x as isize - dx, y as isize - dy)).abs()
        })
    })
}

impl Stones {
    /// The rows that they lie in, if they plainly do, in an image of this size.
    pub fn rows(&self, size: Size, edges: Edges) -> Option<Courses> {
        let signal = self.nearness(edges);
        let found = [0, 1].map(|axis| courses::find(&signal, axis, edges[axis]));
        let best = found.into_iter().flatten().max_by(|a, b| a.levelness.total_cmp(&b.levelness))?;
        (best.levelness > 0.3).then(|| best.courses.scaled(size.over(signal.size)[best.courses.axis]))
    }

    /// A signal that peaks in the joints.
    fn nearness(&self, edges: Edges) -> Plane {
        band_passed(
            &self.distances.map(|distance| (1.0 - distance / (0.3 * self.radius + 1.0)).max(0.0)),
            4,
            edges,
        )
    }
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
