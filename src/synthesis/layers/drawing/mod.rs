//! From finished layers to maps, by way of the mix.
//!
//! `remix` is the public [`Layers`], and `stack` what the host knows of them. A `request` goes to the `renderer` of a
//! device, where `finishing` leads through the steps. It finds each layer's share of every pixel, by `covering` and
//! `toothing`, in the `roles` that they have. It then draws and mixes the layers, and `coating` gives a cover its relief.
//! `painting` and `tiles` serve the studio's brush and tile sets, and `resolution` and `detail` give
//! the same layers in fewer or more pixels.

mod coating;
mod covering;
mod detail;
mod finishing;
mod painting;
mod remix;
mod renderer;
mod request;
mod resolution;
mod roles;
mod stack;
mod tiles;
mod toothing;
mod unrounded;

pub(crate) use painting::{Ground, Overlay, Painting};
pub use remix::Layers;
pub use roles::Roles;
pub use stack::LayerStack;
pub use tiles::TileLayers;
