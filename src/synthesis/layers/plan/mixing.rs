//! What the mix must know of how its layers were made.

use crate::features::bands::BANDS;
use crate::job::{Mix, Settings};
use crate::synthesis::kind::{SourceKind, Strategy};
use crate::synthesis::mix::Overlap;

/// The finest bands whose contrast is restored in a built source. More put halos around the joints, and
/// with fewer its stones stay soft.
const BUILT_BANDS: usize = 2;

/// One finished layer.
#[derive(Clone, Copy)]
pub struct LayerFacts {
    pub source: usize,
    pub kind: SourceKind,
    pub strategy: Strategy,
    pub is_in_wall: bool,
}

impl LayerFacts {
    /// The bands, from the finest on, in which a layer may have lost contrast.
    fn restored_bands(&self) -> usize {
        match self.strategy {
            Strategy::Kept => 0,
            _ if self.kind.is_built() => BUILT_BANDS,
            _ => BANDS,
        }
    }
}

#[derive(Clone)]
pub struct Mixing {
    pub overlap: Overlap,
    /// By rank, the bands whose contrast is restored.
    pub restored_bands: Vec<usize>,
    /// Whether a layer followed its guide only where its source was not pure. Beside an anchor it did so
    /// everywhere, and under cover nowhere.
    pub is_guided_by_weight: bool,
    pub has_built_source: bool,
    /// Whether all layers keep their rows in place, each of which has values of its own.
    pub are_backdrops: bool,
    /// The ranks that the others lie on: a wall, else a kept source, else the first that is built, else the first.
    pub ground: Vec<usize>,
}

impl Mixing {
    pub fn new(layers: &[LayerFacts], settings: &Settings) -> Self {
        let is_cover = settings.job.mix == Mix::Cover;
        let wall: Vec<usize> = (0..layers.len()).filter(|&rank| layers[rank].is_in_wall).collect();
        let kept = layers.iter().position(|layer| Some(layer.source) == settings.job.keep);
        let built = layers.iter().position(|layer| layer.kind.is_built());
        Self {
            overlap: if is_cover { Overlap::SideBySide } else { Overlap::Superposed },
            restored_bands: layers.iter().map(LayerFacts::restored_bands).collect(),
            is_guided_by_weight: !is_cover && !settings.has_anchor(),
            has_built_source: built.is_some(),
            are_backdrops: layers.iter().all(|layer| layer.kind == SourceKind::Backdrop),
            ground: if wall.is_empty() { vec![kept.or(built).unwrap_or(0)] } else { wall },
        }
    }
}
