//! Telling a material's maps apart by what differs between their names.
//!
//! The words are those of ambientCG, Poly Haven, Poliigon, Megascans, Substance, Unity, Unreal and glTF.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::Map::{self, Colour, Emission, Height, Metalness, Normal, Occlusion, Opacity, Roughness};
use super::normals::Convention;

/// What a file gives.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Role {
    Normal(Convention),
    Map(Map),
    /// One less the roughness.
    Gloss,
    /// The map in each channel. Roughness in alpha is stored as gloss.
    Packed([Option<Map>; 4]),
    /// The maps that its name lists. Colour or normals take RGB and leave alpha to the next, and grey maps take
    /// one channel each.
    Listed(Vec<Role>),
    /// A height, or for some a normal map.
    Bump,
    /// A map that motex itself has stored. It is taken as it is, with the convention that its name is to say.
    Plain(Map, Option<Convention>),
    /// Normals with x in alpha and y in all of RGB, as DXT5nm stores them.
    NormalInAlpha(Option<Convention>),
    /// Normals whose length is the occlusion, with the roughness in alpha, as Terrain3D packs them.
    ShortenedNormal(Option<Convention>),
    /// A specular colour, which becomes the metalness and the metals' colour. Any alpha is the gloss.
    Specular,
    /// Minecraft's metalness, emission and roughness.
    Mer,
    Unknown(String),
}

/// What a file's name says.
#[derive(Clone, Debug, Default)]
pub(super) struct Named {
    /// None for a file that is not named as one of the set's maps.
    pub role: Option<Role>,
    /// A less sure reading, for a map that no other file gives.
    pub hint: Option<Role>,
    pub is_preview: bool,
    /// Whether a word makes it a special map, such as a bent normal or a specular colour.
    pub is_qualified: bool,
}

impl Named {
    pub fn is_known_map(&self) -> bool {
        self.role.as_ref().is_some_and(|role| !matches!(role, Role::Unknown(_)))
    }
}

pub(super) struct Names {
    pub files: Vec<Named>,
    /// Whether the maps' names begin alike.
    pub has_one_name: bool,
}

impl Role {
    /// False for one that no name gives, as a damaged project may hold.
    pub fn is_sound(&self) -> bool {
        match self {
            Self::Listed(roles) => {
                (1..=4).contains(&roles.len())
                    && roles.iter().all(|role| !matches!(role, Self::Listed(_)) && role.is_sound())
            }
            _ => !self.maps().is_empty(),
        }
    }

    /// Those that a file of this role may give.
    pub fn maps(&self) -> Vec<Map> {
        match self {
            Self::Map(map) | Self::Plain(map, _) => vec![*map],
            Self::Normal(_) | Self::NormalInAlpha(_) => vec![Normal],
            Self::ShortenedNormal(_) => vec![Normal, Occlusion, Roughness],
            Self::Specular => vec![Metalness, Roughness],
            Self::Mer => vec![Metalness, Emission, Roughness],
            Self::Gloss => vec![Roughness],
            Self::Packed(maps) => maps.iter().flatten().copied().collect(),
            Self::Listed(roles) => roles.iter().map(|role| role.maps()[0]).collect(),
            Self::Bump => vec![Height, Normal],
            Self::Unknown(_) => Vec::new(),
        }
    }

    pub fn is_grey(&self) -> bool {
        matches!(
            self,
            Self::Gloss | Self::Bump | Self::Map(Height | Roughness | Occlusion | Metalness | Opacity)
        )
    }

    pub fn is_packed(&self) -> bool {
        use Role::{Listed, Mer, NormalInAlpha, Packed, ShortenedNormal, Specular};
        matches!(self, Packed(_) | Listed(_) | NormalInAlpha(_) | ShortenedNormal(_) | Specular | Mer)
    }
}

const ORM: Role = Role::Packed([Some(Occlusion), Some(Roughness), Some(Metalness), None]);

