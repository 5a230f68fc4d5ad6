//! GIF and APNG, written frame by frame.

use std::io;
use std::path::Path;

use color_quant::NeuQuant;
use rayon::prelude::*;

use crate::features::hash;
use crate::output::write_whole;
use crate::texture::formats::png::{encoder, samples};
use crate::texture::{Depth, Format, Texture, stamp};
use crate::{Error, Result};

const HUNDREDTHS_PER_FRAME: u16 = 4;
/// The palette's last entry.
const TRANSPARENT: u8 = 255;
const PALETTE_SAMPLES_PER_FRAME: usize = 1 << 14;
/// In 8-bit levels, either way.
const DITHER: u32 = 3;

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

/// One palette, learnt from `samples`, and one fixed dither serve all frames: either would flicker if it changed.
pub fn write_gif(
    path: &Path,
    samples: impl Iterator<Item = Result<Texture>>,
    frames: impl Iterator<Item = Result<Texture>>,
) -> Result<()> {
    let failed = |cause: gif::EncodingError| Error::write(path)(io::Error::other(cause));
    let (mut colours, mut sides) = (Vec::new(), (0, 0));
    for sample in samples {
        let sample = sample?;
        let pixels = sample.to_rgba8();
        let pick = |index: u32| {
            pixels[hash(index) as usize % (pixels.len() / 4) * 4..][..3].iter().copied().chain([255])
        };
        colours.extend((0..PALETTE_SAMPLES_PER_FRAME as u32).flat_map(pick));
        sides = (sample.width() as u16, sample.height() as u16);
    }
    let palette = NeuQuant::new(1, TRANSPARENT.into(), &colours);
    let index_of = |(at, &[r, g, b, alpha]): (usize, &[u8; 4])| {
        let noise = (hash(at as u32) % (2 * DITHER + 1)) as i8 - DITHER as i8;
        let [r, g, b] = [r, g, b].map(|channel| channel.saturating_add_signed(noise));
        if alpha < 128 { TRANSPARENT } else { palette.index_of(&[r, g, b, 255]) as u8 }
    };
    write_whole(path, |file| {
        let mut encoder =
            gif::Encoder::new(file, sides.0, sides.1, &palette.color_map_rgb()).map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        encoder
            .write_raw_extension(gif::Extension::Comment.into(), &[stamp::text("").as_bytes()])
            .map_err(failed)?;
        for frame in frames {
            let frame = frame?;
            let indices: Vec<u8> =
                frame.to_rgba8().as_chunks().0.par_iter().enumerate().map(index_of).collect();
            let transparent = frame.format().has_alpha.then_some(TRANSPARENT);
            let mut frame = gif::Frame::from_indexed_pixels(sides.0, sides.1, indices, transparent);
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
