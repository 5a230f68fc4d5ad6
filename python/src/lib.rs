//! The native half of the Python package. Arrays cross as bytes, which `motex/_arrays.py` makes and reads.

mod figures;
mod material;
mod options;
mod project;
mod running;
mod synthesis;
mod transport;

use std::ffi::OsString;

use pyo3::prelude::*;

#[pyfunction]
fn command(python: Python<'_>, words: Vec<OsString>) -> u8 {
    python.detach(|| motex::cli::main(words))
}

#[pymodule]
mod _motex {
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::figures::TileSet;
    #[pymodule_export]
    use super::material::{Material, sources_at};
    #[pymodule_export]
    use super::options::{defaults, starting_values};
    #[pymodule_export]
    use super::project::Project;
    #[pymodule_export]
    use super::synthesis::{Layers, Synthesizer};
    #[pymodule_export]
    use super::transport::Plan;
}