/// Endings without their separators.
const ENDINGS: [(&str, Role); 18] = [
    ("occlusionroughnessmetallic occlusionroughnessmetalness aoroughnessmetallic aoroughmetal arm orm", ORM),
    (
        "metallicroughness metalnessroughness metalroughness metalrough roughnessmetallic",
        Role::Packed([None, Some(Roughness), Some(Metalness), None]),
    ),
    ("maskmap", Role::Packed([Some(Metalness), Some(Occlusion), None, Some(Roughness)])),
    (
        "metallicsmoothness metallicgloss metallicglossiness",
        Role::Packed([Some(Metalness), None, None, Some(Roughness)]),
    ),
    ("rma rmao", Role::Packed([Some(Roughness), Some(Metalness), Some(Occlusion), None])),
    ("ord ordp", Role::Packed([Some(Occlusion), Some(Roughness), Some(Height), None])),
    ("normaldirectx normaldx nordx nrmdx", Role::Normal(Convention::DirectX)),
    ("normalopengl normalogl normalgl norgl nrmgl", Role::Normal(Convention::OpenGl)),
    ("normal normals normalbump nor nrm norm nmap", Role::Map(Normal)),
    ("emissioncolor emissivecolor emission emissive emit", Role::Map(Emission)),
    (
        "basecolor basecolour basemap color colour col alb albedo albedotransparency diffuse diff",
        Role::Map(Colour),
    ),
    ("roughness rough rgh", Role::Map(Roughness)),
    ("gloss glossiness smoothness", Role::Gloss),
    ("displacement displace disp height ht hgt", Role::Map(Height)),
    ("bump", Role::Bump),
    ("ambientocclusion occlusion occ ao", Role::Map(Occlusion)),
    ("metalness metallic metal mtl", Role::Map(Metalness)),
    ("opacity alpha", Role::Map(Opacity)),
];
/// These count only after `T_`, or beside a normal map that is named so.
const LETTERS: [(&str, Map); 6] =
    [("d bc c", Colour), ("n", Normal), ("r", Roughness), ("m", Metalness), ("h", Height), ("e", Emission)];
/// Words that may follow a map's name, besides numbers.
const TRAILING: &str =
    "k bit bits lod var original map texture jpg png tif exr raw s rgb srgb linear utility acescg";
/// Engines whose name may follow too, and then tells the normals' convention.
const ENGINES: [(&str, Convention); 2] =
    [("ue unreal", Convention::DirectX), ("unity godot", Convention::OpenGl)];
/// Letters that are the base colour in some libraries, and another map elsewhere.
const COLOUR_LETTERS: &str = "a b";
/// Words that make another map of the one that follows them.
const QUALIFIERS: &str = "bent world object detail macro specular spec subsurface sss scattering sheen coat clearcoat fuzz transmission translucency anisotropy id";
/// Words for one version of a material, or for the folder that holds it.
const VERSIONS: &str = "k jpg jpeg png tif tiff exr tga textures maps";
const PREVIEWS: &str = "preview thumb thumbnail render sphere cube flat ball lit";

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// In lower case, split at separators, at capitals within a word, and around numbers.
fn words(path: &Path) -> Vec<String> {
    let (mut words, mut before) = (Vec::<String>::new(), ' ');
    for letter in path.file_stem().unwrap_or_default().to_string_lossy().chars() {
        let is_new = !before.is_alphanumeric()
            || before.is_numeric() != letter.is_numeric()
            || before.is_lowercase() && letter.is_uppercase();
        match words.last_mut() {
            _ if !letter.is_alphanumeric() => {}
            Some(word) if !is_new => word.extend(letter.to_lowercase()),
            _ => words.push(letter.to_lowercase().collect()),
        }
        before = letter;
    }
    words
}

fn engine(word: &str) -> Option<Convention> {
    ENGINES.iter().find(|(names, _)| is_in(names, word)).map(|(_, convention)| *convention)
}

fn trimmed(mut words: &[String]) -> &[String] {
    while let [rest @ .., last] = words
        && (last.starts_with(char::is_numeric) || is_in(TRAILING, last) || engine(last).is_some())
        && !(last == "map" && rest.last().is_some_and(|word| is_in("base mask n", word)))
    {
        words = rest;
    }
    words
}

/// The last words of a name, which tell a role.
struct Ending {
    /// The index of the first of them.
    start: usize,
    role: Role,
}

/// How one folder's names are read.
#[derive(Clone, Copy)]
struct Vocabulary {
    has_letters: bool,
}

impl Vocabulary {
    /// The longest ending that is known.
    fn ending(self, words: &[String]) -> Option<Ending> {
        (0..words.len()).find_map(|start| {
            let ending = words[start..].concat();
            let word = ENDINGS.iter().find(|(known, _)| is_in(known, &ending)).map(|(_, role)| role.clone());
            let letter = LETTERS.iter().find(|(known, _)| self.has_letters && is_in(known, &ending));
            Some(Ending { start, role: word.or(letter.map(|(_, map)| Role::Map(*map)))? })
        })
    }

