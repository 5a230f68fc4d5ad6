//! How a material's files were understood. A project stores it, so that a better reader of names changes no saved work.

use serde::{Deserialize, Serialize};

use super::names::Role;
use super::normals::Convention;
use super::{Map, Material, archive_of};
use crate::{Error, Result};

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

impl Material {
    /// An archive of its maps, which opens as the same material under the origins that come with it.
    pub(crate) fn archived(&self) -> Result<(Vec<u8>, MapOrigins)> {
        let (size, mut entries, mut maps) = (self.main().sides(), Vec::new(), Vec::new());
        for (map, texture) in self.maps() {
            let file = format!("{}.{}", self.name_of(map), self.ending(map));
            let role = Role::Plain(map, self.names_convention.then_some(self.convention));
            entries.push((file.clone(), texture.encode(&file)?));
            maps.push(MapOrigin { map, file, role, is_colour_lacking: false, size });
        }
        let origins =
            MapOrigins { size, normals: self.convention, other_names: self.other_names.to_vec(), maps };
        Ok((archive_of(&entries).map_err(Error::write("a material".as_ref()))?, origins))
    }
}
