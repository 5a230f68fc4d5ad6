//! Texture synthesis, from the public [`Synthesizer`] down to the transport step.
//!
//! From the top: `synthesizer` is the facade, and `method` chooses between `layers` and `patches`.
//! `anchor` and `repair` build on `layers`. The methods are written once over the kernels, get their
//! sources, settings and device from `context`, and end in `mix`.

mod anchor;
mod context;
mod findings;
mod fitting;
mod layers;
mod memory_estimate;
mod method;
mod mix;
mod patches;
mod preparation;
mod progress;
mod repair;
mod scales;
mod semi_discrete;
mod settings;
mod source;
mod synthesizer;
mod variants;
mod weights;

pub use context::{Blend, MAX_SOURCES};
pub use findings::Findings;
pub use layers::Layers;
pub(crate) use layers::{Painting, SavedLayer, Wall, Warp};
pub(crate) use method::SharedPlan;
pub(crate) use progress::Progress;
pub use settings::{Method, Mix, Quality, Settings, Vary};
pub use synthesizer::Synthesizer;
pub use weights::{Gradient, Weights};
