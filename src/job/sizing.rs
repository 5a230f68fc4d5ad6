//! Bringing a job's sources to their sizes, before a synthesizer gets them.

use super::description::Job;
use super::rules::DrawingRules;
use crate::features::pixel_art;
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
}

/// A source as a job asks for it.
pub struct SizedSource {
    /// At its size, and grey if the job is.
    pub material: Material,
    /// Its size over the given one, across and down.
    pub scale: [f64; 2],
}

impl Job {
    /// The source of this index. One that is larger than a `cell` shrinks until it just covers that.
    pub fn sized(&self, index: usize, material: &Material, cell: Option<Cell>) -> Result<SizedSource> {
        self.sized_by(&DrawingRules::default(), index, material, cell)
    }

    pub(crate) fn sized_by(
        &self,
        rules: &DrawingRules,
        index: usize,
        material: &Material,
        cell: Option<Cell>,
    ) -> Result<SizedSource> {
        let scale = self.source(index).scale;
        let (main, (width, height)) = (material.main(), material.main().sides());
        let shorter = width.min(height);
        let covering = |(across, down): (u32, u32), count: u32| {
            let side = |cell: u32, length: u32| {
                (u64::from(shorter * count) * u64::from(cell)).div_ceil(length.into())
            };
            side(across, width).max(side(down, height)).min(shorter.into()) as u32
        };
        let shrunk = match cell {
            Some(Cell::Grid(size)) => covering(size, 1),
            Some(Cell::Tile(size)) if scale.is_none() && !pixel_art::is_pixel_art(main) => {
                covering(size.unwrap_or((DEFAULT_TILE, DEFAULT_TILE)), TILES_PER_SOURCE)
            }
            _ => shorter,
        };
        let mut sized = material.scaled(
            f64::from(self.source_size.unwrap_or(shrunk)) / f64::from(shorter) * scale.unwrap_or(1.0),
        )?;
        let (new_width, new_height) = sized.main().sides();
        if new_width != width && rules.scales_art_in_blocks && pixel_art::is_pixel_art(main) {
            sized = material.map(|_, texture| texture.resized_in_blocks((new_width, new_height)));
        }
        Ok(SizedSource {
            material: if self.grey { sized.to_grey() } else { sized },
            scale: [f64::from(new_width) / f64::from(width), f64::from(new_height) / f64::from(height)],
        })
    }

    /// Takes the size of any `cell`, and moves the corners, which were given in the first source's own pixels.
    pub fn suit(&mut self, sources: &[SizedSource], cell: Option<Cell>) {
        if let (Some(corners), Some(first)) = (&mut self.corners, sources.first()) {
            *corners = corners.map(|corner| [0, 1].map(|axis| corner[axis] * first.scale[axis] as f32));
        }
        self.size = match cell {
            None => self.size,
            Some(Cell::Grid(size) | Cell::Tile(Some(size))) => Some(size),
            // A tile is by default no larger than any source.
            Some(Cell::Tile(None)) => {
                let sides = sources.iter().map(|source| source.material.main().sides());
                let side = sides.map(|(width, height)| width.min(height)).fold(DEFAULT_TILE, u32::min);
                Some((side, side))
            }
        };
    }
}
