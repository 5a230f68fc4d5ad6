//! `tex\*.png`, which Windows's shells leave for the program to expand, and names with commas.

use std::path::{Component, Path, PathBuf};

use glob::{MatchOptions, Pattern};

use super::args::Command;

pub fn expand(command: &mut Command) {
    rejoin_masks(command);
    let paths = match command {
        Command::Blend(arguments) => &mut arguments.synthesis.sources,
        Command::Grid(arguments) => &mut arguments.synthesis.sources,
        Command::Morph(arguments) => &mut arguments.synthesis.sources,
        Command::Tile(arguments) => &mut arguments.tiling.sources,
        Command::Material(arguments) => &mut arguments.tiling.sources,
        Command::Tileset(arguments) => &mut arguments.sources,
        Command::Fill(arguments) => {
            expand_all(&mut arguments.from);
            &mut arguments.sources
        }
        Command::Studio(arguments) => &mut arguments.sources,
        Command::Barycenter(arguments) => &mut arguments.measures,
        _ => return,
    };
    expand_all(paths);
}

/// What matches nothing stays, to be reported as missing.
fn expand_all(paths: &mut Vec<PathBuf>) {
    let expanded =
        |path: &PathBuf| Some(matches(path)).filter(|found| !found.is_empty()).unwrap_or(vec![path.clone()]);
    *paths = paths.iter().flat_map(expanded).collect();
}

/// Lists of masks are split at commas, which a file's name may hold too.
fn rejoin_masks(command: &mut Command) {
    let reading = match command {
        Command::Blend(arguments) => {
            rejoin(&mut arguments.masks);
            &mut arguments.synthesis.reading
        }
        Command::Grid(arguments) => &mut arguments.synthesis.reading,
        Command::Morph(arguments) => &mut arguments.synthesis.reading,
        Command::Tile(arguments) => &mut arguments.reading,
        Command::Tileset(arguments) => &mut arguments.reading,
        Command::Fill(arguments) => &mut arguments.reading,
        Command::Material(arguments) => return rejoin(&mut arguments.avoid),
        _ => return,
    };
    rejoin(&mut reading.avoid);
}

fn rejoin(parts: &mut Vec<PathBuf>) {
    let mut start = 0;
    while start < parts.len() {
        let joined = |end: usize| {
            PathBuf::from(
                parts[start..=end].iter().map(|part| part.as_os_str()).collect::<Vec<_>>().join(",".as_ref()),
            )
        };
        if let Some(end) = (start..parts.len()).find(|&end| joined(end).is_file()) {
            let whole = joined(end);
            parts.splice(start..=end, [whole]);
        }
        start += 1;
    }
}

/// In natural order. Only `*` and `?` are special, and only where no file has that very name.
fn matches(path: &Path) -> Vec<PathBuf> {
    let options = MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_leading_dot: true,
        ..MatchOptions::new()
    };
    let within = |folder: PathBuf, part: Component<'_>| {
        let name = part.as_os_str().to_string_lossy();
        if !matches!(part, Component::Normal(_)) || !name.contains(['*', '?']) || folder.join(part).exists() {
            return vec![folder.join(part)];
        }
        let pattern = Pattern::new(&name.replace('[', "[[]")).unwrap_or_default();
        let names =
            folder.join(".").read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut names: Vec<_> =
            names.filter(|name| pattern.matches_with(&name.to_string_lossy(), options)).collect();
        names.sort_by(|a, b| {
            natord::compare_ignore_case(&a.to_string_lossy(), &b.to_string_lossy()).then(a.cmp(b))
        });
        names.into_iter().map(|name| folder.join(name)).collect()
    };
    if !path.to_string_lossy().contains(['*', '?']) {
        return Vec::new();
    }
    let found = path.components().fold(vec![PathBuf::new()], |folders, part| {
        folders.into_iter().flat_map(|folder| within(folder, part)).collect()
    });
    found.into_iter().filter(|path| path.exists()).collect()
}
