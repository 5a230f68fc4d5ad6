//! Blends textures through Wasserstein barycenters of their patches.
//!
//! A [`Synthesizer`] takes some [`Texture`]s or [`Material`]s and makes a new one that tiles, at any
//! [`Weights`]. It runs on a GPU through wgpu, or on the CPU with SIMD.
//!
//! ```no_run
//! use motex::{Settings, Synthesizer, Texture};
//!
//! let sources = [Texture::open("leaves.png")?, Texture::open("bricks.png")?];
//! let synthesizer = Synthesizer::new(sources, Settings::new().size(512, 512))?;
//! synthesizer.blend(&"1:3".parse()?)?.save("blend.png")?;
//! # Ok::<(), motex::Error>(())
//! ```
//!
//! [`Layers`] mix again at other weights in milliseconds, a [`Project`] keeps them in a file, [`figure`] makes
//! grids and morphs, and [`transport`] is a library for barycenters of point clouds in its own right.
//!
//! The library never prints or exits.

#![deny(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "some parts serve only the studio")
)]

mod backend;
mod cancel;
mod choice;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
mod export;
#[allow(missing_docs, reason = "public only through `internals`")]
mod features;
pub mod figure;
#[cfg(feature = "studio")]
mod frontend;
#[doc(hidden)]
pub mod internals;
#[doc(hidden)]
pub mod job;
pub mod measure_file;
mod memo;
mod memory;
mod output;
mod panics;
mod project;
mod simd;
mod stopwatch;
#[cfg(feature = "studio")]
mod studio;
mod synthesis;
mod texture;
pub mod transport;

pub use backend::{Backend, Device, Traffic, devices};
pub use cancel::Cancel;
pub use error::{Error, Result};
pub use job::{Adjustment, Gradient, Lie, Method, Mix, Pieces, Quality, Settings, Vary, Wrap};
pub use output::prepare_output;
pub use project::Project;
#[cfg(all(feature = "studio", target_family = "wasm"))]
#[doc(hidden)]
pub use studio::worker;
pub use synthesis::{Blend, Findings, Layers, MAX_SOURCES, SourceKind, Synthesizer, Weights};
pub use texture::{Depth, Export, Listing, MAX_SIDE, MIN_SIDE, Map, Material, Texture, list_images};
