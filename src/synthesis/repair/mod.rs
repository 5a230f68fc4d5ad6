//! Keeping most of a picture, and making the rest meet it.
//!
//! `tile` and `fill` decide which pixels stay, and `completion` makes the others.

mod completion;
mod fill;
mod flat_ground;
mod skewed_stripes;
mod smooth_ground;
mod surroundings;
mod tile;

pub use completion::Completion;
pub use fill::fill;
pub use tile::{kept_source_at_size, tile};
