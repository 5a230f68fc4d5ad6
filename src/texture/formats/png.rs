//! PNG, whose encoder animations use too.

use std::io::{self, Write};

use image::ImageFormat;

use super::primaries::Conversion;
use super::{Codec, Fault, common};
use crate::texture::samples::{to_eight_bits, to_sixteen_bits};
use crate::texture::{Depth, Format, Texture, linear_to_srgb, srgb_to_linear};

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

    fn decode(&self, bytes: &[u8], is_data: bool, _: &mut Vec<String>) -> Result<Texture, Fault> {
        let texture = common::decode(bytes, ImageFormat::Png, is_data)?;
        Ok(if is_data { None } else { by_its_tags(&texture, bytes) }.unwrap_or(texture))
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

/// The colour in sRGB, if gAMA or cHRM says that it is not, and nothing overrules them.
fn by_its_tags(texture: &Texture, bytes: &[u8]) -> Option<Texture> {
    let reader = png::Decoder::new(io::Cursor::new(bytes)).read_info().ok()?;
    let info = Some(reader.info()).filter(|info| info.icc_profile.is_none() && info.srgb.is_none())?;
    // Programs write 1/2.2 when they mean sRGB.
    let gamma = info
        .gama_chunk
        .map(|gamma| gamma.into_value())
        .filter(|gamma| *gamma > 0.01 && (gamma - 0.4545).abs() > 0.01);
    let conversion = info.chrm_chunk.and_then(|chunk| {
        Conversion::new(
            [chunk.red, chunk.green, chunk.blue, chunk.white].map(|(x, y)| [x.into_value(), y.into_value()]),
        )
    });
    (gamma.is_some() || conversion.is_some()).then(|| {
        texture.with_colours(|colour, _| {
            let linear = colour
                .map(|value| gamma.map_or_else(|| srgb_to_linear(value), |gamma| value.powf(1.0 / gamma)));
            conversion
                .map_or(linear, |conversion| conversion.apply(linear))
                .map(|value| linear_to_srgb(value.clamp(0.0, 1.0)))
        })
    })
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
