//! A material's files as they were downloaded: in a folder, a folder below it, or a zip archive.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};

use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::names::{self, Named, Names, Role};
use super::{Map, sets};
use crate::output::extension;
use crate::texture::folder::list_folder;
use crate::texture::{formats, read};
use crate::{Error, Result};

/// Of all that is read from one archive, unpacked.
const MOST_UNPACKED_BYTES: u64 = 2 << 30;
const DEEPEST_FOLDER: usize = 3;

trait Input: Read + Seek {}
impl<T: Read + Seek> Input for T {}

struct Archive {
    zip: ZipArchive<Box<dyn Input>>,
    /// Each image's index in it.
    entries: BTreeMap<PathBuf, usize>,
    /// The bytes that may still be unpacked.
    room: u64,
}

pub(crate) struct Package {
    pub path: PathBuf,
    archive: Option<Archive>,
    /// The images of the folder that holds most maps.
    pub(super) files: Vec<NamedFile>,
    /// Whether the maps' names begin alike.
    has_one_name: bool,
    pub(super) folders: Folders,
    /// Whether it is to be read as release 3 did, for a project that does not say how.
    pub(super) is_of_release_3: bool,
    pub notes: Vec<String>,
}

/// One of a package's materials, as an archive of its own.
pub(crate) struct Repacked {
    pub name: String,
    pub archive: Vec<u8>,
}

pub(super) struct NamedFile {
    pub path: PathBuf,
    pub named: Named,
}

pub(crate) fn is_archive(path: &Path) -> bool {
    extension(path) == "zip" && !path.is_dir()
}

/// Writes a zip archive without compression or dates, so that equal entries give equal bytes.
pub(crate) fn write_archive(
    out: impl Write + Seek,
    entries: &[(String, impl AsRef<[u8]>)],
) -> io::Result<()> {
    let mut zip = ZipWriter::new(out);
    for (name, bytes) in entries {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(name, options.large_file(bytes.as_ref().len() >= u32::MAX as usize))?;
        zip.write_all(bytes.as_ref())?;
    }
    Ok(zip.finish().map(drop)?)
}

pub(crate) fn archive_of(entries: &[(String, impl AsRef<[u8]>)]) -> io::Result<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    write_archive(&mut bytes, entries).map(|()| bytes.into_inner())
}

/// The images of each folder.
type Folders = BTreeMap<PathBuf, Vec<PathBuf>>;

impl Package {
    pub fn open(path: &Path) -> Result<Self> {
        if let Some(member) = (!path.exists()).then(|| Self::member(path)).flatten() {
            return Ok(member);
        } else if is_archive(path) {
            return Self::of_archive(path, BufReader::new(File::open(path).map_err(Error::read(path))?));
        } else if path.is_file() {
            return Err(Error::content(
                path,
                "a material is a folder of maps, or a .zip of one; name the folder",
            ));
        }
        let (mut package, mut folders) = (Self::empty(path), Folders::new());
        package.walk(path, 0, &mut folders)?;
        Ok(package.with_the_best_of(folders))
    }

    /// `path` and the names within are only ever text: nothing is read or written under them.
    pub fn of_archive(path: &Path, input: impl Read + Seek + 'static) -> Result<Self> {
        let mut zip =
            ZipArchive::new(Box::new(input) as Box<dyn Input>).map_err(|cause| refusal(path, &cause))?;
        let (mut entries, mut folders) = (BTreeMap::new(), Folders::new());
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(|cause| refusal(path, &cause))?;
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
        let archive = Some(Archive { zip, entries, room: MOST_UNPACKED_BYTES });
        Ok(Self { archive, ..Self::empty(path) }.with_the_best_of(folders))
    }

    pub fn into_release_3(mut self) -> Self {
        let paths: Vec<_> = self.files.iter().map(|file| file.path.clone()).collect();
        self.files
            .iter_mut()
            .zip(names::read_separated(&paths).files)
            .for_each(|(file, named)| file.named = named);
        Self { is_of_release_3: true, ..self }
    }

    /// Of several materials in one folder, keeps the first alone, since their maps must not be mixed.
    pub(super) fn narrow_to_one(&mut self) {
        let paths: Vec<_> = self.files.iter().map(|file| file.path.clone()).collect();
        let folder = paths.first().and_then(|path| path.parent()).unwrap_or(&self.path).to_path_buf();
        if let [first, others @ ..] = &sets::find(&[(folder, paths)].into())[..]
            && !others.is_empty()
        {
            let (path, others) =
                (self.path.display(), others.iter().map(|set| set.name.as_str()).collect::<Vec<_>>());
            self.notes.push(format!(
                "{path}: took {}, and left out {}; give each material a folder",
                first.name,
                others.join(", ")
            ));
            let named = first.paths.iter().cloned().zip(names::read(&first.paths).files);
            self.files = named.map(|(path, named)| NamedFile { path, named }).collect();
        }
    }

    pub(super) fn is_archive(&self) -> bool {
        self.archive.is_some()
    }

    /// Whether it is one picture, whose name is that of no map.
    pub fn is_photograph(&self) -> bool {
        matches!(&self.files[..], [only] if !only.named.is_known_map() && only.named.hint.is_none())
    }

