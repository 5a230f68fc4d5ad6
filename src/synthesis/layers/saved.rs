//! Layers as a project keeps them, so that it opens with the same layout on any machine.

use std::sync::Arc;

use super::{Layer, Layers};
use crate::Result;
use crate::features::pyramid::{Edge, WINDOW};
use crate::features::{Raster, Size, unpack};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::FittedSource;
use crate::synthesis::{Synthesizer, Weights};

#[derive(Clone)]
pub(crate) struct SavedLayer {
    /// Of its source, as that was stretched to fit.
    pub source_size: Size,
    /// For each 2×2 block, the corner of its window in the source. Empty for a source that stays in place.
    pub positions: Vec<u32>,
    /// Whether each stone is given one tone.
    pub is_retoned: bool,
}

impl Layers {
    pub(crate) fn saved(&self) -> Vec<SavedLayer> {
        let save = |layer: &Arc<Layer>| SavedLayer {
            source_size: layer.source.size(),
            positions: layer.field().map_or(Vec::new(), |(field, _)| field.data.clone()),
            is_retoned: layer.field().is_some_and(|(_, is_retoned)| is_retoned),
        };
        self.layers.iter().map(save).collect()
    }

    /// For all of the sources. None if what was saved does not fit them.
    pub(crate) fn restored(synthesizer: &Synthesizer, saved: &[SavedLayer]) -> Result<Option<Self>> {
        let size = Size::from(synthesizer.size(&Weights::equal()));
        let shares = synthesizer.resolve(&Weights::equal(), size)?;
        let fitted =
            Progress::track(synthesizer, |progress| synthesizer.fitted(&shares.active, size, progress))?;
        let layer = |(fitted, saved): (&Arc<FittedSource>, &SavedLayer)| {
            let (source, blocks) = (fitted.source.clone(), size.in_cells(2));
            let (own, edges) = (source.size(), source.structure().edges);
            let [columns, rows] =
                [0, 1].map(|axis| own.side(axis) - if edges[axis] == Edge::Wrap { 0 } else { WINDOW - 1 });
            let is_inside = saved
                .positions
                .iter()
                .map(|&position| unpack(position))
                .all(|(x, y)| x < columns && y < rows);
            let field = || Arc::new(Raster { size: blocks, data: saved.positions.clone() });
            match saved.positions.len() {
                0 if own == size => Some(Layer::in_place(source)),
                count if count != blocks.area() || own != saved.source_size || !is_inside => None,
                _ if saved.is_retoned => Some(Layer::of_shapes(source, field(), None)),
                _ => Some(Layer::plain(source, field())),
            }
            .map(Arc::new)
        };
        let layers: Option<Vec<_>> = fitted.iter().zip(saved).map(layer).collect();
        let layers = layers.filter(|layers| layers.len() == fitted.len());
        layers.map(|layers| Self::new(synthesizer.clone(), size, shares, layers)).transpose()
    }
}
