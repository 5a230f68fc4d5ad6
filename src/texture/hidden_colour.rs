//! Transparent pixels often hide junk. Filters and votes would spread it, so it is replaced first.

use super::{Format, Texture};

/// From this alpha on, a pixel's colour is taken as meant.
const VISIBLE: f32 = 0.25;

impl Texture {
    /// Gives transparent pixels the colour of the nearest visible ones.
    pub(crate) fn without_hidden_colour(&self) -> Self {
        if self.format().has_alpha {
            filled(self, &|alpha| (alpha / VISIBLE).clamp(0.0, 1.0))
        } else {
            self.clone()
        }
    }
}

/// Push-pull: what `trust` does not vouch for comes from a half-size average of what it does.
fn filled(texture: &Texture, trust: &(dyn Fn(f32) -> f32 + Sync)) -> Texture {
    let (width, height) = (texture.width as usize, texture.height as usize);
    let half = (texture.width.div_ceil(2), texture.height.div_ceil(2));
    let half_width = half.0 as usize;
    let coarse = Texture::from_pixels(half, Format { has_alpha: true, ..texture.format() }, |index| {
        let (x, y) = (index % half_width * 2, index / half_width * 2);
        let mut sum = [0.0; 4];
        for (dx, dy) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let [r, g, b, alpha] = texture.pixel((y + dy).min(height - 1) * width + (x + dx).min(width - 1));
            let weight = trust(alpha);
            sum = [sum[0] + weight * r, sum[1] + weight * g, sum[2] + weight * b, sum[3] + weight];
        }
        let total = sum[3].max(f32::MIN_POSITIVE);
        [sum[0] / total, sum[1] / total, sum[2] / total, sum[3].min(1.0)]
    });
    let coarse = if half == (1, 1) { coarse } else { filled(&coarse, &|weight| weight) };
    Texture::from_pixels(texture.sides(), texture.format(), |index| {
        let (pixel, fill) =
            (texture.pixel(index), coarse.pixel(index / width / 2 * half_width + index % width / 2));
        let weight = trust(pixel[3]);
        std::array::from_fn(|c| if c == 3 { pixel[3] } else { weight * pixel[c] + (1.0 - weight) * fill[c] })
    })
}
