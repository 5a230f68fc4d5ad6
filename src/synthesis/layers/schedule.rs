//! The order of work: from coarse to fine, and at each scale guides and searches in turn.

use std::sync::Arc;

use rayon::prelude::*;

use super::field::Field;
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::{Pixel, Raster, waves};
use crate::synthesis::Settings;
use crate::synthesis::effort::Effort;
use crate::synthesis::matcher::Matcher;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::{Scale, SourceLevel};
use crate::synthesis::weights::ResolvedWeights;

/// Turns of the transport step that make a first layout out of noise.
const FIRST_TURNS: usize = 30;
/// The guide's part in the target of a source that has half of the weight, and its most.
const STRENGTH_AT_HALF: f32 = 0.9;
const MOST_STRENGTH: f32 = 0.93;

/// One field for each of the active sources, at the full size.
pub fn synthesize<K: Kernels>(
    kernels: &K,
    scales: &[Scale<'_>],
    shares: &ResolvedWeights,
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<Vec<Arc<Raster<u32>>>> {
    let mut rng = fastrand::Rng::with_seed(settings.seed);
    let work = |depth: usize| {
        let effort = Effort::new(settings, depth);
        (scales[depth].size.area() * effort.passes * effort.rounds) as f64
    };
    let all_work: f64 = (0..scales.len()).map(work).sum();
    let phases = [rng.f32(), rng.f32()];
    let mut positions: Vec<Option<K::Image<u32>>> = shares.active.iter().map(|_| None).collect();
    for (depth, scale) in scales.iter().enumerate().rev() {
        let new_field = |source: &SourceLevel<'_>| {
            let strength = guide_strength(&shares.planes[source.rank], depth);
            let mut field = Field::new(
                kernels,
                source.level,
                positions[source.rank].take(),
                scale.size,
                depth,
                &strength,
                rng.fork(),
            );
            if let Some(pattern) = waves::draw(source.waves, scales[0].size, depth, phases) {
                field.imprint(pattern);
            }
            field
        };
        let mut fields: Vec<_> = scale.sources.iter().map(new_field).collect();
        improve(
            kernels,
            scale,
            &mut fields,
            Effort::new(settings, depth),
            &mut rng,
            progress.part(work(depth) / all_work),
        )?;
        scale
            .sources
            .iter()
            .zip(fields)
            .for_each(|(source, field)| positions[source.rank] = Some(field.positions));
    }
    kernels.download(positions.into_iter().flatten().collect())
}

fn improve<K: Kernels>(
    kernels: &K,
    scale: &Scale<'_>,
    fields: &mut [Field<'_, K>],
    effort: Effort,
    rng: &mut fastrand::Rng,
    progress: Progress<'_>,
) -> Result<()> {
    let progress = progress.part(1.0 / (effort.passes * fields.len()) as f64);
    if let [lone] = fields {
        // A lone source needs a guide only to start from.
        if !lone.is_blank {
            return (0..effort.passes).try_for_each(|_| lone.follow(None, effort, progress));
        }
    }
    let mut matcher = Matcher::new(kernels, &scale.barycenter.atoms, scale.size, effort.stride);
    let tables: Vec<_> = scale.barycenter.tables.iter().map(|table| kernels.upload(table)).collect();
    let mean_table = kernels.upload(&scale.mean_table());
    for _ in 0..effort.passes {
        let (mut image, turns) = match sum_of_layers(kernels, scale, fields) {
            Some(sum) => (sum, effort.turns),
            None => (kernels.upload(&scale.noise(rng)), FIRST_TURNS),
        };
        matcher.assign(&image, rng);
        for _ in 1..turns {
            matcher.paint(&mean_table, &mut image);
            matcher.assign(&image, rng);
        }
        // Each source's guide shows the assigned layout in its own patches.
        let follow = |field: &mut Field<'_, K>, table, guide: &mut K::Image<Pixel>| {
            matcher.paint(table, guide);
            field.follow(Some(guide), effort, progress)
        };
        if kernels.overlaps_work(scale.size) {
            fields
                .par_iter_mut()
                .zip(&tables)
                .try_for_each(|(field, table)| follow(field, table, &mut kernels.image(scale.size)))?;
        } else {
            fields.iter_mut().zip(&tables).try_for_each(|(field, table)| follow(field, table, &mut image))?;
        }
    }
    Ok(())
}

fn sum_of_layers<K: Kernels>(
    kernels: &K,
    scale: &Scale<'_>,
    fields: &[Field<'_, K>],
) -> Option<K::Image<Pixel>> {
    let begun = fields.iter().zip(&scale.sources).filter(|(field, _)| !field.is_blank);
    let terms: Vec<_> = begun.map(|(field, source)| (&field.layer, source.factor)).collect();
    (!terms.is_empty()).then(|| {
        let mut sum = kernels.image(scale.size);
        kernels.combine(&terms, &mut sum);
        sum
    })
}

/// The less there is of a source, the more its layer yields. Where it is pure, it is left alone.
fn guide_strength(weights: &Raster<f32>, depth: usize) -> Arc<Raster<f32>> {
    let (step, size) = (1 << depth, weights.size);
    Arc::new(Raster::from_fn(size.at_level(depth), |x, y| {
        let (columns, rows) =
            (x * step..size.width.min((x + 1) * step), y * step..size.height.min((y + 1) * step));
        let count = (columns.len() * rows.len()) as f32;
        let weight = rows.flat_map(|y| &weights.row(y)[columns.clone()]).sum::<f32>() / count;
        (2.0 * STRENGTH_AT_HALF * (1.0 - weight)).clamp(0.0, MOST_STRENGTH)
    }))
}
