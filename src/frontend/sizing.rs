//! How large sources and tiles are, for the command and the Python module alike.

use crate::features::pixel_art;
use crate::features::profile::Profile;
use crate::{Material, Result};

const DEFAULT_TILE: u32 = 128;
/// A large source shrinks to so many tiles a side. More shows too little of it in a tile, and less leaves its variants alike.
const TILES_PER_SOURCE: u32 = 2;

/// What large sources shrink for.
#[derive(Clone, Copy)]
pub enum Cell {
    /// One of a grid, of this size.
    Grid((u32, u32)),
    /// A tile, of this size if one is set. Pixel art and sources with a scale then keep their size.
    Tile(Option<(u32, u32)>),
}

impl Cell {
    /// The size of a grid's cells unless one is set.
    pub const USUAL: (u32, u32) = (256, 256);

    /// A tile is by default no larger than any source.
    pub fn size<'a>(self, sources: impl Iterator<Item = &'a Material>) -> (u32, u32) {
        match self {
            Self::Grid(size) | Self::Tile(Some(size)) => size,
            Self::Tile(None) => {
                let side = sources
                    .map(|source| source.main().width().min(source.main().height()))
                    .fold(DEFAULT_TILE, u32::min);
                (side, side)
            }
        }
    }
}

/// What is asked for one source.
pub struct Sizing {
    /// Its shorter side, before the scale.
    pub source_size: Option<u32>,
    /// A factor on its sides.
    pub scale: Option<f64>,
    /// It shrinks until it just covers this.
    pub cell: Option<Cell>,
}

impl Sizing {
    /// The source at its size.
    pub fn applied_to(&self, material: &Material) -> Result<Material> {
        let (main, (width, height)) = (material.main(), material.main().sides());
        let shorter = width.min(height);
        let covering = |(across, down): (u32, u32), count: u32| {
            let side = |cell: u32, length: u32| {
                (u64::from(shorter * count) * u64::from(cell)).div_ceil(length.into())
            };
            side(across, width).max(side(down, height)).min(shorter.into()) as u32
        };
        let shrunk = match self.cell {
            Some(Cell::Grid(size)) => covering(size, 1),
            Some(Cell::Tile(size))
                if self.scale.is_none()
                    && pixel_art::pixel_size(main, &Profile::of(main, None)).is_none() =>
            {
                covering(size.unwrap_or((DEFAULT_TILE, DEFAULT_TILE)), TILES_PER_SOURCE)
            }
            _ => shorter,
        };
        material.scaled(
            f64::from(self.source_size.unwrap_or(shrunk)) / f64::from(shorter) * self.scale.unwrap_or(1.0),
        )
    }
}
