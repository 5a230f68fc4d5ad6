//! The one description of a job, which the library, the command, Python, the studio and projects all fill in.
//!
//! Each setting's name, default and range stand in `description`. Front ends set them by name, so none of
//! them lists the settings again. Apart from what the crate's root exports, nothing here is stable API.

mod adjustment;
mod choices;
mod description;
mod lying;
mod naming;
mod rules;
mod settings;
mod sizing;

pub use adjustment::{Adjustment, parse_colour};
pub use choices::{Gradient, Lie, Method, Mix, Pieces, Quality, Vary, Wrap};
pub use description::{Job, SourceOptions};
pub(crate) use lying::are_told_to_lie;
pub use lying::{Lying, LyingValues};
pub(crate) use rules::{DrawingRules, EdgeStyle};
pub use settings::Settings;
pub use sizing::{Cell, SizedSource};

pub use crate::choice::Choice;
