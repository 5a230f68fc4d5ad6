//! The numbers in a TIFF's strips or tiles, at any depth and in any arrangement.

use std::io::{Cursor, Read};

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::Fault;

const MOST_SAMPLES: usize = 1 << 30;
const SIGNED: usize = 2;
const FLOAT: usize = 3;
const DIFFERENCES: usize = 2;
const BYTE_DIFFERENCES: usize = 3;

pub struct Bands {
    pub sides: (u32, u32),
    pub count: usize,
    /// Pixel by pixel.
    pub samples: Vec<f32>,
    /// The value of white. Signed numbers and floats have none, and are taken as they are.
    pub full: Option<f32>,
}

/// How a row of numbers is stored.
struct Coding {
    bits: usize,
    kind: usize,
    predictor: usize,
    /// The numbers of one pixel.
    lanes: usize,
    is_little_endian: bool,
}

/// `missing` fills the tiles that a GIS leaves out.
pub fn read(decoder: &mut Decoder<Cursor<&[u8]>>, bytes: &[u8], missing: f32) -> Result<Bands, Fault> {
    let sides = decoder.dimensions()?;
    let (width, height) = (sides.0 as usize, sides.1 as usize);
    let mut list = |tag| decoder.find_tag_unsigned_vec::<u64>(tag).ok().flatten().unwrap_or_default();
    let mut one = |tag, default: usize| list(tag).first().map_or(default, |&value| value as usize);
    let [count, bits, kind, predictor, compression, arrangement] = [
        Tag::SamplesPerPixel,
        Tag::BitsPerSample,
        Tag::SampleFormat,
        Tag::Predictor,
        Tag::Compression,
        Tag::PlanarConfiguration,
    ]
    .map(|tag| one(tag, 1));
    let strip = one(Tag::RowsPerStrip, height).min(height);
    let (columns, rows) = (one(Tag::TileWidth, width), one(Tag::TileLength, strip));
    let offsets = [list(Tag::TileOffsets), list(Tag::StripOffsets)].concat();
    let lengths = [list(Tag::TileByteCounts), list(Tag::StripByteCounts)].concat();
    if !(1..=64).contains(&bits) || kind > 4 || kind == FLOAT && ![16, 24, 32, 64].contains(&bits) {
        return Err(Fault::Unsupported("TIFF with this kind of sample"));
    }
    if (width * height).max(columns.saturating_mul(rows)).saturating_mul(count) > MOST_SAMPLES {
        return Err(Fault::TooLarge);
    }
    if [columns, rows, count].contains(&0) || predictor == BYTE_DIFFERENCES && bits % 8 != 0 {
        return Err(Fault::Damaged);
    }
    let lanes = if arrangement == 2 { 1 } else { count };
    let coding = Coding { bits, kind, predictor, lanes, is_little_endian: bytes[0] == b'I' };
    let (across, down) = (width.div_ceil(columns), height.div_ceil(rows));
    let (mut samples, mut numbers) = (vec![missing; width * height * count], Vec::new());
    for index in 0..across * down * count / lanes {
        let (left, top, band) =
            (index % across * columns, index / across % down * rows, index / (across * down));
        let (&offset, &length) = offsets.get(index).zip(lengths.get(index)).ok_or(Fault::Damaged)?;
        if length == 0 {
            continue;
        }
        let stored = bytes.get(offset as usize..).and_then(|rest| rest.get(..length as usize));
        let (used, used_rows) = (columns.min(width - left), rows.min(height - top));
        let mut stride = (columns * lanes * bits).div_ceil(8);
        let mut chunk = match (compression, stored.ok_or(Fault::Damaged)?) {
            // Fax and JPEG are pictures rather than streams of bytes.
            (4 | 7, _) => {
                stride = (decoder.chunk_data_dimensions(index as u32).0 as usize * lanes * bits).div_ceil(8);
                let DecodingResult::U8(chunk) = decoder.read_chunk(index as u32)? else {
                    return Err(Fault::Unsupported("JPEG of more than 8 bits"));
                };
                chunk
            }
            (_, stored) => unpacked(stored, compression, stride * used_rows)?,
        };
        let chunk = chunk.get_mut(..stride * used_rows).ok_or(Fault::Damaged)?;
        for (y, row) in (top..).zip(chunk.chunks_exact_mut(stride)) {
            coding.decode(row, &mut numbers);
            let pixels = samples[(y * width + left) * count..].chunks_mut(count).take(used);
            for (pixel, stored) in pixels.zip(numbers.chunks(lanes)) {
                pixel[band..].iter_mut().zip(stored).for_each(|(out, &number)| *out = coding.value(number));
            }
        }
    }
    let full = (kind != SIGNED && kind != FLOAT).then(|| 2f32.powi(bits as i32) - 1.0);
    Ok(Bands { sides, count, samples, full })
}

