//! Texture synthesis, from the public [`Synthesizer`] down to the transport step.
//!
//! From the top: `synthesizer` is the facade, and `method` chooses between `layers` and `patches`.
//! `anchor` and `repair` build on `layers`. The methods are written once over the kernels, get their
//! sources, settings and device from `context`, and end in `mix`.

mod adjustment;
mod anchor;
mod context;
mod findings;
mod fitting;
mod layers;
mod margins;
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
mod tile_variants;
mod variants;
mod weights;

pub use adjustment::Adjustment;
pub use context::{Blend, MAX_SOURCES};
pub use findings::Findings;
pub use layers::Layers;
pub(crate) use layers::{Painting, SavedLayer, Wall, Warp};
pub(crate) use method::SharedPlan;
pub(crate) use progress::Progress;
pub use settings::{Method, Mix, Quality, Settings, Vary, Wrap};
pub use synthesizer::Synthesizer;
pub(crate) use weights::plane as mask_plane;
pub use weights::{Gradient, Weights};
