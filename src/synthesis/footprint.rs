//! The memory that a job takes at its peak on the CPU, as fitted to measurements.

use super::{Method, Mix, Settings, Synthesizer};
use crate::features::Size;
use crate::{Result, memory};

/// Bytes for each pixel of the output: whatever the sources, and for each layer.
const OUTPUT_BYTES: u64 = 40;
const LAYER_BYTES: u64 = 26;
const COVER_BYTES: u64 = 16;
/// More for each pixel of a picture that is tiled, or of a hole's surroundings.
const REPAIR_BYTES: u64 = 150;
/// For each pixel of a source, in its pyramids.
const SOURCE_BYTES: u64 = 50;

impl Settings {
    /// For so many layers and so many samples in each pixel of the result, beside `more` bytes.
    pub(super) fn check_memory(&self, size: Size, layers: usize, samples: usize, more: u64) -> Result<()> {
        let per_layer = match (self.method, self.mix) {
            (Method::Patches, _) => 0,
            (_, Mix::Cover) => LAYER_BYTES + COVER_BYTES,
            _ => LAYER_BYTES,
        };
        let per_pixel = OUTPUT_BYTES + per_layer * layers as u64 + 4 * samples as u64;
        memory::check(
            || format!("an output of {}×{}", size.width, size.height),
            per_pixel * size.area() as u64 + more,
        )
    }
}

impl Synthesizer {
    pub(super) fn check_repair_memory(&self, size: Size) -> Result<()> {
        let samples: usize = self.template().maps().map(|(_, texture)| texture.channels()).sum();
        self.settings().check_memory(size, 1, samples, REPAIR_BYTES * size.area() as u64)
    }

    /// For a blend of these sources, beside so many more results that are kept meanwhile.
    pub(crate) fn check_memory(&self, size: Size, sources: &[usize], results: usize) -> Result<()> {
        let samples: usize = self.template().maps().map(|(map, _)| self.common_format(map).channels()).sum();
        let pixels: usize = sources.iter().map(|&source| self.sources()[source].size().area()).sum();
        self.settings().check_memory(
            size,
            sources.len(),
            samples * (1 + results),
            SOURCE_BYTES * pixels as u64,
        )
    }
}
