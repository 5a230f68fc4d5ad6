//! The one table of file formats, which reading, probing, listing and writing all use.

mod common;
mod dds;
mod exr;
mod hdr;
mod icc;
mod jpeg;
mod plain;
pub(crate) mod png;
mod png_colour;
mod primaries;
mod tiff;
mod tiff_colour;
mod tiff_samples;

use std::io;
use std::path::Path;

use image::ImageFormat;

use super::{Depth, Format, MAX_SIDE, Texture};
use crate::output::extension;

/// So many of a file's first bytes tell its format.
pub(super) const SIGNATURE_BYTES: usize = 32;

/// What is expected of a file's channels.
#[derive(Clone, Copy)]
pub(super) struct Purpose {
    /// Numbers are read without colour conversion.
    pub is_data: bool,
    /// A fourth channel is a map of its own, and not transparency.
    pub is_packed: bool,
}

impl Purpose {
    pub const COLOUR: Self = Self { is_data: false, is_packed: false };
    pub const DATA: Self = Self { is_data: true, is_packed: false };
}

/// One file format.
pub(super) trait Codec: Sync {
    /// As people know it.
    fn name(&self) -> &'static str;
    /// In lower case, the usual one first.
    fn endings(&self) -> &'static [&'static str];
    fn recognises(&self, head: &[u8]) -> bool;
    /// From the header alone, before any rotation.
    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault>;
    /// The caller has checked the sides. Where a file could be read in several ways, a note says
    /// which was taken.
    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault>;
    /// The nearest format to `wanted` that it holds. None if motex does not write it.
    fn stores(&self, wanted: Format) -> Option<Format>;
    /// The texture is in a format that it [`stores`](Self::stores).
    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>>;

    fn longest_side(&self) -> u32 {
        MAX_SIDE
    }
}

/// TGA comes last, since it has no signature.
const CODECS: [&dyn Codec; 12] = [
    &png::Png,
    &tiff::Tiff,
    &jpeg::Jpeg,
    &plain::Plain {
        name: "WebP",
        container: ImageFormat::WebP,
        stores: |wanted| Some(wanted.up_to(Depth::Eight)),
        longest_side: 16_383,
    },
    &plain::Plain::new("BMP", ImageFormat::Bmp, |wanted| {
        Some(wanted.up_to(Depth::Eight).without_grey_alpha())
    }),
    &exr::Exr,
    &hdr::Hdr,
    &dds::Dds,
    &plain::Plain::new("GIF", ImageFormat::Gif, |_| None),
    &plain::Plain::new("PNM", ImageFormat::Pnm, |_| None),
    &plain::Plain::new("QOI", ImageFormat::Qoi, |_| None),
    &plain::Plain::new("TGA", ImageFormat::Tga, |wanted| {
        Some(wanted.up_to(Depth::Eight).without_grey_alpha())
    }),
];

pub(super) fn by_content(head: &[u8]) -> Option<&'static dyn Codec> {
    CODECS.into_iter().find(|codec| codec.recognises(head))
}

pub(super) fn by_ending(path: &Path) -> Option<&'static dyn Codec> {
    CODECS.into_iter().find(|codec| codec.endings().contains(&extension(path).as_str()))
}

/// The endings of all images that can be read.
pub(crate) fn read_endings() -> impl Iterator<Item = &'static str> {
    CODECS.into_iter().flat_map(|codec| codec.endings()).copied()
}

pub(crate) struct WrittenFormat {
    pub name: &'static str,
    pub ending: &'static str,
}

pub(crate) fn written() -> impl Iterator<Item = WrittenFormat> {
    let written = CODECS.into_iter().filter(|codec| codec.stores(Format::RGB8).is_some());
    written.map(|codec| WrittenFormat { name: codec.name(), ending: codec.endings()[0] })
}

/// The endings that can be written, as a list in words.
pub(super) fn written_endings() -> String {
    let endings: Vec<_> = written().map(|format| format!(".{}", format.ending)).collect();
    format!("{} or {}", endings[..endings.len() - 1].join(", "), endings[endings.len() - 1])
}

/// Why a file cannot be read.
pub(super) enum Fault {
    /// It may be valid, but is this, which motex does not read. A decoder's own words are for programmers.
    Unsupported(&'static str),
    Unknown,
    Damaged,
    TooLarge,
}

impl Fault {
    pub fn words(&self) -> String {
        match self {
            Self::Unsupported(what) => {
                format!("motex does not read {what}; save it as PNG, or as TIFF or EXR with ZIP compression")
            }
            Self::Unknown => "not an image that motex reads; save it as PNG, JPEG, TIFF or EXR".into(),
            Self::Damaged => "the file is damaged or cut short; save or copy it again".into(),
            Self::TooLarge => format!("too large; the limit is {MAX_SIDE} pixels a side"),
        }
    }
}

impl Format {
    fn up_to(self, depth: Depth) -> Self {
        Self { depth: self.depth.min(depth), ..self }
    }

    fn as_float_colour(self) -> Self {
        Self { is_colour: true, depth: Depth::Float, ..self }
    }

    fn without_grey_alpha(self) -> Self {
        Self { is_colour: self.is_colour || self.has_alpha, ..self }
    }
}
