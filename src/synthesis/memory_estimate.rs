//! The memory that a job takes at its peak on the CPU.
//!
//! The figures are fitted to measured peaks. Higher ones refuse jobs that would fit, and lower ones
//! let a job start that the system then kills.

use super::mix;
use crate::features::{Size, estimation};
use crate::job::{Mix, Settings};
use crate::{Material, Result, memory};

/// What each pixel takes.
struct BytesPerPixel {
    /// Of the output, whatever the sources.
    output: u64,
    /// Of each layer: its field, and under cover also its priority and its share.
    averaged_layer: u64,
    covering_layer: u64,
    /// Of a layer that the mix holds at once.
    bands: u64,
    /// Further ones of the output, for each cover that has a thickness.
    coat: u64,
    /// Of the output, in the patches method.
    patches: u64,
    /// Further ones of a picture that is tiled, or of a hole's surroundings.
    repair: u64,
    /// Of a source, in its pyramids.
    source: u64,
    /// Of a source with a mask, for that and for the blank under it.
    blanking: u64,
}

const BYTES: BytesPerPixel = BytesPerPixel {
    output: 16,
    averaged_layer: 3,
    covering_layer: 12,
    bands: 12,
    coat: 48,
    patches: 98,
    repair: 160,
    source: 24,
    blanking: 24,
};

/// The bytes that a method works in, for an output of some size and some number of sources.
pub type WorkingBytes = fn(&Settings, Size, usize) -> u64;

pub fn layers_bytes(settings: &Settings, size: Size, layers: usize) -> u64 {
    let area = size.area() as u64;
    let held_area = mix::held_size(size, layers).area() as u64;
    let layer_bytes =
        if settings.job.mix == Mix::Cover { BYTES.covering_layer } else { BYTES.averaged_layer };
    let coats =
        settings.job.sources.iter().filter(|source| source.lying.is_coat()).count().min(layers) as u64;
    (BYTES.output + coats * BYTES.coat) * area
        + layers as u64 * (layer_bytes * area + BYTES.bands * held_area)
}

pub fn patches_bytes(_: &Settings, size: Size, _: usize) -> u64 {
    BYTES.patches * size.area() as u64
}

pub fn repair_bytes(settings: &Settings, size: Size) -> u64 {
    layers_bytes(settings, size, 1) + BYTES.repair * size.area() as u64
}

pub fn pyramid_bytes(source_pixels: usize) -> u64 {
    BYTES.source * source_pixels as u64
}

/// Refuses a result with so many samples in each pixel, if it does not fit beside the `working` bytes.
pub fn check(size: Size, samples: usize, working: u64) -> Result<()> {
    // A float, or 16 bits and their file.
    let result = (size_of::<f32>() * samples) as u64 * size.area() as u64;
    memory::check(|| format!("an output of {}×{}", size.width, size.height), working + result)
}

/// Refuses sources that could not be masked, turned, evened out and given maps. Each step makes a copy.
pub fn check_preparation(materials: &[Material], settings: &Settings) -> Result<()> {
    let wants_maps = settings.job.estimate || !materials.iter().all(estimation::is_plain);
    let needed = |(index, material): (usize, &Material)| {
        let is_masked = u64::from(settings.avoided.contains_key(&index));
        let is_turned =
            u64::from(settings.job.source(index).rotate.is_some() || settings.job.corners.is_some());
        let copies = is_masked + 2 * is_turned + u64::from(settings.job.even) * (1 + is_masked);
        let is_estimated = u64::from(wants_maps && estimation::is_plain(material));
        let per_pixel =
            is_masked * BYTES.blanking + is_estimated * (1 + is_turned) * estimation::BYTES_PER_PIXEL;
        copies * bytes_of(material) + per_pixel * area_of(material)
    };
    memory::check(|| "preparing the sources".into(), materials.iter().enumerate().map(needed).sum())
}

/// What a fill takes of the whole picture, however small its hole is.
pub fn check_filling(material: &Material) -> Result<()> {
    let (width, height) = material.main().sides();
    memory::check(
        || format!("filling an image of {width}×{height}"),
        3 * bytes_of(material) + BYTES.blanking * area_of(material),
    )
}

fn area_of(material: &Material) -> u64 {
    Size::from(material.main().sides()).area() as u64
}

fn bytes_of(material: &Material) -> u64 {
    material.maps().map(|(_, texture)| (size_of::<f32>() * texture.stored().count()) as u64).sum()
}
