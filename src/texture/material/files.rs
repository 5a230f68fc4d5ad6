//! A material as a folder of images.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::names::{self, Role};
use super::normals::{self, Convention};
use super::{Map, Material};
use crate::texture::folder::{Listing, list_folder};
use crate::texture::{Depth, Format, MIN_SIDE, Texture, check_sides, stamp};
use crate::{Error, Result};

impl Material {
    /// Reads a folder of maps, named as ambientCG, Poly Haven or Substance name them.
    /// The listing holds the files that were used, and notes on those that were not.
    pub fn open(folder: impl AsRef<Path>) -> Result<(Self, Listing)> {
        let folder = folder.as_ref();
        if folder.is_file() {
            return Err(Error::content(folder, "a material is a folder of maps; name the folder"));
        }
        let Listing { mut images, mut notes } = list_folder(folder)?;
        // An original beats an earlier output, a map of its own a packed one, and OpenGL the others.
        images.sort_by_cached_key(|path| {
            let role = names::role(path);
            (
                stamp::read(path).is_some(),
                role == Some(Role::Packed),
                role != Some(Role::Normal(Convention::OpenGl)),
            )
        });
        let (mut maps, mut used, mut named_convention) = (BTreeMap::new(), Vec::new(), None);
        for path in images {
            let role = names::role(&path);
            let offered: &[Map] = match &role {
                Some(Role::Map(map)) => std::slice::from_ref(map),
                Some(Role::Normal(_)) => &[Map::Normal],
                Some(Role::Packed) => &[Map::Occlusion, Map::Roughness, Map::Metalness],
                None => &[],
            };
            if offered.iter().all(|map| maps.contains_key(map)) {
                let why = if role.is_some() {
                    "another file gives that map"
                } else {
                    "its name ends in no known map"
                };
                notes.push(format!("left out {}: {why}", path.display()));
                continue;
            }
            let texture =
                if offered[0].is_data() { Texture::open_data(&path)? } else { Texture::open(&path)? };
            check_sides("a map", texture.width.into(), texture.height.into(), MIN_SIDE)
                .map_err(|why| Error::content(&path, why))?;
            for (channel, &map) in offered.iter().enumerate() {
                let unpack = || {
                    if role == Some(Role::Packed) { one_channel(&texture, channel) } else { texture.clone() }
                };
                maps.entry(map).or_insert_with(unpack);
            }
            if let Some(Role::Normal(convention)) = role {
                named_convention = Some(convention);
            }
            used.push(path);
        }
        let Some(sides) = maps.values().next().map(Texture::sides) else {
            let problem = "the folder holds no maps; end their names in _color, _normal, _roughness, _height, _ao or _metalness";
            return Err(Error::content(folder, problem));
        };
        maps.values_mut().for_each(|texture| *texture = texture.resized(sides));
        let convention = named_convention.or_else(|| maps.get(&Map::Normal).map(normals::detect));
        let (convention, names_convention) =
            (convention.unwrap_or(Convention::OpenGl), named_convention.is_some());
        Ok((Self { maps, convention, names_convention }, Listing { images: used, notes }))
    }

    /// Writes each map to its [`path`](Self::path) in `folder`, and returns the paths.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let save = |(map, texture): (Map, &Texture)| {
            let path = self.path(folder.as_ref(), map);
            texture.save(&path).map(|()| path)
        };
        self.maps().map(save).collect()
    }

    /// Where a map goes: `wall/wall_color.png` for the folder `wall`. Float maps end in `.exr`.
    pub fn path(&self, folder: impl AsRef<Path>, map: Map) -> PathBuf {
        let stem = folder.as_ref().file_name().map_or("material".into(), |name| name.to_string_lossy());
        let convention = match self.convention {
            _ if map != Map::Normal || !self.names_convention => "",
            Convention::OpenGl => "_gl",
            Convention::DirectX => "_dx",
        };
        folder.as_ref().join(format!("{stem}_{}{convention}.{}", map.name(), self.ending(map)))
    }

    /// The files for one of many numbered results, by map: `name.png` in `folder` for plain colour,
    /// and the sub-folder `name` for anything more.
    pub fn paths_under(&self, folder: impl AsRef<Path>, name: &str) -> Vec<PathBuf> {
        if self.maps.keys().eq([&Map::Colour]) {
            return vec![folder.as_ref().join(format!("{name}.{}", self.ending(Map::Colour)))];
        }
        self.maps().map(|(map, _)| self.path(folder.as_ref().join(name), map)).collect()
    }

    fn ending(&self, map: Map) -> &'static str {
        if self.get(map).is_some_and(|texture| texture.depth == Depth::Float) { "exr" } else { "png" }
    }
}

fn one_channel(packed: &Texture, channel: usize) -> Texture {
    let format = Format { is_colour: false, has_alpha: false, ..packed.format() };
    Texture::from_pixels(packed.sides(), format, |index| [packed.pixel(index)[channel]; 4])
}
