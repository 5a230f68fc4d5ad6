//! The memory that a job takes at its peak on the CPU.
//!
//! The figures are fitted to measured peaks. Higher ones refuse jobs that would fit, and lower ones
//! let a job start that the system then kills.

use super::mix;
use super::settings::{Mix, Settings};
use crate::features::Size;
use crate::{Result, memory};

/// Bytes for each pixel of the output, whatever the sources.
const OUTPUT_BYTES: u64 = 16;
/// Bytes for each pixel of each layer: its field, and under cover also its priority and its share.
const AVERAGED_LAYER_BYTES: u64 = 3;
const COVERING_LAYER_BYTES: u64 = 10;
/// Bytes for each pixel of a layer that the mix holds at once.
const BANDS_BYTES: u64 = 34;
/// Bytes for each pixel of the output, in the patches method.
const PATCHES_BYTES: u64 = 98;
/// Further bytes for each pixel of a picture that is tiled, or of a hole's surroundings.
const REPAIR_BYTES: u64 = 160;
/// Bytes for each pixel of a source, in its pyramids.
const SOURCE_BYTES: u64 = 45;

/// The bytes that a method works in, for an output of some size and some number of sources.
pub type WorkingBytes = fn(&Settings, Size, usize) -> u64;

pub fn layers_bytes(settings: &Settings, size: Size, layers: usize) -> u64 {
    let area = size.area() as u64;
    let held_area = mix::held_size(size, layers, settings.most_whole_pixels).area() as u64;
    let layer_bytes = if settings.mix == Mix::Cover { COVERING_LAYER_BYTES } else { AVERAGED_LAYER_BYTES };
    OUTPUT_BYTES * area + layers as u64 * (layer_bytes * area + BANDS_BYTES * held_area)
}

pub fn patches_bytes(_: &Settings, size: Size, _: usize) -> u64 {
    PATCHES_BYTES * size.area() as u64
}

pub fn repair_bytes(settings: &Settings, size: Size) -> u64 {
    layers_bytes(settings, size, 1) + REPAIR_BYTES * size.area() as u64
}

pub fn pyramid_bytes(source_pixels: usize) -> u64 {
    SOURCE_BYTES * source_pixels as u64
}

/// Refuses a result with so many samples in each pixel, if it does not fit beside the `working` bytes.
pub fn check(size: Size, samples: usize, working: u64) -> Result<()> {
    let result = (size_of::<f32>() * samples) as u64 * size.area() as u64;
    memory::check(|| format!("an output of {}×{}", size.width, size.height), working + result)
}
