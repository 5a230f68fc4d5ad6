//! The Wasserstein barycenter of some sources' patches, at every scale.
//!
//! The plan comes from von Lindheim's greedy multi-marginal algorithm (arXiv:2202.00954), in `transport`.

use std::sync::Arc;

use rayon::prelude::*;

use super::progress::Progress;
use super::source::Source;
use crate::Result;
use crate::features::measures::{Barycenter, FeatureMeasures, WeightedLevel};
use crate::features::patches::PATCH_PIXELS;
use crate::features::pyramid::{self, COARSEST_SIDE, Level};
use crate::features::{Pixel, Raster, Size};
use crate::job::Settings;
use crate::stopwatch::Stage;
use crate::synthesis::views::{Pyramid, View};

/// A source's contrast c counts as c^(1 − this) in the barycenter of surfaces. More lets a faint source's
/// grain dictate the layout, and with less a faint source has no say.
const CONTRAST_EVENING: f32 = 0.45;
/// Less contrast than this, in a layout, is noise. Above it, faint drawings are ignored; below it, a
/// plain image's rounding is amplified.
const FAINTEST_LAYOUT: f32 = 0.005;
/// Sets of sources whose measures and plans a method keeps: enough for a square's sides and its inside.
pub const CACHED_FEATURES: usize = 8;
/// Scales up to this size stay on the host. Above it a GPU idles, and below it a GPU spends its time on dispatches.
const MOST_HOST_PIXELS: usize = 48 * 48;

/// What to measure in a set of sources.
pub struct FeatureRequest<'a> {
    pub sources: &'a [&'a Source],
    /// The rank of a layout among the sources.
    pub layout: Option<usize>,
    pub view: View,
    /// The output's size.
    pub size: Size,
    /// The patches to sample from each source, at each scale.
    pub atoms: usize,
}

/// The feature measures of a set of sources, finest first. They do not depend on the weights.
pub struct Features {
    pyramids: Vec<Arc<Pyramid>>,
    measures: Vec<FeatureMeasures>,
    view: View,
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
    pub pyramid: &'a Pyramid,
    pub level: &'a Level,
    /// The factor of its values in the barycenter.
    pub factor: f32,
}

impl Features {
    pub fn new(request: &FeatureRequest<'_>, settings: &Settings) -> Result<Self> {
        let FeatureRequest { sources, layout, view, size, atoms } = *request;
        let pyramids: Vec<_> = sources.par_iter().map(|source| source.pyramid(view)).collect();
        let _stage = Stage::Plan.enter();
        let deepest = pyramids.iter().map(|pyramid| pyramid.levels.len()).fold(1, usize::max);
        let mut features = Self { pyramids, measures: Vec::new(), view, layout };
        let at_depth = |depth: usize| {
            let present = features.present(depth);
            let levels: Vec<_> = present
                .iter()
                .map(|source| WeightedLevel { level: source.level, gain: source.factor })
                .collect();
            let seed = settings.job.seed.wrapping_mul(64).wrapping_add(depth as u64);
            FeatureMeasures::new(&levels, atoms, seed, |planner| {
                planner.algorithm(settings.job.algorithm).refine(settings.job.refine)
            })
        };
        let depths = 0..deepest.min(pyramid::level_count(size, COARSEST_SIDE / 2));
        features.measures = depths.into_par_iter().map(at_depth).collect::<Result<_, _>>()?;
        Ok(features)
    }

    /// The sources that reach this depth. Their factors even out their contrasts, and hold no weights yet.
    fn present(&self, depth: usize) -> Vec<SourceLevel<'_>> {
        let evening = match self.view {
            View::Values => 0.0,
            View::Surface => CONTRAST_EVENING,
            // Shapes count alike, whatever their colours.
            View::Shapes => 1.0,
        };
        let mut present = Vec::new();
        for (rank, pyramid) in self.pyramids.iter().enumerate() {
            if let Some(level) = pyramid.levels.get(depth) {
                present.push(SourceLevel { rank, pyramid, level, factor: level.contrast.powf(-evening) });
            }
        }
        // A layout counts as much as the boldest source, however faint or stark it is.
        let others = present.iter().filter(|source| Some(source.rank) != self.layout);
        let boldest = others.map(|source| source.level.contrast.powf(1.0 - evening)).reduce(f32::max);
        if let Some(layout) = present.iter_mut().find(|source| Some(source.rank) == self.layout) {
            layout.factor = boldest.unwrap_or(1.0) / layout.level.contrast.max(FAINTEST_LAYOUT);
        }
        present
    }

    /// The barycenters at `weights`, on the plans for `plan_weights`. Both are positive.
    pub fn scales(
        &self,
        size: Size,
        plan_weights: &[f64],
        weights: &[f64],
        progress: Progress<'_>,
    ) -> Result<Vec<Scale<'_>>> {
        let _stage = Stage::Plan.enter();
        let scale = |(depth, measures): (usize, &FeatureMeasures)| {
            let mut sources = self.present(depth);
            let of_present =
                |weights: &[f64]| sources.iter().map(|source| weights[source.rank]).collect::<Vec<_>>();
            let barycenter = measures.barycenter(&of_present(plan_weights), &of_present(weights))?;
            let total: f64 = of_present(weights).iter().sum();
            sources.iter_mut().for_each(|source| source.factor *= (weights[source.rank] / total) as f32);
            progress.advance(1.0 / self.measures.len() as f64)?;
            Ok(Scale { size: size.at_level(depth), barycenter, sources })
        };
        self.measures.par_iter().enumerate().with_max_len(1).map(scale).collect()
    }
}

/// How many of the finest scales go to a device. The others are many dispatches of next to no work.
pub fn count_on_device(scales: &[Scale<'_>]) -> usize {
    scales.iter().take_while(|scale| scale.size.area() > MOST_HOST_PIXELS).count().max(1)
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