/// Up to `length` bytes. The caller notices if there are too few.
fn unpacked(mut stored: &[u8], compression: usize, length: usize) -> Result<Vec<u8>, Fault> {
    let mut out = Vec::new();
    let mut drain = |reader: &mut dyn Read| reader.take(length as u64).read_to_end(&mut out).map(drop);
    match compression {
        1 => drain(&mut stored).ok(),
        8 | 32946 => drain(&mut flate2::read::ZlibDecoder::new(stored)).ok(),
        50000 => ruzstd::decoding::StreamingDecoder::new(stored)
            .ok()
            .and_then(|mut stored| drain(&mut stored).ok()),
        5 => {
            let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
            let mut filled = 0;
            out.resize(length, 0);
            loop {
                let step = decoder.decode_bytes(stored, &mut out[filled..]);
                (stored, filled) = (&stored[step.consumed_in..], filled + step.consumed_out);
                if filled == length || !matches!(step.status, Ok(weezl::LzwStatus::Ok)) {
                    break (filled == length).then_some(());
                }
            }
        }
        // PackBits.
        32773 => loop {
            let Some((&head, rest)) = stored.split_first().filter(|_| out.len() < length) else {
                break Some(());
            };
            let [taken, times] = match usize::from(head) {
                head @ ..128 => [head + 1, 1],
                128 => [0, 0],
                head => [1, 257 - head],
            };
            let (run, rest) = rest.split_at_checked(taken).ok_or(Fault::Damaged)?;
            (0..times).for_each(|_| out.extend_from_slice(run));
            stored = rest;
        },
        _ => return Err(Fault::Unsupported("TIFF with this compression")),
    }
    .map(|()| out)
    .ok_or(Fault::Damaged)
}

impl Coding {
    fn decode(&self, row: &mut [u8], numbers: &mut Vec<u64>) {
        let Self { bits, lanes, .. } = *self;
        let (count, append) = (8 * row.len() / bits, |sum: u64, byte: &u8| sum << 8 | u64::from(*byte));
        numbers.clear();
        if self.predictor == BYTE_DIFFERENCES {
            (lanes..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - lanes]));
            numbers.extend((0..count).map(|at| row[at..].iter().step_by(count).fold(0, append)));
        } else if bits % 8 != 0 {
            let bit = |sum: u64, at: usize| sum << 1 | u64::from(row[at / 8] >> (7 - at % 8) & 1);
            numbers.extend((0..count).map(|at| (at * bits..(at + 1) * bits).fold(0, bit)));
        } else if self.is_little_endian {
            numbers.extend(row.chunks_exact(bits / 8).map(|stored| stored.iter().rev().fold(0, append)));
        } else {
            numbers.extend(row.chunks_exact(bits / 8).map(|stored| stored.iter().fold(0, append)));
        }
        if self.predictor == DIFFERENCES {
            let mask = u64::MAX >> (64 - bits);
            (lanes..count).for_each(|at| numbers[at] = numbers[at].wrapping_add(numbers[at - lanes]) & mask);
        }
    }

    #[inline]
    fn value(&self, number: u64) -> f32 {
        match (self.kind, self.bits) {
            (FLOAT, 16) => exr::prelude::f16::from_bits(number as u16).to_f32(),
            // Photoshop's has seven bits of exponent, with a bias of 63 rather than 127.
            (FLOAT, 24) => {
                f32::from_bits((number >> 23 << 31 | (number & 0x7f_ffff) << 7) as u32) * 2f32.powi(64)
            }
            (FLOAT, 32) => f32::from_bits(number as u32),
            (FLOAT, _) => f64::from_bits(number) as f32,
            (SIGNED, bits) => ((number << (64 - bits)) as i64 >> (64 - bits)) as f32,
            _ => number as f32,
        }
    }
}
