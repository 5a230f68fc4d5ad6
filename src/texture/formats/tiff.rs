//! TIFF and BigTIFF. The `tiff` crate reads the tags, and is told that the samples are plain bands, since
//! it refuses or changes many kinds. `tiff_samples` unpacks them, and `tiff_colour` gives them their meaning.

use std::io::{self, Cursor};

use tiff::TiffError;
use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;

use super::{Codec, Fault, Purpose, common, icc, tiff_colour, tiff_samples};
use crate::texture::{Depth, Format, Texture};

const PHOTOMETRIC: u64 = 262;

pub(super) struct Tiff;

impl Codec for Tiff {
    fn name(&self) -> &'static str {
        "TIFF"
    }

    fn endings(&self) -> &'static [&'static str] {
        &["tif", "tiff"]
    }

    fn recognises(&self, head: &[u8]) -> bool {
        matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        let side = |tag: u64| field(bytes, tag).map(|(_, value)| u32::try_from(value).unwrap_or(u32::MAX));
        side(256).zip(side(257)).ok_or(Fault::Damaged)
    }

    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let (mut as_bands, mut photometric) = (bytes.to_vec(), 1);
        if let Some((place, value)) = field(bytes, PHOTOMETRIC) {
            let one = if bytes[0] == b'I' { place.start } else { place.end - 1 };
            as_bands[place].fill(0);
            (as_bands[one], photometric) = (1, value);
        }
        let mut decoder = Decoder::new(Cursor::new(&as_bands[..]))?.with_limits(Limits::unlimited());
        let mut list =
            |tag: Tag| decoder.find_tag_unsigned_vec::<u16>(tag).ok().flatten().unwrap_or_default();
        let [extras, palette, orientation, subsampling, compression] =
            [Tag::ExtraSamples, Tag::ColorMap, Tag::Orientation, Tag::ChromaSubsampling, Tag::Compression]
                .map(&mut list);
        if photometric == 6 && compression != [7] && subsampling != [1, 1] {
            return Err(Fault::Unsupported("TIFF with subsampled colour"));
        }
        let profile = decoder.get_tag_u8_vec(Tag::IccProfile).ok().filter(|_| !purpose.is_data);
        let profile = profile.and_then(|bytes| icc::parse(&bytes, notes));
        let missing =
            decoder.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse().ok());
        let bands = tiff_samples::read(&mut decoder, bytes, missing.unwrap_or(0.0))?;
        let meaning = tiff_colour::Meaning { photometric, extras, palette, profile, missing, purpose };
        Ok(common::oriented(meaning.apply(&bands, notes)?, orientation.first().copied().unwrap_or(1)))
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        Some(if wanted.depth == Depth::Float {
            wanted.as_float_colour()
        } else {
            wanted.without_grey_alpha()
        })
    }

    /// One uncompressed strip, in the machine's byte order.
    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        let (format, samples, count) =
            (texture.format(), common::native_samples(texture).0, texture.channels as u32);
        let length = u32::try_from(samples.len() + 4096)
            .map_err(|_| io::Error::other("TIFF holds up to 4 GB, unlike .exr"))?
            - 4096;
        let [bits, kind] = [[8u16, 1], [16, 1], [32, 3]][format.depth as usize];
        // After the header: the bits of each sample, their kinds, a resolution of 72/1, and the strip.
        let mut bytes = if cfg!(target_endian = "little") { b"II*\0".to_vec() } else { b"MM\0*".to_vec() };
        bytes.extend((32 + length.next_multiple_of(2)).to_ne_bytes());
        bytes.extend([[bits; 4], [kind; 4]].as_flattened().iter().flat_map(|short| short.to_ne_bytes()));
        bytes.extend([72u32, 1].iter().flat_map(|long| long.to_ne_bytes()).chain(samples));
        bytes.resize(bytes.len().next_multiple_of(2), 0);
        let short = |tag: u16, value: u16| (tag, 3u16, 1u32, bytemuck::cast::<_, u32>([value, 0]));
        let each = |tag: u16, value: u16, offset: u32| {
            if count == 1 { short(tag, value) } else { (tag, 3, count, offset) }
        };
        let fields = [
            (256, 4, 1, texture.width),
            (257, 4, 1, texture.height),
            each(258, bits, 8),
            short(259, 1),
            short(262, 1 + u16::from(format.is_colour)),
            (273, 4, 1, 32),
            short(277, count as u16),
            (278, 4, 1, texture.height),
            (279, 4, 1, length),
            (282, 5, 1, 24),
            (283, 5, 1, 24),
            short(338, 2),
            each(339, kind, 16),
        ];
        let fields: Vec<_> = fields.into_iter().filter(|field| field.0 != 338 || format.has_alpha).collect();
        bytes.extend((fields.len() as u16).to_ne_bytes());
        for (tag, kind, count, value) in fields {
            bytes.extend(
                [&tag.to_ne_bytes()[..], &kind.to_ne_bytes(), &count.to_ne_bytes(), &value.to_ne_bytes()]
                    .concat(),
            );
        }
        bytes.extend([0; 4].into_iter().chain(stamp.bytes()));
        Ok(bytes)
    }
}

impl From<TiffError> for Fault {
    fn from(cause: TiffError) -> Self {
        match cause {
            TiffError::UnsupportedError(_) => {
                Self::Unsupported("TIFF with this compression or this kind of sample")
            }
            TiffError::LimitsExceeded => Self::TooLarge,
            _ => Self::Damaged,
        }
    }
}

/// Where the first image has a field of one whole number, and its value.
fn field(bytes: &[u8], tag: u64) -> Option<(std::ops::Range<usize>, u64)> {
    let number = |at: usize, length: usize| {
        let (digits, add) =
            (bytes.get(at..at.checked_add(length)?)?, |sum: u64, byte: &u8| sum << 8 | u64::from(*byte));
        Some(if bytes[0] == b'I' { digits.iter().rev().fold(0, add) } else { digits.iter().fold(0, add) })
    };
    let (word, counter) = if number(2, 2)? == 43 { (8, 8) } else { (4, 2) };
    let directory = number(word, word)? as usize;
    let mut entries = (0..number(directory, counter)?.min(4096) as usize)
        .map(|index| directory + counter + index * (4 + 2 * word));
    let entry = entries.find(|&entry| number(entry, 2) == Some(tag))?;
    let (start, length) = (
        entry + 4 + word,
        [(1, 1), (3, 2), (4, 4), (16, 8)].iter().find(|kind| Some(kind.0) == number(entry + 2, 2))?.1,
    );
    Some((start..start + length, number(start, length)?))
}
