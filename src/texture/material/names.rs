//! Telling a material's maps apart by what differs between their names.
//!
//! The words are those of ambientCG, Poly Haven, Poliigon, Megascans, Substance, Unity, Unreal and glTF.

use std::path::Path;

use super::Map::{self, Colour, Emission, Height, Metalness, Normal, Occlusion, Opacity, Roughness};
use super::normals::Convention;

/// What a file gives.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Normal(Convention),
    Map(Map),
    /// One less the roughness.
    Gloss,
    /// The map in each channel. Roughness in alpha is stored as gloss.
    Packed([Option<Map>; 4]),
    /// A height, or for some a normal map.
    Bump,
    Unknown(String),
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
        "basecolor basecolour basemap color colour col albedo albedotransparency diffuse diff",
        Role::Map(Colour),
    ),
    ("roughness rough", Role::Map(Roughness)),
    ("gloss glossiness smoothness", Role::Gloss),
    ("displacement displace disp height", Role::Map(Height)),
    ("bump", Role::Bump),
    ("ambientocclusion occlusion occ ao", Role::Map(Occlusion)),
    ("metalness metallic metal", Role::Map(Metalness)),
    ("opacity alpha", Role::Map(Opacity)),
];
/// These count only after `T_`, or beside a normal map that is named so.
const LETTERS: [(&str, Map); 6] =
    [("d bc c", Colour), ("n", Normal), ("r", Roughness), ("m", Metalness), ("h", Height), ("e", Emission)];
/// Words that may follow a map's name, besides numbers.
const TRAILING: &str = "k bit bits lod var original map texture jpg png tif exr raw srgb linear";
/// Words that make another map of the one that follows them.
const QUALIFIERS: &str = "bent world object detail macro specular spec subsurface sss scattering sheen coat clearcoat fuzz transmission translucency anisotropy id";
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

fn trimmed(mut words: &[String]) -> &[String] {
    while let [rest @ .., last] = words
        && (last.starts_with(char::is_numeric) || is_in(TRAILING, last))
        && !(last == "map" && rest.last().is_some_and(|word| is_in("base mask n", word)))
    {
        words = rest;
    }
    words
}

/// By the longest ending that is known.
fn known(words: &[String], has_letters: bool) -> Option<Role> {
    let words = trimmed(words);
    let at = |first: usize| {
        let ending = words[first..].concat();
        let letter = LETTERS
            .iter()
            .find(|letter| has_letters && is_in(letter.0, &ending))
            .map(|letter| Role::Map(letter.1));
        Some((
            first,
            ENDINGS.iter().find(|known| is_in(known.0, &ending)).map(|known| known.1.clone()).or(letter)?,
        ))
    };
    let (first, role) = (0..words.len()).find_map(at)?;
    Some(role).filter(|_| first == 0 || !is_in(QUALIFIERS, &words[first - 1]))
}

/// The role of each of a folder's files, and whether those that are known share a name.
pub(super) fn roles(paths: &[&Path]) -> (Vec<Option<Role>>, bool) {
    let mut names: Vec<Vec<String>> = paths.iter().map(|path| words(path)).collect();
    let has_letters = names.iter().any(|name| {
        name.first().is_some_and(|word| word == "t") || trimmed(name).last().is_some_and(|word| word == "n")
    });
    let kinds = |names: &mut dyn Iterator<Item = &[String]>| {
        names.filter_map(|name| known(name, has_letters)).collect::<std::collections::BTreeSet<_>>().len()
    };
    // An ending that different maps share names the workflow or the material, and not the map.
    for length in (1..=4).rev() {
        for index in 0..names.len() {
            let Some(ending) = trimmed(&names[index]).rchunks_exact(length).next().map(<[_]>::to_vec) else {
                continue;
            };
            let stems: Vec<Option<Vec<String>>> =
                names.iter().map(|name| trimmed(name).strip_suffix(&ending[..]).map(<[_]>::to_vec)).collect();
            if 2 * stems.iter().flatten().count() > names.len()
                && kinds(&mut stems.iter().flatten().map(Vec::as_slice)) >= 2
            {
                names
                    .iter_mut()
                    .zip(stems)
                    .for_each(|(name, stem)| *name = stem.unwrap_or(std::mem::take(name)));
            }
        }
    }
    // A preview is named as the material is, so its name begins the others'.
    let all = names.clone();
    let begins_others = |name: &[String]| {
        all.iter().filter(|other| other.len() > name.len() && other.starts_with(name)).count()
            >= 2.max(all.len() / 2)
    };
    names.iter_mut().filter(|name| begins_others(name)).for_each(Vec::clear);
    // What all maps begin with is the material's name, although it may hold such words as "metal".
    let maps: Vec<&[String]> =
        names.iter().map(|name| trimmed(name)).filter(|name| known(name, has_letters).is_some()).collect();
    let is_shared = |length: &usize| {
        maps.iter().all(|name| {
            name.len() > *length
                && name[..*length] == maps[0][..*length]
                && known(&name[*length..], has_letters).is_some()
        })
    };
    let shared =
        if maps.len() < 2 { 0 } else { (1..maps[0].len()).take_while(is_shared).last().unwrap_or(0) };
    let stem = maps.first().map_or(&[][..], |name| &name[..shared]);
    let role = |name: &Vec<String>| {
        let rest = trimmed(name.strip_prefix(stem)?);
        let is_picture = rest.is_empty() || rest.iter().any(|word| is_in(PREVIEWS, word));
        let is_of_the_set = maps.len() >= 2 && !is_picture;
        known(rest, has_letters).or_else(|| is_of_the_set.then(|| Role::Unknown(rest.join("_"))))
    };
    (names.iter().map(role).collect(), shared > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(names: &str) -> String {
        let word = |role: Option<Role>| match role {
            Some(Role::Map(map)) => map.name().into(),
            Some(Role::Normal(convention)) => convention.name().into(),
            Some(Role::Packed(maps)) => maps.map(|map| map.map_or("-", |map| &map.name()[..1])).concat(),
            Some(Role::Unknown(name)) => format!("?{name}"),
            Some(other) => format!("{other:?}"),
            None => "-".into(),
        };
        roles(&names.split(' ').map(Path::new).collect::<Vec<_>>())
            .0
            .into_iter()
            .map(word)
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
            ("farm.png wall_c.png wall_d.png", "- - -"),
        ] {
            assert_eq!(described(names), expected, "{names}");
        }
    }
}
