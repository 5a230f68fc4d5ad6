//! Pixels, materials, and their files.

mod folder;
mod format;
pub(crate) mod formats;
mod hidden_colour;
mod leftovers;
mod material;
mod pixel;
mod read;
mod resize;
pub(crate) mod samples;
mod splat;
pub(crate) mod stamp;
mod write;

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use self::pixel::{read_as_rgba, rgba};
use self::samples::{Samples, Store, Summary, with_samples};
use crate::{Error, Result};
pub(crate) use folder::visible_files;
pub use folder::{Listing, list_images};
pub use format::Format;
pub(crate) use leftovers::{Numbering, Spared};
pub use material::{Export, Map, Material};
pub(crate) use material::{
    MapOrigins, Package, Repacked, archive_of, is_archive, of_unit_length, shared_start, write_archive,
};
pub(crate) use pixel::{linear_to_srgb, luma, round_to_words, srgb_to_linear, store_rgba};
pub(crate) use read::read_file;

/// The longest side, in pixels, of any texture that is read or made.
pub const MAX_SIDE: u32 = 16_384;
/// The shortest side, in pixels, of a source or an output.
pub const MIN_SIDE: u32 = 16;

/// How precisely a texture's samples are stored in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Depth {
    /// 8 bits; colour is sRGB from 0 to 1.
    Eight,
    /// 16 bits; colour is sRGB from 0 to 1.
    Sixteen,
    /// 32-bit floats; colour is linear light, and may exceed 1.
    Float,
}

/// An image: grey, grey and alpha, RGB or RGBA. Clones share their pixels.
#[derive(Clone, PartialEq)]
pub struct Texture {
    width: u32,
    height: u32,
    channels: usize,
    store: Arc<Store>,
    depth: Depth,
    /// Heights, normals and masks are numbers rather than colour, and are never converted.
    is_data: bool,
}

impl Texture {
    /// Takes finite samples row by row, with 1 to 4 `channels` per pixel. Alpha is not premultiplied.
    pub fn new(width: u32, height: u32, channels: usize, samples: Vec<f32>, depth: Depth) -> Result<Self> {
        check_sides("a texture", width.into(), height.into(), 1).map_err(Error::Setting)?;
        if !(1..=4).contains(&channels) || samples.len() != width as usize * height as usize * channels {
            let given = samples.len();
            let text = format!(
                "{given} samples do not make {width}×{height} pixels of {channels} (1 to 4) channels"
            );
            return Err(Error::Setting(text));
        }
        if !samples.iter().all(|sample| sample.is_finite()) {
            return Err(Error::Setting("a texture's samples must be finite".into()));
        }
        Ok(Self {
            width,
            height,
            channels,
            store: Arc::new(Samples::of_floats(samples, depth).into()),
            depth,
            is_data: false,
        })
    }

    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// 1 for grey, 2 for grey and alpha, 3 for RGB, 4 for RGBA.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The depth that it was read with, and is saved with where the format allows.
    pub fn depth(&self) -> Depth {
        self.depth
    }

    /// The samples, row by row and channel after channel.
    ///
    /// A texture that was read from an 8-bit or a 16-bit file, or blended from such, holds whole numbers. The first
    /// call converts them, and the floats then stay with it.
    pub fn samples(&self) -> &[f32] {
        self.store.floats()
    }

    /// The luma alone (Rec. 709 weights), with any alpha.
    #[must_use]
    pub fn to_grey(&self) -> Self {
        self.converted(Format { is_colour: false, ..self.format() })
    }

    /// 8-bit sRGB with alpha, for display.
    pub fn to_rgba8(&self) -> Vec<u8> {
        let shown = self.converted(Format { depth: Depth::Eight, ..self.format() });
        let width = self.width as usize;
        let pixel = |x: usize, y: usize| shown.pixel(y * width + x).map(samples::to_eight_bits);
        let mut pixels = vec![[0; 4]; width * self.height as usize];
        let rows = pixels.par_chunks_mut(width).enumerate().with_min_len(16);
        rows.for_each(|(y, row)| row.iter_mut().enumerate().for_each(|(x, out)| *out = pixel(x, y)));
        pixels.into_flattened()
    }

    pub(crate) fn format(&self) -> Format {
        let (is_colour, has_alpha) = (self.channels >= 3, self.channels.is_multiple_of(2));
        Format { is_colour, has_alpha, depth: self.depth, is_data: self.is_data }
    }

