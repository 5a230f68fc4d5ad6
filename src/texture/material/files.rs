//! Writing a material as a folder of images.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::normals::Convention;
use super::{Map, Material};
use crate::Result;
use crate::output::{Encoded, write_together};
use crate::texture::{Depth, Texture};

impl Material {
    /// Writes each map to its [`path`](Self::path) in `folder`, and returns the paths.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let paths: Vec<_> = self.maps().map(|(map, _)| self.path(folder.as_ref(), map)).collect();
        self.save_as(&paths).map(|()| paths)
    }

    /// Writes its [`maps`](Self::maps) to these paths. Earlier files are replaced only once all are written.
    pub(crate) fn save_as(&self, paths: &[PathBuf]) -> Result<()> {
        self.save_with_fingerprint(paths, "")
    }

    pub(crate) fn save_with_fingerprint(&self, paths: &[PathBuf], fingerprint: &str) -> Result<()> {
        write_together(&self.encoded(paths, fingerprint)?)
    }

    pub(crate) fn encoded(&self, paths: &[PathBuf], fingerprint: &str) -> Result<Vec<Encoded>> {
        let encode = |((_, texture), path): ((Map, &Texture), &PathBuf)| {
            Ok((path.clone(), texture.encode_with_fingerprint(path, fingerprint)?))
        };
        self.maps().zip(paths).collect::<Vec<_>>().into_par_iter().map(encode).collect()
    }

    /// Where a map goes: `wall/wall_color.png` for the folder `wall`. Float maps end in `.exr`.
    pub fn path(&self, folder: impl AsRef<Path>, map: Map) -> PathBuf {
        let stem = stem(folder.as_ref());
        let convention = match self.convention {
            _ if map != Map::Normal || !self.names_convention => "",
            Convention::OpenGl => "_gl",
            Convention::DirectX => "_dx",
        };
        folder.as_ref().join(format!("{stem}_{}{convention}.{}", self.name_of(map), self.ending(map)))
    }

    /// The files for one of many numbered results, by map: `name.png` in `folder` for plain colour,
    /// and the sub-folder `name` for anything more.
    pub fn paths_under(&self, folder: impl AsRef<Path>, name: &str) -> Vec<PathBuf> {
        if self.maps.keys().eq([&Map::Colour]) {
            return vec![folder.as_ref().join(format!("{name}.{}", self.ending(Map::Colour)))];
        }
        self.maps().map(|(map, _)| self.path(folder.as_ref().join(name), map)).collect()
    }

    pub(super) fn ending(&self, map: Map) -> &'static str {
        if self.get(map).is_some_and(|texture| texture.depth == Depth::Float) { "exr" } else { "png" }
    }
}

/// What the files in a folder are named after.
pub(super) fn stem(folder: &Path) -> std::borrow::Cow<'_, str> {
    folder.file_name().map_or("material".into(), |name| name.to_string_lossy())
}
