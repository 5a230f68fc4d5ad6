//! Many blends in one file: labelled sheets, plots of measures, animations, and tile sets.

mod animation;
mod arrangement;
mod grid;
mod morph;
mod plot;
mod sheet;
mod tile_set;

pub use grid::{Grid, GridOutput};
pub use morph::{Morph, MorphOutput};
pub use plot::{plot, plot_sheet};
pub use tile_set::{TileSet, TileSetOutput};

/// How the cells of a sheet get their transport plans.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plans {
    /// A plan for each cell's own weights.
    #[default]
    Each,
    /// One plan, at equal weights, for all cells. Textures then share one set of layers too.
    Shared,
}

crate::choice::words!(Plans, "plan", Each = "each", Shared = "shared");
