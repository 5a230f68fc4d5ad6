//! Changing several files of a folder in one step.
//!
//! A stand-in is made beside the folder, from hard links, as the folder is to be. The two exchange their names, which
//! is atomic. The folder is then changed out of sight and gets its name back, since programs may have it open.

use std::collections::HashSet;
use std::ffi::OsString;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::Path;
use std::{fs, io};

use rustix::fs::{CWD, RenameFlags, renameat_with};

use super::TEMPORARY_PREFIX;
use super::lock::FolderLock;

/// More links would take longer than the pictures did.
const MOST_LINKS: usize = 4096;

/// By names within one folder.
pub struct Change {
    pub target: OsString,
    /// The finished file that takes its place. None removes it.
    pub temporary: Option<OsString>,
}

/// `folder` is canonical, and locked. Returns how many of the changes were made; after an error, none was.
pub fn change_at_once(folder: &Path, changes: &[Change]) -> io::Result<usize> {
    // A shell that works in it would be left in a hidden folder if motex were killed.
    let parent =
        folder.parent().filter(|_| !std::env::current_dir().is_ok_and(|own| own.starts_with(folder)));
    let mut builder = tempfile::Builder::new();
    let mut beside =
        builder.prefix(TEMPORARY_PREFIX).tempdir_in(parent.ok_or(io::ErrorKind::Unsupported)?)?;
    let (other, mut linked) = (&beside.path().to_path_buf(), HashSet::new());
    mirror(folder, other, changes, &mut linked)?;
    for Change { target, temporary } in changes {
        if let Some(temporary) = temporary {
            fs::hard_link(folder.join(temporary), other.join(target))?;
            linked.insert(other.join(target).metadata()?.ino());
        }
    }

    let _lock = FolderLock::new(other);
    let exchange = || renameat_with(CWD, folder, CWD, other, RenameFlags::EXCHANGE);
    exchange()?;
    // From here on the other name may be that of the user's own folder.
    beside.disable_cleanup(true);
    let make = |Change { target, temporary }: &Change| match temporary {
        Some(temporary) => fs::rename(other.join(temporary), other.join(target)),
        None => fs::remove_file(other.join(target)),
    };
    let done = changes.iter().take_while(|change| make(change).is_ok()).count();
    match exchange() {
        Ok(()) => drop(dissolve(other, folder, &linked)),
        // The stand-in stays, and it has all the changes.
        Err(_) => return Ok(changes.len()),
    }
    Ok(done)
}

/// Links all that no change touches.
fn mirror(from: &Path, to: &Path, changes: &[Change], linked: &mut HashSet<u64>) -> io::Result<()> {
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let name = entry.file_name();
        if name.to_string_lossy().starts_with(TEMPORARY_PREFIX)
            || changes.iter().any(|change| change.target == name)
        {
            continue;
        }
        linked.insert(entry.ino());
        if linked.len() > MOST_LINKS {
            return Err(io::ErrorKind::TooManyLinks.into());
        } else if entry.file_type()?.is_dir() {
            fs::create_dir(to.join(&name))?;
            mirror(&entry.path(), &to.join(&name), &[], linked)?;
        } else {
            fs::hard_link(entry.path(), to.join(&name))?;
            linked.insert(to.join(&name).symlink_metadata()?.ino());
        }
    }
    fs::set_permissions(to, from.metadata()?.permissions())
}

/// What another program has put into the stand-in meanwhile moves to the folder.
fn dissolve(stand_in: &Path, folder: &Path, linked: &HashSet<u64>) -> io::Result<()> {
    for entry in fs::read_dir(stand_in)? {
        let entry = entry?;
        let (own, twin) = (entry.path(), folder.join(entry.file_name()));
        let about = own.symlink_metadata()?;
        if about.is_dir() && twin.is_dir() {
            dissolve(&own, &twin, linked)?;
        } else if !about.is_dir() && linked.contains(&about.ino()) {
            fs::remove_file(own)?;
        } else {
            fs::rename(own, twin)?;
        }
    }
    fs::remove_dir(stand_in)
}
