//! The public face of synthesis, and the transport step that both methods share.
//!
//! `layers` and `patches` are the methods, each written once over the kernels. Both end in `mix`.

mod effort;
mod findings;
mod footprint;
mod layers;
mod matcher;
mod mix;
mod patches;
mod preparation;
pub(crate) mod progress;
mod repair;
mod scales;
mod settings;
mod source;
mod stock;
mod synthesizer;
mod weights;

pub use findings::Findings;
pub use layers::Layers;
pub(crate) use layers::{Painting, SavedLayer};
pub use settings::{Method, Mix, Quality, Settings};
pub(crate) use synthesizer::SharedPlan;
pub use synthesizer::{Blend, MAX_SOURCES, Synthesizer};
pub use weights::{Gradient, Weights};
