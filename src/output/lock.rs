//! Lets one run at a time change a folder, so that the files of two never mingle.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, Instant};

/// A run holds the lock for milliseconds. One that has been stopped meanwhile must not hold up the others for ever.
const PATIENCE: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(2);

/// Holds until it is dropped, or the process ends.
pub struct FolderLock {
    /// None where the file system has no locks.
    _handle: Option<File>,
}

enum Attempt {
    Locked(File),
    Busy,
    Impossible,
}

impl FolderLock {
    pub fn new(folder: &Path) -> Self {
        let start = Instant::now();
        loop {
            match attempt(folder) {
                Attempt::Locked(handle) => return Self { _handle: Some(handle) },
                Attempt::Busy if start.elapsed() < PATIENCE => std::thread::sleep(PAUSE),
                _ => return Self { _handle: None },
            }
        }
    }
}

#[cfg(not(windows))]
fn attempt(folder: &Path) -> Attempt {
    let Ok(handle) = File::open(folder) else { return Attempt::Impossible };
    match handle.try_lock() {
        Ok(()) if is_still_at(&handle, folder) => Attempt::Locked(handle),
        Ok(()) | Err(std::fs::TryLockError::WouldBlock) => Attempt::Busy,
        Err(_) => Attempt::Impossible,
    }
}

/// What was opened may have been a stand-in, which has gone since.
#[cfg(not(windows))]
#[cfg_attr(not(unix), allow(unused_variables, reason = "only Unix numbers its files"))]
fn is_still_at(handle: &File, folder: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(opened), Ok(now)) = (handle.metadata(), folder.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return opened.ino() == now.ino();
    }
    true
}

/// Windows locks no folders. A file that only one can open, and that goes when it is closed, does as well.
#[cfg(windows)]
fn attempt(folder: &Path) -> Attempt {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const SHARING_VIOLATION: i32 = 32;
    let path = folder.join(format!("{}lock", super::TEMPORARY_PREFIX));
    let mut options = File::options();
    match options.write(true).create(true).share_mode(0).custom_flags(DELETE_ON_CLOSE).open(path) {
        Ok(handle) => Attempt::Locked(handle),
        Err(cause) if cause.raw_os_error() == Some(SHARING_VIOLATION) => Attempt::Busy,
        Err(_) => Attempt::Impossible,
    }
}
