//! The order in which the sources get their layers, and what each aligns to.
//!
//! An anchor is finished from the start. A guide would tear a built source's stones, so the built
//! sources are laid out next (`built`). The natural sources then follow all of these.

use std::sync::Arc;

use super::cache::{LAYOUT, SourceKey, WallKey};
use super::group::{Alignment, Group};
use super::layer::Layer;
use super::{built, scattering};
use crate::Result;
use crate::features::views::View;
use crate::synthesis::progress::Progress;
use crate::synthesis::settings::{Mix, Vary};
use crate::synthesis::weights::ResolvedWeights;

impl Alignment<'_> {
    /// One layer for each of these sources, for them to cover each other. No weight changes them. Built
    /// sources that can share a layout make one wall. The others need not look alike, so each is made alone,
    /// and only a layout still guides them.
    pub fn independent_layers(self, active: &[usize], progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let wall =
            self.cache.walls.get_or_try(WallKey { sources: active.into(), size: self.size }, || {
                built::mixed_wall(self, active, progress)
            })?;
        let progress = progress.part(1.0 / active.len() as f64);
        let alone = |&index: &usize| {
            if let Some(layer) = wall.get(&index) {
                return Ok(layer.clone());
            }
            let anchor = self.anchor.filter(|anchor| anchor.index == LAYOUT || anchor.index == index);
            let synthesize = || {
                let layers =
                    Self { anchor, ..self }.aligned_layers(&ResolvedWeights::equal(&[index]), progress);
                layers.map(|mut layers| layers.remove(0))
            };
            let layer =
                self.cache.independent.get_or_try(SourceKey { index, size: self.size }, synthesize)?;
            Ok(Arc::clone(&*layer))
        };
        self.context.engine.for_each(active, self.size.area() * active.len(), alone)
    }

    /// A layer for each source that has none. Those of the others stay as they are.
    pub fn joining(self, layers: Vec<Option<Arc<Layer>>>, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let all: Vec<usize> = (0..layers.len()).collect();
        if layers.iter().all(Option::is_some) || self.context.settings.mix == Mix::Cover {
            let progress =
                progress.part(1.0 / layers.iter().filter(|layer| layer.is_none()).count().max(1) as f64);
            let alone = |index: usize| Ok(self.independent_layers(&[index], progress)?.remove(0));
            return layers
                .into_iter()
                .enumerate()
                .map(|(index, layer)| layer.map_or_else(|| alone(index), Ok))
                .collect();
        }
        let mut group = Group::new(self, &ResolvedWeights::equal(&all));
        group.layers.iter_mut().zip(layers).for_each(|(slot, layer)| *slot = layer.or(slot.take()));
        let are_built = all.iter().all(|&rank| group.given(rank).structure().is_built());
        group.align(&all, if are_built { View::Shapes } else { View::Surface }, progress)
    }

    /// One layer for each source that has any weight, all in one layout.
    pub fn aligned_layers(
        self,
        weights: &ResolvedWeights,
        progress: Progress<'_>,
    ) -> Result<Vec<Arc<Layer>>> {
        let mut group = Group::new(self, weights);
        if let ([None], Vary::None) = (&group.layers[..], self.context.settings.vary)
            && let Some(layer) = scattering::layer(group.given(0), self.size, group.seed(0))
        {
            return progress.advance(1.0).map(|()| vec![layer.into()]);
        }
        let progress = progress.part(1.0 / group.unfinished().max(1) as f64);
        built::lay_out(&mut group, progress)?;

        let following = group.unfinished();
        if following > 0 {
            let all: Vec<usize> = (0..group.layers.len()).collect();
            let layers = group.align(&all, View::Surface, progress.part(following as f64))?;
            group.layers = layers.into_iter().map(Some).collect();
        }

        // An anchor without weight has served its purpose.
        let layer_of = |&source: &usize| group.layers[group.weights.rank_of(source)?].clone();
        Ok(weights.active.iter().filter_map(layer_of).collect())
    }
}
