//! A source under an affine map, cut to a rectangle: stretched to fit, or brought to another's scale.

use super::courses::Courses;
use super::joints::Stones;
use super::lattice::Lattice;
use super::periods::Periods;
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Affine, Matrix, Point};
use crate::features::{Raster, Size};
use crate::texture::{MAX_SIDE, MIN_SIDE};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Framing {
    /// From the source's pixels to the frame's.
    pub map: Affine,
    pub size: Size,
    pub edges: Edges,
}

impl Framing {
    pub fn unchanged(size: Size, edges: Edges) -> Self {
        Self { map: Affine::linear(Matrix::identity()), size, edges }
    }

    pub fn moves_pixels(&self, source: Size) -> bool {
        self.size != source || self.map != Affine::linear(Matrix::identity())
    }

    /// All of a source under a map that is nearly diagonal. A `lattice` keeps its exact size under the map.
    /// Without one, the map is rounded so that a source which tiles still does.
    pub fn stretched(mut map: Matrix, source: Size, mut edges: Edges, lattice: Option<&Lattice>) -> Self {
        let is_straight = map.m12.abs() + map.m21.abs() < 1e-6;
        let [width, height] = [0, 1].map(|axis| {
            let (side, stretch) = (source.side(axis) as f32, map[(axis, axis)]);
            let is_unchanged = is_straight && (stretch - 1.0).abs() * side < 0.01;
            let mut length = side * stretch;
            match lattice {
                // In place of wrapping, the source goes on for one more period.
                Some(lattice) if edges[axis] == Edge::Wrap && !is_unchanged => {
                    edges[axis] = Edge::Clamp;
                    length = (side + lattice.0[0][axis].abs() + lattice.0[1][axis].abs()) * stretch;
                }
                Some(_) => {}
                None => map[(axis, axis)] = length.round().max(MIN_SIDE as f32) / side,
            }
            length.round().clamp(MIN_SIDE as f32, MAX_SIDE as f32) as usize
        });
        Self { map: Affine::linear(map), size: Size::new(width, height), edges }
    }

    /// Turned clockwise about its middle. Quarter turns keep all of a source. Other turns leave it unable to tile, and
    /// keep only the middle of one that did not.
    pub fn turned(degrees: f32, source: Size, edges: Edges) -> Self {
        let (sine, cosine) = degrees.rem_euclid(360.0).to_radians().sin_cos();
        let is_quarter = degrees.rem_euclid(90.0) == 0.0;
        let [sine, cosine] = [sine, cosine].map(|part| if is_quarter { part.round() } else { part });
        let linear = Matrix::new(cosine, -sine, sine, cosine);
        let sides = Point::new(source.width as f32, source.height as f32);
        let (frame, edges) = match edges {
            _ if is_quarter => (linear.abs() * sides, if sine == 0.0 { edges } else { [edges[1], edges[0]] }),
            [Edge::Wrap, Edge::Wrap] => (sides, [Edge::Clamp; 2]),
            _ => (Point::repeat(sides.min() / (sine.abs() + cosine.abs())), [Edge::Clamp; 2]),
        };
        let frame = frame.map(|side| side.floor().max(MIN_SIDE as f32));
        let map = Affine { linear, offset: 0.5 * (frame - linear * sides) };
        Self { map, size: Size::new(frame.x as usize, frame.y as usize), edges }
    }

    /// With across and down exchanged.
    pub fn transposed(self) -> Self {
        let swap = Matrix::new(0.0, 1.0, 1.0, 0.0);
        Self {
            map: Affine { linear: swap * self.map.linear, offset: swap * self.map.offset },
            size: Size::new(self.size.height, self.size.width),
            edges: [self.edges[1], self.edges[0]],
        }
    }

    /// Its top left part, if it is larger than this.
    pub fn within(self, most: Size) -> Self {
        Self {
            size: Size::new(self.size.width.min(most.width), self.size.height.min(most.height)),
            edges: [0, 1].map(|axis| {
                if self.size.side(axis) > most.side(axis) { Edge::Clamp } else { self.edges[axis] }
            }),
            ..self
        }
    }

    /// The periods of a source of this size and with these edges, as they run in the frame.
    pub fn periods(&self, periods: &Periods, source: Size, edges: Edges) -> Option<Periods> {
        let courses = match periods {
            Periods::Lattice(lattice) => return Some(Periods::Lattice(lattice.under(&self.map.linear))),
            Periods::Courses(courses) => courses,
        };
        let from = courses.axis;
        let axis = usize::from(self.map.linear[(1, from)].abs() > self.map.linear[(0, from)].abs());
        let factor = self.map.linear[(axis, from)];
        let turns = if edges[from] == Edge::Wrap { -1..=1 } else { 0..=0 };
        let repeated = turns.flat_map(|turn| {
            courses.lines.iter().map(move |line| line + (turn * source.side(from) as isize) as f32)
        });
        let moved = repeated.map(|line| line * factor + self.map.offset[axis]);
        let lines: Vec<f32> =
            moved.filter(|line| (0.0..self.size.side(axis) as f32).contains(line)).collect();
        (lines.len() >= 2).then_some(Periods::Courses(Courses {
            axis,
            lines,
            wander: courses.wander * factor,
        }))
    }

    /// The stones keep the resolution at which they were found.
    pub fn stones(&self, stones: &Stones, source: Size, edges: Edges) -> Stones {
        let shrink = stones.labels.size.over(source);
        // A slight stretch is not worth another grid.
        let growth = Some(self.map.linear.determinant().abs().sqrt())
            .filter(|growth| growth.ln().abs() > 0.2)
            .unwrap_or(1.0);
        let [width, height] =
            [0, 1].map(|axis| (self.size.side(axis) as f32 * shrink[axis] / growth).ceil() as usize);
        let grid = Size::new(width, height);
        let (back, step) = (self.map.inverse(), Point::from(self.size.over(grid)));
        let origin = |x: usize, y: usize| {
            back.apply(resample::centre(x, y).component_mul(&step)).component_mul(&Point::from(shrink))
        };
        Stones {
            labels: Raster::from_fn(grid, |x, y| nearest(&stones.labels, origin(x, y), edges)),
            distances: Plane::from_fn(grid, |x, y| {
                plane::sample(&stones.distances, origin(x, y).into(), edges)
            }),
            ..*stones
        }
    }

    /// The mask grows by as much as the filter reaches.
    pub fn mask(&self, mask: &Mask, edges: Edges) -> Mask {
        let back = self.map.inverse();
        let reach = 2.0 * back.factors().into_iter().fold(1.0, f32::max);
        let near = plane::dilated(mask, reach.round() as usize, edges);
        Mask::from_fn(self.size, |x, y| nearest(&near, back.apply(resample::centre(x, y)), edges))
    }
}

pub fn nearest<T: Copy>(image: &Raster<T>, at: Point, edges: Edges) -> T {
    let [x, y] = [0, 1].map(|axis| edges[axis].resolve(at[axis].floor() as isize, image.size.side(axis)));
    image.at(x, y)
}
