//! The paper's method: each pixel is the mean of the atoms that cover it.
//!
//! It is the texture experiment of von Lindheim (arXiv:2202.00954), which follows Houdard, Leclaire,
//! Papadakis and Rabin (arXiv:2007.03408).

mod descent;

use std::sync::Arc;

use super::context::{Blend, Context};
use super::kind::Strategy;
use super::mix::values::{self, Copies, MapRequest, Mix, Origins};
use super::mix::{self, BandStatistics, Places, Shares};
use super::progress::{PLANNING_SHARE, Progress};
use super::scales::{CACHED_FEATURES, FeatureRequest, Features, Scale};
use super::weights::{ResolvedWeights, TRACE, Weights};
use crate::Result;
use crate::backend::kernels::{Kernels, Output};
use crate::features::Size;
use crate::features::centring::Coding;
use crate::memo::Memo;
use crate::stopwatch::Stage;
use crate::synthesis::views::View;
use crate::texture::{Map, Texture};

#[derive(PartialEq)]
struct FeatureKey {
    sources: Vec<usize>,
    size: Size,
}

/// The method, with the measures that it keeps between blends.
pub struct PatchSynthesis {
    features: Memo<FeatureKey, Features>,
}

impl PatchSynthesis {
    pub fn new() -> Self {
        Self { features: Memo::new(CACHED_FEATURES) }
    }

    /// The blend at `weights`, on the plan for `plan_weights`. Both are the same at every pixel.
    pub fn blend(
        &self,
        context: &Context,
        plan_weights: &Weights,
        weights: &Weights,
        size: Size,
        progress: Progress<'_>,
    ) -> Result<Blend> {
        let weights = context.resolve(weights, size)?;
        let planned = context.resolve(plan_weights, size)?;
        let features = self.features(context, &planned.active, size)?;

        // A trace keeps alive a scale that only absent sources reach.
        let weight_of = |&source: &usize| weights.rank_of(source).map_or(TRACE, |rank| weights.overall[rank]);
        let blend_weights: Vec<f64> = planned.active.iter().map(weight_of).collect();
        let scales =
            features.scales(size, &planned.overall, &blend_weights, progress.part(PLANNING_SHARE))?;

        let painting = progress.part(1.0 - PLANNING_SHARE);
        let texture = context.engine.run(
            |gpu| paint(gpu, context, &scales, &weights, painting),
            |cpu| paint(cpu, context, &scales, &weights, painting),
        )?;
        weights.active.iter().for_each(|&index| context.record(index, Strategy::Patches));
        let material = context.template().map(|_, _| texture.clone());
        Ok(Blend { material, alignment: None, scales: vec![[1.0; 2]; context.sources.len()] })
    }

    fn features(&self, context: &Context, active: &[usize], size: Size) -> Result<Arc<Features>> {
        self.features.get_or_try(FeatureKey { sources: active.into(), size }, || {
            let sources: Vec<_> = active.iter().map(|&source| &*context.sources[source]).collect();
            let request = FeatureRequest {
                sources: &sources,
                layout: None,
                view: View::Values,
                size,
                atoms: descent::atoms(context.search_quality()),
            };
            context.record_plan(request.sources.len());
            Features::new(&request, &context.settings)
        })
    }
}

fn paint<K: Kernels>(
    kernels: &K,
    context: &Context,
    scales: &[Scale<'_>],
    weights: &ResolvedWeights,
    progress: Progress<'_>,
) -> Result<Texture> {
    let image = descent::synthesize(kernels, scales, &context.settings, progress)?;
    let _stage = Stage::Mix.enter();
    let map = context.main_map();
    let sources: Vec<_> = weights.active.iter().map(|&source| &context.sources[source]).collect();

    // Averaging atoms blurs, so the bands get the sources' mean deviations back.
    let statistics: Vec<_> = sources.iter().map(|source| source.statistics(&[map])).collect();
    let goal = BandStatistics::weighted_mean(&statistics, &weights.overall);
    let shares = Shares::upload(kernels, &weights.planes);
    let Coding { unit, .. } =
        shares.coding(&sources.iter().map(|source| source.centring(&[map]).coding).collect::<Vec<_>>());
    let mixed = &mix::restored(
        kernels,
        kernels.narrow(&image, unit.map(f32::recip)),
        unit,
        goal,
        &Places::Everywhere,
    )?;

    // Match the histograms. A source that is transparent throughout gives no colour.
    let profiles: Vec<_> = sources.iter().map(|source| source.profile(map)).collect();
    let opacities =
        Shares::uniform(kernels, profiles.iter().map(|profile| profile.channels[3].range[1]).collect());
    let seen = values::weights_as_seen(kernels, &shares, &opacities);
    let origins = Origins {
        profiles,
        tolerance: 0.0,
        mixed_tolerance: context.settings.rules.histogram_tolerance,
        has_joints: false,
        copies: Copies::No,
    };
    let format = context.format(map, &weights.active);
    let output = if map == Map::Normal { Output::unit_normals(format) } else { Output::plain(format) };
    let (colour, alpha) = (Mix { mixed, weights: &seen }, Mix { mixed, weights: &shares });
    let maps =
        values::to_maps(kernels, &colour, &alpha, &[MapRequest { lane: 0, origins, output, block: 1 }])?;
    Ok(kernels.download_maps(maps)?.remove(0))
}
