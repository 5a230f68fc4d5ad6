//! The feature measures of one scale, and their barycenter as atoms that synthesis can use.

use std::array::from_fn;
use std::sync::Arc;

use super::patches::{self, Basis, DIMENSION, PATCH_PIXELS, PATCH_SIDE, Patch, Point, WeightedPatches};
use super::pyramid::Level;
use super::{Pixel, Raster, Size};
use crate::transport::{Auction, Error, Measure, Planner};

/// Atoms and patches are matched as integers within a ball of this radius, so that a score and an
/// atom's index share 32 bits.
pub const RADIUS: f32 = 508.0;
pub const MOST_ATOMS: usize = 4096;
/// How far a plan's cost may at worst be above the least. Sampling changes the result by more, so less only takes
/// longer; from about 0.4 on, unlike patches are paired.
const PLAN_TOLERANCE: f64 = 0.2;

/// The barycenter's points, ready for matching.
#[derive(Clone)]
pub struct AtomPoints {
    pub basis: Basis,
    /// Centred, and scaled to fill the ball.
    pub points: Vec<[i16; DIMENSION]>,
    /// The points' standard deviation along each axis.
    pub deviations: Point,
}

pub struct Barycenter {
    pub atoms: AtomPoints,
    /// For each source, its patch of each atom: one atom per row.
    pub tables: Vec<Arc<Raster<Pixel>>>,
    /// For each source, where in it each of those patches lies, in one row.
    pub places: Vec<Arc<Raster<u32>>>,
}

/// One source at one scale, and the factor of its values in the barycenter.
pub struct WeightedLevel<'a> {
    pub level: &'a Level,
    pub gain: f32,
}

pub struct FeatureMeasures {
    basis: Basis,
    patches: Vec<Vec<Patch>>,
    places: Vec<Vec<u32>>,
    planner: Planner,
}

impl FeatureMeasures {
    /// Samples the same number of patches, at most `most`, from each level, and scales them by its gain.
    pub fn new(
        levels: &[WeightedLevel<'_>],
        most: usize,
        seed: u64,
        configure: impl FnOnce(Planner) -> Planner,
    ) -> Result<Self, Error> {
        let count =
            levels.iter().map(|source| source.level.corners(PATCH_SIDE).area()).fold(1, usize::max).min(most);
        let mut rng = fastrand::Rng::with_seed(seed);
        let (patches, places): (Vec<Vec<_>>, Vec<Vec<_>>) = levels
            .iter()
            .map(|source| {
                patches::sample(source.level, count, &mut rng)
                    .into_iter()
                    .map(|sample| (sample.patch, sample.place))
                    .unzip()
            })
            .unzip();
        // At equal contrast, so that a faint source has its axes too.
        let sets = patches
            .iter()
            .zip(levels)
            .map(|(set, source)| WeightedPatches { patches: set, factor: 1.0 / source.level.contrast });
        let basis = patches::principal_axes(sets);
        let measure = |(set, source): (&Vec<Patch>, &WeightedLevel<'_>)| {
            let points = set.iter().flat_map(|patch| patches::project(patch, &basis));
            Measure::uniform(DIMENSION, points.map(|x| f64::from(x * source.gain)).collect())
        };
        let measures = patches.iter().zip(levels).map(measure).collect::<Result<_, _>>()?;
        let planner = configure(Planner::new(measures)?.solver(Auction::new().tolerance(PLAN_TOLERANCE)));
        Ok(Self { basis, patches, places, planner })
    }

    /// The barycenter at `weights`, on the plan for `plan_weights`. Its atoms have equal masses.
    pub fn barycenter(&self, plan_weights: &[f64], weights: &[f64]) -> Result<Barycenter, Error> {
        // Two measures have one plan for all weights, which the planner then remembers.
        let plan = self.planner.plan(if plan_weights.len() == 2 { &[1.0; 2] } else { plan_weights })?;
        let table = |(source, patches): (usize, &Vec<Patch>)| Raster {
            size: Size::new(PATCH_PIXELS, plan.support()),
            data: plan.tuples().flat_map(|(tuple, _)| patches[tuple[source]]).collect(),
        };
        let atoms = AtomPoints::new(self.basis, &self.planner.barycenter(&plan, weights)?);
        let places = |(source, places): (usize, &Vec<u32>)| {
            Arc::new(Raster {
                size: Size::new(plan.support(), 1),
                data: plan.tuples().map(|(tuple, _)| places[tuple[source]]).collect(),
            })
        };
        let places = self.places.iter().enumerate().map(places).collect();
        Ok(Barycenter {
            atoms,
            places,
            tables: self.patches.iter().enumerate().map(table).map(Arc::new).collect(),
        })
    }
}

impl AtomPoints {
    pub fn new(basis: Basis, measure: &Measure) -> Self {
        let points = measure.points().as_chunks::<DIMENSION>().0;
        let average = |term: &dyn Fn(&[f64; DIMENSION]) -> f64| {
            points.iter().map(term).sum::<f64>() / points.len() as f64
        };
        let mean: [f64; DIMENSION] = from_fn(|axis| average(&|point| point[axis]));
        let offset = |point: &[f64; DIMENSION], axis: usize| point[axis] - mean[axis];
        let norm = |point| (0..DIMENSION).map(|axis| offset(point, axis).powi(2)).sum::<f64>().sqrt();
        let scale = f64::from(RADIUS) / points.iter().map(norm).fold(1e-20, f64::max);
        Self {
            basis,
            points: points
                .iter()
                .map(|point| from_fn(|axis| (offset(point, axis) * scale).round() as i16))
                .collect(),
            deviations: from_fn(|axis| (average(&|point| offset(point, axis).powi(2)).sqrt() * scale) as f32),
        }
    }
}
