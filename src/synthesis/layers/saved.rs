//! A layer as a project keeps it, so that it opens with the same layout on any machine.

use std::sync::Arc;

use super::layer::Layer;
use crate::features::pyramid::{Edge, WINDOW};
use crate::features::{Raster, Size, unpack};
use crate::synthesis::source::Source;

#[derive(Clone)]
pub(crate) struct SavedLayer {
    /// Of its source, as that was stretched to fit.
    pub source_size: Size,
    /// For each 2×2 block, the corner of its window in the source. Empty for a source that stays in place.
    pub positions: Vec<u32>,
    /// Whether each stone is given one tone.
    pub is_retoned: bool,
}

impl SavedLayer {
    pub(super) fn of(layer: &Layer) -> Self {
        Self {
            source_size: layer.source.size(),
            positions: layer.field().map_or(Vec::new(), |field| field.data.clone()),
            is_retoned: layer.is_retoned(),
        }
    }

    /// The layer of this source in an output of this size. None if it does not fit them.
    pub(super) fn to_layer(&self, source: &Arc<Source>, size: Size) -> Option<Layer> {
        if self.positions.is_empty() {
            return (source.size() == size).then(|| Layer::in_place(source.clone()));
        }
        let edges = source.structure().edges;
        let [columns, rows] = [0, 1]
            .map(|axis| source.size().side(axis) - if edges[axis] == Edge::Wrap { 0 } else { WINDOW - 1 });
        let is_inside =
            self.positions.iter().map(|&position| unpack(position)).all(|(x, y)| x < columns && y < rows);
        let blocks = size.in_cells(2);
        if self.positions.len() != blocks.area() || source.size() != self.source_size || !is_inside {
            return None;
        }
        let field = Arc::new(Raster { size: blocks, data: self.positions.clone() });
        Some(match self.is_retoned {
            true => Layer::retoned(source.clone(), field, None),
            false => Layer::plain(source.clone(), field),
        })
    }
}
