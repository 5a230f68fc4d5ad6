//! What the command and the studio both use to speak to their user.

mod reporter;
pub mod shell;

pub use reporter::Reporter;
