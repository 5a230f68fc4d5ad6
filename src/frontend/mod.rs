//! What the command and the studio both use to speak to their user.

pub mod choices;
mod reporter;
pub mod shell;

pub use choices::name_of;
pub use reporter::Reporter;
