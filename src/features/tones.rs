//! The tone of each stone: its median, which a tuft of grass on it does not move.

use std::array::from_fn;

use rayon::prelude::*;

use super::plane;
use super::pyramid::Edges;
use super::structure::Stones;
use super::{Pixel, Raster, Size};

const SAMPLES_PER_RADIUS: f32 = 5.0;

/// Finds the stone at a pixel of a source.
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

    /// Each stone's median less that of all stones. `values` may be padded.
    pub fn tones(&self, values: &Raster<Pixel>) -> Vec<Pixel> {
        let stride = (self.radius() / SAMPLES_PER_RADIUS).max(1.0) as usize;
        let row = |y: usize| -> Vec<_> {
            let places = (0..self.size.width).step_by(stride).map(|x| (x, [x as f32 + 0.5, y as f32 + 0.5]));
            places
                .filter(|&(_, at)| self.distance(at) >= 1.0)
                .map(|(x, at)| (self.label(at), values.at(x, y)))
                .collect()
        };
        let rows: Vec<_> = (0..self.size.height).into_par_iter().step_by(stride).map(row).collect();
        let mut samples = vec![Vec::new(); self.stones.count];
        rows.iter().flatten().for_each(|&(stone, value)| samples[stone].push(value));
        let median = |pixels: &[Pixel]| -> Pixel {
            from_fn(|c| plane::quantile(pixels.iter().map(|pixel| pixel[c]), 0.5))
        };
        let own = |pixels: &Vec<Pixel>| (!pixels.is_empty()).then(|| median(pixels));
        let (common, tones): (_, Vec<_>) =
            rayon::join(|| median(&samples.concat()), || samples.par_iter().map(own).collect());
        tones.into_iter().map(|tone| tone.map_or([0.0; 4], |tone| from_fn(|c| tone[c] - common[c]))).collect()
    }
}

/// How much of a stone's tone a point at this distance from a joint has.
#[inline]
pub fn inside(distance: f32) -> f32 {
    distance.min(1.0)
}
