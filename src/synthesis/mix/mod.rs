//! From layers to one image, at any weights.
//!
//! `height_blend` decides which layer lies on top, `mixer` mixes the layers band by band, `values` matches
//! the result's histograms, and `surface` mends its relief. `patches` and `coat` make a cover lie as its `style` says.

pub mod adjusting;
mod bands;
pub mod coat;
mod correction;
mod height_blend;
mod mixer;
mod patches;
mod places;
pub mod shading;
mod strips;
mod style;
mod surface;
pub mod tinting;
pub mod values;

pub use bands::only;
pub use correction::{BandStatistics, Overlap};
pub use height_blend::{CoverRequest, Coverage, HeightBlend, with_ripples};
pub use mixer::{BandMixer, MixerInput, restored};
pub use patches::Covered;
pub use places::{Places, edges_of, places_among};
pub use strips::{DrawRows, held_size};
pub use style::Style;
pub use surface::{Surface, SurfaceLayer};
