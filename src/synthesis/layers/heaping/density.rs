//! From the sources' weights to how much of the area pieces cover, and to the weights of what shows between them.

use std::sync::Arc;

use rayon::prelude::*;

use super::stock::Stock;
use super::stratum::{MOST_COVERAGE, Stratum};
use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::Point;
use crate::features::{Raster, Size};
use crate::job::Mix;
use crate::synthesis::mix;

/// In an average, the pieces give way to a source's own layer over this last part of its weight. With more the layers
/// show side by side, and with less the look changes abruptly.
const THINNING: f32 = 0.2;

/// Each layer's weight at any point of the canvas.
#[derive(Clone, Copy)]
pub enum WeightField<'a> {
    /// Each has one pixel, or all.
    Planes(&'a [Arc<Plane>]),
    /// A tile's, which must agree with its neighbours' on its borders. It takes a rank and a place from zero to one.
    Tile { planes: &'a [Arc<Plane>], exact: &'a (dyn Fn(usize, [f32; 2]) -> f32 + Sync) },
}

/// The weights, and how they are to be read.
pub struct Density<'a> {
    field: WeightField<'a>,
    /// Near a piece's size from where a loose source ends, these no longer count it as pure.
    softened: Vec<Arc<Plane>>,
    /// Whether the weights go on across the borders. Where they do not, a piece on a border goes by those on it.
    pub edges: Edges,
    size: Size,
}

/// What some weights come to.
pub struct Division {
    /// For each stratum, the share that it covers of what those above it leave.
    pub coverages: Vec<f32>,
    /// By rank: the weight of each layer in what no piece covers.
    pub bed: Vec<f32>,
}

impl<'a> Density<'a> {
    /// `radius` is that of a large piece, in pixels of this size.
    pub fn new(
        field: WeightField<'a>,
        strata: &[Stratum],
        radius: f32,
        size: Size,
        is_painted: bool,
    ) -> Self {
        let planes = match field {
            WeightField::Tile { planes, .. } => {
                return Self { field, softened: planes.into(), edges: [Edge::Clamp; 2], size };
            }
            WeightField::Planes(planes) => planes,
        };
        let edges = if is_painted { [Edge::Wrap; 2] } else { mix::edges_of(planes) };
        if planes[0].size == Size::ONE {
            return Self { field, softened: planes.into(), edges, size };
        }
        let octaves = (radius / 0.41).log2().round().max(1.0) as usize;
        let blurred: Vec<Plane> =
            planes.par_iter().map(|plane| plane::blurred(plane, octaves, edges)).collect();
        // Where no loose source is, the others keep their sharp borders.
        let presence = Plane::from_fn(size, |x, y| {
            let loose = strata.iter().flat_map(|stratum| &stratum.ranks);
            (4.0 * loose.map(|&rank| planes[rank].at(x, y)).sum::<f32>()).min(1.0)
        });
        let soften = |(own, blurred): (&Arc<Plane>, &Plane)| {
            Arc::new(Plane::from_fn(size, |x, y| {
                own.at(x, y) + presence.at(x, y) * (blurred.at(x, y) - own.at(x, y))
            }))
        };
        Self { field, softened: planes.iter().zip(&blurred).map(soften).collect(), edges, size }
    }

    /// By rank, the weights at a point of the canvas, and the softened ones.
    pub fn at(&self, point: Point) -> [Vec<f32>; 2] {
        let ranks = 0..self.softened.len();
        match self.field {
            WeightField::Tile { exact, .. } => {
                let place = [0, 1].map(|axis| point[axis] / self.size.side(axis) as f32);
                [(); 2].map(|()| ranks.clone().map(|rank| exact(rank, place)).collect())
            }
            WeightField::Planes(planes) => {
                let [x, y] = [0, 1].map(|axis| (point[axis] as usize).min(self.size.side(axis) - 1));
                [planes, &self.softened].map(|planes| {
                    planes.iter().map(|plane| plane.at_or_single(y * self.size.width + x)).collect()
                })
            }
        }
    }

    /// The weights of the bed by rank, and last the share that pieces cover.
    pub fn bed(&self, strata: &[Stratum], mix: Mix) -> Vec<Arc<Plane>> {
        let (count, size) = (self.softened.len(), self.softened[0].size);
        let mut values = vec![0.0; (count + 1) * size.area()];
        values.par_chunks_mut((count + 1) * size.width).enumerate().for_each(|(y, row)| {
            let (mut weights, mut division) =
                (vec![f32::NAN; count], Division { coverages: Vec::new(), bed: Vec::new() });
            for (x, out) in row.chunks_mut(count + 1).enumerate() {
                // Most masks are flat for long stretches.
                if weights.iter().zip(&self.softened).any(|(&last, plane)| last != plane.at(x, y)) {
                    weights
                        .iter_mut()
                        .zip(&self.softened)
                        .for_each(|(weight, plane)| *weight = plane.at(x, y));
                    division.set(strata, mix, &weights, &weights);
                }
                out[..count].copy_from_slice(&division.bed);
                out[count] = 1.0 - division.coverages.iter().map(|coverage| 1.0 - coverage).product::<f32>();
            }
        });
        let plane = |rank: usize| {
            Raster::from_fn(size, |x, y| values[(y * size.width + x) * (count + 1) + rank]).into()
        };
        (0..=count).map(plane).collect()
    }
}

impl Division {
    pub fn new(strata: &[Stratum], mix: Mix, weights: &[f32], softened: &[f32]) -> Self {
        let mut division = Self { coverages: Vec::new(), bed: Vec::new() };
        division.set(strata, mix, weights, softened);
        division
    }

    /// The strata go from the top down. Each source gets its weight of the area, in pieces as far as they go.
    fn set(&mut self, strata: &[Stratum], mix: Mix, weights: &[f32], softened: &[f32]) {
        self.coverages.clear();
        self.bed.clear();
        self.bed.extend_from_slice(weights);
        let mut open = 1.0f32;
        for stratum in strata {
            let members = || stratum.ranks.iter().copied().zip(stratum.stocks.iter());
            let purest = stratum.ranks.iter().map(|&rank| softened[rank]).fold(0.0, f32::max);
            let in_pieces = |stock: &Stock| match mix {
                Mix::Cover => 1.0,
                // Its layer is drawn without them, so they never give way.
                _ if stock.flat_ground.is_some() => stock.share,
                // Stones on soil stay apart. Where the clear pieces make up a sixth, the rest are pieces too.
                _ => (9.0 * stock.share - 0.45).clamp(0.25, 1.0) * ((1.0 - purest) / THINNING).min(1.0),
            };
            let wanted: f32 = members().map(|(rank, stock)| weights[rank] * in_pieces(stock)).sum();
            let coverage = (wanted / open).min(MOST_COVERAGE);
            members().for_each(|(rank, stock)| self.bed[rank] *= 1.0 - in_pieces(stock));
            // One layer serves for the last gaps, which spares the mix its edges. Near its purest, a source has none.
            self.bed[stratum.ranks[0]] += (wanted - coverage * open).max(0.0);
            open *= 1.0 - coverage;
            self.coverages.push(coverage);
        }
        let total: f32 = self.bed.iter().sum();
        self.bed.iter_mut().for_each(|weight| *weight /= total);
    }
}
