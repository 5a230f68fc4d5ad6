//! Radiance pictures. `image` reads only the commonest header, so it is given that one.

use std::io;

use image::ImageFormat;

use super::primaries::Conversion;
use super::{Codec, Fault, Purpose, common};
use crate::texture::{Format, Texture};

pub(super) struct Hdr;

struct Header<'a> {
    /// The length of a scanline, and their number.
    sides: (u32, u32),
    /// As in EXIF.
    orientation: u16,
    is_xyz: bool,
    pixels: &'a [u8],
}

fn header(bytes: &[u8]) -> Option<Header<'_>> {
    let (mut at, mut is_xyz) = (0, false);
    for line in bytes.split_inclusive(|&byte| byte == b'\n').take(10_000) {
        at += line.len();
        let line = String::from_utf8_lossy(line);
        is_xyz |= line.starts_with("FORMAT=") && line.contains("xyze");
        let [major, count, minor, length] = line.split_whitespace().collect::<Vec<_>>()[..] else { continue };
        let orders = ["-Y+X", "-Y-X", "+Y-X", "+Y+X", "+X-Y", "-X-Y", "-X+Y", "+X+Y"];
        if let Some(index) = orders.iter().position(|order| *order == format!("{major}{minor}")) {
            let sides = (length.parse().ok()?, count.parse().ok()?);
            return Some(Header { sides, orientation: index as u16 + 1, is_xyz, pixels: &bytes[at..] });
        }
    }
    None
}

impl Codec for Hdr {
    fn name(&self) -> &'static str {
        "Radiance HDR"
    }

    fn endings(&self) -> &'static [&'static str] {
        &["hdr"]
    }

    fn recognises(&self, head: &[u8]) -> bool {
        head.starts_with(b"#?")
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        Ok(header(bytes).ok_or(Fault::Damaged)?.sides)
    }

    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let Header { sides: (width, height), orientation, is_xyz, pixels } =
            header(bytes).ok_or(Fault::Damaged)?;
        let usual = format!("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} +X {width}\n");
        let texture = common::oriented(
            common::decode(&[usual.as_bytes(), pixels].concat(), ImageFormat::Hdr, purpose.is_data, notes)?,
            orientation,
        );
        if is_xyz {
            notes.push("converted its colour from CIE XYZ to sRGB's primaries".into());
        }
        Ok(match Conversion::from_xyz([1.0 / 3.0; 2]).filter(|_| is_xyz) {
            Some(conversion) => texture.with_colours(|colour, _| conversion.apply(colour)),
            None => texture,
        })
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        Some(Format { has_alpha: false, ..wanted.as_float_colour() })
    }

    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        common::encode(texture, ImageFormat::Hdr, stamp)
    }
}
