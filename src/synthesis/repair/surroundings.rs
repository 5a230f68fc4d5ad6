//! The areas around holes, each of which is filled from its own pixels.

use std::ops::Range;

use crate::features::mask::Mask;
use crate::features::pyramid::Edge;
use crate::features::structure::Structure;
use crate::features::{Size, plane};

/// How far a hole's surroundings reach.
struct Reach {
    /// The surroundings reach at least so many pixels. Further, they take longer and bring in other light;
    /// less far, the fill repeats its rim.
    least_pixels: usize,
    /// For the same reasons they reach between so many stones or periods: fewer where those are large.
    least_grains: f32,
    most_grains: f32,
}

const REACH: Reach = Reach { least_pixels: 80, least_grains: 1.2, most_grains: 3.0 };

/// Holes are told apart on a grid of this many cells a side. More take longer to group, and fewer pad each hole.
const CELLS: usize = 64;

/// Columns and rows, which may reach beyond the image.
pub type Area = [Range<isize>; 2];

/// Areas that do not overlap, and hold all holes with their surroundings.
pub fn of_holes(hole: &Mask, structure: &Structure) -> Vec<Area> {
    let size = hole.size;
    let surroundings_meet = |first: &Area, second: &Area| {
        let [a, b] = [first, second].map(|holes| around(holes, size, structure));
        (0..2).all(|axis| {
            let turn = if structure.edges[axis] == Edge::Wrap { size.side(axis) as isize } else { 0 };
            [-turn, 0, turn]
                .iter()
                .any(|turn| a[axis].start < b[axis].end + turn && b[axis].start + turn < a[axis].end)
        })
    };
    // A merged group may meet others, so it is looked at again.
    let mut unsorted = marked_cells(hole);
    let mut groups: Vec<Area> = Vec::new();
    while let Some(holes) = unsorted.pop() {
        match groups.iter().position(|group| surroundings_meet(group, &holes)) {
            Some(place) => {
                let group = groups.swap_remove(place);
                unsorted.push([0, 1].map(|axis| {
                    group[axis].start.min(holes[axis].start)..group[axis].end.max(holes[axis].end)
                }));
            }
            None => groups.push(holes),
        }
    }
    groups.iter().map(|holes| around(holes, size, structure)).collect()
}

/// The whole image as one area.
pub fn whole(size: Size, structure: &Structure) -> Area {
    around(&[0..size.width as isize, 0..size.height as isize], size, structure)
}

/// The hole within an area, and what lies beyond a border that does not wrap.
pub fn unknown(hole: &Mask, structure: &Structure, area: &Area) -> Mask {
    let place = |axis: usize, at: usize| {
        let (at, side) = (area[axis].start + at as isize, hole.size.side(axis));
        (structure.edges[axis] == Edge::Wrap || (at as usize) < side).then(|| Edge::Wrap.resolve(at, side))
    };
    Mask::from_fn(Size::new(area[0].len(), area[1].len()), |x, y| {
        place(0, x).zip(place(1, y)).map_or(1, |(x, y)| hole.at(x, y))
    })
}

fn marked_cells(hole: &Mask) -> Vec<Area> {
    let size = hole.size;
    let side = size.width.max(size.height).div_ceil(CELLS);
    let cells = plane::cell_means(&hole.map(f32::from), side);
    let area_of = |at: usize| {
        let cell = [at % cells.size.width, at / cells.size.width];
        [0, 1]
            .map(|axis| (cell[axis] * side) as isize..((cell[axis] + 1) * side).min(size.side(axis)) as isize)
    };
    (0..cells.data.len()).filter(|&at| cells.data[at] > 0.0).map(area_of).collect()
}

/// The surroundings of the holes in an area.
fn around(holes: &Area, size: Size, structure: &Structure) -> Area {
    let width = holes[0].len().min(holes[1].len());
    [0, 1].map(|axis| {
        let grain = structure.grain(size, axis);
        let grains =
            (size.side(axis) as f32 / 8.0).clamp(REACH.least_grains * grain, REACH.most_grains * grain);
        let reach = (width * 3 / 5).max(REACH.least_pixels).max(grains as usize) as isize;
        let (Range { start, end }, side) = (holes[axis].clone(), size.side(axis) as isize);
        // Synthesis wraps around. Where the image does not, a margin keeps a hole from seeing the far side.
        let margin = (width as isize / 4).max(8);
        match structure.edges[axis] {
            Edge::Wrap if end - start + 2 * reach >= side => 0..side,
            Edge::Wrap => start - reach..end + reach,
            Edge::Clamp => {
                (start - reach).max(0).min(start - margin)..(end + reach).min(side).max(end + margin)
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_share_an_area_only_if_they_are_near_also_across_a_border_that_wraps() {
        let hole =
            Mask::from_fn(Size::new(1000, 400), |x, y| u8::from([20, 500, 980].contains(&x) && y == 200));
        let areas = |edge: Edge| of_holes(&hole, &Structure::with_edges([edge; 2]));
        assert_eq!((areas(Edge::Clamp).len(), areas(Edge::Wrap).len()), (3, 1));
        for x in [20, 500, 980] {
            assert_eq!(
                areas(Edge::Clamp)
                    .iter()
                    .filter(|area| area[0].contains(&x) && area[1].contains(&200))
                    .count(),
                1
            );
        }
    }
}
