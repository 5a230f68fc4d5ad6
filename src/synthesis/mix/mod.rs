//! From layers to one image, at any weights.

mod bands;
mod cover;
mod surface;
pub mod values;

pub use bands::{BandStatistics, Bands, Places, places_among, transitions};
pub use cover::{Coverage, Terrain};
pub use surface::Surface;
