//! Choosing a file for each map of a material: by its name where the pixels agree, and else by its pixels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::content::{self, Content, Part};
use super::names::{self, Role};
use super::normals::{self, Convention};
use super::origins::{MapOrigin, MapOrigins};
use super::package::{self, NamedFile, Package};
use super::{Map, Material, OTHERS, workflows};
use crate::texture::folder::Listing;
use crate::texture::formats::Purpose;
use crate::texture::{Depth, MIN_SIDE, Texture, check_sides, read, stamp};
use crate::{Error, Result};

/// A map that a file offers.
struct Offer {
    part: Part,
    file: PathBuf,
    role: Role,
    is_colour_lacking: bool,
    rank: Rank,
    /// On how the file was decoded.
    notes: Vec<String>,
}

/// Lower is better, and earlier fields decide first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_made_by_motex: bool,
    preference: u8,
    depth: Reverse<Depth>,
    is_lossy: bool,
    width: Reverse<u32>,
}

struct Decoded {
    texture: Texture,
    rank: Rank,
    notes: Vec<String>,
}

pub(crate) struct Unpacked {
    pub material: Material,
    pub listing: Listing,
    pub origins: MapOrigins,
}

struct Reader {
    package: Package,
    /// The best so far for each map.
    offers: BTreeMap<Map, Offer>,
    other_names: Vec<String>,
    /// The files whose pixels contradict their names.
    misnamed: Vec<PathBuf>,
    notes: Vec<String>,
}

impl Material {
    /// Reads a folder of maps, or a `.zip` of one, named as the usual libraries and engines name them.
    /// The maps may lie in a folder below it. The listing holds the files that were read, and notes on
    /// which gave which map.
    pub fn open(folder: impl AsRef<Path>) -> Result<(Self, Listing)> {
        Self::unpack(Package::open(folder.as_ref())?, None).map(|read| (read.material, read.listing))
    }

    /// With `known` origins, nothing is guessed from names or pixels.
    pub(crate) fn unpack(mut package: Package, known: Option<&MapOrigins>) -> Result<Unpacked> {
        if known.is_none() && !package.is_of_release_3 {
            package.narrow_to_one();
        }
        let (files, notes) = (std::mem::take(&mut package.files), std::mem::take(&mut package.notes));
        let mut reader =
            Reader { package, offers: BTreeMap::new(), other_names: Vec::new(), misnamed: Vec::new(), notes };
        match known {
            Some(origins) => reader.read_as(origins, &files)?,
            None => reader.choose(&files)?,
        }
        let material = reader.material(known)?;
        let origins = reader.origins(&material);
        Ok(Unpacked { listing: reader.listing(&material, &files), material, origins })
    }

    /// Whether a folder or a file looks like one material's maps, rather than images to blend.
    pub fn is_at(path: impl AsRef<Path>) -> bool {
        let (path, Ok(package)) = (path.as_ref(), Package::open(path.as_ref())) else { return false };
        let is_below = package.files.first().is_some_and(|file| file.path.parent() != Some(path));
        // A folder of images may well have materials in folders below it.
        let has_images =
            || crate::texture::folder::list_folder(path).is_ok_and(|listing| listing.images.len() > 1);
        package::is_archive(path) || package.is_material() && !(is_below && has_images())
    }
}

impl Reader {
    fn choose(&mut self, files: &[NamedFile]) -> Result<()> {
        self.read_named(files)?;
        self.read_hinted(files)?;
        if !self.package.is_of_release_3 {
            self.read_games_packings(files)?;
        }
        self.find_normals(files)?;
        if let ([only], true) = (files, self.offers.is_empty())
            && let Some(decoded) = self.try_decode(only, &Role::Map(Map::Colour))?
        {
            self.offer(&only.path, &Role::Map(Map::Colour), &decoded, false);
        }
        if self.offers.is_empty() {
            let example = files
                .first()
                .map_or(String::new(), |file| format!(", as {} names none", file_name(&file.path)));
            let problem = format!(
                "it holds no maps{example}; end their names in _color, _normal, _roughness, _height, _ao or _metalness, or give photographs to motex material"
            );
            return Err(Error::content(&self.package.path, problem));
        }
        self.find_colour(files)?;
        if !self.package.is_of_release_3 {
            self.read_specular(files)?;
        }
        self.read_unknown(files)
    }

