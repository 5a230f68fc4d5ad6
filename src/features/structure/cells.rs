//! The cells between a source's joints: split along its bed joints, rid of splinters, and each with its outline.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::courses::Courses;
use super::joints::Stones;
use super::outline::{LEAST_FULLNESS, Moments, Outline, outline};
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Point};
use crate::features::{Raster, Size};

/// A cell below this share of the typical area is a splinter. More merges half bricks, and less leaves cracks as joints.
const SPLINTER: f32 = 0.2;

pub struct Cells {
    /// The index of each place's outline, at any resolution.
    pub labels: Raster<u32>,
    pub outlines: Vec<Outline>,
    /// Of the image.
    pub size: Size,
    pub edges: Edges,
}

/// The shortest way from one point to another, in an image of this size.
pub fn way(from: Point, to: Point, size: Size, edges: Edges) -> Point {
    Point::from_fn(|axis, _| {
        let (step, side) = (to[axis] - from[axis], size.side(axis) as f32);
        match edges[axis] {
            Edge::Wrap if step > 0.5 * side => step - side,
            Edge::Wrap if step < -0.5 * side => step + side,
            _ => step,
        }
    })
}

impl Cells {
    /// For an image of this size. No stone lies across a joint between two `courses`.
    pub fn new(stones: &Stones, courses: Option<&Courses>, size: Size, edges: Edges) -> Self {
        let beds = courses.map(|courses| Beds::new(stones, courses, size, edges));
        let split = beds.as_ref().map(|beds| beds.split(stones, edges));
        let stones = split.as_ref().unwrap_or(stones);
        let mut labels = stones.labels.clone();
        let may_join = |union: &Moments| beds.as_ref().is_none_or(|beds| beds.crossed(union).is_empty());
        let moments = merge_splinters(&mut labels, moments(stones, edges), may_join, edges);
        let step = resample::diagonal(size.over(labels.size));
        let outline = |(label, moments): (usize, &Moments)| {
            let outline = outline(&labels, label as u32, moments, edges);
            Outline {
                centre: step * outline.centre,
                axes: step * outline.axes,
                area: outline.area * step.determinant(),
                ..outline
            }
        };
        Self { outlines: moments.par_iter().enumerate().map(outline).collect(), labels, size, edges }
    }

    pub fn label(&self, at: Point) -> usize {
        let shrink = Point::from(self.labels.size.over(self.size));
        super::framing::nearest(&self.labels, at.component_mul(&shrink), self.edges) as usize
    }

    /// Like [`label`](Self::label), but a rectangle ends at its outline, where the labels may bulge beyond it.
    pub fn exact_label(&self, at: Point) -> usize {
        let label = self.label(at);
        let Outline { centre, axes, is_rectangle: true, .. } = &self.outlines[label] else { return label };
        let (way, half_sides) = (way(*centre, at, self.size, self.edges), axes.diagonal() * 3f32.sqrt());
        let beyond = way.zip_map(&half_sides, |way, half| way - way.clamp(-half - 1.0, half + 1.0));
        if beyond == Point::zeros() {
            return label;
        }
        let step = beyond.normalize() * self.size.over(self.labels.size)[0];
        (1..=4)
            .map(|steps| self.label(at + step * steps as f32))
            .find(|&other| other != label)
            .unwrap_or(label)
    }

    /// The stones that can be taken whole.
    pub fn whole(&self) -> impl Iterator<Item = &Outline> + Clone {
        self.outlines.iter().filter(|outline| outline.is_well_formed && !outline.is_cut)
    }
}

/// The bed joints: lines between courses that are joint along most of their length, in pixels of the labels.
struct Beds {
    axis: usize,
    lines: Vec<f32>,
    length: f32,
}

impl Beds {
    fn new(stones: &Stones, courses: &Courses, size: Size, edges: Edges) -> Self {
        let (axis, grid) = (courses.axis, stones.labels.size);
        let is_joint = |line: &f32| {
            let across = edges[axis].resolve(*line as isize, grid.side(axis));
            let distance = |along: usize| {
                if axis == 0 {
                    stones.distances.at(across, along)
                } else {
                    stones.distances.at(along, across)
                }
            };
            10 * (0..grid.side(1 - axis)).filter(|&along| distance(along) < 0.5 * stones.radius).count()
                > 8 * grid.side(1 - axis)
        };
        let lines = courses.lines.iter().map(|line| line * grid.over(size)[axis]).filter(is_joint).collect();
        Self { axis, lines, length: grid.side(axis) as f32 }
    }

