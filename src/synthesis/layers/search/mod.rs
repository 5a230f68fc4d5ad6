//! Finding windows of the sources by PatchMatch.
//!
//! `nnf` is one source's field at one scale, and `coarse_to_fine` improves several under the barycenter's guides.
//! `constraint`, `pins`, `usage` and `joint_closing` restrict them, and `effort` says how long they search.

mod coarse_to_fine;
mod constraint;
mod effort;
mod inpaint;
mod joint_closing;
mod nnf;
mod pins;
mod usage;

pub use coarse_to_fine::{CoarseToFine, LayerState};
pub use constraint::Pattern;
pub use effort::atoms;
pub use inpaint::inpaint;
pub use nnf::{LayerTask, WeightedPattern};
pub use pins::Pins;
