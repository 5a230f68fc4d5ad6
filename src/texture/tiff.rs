//! What `image` leaves out of TIFF: grey floats, as height maps are saved, and CMYK with a profile.

use std::io::{Read, Seek};

use image::{DynamicImage, Rgb32FImage, RgbImage};
use moxcms::ColorProfile;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError, TiffResult};

use super::icc;

pub(super) struct Special<R: Read + Seek> {
    decoder: Decoder<R>,
    pub sides: (u32, u32),
    /// For CMYK.
    profile: Option<ColorProfile>,
}

impl<R: Read + Seek> Special<R> {
    /// Reads the header. `None` for every other kind of file.
    pub fn open(input: R) -> Option<Self> {
        let mut decoder = Decoder::new(input).ok()?;
        let profile = match decoder.colortype().ok()? {
            ColorType::Gray(32) => None,
            ColorType::CMYK(8) => Some(icc::parse(&decoder.get_tag_u8_vec(Tag::IccProfile).ok()?)?),
            _ => return None,
        };
        Some(Self { sides: decoder.dimensions().ok()?, decoder, profile })
    }

    /// The caller has checked the sides, so the decoder's own limit on memory can go.
    pub fn read(self) -> TiffResult<DynamicImage> {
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
