//! From textures to pyramids, patches, and measures in R^16.

pub mod bands;
pub mod colour;
pub mod measures;
pub mod patches;
pub mod pyramid;
mod raster;
pub mod waves;

pub use raster::{Pixel, Raster, Size, hash, pack, unpack};
