//! From finished layers to maps, by way of the mix.
//!
//! `remix` is the public [`Layers`]. It finds each layer's share of every pixel, by `covering` and `toothing`, and
//! `stack` draws and mixes the layers. `painting` and `tiles` serve the studio's brush and tile sets.

mod covering;
mod painting;
mod remix;
mod stack;
mod tiles;
mod toothing;

pub(crate) use painting::Painting;
pub use remix::Layers;
pub use stack::LayerStack;
pub use tiles::TileLayers;
