//! DirectDraw surfaces, as games store their textures: plain, or compressed with BC1 to BC7.

use std::io::{self, Cursor};

use dds::header::{AlphaMode, Dx9Header, Dx9PixelFormat, Header, ParseOptions, PixelFormatFlags};
use dds::{ColorFormat, Decoder, DecodingError, ImageViewMut, Precision};

use super::{Codec, Fault, Purpose, common};
use crate::texture::samples::Samples;
use crate::texture::{Depth, Format, Texture};

pub(super) struct Dds;

impl Codec for Dds {
    fn name(&self) -> &'static str {
        "DDS"
    }

    fn endings(&self) -> &'static [&'static str] {
        &["dds"]
    }

    fn recognises(&self, head: &[u8]) -> bool {
        head.starts_with(b"DDS ")
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        let size = decoder(bytes)?.main_size();
        Ok((size.width, size.height))
    }

    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let mut decoder = decoder(bytes)?;
        let (size, native) = (decoder.main_size(), decoder.native_color());
        if decoder.layout().texture().is_none() {
            notes.push("of its faces or slices, took the first".into());
        }
        let channels = usize::from(native.channels.count());
        let mut samples = vec![0.0f32; size.width as usize * size.height as usize * channels];
        let floats = ColorFormat::new(native.channels, Precision::F32);
        let view = ImageViewMut::new(bytemuck::cast_slice_mut(&mut samples), size, floats);
        decoder.read_surface(view.ok_or(Fault::Damaged)?)?;
        samples.iter_mut().for_each(|sample| *sample = common::finite(*sample));
        let depth = match native.precision {
            Precision::U8 => Depth::Eight,
            Precision::U16 => Depth::Sixteen,
            Precision::F32 => Depth::Float,
        };
        let assemble = |channels: usize, samples: Vec<f32>| {
            common::assemble(
                (size.width, size.height),
                channels,
                Samples::Floats(samples),
                depth,
                purpose.is_data,
            )
        };
        let is_undone = matches!(
            decoder.format(),
            dds::Format::BC2_UNORM_PREMULTIPLIED_ALPHA | dds::Format::BC3_UNORM_PREMULTIPLIED_ALPHA
        );
        Ok(match decoder.header() {
            // The crate takes A8L8 for red and green.
            Header::Dx9(Dx9Header { pixel_format: Dx9PixelFormat::Mask(masks), .. })
                if masks.flags == PixelFormatFlags::LUMINANCE_ALPHA && channels == 3 =>
            {
                assemble(2, samples.chunks(3).flat_map(|pixel| [pixel[0], pixel[1]]).collect())
            }
            Header::Dx10(header) if header.alpha_mode == AlphaMode::Premultiplied && !is_undone => {
                common::straight(&assemble(channels, samples))
            }
            Header::Dx10(header) if header.alpha_mode == AlphaMode::Opaque && channels == 4 => {
                assemble(3, samples.chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect())
            }
            _ => assemble(channels, samples),
        })
    }

    fn stores(&self, _: Format) -> Option<Format> {
        None
    }

    fn encode(&self, _: &Texture, _: &str) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Many programs write slightly wrong headers, which the file's length puts right.
fn decoder(bytes: &[u8]) -> Result<Decoder<Cursor<&[u8]>>, Fault> {
    let options = ParseOptions::new_permissive(Some(bytes.len() as u64));
    Ok(Decoder::new_with_options(Cursor::new(bytes), &options)?)
}

impl From<DecodingError> for Fault {
    fn from(cause: DecodingError) -> Self {
        match cause {
            DecodingError::Format(_) => Self::Unsupported("DDS with this pixel format"),
            DecodingError::MemoryLimitExceeded => Self::TooLarge,
            _ => Self::Damaged,
        }
    }
}
