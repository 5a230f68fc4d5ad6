//! From finished layers to maps, by way of the mix.
//!
//! `remix` is the public [`Layers`]. It finds each layer's share of every pixel, by `covering` and `toothing`, in the
//! `roles` that they have. `stack` draws and mixes the layers, and `coating` gives a cover its relief.
//! `painting` and `tiles` serve the studio's brush and tile sets.

mod coating;
mod covering;
mod painting;
mod remix;
mod roles;
mod stack;
mod tiles;
mod toothing;

pub(crate) use painting::Painting;
pub use remix::Layers;
pub use roles::Roles;
pub use stack::LayerStack;
pub use tiles::TileLayers;
