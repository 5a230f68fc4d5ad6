//! A material with the packing, the normals and the names that an engine expects.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::normals::{self, Convention};
use super::{Map, Material, OTHERS, files, gltf, workflows};
use crate::Result;
use crate::output::Encoded;
use crate::texture::{Depth, Format, Texture};

/// Where a material is to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Export {
    /// The usual maps, and a `.glb` that shows them on a plane.
    Gltf,
    /// `T_Name_BC`, DirectX normals in `_N`, and occlusion, roughness and metalness in `_ORM`.
    Unreal,
    /// `Name_BaseMap`, OpenGL normals, and metalness, occlusion and smoothness in a `_MaskMap`.
    Unity,
    /// Godot's Terrain3D: colour with height in `name_alb_ht`, and OpenGL normals with roughness in `name_nrm_rgh`.
    /// The normals' length holds the occlusion.
    Terrain3d,
}

crate::choice::words!(
    Export,
    "export",
    Gltf = "gltf",
    Unreal = "unreal",
    Unity = "unity",
    Terrain3d = "terrain3d"
);

impl Export {
    /// Of height and normals, those that it has a place for.
    pub(crate) fn relief_maps(self) -> &'static [Map] {
        if self == Self::Gltf { &[Map::Normal] } else { &[Map::Normal, Map::Height] }
    }

    pub(crate) fn leaves_out(self, map: Map) -> bool {
        self == Self::Terrain3d
            && ![Map::Colour, Map::Height, Map::Normal, Map::Roughness, Map::Occlusion].contains(&map)
    }
}

/// One file of an export.
#[derive(Clone, Copy)]
enum Item {
    Plain(Map),
    BaseColour,
    Normals(Convention),
    Orm,
    MaskMap,
    ColourAndHeight,
    NormalsAndRoughness,
    Glb,
}

impl Material {
    /// The files of an export, of the maps that it has.
    pub(crate) fn packed_for(&self, folder: &Path, target: Export) -> Result<Vec<Encoded>> {
        let encode = |path: &Path, item: Item| match item {
            Item::Plain(map) => self.encoded_map(map, path, ""),
            Item::BaseColour => self.base_colour().encode(path),
            Item::Normals(convention) => self.normals(convention).encode(path),
            Item::Orm => self.orm().encode(path),
            Item::MaskMap => {
                let mask = |at| {
                    [
                        self.value(Map::Metalness, at),
                        self.value(Map::Occlusion, at),
                        1.0,
                        1.0 - self.value(Map::Roughness, at),
                    ]
                };
                self.packed(true, true, mask).encode(path)
            }
            Item::ColourAndHeight => self.with_alpha(&self.base_colour(), Map::Height).encode(path),
            Item::NormalsAndRoughness => {
                let normals = self.shown_normals();
                let shortened =
                    self.get(Map::Occlusion).map(|occlusion| workflows::with_occlusion(&normals, occlusion));
                self.with_alpha(&shortened.unwrap_or(normals), Map::Roughness).encode(path)
            }
            Item::Glb => gltf::encode(self),
        };
        let file = |(path, item): (PathBuf, Item)| encode(&path, item).map(|bytes| (path, bytes));
        self.items(folder, target, &[]).into_par_iter().map(file).collect()
    }

    /// What a renderer needs, as 8-bit RGBA: base colour, OpenGL normals, and occlusion, roughness, metalness and height.
    pub(crate) fn for_shading(&self) -> [Vec<u8>; 3] {
        [self.base_colour(), self.shown_normals(), self.with_alpha(&self.orm(), Map::Height)]
            .map(|texture| texture.to_rgba8())
    }

    /// In OpenGL's convention, and flat if it has none.
    fn shown_normals(&self) -> Texture {
        match self.get(Map::Normal) {
            Some(_) => self.normals(Convention::OpenGl),
            None => self.packed(false, true, |at| self.pixel(Map::Normal, at)),
        }
    }

    /// Float heights may have any range, and are brought into that of an image.
    fn with_alpha(&self, rgb: &Texture, alpha: Map) -> Texture {
        let values = self.get(alpha).map_or(&[][..], Texture::samples).iter();
        let (low, high) =
            values.fold((0.0f32, 1.0f32), |(low, high), &value| (low.min(value), high.max(value)));
        self.packed(true, true, |at| {
            let [r, g, b, _] = rgb.pixel(at);
            [r, g, b, (self.value(alpha, at) - low) / (high - low)]
        })
    }