    fn names_a_map(self, words: &[String]) -> bool {
        self.ending(trimmed(words)).is_some()
    }

    /// The ending together with any maps that are listed before it.
    fn listed(self, words: &[String]) -> Option<Ending> {
        let Ending { mut start, role } = self.ending(words)?;
        let mut roles = vec![role];
        while roles[0].is_grey()
            && roles.len() < 4
            && let Some(before) = (Self { has_letters: false }).ending(&words[..start])
            && !before.role.is_packed()
            && roles.iter().all(|role| role.maps()[0] != before.role.maps()[0])
            && (before.role.is_grey() || roles.len() == 1)
        {
            start = before.start;
            roles.insert(0, before.role);
        }
        Some(Ending { start, role: if roles.len() == 1 { roles.remove(0) } else { Role::Listed(roles) } })
    }

    /// `words` are those after the material's name.
    fn read(self, words: &[String], is_of_a_set: bool) -> Named {
        let rest = trimmed(words);
        let is_qualified_at = |start: usize| start > 0 && is_in(QUALIFIERS, &rest[start - 1]);
        let ending = self.listed(rest);
        let is_qualified = match &ending {
            Some(ending) => is_qualified_at(ending.start),
            None => rest.iter().any(|word| is_in(QUALIFIERS, word)),
        };
        let is_preview = ending.is_none() && rest.iter().any(|word| is_in(PREVIEWS, word));
        let convention = words[rest.len()..].iter().find_map(|word| engine(word));
        let role = match (ending.filter(|_| !is_qualified), convention) {
            (Some(Ending { role: Role::Map(Normal), .. }), Some(convention)) => {
                Some(Role::Normal(convention))
            }
            (Some(ending), _) => Some(ending.role),
            (None, _) if is_of_a_set && !is_preview && !rest.is_empty() => {
                Some(Role::Unknown(rest.join("_")))
            }
            (None, _) => None,
        };
        // A packed file may prove to be the last of its maps alone, and unknown words may follow a known one.
        let hint = match (&role, rest) {
            (Some(role), [.., last]) if role.is_packed() => {
                self.ending(std::slice::from_ref(last)).map(|ending| ending.role)
            }
            (_, [.., last]) if self.has_letters && is_in(COLOUR_LETTERS, last) => Some(Role::Map(Colour)),
            _ if is_preview || is_qualified && is_of_a_set => None,
            _ => (1..=rest.len()).rev().find_map(|end| self.ending(&rest[..end])).map(|ending| ending.role),
        };
        Named { hint: hint.filter(|hint| Some(hint) != role.as_ref()), role, is_preview, is_qualified }
    }

    /// An ending that different maps share names the workflow or the material, and not the map.
    fn drop_shared_endings(self, names: &mut [Vec<String>]) {
        for length in (1..=4).rev() {
            for index in 0..names.len() {
                let Some(ending) = trimmed(&names[index]).rchunks_exact(length).next().map(<[_]>::to_vec)
                else {
                    continue;
                };
                let stems: Vec<Option<Vec<String>>> = names
                    .iter()
                    .map(|name| trimmed(name).strip_suffix(&ending[..]).map(<[_]>::to_vec))
                    .collect();
                let roles: BTreeSet<Role> = stems
                    .iter()
                    .flatten()
                    .filter_map(|stem| Some(self.ending(trimmed(stem))?.role))
                    .collect();
                if 2 * stems.iter().flatten().count() > names.len() && roles.len() >= 2 {
                    for (name, stem) in names.iter_mut().zip(stems) {
                        *name = stem.unwrap_or(std::mem::take(name));
                    }
                }
            }
        }
    }
}

/// The words of a folder's names, and how they are read.
fn spelt(mut names: Vec<Vec<String>>) -> (Vec<Vec<String>>, Vocabulary) {
    let has_letters = names.iter().any(|name| {
        name.first().is_some_and(|word| word == "t") || trimmed(name).last().is_some_and(|word| word == "n")
    });
    let vocabulary = Vocabulary { has_letters };
    vocabulary.drop_shared_endings(&mut names);
    (names, vocabulary)
}

/// The words of a name that may tell one material from another: no resolution, format or engine.
pub(super) fn telling_words(path: &Path) -> Vec<String> {
    telling(&words(path))
}

