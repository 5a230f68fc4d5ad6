//! A folder or an archive that holds several materials.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::names::{self, Named};
use super::package::{Package, is_archive};
use super::{Material, sets};
use crate::texture::folder::visible_files;

impl Material {
    /// The materials that a path stands for, each as a path that [`open`](Self::open) takes. A material stands for itself.
    ///
    /// A library is a folder of materials' folders or archives, or a folder or an archive with the maps of several side by
    /// side. Those that have no folder of their own get a path such as `pack.zip/Bricks075`.
    pub fn list(path: impl AsRef<Path>) -> Vec<PathBuf> {
        let path = path.as_ref();
        let found = Package::open(path).map(|package| package.members()).unwrap_or_default();
        if found.len() > 1 || found.iter().any(|only| is_archive(only)) { found } else { vec![path.into()] }
    }
}

impl Package {
    /// Of one material's versions, and of an archive and the folder that it was unpacked to, the first counts.
    fn members(&self) -> Vec<PathBuf> {
        let named = |folder: &Path, set: sets::MapSet| (set.key, folder.join(set.name));
        let mut found: Vec<(Vec<String>, PathBuf)> = Vec::new();
        if self.is_archive() {
            found.extend(sets::find(&self.folders).into_iter().map(|set| named(&self.path, set)));
        }
        for (folder, paths) in self.folders.iter().filter(|_| !self.is_archive()) {
            let own = sets::find(&[(folder.clone(), paths.clone())].into());
            if own.len() > 1 {
                found.extend(own.into_iter().map(|set| named(folder, set)));
            } else if *folder == self.path && !own.is_empty() {
                return Vec::new();
            } else if *folder != self.path && names::read(paths).files.iter().any(Named::is_known_map) {
                found.push((sets::key(folder, paths), folder.clone()));
            }
        }
        // A broken archive stays in, to be reported when it is opened.
        let archives = self.folders.keys().flat_map(|folder| visible_files(folder).unwrap_or_default());
        for path in archives.filter(|path| !self.is_archive() && is_archive(path)) {
            let within = Self::open(&path).map(|package| sets::find(&package.folders)).unwrap_or_default();
            match &within[..] {
                [] => found.push((names::telling_words(&path), path)),
                [only] => found.push((only.key.clone(), path)),
                _ => found.extend(within.into_iter().map(|set| named(&path, set))),
            }
        }
        let mut seen = BTreeSet::new();
        let mut paths: Vec<_> =
            found.into_iter().filter(|(key, _)| seen.insert(key.clone())).map(|(_, path)| path).collect();
        paths.sort_by(|a, b| natord::compare_ignore_case(&a.to_string_lossy(), &b.to_string_lossy()));
        paths
    }

    /// The material that a path such as `pack.zip/Bricks075` names.
    pub(super) fn member(path: &Path) -> Option<Self> {
        let (holder, name) = (path.parent().filter(|holder| holder.exists())?, path.file_name()?);
        let mut package = Self::open(holder).ok()?;
        let is_archive = package.is_archive();
        package.folders.retain(|folder, _| is_archive || folder == holder);
        let set = sets::find(&package.folders).into_iter().find(|set| *name == *set.name)?;
        package.notes.clear();
        Some(package.with_the_best_of([(holder.into(), set.paths)].into()))
    }
}
