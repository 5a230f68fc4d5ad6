//! The mark that motex leaves in its images, so that a later run does not take them for sources.
//!
//! It is the text `made by motex`, optionally followed by a space and a fingerprint of a grid's cell or of the file's name, and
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

/// The fingerprint of a map of unknown meaning, which tells it from a copy under another name.
pub(crate) fn of_own_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    format!("name-{}", &blake3::hash(name.as_bytes()).to_hex()[..16])
}

/// Whether motex made it, and no editor has saved it since. Editors may keep a comment, but add to the header.
pub(crate) fn is_as_written(path: &Path) -> bool {
    let mut head = Vec::new();
    if File::open(path).and_then(|file| file.take(WINDOW).read_to_end(&mut head)).is_err() {
        return false;
    }
    let has = |part: &[u8]| head.windows(part.len()).any(|window| window == part);
    match head.first_chunk() {
        Some(b"glTF") => has(br#""generator":"motex""#),
        Some(b"\x89PNG") => {
            let (mut kinds, mut rest) = (Vec::new(), head.get(8..).unwrap_or_default());
            while let Some((&[a, b, c, d, kind @ ..], _)) = rest.split_first_chunk::<8>() {
                kinds.push(kind);
                rest = rest
                    .get((u32::from_be_bytes([a, b, c, d]) as usize).saturating_add(12)..)
                    .unwrap_or_default();
            }
            kinds.starts_with(&[*b"IHDR", *b"tEXt", *b"IDAT"]) && has(MARK.as_bytes())
        }
        Some([0xFF, 0xD8, ..]) => has(MARK.as_bytes()) && !has(b"Exif") && !has(b"ICC_PROFILE"),
        _ => read(path).is_some(),
    }
}