fn telling(words: &[String]) -> Vec<String> {
    let is_telling = |&(place, word): &(usize, &String)| {
        let is_resolution =
            words.get(place + 1).is_some_and(|next| next == "k") && word.starts_with(char::is_numeric);
        let is_prefix = place == 0 && word == "t";
        !is_resolution && !is_prefix && !is_in(VERSIONS, word) && engine(word).is_none()
    };
    words.iter().enumerate().filter(is_telling).map(|(_, word)| word.clone()).collect()
}

/// For each of a folder's files that names a map, the telling words before that.
pub(super) fn stems(paths: &[PathBuf]) -> Vec<Option<Vec<String>>> {
    let (names, vocabulary) = spelt(unglued(paths));
    let start = |name: &[String]| Some(vocabulary.ending(trimmed(name))?.start);
    let starts: Vec<Option<usize>> = names.iter().map(|name| start(name)).collect();
    // A material's name may end in a word that would make a longer ending, as "metal" does before "rough".
    let stem = |(name, &own): (&Vec<String>, &Option<usize>)| {
        let is_others_stem = |&end: &usize| {
            start(&name[end..]) == Some(0)
                && names
                    .iter()
                    .zip(&starts)
                    .any(|(other, &at)| at == Some(end) && other[..end] == name[..end])
        };
        Some(telling(&name[..(own?..name.len()).rfind(is_others_stem).or(own)?]))
    };
    names.iter().zip(&starts).map(stem).collect()
}

/// Reads the names of a folder's files.
pub(super) fn read(paths: &[PathBuf]) -> Names {
    read_words(unglued(paths))
}

/// Only by the words that separators, capitals and numbers mark.
pub(super) fn read_separated(paths: &[PathBuf]) -> Names {
    read_words(paths.iter().map(|path| words(path)).collect())
}

pub(super) fn last_word_is(path: &Path, list: &str) -> bool {
    trimmed(&words(path)).last().is_some_and(|last| is_in(list, last))
}

/// Whether its name ends in one of these words, with or without separators.
pub(super) fn ends_in(path: &Path, endings: &str) -> bool {
    let words = words(path);
    let words = trimmed(&words);
    (0..words.len()).any(|start| is_in(endings, &words[start..].concat()))
        || endings
            .split(' ')
            .any(|ending| ending.len() > 3 && words.last().is_some_and(|last| last.ends_with(ending)))
}

/// The words of each name, also of such as `shalealbedo` and `heightmap`. A word is cut only where another file's has the
/// same start before another map, since "farm" does not name an ARM map.
fn unglued(paths: &[PathBuf]) -> Vec<Vec<String>> {
    let role = |text: &str| {
        let find = |text: &str| ENDINGS.iter().find(|(known, _)| is_in(known, text)).map(|(_, role)| role);
        find(text).or_else(|| find(text.strip_suffix("map")?))
    };
    let mut names: Vec<Vec<String>> = paths.iter().map(|path| words(path)).collect();
    let lasts: Vec<String> =
        names.iter().map(|name| trimmed(name).last().cloned().unwrap_or_default()).collect();
    let is_stem = |stem: &&str| {
        let roles: BTreeSet<_> = lasts.iter().filter_map(|last| role(last.strip_prefix(*stem)?)).collect();
        roles.len() >= 2 || !roles.is_empty() && lasts.iter().any(|last| last == stem)
    };
    for (name, last) in names.iter_mut().zip(&lasts).filter(|(_, last)| !last.is_empty()) {
        let stem = last
            .char_indices()
            .skip(1)
            .map(|(at, _)| &last[..at])
            .find(is_stem)
            .filter(|_| role(last).is_none());
        let rest = &last[stem.map_or(0, str::len)..];
        let bare = rest.strip_suffix("map").filter(|bare| role(bare).is_some());
        let place = trimmed(name).len() - 1;
        name.splice(place..=place, stem.into_iter().chain([bare.unwrap_or(rest)]).map(String::from));
    }
    names
}

