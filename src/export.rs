//! A material for an engine, completed with what can be derived or estimated.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::features::{derived_maps, estimation};
use crate::output::Encoded;
use crate::texture::{Export, Map, Material, Spared};

impl Material {
    /// Writes the files that [`export_paths`](Self::export_paths) lists. They replace all that motex wrote there under the same name.
    ///
    /// Normals that it lacks are derived from its height, and a height from its normals. If it has only a colour, its other
    /// maps are estimated.
    pub fn export(&self, folder: impl AsRef<Path>, target: Export) -> Result<Vec<PathBuf>> {
        let files = self.exported(folder.as_ref(), target)?;
        Spared::NONE.replace_folder(&files).map(|_| files.into_iter().map(|(path, _)| path).collect())
    }

    /// The files of an export into this folder, which they are named after.
    pub fn export_paths(&self, folder: impl AsRef<Path>, target: Export) -> Vec<PathBuf> {
        self.packed_paths(folder.as_ref(), target, &self.added_for(target))
    }

    /// What an export derives, estimates or leaves out, in words.
    pub fn export_notes(&self, target: Export) -> Vec<String> {
        let mut notes = match self.added_for(target)[..] {
            [] => Vec::new(),
            [derived] => vec![derived_maps::note("the result", derived)],
            ref estimated => vec![estimation::note("the result", estimated)],
        };
        let left_out = self.maps().filter(|(map, _)| target.leaves_out(*map));
        notes.extend(
            left_out.map(|(map, _)| format!("the export has no place for the {} map", self.name_of(map))),
        );
        notes
    }

    pub(crate) fn exported(&self, folder: &Path, target: Export) -> Result<Vec<Encoded>> {
        match self.added_for(target)[..] {
            [] => self.packed_for(folder, target),
            [derived] => derived_maps::with_usual(self, derived).packed_for(folder, target),
            ref estimated => {
                let area = u64::from(self.main().width()) * u64::from(self.main().height());
                crate::memory::check(|| "estimating the maps".into(), estimation::BYTES_PER_PIXEL * area)?;
                estimation::of_colour(&self.clone().with_stand_ins(estimated)).packed_for(folder, target)
            }
        }
    }

    fn added_for(&self, target: Export) -> Vec<Map> {
        match estimation::is_plain(self) {
            true => estimation::MAPS.into(),
            false => derived_maps::derivable(self, target.relief_maps()).into_iter().collect(),
        }
    }
}
