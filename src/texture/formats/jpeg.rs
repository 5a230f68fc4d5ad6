//! JPEG, decoded directly: `image` fills a cut file with grey, and ignores CMYK profiles.

use std::io;

use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, GrayImage, ImageFormat, RgbImage};
use moxcms::ColorProfile;
use zune_core::bytestream::ZCursor;
use zune_core::colorspace::ColorSpace;
use zune_core::options::DecoderOptions;
use zune_jpeg::JpegDecoder;

use super::common::{self, Tags};
use super::{Codec, Fault, Purpose, icc};
use crate::texture::{Depth, Format, MAX_SIDE, Texture};

const END_OF_IMAGE: u8 = 0xD9;
const QUALITY: u8 = 95;

pub(super) struct Jpeg;

impl Codec for Jpeg {
    fn name(&self) -> &'static str {
        "JPEG"
    }

    fn endings(&self) -> &'static [&'static str] {
        &["jpg", "jpeg", "jfif"]
    }

    fn recognises(&self, head: &[u8]) -> bool {
        common::has_signature(head, ImageFormat::Jpeg)
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        check(bytes)?;
        common::sides(bytes, ImageFormat::Jpeg)
    }

    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let tags = Tags::of(&mut common::decoder(bytes, ImageFormat::Jpeg)?, purpose.is_data, notes);
        let image = decode(bytes, tags.profile.as_ref(), notes)?;
        Ok(tags.apply(image, notes))
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        Some(Format { has_alpha: false, ..wanted.up_to(Depth::Eight) })
    }

    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        let (mut bytes, (samples, colour)) = (Vec::new(), common::native_samples(texture));
        let mut encoder = JpegEncoder::new_with_quality(&mut bytes, QUALITY);
        encoder.encode(&samples, texture.width, texture.height, colour).map_err(io::Error::other)?;
        // The comment follows the JFIF segment, which must come first.
        let after_jfif = 4 + usize::from(u16::from_be_bytes([bytes[4], bytes[5]]));
        let comment = [0xFF, 0xFE, 0, stamp.len() as u8 + 2].into_iter().chain(stamp.bytes());
        bytes.splice(after_jfif..after_jfif, comment);
        Ok(bytes)
    }
}

fn decode(
    bytes: &[u8],
    profile: Option<&ColorProfile>,
    notes: &mut Vec<String>,
) -> Result<DynamicImage, Fault> {
    let options =
        DecoderOptions::default().set_max_width(MAX_SIDE as usize).set_max_height(MAX_SIDE as usize);
    let mut header = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    header.decode_headers().map_err(|_| Fault::Damaged)?;
    let (width, height) = header.dimensions().map_or((0, 0), |(width, height)| (width as u32, height as u32));
    let pixels = |space: ColorSpace| {
        let options = options.jpeg_set_out_colorspace(space);
        JpegDecoder::new_with_options(ZCursor::new(bytes), options).decode().map_err(|_| Fault::Damaged)
    };
    let image = match (header.input_colorspace(), profile) {
        (Some(ColorSpace::Luma), _) => {
            GrayImage::from_raw(width, height, pixels(ColorSpace::Luma)?).map(Into::into)
        }
        (Some(space @ (ColorSpace::CMYK | ColorSpace::YCCK)), Some(profile)) => {
            let rgb = icc::inks_to_srgb(&inks(pixels(space)?, space), profile, notes);
            RgbImage::from_raw(width, height, rgb.map_or_else(|| pixels(ColorSpace::RGB), Ok)?)
                .map(Into::into)
        }
        _ => RgbImage::from_raw(width, height, pixels(ColorSpace::RGB)?).map(Into::into),
    };
    image.ok_or(Fault::Damaged)
}

/// Amounts of cyan, magenta, yellow and black. Adobe's files store them inverted, or as luma and chroma.
fn inks(mut samples: Vec<u8>, space: ColorSpace) -> Vec<u8> {
    for pixel in samples.as_chunks_mut::<4>().0 {
        let [y, cb, cr] = [f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0];
        *pixel = pixel.map(|sample| 255 - sample);
        if space == ColorSpace::YCCK {
            let colours = [y + 1.402 * cr, y - 0.344_136 * cb - 0.714_136 * cr, y + 1.772 * cb];
            pixel[..3].copy_from_slice(&colours.map(|ink| ink.round() as u8));
        }
    }
    samples
}

/// Walks the segments, so that a thumbnail's end marker is not taken for the picture's.
fn check(bytes: &[u8]) -> Result<(), Fault> {
    let mut at = 0;
    while let Some(ahead) = bytes.get(at..) {
        at += match *ahead {
            [0xFF, END_OF_IMAGE, ..] => return Ok(()),
            [0xFF, 0xC3 | 0xC5..=0xC7 | 0xC9..=0xCB | 0xCD..=0xCF, ..] => {
                return Err(Fault::Unsupported("lossless or arithmetic JPEG"));
            }
            [0xFF, 0xC0..=0xC2, _, _, 9..=255, ..] => {
                return Err(Fault::Unsupported("JPEG of more than 8 bits"));
            }
            [0xFF, 0xC0..=0xCF | 0xDA..=0xFE, high, low, ..] => {
                2 + usize::from(u16::from_be_bytes([high, low]))
            }
            _ => 1,
        };
    }
    Err(Fault::Damaged)
}
