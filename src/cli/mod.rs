//! The commands: each reads its flags, calls the library, and reports.

pub mod args;
pub mod barycenter;
pub mod blend;
mod choices;
pub mod devices;
pub mod fill;
pub mod grid;
mod job;
pub mod manual;
pub mod morph;
mod reporter;
mod sources;
pub mod tile;

use std::sync::Arc;

pub use choices::name_of;
pub use reporter::Reporter;
pub use sources::list_sources;

/// What every command has.
pub struct Context {
    pub reporter: Arc<Reporter>,
    pub seed: u64,
    pub cancel: motex::Cancel,
}
