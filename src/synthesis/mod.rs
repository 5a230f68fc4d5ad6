//! The schedules of both methods, written once over the kernels, and the public face of synthesis.

mod align;
mod effort;
mod field;
mod layers;
mod matcher;
mod mix;
mod patches;
pub(crate) mod progress;
mod scales;
mod settings;
mod source;
mod synthesizer;
mod weights;

pub use layers::Layers;
pub use progress::Cancel;
pub use settings::{Method, Quality, Settings};
pub use synthesizer::{MAX_SOURCES, Synthesizer};
pub use weights::{Gradient, Weights};
