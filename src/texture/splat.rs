//! Splat maps: the shares of up to four sources, as the channels of one image.

use std::path::Path;

use super::{Format, Texture};
use crate::{Error, Result};

const FORMAT: Format = Format { has_alpha: true, is_data: true, ..Format::RGB8 };

impl Texture {
    /// Packs up to four grey shares of one size, as [`Layers::coverage`](crate::Layers::coverage) gives them, into
    /// red, green, blue and alpha. Unused channels are zero, and where the shares sum to one the bytes sum to 255.
    pub fn splat(shares: &[Self]) -> Result<Self> {
        check_count(shares.len())?;
        if shares.iter().any(|share| share.sides() != shares[0].sides()) {
            return Err(Error::Setting("the shares of a splat map must have one size".into()));
        }
        Ok(Self::from_pixels(shares[0].sides(), FORMAT, |at| {
            // Rounding the running sum keeps the total.
            let (mut pixel, mut sum) = ([0.0; 4], 0.0f32);
            for (channel, share) in pixel.iter_mut().zip(shares) {
                let before = sum.round();
                sum += 255.0 * share.pixel(at)[0];
                *channel = (sum.round() - before) / 255.0;
            }
            pixel
        }))
    }

    /// Refuses a splat map of so many sources under this name, before the work.
    pub(crate) fn check_splat(path: &Path, sources: usize) -> Result<()> {
        check_count(sources)?;
        match super::formats::by_ending(path).and_then(|codec| codec.stores(FORMAT)) {
            Some(FORMAT) => Ok(()),
            _ => Err(Error::Setting(format!(
                "{}: a splat map needs four channels of its own; end the name in .png, .tif or .tga",
                path.display()
            ))),
        }
    }
}

fn check_count(sources: usize) -> Result<()> {
    if (1..=4).contains(&sources) {
        return Ok(());
    }
    Err(Error::Setting(format!(
        "a splat map holds one to four sources, not {sources}; write each one's coverage instead"
    )))
}
