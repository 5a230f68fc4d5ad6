//! The channels and the depth of a texture.

use super::{Depth, Texture};

/// What a texture's samples mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// Three channels of colour, or one of grey.
    pub is_colour: bool,
    /// One more channel follows them.
    pub has_alpha: bool,
    /// What files store.
    pub depth: Depth,
    /// Numbers rather than colour.
    pub is_data: bool,
}

impl Format {
    /// What most photographs have.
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

    /// Samples per pixel.
    pub fn channels(self) -> usize {
        1 + 2 * usize::from(self.is_colour) + usize::from(self.has_alpha)
    }

    /// Whether it is colour in linear light, rather than sRGB or numbers.
    pub fn is_linear(self) -> bool {
        self.depth == Depth::Float && !self.is_data
    }
}
