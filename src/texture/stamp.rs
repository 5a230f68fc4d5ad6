//! The mark that motex leaves in its images, so that a later run does not take them for sources.
//!
//! It is the text `made by motex`, optionally followed by a space and a grid cell's fingerprint, and
//! then a full stop. PNG, JPEG and GIF hold it as a comment near the start. The other formats have
//! it after their last byte, where decoders do not look.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

const MARK: &str = "made by motex";
/// Reaches past the largest GIF palette.
const WINDOW: u64 = 1024;

pub(crate) fn text(fingerprint: &str) -> String {
    format!("{MARK} {fingerprint}").trim_end().to_owned() + "."
}

pub(crate) fn is_in(bytes: &[u8]) -> bool {
    let window = bytes.len().min(WINDOW as usize);
    [&bytes[..window], &bytes[bytes.len() - window..]]
        .iter()
        .any(|part| String::from_utf8_lossy(part).contains(MARK))
}

/// The fingerprint, which may be empty, of a file that motex made.
pub(crate) fn read(path: &Path) -> Option<String> {
    let mut file = File::open(path).ok()?;
    let length = file.metadata().ok()?.len();
    [0, length.saturating_sub(WINDOW)].into_iter().find_map(|start| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(start)).ok()?;
        file.by_ref().take(WINDOW).read_to_end(&mut bytes).ok()?;
        Some(String::from_utf8_lossy(&bytes).split_once(MARK)?.1.split_once('.')?.0.trim().to_owned())
    })
}
