//! Decoding image files as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::formats::{self, Fault, Purpose, SIGNATURE_BYTES};
use super::{MIN_SIDE, Texture, check_sides};
use crate::panics::without_panic;
use crate::{Error, Result, memory};

/// For each pixel: its samples, which may be floats, and what the decoder holds meanwhile.
const DECODING_BYTES: u64 = 20;

impl Texture {
    /// Reads a source image: PNG, JPEG, TIFF, WebP, BMP, TGA, GIF, PNM, QOI, EXR, HDR or DDS.
    ///
    /// The format is told from the content. EXIF orientation is applied, and colour with a profile or other
    /// tags is converted to sRGB. Sides outside [`MIN_SIDE`] and [`MAX_SIDE`](crate::MAX_SIDE) are refused.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::open_noting(path)?.0)
    }

    /// Like [`open`](Self::open), with words on how an ambiguous file was read.
    pub fn open_noting(path: impl AsRef<Path>) -> Result<(Self, Vec<String>)> {
        Self::decode_noting(&read_file(path.as_ref())?, path)
    }

    /// Reads an image of numbers, such as a mask, of any size and without colour conversion.
    pub fn open_data(path: impl AsRef<Path>) -> Result<Self> {
        decode(&read_file(path.as_ref())?, path.as_ref(), Purpose::DATA, 1, &mut Vec::new())
    }

    /// Like [`open`](Self::open), from memory. The `name` appears in errors, and is not opened.
    pub fn decode(bytes: &[u8], name: &str) -> Result<Self> {
        Ok(Self::decode_noting(bytes, name)?.0)
    }

    /// Like [`open_data`](Self::open_data), from memory.
    pub(crate) fn decode_data(bytes: &[u8], name: &str) -> Result<Self> {
        decode(bytes, name.as_ref(), Purpose::DATA, 1, &mut Vec::new())
    }

    pub(crate) fn decode_noting(bytes: &[u8], name: impl AsRef<Path>) -> Result<(Self, Vec<String>)> {
        let mut notes = Vec::new();
        Ok((decode(bytes, name.as_ref(), Purpose::COLOUR, MIN_SIDE, &mut notes)?, notes))
    }

    /// The width and height that an image file's header declares, before any EXIF rotation.
    pub fn probe(bytes: &[u8]) -> Option<(u32, u32)> {
        formats::by_content(bytes)?.sides(bytes).ok()
    }
}

pub(super) fn has_image_header(path: &Path) -> bool {
    read_file(path).is_ok_and(|bytes| Texture::probe(&bytes).is_some())
}

/// Stops after the first bytes of what is no image, which may be a long film.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>> {
    if path.is_dir() {
        return Err(Error::content(path, "this is a folder; name an image file"));
    }
    let (mut file, mut bytes) = (File::open(path).map_err(Error::read(path))?, Vec::new());
    file.by_ref().take(SIGNATURE_BYTES as u64).read_to_end(&mut bytes).map_err(Error::read(path))?;
    if formats::by_content(&bytes).is_some() {
        file.read_to_end(&mut bytes).map_err(Error::read(path))?;
    }
    Ok(bytes)
}

pub(super) fn decode(
    bytes: &[u8],
    path: &Path,
    purpose: Purpose,
    least_side: u32,
    notes: &mut Vec<String>,
) -> Result<Texture> {
    let refuse = |fault: Fault| Error::content(path, fault.words());
    let codec = formats::by_content(bytes).ok_or_else(|| refuse(Fault::Unknown))?;
    let (width, height) = codec.sides(bytes).map_err(refuse)?;
    check_sides("an image", width.into(), height.into(), least_side)
        .map_err(|why| Error::content(path, why))?;
    let area = u64::from(width) * u64::from(height);
    memory::check(|| format!("reading {}", path.display()), DECODING_BYTES * area)?;
    let mut new_notes = Vec::new();
    let texture = without_panic(|| codec.decode(bytes, purpose, &mut new_notes))
        .unwrap_or(Err(Fault::Unknown))
        .map_err(refuse)?;
    notes.extend(new_notes.iter().map(|note| format!("{}: {note}", path.display())));
    Ok(texture)
}
