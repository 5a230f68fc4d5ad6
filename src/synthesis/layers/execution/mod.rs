//! Following a plan. Nothing here chooses between strategies.
//!
//! `group` holds some sources while their layers are made, and `steps` makes them in the plan's order. The `leader`
//! comes first, after any `attempts` at keeping its pattern, and `following` gives the others its arrangement.

mod attempts;
mod cache;
mod following;
mod group;
mod leader;
mod steps;

pub use cache::{Anchor, LayerCache, fit_with_note};
pub use following::framings;
pub use group::Workspace;
