//! A material's files as they were downloaded: in a folder, a folder below it, or a zip archive.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;
use zip::result::ZipError;

use super::names::{self, Role};
use crate::output::extension;
use crate::texture::folder::list_folder;
use crate::texture::{formats, read};
use crate::{Error, Result};

/// Of all that is read from one archive, unpacked.
const MOST_UNPACKED_BYTES: u64 = 2 << 30;
const DEEPEST_FOLDER: usize = 3;

struct Archive {
    zip: ZipArchive<BufReader<File>>,
    /// Each image's index in it.
    entries: BTreeMap<PathBuf, usize>,
    /// The bytes that may still be unpacked.
    room: u64,
}

pub(super) struct Package {
    path: PathBuf,
    archive: Option<Archive>,
    /// The images of the folder that holds most maps.
    pub files: Vec<(PathBuf, Option<Role>)>,
    /// Whether the maps' names begin alike.
    pub has_one_name: bool,
    pub notes: Vec<String>,
}

pub(super) fn is_archive(path: &Path) -> bool {
    extension(path) == "zip" && !path.is_dir()
}

impl Package {
    pub fn open(path: &Path) -> Result<Self> {
        let mut package = Self {
            path: path.into(),
            archive: None,
            files: Vec::new(),
            has_one_name: false,
            notes: Vec::new(),
        };
        let mut folders = BTreeMap::<PathBuf, Vec<PathBuf>>::new();
        if is_archive(path) {
            let file = BufReader::new(File::open(path).map_err(Error::read(path))?);
            let mut archive = ZipArchive::new(file).map_err(|cause| refusal(path, &cause))?;
            // The names are only ever text: nothing is read or written under them.
            let mut entries = BTreeMap::new();
            for index in 0..archive.len() {
                let entry = archive.by_index_raw(index).map_err(|cause| refusal(path, &cause))?;
                let name = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
                let is_hidden =
                    name.split('/').any(|part| part.starts_with('.') && part != "." || part == "__MACOSX");
                let name = path.join(name.trim_start_matches('/'));
                if !is_hidden && formats::by_ending(&name).is_some() {
                    folders.entry(name.parent().unwrap_or(path).into()).or_default().push(name.clone());
                    entries.insert(name, index);
                }
            }
            folders.values_mut().for_each(|files| files.sort());
            package.archive = Some(Archive { zip: archive, entries, room: MOST_UNPACKED_BYTES });
        } else if path.is_file() {
            return Err(Error::content(
                path,
                "a material is a folder of maps, or a .zip of one; name the folder",
            ));
        } else {
            package.walk(path, 0, &mut folders)?;
        }
        let mut sets = Vec::new();
        for (folder, files) in folders {
            let (roles, has_one_name) = names::roles(&files.iter().map(PathBuf::as_path).collect::<Vec<_>>());
            let maps = roles.iter().flatten().filter(|role| !matches!(role, Role::Unknown(_))).count();
            sets.extend(
                (maps > 0)
                    .then(|| (maps, folder, files.into_iter().zip(roles).collect::<Vec<_>>(), has_one_name)),
            );
        }
        sets.sort_by_key(|set| std::cmp::Reverse(set.0));
        let mut sets = sets.into_iter();
        if let Some((_, folder, files, has_one_name)) = sets.next() {
            (package.files, package.has_one_name) = (files, has_one_name);
            package.notes.extend(sets.map(|other| {
                format!("took the maps in {}, and left out those in {}", folder.display(), other.1.display())
            }));
        }
        Ok(package)
    }

    /// Looks further down only where a folder has no set of maps itself.
    fn walk(
        &mut self,
        folder: &Path,
        depth: usize,
        found: &mut BTreeMap<PathBuf, Vec<PathBuf>>,
    ) -> Result<()> {
        let listing = list_folder(folder)?;
        let roles = names::roles(&listing.images.iter().map(PathBuf::as_path).collect::<Vec<_>>()).0;
        self.notes.extend(listing.notes);
        found.insert(folder.into(), listing.images);
        if roles.iter().flatten().count() < 2 && depth < DEEPEST_FOLDER {
            for entry in fs::read_dir(folder).map_err(Error::read(folder))?.flatten() {
                if entry.path().is_dir() && !entry.file_name().to_string_lossy().starts_with(['.', '_']) {
                    self.walk(&entry.path(), depth + 1, found)?;
                }
            }
        }
        Ok(())
    }

    /// The file on disk that holds one of its files.
    pub fn container(&self, file: &Path) -> PathBuf {
        if self.archive.is_some() { &self.path } else { file }.into()
    }

    pub fn read(&mut self, file: &Path) -> Result<Vec<u8>> {
        let Some(Archive { zip, entries, room }) = &mut self.archive else { return read::read_file(file) };
        let (entry, mut bytes) =
            (zip.by_index(entries[file]).map_err(|cause| refusal(&self.path, &cause))?, Vec::new());
        let claimed = entry.size();
        if claimed <= *room {
            entry
                .take(*room + 1)
                .read_to_end(&mut bytes)
                .map_err(|cause| refusal(&self.path, &cause.into()))?;
        }
        let too_large = || {
            Error::content(
                &self.path,
                "its maps unpack to more than the limit of 2 GiB; unpack it, and name the folder",
            )
        };
        *room = room.checked_sub(claimed.max(bytes.len() as u64)).ok_or_else(too_large)?;
        Ok(bytes)
    }
}

fn refusal(path: &Path, cause: &ZipError) -> Error {
    Error::content(
        path,
        match cause {
            ZipError::Io(_) | ZipError::InvalidArchive(_) => {
                "the archive is damaged or cut short; download it again"
            }
            _ => "the archive has a password or an unusual compression; unpack it, and name the folder",
        },
    )
}
