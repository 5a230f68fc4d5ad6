//! Encoding, at the greatest depth that both the texture and the format have.

use std::io::{self, Cursor, Write};
use std::path::Path;

use image::codecs::jpeg::JpegEncoder;
use image::{ExtendedColorType, ImageFormat};

use super::{Depth, Format, Texture, exr, stamp};
use crate::output::{extension, prepare_output, write_bytes};
use crate::{Error, Result};

const JPEG_QUALITY: u8 = 95;
const LONGEST_WEBP_SIDE: u32 = 16_383;

impl Texture {
    /// Writes the format that the name's ending asks for: png, tif, jpg, webp, tga, bmp, exr or hdr.
    ///
    /// The folder is created if need be. An earlier file is replaced only by a complete new one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with_fingerprint(path.as_ref(), "")
    }

    /// The bytes that [`save`](Self::save) would write under this name.
    pub fn encode(&self, name: impl AsRef<Path>) -> Result<Vec<u8>> {
        self.encode_with_fingerprint(name.as_ref(), "")
    }

    /// Checks that a blend of `sources` can be saved at `path`, and creates its folder.
    /// Returns what the format would lose, in words.
    pub fn check_destination<'a>(
        path: impl AsRef<Path>,
        (width, height): (u32, u32),
        sources: impl IntoIterator<Item = &'a Texture>,
    ) -> Result<Vec<String>> {
        let (path, wanted) = (path.as_ref(), Format::common(sources));
        let (container, stored) = storage(path, wanted)?;
        if container == ImageFormat::WebP && width.max(height) > LONGEST_WEBP_SIDE {
            let text =
                format!("{}: WebP ends at {LONGEST_WEBP_SIDE} pixels a side; use .png", path.display());
            return Err(Error::Setting(text));
        }
        prepare_output(path)?;
        let losses = [
            (wanted.has_alpha && !stored.has_alpha, "has no alpha; use .png to keep it"),
            (
                wanted.depth == Depth::Float && stored.depth < wanted.depth,
                "clips values above 1; use .exr to keep them",
            ),
            (
                wanted.depth == Depth::Sixteen && stored.depth < wanted.depth,
                "holds 8 bits; use .png to keep 16",
            ),
        ];
        Ok(losses
            .iter()
            .filter(|loss| loss.0)
            .map(|loss| format!("the format of {} {}", path.display(), loss.1))
            .collect())
    }

    pub(crate) fn save_with_fingerprint(&self, path: &Path, fingerprint: &str) -> Result<()> {
        write_bytes(path, &self.encode_with_fingerprint(path, fingerprint)?)
    }

    fn encode_with_fingerprint(&self, name: &Path, fingerprint: &str) -> Result<Vec<u8>> {
        let (container, format) = storage(name, self.format())?;
        let stored = self.converted(format);
        let stored = if container == ImageFormat::OpenExr { exr::premultiplied(&stored) } else { stored };
        stored.encode_as(container, &stamp::text(fingerprint)).map_err(Error::write(name))
    }

    fn encode_as(&self, container: ImageFormat, stamp: &str) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if container == ImageFormat::Png {
            let mut writer = png_encoder(&mut bytes, self.sides(), self.format(), stamp)?.write_header()?;
            writer.write_image_data(&self.png_samples())?;
            writer.finish()?;
            return Ok(bytes);
        }
        let samples: Vec<u8> = match self.depth {
            Depth::Eight => self.png_samples(),
            Depth::Sixteen => self.samples.iter().flat_map(|&s| to_sixteen_bits(s).to_ne_bytes()).collect(),
            Depth::Float => self.samples.iter().flat_map(|sample| sample.to_ne_bytes()).collect(),
        };
        let (width, height, colour) = (self.width, self.height, colour_type(self.format()));
        if container == ImageFormat::Jpeg {
            let mut encoder = JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY);
            encoder.encode(&samples, width, height, colour).map_err(io::Error::other)?;
            // The comment follows the JFIF segment, which must come first.
            let after_jfif = 4 + usize::from(u16::from_be_bytes([bytes[4], bytes[5]]));
            bytes.splice(
                after_jfif..after_jfif,
                [0xFF, 0xFE, 0, stamp.len() as u8 + 2].into_iter().chain(stamp.bytes()),
            );
        } else {
            image::write_buffer_with_format(
                &mut Cursor::new(&mut bytes),
                &samples,
                width,
                height,
                colour,
                container,
            )
            .map_err(io::Error::other)?;
            bytes.extend(stamp.bytes());
        }
        Ok(bytes)
    }

    /// Bytes, or big-endian pairs of them for any greater depth.
    pub(crate) fn png_samples(&self) -> Vec<u8> {
        match self.depth {
            Depth::Eight => self.samples.iter().map(|&sample| to_eight_bits(sample)).collect(),
            _ => self.samples.iter().flat_map(|&sample| to_sixteen_bits(sample).to_be_bytes()).collect(),
        }
    }
}

