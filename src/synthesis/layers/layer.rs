//! One finished layer, from which any of its source's maps can be drawn.

use std::sync::Arc;

use super::pins::Pins;
use super::stones::{self, Retoning};
use crate::backend::kernels::{Kernels, SHARP_TAPER};
use crate::features::pyramid::Edge;
use crate::features::views::View;
use crate::features::{Pixel, Raster, Size, pyramid};
use crate::synthesis::mix::BandStatistics;
use crate::synthesis::source::Source;
use crate::texture::Map;

/// The finest bands whose contrast is restored in a built source. More put halos around the joints, and
/// with fewer its stones stay soft.
const BUILT_BANDS: usize = 2;

pub struct Layer {
    pub source: Arc<Source>,
    /// None for a source of the output's size that stays in place.
    field: Option<Arc<Raster<u32>>>,
    retoning: Option<Retoning>,
}

impl Layer {
    pub fn in_place(source: Arc<Source>) -> Self {
        Self { source, field: None, retoning: None }
    }

    /// A layer that shows the source's windows as they are.
    pub fn plain(source: Arc<Source>, field: Arc<Raster<u32>>) -> Self {
        Self { source, field: Some(field), retoning: None }
    }

    /// A layer whose field was found without regard to the stones' tones.
    pub fn retoned(source: Arc<Source>, field: Arc<Raster<u32>>, pins: Option<&Pins>) -> Self {
        let retoning =
            source.structure().stone_map(source.size()).map(|stones| Retoning::new(&field, stones, pins));
        Self { source, field: Some(field), retoning }
    }

    /// The same stones, light where the layout is light and dark where it is dark.
    pub fn toned_as(&self, layout: &Source) -> Self {
        let structure = self.source.structure();
        let retoning =
            structure.stone_map(self.source.size()).zip(self.field.as_ref()).map(|(stones, field)| {
                let [values, wanted] =
                    [&*self.source, layout].map(|source| source.pyramid(View::Surface)[0].values.clone());
                Retoning::following(field, stones, &values, &wanted)
            });
        Self { source: self.source.clone(), field: self.field.clone(), retoning }
    }

    /// The lower, the better its joints meet those of the pins.
    pub fn joint_flaws(&self, pins: &Pins) -> usize {
        let structure = self.source.structure();
        let laid = structure.stone_map(self.source.size()).zip(self.field.as_ref());
        laid.map_or(0, |(stones, field)| stones::joint_flaws(field, stones, pins))
    }

    pub fn field(&self) -> Option<&Arc<Raster<u32>>> {
        self.field.as_ref()
    }

    pub fn is_retoned(&self) -> bool {
        self.retoning.is_some()
    }

    pub fn is_in_place(&self) -> bool {
        self.field.is_none()
    }

    pub fn statistics(&self, maps: &[Map]) -> BandStatistics {
        let statistics = self.source.statistics(maps);
        match &self.field {
            None => statistics.restoring(0),
            Some(_) if self.source.structure().is_built() => statistics.restoring(BUILT_BANDS),
            Some(_) => statistics,
        }
    }

    /// `values` belong to the source's pixels.
    pub fn padded(&self, values: Raster<Pixel>) -> Arc<Raster<Pixel>> {
        Arc::new(pyramid::padded(values, self.source.structure().edges))
    }

    /// The rows from `top` on that make up `size`, which may wrap around. `values` are [`padded`](Self::padded).
    pub fn draw<K: Kernels>(
        &self,
        kernels: &K,
        values: &Arc<Raster<Pixel>>,
        top: isize,
        size: Size,
    ) -> K::Image<Pixel> {
        let Some(field) = &self.field else {
            let height = self.source.size().height;
            let rows: Vec<_> = (top..).take(size.height).map(|y| Edge::Wrap.resolve(y, height)).collect();
            return kernels.upload(&Arc::new(Raster::from_fn(size, |x, y| values.at(x, rows[y]))));
        };
        let structure = self.source.structure();
        let block_rows = size.in_cells(2).height;
        let field = kernels.upload(&field.rows(top / 2, block_rows).into());
        let source = kernels.upload(values);
        let mut drawn = kernels.image(size);
        match self.retoning.as_ref().zip(structure.stone_map(self.source.size())) {
            Some((retoning, stones)) => {
                let offsets = retoning.offsets(stones, values).rows(top / 2, block_rows);
                kernels.expand(&kernels.upload(&offsets.into()), &mut drawn);
                kernels.add_vote(&field, &source, SHARP_TAPER, 1.0, size, &mut drawn);
            }
            None => kernels.vote(&field, &source, SHARP_TAPER, &mut drawn),
        }
        drawn
    }
}
