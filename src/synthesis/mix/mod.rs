//! From layers to one image, at any weights.

mod bands;
mod cover;
pub mod strips;
mod surface;
pub mod values;

pub use bands::{BandStatistics, Bands, Correction, Places, only, places_among, transitions};
pub use cover::{Coverage, Terrain};
pub use surface::Surface;
