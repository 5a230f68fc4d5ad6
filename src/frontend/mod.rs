//! What the command and the studio both use to speak to their user.

#[cfg(feature = "cli")]
mod reporter;
pub mod shell;

#[cfg(feature = "cli")]
pub use reporter::Reporter;