/// The container that a name asks for, and the nearest format to `wanted` that it can hold.
pub(crate) fn storage(path: &Path, wanted: Format) -> Result<(ImageFormat, Format)> {
    let up_to = |depth: Depth| Format { depth: wanted.depth.min(depth), ..wanted };
    let float = Format { is_colour: true, depth: Depth::Float, ..wanted };
    let no_grey_alpha = |format: Format| Format { is_colour: format.is_colour || format.has_alpha, ..format };
    Ok(match extension(path).as_str() {
        "png" => (ImageFormat::Png, up_to(Depth::Sixteen)),
        "tif" | "tiff" if wanted.depth == Depth::Float => (ImageFormat::Tiff, float),
        "tif" | "tiff" => (ImageFormat::Tiff, no_grey_alpha(wanted)),
        "jpg" | "jpeg" => (ImageFormat::Jpeg, Format { has_alpha: false, ..up_to(Depth::Eight) }),
        "webp" => (ImageFormat::WebP, up_to(Depth::Eight)),
        "tga" => (ImageFormat::Tga, no_grey_alpha(up_to(Depth::Eight))),
        "bmp" => (ImageFormat::Bmp, no_grey_alpha(up_to(Depth::Eight))),
        "exr" => (ImageFormat::OpenExr, float),
        "hdr" => (ImageFormat::Hdr, Format { has_alpha: false, ..float }),
        _ => {
            let endings = ".png, .tif, .jpg, .webp, .tga, .bmp, .exr or .hdr";
            return Err(Error::Setting(format!(
                "{}: unknown image format; end the name in {endings}",
                path.display()
            )));
        }
    })
}

pub(crate) fn png_encoder<W: Write>(
    output: W,
    (width, height): (u32, u32),
    format: Format,
    stamp: &str,
) -> io::Result<png::Encoder<'static, W>> {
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

fn colour_type(format: Format) -> ExtendedColorType {
    use ExtendedColorType::{L8, L16, La8, La16, Rgb8, Rgb16, Rgb32F, Rgba8, Rgba16, Rgba32F};
    match format.depth {
        Depth::Eight => [L8, La8, Rgb8, Rgba8][format.channels() - 1],
        Depth::Sixteen => [L16, La16, Rgb16, Rgba16][format.channels() - 1],
        Depth::Float => [Rgb32F, Rgba32F][usize::from(format.has_alpha)],
    }
}

#[inline]
pub(crate) fn to_eight_bits(sample: f32) -> u8 {
    nearest_whole(sample * 255.0, 255.0) as u8
}

#[inline]
pub(crate) fn to_sixteen_bits(sample: f32) -> u16 {
    nearest_whole(sample * 65535.0, 65535.0) as u16
}

/// Rounds into 0..=`most` in the low bits. Adding 2^23 does that, and unlike a cast it vectorises.
#[inline(always)]
pub(crate) fn nearest_whole(value: f32, most: f32) -> u32 {
    (value.clamp(0.0, most) + 8_388_608.0).to_bits()
}
