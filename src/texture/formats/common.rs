//! Steps that the codecs share, most of them by way of the `image` crate.

use std::io::{self, Cursor};

use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ExtendedColorType, ImageDecoder, ImageError, ImageFormat, ImageReader};

use super::{Fault, icc};
use crate::texture::samples::{Sample, Samples, to_eight_bits, to_sixteen_bits, with_samples};
use crate::texture::{Depth, Format, MAX_SIDE, Texture};

/// Room for the largest image in float RGBA, twice over for the decoder's own buffers.
const MOST_BYTES: u64 = 2 * 16 * (MAX_SIDE as u64).pow(2);
/// Infinite and absurd samples become the largest half float, so that statistics stay finite.
const BRIGHTEST: f32 = 65_504.0;

impl From<ImageError> for Fault {
    fn from(cause: ImageError) -> Self {
        match cause {
            ImageError::Unsupported(_) => Self::Unsupported("this variant of its format"),
            ImageError::Limits(_) => Self::TooLarge,
            _ => Self::Damaged,
        }
    }
}

pub(super) fn has_signature(head: &[u8], container: ImageFormat) -> bool {
    image::guess_format(head).is_ok_and(|found| found == container)
}

pub(super) fn decoder(bytes: &[u8], container: ImageFormat) -> Result<impl ImageDecoder, Fault> {
    let mut reader = ImageReader::with_format(Cursor::new(bytes), container);
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(MOST_BYTES);
    reader.limits(limits);
    Ok(reader.into_decoder()?)
}

pub(super) fn sides(bytes: &[u8], container: ImageFormat) -> Result<(u32, u32), Fault> {
    Ok(decoder(bytes, container)?.dimensions())
}

pub(super) fn decode(
    bytes: &[u8],
    container: ImageFormat,
    is_data: bool,
    notes: &mut Vec<String>,
) -> Result<Texture, Fault> {
    let mut decoder = decoder(bytes, container)?;
    let tags = Tags::of(&mut decoder, is_data, notes);
    Ok(tags.apply(DynamicImage::from_decoder(decoder)?, notes))
}

/// What a file says about how its samples are to be shown.
pub(super) struct Tags {
    orientation: Orientation,
    pub profile: Option<moxcms::ColorProfile>,
    is_data: bool,
}

impl Tags {
    pub fn of(decoder: &mut impl ImageDecoder, is_data: bool, notes: &mut Vec<String>) -> Self {
        let profile = decoder.icc_profile().ok().flatten().filter(|_| !is_data);
        Self {
            orientation: decoder.orientation().unwrap_or(Orientation::NoTransforms),
            profile: profile.and_then(|bytes| icc::parse(&bytes, notes)),
            is_data,
        }
    }

    pub fn apply(self, mut image: DynamicImage, notes: &mut Vec<String>) -> Texture {
        image.apply_orientation(self.orientation);
        let texture = to_texture(image, self.is_data);
        self.profile.and_then(|profile| icc::to_srgb(&texture, &profile, notes)).unwrap_or(texture)
    }
}

pub(super) fn to_texture(image: DynamicImage, is_data: bool) -> Texture {
    let (sides, colour) = ((image.width(), image.height()), image.color());
    let (depth, samples) = match colour {
        ColorType::Rgb32F | ColorType::Rgba32F => {
            let floats = image.as_bytes().as_chunks().0.iter().map(|&b| finite(f32::from_ne_bytes(b)));
            (Depth::Float, Samples::Floats(floats.collect()))
        }
        ColorType::L16 | ColorType::La16 | ColorType::Rgb16 | ColorType::Rgba16 => {
            (Depth::Sixteen, Samples::Words(bytemuck::pod_collect_to_vec(image.as_bytes())))
        }
        _ => (Depth::Eight, Samples::Bytes(image.into_bytes())),
    };
    assemble(sides, colour.channel_count().into(), samples, depth, is_data)
}

pub(super) fn finite(value: f32) -> f32 {
    if value.is_nan() { 0.0 } else { value.clamp(-BRIGHTEST, BRIGHTEST) }
}

/// Leaves out alpha that is opaque everywhere.
pub(super) fn assemble(
    sides: (u32, u32),
    channels: usize,
    samples: Samples,
    depth: Depth,
    is_data: bool,
) -> Texture {
    let format = Format { is_colour: channels >= 3, has_alpha: channels.is_multiple_of(2), depth, is_data };
    let texture = Texture::from_samples(sides, format, samples);
    texture.converted(Format { has_alpha: format.has_alpha && texture.summary().least[3] < 1.0, ..format })
}

/// Turns an image upright by an EXIF orientation from 1 to 8.
pub(super) fn oriented(texture: Texture, orientation: u16) -> Texture {
    if !(2..=8).contains(&orientation) {
        return texture;
    }
    let (width, height, is_turned) = (texture.width as usize, texture.height as usize, orientation > 4);
    let sides = if is_turned { (texture.height, texture.width) } else { texture.sides() };
    Texture::from_pixels(sides, texture.format(), |at| {
        let (x, y) = (at % sides.0 as usize, at / sides.0 as usize);
        let (x, y) = if is_turned { (y, x) } else { (x, y) };
        let x = if matches!(orientation, 2 | 3 | 7 | 8) { width - 1 - x } else { x };
        texture.pixel(if matches!(orientation, 3 | 4 | 6 | 7) { height - 1 - y } else { y } * width + x)
    })
}

/// Colour that was stored times alpha.
pub(super) fn straight(texture: &Texture) -> Texture {
    let most = if texture.depth == Depth::Float { f32::MAX } else { 1.0 };
    texture.with_colours(|colour, alpha| {
        colour.map(|value| if alpha > 1e-4 { (value / alpha).min(most) } else { value })
    })
}

/// The stamp follows the last byte, where decoders do not look.
pub(super) fn encode(texture: &Texture, container: ImageFormat, stamp: &str) -> io::Result<Vec<u8>> {
    let (mut bytes, (samples, colour)) = (Cursor::new(Vec::new()), native_samples(texture));
    image::write_buffer_with_format(&mut bytes, &samples, texture.width, texture.height, colour, container)
        .map_err(io::Error::other)?;
    let mut bytes = bytes.into_inner();
    bytes.extend(stamp.bytes());
    // BMP states its length, and strict readers compare it.
    if container == ImageFormat::Bmp {
        let length = (bytes.len() as u32).to_le_bytes();
        bytes[2..6].copy_from_slice(&length);
    }
    Ok(bytes)
}

pub(super) fn native_samples(texture: &Texture) -> (Vec<u8>, ExtendedColorType) {
    use ExtendedColorType::{L8, L16, La8, La16, Rgb8, Rgb16, Rgb32F, Rgba8, Rgba16, Rgba32F};
    let kind = texture.channels - 1;
    with_samples!(texture.stored(), samples => {
        let samples = samples.iter().map(|sample| sample.value());
        match texture.depth {
            Depth::Eight => (samples.map(to_eight_bits).collect(), [L8, La8, Rgb8, Rgba8][kind]),
            Depth::Sixteen => (
                samples.flat_map(|s| to_sixteen_bits(s).to_ne_bytes()).collect(),
                [L16, La16, Rgb16, Rgba16][kind],
            ),
            Depth::Float => (samples.flat_map(f32::to_ne_bytes).collect(), [Rgb32F, Rgba32F][kind % 2]),
        }
    })
}
