//! From layers to one image, at any weights.
//!
//! `priorities` and `height_blend` decide which layer lies on top, `mixer` mixes the layers band by band, `values` matches
//! the result's histograms, and `surface` mends its relief. `patches` and `coat` make a cover lie as its `style` says.

pub mod adjusting;
mod bands;
pub mod coat;
mod correction;
mod height_blend;
mod mixer;
mod patches;
mod places;
mod priorities;
mod sampling;
pub mod shading;
mod shares;
mod statistics;
mod strips;
mod style;
mod surface;
pub mod tinting;
pub mod unrounded;
pub mod values;

use std::collections::BTreeMap;

pub use correction::Overlap;
pub use height_blend::CoverRequest;
pub use mixer::{BandMixer, Coded, MixerInput, restored};
pub use patches::Patchy;
pub use places::{Places, edges_of, places_among};
pub use priorities::{Priorities, RIPPLE_HEIGHT, ripples};
pub use shares::Shares;
pub use statistics::BandStatistics;
pub use strips::{DrawRows, held_size};
pub use style::Style;
pub use surface::{Surface, SurfaceLayer};

use crate::backend::kernels::Memory;
use crate::texture::Map;

/// Some maps of one result, on a device.
pub type MapSet<K> = BTreeMap<Map, <K as Memory>::Map>;