    fn read_as(&mut self, origins: &MapOrigins, files: &[NamedFile]) -> Result<()> {
        let damaged = &self.package.path.clone();
        let damaged = || Error::content(damaged, "the record of its maps is damaged; open an earlier copy");
        let mut contents = Vec::new();
        for MapOrigin { file, role, .. } in &origins.maps {
            let found = files.iter().find(|found| file_name(&found.path) == *file && role.is_sound());
            let path = &found.ok_or_else(damaged)?.path;
            contents.push((path, self.package.read(path)?));
        }
        let offer = |(origin, (path, bytes)): (&MapOrigin, (&PathBuf, Vec<u8>))| {
            let MapOrigin { map, ref role, is_colour_lacking, .. } = *origin;
            let Decoded { texture, rank, notes } = decode(&bytes, path, role)?;
            let mut parts = content::parts(&texture, role, is_colour_lacking).into_iter().flatten();
            let part = parts.find(|part| part.map == map).ok_or_else(damaged)?;
            Ok((map, Offer { part, file: path.clone(), role: role.clone(), is_colour_lacking, rank, notes }))
        };
        self.offers = origins.maps.par_iter().zip(contents).map(offer).collect::<Result<_>>()?;
        self.other_names.clone_from(&origins.other_names);
        let others = self.offers.range(OTHERS[0]..).map(|(map, _)| map);
        let is_whole = self.offers.len() > self.other_names.len()
            && others.eq(OTHERS.iter().take(self.other_names.len()));
        if is_whole { Ok(()) } else { Err(damaged()) }
    }

    fn origins(&self, material: &Material) -> MapOrigins {
        let origin = |Offer { part, file, role, is_colour_lacking, .. }: &Offer| MapOrigin {
            map: part.map,
            file: file_name(file),
            role: role.clone(),
            is_colour_lacking: *is_colour_lacking,
            size: part.texture.sides(),
        };
        MapOrigins {
            size: material.main().sides(),
            normals: material.convention,
            other_names: self.other_names.clone(),
            maps: self.offers.values().map(origin).collect(),
        }
    }

    /// The likely winners come first, so that the others need not be decoded.
    fn read_named(&mut self, files: &[NamedFile]) -> Result<()> {
        let named: Vec<(&Path, &Role)> = files
            .iter()
            .filter(|file| file.named.is_known_map())
            .filter_map(|file| Some((file.path.as_path(), file.named.role.as_ref()?)))
            .collect();
        let is_colour_lacking = !named.iter().any(|(_, role)| role.maps().contains(&Map::Colour))
            && !files.iter().any(|file| file.named.hint == Some(Role::Map(Map::Colour)));
        for level in named.iter().map(|(_, role)| preference(role)).collect::<BTreeSet<_>>() {
            let is_beaten =
                |map: &Map| self.offers.get(map).is_some_and(|offer| !offer.rank.is_made_by_motex);
            let wanted: Vec<_> = named
                .iter()
                .filter(|(_, role)| preference(role) == level && !role.maps().iter().all(is_beaten))
                .collect();
            let contents =
                wanted.iter().map(|(path, _)| self.package.read(path)).collect::<Result<Vec<_>>>()?;
            let decoded: Vec<_> = wanted
                .par_iter()
                .zip(contents)
                .map(|((path, role), bytes)| decode(&bytes, path, role))
                .collect();
            for ((path, role), decoded) in wanted.into_iter().zip(decoded) {
                if !self.offer(path, role, &decoded?, is_colour_lacking) {
                    self.misnamed.push(path.into());
                }
            }
        }
        Ok(())
    }

