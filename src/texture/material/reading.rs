//! Choosing a file for each map of a material.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::names::Role;
use super::normals::{self, Convention};
use super::package::{self, Package};
use super::{Map, Material, OTHERS};
use crate::texture::folder::Listing;
use crate::texture::{Format, MIN_SIDE, Texture, read, stamp};
use crate::{Error, Result};

/// A map that a file offers.
struct Offer {
    texture: Texture,
    file: PathBuf,
    role: Role,
    /// Lower is better: an original beats an earlier output, and then more bits and more pixels win.
    rank: (bool, u8, Reverse<(crate::Depth, bool, u32)>),
}

impl Material {
    /// Reads a folder of maps, or a `.zip` of one, named as the usual libraries and engines name them.
    /// The maps may lie in a folder below it. The listing holds the files that were read, and notes on
    /// which gave which map.
    pub fn open(folder: impl AsRef<Path>) -> Result<(Self, Listing)> {
        Self::unpack(Package::open(folder.as_ref())?)
    }

    pub(crate) fn unpack(mut package: Package) -> Result<(Self, Listing)> {
        let folder = &package.path.clone();
        let (mut offers, mut other_names, mut notes) =
            (BTreeMap::<Map, Offer>::new(), Vec::new(), std::mem::take(&mut package.notes));
        let mut files = std::mem::take(&mut package.files);
        // The likely winners first, so that the others need not be decoded.
        files.sort_by_key(|(_, role)| role.as_ref().map(preference));
        for (file, role) in &files {
            let Some(role) = role else { continue };
            let offered = match role {
                Role::Unknown(name) if other_names.len() < OTHERS.len() && !other_names.contains(name) => {
                    vec![OTHERS[other_names.len()]]
                }
                Role::Unknown(_) => continue,
                Role::Map(map) => vec![*map],
                Role::Normal(_) => vec![Map::Normal],
                Role::Gloss => vec![Map::Roughness],
                Role::Packed(maps) => maps.iter().flatten().copied().collect(),
                Role::Bump => vec![Map::Height, Map::Normal],
            };
            let is_beaten = |map: &Map| {
                offers.get(map).is_some_and(|offer| !offer.rank.0 && offer.rank.1 < preference(role))
            };
            if offered.iter().all(is_beaten) {
                continue;
            }
            let bytes = package.read(file)?;
            let texture = match (read::decode(&bytes, file, offered[0].is_data(), MIN_SIDE, &mut notes), role)
            {
                (Ok(texture), Role::Unknown(name)) => {
                    other_names.push(name.clone());
                    texture
                }
                (Err(_), Role::Unknown(_)) => continue,
                (texture, _) => texture?,
            };
            let fidelity = (texture.depth, !bytes.starts_with(b"\xFF\xD8"), texture.width);
            let rank = (stamp::is_in(&bytes), preference(role), Reverse(fidelity));
            for (map, texture) in unpacked(texture, role, offered[0]) {
                if offers.get(&map).is_none_or(|offer| rank < offer.rank) {
                    offers.insert(map, Offer { texture, file: file.clone(), role: role.clone(), rank });
                }
            }
        }
        let Some(sides) = offers.values().next().map(|offer| offer.texture.sides()) else {
            let problem = "it holds no maps; end their names in _color, _normal, _roughness, _height, _ao or _metalness";
            return Err(Error::content(folder, problem));
        };
        let named = offers.get(&Map::Normal).and_then(|offer| {
            if let Role::Normal(convention) = offer.role { Some(convention) } else { None }
        });
        let maps: BTreeMap<_, _> =
            offers.iter().map(|(map, offer)| (*map, offer.texture.resized(sides))).collect();
        let convention =
            named.or_else(|| maps.get(&Map::Normal).map(normals::detect)).unwrap_or(Convention::OpenGl);
        let material =
            Self { maps, convention, names_convention: named.is_some(), other_names: other_names.into() };

        let name = |file: &Path| file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let origin = |(&map, offer): (&Map, &Offer)| match &offer.role {
            _ if map == Map::Normal => format!("normal ({}) from {}", convention.name(), name(&offer.file)),
            Role::Gloss => format!("roughness from {}, inverted", name(&offer.file)),
            _ => format!("{} from {}", material.name_of(map), name(&offer.file)),
        };
        let mut line =
            format!("{}: {}", folder.display(), offers.iter().map(origin).collect::<Vec<_>>().join(", "));
        let unused: Vec<_> = files
            .iter()
            .filter(|(file, _)| offers.values().all(|offer| offer.file != *file))
            .map(|(file, _)| name(file))
            .collect();
        if !unused.is_empty() {
            line += &format!("; left out {}", unused.join(", "));
        }
        notes.push(line);
        let images = offers.values().map(|offer| package.container(&offer.file)).collect::<BTreeSet<_>>();
        Ok((material, Listing { images: images.into_iter().collect(), notes }))
    }

    /// Whether a folder or a file looks like one material's maps, rather than images to blend.
    pub(crate) fn is_at(path: impl AsRef<Path>) -> bool {
        let (path, Ok(package)) = (path.as_ref(), Package::open(path.as_ref())) else { return false };
        let is_below = package.files.first().is_some_and(|(file, _)| file.parent() != Some(path));
        // A folder of images may well have materials in folders below it.
        let has_images =
            || crate::texture::folder::list_folder(path).is_ok_and(|listing| listing.images.len() > 1);
        package::is_archive(path) || package.is_material() && !(is_below && has_images())
    }
}

fn preference(role: &Role) -> u8 {
    match role {
        Role::Normal(Convention::OpenGl) => 0,
        Role::Normal(_) | Role::Map(_) => 1,
        Role::Gloss => 2,
        Role::Packed(_) => 3,
        Role::Bump | Role::Unknown(_) => 4,
    }
}

fn unpacked(texture: Texture, role: &Role, first: Map) -> Vec<(Map, Texture)> {
    let channel = |c: usize, is_gloss: bool| {
        let format = Format { is_colour: false, has_alpha: false, ..texture.format() };
        Texture::from_rows(texture.sides(), format, |y, row| {
            let values = (y * row.len()..).map(|at| texture.pixel(at)[c]);
            row.iter_mut()
                .zip(values)
                .for_each(|(out, value)| *out = if is_gloss { 1.0 - value } else { value });
        })
    };
    let is_blue = || {
        let pixels = (0..texture.samples.len() / texture.channels).step_by(13).map(|at| texture.pixel(at));
        pixels.map(|[r, g, b, _]| b - r.max(g) - 0.2).sum::<f32>() > 0.0
    };
    match role {
        Role::Gloss => vec![(Map::Roughness, channel(0, true))],
        Role::Packed(maps) => (0..4).filter_map(|c| Some((maps[c]?, channel(c, c == 3)))).collect(),
        Role::Bump if is_blue() => vec![(Map::Normal, texture)],
        _ => vec![(first, texture)],
    }
}
