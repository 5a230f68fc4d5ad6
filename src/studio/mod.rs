//! The studio: one page, over the library's synthesis and mix.
//!
//! A `session` holds the work, and takes a `message` at a time, by the `routes`. Only `http` and, in a browser,
//! `worker` know how those travel.

mod describing;
mod editing;
mod first_release;
mod handling;
mod history;
#[cfg(feature = "cli")]
mod http;
mod import;
mod jobs;
mod limits;
mod message;
#[cfg(feature = "cli")]
mod opening;
mod routes;
mod saving;
mod session;
mod source_store;
mod view;
#[cfg(target_family = "wasm")]
pub mod worker;

#[cfg(feature = "cli")]
pub use {http::serve, opening::Opening};
