//! Looking up the stones, which were found at the size of the analysis, by the pixels of a source.

use super::joints::Stones;
use crate::features::pyramid::Edges;
use crate::features::{Size, plane};

#[derive(Clone, Copy)]
pub struct StoneMap<'a> {
    pub stones: &'a Stones,
    pub size: Size,
    edges: Edges,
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

    /// To the nearest joint, in pixels of the analysis.
    #[inline]
    pub fn distance(&self, [x, y]: [f32; 2]) -> f32 {
        plane::sample(&self.stones.distances, [x * self.shrink[0], y * self.shrink[1]], self.edges)
    }
}
