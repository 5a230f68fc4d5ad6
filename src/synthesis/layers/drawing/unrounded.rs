//! Relief under rules that do not round it, for projects that were first drawn in floats.
//!
//! Matching an 8-bit histogram makes a staircase, on which the least rounding moves some heights by a whole step.
//! Along a cover's edge that tilts the normals by ten levels.

use std::sync::Arc;

use super::renderer::Renderer;
use crate::Result;
use crate::backend::kernels::{Kernels, Output};
use crate::features::centring::Centring;
use crate::features::plane::Plane;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::mix::values::{self, MapRequest, Mix};
use crate::synthesis::mix::{BandStatistics, Shares, unrounded};
use crate::texture::Map;

/// A warp that squeezes a stone steepens its normals. With less room than this they are clipped, and each doubling
/// costs a bit of precision.
const ROOM_FOR_TURNS: f32 = 8.0;

impl<K: Kernels> Renderer<'_, K> {
    pub(super) fn centring(&self, layer: &Layer, bundle: &[Map]) -> Arc<Centring> {
        let own = layer.source.centring(bundle);
        let is_turned = bundle == [Map::Normal] && layer.warp.is_some();
        match is_turned && !self.stack.context.settings.rules.rounds_relief {
            true => own.widened(ROOM_FOR_TURNS).into(),
            false => own,
        }
    }

    /// One layer's map, if it is a height that rounding would move by whole steps.
    pub(super) fn unrounded_heights(&self, rank: usize, map: Map) -> Result<Option<K::Map>> {
        let Self { kernels, stack, .. } = *self;
        if map != Map::Height || stack.context.settings.rules.rounds_relief || stack.is_in_strips() {
            return Ok(None);
        }
        let (bundle, weights) = (stack.bundle_of(map), Shares::only(kernels, rank, stack.layers.len()));
        let origins = stack.origins(map, weights.uniform.as_deref());
        if origins.profiles[rank].has_palette() || stack.pixel_size().is_some() {
            return Ok(None);
        }
        let lane = bundle.iter().position(|&own| own == map).unwrap_or(0);
        let request = MapRequest { lane, origins, output: Output::plain(stack.format(map)), block: 1 };
        let mix = Mix { mixed: &self.mixed(&bundle, &weights)?, weights: &weights };
        let measures_twice = self.mixer(&bundle)?.has_measured_twice();
        let heights =
            values::matched_from(&mix, &request, || self.restored_lane(rank, &bundle, lane, measures_twice));
        Ok(heights.map(|heights| kernels.to_map(&kernels.upload(&heights.into()), stack.format(map))))
    }

    fn restored_lane(&self, rank: usize, bundle: &[Map], lane: usize, measures_twice: bool) -> Plane {
        let (stack, layer) = (self.stack, &self.stack.layers[rank]);
        let (centring, goal) = (layer.source.centring(bundle), stack.goal(rank, bundle));
        // Stones' tones are differences of rounded samples, and are exact if an 8-bit level is a whole number of those.
        let per_level = 1.0 / (255.0 * centring.coding.unit[lane]);
        let scale = if per_level < 1.0 { 1.0 } else { per_level.floor() / per_level };
        let sample = |x: usize, y: usize| scale * centring.unrounded(lane, y * centring.size.width + x);
        let source = Plane::from_fn(centring.size, sample);
        let drawn = layer.draw_unrounded(&source, stack.size);
        let places = BandStatistics::places(centring.size, layer.source.avoid.as_ref());
        let in_samples = BandStatistics {
            deviations: unrounded::deviations(source, &places),
            restored: [goal.restored[lane]; 4],
            ..goal
        };
        let restored = unrounded::restored(drawn, in_samples, &stack.places, measures_twice);
        restored.map(|sample| goal.mean[lane] + centring.coding.unit[lane] / scale * sample)
    }
}
