//! Decoding image files as people save them.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Seek};
use std::path::Path;

use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

use super::{Depth, Format, MIN_SIDE, Texture, check_sides, exr, icc, jpeg, tiff};
use crate::{Error, Result};

/// Room for the largest image in float RGBA, twice over for the decoder's own buffers.
const MOST_BYTES: u64 = 2 * 16 * (super::MAX_SIDE as u64).pow(2);
/// Infinite and absurd samples become the largest half float, so that statistics stay finite.
const BRIGHTEST: f32 = 65_504.0;

impl Texture {
    /// Reads a source image: PNG, JPEG, TIFF, WebP, BMP, TGA, GIF, PNM, QOI, EXR or HDR.
    ///
    /// The format is told from the content. EXIF orientation is applied, and an embedded ICC profile
    /// is converted to sRGB. Sides outside [`MIN_SIDE`] and [`MAX_SIDE`](crate::MAX_SIDE) are refused.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        decode(open_file(path.as_ref())?, path.as_ref(), false, MIN_SIDE)
    }

    /// Reads an image of numbers, such as a mask, of any size and without colour conversion.
    pub fn open_data(path: impl AsRef<Path>) -> Result<Self> {
        decode(open_file(path.as_ref())?, path.as_ref(), true, 1)
    }

    /// Like [`open`](Self::open), from memory. The `name` appears in errors, and is not opened.
    pub fn decode(bytes: &[u8], name: &str) -> Result<Self> {
        decode(Cursor::new(bytes), Path::new(name), false, MIN_SIDE)
    }

    /// The width and height that an image file's header declares, before any EXIF rotation.
    pub fn probe(bytes: &[u8]) -> Option<(u32, u32)> {
        exr::single_channel_sides(bytes)
            .or_else(|| Some(tiff::Special::open(Cursor::new(bytes))?.sides))
            .or_else(|| reader(Cursor::new(bytes)).ok()?.into_dimensions().ok())
    }
}

pub(super) fn has_image_header(path: &Path) -> bool {
    open_file(path).is_ok_and(|file| reader(file).is_ok_and(|reader| reader.into_dimensions().is_ok()))
}

fn open_file(path: &Path) -> Result<BufReader<File>> {
    if path.is_dir() {
        return Err(Error::content(path, "this is a folder; name an image file"));
    }
    File::open(path).map(BufReader::new).map_err(Error::read(path))
}

fn reader<R: BufRead + Seek>(mut input: R) -> Result<ImageReader<R>, ImageError> {
    // TGA has no signature, but few values are legal in its colour map and image type fields.
    let could_be_tga = matches!(input.fill_buf()?, [_, 0 | 1, 1..=3 | 9..=11, ..]);
    let mut reader = ImageReader::new(input).with_guessed_format()?;
    if could_be_tga && reader.format().is_none_or(|format| !format.reading_enabled()) {
        reader.set_format(ImageFormat::Tga);
    }
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(MOST_BYTES);
    reader.limits(limits);
    Ok(reader)
}

fn decode(mut input: impl BufRead + Seek, path: &Path, is_data: bool, least_side: u32) -> Result<Texture> {
    let broken = |cause: ImageError| match cause {
        ImageError::Unsupported(cause) => {
            Error::content(path, format!("not an image that motex reads ({cause}); save it as PNG or EXR"))
        }
        ImageError::Limits(_) => {
            Error::content(path, format!("too large; the limit is {} pixels a side", super::MAX_SIDE))
        }
        cause => {
            // The innermost cause is the one in plain words.
            let causes =
                std::iter::successors(Some(&cause as &dyn std::error::Error), |cause| cause.source());
            let detail = causes.last().map(ToString::to_string).unwrap_or_default();
            Error::content(
                path,
                format!("the file is damaged or cut short ({}); save or copy it again", detail.trim()),
            )
        }
    };
    let check = |(width, height): (u32, u32)| {
        check_sides("an image", width.into(), height.into(), least_side)
            .map_err(|why| Error::content(path, why))
    };
    if let Some(special) = tiff::Special::open(&mut input) {
        check(special.sides)?;
        let texture = to_texture(
            &special.read().map_err(|cause| broken(std::io::Error::other(cause).into()))?,
            is_data,
        );
        return Ok(if texture.depth == Depth::Float { texture.to_grey() } else { texture });
    }
    input.rewind().map_err(Error::read(path))?;
    let single_channel = exr::single_channel_sides(&mut input);
    input.rewind().map_err(Error::read(path))?;
    if let Some(sides) = single_channel {
        check(sides)?;
        let image =
            exr::read_single_channel(input).map_err(|cause| broken(std::io::Error::other(cause).into()))?;
        return Ok(to_texture(&image.into(), is_data).to_grey());
    }
    let reader = reader(&mut input).map_err(broken)?;
    let container = reader.format();
    let mut decoder = reader.into_decoder().map_err(broken)?;
    check(decoder.dimensions())?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let profile =
        decoder.icc_profile().ok().flatten().filter(|_| !is_data).and_then(|bytes| icc::parse(&bytes));

    let mut image = if container == Some(ImageFormat::Jpeg) {
        drop(decoder);
        let mut bytes = Vec::new();
        input.rewind().and_then(|()| input.read_to_end(&mut bytes)).map_err(Error::read(path))?;
        jpeg::decode(&bytes, profile.as_ref()).map_err(broken)?
    } else {
        DynamicImage::from_decoder(decoder).map_err(broken)?
    };
    image.apply_orientation(orientation);
    let texture = to_texture(&image, is_data);
    if container == Some(ImageFormat::OpenExr) {
        return Ok(exr::straight(&texture));
    }
    Ok(profile.and_then(|profile| icc::to_srgb(&texture, &profile)).unwrap_or(texture))
}

fn to_texture(image: &DynamicImage, is_data: bool) -> Texture {
    let (bytes, colour) = (image.as_bytes(), image.color());
    let (depth, samples): (_, Vec<f32>) = match colour {
        ColorType::Rgb32F | ColorType::Rgba32F => {
            let finite = |value: f32| if value.is_nan() { 0.0 } else { value.clamp(-BRIGHTEST, BRIGHTEST) };
            (Depth::Float, bytes.as_chunks().0.iter().map(|&b| finite(f32::from_ne_bytes(b))).collect())
        }
        ColorType::L16 | ColorType::La16 | ColorType::Rgb16 | ColorType::Rgba16 => (
            Depth::Sixteen,
            bytes.as_chunks().0.iter().map(|&b| f32::from(u16::from_ne_bytes(b)) / 65535.0).collect(),
        ),
        _ => (Depth::Eight, bytes.iter().map(|&byte| f32::from(byte) / 255.0).collect()),
    };
    let (width, height, channels) = (image.width(), image.height(), colour.channel_count().into());
    let texture = Texture { width, height, channels, samples: samples.into(), depth, is_data };
    let has_alpha =
        colour.has_alpha() && texture.samples.chunks_exact(channels).any(|p| p[channels - 1] < 1.0);
    texture.converted(Format { has_alpha, ..texture.format() })
}
