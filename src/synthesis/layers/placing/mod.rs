//! Placing whole parts of a source, which needs no search.
//!
//! Stones are dealt in one way: `stone_layout` finds the laid ones, and `dealing` pairs each with a stone of the source
//! (`pairing`) and stretches that into it (`stretching`). Parts that keep their shape are placed by `rigid`, for
//! `repeating` and `scattering` alike.

mod dealing;
mod pairing;
mod repeating;
mod rigid;
mod scattering;
mod stone_layout;
mod stretching;

pub use dealing::{Dealing, Purpose};
pub use repeating::repeated;
pub use scattering::scattered;
pub use stone_layout::{StoneLayout, WeightedLayer};