    /// Those that run through the middle of a cell, as ways from its centre.
    fn crossed(&self, cell: &Moments) -> Vec<f32> {
        let (centre, deviation) =
            (cell.centre()[self.axis], cell.covariance()[(self.axis, self.axis)].sqrt());
        let ways = self
            .lines
            .iter()
            .map(|line| (line - centre + 0.5 * self.length).rem_euclid(self.length) - 0.5 * self.length);
        ways.filter(|way| way.abs() < deviation).collect()
    }

    fn split(&self, stones: &Stones, edges: Edges) -> Stones {
        let cells = moments(stones, edges);
        let cuts: Vec<Vec<f32>> = cells.iter().map(|cell| self.crossed(cell)).collect();
        let firsts: Vec<usize> =
            cuts.iter().scan(0, |next, cuts| Some(std::mem::replace(next, *next + 1 + cuts.len()))).collect();
        let labels = Raster::from_fn(stones.labels.size, |x, y| {
            let cell = stones.labels.at(x, y) as usize;
            let is_past = |cut: &&f32| {
                way(cells[cell].centre(), resample::centre(x, y), stones.labels.size, edges)[self.axis]
                    > **cut
            };
            (firsts[cell] + cuts[cell].iter().filter(is_past).count()) as u32
        });
        Stones {
            labels,
            count: cuts.iter().map(|cuts| 1 + cuts.len()).sum(),
            distances: stones.distances.clone(),
            radius: stones.radius,
        }
    }
}

fn moments(stones: &Stones, edges: Edges) -> Vec<Moments> {
    let Stones { labels, distances, count, .. } = stones;
    let size = labels.size;
    // Count from each cell's deepest pixel, so that one across a border that wraps is in one piece.
    let mut moments = vec![Moments::default(); *count];
    let mut depths = vec![-1.0; *count];
    for (at, (&label, &distance)) in labels.data.iter().zip(&distances.data).enumerate() {
        if distance > depths[label as usize] {
            depths[label as usize] = distance;
            moments[label as usize].origin = resample::centre(at % size.width, at / size.width);
        }
    }
    let is_on_border =
        |axis: usize, at: usize| edges[axis] == Edge::Clamp && (at == 0 || at + 1 == size.side(axis));
    for y in 0..size.height {
        let mut x = 0;
        for run in labels.row(y).chunk_by(|a, b| a == b) {
            let (cell, length) = (&mut moments[run[0] as usize], run.len() as f32);
            let middle = way(cell.origin, Point::new(x as f32 + 0.5 * length, y as f32 + 0.5), size, edges);
            cell.area += length;
            cell.first += length * middle;
            cell.second += length * middle * middle.transpose();
            cell.second.m11 += length * (length * length - 1.0) / 12.0;
            cell.is_cut |= is_on_border(0, x) || is_on_border(0, x + run.len() - 1) || is_on_border(1, y);
            x += run.len();
        }
    }
    moments
}

