//! From layers to one image, at any weights.

mod bands;

pub use bands::{BandStatistics, Bands, Places, places_among, transitions};
