//! What `image` leaves out of TIFF: grey floats, as height maps are saved, and CMYK with a profile.

use std::io::{self, Cursor};

use image::{DynamicImage, ImageFormat, Rgb32FImage, RgbImage};
use moxcms::ColorProfile;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError, TiffResult};

use super::{Codec, Fault, icc, plain};
use crate::texture::{Depth, Format, Texture};

pub(super) struct Tiff;

impl Codec for Tiff {
    fn endings(&self) -> &'static [&'static str] {
        &["tif", "tiff"]
    }

    fn recognises(&self, head: &[u8]) -> bool {
        plain::has_signature(head, ImageFormat::Tiff)
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        Special::open(bytes)
            .map_or_else(|| plain::sides(bytes, ImageFormat::Tiff), |special| Ok(special.sides))
    }

    fn decode(&self, bytes: &[u8], is_data: bool) -> Result<Texture, Fault> {
        let Some(special) = Special::open(bytes) else {
            return plain::decode(bytes, ImageFormat::Tiff, is_data);
        };
        let texture = plain::to_texture(&special.read().map_err(Fault::damaged)?, is_data);
        Ok(if texture.depth == Depth::Float { texture.to_grey() } else { texture })
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        Some(if wanted.depth == Depth::Float {
            wanted.as_float_colour()
        } else {
            wanted.without_grey_alpha()
        })
    }

    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        plain::encode(texture, ImageFormat::Tiff, stamp)
    }
}

struct Special<'a> {
    decoder: Decoder<Cursor<&'a [u8]>>,
    sides: (u32, u32),
    /// For CMYK.
    profile: Option<ColorProfile>,
}

impl<'a> Special<'a> {
    /// Reads the header. `None` for every other kind of file.
    fn open(bytes: &'a [u8]) -> Option<Self> {
        let mut decoder = Decoder::new(Cursor::new(bytes)).ok()?;
        let profile = match decoder.colortype().ok()? {
            ColorType::Gray(32) => None,
            ColorType::CMYK(8) => Some(icc::parse(&decoder.get_tag_u8_vec(Tag::IccProfile).ok()?)?),
            _ => return None,
        };
        Some(Self { sides: decoder.dimensions().ok()?, decoder, profile })
    }

    /// The caller has checked the sides, so the decoder's own limit on memory can go.
    fn read(self) -> TiffResult<DynamicImage> {
        let (width, height) = self.sides;
        let image = match (self.decoder.with_limits(Limits::unlimited()).read_image()?, &self.profile) {
            (DecodingResult::F32(values), _) => Rgb32FImage::from_raw(
                width,
                height,
                values.into_iter().flat_map(|value| [value; 3]).collect(),
            )
            .map(Into::into),
            (DecodingResult::U8(inks), Some(profile)) => icc::inks_to_srgb(&inks, profile)
                .and_then(|rgb| RgbImage::from_raw(width, height, rgb))
                .map(Into::into),
            _ => None,
        };
        image.ok_or_else(|| TiffError::IoError(std::io::Error::other("its samples are of an unusual kind")))
    }
}