    pub(crate) fn from_samples((width, height): (u32, u32), format: Format, samples: Samples) -> Self {
        let Format { depth, is_data, .. } = format;
        Self { width, height, channels: format.channels(), store: Arc::new(samples.into()), depth, is_data }
    }

    /// Builds a texture from the RGBA value of each pixel, which `pixel` gives by index.
    pub(crate) fn from_pixels(
        (width, height): (u32, u32),
        format: Format,
        pixel: impl Fn(usize) -> [f32; 4] + Sync,
    ) -> Self {
        Self::from_rows((width, height), format, |y, row| {
            for (index, out) in (y * width as usize..).zip(row.chunks_exact_mut(format.channels())) {
                store_rgba(pixel(index), out);
            }
        })
    }

    /// `fill` writes the samples of the row of this index.
    pub(crate) fn from_rows(
        (width, height): (u32, u32),
        format: Format,
        fill: impl Fn(usize, &mut [f32]) + Sync,
    ) -> Self {
        let channels = format.channels();
        let mut samples = vec![0.0; width as usize * height as usize * channels];
        let rows = samples.par_chunks_mut(width as usize * channels).enumerate().with_min_len(16);
        rows.for_each(|(y, row)| fill(y, row));
        Self::from_samples((width, height), format, Samples::Floats(samples))
    }

    /// Like [`from_rows`](Self::from_rows), but rounded to 16 bits unless the format has floats. `fill` also gets a
    /// scratch value, which lasts for several rows.
    pub(crate) fn rounded_from_rows<Scratch: Default>(
        (width, height): (u32, u32),
        format: Format,
        fill: impl Fn(usize, &mut [f32], &mut Scratch) + Sync,
    ) -> Self {
        let length = width as usize * format.channels();
        let samples = if format.depth == Depth::Float {
            let mut floats = vec![0.0; length * height as usize];
            let rows = floats.par_chunks_mut(length).enumerate().with_min_len(16);
            rows.for_each_init(Scratch::default, |scratch, (y, row)| fill(y, row, scratch));
            Samples::Floats(floats)
        } else {
            let mut words = vec![0; length * height as usize];
            let rows = words.par_chunks_mut(length).enumerate().with_min_len(16);
            rows.for_each_init(
                || (vec![0.0; length], Scratch::default()),
                |(values, scratch), (y, row)| {
                    fill(y, values, scratch);
                    round_to_words(values, row);
                },
            );
            Samples::Words(words)
        };
        Self::from_samples((width, height), format, samples)
    }

    /// In 16 bits, unless it has floats.
    pub(crate) fn rounded(&self) -> Self {
        Self::rounded_from_rows(self.sides(), self.format(), |y, row, (): &mut ()| {
            self.stored().read(y * row.len(), row)
        })
    }

    pub(crate) fn store(&self) -> &Arc<Store> {
        &self.store
    }

    pub(crate) fn stored(&self) -> &Samples {
        &self.store.samples
    }

    /// The samples of one row, which go into `scratch` unless they are floats.
    #[inline]
    pub(crate) fn row<'a>(&'a self, y: usize, scratch: &'a mut Vec<f32>) -> &'a [f32] {
        let length = self.width as usize * self.channels;
        if let Samples::Floats(floats) = self.stored() {
            return &floats[y * length..][..length];
        }
        scratch.resize(length, 0.0);
        self.stored().read(y * length, scratch);
        scratch
    }

    /// One row as RGBA.
    pub(crate) fn read_pixels(&self, y: usize, out: &mut Vec<[f32; 4]>) {
        let length = self.width as usize * self.channels;
        out.resize(self.width as usize, [0.0; 4]);
        with_samples!(self.stored(), samples => {
            let row = &samples[y * length..][..length];
            match self.channels {
                1 => read_as_rgba::<_, 1>(row, out),
                2 => read_as_rgba::<_, 2>(row, out),
                3 => read_as_rgba::<_, 3>(row, out),
                _ => read_as_rgba::<_, 4>(row, out),
            }
        });
    }

    /// As RGBA.
    pub(crate) fn summary(&self) -> Summary {
        let Summary { mean, least, most } = self.store.summary(self.channels);
        let [mean, least, most] = [mean, least, most].map(|values| rgba(&values[..self.channels]));
        Summary { mean, least, most }
    }

