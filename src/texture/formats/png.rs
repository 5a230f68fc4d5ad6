//! PNG, whose encoder animations use too.

use std::io::{self, Write};

use image::ImageFormat;

use super::png_colour::Encoding;
use super::{Codec, Fault, Purpose, common};
use crate::texture::samples::{to_eight_bits, to_sixteen_bits};
use crate::texture::{Depth, Format, Texture};

pub(super) struct Png;

impl Codec for Png {
    fn name(&self) -> &'static str {
        "PNG"
    }

    fn endings(&self) -> &'static [&'static str] {
        &["png"]
    }

    fn recognises(&self, head: &[u8]) -> bool {
        common::has_signature(head, ImageFormat::Png)
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        common::sides(bytes, ImageFormat::Png)
    }

    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let reader = png::Decoder::new(io::Cursor::new(bytes)).read_info().ok().filter(|_| !purpose.is_data);
        let Some(encoding) = reader.and_then(|reader| Encoding::of(reader.info(), notes)) else {
            return common::decode(bytes, ImageFormat::Png, purpose.is_data, notes);
        };
        let stored = common::decode(bytes, ImageFormat::Png, true, notes)?;
        Ok(encoding.to_srgb(Texture { is_data: false, ..stored }))
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        Some(wanted.up_to(Depth::Sixteen))
    }

    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut writer = encoder(&mut bytes, texture.sides(), texture.format(), stamp)?.write_header()?;
        writer.write_image_data(&samples(texture))?;
        writer.finish()?;
        Ok(bytes)
    }
}

/// Bytes, or big-endian pairs of them for any greater depth.
pub(crate) fn samples(texture: &Texture) -> Vec<u8> {
    match texture.depth {
        Depth::Eight => texture.samples.iter().map(|&sample| to_eight_bits(sample)).collect(),
        _ => texture.samples.iter().flat_map(|&sample| to_sixteen_bits(sample).to_be_bytes()).collect(),
    }
}

pub(crate) fn encoder<'a>(
    output: &'a mut dyn Write,
    (width, height): (u32, u32),
    format: Format,
    stamp: &str,
) -> io::Result<png::Encoder<'static, &'a mut dyn Write>> {
    use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
    let mut encoder = png::Encoder::new(output, width, height);
    encoder.set_color([Grayscale, GrayscaleAlpha, Rgb, Rgba][format.channels() - 1]);
    encoder.set_depth(if format.depth == Depth::Eight {
        png::BitDepth::Eight
    } else {
        png::BitDepth::Sixteen
    });
    // Textures are close to noise: a slower search for repeats gains only a few per cent.
    encoder.set_compression(png::Compression::Fast);
    encoder.add_text_chunk("Comment".into(), stamp.into())?;
    Ok(encoder)
}
