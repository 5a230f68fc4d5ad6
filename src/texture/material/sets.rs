//! Several materials in one folder, archive or drop.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::{Map, names};

/// The files of one material.
pub(super) struct MapSet {
    pub name: String,
    pub paths: Vec<PathBuf>,
    /// The words that tell it from other materials. Its other resolutions and formats have the same.
    pub key: Vec<String>,
}

/// Those with a colour map and at least one other. Of one material's versions, the fullest counts.
pub(super) fn find(folders: &BTreeMap<PathBuf, Vec<PathBuf>>) -> Vec<MapSet> {
    let mut sets: Vec<MapSet> = folders.iter().flat_map(|(folder, paths)| in_folder(folder, paths)).collect();
    sets.sort_by_key(|set| Reverse(set.paths.len()));
    let mut seen = BTreeSet::new();
    sets.retain(|set| seen.insert(set.key.clone()));
    sets.sort_by(|a, b| natord::compare_ignore_case(&a.name, &b.name));
    sets
}

/// The words that tell the material in a folder from others.
pub(super) fn key(folder: &Path, paths: &[PathBuf]) -> Vec<String> {
    let stem = names::stems(paths).into_iter().flatten().min_by_key(Vec::len).filter(|stem| !stem.is_empty());
    stem.unwrap_or_else(|| names::telling_words(telling_folder(folder)))
}

/// Maps that are called no more than color and normal have its name.
fn telling_folder(folder: &Path) -> &Path {
    folder.ancestors().find(|folder| !names::telling_words(folder).is_empty()).unwrap_or(folder)
}

fn in_folder(folder: &Path, paths: &[PathBuf]) -> Vec<MapSet> {
    let stems = names::stems(paths);
    let members = |stem: &Vec<String>| -> Vec<PathBuf> {
        paths
            .iter()
            .zip(&stems)
            .filter(|(_, own)| own.as_ref() == Some(stem))
            .map(|(path, _)| path.clone())
            .collect()
    };
    let whole: BTreeSet<&Vec<String>> =
        stems.iter().flatten().filter(|stem| is_whole(&members(stem))).collect();

    // A file that names no map, such as a preview, goes with the longest name that its own begins with.
    let mut sets: BTreeMap<&Vec<String>, Vec<PathBuf>> = BTreeMap::new();
    for (path, own) in paths.iter().zip(&stems) {
        let words = names::telling_words(path);
        let begun = whole.iter().filter(|stem| words.starts_with(stem)).max_by_key(|stem| stem.len());
        if let Some(stem) = own.as_ref().and_then(|own| whole.get(own)).or(begun) {
            sets.entry(stem).or_default().push(path.clone());
        }
    }
    let set = |(stem, paths): (&Vec<String>, Vec<PathBuf>)| {
        let named = telling_folder(folder);
        match stem.is_empty() {
            true => MapSet { name: file_name(named), key: names::telling_words(named), paths },
            false => MapSet {
                name: shared_start(paths.iter().map(|path| file_name(path))),
                key: stem.clone(),
                paths,
            },
        }
    };
    sets.into_iter().map(set).collect()
}

fn is_whole(paths: &[PathBuf]) -> bool {
    let roles: BTreeSet<_> = names::read(paths)
        .files
        .into_iter()
        .filter(|named| named.is_known_map())
        .filter_map(|named| named.role)
        .collect();
    roles.len() >= 2 && roles.iter().any(|role| role.maps().contains(&Map::Colour))
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// What a material is called after its files.
pub(crate) fn shared_start(names: impl Iterator<Item = String>) -> String {
    let shared = |a: String, b: String| {
        a.chars().zip(b.chars()).take_while(|(a, b)| a == b).map(|(letter, _)| letter).collect()
    };
    let start = names.reduce(shared).unwrap_or_default();
    Some(start.trim_end_matches(['_', '-', ' ', '.']))
        .filter(|start| !start.is_empty())
        .unwrap_or("material")
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn materials_are_told_apart_by_name_or_folder_but_not_by_resolution() {
        for (files, expected) in [
            (
                "Bricks075_1K_Color Bricks075_1K_Roughness Bricks075 Bricks076_1K_Color Bricks076_1K_NormalGL moss",
                "Bricks075:3 Bricks076_1K:2",
            ),
            (
                "brick/albedo brick/normal moss/2K/albedo moss/2K/normal moss/4K/albedo moss/4K/normal",
                "brick:2 moss:2",
            ),
            ("wall_2K-JPG_Color wall_2K-JPG_Normal wall_4K-PNG_Displacement wall_bent_normal", "wall:4"),
            (
                "rough_metal_diff_4k rough_metal_rough_4k rough_wood_diff_4k rough_wood_nor_gl_4k",
                "rough_metal:2 rough_wood:2",
            ),
            ("wall_COL_2K_METALNESS wall_NRM_2K_METALNESS wall_METALNESS_2K_METALNESS", "wall:3"),
            ("grass_color sand_color clay", ""),
        ] {
            let mut folders: BTreeMap<PathBuf, Vec<PathBuf>> = BTreeMap::new();
            for path in files.split(' ').map(|name| PathBuf::from(format!("pack/{name}.png"))) {
                folders.entry(path.parent().unwrap().into()).or_default().push(path);
            }
            let found: Vec<_> =
                find(&folders).iter().map(|set| format!("{}:{}", set.name, set.paths.len())).collect();
            assert_eq!(found.join(" "), expected, "{files}");
        }
    }
}
