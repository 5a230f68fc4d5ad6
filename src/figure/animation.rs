//! GIF and APNG, written frame by frame.

use std::io;
use std::path::Path;

use color_quant::NeuQuant;
use rayon::prelude::*;

use crate::features::{Size, hash};
use crate::output::write_whole;
use crate::texture::formats::png::{encoder, samples};
use crate::texture::{Depth, Format, Texture, stamp};
use crate::{Error, Result};

const HUNDREDTHS_PER_FRAME: u16 = 4;
/// The palette's last entry.
const TRANSPARENT: u8 = 255;
const PALETTE_SAMPLES_PER_FRAME: usize = 1 << 14;
const LLOYD_STEPS: usize = 4;

pub fn write_apng(
    path: &Path,
    count: usize,
    mut frames: impl Iterator<Item = Result<Texture>>,
) -> Result<()> {
    let failed = |cause: png::EncodingError| Error::write(path)(cause.into());
    let Some(first) = frames.next().transpose()? else { return Ok(()) };
    let format = Format { depth: first.depth().min(Depth::Sixteen), ..first.format() };
    write_whole(path, |file| {
        let mut encoder =
            encoder(file, first.sides(), format, &stamp::text("")).map_err(Error::write(path))?;
        encoder
            .set_animated(count as u32, 0)
            .and_then(|()| encoder.set_frame_delay(HUNDREDTHS_PER_FRAME, 100))
            .map_err(failed)?;
        let mut writer = encoder.write_header().map_err(failed)?;
        for frame in std::iter::once(Ok(first)).chain(frames) {
            writer.write_image_data(&samples(&frame?.converted(format))).map_err(failed)?;
        }
        writer.finish().map_err(failed)
    })
}

/// Each frame has its own palette. One for all would leave each source a few dozen colours.
pub fn write_gif(path: &Path, size: Size, frames: impl Iterator<Item = Result<Texture>>) -> Result<()> {
    let failed = |cause: gif::EncodingError| Error::write(path)(io::Error::other(cause));
    let sides = (size.width as u16, size.height as u16);
    write_whole(path, |file| {
        let mut encoder = gif::Encoder::new(file, sides.0, sides.1, &[]).map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        encoder
            .write_raw_extension(gif::Extension::Comment.into(), &[stamp::text("").as_bytes()])
            .map_err(failed)?;
        for frame in frames {
            let frame = frame?;
            let pixels = frame.to_rgba8();
            let palette = Palette::of(pixels.as_chunks().0);
            let index =
                |pixel: &[u8; 4]| if pixel[3] < 128 { TRANSPARENT } else { palette.nearest(pixel) as u8 };
            let indices: Vec<u8> = pixels.as_chunks().0.par_iter().map(index).collect();
            let transparent = frame.format().has_alpha.then_some(TRANSPARENT);
            let mut frame =
                gif::Frame::from_palette_pixels(sides.0, sides.1, indices, palette.bytes(), transparent);
            frame.delay = HUNDREDTHS_PER_FRAME;
            frame.dispose = if transparent.is_some() {
                gif::DisposalMethod::Background
            } else {
                gif::DisposalMethod::Keep
            };
            encoder.write_frame(&frame).map_err(failed)?;
        }
        encoder.into_inner().map(drop).map_err(failed)
    })
}

/// Red, green and blue of each entry.
struct Palette([Vec<f32>; 3]);

impl Palette {
    /// Each entry ends as the mean of its pixels, so no hue is off on average and none jumps between frames.
    fn of(pixels: &[[u8; 4]]) -> Self {
        let pick = |index: usize| pixels[hash(index as u32) as usize % pixels.len()];
        let sample: Vec<[u8; 4]> =
            (0..PALETTE_SAMPLES_PER_FRAME).map(pick).map(|[r, g, b, _]| [r, g, b, 255]).collect();
        let start = NeuQuant::new(1, TRANSPARENT.into(), sample.as_flattened()).color_map_rgb();
        let mut palette =
            Self([0, 1, 2].map(|c| start[c..].iter().step_by(3).map(|&level| level.into()).collect()));
        for _ in 0..LLOYD_STEPS {
            let mut sums = [[0.0f32; 4]; TRANSPARENT as usize];
            for (entry, pixel) in sample
                .par_iter()
                .map(|pixel| palette.nearest(pixel))
                .collect::<Vec<_>>()
                .into_iter()
                .zip(&sample)
            {
                sums[entry] =
                    [0, 1, 2, 3].map(|c| sums[entry][c] + if c == 3 { 1.0 } else { f32::from(pixel[c]) });
            }
            for (entry, sum) in sums.iter().enumerate().filter(|(_, sum)| sum[3] > 0.0) {
                (0..3).for_each(|c| palette.0[c][entry] = (sum[c] / sum[3]).round());
            }
        }
        palette
    }

    fn nearest(&self, pixel: &[u8; 4]) -> usize {
        let ([reds, greens, blues], [r, g, b, _]) = (&self.0, pixel.map(f32::from));
        let distances = reds
            .iter()
            .zip(greens)
            .zip(blues)
            .map(|((x, y), z)| (x - r).powi(2) + (y - g).powi(2) + (z - b).powi(2));
        // Whole numbers leave the low bits of their floats free for the index.
        distances
            .zip(0..)
            .map(|(distance, entry)| (distance + 8_388_608.0).to_bits() << 8 & 0x7fff_ffff | entry)
            .min()
            .map_or(0, |best| best as usize & 255)
    }

    fn bytes(&self) -> Vec<u8> {
        (0..=usize::from(TRANSPARENT))
            .flat_map(|entry| {
                self.0.each_ref().map(|levels| levels.get(entry).map_or(0, |&level| level as u8))
            })
            .collect()
    }
}
