//! From textures to their structure, pyramids, patches, and measures in R^16.

pub mod bands;
pub mod centring;
pub mod colour;
pub mod derived_maps;
pub mod distribution;
pub mod estimation;
pub mod grain;
pub mod lighting;
pub mod marking;
pub mod mask;
pub mod measures;
pub mod membrane;
pub mod order;
pub mod patches;
pub mod perspective;
pub mod pieces;
pub mod pixel_art;
pub mod plane;
pub mod portable;
pub mod profile;
pub mod prominence;
pub mod pyramid;
mod raster;
pub mod relief;
pub mod resample;
pub mod shapes;
pub mod stripes;
pub mod structure;
pub mod tones;

pub use raster::{Pixel, Raster, Short, Size, draw, hash, pack, unpack};
