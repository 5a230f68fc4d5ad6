//! The studio: one page on loopback, over the library's synthesis and mix.

mod brush;
mod editing;
pub mod export;
mod first_routes;
mod guard;
mod import;
mod jobs;
mod opening;
mod preview;
mod project;
mod recipe;
mod requests;
mod routes;
mod saving;
mod source_store;
mod state;
mod view;

pub use opening::Opening;
pub use preview::synthesize;
pub use project::{Project, naming};
pub use routes::serve;
