//! The studio: one page, over the library's synthesis and mix.
//!
//! A `session` holds the work, and takes a `message` at a time. Only `http` knows how those travel.

mod brush;
mod editing;
pub mod export;
mod first_release;
mod handling;
mod http;
mod import;
mod jobs;
mod message;
mod opening;
mod preview;
mod project;
mod recipe;
mod saving;
mod session;
mod source_store;
mod view;

pub use http::serve;
pub use opening::Opening;
pub use preview::synthesize;
pub use project::{Project, naming};
