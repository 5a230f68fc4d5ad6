//! Writing a file so that it is either whole or absent, and several so that they are all old or all new.

mod lock;
#[cfg(any(target_os = "linux", target_os = "macos"))]
mod stand_in;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tempfile::NamedTempFile;

use self::lock::FolderLock;
use crate::stopwatch::Stage;
use crate::{Error, Result};

const TEMPORARY_PREFIX: &str = ".motex-";

/// A file that is still to be written.
pub(crate) type Encoded = (PathBuf, Vec<u8>);

/// Creates the folder of an output, and checks that a file can be written there.
///
/// Every `save` does this too. Call it first to fail before long work rather than after.
pub fn prepare_output(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    // A viewer may be closed by the time that the work is done, but this will not pass.
    if cfg!(windows) && path.metadata().is_ok_and(|file| file.is_file() && file.permissions().readonly()) {
        return Err(Error::write(path)(io::Error::other("it is read-only")));
    }
    let (temporary, target) = temporary_beside(path).map_err(Error::write(path))?;
    let _lock = FolderLock::new(folder_of(&target));
    drop(temporary);
    Ok(())
}

/// Lets `fill` write a temporary file, which takes the place of `path` only once it is complete.
pub(crate) fn write_whole(path: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> Result<()>) -> Result<()> {
    let file = stage(path, fill)?;
    let _lock = FolderLock::new(folder_of(&file.target));
    put_in_place(vec![file])
}

/// Writes all of the files before any takes its place, so that a full disk leaves the earlier set whole.
pub(crate) fn write_together(files: &[Encoded]) -> Result<()> {
    replace_together(files, &|_| false).map(drop)
}

/// Like [`write_together`], for files in one folder. Its other files go in the same step if they are stale, and are returned.
pub(crate) fn replace_together(files: &[Encoded], is_stale: &dyn Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let _stage = Stage::Writing.enter();
    // Side by side, so that they wait for the disk together. The error is that of the first, whatever the threads.
    let staged: Vec<_> = files
        .par_iter()
        .map(|(path, bytes)| stage(path, |file| file.write_all(bytes).map_err(Error::write(path))))
        .collect();
    let mut staged: Vec<Staged<'_>> = staged.into_iter().collect::<Result<_>>()?;
    let Some(folder) = files.first().map(|(path, _)| folder_of(path)) else { return Ok(Vec::new()) };

    let _lock = FolderLock::new(folder);
    let mut stale = others_in(folder, files);
    stale.retain(|file| is_stale(file));
    // Where they cannot take their places at once, they do so one by one.
    let done =
        if staged.len() + stale.len() > 1 { change_at_once(folder, &staged, &stale).unwrap_or(0) } else { 0 };
    put_in_place(staged.split_off(done.min(staged.len())))?;
    stale.iter().try_for_each(|file| remove(file)).map(|()| stale)
}

/// The entries of a folder that these files will not replace.
fn others_in(folder: &Path, files: &[Encoded]) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    entries.sort();
    let lower = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    for (file, _) in files.iter().filter(|(file, _)| file.exists()) {
        let exact = entries.iter().position(|entry| entry.file_name() == file.file_name());
        // Some file systems ignore case.
        let place = exact.or_else(|| entries.iter().position(|entry| lower(entry) == lower(file)));
        place.into_iter().for_each(|place| drop(entries.remove(place)));
    }
    entries
}

/// Returns how many of the changes were made, the staged files first.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn change_at_once(folder: &Path, staged: &[Staged<'_>], stale: &[PathBuf]) -> io::Result<usize> {
    let (folder, name) =
        (fs::canonicalize(folder)?, |path: &Path| path.file_name().unwrap_or_default().into());
    let mut changes = Vec::new();
    for Staged { temporary, target, .. } in staged {
        // A link may lead elsewhere.
        if fs::canonicalize(folder_of(target))? != folder || target.is_dir() {
            return Ok(0);
        }
        changes.push(stand_in::Change { target: name(target), temporary: Some(name(temporary.path())) });
    }
    changes.extend(stale.iter().map(|file| stand_in::Change { target: name(file), temporary: None }));
    stand_in::change_at_once(&folder, &changes)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn change_at_once(_: &Path, _: &[Staged<'_>], _: &[PathBuf]) -> io::Result<usize> {
    Ok(0)
}

/// It may have gone already.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::content(
            path,
            format!("it is left from an earlier result, and cannot be removed: {cause}; remove it yourself"),
        )),
        _ => Ok(()),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Like [`write_whole`], but replaces nothing: a name that is taken becomes `name-2`, and so on.
pub(crate) fn write_new(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&File>) -> Result<()>,
) -> Result<PathBuf> {
    let file = stage(path, fill)?;
    let _lock = FolderLock::new(folder_of(&file.target));
    file.keep_beside()
}

struct Staged<'a> {
    temporary: NamedTempFile,
    target: PathBuf,
    name: &'a Path,
}

