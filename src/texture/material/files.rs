//! Writing a material as a folder of images.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::normals::Convention;
use super::{Export, Map, Material, OTHERS};
use crate::Result;
use crate::output::Encoded;
use crate::texture::{Depth, Format, Spared, Texture, stamp};

impl Material {
    /// Writes each map to its [`path`](Self::path) in `folder`, and returns the paths. Any other maps that motex
    /// wrote there under the same name are removed.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let paths: Vec<_> = self.maps().map(|(map, _)| self.path(folder.as_ref(), map)).collect();
        self.save_as(&paths).map(|()| paths)
    }

    /// Writes its [`maps`](Self::maps) to these paths. Earlier files are replaced only once all are written.
    pub(crate) fn save_as(&self, paths: &[PathBuf]) -> Result<()> {
        self.save_with_fingerprint(paths, "")
    }

    pub(crate) fn save_with_fingerprint(&self, paths: &[PathBuf], fingerprint: &str) -> Result<()> {
        Spared::NONE.replace_folder(&self.encoded(paths, fingerprint)?).map(drop)
    }

    pub(crate) fn encoded(&self, paths: &[PathBuf], fingerprint: &str) -> Result<Vec<Encoded>> {
        let encode = |((map, _), path): ((Map, &Texture), &PathBuf)| {
            Ok((path.clone(), self.encoded_map(map, path, fingerprint)?))
        };
        self.maps().zip(paths).collect::<Vec<_>>().into_par_iter().map(encode).collect()
    }

    pub(super) fn encoded_map(&self, map: Map, path: &Path, fingerprint: &str) -> Result<Vec<u8>> {
        match fingerprint {
            "" if OTHERS.contains(&map) => {
                self.maps[&map].encode_with_fingerprint(path, &stamp::of_own_name(path))
            }
            _ => self.maps[&map].encode_with_fingerprint(path, fingerprint),
        }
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

/// Whether motex gives this name, with any ending, to a file of a result that is its folder.
pub(crate) fn is_named_after_folder(path: &Path) -> bool {
    let (folder, pixel) =
        (path.parent().unwrap_or(path), Texture::from_pixels((1, 1), Format::RGB8, |_| [0.0; 4]));
    let full = Material::from_maps(Map::KNOWN.map(|map| (map, pixel.clone())).into());
    let exports = [Export::Gltf, Export::Unreal, Export::Unity, Export::Terrain3d];
    let exported = exports.into_iter().flat_map(|target| full.packed_paths(folder, target, &[]));
    let others = ["normal_gl", "normal_dx", "lit", "preview", "tiled"];
    let others = others.map(|word| folder.join(format!("{}_{word}.png", stem(folder))));
    let is_glb = |path: &Path| crate::output::extension(path) == "glb";
    exported
        .chain(others)
        .any(|known| known.file_stem() == path.file_stem() && is_glb(&known) == is_glb(path))
}
