//! Several maps of one surface.

mod content;
mod export;
mod files;
mod gltf;
mod library;
mod lit;
mod names;
mod normals;
mod origins;
mod package;
mod reading;
mod sets;
mod workflows;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Depth, Format, Texture};
use crate::{Error, Result};
pub use export::Export;
pub(crate) use files::is_named_after_folder;
use normals::Convention;
pub(crate) use normals::of_unit_length;
pub(crate) use origins::MapOrigins;
pub(crate) use package::{Package, Repacked, archive_of, is_archive, write_archive};
pub(crate) use sets::shared_start;

/// The part that a texture plays in a material.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Map {
    /// Base colour.
    Colour,
    /// Height or displacement.
    Height,
    /// Tangent-space normals.
    Normal,
    /// Roughness.
    Roughness,
    /// Ambient occlusion.
    Occlusion,
    /// Metalness.
    Metalness,
    /// Opacity.
    Opacity,
    /// Emitted colour.
    Emission,
    // Places for maps of unknown meaning, which `Material::name_of` names. They hold no data, so that
    // a cast of a map to a number keeps compiling.
    #[doc(hidden)]
    Other0,
    #[doc(hidden)]
    Other1,
    #[doc(hidden)]
    Other2,
    #[doc(hidden)]
    Other3,
    #[doc(hidden)]
    Other4,
    #[doc(hidden)]
    Other5,
    #[doc(hidden)]
    Other6,
    #[doc(hidden)]
    Other7,
}

const OTHERS: [Map; 8] =
    [Map::Other0, Map::Other1, Map::Other2, Map::Other3, Map::Other4, Map::Other5, Map::Other6, Map::Other7];

impl Map {
    const KNOWN: [Self; 8] = [
        Self::Colour,
        Self::Height,
        Self::Normal,
        Self::Roughness,
        Self::Occlusion,
        Self::Metalness,
        Self::Opacity,
        Self::Emission,
    ];

    /// The word for it in file names.
    pub fn name(self) -> &'static str {
        ["color", "height", "normal", "roughness", "occlusion", "metalness", "opacity", "emission", "other"]
            [(self as usize).min(OTHERS[0] as usize)]
    }

    fn is_data(self) -> bool {
        !matches!(self, Self::Colour | Self::Emission)
    }

    /// What a material without this map is taken to hold, and the words for that.
    fn neutral(self) -> ([f32; 4], &'static str) {
        match self {
            Self::Normal => ([0.5, 0.5, 1.0, 1.0], "flat"),
            Self::Occlusion | Self::Opacity => ([1.0; 4], "white"),
            Self::Metalness | Self::Emission => ([0.0, 0.0, 0.0, 1.0], "black"),
            _ => ([0.5, 0.5, 0.5, 1.0], "mid grey"),
        }
    }

    fn flat(self, sides: (u32, u32), depth: Depth) -> Texture {
        let format =
            Format { is_colour: self == Self::Normal, is_data: self.is_data(), depth, ..Format::RGB8 };
        Texture::from_pixels(sides, format, |_| self.neutral().0)
    }
}

/// Maps of one size that share one layout. A [`Texture`] converts into a material with only colour.
#[derive(Clone, Debug)]
pub struct Material {
    /// Never empty.
    maps: BTreeMap<Map, Texture>,
    convention: Convention,
    /// Whether file names are to say the convention.
    names_convention: bool,
    /// Of its maps of unknown meaning, in order.
    other_names: Arc<[String]>,
    /// Its size over that of its files. A mask must reach as far as the filter has spread what it marks.
    resized_by: f32,
    /// Whether only its colour was given, and flat maps stand in for those that are to be estimated.
    awaits_estimates: bool,
}

impl From<Texture> for Material {
    fn from(colour: Texture) -> Self {
        Self::from_maps([(Map::Colour, colour)].into())
    }
}

