//! How a material's files were understood. A project stores it, so that a better reader of names changes no saved work.

use serde::{Deserialize, Serialize};

use super::Map;
use super::names::Role;
use super::normals::Convention;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct MapOrigins {
    /// That all maps were brought to.
    pub(super) size: (u32, u32),
    pub(super) normals: Convention,
    /// Of the maps of unknown meaning.
    pub(super) other_names: Vec<String>,
    pub(super) maps: Vec<MapOrigin>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct MapOrigin {
    pub map: Map,
    /// Its name alone.
    pub file: String,
    pub role: Role,
    /// Whether no other file was named as the colour.
    pub is_colour_lacking: bool,
    pub size: (u32, u32),
}

impl MapOrigins {
    pub fn sized_by_first_map(self) -> Self {
        Self { size: self.maps.first().map_or(self.size, |first| first.size), ..self }
    }
}
