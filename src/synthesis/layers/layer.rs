//! One finished layer, from which any of its source's maps can be drawn.

use std::sync::Arc;

use super::field::FINAL_TAPER;
use super::stones::Retoning;
use crate::backend::kernels::Kernels;
use crate::features::{Pixel, Raster, Size, colour, pyramid};
use crate::synthesis::mix::BandStatistics;
use crate::synthesis::source::Source;
use crate::texture::Map;

/// Stones lose only fine detail. Scaling their coarser bands would put halos around the joints.
const BUILT_BANDS: usize = 2;

pub struct Layer {
    pub source: Arc<Source>,
    field: Arc<Raster<u32>>,
    retoning: Option<Retoning>,
}

impl Layer {
    /// A layer that shows the source's windows as they are.
    pub fn plain(source: Arc<Source>, field: Arc<Raster<u32>>) -> Self {
        Self { source, field, retoning: None }
    }

    /// A layer whose field was found without regard to the stones' tones.
    pub fn of_shapes(source: Arc<Source>, field: Arc<Raster<u32>>) -> Self {
        let retoning =
            source.structure().stone_map(source.size()).map(|stones| Retoning::new(&field, stones));
        Self { source, field, retoning }
    }

    pub fn statistics(&self, map: Map) -> BandStatistics {
        let statistics = self.source.statistics(map);
        if self.source.structure().is_built() {
            BandStatistics { restored: BUILT_BANDS, ..statistics }
        } else {
            statistics
        }
    }

    pub fn draw_map<K: Kernels>(&self, kernels: &K, map: Map, size: Size) -> K::Image<Pixel> {
        let values =
            pyramid::padded(colour::to_values(self.source.map(map)).0, self.source.structure().edges);
        self.draw(kernels, &Arc::new(values), size)
    }

    /// `values` belong to the source's pixels, and are padded.
    pub fn draw<K: Kernels>(&self, kernels: &K, values: &Arc<Raster<Pixel>>, size: Size) -> K::Image<Pixel> {
        let (mut voted, structure) = (kernels.image(size), self.source.structure());
        kernels.vote(&kernels.upload(&self.field), &kernels.upload(values), FINAL_TAPER, &mut voted);
        let Some((retoning, stones)) = self.retoning.as_ref().zip(structure.stone_map(self.source.size()))
        else {
            return voted;
        };
        let (mut offsets, mut sum) = (kernels.image(size), kernels.image(size));
        kernels.expand(&kernels.upload(&Arc::new(retoning.offsets(stones, values))), &mut offsets);
        kernels.combine(&[(&voted, 1.0), (&offsets, 1.0)], &mut sum);
        sum
    }
}
