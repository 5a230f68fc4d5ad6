//! A layer as a project keeps it: with all that drawing it needs, so that nothing is detected or searched again.

use std::sync::{Arc, OnceLock};

use super::{Layer, Retoning, Wall, Warp};
use crate::features::pyramid::{Edge, WINDOW};
use crate::features::structure::Framing;
use crate::features::{Raster, Size, unpack};
use crate::synthesis::kind::Strategy;
use crate::synthesis::source::{SavedAnalysis, Source};
use crate::synthesis::variants::Atlas;
use crate::texture::{Material, Texture};

#[derive(Clone)]
pub(crate) struct SavedLayer {
    /// Of its source, as that was given.
    pub analysis: SavedAnalysis,
    /// What stands in for a kept source that had to be brought to the output's size, or to be filled.
    pub extension: Option<Arc<Extension>>,
    /// How the source, or its extension, was scaled and fitted.
    pub framing: Framing,
    pub atlas: Option<Atlas>,
    pub strategy: Strategy,
    /// For each 2×2 block, the corner of its window in the frame.
    pub field: Option<Arc<Raster<u32>>>,
    pub retoning: Option<Arc<Retoning>>,
    pub warp: Option<Arc<Warp>>,
    pub wall: Option<Arc<Wall>>,
}

pub(crate) struct Extension {
    /// By their names.
    pub maps: Vec<(String, Texture)>,
    pub analysis: SavedAnalysis,
    /// The maps as a project holds them. Packing takes too long to be done at every save.
    pub packed: OnceLock<Arc<[u8]>>,
}

impl Extension {
    pub fn new(material: &Material, analysis: SavedAnalysis) -> Self {
        let maps = material.maps().map(|(map, texture)| (material.name_of(map).into(), texture.clone()));
        Self { maps: maps.collect(), analysis, packed: OnceLock::new() }
    }
}

impl SavedLayer {
    /// `given` is the source that the layer was made of.
    pub fn of(layer: &Layer, given: &Source) -> Self {
        let source = &layer.source;
        let extension = (layer.strategy == Strategy::Kept && !source.material.is_same_as(&given.material))
            .then(|| Extension::new(&source.material, source.saved_analysis(layer.kind)).into());
        Self {
            analysis: given.saved_analysis(layer.kind),
            extension,
            framing: source.framing(),
            atlas: source.atlas,
            strategy: layer.strategy,
            field: layer.field.clone(),
            retoning: layer.retoning.clone(),
            warp: layer.warp.clone(),
            wall: layer.wall.clone(),
        }
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        let samples =
            self.extension.iter().flat_map(|extension| &extension.maps).map(|(_, map)| map.stored().count());
        let words = self.field.as_ref().map_or(0, |field| field.data.len())
            + self.warp.as_ref().map_or(0, |warp| 3 * warp.points.data.len());
        4 * (words + samples.sum::<usize>())
    }

    /// The layer in an output of this size, from the source or its extension. None if it does not fit them.
    pub fn to_layer(&self, unframed: &Arc<Source>, size: Size) -> Option<Layer> {
        let framed = Some(Source::framed(unframed, &self.framing, None))
            .filter(|framed| framed.size() == self.framing.size)?;
        let source = self.atlas.map_or(Some(framed.clone()), |atlas| atlas.of(&framed))?;
        let (blocks, structure) = (size.in_cells(2), source.structure());
        let [columns, rows] = [0, 1].map(|axis| {
            source.size().side(axis) - if structure.edges[axis] == Edge::Wrap { 0 } else { WINDOW - 1 }
        });
        let covers_all = match (&self.field, &self.warp) {
            (Some(field), _) => {
                let mut corners = field.data.iter().map(|&position| unpack(position));
                field.size == blocks && corners.all(|(x, y)| x < columns && y < rows)
            }
            (None, Some(warp)) => warp.is_complete(),
            (None, None) => source.size() == size,
        };
        let stones = structure.stones.as_ref().map_or(0, |stones| stones.count);
        let fits = covers_all
            && (self.strategy != Strategy::Kept || unframed.size() == size)
            && self.warp.iter().all(|warp| warp.points.size == blocks)
            && self.retoning.iter().all(|retoning| retoning.fits(blocks, stones));
        fits.then(|| Layer {
            source,
            kind: self.analysis.kind,
            strategy: self.strategy,
            field: self.field.clone(),
            retoning: self.retoning.clone(),
            warp: self.warp.clone(),
            wall: self.wall.clone(),
        })
    }
}
