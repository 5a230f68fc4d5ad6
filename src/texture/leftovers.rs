//! What an earlier run left under the name of a result. An engine would load it with the new files.
//!
//! A file goes only if it has a name that motex gives, and is still as motex wrote it.

use std::fs;
use std::path::{Path, PathBuf};

use super::material::is_named_after_folder;
use super::stamp;
use crate::Result;
use crate::output::{Encoded, replace_together};

/// Files that stay although motex made them, such as a job's own inputs.
pub(crate) struct Spared(Vec<PathBuf>);

/// How the results in one folder are numbered.
#[derive(Clone, Copy)]
pub(crate) enum Numbering {
    /// 0, 1, …
    Sources,
    /// 0000, 0001, …
    Frames,
    /// r0c0, r0c1, …
    Cells,
}

impl Numbering {
    fn has(self, name: &str) -> bool {
        let is_number = |text: &str| text.parse::<u16>().is_ok_and(|number| number.to_string() == text);
        match self {
            Self::Sources => is_number(name),
            Self::Frames => name.len() == 4 && name.bytes().all(|byte| byte.is_ascii_digit()),
            Self::Cells => (name.strip_prefix('r').and_then(|rest| rest.split_once('c')))
                .is_some_and(|(row, column)| is_number(row) && is_number(column)),
        }
    }
}

impl Spared {
    pub const NONE: Self = Self(Vec::new());

    pub fn new(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self(files.into_iter().filter_map(|file| fs::canonicalize(file).ok()).collect())
    }

    /// Writes the files of a result that is a folder, in the place of all of an earlier one's. Returns those that went.
    pub fn replace_folder(&self, files: &[Encoded]) -> Result<Vec<PathBuf>> {
        let is_own_folder = files.iter().any(|(path, _)| is_named_after_folder(path));
        replace_together(files, &|path| is_own_folder && self.is_left_in_own_folder(path))
    }

    /// Removes the numbered images and materials that are not among the `current` files. Returns those that went.
    pub fn prune(&self, folder: &Path, numbering: Numbering, current: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let current: std::collections::HashSet<&PathBuf> = current.iter().collect();
        let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        let mut removed = Vec::new();
        for entry in entries(folder) {
            let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
            let mut files: Vec<PathBuf> = match name.rsplit_once('.') {
                None if is_folder && numbering.has(&name) => entries(&path)
                    .map(|entry| entry.path())
                    .filter(|map| self.is_left_in_own_folder(map))
                    .collect(),
                Some((stem, "png" | "exr")) if numbering.has(stem) && self.may_go(&path) => {
                    vec![path.clone()]
                }
                _ => continue,
            };
            files.retain(|file| !current.contains(file));
            files.iter().try_for_each(|file| crate::output::remove(file))?;
            if is_folder && !files.is_empty() {
                // It stays if it holds anything else.
                fs::remove_dir(&path).ok();
            }
            removed.append(&mut files);
        }
        Ok(removed)
    }

    fn is_left_in_own_folder(&self, path: &Path) -> bool {
        let is_other_map = || stamp::read(path) == Some(stamp::of_own_name(path));
        path.is_file() && (is_named_after_folder(path) || is_other_map()) && self.may_go(path)
    }

    fn may_go(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok_and(|file| file.is_file())
            && fs::canonicalize(path).is_ok_and(|real| !self.0.contains(&real))
            && stamp::is_as_written(path)
    }
}