fn read_words(names: Vec<Vec<String>>) -> Names {
    let (mut names, vocabulary) = spelt(names);

    // A file that is named as the material is begins the others' names, and names no map.
    let all = names.clone();
    let begins_others = |name: &[String]| {
        all.iter().filter(|other| other.len() > name.len() && other.starts_with(name)).count()
            >= 2.max(all.len() / 2)
    };
    names.iter_mut().filter(|name| begins_others(name)).for_each(Vec::clear);

    // What all maps begin with is the material's name, although it may hold such words as "metal" or "coat".
    let maps: Vec<&[String]> =
        names.iter().map(|name| trimmed(name)).filter(|name| vocabulary.names_a_map(name)).collect();
    let is_a_set = maps.len() >= 2;
    let is_shared = |&length: &usize| {
        maps.iter()
            .all(|name| name.starts_with(&maps[0][..length]) && vocabulary.names_a_map(&name[length..]))
    };
    let stem = match is_a_set {
        true => &maps[0][..(1..maps[0].len()).take_while(is_shared).last().unwrap_or(0)],
        false => &[],
    };
    let named = |name: &Vec<String>| match name.strip_prefix(stem) {
        Some(rest) => vocabulary.read(rest, is_a_set),
        None => Named { is_preview: name.iter().any(|word| is_in(PREVIEWS, word)), ..Named::default() },
    };
    Names { files: names.iter().map(named).collect(), has_one_name: !stem.is_empty() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(names: &str) -> String {
        let word = |role: Option<Role>| match role {
            Some(Role::Map(map)) => map.name().into(),
            Some(Role::Normal(convention)) => convention.name().into(),
            Some(Role::Packed(maps)) => maps.map(|map| map.map_or("-", |map| &map.name()[..1])).concat(),
            Some(role @ Role::Listed(_)) => {
                role.maps().into_iter().map(Map::name).collect::<Vec<_>>().join("+")
            }
            Some(Role::Unknown(name)) => format!("?{name}"),
            Some(other) => format!("{other:?}"),
            None => "-".into(),
        };
        read(&names.split(' ').map(PathBuf::from).collect::<Vec<_>>())
            .files
            .into_iter()
            .map(|named| word(named.role))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn the_libraries_names_are_recognised() {
        for (names, expected) in [
            (
                "Metal032_2K-PNG_Color.png Metal032_2K-PNG_NormalDX.png Metal032_2K-PNG_AmbientOcclusion.png Metal032.png",
                "color DirectX occlusion -",
            ),
            (
                "rough_metal_diff_4k.jpg rough_metal_nor_gl_4k.exr rough_metal_rough_4k.png rough_metal_arm_4k.png",
                "color OpenGL roughness orm-",
            ),
            (
                "Wall_COL_2K_METALNESS.png Wall_AO_2K_METALNESS.png Wall_METALNESS_2K_METALNESS.png Wall_NRM16_2K_METALNESS.tif",
                "color occlusion metalness normal",
            ),
            (
                "Wall_COL_VAR1_3K.jpg Wall_DISP16_3K.tif Wall_GLOSS_3K.jpg Wall_BUMP_3K.jpg Wall_REFL_3K.jpg Wall_Sphere.png",
                "color height Gloss Bump ?refl -",
            ),
            ("Wall_Normal.png Wall_Bent_Normal.png Wall_Base_Color.1001.png", "normal ?bent_normal color"),
            (
                "Wall_baseColor.png Wall_metallic_roughness.png Wall_Mixed_AO.png Wall_Normal_OpenGL.png",
                "color -rm- occlusion OpenGL",
            ),
            ("ab_4K_Albedo.jpg ab_4K_Normal_LOD0.jpg ab_4K_Cavity.jpg", "color normal ?cavity"),
            ("Wall_BaseMap.png Wall_MaskMap.png Wall_NormalMap.png", "color mo-r normal"),
            ("Wall_diffuseOriginal.png Wall_smoothness.png", "color Gloss"),
            ("T_Wall_D.png T_Wall_N.png T_Wall_BC.png T_Wall_R.png", "color normal color roughness"),
            ("albedo_old_wall.png normal_old_wall.png", "color normal"),
            (
                "a_alb_ht.png a_normal_gloss.png a_ao_height.png",
                "color+height normal+roughness occlusion+height",
            ),
            (
                "Clear_Coat_Color.png Clear_Coat_Normal-unity.png Clear_Coat_Coat_Normal.png",
                "color OpenGL ?coat_normal",
            ),
            (
                "shalealbedo.png shalenrm2k.png SHALEROUGHNESS.png shaleheightmap.png shalecavity.png",
                "color normal roughness height ?cavity",
            ),
            ("stone.png stone_heightmap.png stone_normalmap.png", "- height normal"),
            ("farm.png wall_c.png wall_d.png", "- - -"),
        ] {
            assert_eq!(described(names), expected, "{names}");
        }
    }
}
