//! Texture synthesis, from the public [`Synthesizer`] down to the transport step.
//!
//! From the top: `synthesizer` is the facade, and `method` chooses between `layers` and `patches`.
//! `anchor` and `repair` build on `layers`. The methods are written once over the kernels, get their
//! sources, settings and device from `context`, and end in `mix`.

mod anchor;
mod context;
mod findings;
mod fitting;
mod idle;
mod kind;
mod layers;
mod margins;
mod memory_estimate;
mod method;
mod mix;
mod patches;
mod preparation;
mod progress;
mod repair;
mod restoring;
mod reuse;
mod scales;
mod semi_discrete;
mod source;
mod synthesizer;
mod tile_finish;
mod tile_variants;
mod variants;
mod views;
mod weights;

pub use context::{Blend, MAX_SOURCES};
pub(crate) use context::{Demand, Probes};
pub use findings::Findings;
pub(crate) use fitting::{Canvas, Fitting};
pub use kind::SourceKind;
pub(crate) use kind::Strategy;
pub use layers::Layers;
pub(crate) use layers::{Extension, Ground, Overlay, Painting, Retoning, SavedLayer, Wall, Warp};
pub(crate) use margins::Margins;
pub(crate) use method::SharedPlan;
pub(crate) use preparation::give_same_maps;
pub(crate) use progress::Progress;
pub(crate) use reuse::Reuse;
pub(crate) use source::{SavedAnalysis, Source};
pub use synthesizer::Synthesizer;
pub(crate) use tile_finish::Edging;
pub(crate) use variants::Atlas;
pub use weights::Weights;
pub(crate) use weights::mask_plane;
