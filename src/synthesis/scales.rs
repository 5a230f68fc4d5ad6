//! The barycenter of some sources at every scale.

use std::sync::Arc;

use rayon::prelude::*;

use super::Settings;
use super::effort::Effort;
use super::progress::Progress;
use super::source::Source;
use crate::Result;
use crate::features::measures::{Barycenter, FeatureMeasures};
use crate::features::patches::PATCH_PIXELS;
use crate::features::pyramid::{self, COARSEST_SIDE, Level};
use crate::features::views::View;
use crate::features::{Pixel, Raster, Size};

/// Each source's contrast c counts as c^(1 − this), so that a faint source has a say. Shapes count
/// alike whatever their colours.
fn evening(view: View) -> f32 {
    match view {
        View::Values => 0.0,
        View::Surface => 0.3,
        View::Shapes => 1.0,
    }
}

/// Less contrast than this, in a layout, is noise.
const FAINTEST_LAYOUT: f32 = 0.005;
/// The share of a job's time, roughly, that planning takes.
pub const PLANNING: f64 = 0.15;

/// The feature measures of a set of sources, finest first. They do not depend on the weights.
pub struct Features {
    pyramids: Vec<Arc<Vec<Level>>>,
    measures: Vec<FeatureMeasures>,
    view: View,
    /// The rank of a layout among the sources.
    layout: Option<usize>,
}

pub struct Scale<'a> {
    /// The output's size here.
    pub size: Size,
    pub barycenter: Barycenter,
    /// A source joins at the coarsest scale that it is large enough for.
    pub sources: Vec<SourceLevel<'a>>,
}

/// One source at one scale.
pub struct SourceLevel<'a> {
    /// Its place among the sources of the blend.
    pub rank: usize,
    pub level: &'a Level,
    /// The factor of its values in the barycenter.
    pub factor: f32,
}

impl Features {
    pub fn new(
        sources: &[&Source],
        layout: Option<usize>,
        view: View,
        size: Size,
        settings: &Settings,
    ) -> Result<Self> {
        let pyramids: Vec<_> = sources.par_iter().map(|source| source.pyramid(view)).collect();
        let deepest = pyramids.iter().map(|pyramid| pyramid.len()).fold(1, usize::max);
        let mut features = Self { pyramids, measures: Vec::new(), view, layout };
        let at_depth = |depth: usize| {
            let levels: Vec<_> = features.present(depth).map(|(_, level, gain)| (level, gain)).collect();
            let atoms = Effort::new(settings, depth).atoms;
            FeatureMeasures::new(
                &levels,
                atoms,
                settings.seed.wrapping_mul(64).wrapping_add(depth as u64),
                |planner| planner.algorithm(settings.algorithm).refine(settings.sweeps),
            )
        };
        let depths = 0..deepest.min(pyramid::level_count(size, COARSEST_SIDE / 2));
        features.measures = depths.into_par_iter().map(at_depth).collect::<Result<_, _>>()?;
        Ok(features)
    }

    /// The sources that reach this depth, each with the gain of its contrast.
    fn present(&self, depth: usize) -> impl Iterator<Item = (usize, &Level, f32)> {
        let evening = evening(self.view);
        let levels = self
            .pyramids
            .iter()
            .enumerate()
            .filter_map(move |(rank, pyramid)| Some((rank, pyramid.get(depth)?)));
        // A layout counts as much as the others do, however faint or stark it is.
        let others = levels.clone().filter(|(rank, _)| Some(*rank) != self.layout);
        let usual =
            others.map(|(_, level)| level.contrast.powf(1.0 - evening)).reduce(f32::max).unwrap_or(1.0);
        levels.map(move |(rank, level)| {
            let is_layout = Some(rank) == self.layout;
            (
                rank,
                level,
                if is_layout {
                    usual / level.contrast.max(FAINTEST_LAYOUT)
                } else {
                    level.contrast.powf(-evening)
                },
            )
        })
    }

    /// The barycenters at `weights`, on the plans for `plan_weights`. Both are positive.
    pub fn scales(
        &self,
        size: Size,
        [plan_weights, weights]: [&[f64]; 2],
        progress: Progress<'_>,
    ) -> Result<Vec<Scale<'_>>> {
        let scale = |(depth, measures): (usize, &FeatureMeasures)| {
            let own =
                |weights: &[f64]| self.present(depth).map(|(rank, ..)| weights[rank]).collect::<Vec<_>>();
            let total: f64 = own(weights).iter().sum();
            let source = |(rank, level, gain)| SourceLevel {
                rank,
                level,
                factor: gain * (weights[rank] / total) as f32,
            };
            let barycenter = measures.barycenter(&own(plan_weights), &own(weights))?;
            progress.advance(1.0 / self.measures.len() as f64)?;
            Ok(Scale {
                size: size.at_level(depth),
                barycenter,
                sources: self.present(depth).map(source).collect(),
            })
        };
        self.measures.par_iter().enumerate().with_max_len(1).map(scale).collect()
    }
}

impl Scale<'_> {
    /// The barycenter's whole patches, one atom per row.
    pub fn mean_table(&self) -> Arc<Raster<Pixel>> {
        let tables = &self.barycenter.tables;
        Arc::new(Raster::from_fn(tables[0].size, |x, y| {
            let add = |sum: Pixel, (table, source): (&Arc<Raster<Pixel>>, &SourceLevel<'_>)| {
                std::array::from_fn(|c| sum[c] + source.factor * table.at(x, y)[c])
            };
            tables.iter().zip(&self.sources).fold([0.0; 4], add)
        }))
    }

    /// Random pixels of the barycenter, from which synthesis starts.
    pub fn noise(&self, rng: &mut fastrand::Rng) -> Arc<Raster<Pixel>> {
        let table = self.mean_table();
        let data =
            (0..self.size.area()).map(|_| table.data[rng.u32(..table.data.len() as u32) as usize]).collect();
        Arc::new(Raster { size: self.size, data })
    }

    /// Breaks the tuples of the plan and nothing else, for the test that the plan does real work.
    pub fn shuffle_tuples(&mut self, rng: &mut fastrand::Rng) {
        for (table, places) in self.barycenter.tables.iter_mut().zip(&mut self.barycenter.places) {
            rng.clone().shuffle(&mut Arc::make_mut(places).data);
            rng.shuffle(Arc::make_mut(table).data.as_chunks_mut::<PATCH_PIXELS>().0);
        }
    }
}