fn stage(name: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> Result<()>) -> Result<Staged<'_>> {
    let (temporary, target) = temporary_beside(name).map_err(Error::write(name))?;
    let mut writer = BufWriter::new(temporary.as_file());
    fill(&mut writer)?;
    writer.flush().and_then(|()| sync(temporary.as_file())).map_err(Error::write(name))?;
    drop(writer);
    Ok(Staged { temporary, target, name })
}

/// Some file systems, such as an SMB share on macOS, cannot be asked to reach the disk. That is no failure to write.
fn sync(file: &File) -> io::Result<()> {
    let is_refusal = |cause: &io::Error| {
        #[cfg(unix)]
        let codes = [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY];
        // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
        #[cfg(not(unix))]
        let codes = [1, 50];
        matches!(cause.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
            || cause.raw_os_error().is_some_and(|code| codes.contains(&code))
    };
    file.sync_all().or_else(|cause| if is_refusal(&cause) { Ok(()) } else { Err(cause) })
}

/// For file systems that can neither link nor rename without replacing: an empty file claims the name first.
fn persist_over_claim(temporary: NamedTempFile, path: &Path) -> io::Result<()> {
    File::create_new(path)?;
    temporary.persist(path).map(drop).map_err(|failure| {
        fs::remove_file(path).ok();
        failure.error
    })
}

impl Staged<'_> {
    fn keep_beside(self) -> Result<PathBuf> {
        let (mut temporary, mut path) = (self.temporary, self.name.to_path_buf());
        for copy in 2.. {
            match temporary.persist_noclobber(&path) {
                Ok(_) => break,
                Err(failure) if path.symlink_metadata().is_ok() => temporary = failure.file,
                Err(failure) => {
                    return persist_over_claim(failure.file, &path)
                        .map(|()| path)
                        .map_err(Error::write(self.name));
                }
            }
            let mut name = self.name.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{copy}"));
            self.name.extension().into_iter().for_each(|ending| name.extend([".".as_ref(), ending]));
            path.set_file_name(name);
        }
        Ok(path)
    }
}

/// If a file cannot be replaced, the new ones are kept beside the old. That is found out first where
/// it can be, so that the old set stays whole.
fn put_in_place(files: Vec<Staged<'_>>) -> Result<()> {
    let mut failure = files.iter().find_map(|file| Some((file.name, check_replaceable(&file.target).err()?)));
    let mut kept = Vec::new();
    for mut file in files {
        if failure.is_none() {
            let Err(refusal) = file.temporary.persist(&file.target) else { continue };
            (file.temporary, failure) = (refusal.file, Some((file.name, refusal.error)));
        }
        kept.push(file.keep_beside()?);
    }
    failure.map_or(Ok(()), |(path, cause)| Err(Error::Write { path: path.into(), cause, kept }))
}

/// Windows replaces no file that is read-only, or that a program holds open.
#[cfg(windows)]
fn check_replaceable(path: &Path) -> io::Result<()> {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE: u32 = 0x1_0000;
    match File::options().access_mode(DELETE).open(path) {
        Ok(file) if file.metadata()?.permissions().readonly() => Err(io::Error::other("it is read-only")),
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cause),
        _ => Ok(()),
    }
}

#[cfg(not(windows))]
fn check_replaceable(_: &Path) -> io::Result<()> {
    Ok(())
}

pub(crate) fn write_bytes(path: &Path, bytes: &[u8]) -> Result<()> {
    write_whole(path, |file| file.write_all(bytes).map_err(Error::write(path)))
}

/// The lower-case ending of a name, without the dot.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A temporary file, and the path that it is to replace: where `path` leads, if it is a link.
fn temporary_beside(path: &Path) -> io::Result<(NamedTempFile, PathBuf)> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let earlier = match fs::metadata(&target) {
        Ok(earlier) if !earlier.is_file() => {
            return Err(io::Error::other("it exists and is not a plain file"));
        }
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
        earlier => earlier.ok(),
    };
    let folder = folder_of(&target);
    fs::create_dir_all(folder)?;
    let _lock = FolderLock::new(folder);
    // Created as any file is, so that it gets the usual permissions rather than private ones.
    let temporary =
        tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder, |name| File::create_new(name))?;
    if let Some(earlier) = earlier.filter(|_| cfg!(unix)) {
        // Some file systems have no permissions to keep.
        temporary.as_file().set_permissions(earlier.permissions()).ok();
    }
    Ok((temporary, target))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_cannot_take_its_place_is_kept_beside_it() {
        let folder = tempfile::tempdir().unwrap();
        let [path, taken, free] = ["a.png", "a-2.png", "a-3.png"].map(|name| folder.path().join(name));
        fs::write(&taken, "earlier").unwrap();
        let error = write_whole(&path, |file| {
            fs::create_dir_all(path.join("in the way"))
                .and_then(|()| file.write_all(b"work"))
                .map_err(Error::write(&path))
        });
        assert!(error.unwrap_err().to_string().ends_with(&format!("kept as {}", free.display())));
        assert_eq!([taken, free].map(|path| fs::read_to_string(path).unwrap()), ["earlier", "work"]);
    }
}