    fn read_hinted(&mut self, files: &[NamedFile]) -> Result<()> {
        // A name that holds the word for a grey map says least, since materials are called "metal" and "rough".
        let is_colour_lacking = !self.offers.contains_key(&Map::Colour);
        for file in self.unused(files) {
            if let Some(hint) =
                file.named.hint.as_ref().filter(|hint| !self.offers.contains_key(&hint.maps()[0]))
                && let Some(decoded) = self.try_decode(file, hint)?
            {
                self.offer(&file.path, hint, &decoded, is_colour_lacking);
            }
        }
        Ok(())
    }

    /// Those of DXT5nm, of Terrain3D and of Minecraft.
    fn read_games_packings(&mut self, files: &[NamedFile]) -> Result<()> {
        for file in files {
            let (named, normals) = (file.named.role.as_ref(), self.offers.get(&Map::Normal));
            let convention = match named {
                Some(Role::Normal(convention)) => Some(*convention),
                _ => normals.and_then(|offer| offer.part.convention),
            };
            let is_shortened =
                |offer: &Offer| offer.file == file.path && workflows::are_shortened(&offer.part.texture);
            let role = match named.map(Role::maps).as_deref() {
                Some([Map::Normal]) if normals.is_none() => Role::NormalInAlpha(convention),
                Some([Map::Normal, Map::Roughness])
                    if matches!(named, Some(Role::Listed(roles)) if roles[1] != Role::Gloss)
                        && normals.is_some_and(is_shortened) =>
                {
                    Role::ShortenedNormal(convention)
                }
                _ if files.len() > 1 && names::last_word_is(&file.path, "mer mers") => Role::Mer,
                _ => continue,
            };
            let Some(decoded) = self.try_decode(file, &role)? else { continue };
            if matches!(role, Role::NormalInAlpha(_))
                && !Content::of(&decoded.texture).may_be_normals_in_alpha()
            {
                continue;
            }
            self.offers.retain(|_, offer| offer.file != file.path);
            self.offer(&file.path, &role, &decoded, false);
            self.misnamed.retain(|path| *path != file.path);
        }
        Ok(())
    }

    /// Where no map gives the metalness, a specular one may.
    fn read_specular(&mut self, files: &[NamedFile]) -> Result<()> {
        let endings = "specular spec specularcolor specularcolour specularglossiness speculargloss specgloss specularsmoothness refl reflection";
        for file in self.unused(files).into_iter().filter(|file| names::ends_in(&file.path, endings)) {
            if !self.offers.contains_key(&Map::Metalness)
                && let Some(decoded) = self.try_decode(file, &Role::Specular)?
                && self
                    .offers
                    .get(&Map::Colour)
                    .is_some_and(|colour| workflows::marks_metals(&decoded.texture, &colour.part.texture))
            {
                self.offer(&file.path, &Role::Specular, &decoded, false);
            }
        }
        Ok(())
    }

    /// A file that is named as normals and proves grey is a height.
    fn find_normals(&mut self, files: &[NamedFile]) -> Result<()> {
        let normal = Role::Map(Map::Normal);
        for file in
            self.unused(files).into_iter().filter(|file| !file.named.is_preview && !file.named.is_qualified)
        {
            if self.offers.contains_key(&Map::Normal) {
                break;
            }
            let Some(decoded) = self.try_decode(file, &normal)? else { continue };
            let (content, is_named_so) = (
                Content::of(&decoded.texture),
                file.named.role.as_ref().is_some_and(|role| role.maps() == [Map::Normal]),
            );
            if content.is_surely_normals() {
                self.offer(&file.path, &normal, &decoded, false);
            } else if is_named_so && content.is_grey() && !self.offers.contains_key(&Map::Height) {
                self.offer(&file.path, &Role::Bump, &decoded, false);
            }
        }
        Ok(())
    }

