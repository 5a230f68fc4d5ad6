//! The paper's method: each pixel is the mean of the atoms that cover it.

mod descent;

use std::sync::Arc;

use super::mix::values::{self, Origins};
use super::mix::{BandStatistics, Bands, Places};
use super::progress::Progress;
use super::scales::{PLANNING, Scale};
use super::synthesizer::needs_layers;
use super::weights::ResolvedWeights;
use super::{Blend, Synthesizer, Weights};
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::profile::Profile;
use crate::features::views::View;
use crate::features::{Raster, Size};
use crate::texture::Texture;

/// The blend at `weights`, on the plan for `plan_weights`.
pub fn synthesize(
    synthesizer: &Synthesizer,
    [plan_weights, weights]: [&Weights; 2],
    size: Size,
    progress: Progress<'_>,
) -> Result<Blend> {
    if !weights.is_uniform() {
        return Err(needs_layers("a mask or gradient"));
    }
    let (shares, planned) = (synthesizer.resolve(weights, size)?, synthesizer.resolve(plan_weights, size)?);
    // A trace of each source keeps a scale alive that only the absent ones reach.
    let weight = |source: &usize| {
        shares.active.iter().position(|own| own == source).map_or(1e-12, |at| shares.overall[at])
    };
    let own_weights: Vec<f64> = planned.active.iter().map(weight).collect();
    let features = synthesizer.features(&planned.active, View::Values, size, progress)?;
    let scales = features.scales(size, [&planned.overall, &own_weights], progress.part(PLANNING))?;
    let painting = progress.part(1.0 - PLANNING);
    let texture = synthesizer.engine().run(
        |gpu| paint(gpu, synthesizer, &scales, &shares, painting),
        |cpu| paint(cpu, synthesizer, &scales, &shares, painting),
    )?;
    let material = synthesizer.template().map(|_, _| texture.clone()).with_unit_normals();
    Ok(Blend { material, alignment: None })
}

/// Averaging atoms blurs, so the bands get the sources' mean deviations back at the end.
fn paint<K: Kernels>(
    kernels: &K,
    synthesizer: &Synthesizer,
    scales: &[Scale<'_>],
    shares: &ResolvedWeights,
    progress: Progress<'_>,
) -> Result<Texture> {
    let image = descent::synthesize(kernels, scales, synthesizer.settings(), progress)?;
    let map = synthesizer.main_map();
    let statistics: Vec<_> =
        shares.active.iter().map(|&source| synthesizer.sources()[source].statistics(&[map])).collect();
    let goal = BandStatistics::weighted_mean(&statistics, &shares.overall);
    let whole = [Arc::new(Raster { size: Size::ONE, data: vec![1.0] })];
    let bands = Bands::new(kernels, vec![image], scales[0].size, &[goal], &Places::Everywhere)?;
    let profiles: Vec<_> =
        shares.active.iter().map(|&source| synthesizer.sources()[source].profile(map)).collect();
    // What is transparent gives no colour.
    let opacity = |profile: &Arc<Profile>| profile.channels[3].range[1];
    let seen: Vec<_> = profiles
        .iter()
        .map(|profile| Arc::new(Raster { size: Size::ONE, data: vec![opacity(profile)] }))
        .collect();
    let origins = Origins {
        profiles: &profiles,
        weights: [&values::as_seen(&shares.planes, &seen), &shares.planes],
        tolerance: 0.0,
        has_joints: false,
    };
    Ok(values::to_texture(
        &*bands.mix(kernels, &whole)?,
        0,
        &origins,
        synthesizer.format(map, &shares.active),
    ))
}