    /// The files of [`packed_for`](Self::packed_for), once the material has these maps too.
    pub(crate) fn packed_paths(&self, folder: &Path, target: Export, added: &[Map]) -> Vec<PathBuf> {
        self.items(folder, target, added).into_iter().map(|(path, _)| path).collect()
    }

    fn items(&self, folder: &Path, target: Export, added: &[Map]) -> Vec<(PathBuf, Item)> {
        let has = |map: Map| self.maps.contains_key(&map) || added.contains(&map);
        let stem = files::stem(folder);
        let (prefix, names, convention, packed) = match target {
            Export::Gltf => {
                let maps = self
                    .maps
                    .keys()
                    .copied()
                    .chain(added.iter().copied())
                    .map(|map| (self.path(folder, map), Item::Plain(map)));
                return maps.chain([(folder.join(format!("{stem}.glb")), Item::Glb)]).collect();
            }
            Export::Terrain3d => {
                let items = [("alb_ht", Item::ColourAndHeight), ("nrm_rgh", Item::NormalsAndRoughness)];
                return items.map(|(name, item)| (folder.join(format!("{stem}_{name}.png")), item)).into();
            }
            Export::Unreal => ("T_", ["BC", "ORM", "N", "H", "E"], Convention::DirectX, Item::Orm),
            Export::Unity => (
                "",
                ["BaseMap", "MaskMap", "Normal", "Height", "Emission"],
                Convention::OpenGl,
                Item::MaskMap,
            ),
        };
        let mut items = vec![(names[0], "png", Item::BaseColour), (names[1], "png", packed)];
        items.extend(has(Map::Normal).then_some((names[2], "png", Item::Normals(convention))));
        let plain = [(names[3], Map::Height), (names[4], Map::Emission)]
            .into_iter()
            .chain(OTHERS.map(|map| (self.name_of(map), map)));
        items.extend(
            plain.filter(|(_, map)| has(*map)).map(|(name, map)| (name, self.ending(map), Item::Plain(map))),
        );
        items
            .into_iter()
            .map(|(name, ending, item)| (folder.join(format!("{prefix}{stem}_{name}.{ending}")), item))
            .collect()
    }

    /// A map's pixel, or what its absence means.
    pub(super) fn pixel(&self, map: Map, at: usize) -> [f32; 4] {
        self.get(map).map_or(map.neutral().0, |texture| texture.pixel(at))
    }

    pub(super) fn value(&self, map: Map, at: usize) -> f32 {
        self.pixel(map, at)[0]
    }

    fn packed(&self, has_alpha: bool, is_data: bool, pixel: impl Fn(usize) -> [f32; 4] + Sync) -> Texture {
        Texture::from_pixels(self.main().sides(), Format { has_alpha, is_data, ..Format::RGB8 }, pixel)
    }

    /// In sRGB, with any opacity as alpha.
    pub(super) fn base_colour(&self) -> Texture {
        let colour = self
            .get(Map::Colour)
            .map(|colour| colour.converted(Format { depth: Depth::Eight, ..colour.format() }));
        if let (Some(colour), None) = (&colour, self.get(Map::Opacity)) {
            return colour.converted(Format { is_colour: true, ..colour.format() });
        }
        self.packed(self.get(Map::Opacity).is_some(), false, |at| {
            let [r, g, b, alpha] = colour.as_ref().map_or(Map::Colour.neutral().0, |colour| colour.pixel(at));
            [r, g, b, alpha * self.value(Map::Opacity, at)]
        })
    }

    pub(super) fn orm(&self) -> Texture {
        let maps =
            [Map::Occlusion, Map::Roughness, Map::Metalness].map(|map| (self.get(map), map.neutral().0[0]));
        self.packed(false, true, |at| {
            let [r, g, b] =
                maps.map(|(texture, neutral)| texture.map_or(neutral, |texture| texture.pixel(at)[0]));
            [r, g, b, 1.0]
        })
    }

    /// The material has a normal map.
    pub(super) fn normals(&self, convention: Convention) -> Texture {
        let map = &self.maps[&Map::Normal];
        if convention == self.convention { map.clone() } else { normals::with_green_flipped(map) }
    }
}