impl Material {
    /// From at least one map. All get the size of the largest, and normals follow OpenGL's convention.
    pub fn new(maps: impl IntoIterator<Item = (Map, Texture)>) -> Result<Self> {
        let maps: BTreeMap<Map, Texture> = maps.into_iter().collect();
        let sides = maps.values().map(Texture::sides).reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)));
        let sides = sides.ok_or_else(|| Error::Setting("a material needs at least one map".into()))?;
        Ok(Self::from_maps(maps)
            .map(|map, texture| Texture { is_data: map.is_data(), ..texture.clone() }.resized(sides)))
    }

    /// Its normal map in OpenGL's convention, with green upwards, whichever it has itself.
    pub fn open_gl_normals(&self) -> Option<Texture> {
        self.get(Map::Normal).map(|_| self.normals(Convention::OpenGl))
    }

    /// Its normal map, which it must have, in the convention of another.
    pub(crate) fn normals_like(&self, other: &Self) -> Texture {
        self.normals(other.convention)
    }

    /// Adds or replaces a map, resized to the material. Normals given here follow OpenGL's convention.
    #[must_use]
    pub fn with(mut self, map: Map, texture: Texture) -> Self {
        if map == Map::Normal {
            self.convention = Convention::OpenGl;
        }
        self.maps.insert(map, Texture { is_data: map.is_data(), ..texture }.resized(self.main().sides()));
        self
    }

    /// Adds a map of a meaning that motex does not know, such as a coat's roughness, which is carried along as data.
    /// All maps get the size of the largest. There is room for eight, and the name goes into the names of files.
    pub fn with_other(mut self, name: &str, texture: Texture) -> Result<Self> {
        let is_word =
            !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        if !is_word || self.maps.keys().chain(&Map::KNOWN).any(|map| self.name_of(*map) == name) {
            return Err(Error::Setting(format!(
                "a further map cannot be called '{name}'; give it a name of its own, of letters, digits and _"
            )));
        }
        let Some(&place) = OTHERS.get(self.other_names.len()) else {
            return Err(Error::Setting(
                "a material carries up to eight further maps; pack some into one".into(),
            ));
        };
        let (width, height) = self.main().sides();
        let sides = (width.max(texture.width), height.max(texture.height));
        self.other_names = self.other_names.iter().cloned().chain([name.into()]).collect();
        self.maps.insert(place, Texture { is_data: true, ..texture });
        Ok(self.map(|_, texture| texture.resized(sides)))
    }

    /// One map, if the material has it.
    pub fn get(&self, map: Map) -> Option<&Texture> {
        self.maps.get(&map)
    }

    /// All maps, colour first.
    pub fn maps(&self) -> impl Iterator<Item = (Map, &Texture)> {
        self.maps.iter().map(|(map, texture)| (*map, texture))
    }

    /// The word for a map in file names. A map of unknown meaning keeps the one that it came with.
    pub fn name_of(&self, map: Map) -> &str {
        OTHERS
            .iter()
            .zip(&*self.other_names)
            .find(|(other, _)| **other == map)
            .map_or(map.name(), |(_, name)| name)
    }

    /// The colour map, or failing that the first.
    pub fn main(&self) -> &Texture {
        self.maps.values().next().expect("a material has a map")
    }

    /// A copy whose shorter side is `side`, in the same proportions.
    pub fn with_shorter_side(&self, side: u32) -> Result<Self> {
        let resized = self.try_map(|_, texture| texture.with_shorter_side(side))?;
        Ok(Self {
            resized_by: self.resized_by * resized.main().width as f32 / self.main().width as f32,
            ..resized
        })
    }

    /// A copy whose sides are this many times as long.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        let (width, height) = self.main().sides();
        self.with_shorter_side((f64::from(width.min(height)) * factor).round() as u32)
    }

    /// A copy whose colour maps are grey.
    #[must_use]
    pub fn to_grey(&self) -> Self {
        self.map(|map, texture| if map.is_data() { texture.clone() } else { texture.to_grey() })
    }

    pub(crate) fn resized(&self, sides: (u32, u32)) -> Self {
        self.map(|_, texture| texture.resized(sides)).with_unit_normals()
    }

    /// With flat maps in the place of those that are to be estimated.
    pub(crate) fn with_stand_ins(mut self, maps: &[Map]) -> Self {
        for &map in maps {
            let depth = if map == Map::Height { Depth::Sixteen } else { Depth::Eight };
            self.maps.insert(map, map.flat(self.main().sides(), depth));
        }
        Self { awaits_estimates: true, ..self }
    }

    /// Whether it has [stand-ins](Self::with_stand_ins).
    pub(crate) fn awaits_estimates(&self) -> bool {
        self.awaits_estimates
    }

    /// Its stand-ins have been replaced.
    pub(crate) fn settled(self) -> Self {
        Self { awaits_estimates: false, ..self }
    }

    pub(crate) fn resized_by(&self) -> f32 {
        self.resized_by
    }

    /// Whether this map turns with the surface, as those of a coat's or of bent normals do too.
    pub(crate) fn holds_normals(&self, map: Map) -> bool {
        let has = |words: &[&str]| self.name_of(map).split('_').any(|word| words.contains(&word));
        let is_named_so = || {
            has(&["normal", "normals", "nrm", "nor", "norm", "bentnormal", "coatnormal"])
                && !has(&["world", "object"])
        };
        map == Map::Normal
            || map >= OTHERS[0] && is_named_so() && self.get(map).is_some_and(|texture| texture.channels >= 3)
    }

    pub(crate) fn main_map(&self) -> Map {
        self.maps().next().map_or(Map::Colour, |(map, _)| map)
    }

    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        (self.convention, self.names_convention) == (other.convention, other.names_convention)
            && self.awaits_estimates == other.awaits_estimates
            && self.other_names == other.other_names
            && self.maps == other.maps
    }

    fn from_maps(maps: BTreeMap<Map, Texture>) -> Self {
        Self {
            maps,
            convention: Convention::OpenGl,
            names_convention: false,
            other_names: Arc::default(),
            resized_by: 1.0,
            awaits_estimates: false,
        }
    }

    /// A material of the same kind, with each map replaced.
    pub(crate) fn map(&self, change: impl Fn(Map, &Texture) -> Texture) -> Self {
        Self {
            maps: self.maps().map(|(map, texture)| (map, change(map, texture))).collect(),
            other_names: self.other_names.clone(),
            ..*self
        }
    }

    pub(crate) fn try_map<E>(
        &self,
        mut change: impl FnMut(Map, &Texture) -> Result<Texture, E>,
    ) -> Result<Self, E> {
        let maps = self.maps().map(|(map, texture)| Ok((map, change(map, texture)?)));
        Ok(Self { maps: maps.collect::<Result<_, E>>()?, other_names: self.other_names.clone(), ..*self })
    }

    /// How fast the surface rises to the right and downwards, at a pixel of the normal map.
    pub(crate) fn slopes(&self, pixel: [f32; 4]) -> [f32; 2] {
        let [x, y, z, _] = pixel.map(|sample| 2.0 * sample - 1.0);
        [-x, if self.convention == Convention::OpenGl { y } else { -y }].map(|part| part / z.max(0.2))
    }

    /// A pixel of the normal map with these [`slopes`](Self::slopes) added. It is not of unit length.
    pub(crate) fn tilted(&self, [x, y, z, alpha]: [f32; 4], [across, down]: [f32; 2]) -> [f32; 4] {
        let down = if self.convention == Convention::OpenGl { down } else { -down };
        [x - across * (z - 0.5), y + down * (z - 0.5), z, alpha]
    }

    /// One if green rises with the slope downwards as red does with the slope to the right, else minus one.
    pub(crate) fn green_sign(&self) -> f32 {
        if self.convention == Convention::OpenGl { -1.0 } else { 1.0 }
    }

    /// A normal map of its convention, with every slope multiplied by the matrix of these columns.
    pub(crate) fn with_slopes_mapped(&self, map: &Texture, [first, second]: [[f32; 2]; 2]) -> Texture {
        let sign = self.green_sign();
        normals::mapped(map, [[first[0], sign * first[1]], [sign * second[0], second[1]]])
    }

    /// Adds a normal map, in its own convention, of these [`slopes`](Self::slopes) by pixel.
    pub(crate) fn with_slopes(mut self, slopes: impl Fn(usize) -> [f32; 2] + Sync, depth: Depth) -> Self {
        let format = Format { depth, is_data: true, ..Format::RGB8 };
        let map = Texture::from_pixels(self.main().sides(), format, |at| {
            self.tilted(Map::Normal.neutral().0, slopes(at))
        });
        self.maps.insert(Map::Normal, map);
        self.with_unit_normals()
    }

    pub(crate) fn with_unit_normals(mut self) -> Self {
        self.maps.entry(Map::Normal).and_modify(|map| *map = normals::of_unit_length(map));
        self
    }

    /// A map of unknown meaning has no neutral value, so it stays only if all materials have it.
    fn keep_common_others(materials: &mut [Self], names: &[String]) -> Vec<String> {
        let is_common = |name: &&String| materials.iter().all(|material| material.other_names.contains(name));
        let (common, mut notes): (Arc<[String]>, _) =
            (materials[0].other_names.iter().filter(is_common).cloned().collect(), Vec::new());
        for (material, source) in materials.iter_mut().zip(names) {
            for (texture, name) in
                material.maps.split_off(&OTHERS[0]).into_values().zip(&*material.other_names)
            {
                match common.iter().position(|common| common == name) {
                    Some(place) => drop(material.maps.insert(OTHERS[place], texture)),
                    None => notes
                        .push(format!("left out the {name} map of {source}, since not all sources have one")),
                }
            }
            material.other_names = common.clone();
        }
        notes
    }

    /// Gives all materials the same normal convention, and says what that took. A kept one has its way.
    pub(crate) fn share_convention(
        materials: &mut [Self],
        names: &[String],
        kept: Option<usize>,
    ) -> Vec<String> {
        let mut notes = Vec::new();
        let with_normals = || materials.iter().filter(|material| material.get(Map::Normal).is_some());
        let all_direct_x = with_normals().count() > 0
            && with_normals().all(|material| material.convention == Convention::DirectX);
        let convention = if all_direct_x { Convention::DirectX } else { Convention::OpenGl };
        let kept = kept.map(|kept| &materials[kept]).filter(|kept| kept.get(Map::Normal).is_some());
        let convention = kept.map_or(convention, |kept| kept.convention);
        let names_convention = with_normals().any(|m| m.names_convention || m.convention != convention);
        for (material, name) in materials.iter_mut().zip(names) {
            if material.get(Map::Normal).is_some() && material.convention != convention {
                *material = material.map(|map, texture| match material.holds_normals(map) {
                    true => normals::with_green_flipped(texture),
                    false => texture.clone(),
                });
                let [from, to] = [material.convention, convention].map(Convention::name);
                notes.push(format!("{name} has {from} normals; converted them to {to}, like the others'"));
            }
            (material.convention, material.names_convention) = (convention, names_convention);
        }
        notes
    }

    /// Gives all materials the same maps, and says what that took.
    pub(crate) fn share_maps(materials: &mut [Self], names: &[String]) -> Vec<String> {
        let mut notes = Self::keep_common_others(materials, names);
        let wanted: BTreeSet<Map> =
            materials.iter().flat_map(|material| material.maps.keys().copied()).collect();
        for (material, name) in materials.iter_mut().zip(names) {
            let sides = material.main().sides();
            for &map in &wanted {
                material.maps.entry(map).or_insert_with(|| {
                    notes.push(format!("{name} has no {} map; using a {} one", map.name(), map.neutral().1));
                    map.flat(sides, Depth::Eight)
                });
            }
        }
        notes
    }
}
