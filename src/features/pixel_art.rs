//! Pixel art: few colours on a small grid, which may have been enlarged.

use super::Size;
use super::profile::Profile;
use crate::texture::{Depth, MIN_SIDE, Texture};

/// Art has up to so many of its own pixels a side. More takes dithered photographs for it, and fewer misses large tiles.
const LARGEST_SIDE: usize = 128;

/// The side of one of the art's pixels in the texture's. None if it is no pixel art.
pub fn pixel_size(texture: &Texture, profile: &Profile) -> Option<usize> {
    let is_flat = profile.channels.iter().all(|channel| channel.range[0] == channel.range[1]);
    (profile.has_palette() && !is_flat).then(|| block_side(texture))?
}

pub fn is_pixel_art(texture: &Texture) -> bool {
    block_side(texture).is_some() && pixel_size(texture, &Profile::of(texture, None)).is_some()
}

/// Whether it is in blocks, tiny or mostly flat areas, as pixel art is, but has no palette.
pub fn has_too_many_colours(texture: &Texture) -> bool {
    let area = Size::from(texture.sides()).area();
    let is_in_areas =
        || 3 * (1..area).filter(|&at| texture.pixel(at) == texture.pixel(at - 1)).count() > area;
    block_side(texture).is_some_and(|side| side > 1 || area <= 32 * 32 || is_in_areas())
        && texture.depth() == Depth::Eight
        && !Profile::of(texture, None).has_palette()
}

/// The largest side of equal blocks, if those are few enough for art.
fn block_side(texture: &Texture) -> Option<usize> {
    let size = Size::from(texture.sides());
    let is_block = |&side: &usize| {
        size.width.is_multiple_of(side)
            && size.height.is_multiple_of(side)
            && size.width.max(size.height) <= side * LARGEST_SIDE
            && (0..size.area()).all(|at| texture.pixel(at) == texture.pixel(block_centre(at, side, size)))
    };
    (1..=size.shorter_side() / MIN_SIDE as usize).rev().find(is_block)
}

/// The index of the pixel that stands for the block in which this one lies.
pub fn block_centre(at: usize, side: usize, size: Size) -> usize {
    let [x, y] = [at % size.width, at / size.width].map(|place| place / side * side + side / 2);
    y.min(size.height - 1) * size.width + x.min(size.width - 1)
}

pub fn in_blocks(texture: &Texture, side: usize) -> Texture {
    match side {
        1 => texture.clone(),
        _ => Texture::from_pixels(texture.sides(), texture.format(), |at| {
            texture.pixel(block_centre(at, side, texture.sides().into()))
        }),
    }
}
