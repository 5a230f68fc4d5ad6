//! Pixels, materials, and their files.

mod folder;
pub(crate) mod formats;
mod hidden_colour;
mod leftovers;
mod material;
mod read;
mod resize;
pub(crate) mod samples;
mod splat;
pub(crate) mod stamp;
mod write;

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use crate::{Error, Result};
pub(crate) use folder::visible_files;
pub use folder::{Listing, list_images};
pub(crate) use leftovers::{Numbering, Spared};
pub use material::{Export, Map, Material};
pub(crate) use material::{
    MapOrigins, Package, Repacked, archive_of, is_archive, of_unit_length, shared_start, write_archive,
};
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

/// An image of `f32` samples: grey, grey and alpha, RGB or RGBA. Clones share their pixels.
#[derive(Clone, PartialEq)]
pub struct Texture {
    width: u32,
    height: u32,
    channels: usize,
    samples: Arc<Vec<f32>>,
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
        Ok(Self { width, height, channels, samples: Arc::new(samples), depth, is_data: false })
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
    pub fn samples(&self) -> &[f32] {
        &self.samples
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

    /// Builds a texture from the RGBA value of each pixel, which `pixel` gives by index.
    pub(crate) fn from_pixels(
        (width, height): (u32, u32),
        format: Format,
        pixel: impl Fn(usize) -> [f32; 4] + Sync,
    ) -> Self {
        Self::from_rows((width, height), format, |y, row| {
            for (index, out) in (y * width as usize..).zip(row.chunks_exact_mut(format.channels())) {
                let [r, g, b, a] = pixel(index);
                match out {
                    [grey] => *grey = luma([r, g, b, a]),
                    [grey, alpha] => (*grey, *alpha) = (luma([r, g, b, a]), a),
                    [red, green, blue] => (*red, *green, *blue) = (r, g, b),
                    _ => out.copy_from_slice(&[r, g, b, a]),
                }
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
        Self {
            width,
            height,
            channels,
            samples: Arc::new(samples),
            depth: format.depth,
            is_data: format.is_data,
        }
    }

    pub(crate) fn samples_mut(&mut self) -> &mut [f32] {
        Arc::make_mut(&mut self.samples).as_mut_slice()
    }

    pub(crate) fn sides(&self) -> (u32, u32) {
        (self.width, self.height)
    }

    /// A pixel as RGBA, by its index.
    #[inline]
    pub(crate) fn pixel(&self, index: usize) -> [f32; 4] {
        match self.samples[index * self.channels..][..self.channels] {
            [grey] => [grey, grey, grey, 1.0],
            [grey, alpha] => [grey, grey, grey, alpha],
            [r, g, b] => [r, g, b, 1.0],
            ref rgba => [rgba[0], rgba[1], rgba[2], rgba[3]],
        }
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

/// What a texture's samples mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format {
    pub is_colour: bool,
    pub has_alpha: bool,
    pub depth: Depth,
    pub is_data: bool,
}

impl Format {
    pub const RGB8: Self = Self { is_colour: true, has_alpha: false, depth: Depth::Eight, is_data: false };

    /// One channel of numbers.
    pub const fn grey_data(depth: Depth) -> Self {
        Self { is_colour: false, has_alpha: false, depth, is_data: true }
    }

    /// The least format that loses nothing of any of the textures.
    pub fn common<'a>(textures: impl IntoIterator<Item = &'a Texture>) -> Self {
        let formats = textures.into_iter().map(Texture::format);
        let widest = formats.reduce(|a, b| Self {
            is_colour: a.is_colour || b.is_colour,
            has_alpha: a.has_alpha || b.has_alpha,
            depth: a.depth.max(b.depth),
            is_data: a.is_data && b.is_data,
        });
        widest.unwrap_or(Self::RGB8)
    }

    pub fn channels(self) -> usize {
        1 + 2 * usize::from(self.is_colour) + usize::from(self.has_alpha)
    }

    pub fn is_linear(self) -> bool {
        self.depth == Depth::Float && !self.is_data
    }
}

/// Written so that grey stays exactly as it is.
#[inline]
pub(crate) fn luma([r, g, b, _]: [f32; 4]) -> f32 {
    g + 0.2126 * (r - g) + 0.0722 * (b - g)
}

pub(crate) fn linear_to_srgb(value: f32) -> f32 {
    if value <= 0.003_130_8 { 12.92 * value } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}

pub(crate) fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.040_45 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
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
