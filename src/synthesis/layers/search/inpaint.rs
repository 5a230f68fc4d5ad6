//! A layer that meets given pixels: image completion, after Wexler, Shechtman and Irani (2007).

use std::sync::Arc;

use super::coarse_to_fine::{CoarseToFine, LayerState};
use super::constraint::Pattern;
use super::nnf::{LayerTask, WeightedPattern};
use super::pins::Pins;
use super::{effort, joint_closing};
use crate::Result;
use crate::features::Raster;
use crate::synthesis::context::Context;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::progress::{PLANNING_SHARE, Progress};
use crate::synthesis::scales::{FeatureRequest, Features};
use crate::synthesis::source::Source;
use crate::synthesis::views::View;

/// Among irregular stones it is partly luck whether all joints meet, so the best of so many attempts
/// counts. Each takes as long again, and with fewer more joints end within a stone.
const ATTEMPTS: u64 = 6;

/// The layer of a lone source that meets these pins, and keeps to the pattern if there is one.
pub fn inpaint(
    context: &Context,
    source: &Arc<Source>,
    pattern: Option<Pattern>,
    pins: Pins,
    progress: Progress<'_>,
) -> Result<Arc<Layer>> {
    let settings = &context.settings;
    let size = pins.given.size;
    let is_built = source.structure().is_built() && pins.picture.structure().is_built();
    let view = if is_built { View::Shapes } else { View::Surface };
    let attempts = if is_built && pattern.is_none() { ATTEMPTS } else { 1 };

    let atoms = effort::atoms(settings.job.quality);
    let request = FeatureRequest { sources: &[source], layout: None, view, size, atoms };
    let features = Features::new(&request, settings)?;
    let mut scales = features.scales(size, &[1.0], &[1.0], progress.part(PLANNING_SHARE))?;
    scales.truncate(pins.scale_count(view));

    let pins = Arc::new(pins);
    let share = Arc::new(Raster::single(1.0));
    let states = [LayerState::Pending(LayerTask {
        source: source.clone(),
        pattern: pattern.map(|pattern| WeightedPattern { pattern, share: share.clone() }),
        share,
        pins: Some(pins.clone()),
    })];
    let mut layers = Vec::new();
    for attempt in 0..attempts {
        let seed = settings.job.seed ^ attempt << 32;
        let job =
            CoarseToFine { scales: &scales, states: &states, view, quality: context.search_quality(), seed };
        layers.extend(job.run(&context.engine, progress.part((1.0 - PLANNING_SHARE) / attempts as f64))?);
    }
    let structure = source.structure();
    let flaws = |layer: &Arc<Layer>| {
        let laid = structure.stone_map(source.size()).zip(layer.field.as_ref());
        laid.map_or(0, |(stones, field)| joint_closing::joint_flaws(field, stones, &pins))
    };
    layers.sort_by_cached_key(flaws);
    Ok(layers.swap_remove(0))
}