    /// No grey is made up while a picture lies unused. One that may be a mere preview is an error.
    fn find_colour(&mut self, files: &[NamedFile]) -> Result<()> {
        let Some(other) = self.offers.values().next().filter(|offer| offer.part.map != Map::Colour) else {
            return Ok(());
        };
        let proportions = |texture: &Texture| texture.width as f32 / texture.height as f32;
        let (colour, wanted) = (Role::Map(Map::Colour), proportions(&other.part.texture));
        let mut doubtful = None;
        for file in self.unused(files).into_iter().filter(|file| !file.named.is_qualified) {
            if file.named.is_known_map() && !self.misnamed.contains(&file.path) {
                continue;
            }
            let Some(decoded) = self.try_decode(file, &colour)? else { continue };
            let content = Content::of(&decoded.texture);
            if content.is_surely_normals()
                || content.is_grey() && (file.named.role.is_some() || file.named.is_preview)
            {
                continue;
            }
            // A rendered ball has transparent corners.
            let is_preview = file.named.is_preview
                || decoded.texture.pixel(0)[3] == 0.0
                || (proportions(&decoded.texture) / wanted - 1.0).abs() > 0.02;
            match is_preview {
                true => doubtful = Some(&file.path),
                false => drop(self.offer(&file.path, &colour, &decoded, false)),
            }
        }
        match doubtful.filter(|_| !self.offers.contains_key(&Map::Colour)) {
            Some(path) => Err(Error::content(
                path,
                "the material has no colour map, and this may be one or only a preview; end its name in _color, or move it out of the folder",
            )),
            None => Ok(()),
        }
    }

    fn read_unknown(&mut self, files: &[NamedFile]) -> Result<()> {
        for file in self.unused(files) {
            if let (Some(Role::Unknown(name)), Some(&map)) =
                (&file.named.role, OTHERS.get(self.other_names.len()))
                && !self.other_names.contains(name)
                && let Some(decoded) = self.try_decode(file, &Role::Map(map))?
            {
                self.other_names.push(name.clone());
                self.offer(&file.path, &Role::Map(map), &decoded, false);
            }
        }
        Ok(())
    }

