//! The memory that a job takes at its peak on the CPU, as fitted to measurements.

use super::mix::strips;
use super::{Method, Mix, Settings, Synthesizer};
use crate::features::Size;
use crate::{Result, memory};

/// Bytes for each pixel of the output: whatever the sources, and for each layer's field and share.
const OUTPUT_BYTES: u64 = 16;
const AVERAGE_BYTES: u64 = 3;
const COVER_BYTES: u64 = 10;
const PATCHES_BYTES: u64 = 98;
/// For each pixel of a layer that the mix holds at once.
const BANDS_BYTES: u64 = 34;
/// More for each pixel of a picture that is tiled, or of a hole's surroundings.
const REPAIR_BYTES: u64 = 160;
/// For each pixel of a source, in its pyramids.
const SOURCE_BYTES: u64 = 45;

impl Settings {
    /// For so many layers and so many samples in each pixel of the result, beside `more` bytes.
    pub(super) fn check_memory(&self, size: Size, layers: usize, samples: usize, more: u64) -> Result<()> {
        let (area, held) =
            (size.area() as u64, strips::held(size, layers, self.most_whole_pixels).area() as u64);
        let of_layers = |own: u64| OUTPUT_BYTES * area + layers as u64 * (own * area + BANDS_BYTES * held);
        let working = match (self.method, self.mix) {
            (Method::Patches, _) => PATCHES_BYTES * area,
            (_, Mix::Cover) => of_layers(COVER_BYTES),
            _ => of_layers(AVERAGE_BYTES),
        };
        memory::check(
            || format!("an output of {}×{}", size.width, size.height),
            working + 4 * samples as u64 * area + more,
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
