//! A layer as a project keeps it, so that it opens with the same layout on any machine.

use std::sync::Arc;

use super::layer::Layer;
use super::wall::Wall;
use super::warp::Warp;
use crate::features::pyramid::{Edge, WINDOW};
use crate::features::structure::Framing;
use crate::features::{Raster, Size, unpack};
use crate::synthesis::source::Source;

#[derive(Clone)]
pub(crate) struct SavedLayer {
    /// Of its source, as that was scaled and fitted.
    pub source_size: Size,
    /// How that was done. None in format version 1, where the source is fitted again by its periods.
    pub framing: Option<Framing>,
    /// For each 2×2 block, the corner of its window in the source. Empty if it has no field.
    pub positions: Vec<u32>,
    /// Whether each stone is given one tone.
    pub is_retoned: bool,
    pub warp: Option<Arc<Warp>>,
    pub wall: Option<Arc<Wall>>,
}

impl SavedLayer {
    pub(super) fn of(layer: &Layer) -> Self {
        Self {
            source_size: layer.source.size(),
            framing: Some(layer.source.framing()),
            positions: layer.field.as_ref().map_or(Vec::new(), |field| field.data.clone()),
            is_retoned: layer.is_retoned(),
            warp: layer.warp.clone(),
            wall: layer.wall.clone(),
        }
    }

    /// The layer of this framed source in an output of this size. None if it does not fit them.
    pub(super) fn to_layer(&self, source: Arc<Source>, size: Size) -> Option<Layer> {
        let blocks = size.in_cells(2);
        if source.size() != self.source_size
            || self.warp.as_ref().is_some_and(|warp| warp.points.size != blocks)
        {
            return None;
        }
        let layer = if self.positions.is_empty() {
            let is_whole = self.warp.as_ref().map_or(source.size() == size, |warp| warp.is_complete());
            is_whole.then(|| Layer::in_place(source))?
        } else {
            let edges = source.structure().edges;
            let [columns, rows] = [0, 1].map(|axis| {
                source.size().side(axis) - if edges[axis] == Edge::Wrap { 0 } else { WINDOW - 1 }
            });
            let is_inside =
                self.positions.iter().map(|&position| unpack(position)).all(|(x, y)| x < columns && y < rows);
            let field = (self.positions.len() == blocks.area() && is_inside)
                .then(|| Arc::new(Raster { size: blocks, data: self.positions.clone() }))?;
            if self.is_retoned { Layer::retoned(source, field, None) } else { Layer::plain(source, field) }
        };
        Some(layer.warped(self.warp.clone()).in_wall(self.wall.clone()))
    }
}
