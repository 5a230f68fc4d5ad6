//! Between textures and the decorrelated values that synthesis works on.

use super::{Pixel, Raster, Size};
use crate::texture::Texture;

const ROOT_THIRD: f32 = 0.577_350_26;
const ROOT_HALF: f32 = std::f32::consts::FRAC_1_SQRT_2;
const ROOT_SIXTH: f32 = 0.408_248_3;

/// A rotation, so distances are kept: brightness, red against blue, green against both, and alpha.
#[inline]
pub fn to_opponent([r, g, b, a]: [f32; 4]) -> Pixel {
    [(r + g + b) * ROOT_THIRD, (r - b) * ROOT_HALF, (2.0 * g - r - b) * ROOT_SIXTH, a]
}

#[inline]
fn from_opponent([y, u, v, a]: Pixel) -> [f32; 4] {
    let (y, u, v) = (y * ROOT_THIRD, u * ROOT_HALF, v * ROOT_SIXTH);
    [y + u - v, y + 2.0 * v, y - u - v, a]
}

/// Colours go to opponent axes. The channels of data maps stay apart.
pub fn to_values(texture: &Texture) -> Raster<Pixel> {
    let (texture, is_data) = (texture.without_hidden_colour(), texture.format().is_data);
    let size = Size::from(texture.sides());
    Raster::from_fn(size, |x, y| {
        let pixel = texture.pixel(y * size.width + x);
        if is_data { pixel } else { to_opponent(pixel) }
    })
}

/// Undoes [`to_values`].
#[inline]
pub fn to_pixel(value: Pixel, is_data: bool) -> [f32; 4] {
    if is_data { value } else { from_opponent(value) }
}
