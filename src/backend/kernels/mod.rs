//! What synthesis asks of a device. Each kernel has the same name here, in `shaders/` and in `cpu/`.
//!
//! Images stay on the device between calls. Only the calls that return a `Result` wait for it, and they report any
//! failure since the last.

mod bands;
mod maps;
mod memory;
mod parameters;
mod pieces;
mod planes;
mod search;

pub use self::bands::*;
pub use self::maps::*;
pub use self::memory::*;
pub use self::parameters::*;
pub use self::pieces::*;
pub use self::planes::*;
pub use self::search::*;
pub use crate::features::pyramid::WINDOW;

/// In the order in which a job needs them.
pub trait Kernels: SearchKernels + BandKernels + PlaneKernels + MapKernels {}

impl<K: SearchKernels + BandKernels + PlaneKernels + MapKernels> Kernels for K {}
