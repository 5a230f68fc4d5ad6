//! A material for an engine, completed with what can be derived.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::features::derived_maps;
use crate::output::Encoded;
use crate::texture::{Export, Material, Spared};

impl Material {
    /// Writes the files that [`export_paths`](Self::export_paths) lists. They replace all that motex wrote there under the same name.
    ///
    /// Normals that it lacks are derived from its height, and a height from its normals.
    pub fn export(&self, folder: impl AsRef<Path>, target: Export) -> Result<Vec<PathBuf>> {
        let files = self.exported(folder.as_ref(), target)?;
        Spared::NONE.replace_folder(&files).map(|_| files.into_iter().map(|(path, _)| path).collect())
    }

    /// The files of an export into this folder, which they are named after.
    pub fn export_paths(&self, folder: impl AsRef<Path>, target: Export) -> Vec<PathBuf> {
        self.packed_paths(folder.as_ref(), target, derived_maps::derivable(self, target.relief_maps()))
    }

    /// What an export derives or leaves out, in words.
    pub fn export_notes(&self, target: Export) -> Vec<String> {
        let derived = derived_maps::derivable(self, target.relief_maps())
            .map(|map| derived_maps::note("the result", map));
        let left_out = self.maps().filter(|(map, _)| target.leaves_out(*map));
        derived
            .into_iter()
            .chain(
                left_out.map(|(map, _)| format!("the export has no place for the {} map", self.name_of(map))),
            )
            .collect()
    }

    pub(crate) fn exported(&self, folder: &Path, target: Export) -> Result<Vec<Encoded>> {
        match derived_maps::derivable(self, target.relief_maps()) {
            Some(map) => derived_maps::with_usual(self, map).packed_for(folder, target),
            None => self.packed_for(folder, target),
        }
    }
}