    fn unused<'f>(&self, files: &'f [NamedFile]) -> Vec<&'f NamedFile> {
        files.iter().filter(|file| self.offers.values().all(|offer| offer.file != file.path)).collect()
    }

    /// None for a broken file, which is no loss unless it is named as a map.
    fn try_decode(&mut self, file: &NamedFile, role: &Role) -> Result<Option<Decoded>> {
        Ok(decode(&self.package.read(&file.path)?, &file.path, role).ok())
    }

    /// Takes those of a file's maps that beat the earlier offers. False if its pixels contradict the role.
    fn offer(&mut self, path: &Path, role: &Role, decoded: &Decoded, is_colour_lacking: bool) -> bool {
        let Some(parts) = content::parts(&decoded.texture, role, is_colour_lacking) else { return false };
        for part in parts {
            if self.offers.get(&part.map).is_none_or(|offer| decoded.rank < offer.rank) {
                let offer = Offer {
                    part,
                    file: path.into(),
                    role: role.clone(),
                    is_colour_lacking,
                    rank: decoded.rank,
                    notes: decoded.notes.clone(),
                };
                self.offers.insert(offer.part.map, offer);
            }
        }
        true
    }

    /// All maps get the size of the largest that has any detail.
    fn material(&mut self, known: Option<&MapOrigins>) -> Result<Material> {
        let textures = || self.offers.range(..OTHERS[0]).map(|(_, offer)| &offer.part.texture);
        let largest = |a: (u32, u32), b: (u32, u32)| (a.0.max(b.0), a.1.max(b.1));
        let detailed = textures()
            .filter(|texture| content::constant(texture).is_none())
            .map(Texture::sides)
            .reduce(largest);
        let sides = match known {
            Some(origins) => origins.size,
            None => {
                detailed.unwrap_or_else(|| textures().map(Texture::sides).fold((MIN_SIDE, MIN_SIDE), largest))
            }
        };
        check_sides("a material", sides.0.into(), sides.1.into(), MIN_SIDE)
            .map_err(|why| Error::content(&self.package.path, why))?;

        let mut maps = BTreeMap::new();
        for (&map, Offer { part: Part { texture, .. }, file, .. }) in &self.offers {
            let sized = match content::constant(texture).filter(|_| texture.sides() != sides) {
                Some(value) => Texture::from_pixels(sides, texture.format(), |_| value),
                None if texture.sides() == sides => texture.clone(),
                None => {
                    self.notes.push(format!(
                        "{}: resized it to {}×{}, like the other maps",
                        file.display(),
                        sides.0,
                        sides.1
                    ));
                    texture.resized(sides)
                }
            };
            maps.insert(map, sized);
        }
        let is_from = |map: Map, role: Role| self.offers.get(&map).is_some_and(|offer| offer.role == role);
        if is_from(Map::Metalness, Role::Specular) {
            workflows::convert_specular(&mut maps);
        }
        if is_from(Map::Emission, Role::Mer) {
            workflows::light_up(&mut maps);
        }
        let named = self.offers.get(&Map::Normal).and_then(|offer| offer.part.convention);
        let convention = known
            .map(|origins| origins.normals)
            .or(named)
            .or_else(|| maps.get(&Map::Normal).map(normals::detect))
            .unwrap_or(Convention::OpenGl);
        Ok(Material {
            maps,
            convention,
            names_convention: named.is_some(),
            other_names: self.other_names.clone().into(),
            resized_by: 1.0,
            awaits_estimates: false,
        })
    }

    fn listing(mut self, material: &Material, files: &[NamedFile]) -> Listing {
        for NamedFile { path, named } in files.iter().filter(|file| self.misnamed.contains(&file.path)) {
            let maps: Vec<_> = named.role.iter().flat_map(Role::maps).map(Map::name).collect();
            self.notes.push(format!(
                "{}: its name says {}, but its pixels do not",
                path.display(),
                maps.join(" and ")
            ));
        }
        let origin = |Offer { part, file, .. }: &Offer| match part.map {
            Map::Normal => {
                format!("normal ({}) from {}{}", material.convention.name(), file_name(file), part.remark)
            }
            map => format!("{} from {}{}", material.name_of(map), file_name(file), part.remark),
        };
        let origins: Vec<_> = self.offers.values().map(origin).collect();
        let mut line = format!("{}: {}", self.package.path.display(), origins.join(", "));
        let unused: Vec<_> = self.unused(files).iter().map(|file| file_name(&file.path)).collect();
        if !unused.is_empty() {
            line += &format!("; left out {}", unused.join(", "));
        }
        self.notes
            .extend(self.offers.values().flat_map(|offer| offer.notes.clone()).collect::<BTreeSet<_>>());
        self.notes.push(line);
        let images: BTreeSet<_> =
            self.offers.values().map(|offer| self.package.container(&offer.file)).collect();
        Listing { images: images.into_iter().collect(), notes: self.notes }
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// A map may have any size, since a constant one is often tiny.
fn decode(bytes: &[u8], path: &Path, role: &Role) -> Result<Decoded> {
    let purpose = Purpose { is_data: role.maps()[0].is_data(), is_packed: role.is_packed() };
    let mut notes = Vec::new();
    let texture = read::decode(bytes, path, purpose, 1, &mut notes)?;
    let rank = Rank {
        is_made_by_motex: stamp::is_in(bytes),
        preference: preference(role),
        depth: Reverse(texture.depth),
        is_lossy: bytes.starts_with(b"\xFF\xD8") || bytes.starts_with(b"DDS "),
        width: Reverse(texture.width),
    };
    Ok(Decoded { texture, rank, notes })
}

fn preference(role: &Role) -> u8 {
    match role {
        Role::Normal(Convention::OpenGl) => 0,
        Role::Normal(_) | Role::Map(_) | Role::Plain(..) | Role::NormalInAlpha(_) => 1,
        Role::Gloss => 2,
        Role::Packed(_) | Role::Listed(_) | Role::ShortenedNormal(_) | Role::Specular | Role::Mer => 3,
        Role::Bump | Role::Unknown(_) => 4,
    }
}
