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
    /// Whether layers lie beside or on each other. Only some may, in an average.
    pub is_side_by_side: bool,
    /// The ranks that meet the others as one, and how they divide what they get.
    pub together: Vec<usize>,
    pub division: Division,
    /// The ranks that the others lie on: those together, else a kept source, else the first that is built, else the
    /// first whose pieces are not heaped.
    pub ground: Vec<usize>,
    pub heaped: Vec<usize>,
    pub tinting: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Division {
    ByWeight,
    /// Each of a wall's stones shows one source.
    ByStone,
    /// Each wall keeps its own stones.
    Toothed,
}

impl Mixing {
    pub fn new(layers: &[LayerFacts], settings: &Settings) -> Self {
        let is_cover = settings.job.mix == Mix::Cover;
        let ranks = |is_so: &dyn Fn(&LayerFacts) -> bool| -> Vec<usize> {
            (0..layers.len()).filter(|&rank| is_so(&layers[rank])).collect()
        };
        let mut heaped = ranks(&|layer| layer.strategy == Strategy::Heaped && layers.len() > 1);
        let toothed = ranks(&|layer| layer.strategy == Strategy::Toothed);
        let (together, division) = match () {
            () if !toothed.is_empty() => (toothed, Division::Toothed),
            () if is_cover => (ranks(&|layer| layer.is_in_wall), Division::ByStone),
            () => ((0..layers.len()).filter(|rank| !heaped.contains(rank)).collect(), Division::ByWeight),
        };
        let kept = layers.iter().position(|layer| Some(layer.source) == settings.job.keep);
        let built = layers.iter().position(|layer| layer.kind.is_built());
        let first = (0..layers.len()).find(|rank| !heaped.contains(rank)).unwrap_or(0);
        let ground =
            if together.is_empty() { vec![kept.or(built).unwrap_or(first)] } else { together.clone() };
        heaped.retain(|rank| !is_cover || !ground.contains(rank));
        let are_superposed = division == Division::ByWeight && (heaped.is_empty() || together.len() > 1);
        Self {
            overlap: if are_superposed { Overlap::Superposed } else { Overlap::SideBySide },
            restored_bands: layers.iter().map(LayerFacts::restored_bands).collect(),
            is_guided_by_weight: are_superposed && heaped.is_empty() && !settings.has_anchor(),
            has_built_source: built.is_some(),
            are_backdrops: layers.iter().all(|layer| layer.kind == SourceKind::Backdrop),
            is_side_by_side: layers.len() > 1 && (division != Division::ByWeight || !heaped.is_empty()),
            tinting: ranks(&|layer| layer.strategy == Strategy::Tinting && layers.len() > 1),
            together,
            division,
            ground,
            heaped,
        }
    }
}
