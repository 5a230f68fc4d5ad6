//! The studio: one page, over the library's synthesis and mix.
//!
//! A `session` holds the work, and takes a `message` at a time. Only `http` knows how those travel.

mod describing;
mod editing;
mod first_release;
mod handling;
mod history;
mod http;
mod import;
mod jobs;
mod limits;
mod message;
mod opening;
mod saving;
mod session;
mod source_store;
mod view;

pub use http::serve;
pub use opening::Opening;