/// Joins each splinter or misshapen cell to the neighbour with which it makes the fullest stone, if that is
/// an improvement. Returns the cells that are left, and numbers the labels by them.
fn merge_splinters(
    labels: &mut Raster<u32>,
    mut cells: Vec<Moments>,
    may_join: impl Fn(&Moments) -> bool,
    edges: Edges,
) -> Vec<Moments> {
    let size = labels.size;
    let typical = cells.iter().map(|cell| cell.area.powi(2)).sum::<f32>() / size.area() as f32;
    let mut neighbours = vec![BTreeSet::new(); cells.len()];
    for y in 0..size.height {
        let (row, below) = (labels.row(y), labels.row(edges[1].resolve(y as isize + 1, size.height)));
        for x in 0..size.width {
            for other in [row[edges[0].resolve(x as isize + 1, size.width)], below[x]] {
                if other != row[x] {
                    neighbours[row[x] as usize].insert(other as usize);
                    neighbours[other as usize].insert(row[x] as usize);
                }
            }
        }
    }

    let mut owners: Vec<usize> = (0..cells.len()).collect();
    let owner = |owners: &[usize], mut cell: usize| {
        while owners[cell] != cell {
            cell = owners[cell];
        }
        cell
    };
    let mut smallest_first: Vec<usize> = (0..cells.len()).filter(|&cell| cells[cell].area > 0.0).collect();
    smallest_first.sort_by(|&a, &b| cells[a].area.total_cmp(&cells[b].area));
    for index in smallest_first {
        let cell = cells[index];
        let is_splinter = cell.area < SPLINTER * typical;
        if !is_splinter && cell.fullness() > LEAST_FULLNESS + 0.07 {
            continue;
        }
        let union =
            |other: usize| cells[other].joined(&cell, way(cells[other].origin, cell.origin, size, edges));
        let gain = |other: usize| {
            let apart = (cell.area * cell.fullness() + cells[other].area * cells[other].fullness())
                / (cell.area + cells[other].area);
            union(other).fullness() - apart
        };
        let others =
            neighbours[index].iter().map(|&other| owner(&owners, other)).filter(|&other| other != index);
        let fitting = others
            .filter(|&other| (is_splinter || union(other).area < 1.5 * typical) && may_join(&union(other)));
        let best = fitting.max_by(|&a, &b| gain(a).total_cmp(&gain(b)));
        if let Some(other) = best.filter(|&other| gain(other) > if is_splinter { 0.0 } else { 0.02 }) {
            cells[other] = union(other);
            cells[index].area = 0.0;
            owners[index] = other;
            let inherited = std::mem::take(&mut neighbours[index]);
            neighbours[other].extend(inherited);
        }
    }

    let mut numbers = vec![0; cells.len()];
    (0..cells.len())
        .filter(|&cell| cells[cell].area > 0.0)
        .zip(0..)
        .for_each(|(cell, number)| numbers[cell] = number);
    let numbers: Vec<u32> = (0..cells.len()).map(|cell| numbers[owner(&owners, cell)]).collect();
    labels.data.iter_mut().for_each(|label| *label = numbers[*label as usize]);
    cells.retain(|cell| cell.area > 0.0);
    cells
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::structure::RAYS;

    #[test]
    fn rectangles_have_square_outlines_also_across_the_border_and_through_a_crack() {
        let size = Size::new(120, 60);
        let is_joint = |x: usize, y: usize| {
            let is_crack = (41..60).contains(&y) && x == y + 8;
            (x + 13).is_multiple_of(40) || y.is_multiple_of(20) || is_crack
        };
        let joints = Raster::from_fn(size, |x, y| u8::from(is_joint(x, y)));
        let cells = Cells::new(
            &Stones::within(&joints, None, 5.0, [Edge::Wrap; 2]),
            None,
            Size::new(240, 120),
            [Edge::Wrap; 2],
        );
        assert_eq!((cells.outlines.len(), cells.whole().count()), (9, 9));
        for outline in &cells.outlines {
            assert!(
                (Point::from(outline.sides()) - Point::new(80.0, 40.0)).norm() < 2.5,
                "{:?}",
                outline.sides()
            );
            assert!((0..4).all(|side| (outline.radii[side * RAYS / 4] - 3f32.sqrt()).abs() < 0.1));
        }
    }

    #[test]
    fn a_rectangle_ends_at_its_outline_where_its_label_bulges() {
        let size = Size::new(120, 60);
        let joints = Raster::from_fn(size, |x, y| u8::from(x.is_multiple_of(40) || y.is_multiple_of(20)));
        let mut cells =
            Cells::new(&Stones::within(&joints, None, 5.0, [Edge::Wrap; 2]), None, size, [Edge::Wrap; 2]);
        let [upper, lower] = [10.0, 30.0].map(|y| cells.label(Point::new(20.0, y)));
        (20..25).for_each(|y| cells.labels.data[y * size.width + 20] = upper as u32);
        assert_eq!([19.5, 23.5].map(|y| cells.exact_label(Point::new(20.5, y))), [upper, lower]);
    }
}