    pub(crate) fn is_flat(&self) -> bool {
        let Summary { least, most, .. } = self.summary();
        least == most
    }

    /// Whether red, green and blue are equal everywhere.
    pub(crate) fn is_grey(&self) -> bool {
        !self.format().is_colour
            || with_samples!(self.stored(), samples => {
                samples.chunks_exact(self.channels).all(|pixel| pixel[0] == pixel[1] && pixel[0] == pixel[2])
            })
    }

    pub(crate) fn shares_samples_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.store, &other.store)
    }

    /// Each pixel as RGBA.
    pub(crate) fn pixels(&self) -> impl Iterator<Item = [f32; 4]> + Clone {
        (0..self.width as usize * self.height as usize).map(|index| self.pixel(index))
    }

    /// One channel of its RGBA, as a grey map of numbers.
    pub(crate) fn channel(&self, channel: usize) -> Self {
        let (own, format) = (self.format(), Format::grey_data(self.depth));
        let pick = match channel {
            3 if !own.has_alpha => return Self::from_pixels(self.sides(), format, |_| [1.0; 4]),
            3 => self.channels - 1,
            _ if own.is_colour => channel,
            _ => 0,
        };
        Self::from_samples(self.sides(), format, self.stored().picked(self.channels, &[pick]))
    }

    pub(crate) fn sides(&self) -> (u32, u32) {
        (self.width, self.height)
    }

    /// A pixel as RGBA, by its index.
    #[inline]
    pub(crate) fn pixel(&self, index: usize) -> [f32; 4] {
        with_samples!(self.stored(), samples => rgba(&samples[index * self.channels..][..self.channels]))
    }

    /// A copy with each pixel's colour changed, given its alpha.
    pub(crate) fn with_colours(&self, change: impl Fn([f32; 3], f32) -> [f32; 3] + Sync) -> Self {
        Self::from_pixels(self.sides(), self.format(), |index| {
            let [r, g, b, alpha] = self.pixel(index);
            let [r, g, b] = change([r, g, b], alpha);
            [r, g, b, alpha]
        })
    }

    /// Colour in sRGB's curve, where a few highlights do not outweigh everything else, and none hidden.
    pub(crate) fn perceptual(&self) -> Self {
        self.converted(Format { depth: Depth::Sixteen, ..self.format() }).without_hidden_colour()
    }

    /// The same picture in another format. Colour is converted between sRGB and linear light.
    pub(crate) fn converted(&self, format: Format) -> Self {
        let curve = match (self.format().is_linear(), format.is_linear()) {
            (true, false) if !format.is_data => Some(linear_to_srgb as fn(f32) -> f32),
            (false, true) if !self.is_data => Some(srgb_to_linear as fn(f32) -> f32),
            _ => None,
        };
        if curve.is_none() && format.channels() == self.channels {
            return Self { depth: format.depth, is_data: format.is_data, ..self.clone() };
        }
        let own = self.format();
        if curve.is_none() && (format.is_colour || !own.is_colour) && (own.has_alpha || !format.has_alpha) {
            let colours =
                (0..if format.is_colour { 3 } else { 1 }).map(|c| if own.is_colour { c } else { 0 });
            let picks: Vec<usize> = colours.chain(format.has_alpha.then_some(self.channels - 1)).collect();
            return Self::from_samples(self.sides(), format, self.stored().picked(self.channels, &picks));
        }
        Self::from_pixels(self.sides(), format, |index| {
            let [r, g, b, a] = self.pixel(index);
            curve.map_or([r, g, b, a], |curve| [curve(r), curve(g), curve(b), a])
        })
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Texture({}×{}, {} channels, {:?})", self.width, self.height, self.channels, self.depth)
    }
}

/// Words for why an image of this size cannot be used, if it cannot.
pub(crate) fn check_sides(what: &str, width: u64, height: u64, least: u32) -> Result<(), String> {
    if width.min(height) < least.into() {
        Err(format!("{what} of {width}×{height} pixels is too small; the minimum is {least}×{least}"))
    } else if width.max(height) > MAX_SIDE.into() {
        Err(format!("{what} of {width}×{height} pixels is too large; the limit is {MAX_SIDE} pixels a side"))
    } else {
        Ok(())
    }
}
