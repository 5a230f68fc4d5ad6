//! From finished layers to maps, by way of the mix.
//!
//! `remix` is the public [`Layers`]. It finds each layer's share of every pixel, by `covering` and `toothing`, in the
//! `roles` that they have. `stack` draws and mixes the layers, and `coating` gives a cover its relief.
//! `painting` and `tiles` serve the studio's brush and tile sets, and `resolution` and `detail` give
//! the same layers in fewer or more pixels.

mod coating;
mod covering;
mod detail;
mod painting;
mod remix;
mod resolution;
mod roles;
mod stack;
mod tiles;
mod toothing;

pub(crate) use painting::{Ground, Overlay, Painting};
pub use remix::Layers;
pub use roles::Roles;
pub use stack::LayerStack;
pub use tiles::TileLayers;
