//! Looking up the stones, which were found at the size of the analysis, by the pixels of a source.

use super::joints::Stones;
use crate::features::bands::Between;
use crate::features::pyramid::Edges;
use crate::features::{Size, plane};

#[derive(Clone, Copy)]
pub struct StoneMap<'a> {
    pub stones: &'a Stones,
    pub size: Size,
    pub edges: Edges,
    shrink: [f32; 2],
}

impl<'a> StoneMap<'a> {
    pub fn new(stones: &'a Stones, size: Size, edges: Edges) -> Self {
        Self { stones, size, edges, shrink: stones.labels.size.over(size) }
    }

    /// The source's pixels in one of the analysis.
    pub fn step(&self) -> f32 {
        1.0 / self.shrink[0]
    }

    /// The stones' radius in the source's pixels.
    pub fn radius(&self) -> f32 {
        self.stones.radius * self.step()
    }

    #[inline]
    pub fn label(&self, at: [f32; 2]) -> usize {
        let labels = &self.stones.labels;
        let [x, y] = [0, 1].map(|axis| {
            self.edges[axis].resolve((at[axis] * self.shrink[axis]) as isize, labels.size.side(axis))
        });
        labels.at(x, y) as usize
    }

    /// For looking up whole rows.
    pub fn rows(&self) -> StoneRows<'a> {
        let (width, grid) = (self.size.width, self.stones.labels.size.width);
        let column = |x: usize| (2 * x + 1) * grid / (2 * width);
        StoneRows {
            map: *self,
            columns: (0..width).map(column).collect(),
            across: Between::table(width, grid, self.edges[0]),
        }
    }

    /// To the nearest joint, in pixels of the analysis.
    #[inline]
    pub fn distance(&self, [x, y]: [f32; 2]) -> f32 {
        plane::sample(&self.stones.distances, [x * self.shrink[0], y * self.shrink[1]], self.edges)
    }
}

pub struct StoneRows<'a> {
    map: StoneMap<'a>,
    /// For each of the source's columns: that of its label, and those of its distance.
    columns: Vec<usize>,
    across: Vec<Between>,
}

/// What a [`StoneMap`] gives for the pixels of one row.
#[derive(Default)]
pub struct StoneRow {
    pub labels: Vec<u32>,
    pub distances: Vec<f32>,
    line: Vec<f32>,
}

impl StoneRows<'_> {
    pub fn read(&self, y: usize, row: &mut StoneRow) {
        let StoneMap { stones, size, edges, .. } = self.map;
        let height = stones.labels.size.height;
        let labels = stones.labels.row((2 * y + 1) * height / (2 * size.height));
        row.labels.clear();
        row.labels.extend(self.columns.iter().map(|&column| labels[column]));
        let down = Between::stretched(y, size.height, height, edges[1]);
        let pairs = stones.distances.row(down.first).iter().zip(stones.distances.row(down.second));
        row.line.clear();
        row.line.extend(pairs.map(|(upper, lower)| upper + down.share * (lower - upper)));
        let along = |&Between { first, second, share }: &Between| {
            row.line[first] + share * (row.line[second] - row.line[first])
        };
        row.distances.clear();
        row.distances.extend(self.across.iter().map(along));
    }
}
