//! PNG, whose encoder animations use too.

use std::io::{self, Write};

use image::ImageFormat;

use super::png_colour::Encoding;
use super::{Codec, Fault, Purpose, common};
use crate::simd::vectorised;
use crate::texture::samples::{to_eight_bits, to_sixteen_bits};
use crate::texture::{Depth, Format, Texture};

/// Larger chunks of data leave the cache before they are summed, and smaller ones add headers.
const CHUNK_BYTES: usize = 1 << 16;
/// More leave the cache, and fewer wake a thread too often.
const BAND_ROWS: usize = 64;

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
        let fill = |y: usize, row: &mut [f32]| texture.stored().read(y * row.len(), row);
        encode_rows(texture.sides(), texture.format(), stamp, fill)
    }
}

/// `fill` writes the samples of the row of this index.
pub(crate) fn encode_rows(
    (width, height): (u32, u32),
    format: Format,
    stamp: &str,
    fill: impl Fn(usize, &mut [f32]) + Sync,
) -> io::Result<Vec<u8>> {
    let length = width as usize * format.channels();
    let (row_bytes, height) = (length * sample_bytes(format.depth), height as usize);
    let band = |top: usize| {
        let mut stored = vec![0; row_bytes * BAND_ROWS.min(height.saturating_sub(top))];
        let mut row = vec![0.0; length];
        for (y, out) in (top..).zip(stored.chunks_exact_mut(row_bytes)) {
            fill(y, &mut row);
            quantise(&row, format.depth, out);
        }
        stored
    };
    let mut bytes = Vec::with_capacity(row_bytes * height);
    let mut writer = encoder(&mut bytes, (width, height as u32), format, stamp)?.write_header()?;
    let mut rows = writer.stream_writer_with_size(CHUNK_BYTES)?;
    // Compression is serial, so another thread prepares the next band meanwhile.
    let mut ready = band(0);
    for top in (0..height).step_by(BAND_ROWS) {
        let mut next = Vec::new();
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| next = band(top + BAND_ROWS));
            rows.write_all(&ready)
        })?;
        ready = next;
    }
    rows.finish()?;
    writer.finish()?;
    Ok(bytes)
}

fn sample_bytes(depth: Depth) -> usize {
    if depth == Depth::Eight { 1 } else { 2 }
}

fn quantise(samples: &[f32], depth: Depth, bytes: &mut [u8]) {
    vectorised(
        #[inline(always)]
        || {
            if depth == Depth::Eight {
                bytes.iter_mut().zip(samples).for_each(|(byte, &sample)| *byte = to_eight_bits(sample));
            } else {
                let pairs = bytes.as_chunks_mut::<2>().0.iter_mut();
                pairs.zip(samples).for_each(|(pair, &sample)| *pair = to_sixteen_bits(sample).to_be_bytes());
            }
        },
    );
}

/// Bytes, or big-endian pairs of them for any greater depth.
pub(crate) fn samples(texture: &Texture) -> Vec<u8> {
    let mut bytes = vec![0; texture.stored().count() * sample_bytes(texture.depth)];
    let mut scratch = Vec::new();
    for (y, row) in
        bytes.chunks_mut(texture.width as usize * texture.channels * sample_bytes(texture.depth)).enumerate()
    {
        quantise(texture.row(y, &mut scratch), texture.depth, row);
    }
    bytes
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