    /// Whether its files look like one material's maps, rather than images to blend.
    pub fn is_material(&self) -> bool {
        let known = self
            .files
            .iter()
            .filter_map(|file| file.named.role.as_ref())
            .filter(|role| !matches!(role, Role::Unknown(_)));
        let roles: BTreeSet<_> = known.collect();
        let has_normals = roles.iter().any(|role| **role != Role::Bump && role.maps().contains(&Map::Normal));
        roles.len() >= 2 && (self.has_one_name || has_normals)
    }

    /// Its files alone, as an archive that opens as the same material.
    pub fn repacked(mut self) -> Result<Vec<u8>> {
        let paths: Vec<_> = self.files.iter().map(|file| file.path.clone()).collect();
        self.archived(&paths)
    }

    /// How many whole materials it holds, each with its colour and another map.
    pub fn count(&self) -> usize {
        sets::find(&self.folders).len()
    }

    /// Each whole material.
    pub fn split(&mut self) -> Result<Vec<Repacked>> {
        let found = sets::find(&self.folders).into_iter();
        found.map(|set| Ok(Repacked { archive: self.archived(&set.paths)?, name: set.name })).collect()
    }

    /// The images that belong to no whole material, but for previews.
    pub fn others(&self) -> Vec<PathBuf> {
        let taken: BTreeSet<_> = sets::find(&self.folders).into_iter().flat_map(|set| set.paths).collect();
        let is_preview = |path: &PathBuf| names::read(std::slice::from_ref(path)).files[0].is_preview;
        self.folders
            .values()
            .flatten()
            .filter(|path| !taken.contains(*path) && !is_preview(path))
            .cloned()
            .collect()
    }

    fn archived(&mut self, paths: &[PathBuf]) -> Result<Vec<u8>> {
        let bytes: u64 = paths.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum();
        if self.archive.is_none() && bytes > MOST_UNPACKED_BYTES {
            let problem = "its images take more than the 2 GiB that a project holds of one source; move the maps and formats that are not needed out of it";
            return Err(Error::content(&self.path, problem));
        }
        let mut entries = Vec::new();
        for path in paths {
            entries.push((
                path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
                self.read(path)?,
            ));
        }
        archive_of(&entries).map_err(Error::read(&self.path))
    }

    fn empty(path: &Path) -> Self {
        Self {
            path: path.into(),
            archive: None,
            files: Vec::new(),
            has_one_name: false,
            folders: Folders::new(),
            is_of_release_3: false,
            notes: Vec::new(),
        }
    }

    /// Takes the folder that names most maps. Failing any, the pixels of the fullest may still tell.
    pub(super) fn with_the_best_of(mut self, folders: Folders) -> Self {
        let maps = |names: &Names| names.files.iter().filter(|named| named.is_known_map()).count();
        let hints = |names: &Names| names.files.iter().filter(|named| named.hint.is_some()).count();
        self.folders = folders.clone();
        let mut sets: Vec<_> =
            folders.into_iter().map(|(folder, paths)| (names::read(&paths), folder, paths)).collect();
        sets.sort_by_key(|(names, _, paths)| Reverse([maps(names), hints(names), paths.len()]));
        let mut sets = sets.into_iter();
        let Some((names, folder, paths)) = sets.next() else { return self };
        self.has_one_name = names.has_one_name;
        self.files =
            paths.into_iter().zip(names.files).map(|(path, named)| NamedFile { path, named }).collect();
        self.notes.extend(sets.filter(|(names, ..)| maps(names) > 0).map(|(_, other, _)| {
            format!("took the maps in {}, and left out those in {}", folder.display(), other.display())
        }));
        self
    }

    /// Looks further down only where a folder has no set of maps itself.
    fn walk(&mut self, folder: &Path, depth: usize, found: &mut Folders) -> Result<()> {
        let listing = list_folder(folder)?;
        let maps = names::read(&listing.images).files.iter().filter(|named| named.role.is_some()).count();
        self.notes.extend(listing.notes);
        found.insert(folder.into(), listing.images);
        if maps < 2 && depth < DEEPEST_FOLDER {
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
        let method =
            zip.by_index_raw(entries[file]).map_err(|cause| refusal(&self.path, &cause))?.compression();
        if !zip::SUPPORTED_COMPRESSION_METHODS.contains(&method) {
            let methods = [
                (CompressionMethod::DEFLATE64, "Deflate64"),
                (CompressionMethod::LZMA, "LZMA"),
                (CompressionMethod::XZ, "XZ"),
                (CompressionMethod::ZSTD, "Zstandard"),
                (CompressionMethod::PPMD, "PPMd"),
            ];
            let name = methods
                .iter()
                .find(|(known, _)| *known == method)
                .map_or("an unusual method", |(_, name)| name);
            let problem = format!(
                "the archive is compressed with {name}, which motex does not read; unpack it, and name the folder"
            );
            return Err(Error::content(&self.path, problem));
        }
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
                "the archive is damaged or cut short; download it again".into()
            }
            _ => {
                "the archive has a password or an unusual feature; unpack it, and name the folder".to_owned()
            }
        },
    )
}
