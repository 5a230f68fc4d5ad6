mod backend;
mod error;
mod features;
mod memo;
mod output;
mod synthesis;
mod texture;
pub mod transport;

pub use backend::{Backend, Device, Traffic, devices};
pub use error::{Error, Result};
pub use output::prepare_output;
pub use synthesis::{Cancel, Gradient, Layers, MAX_SOURCES, Method, Quality, Settings, Synthesizer, Weights};
pub use texture::{Depth, Listing, MAX_SIDE, MIN_SIDE, Map, Material, Texture, list_images};
