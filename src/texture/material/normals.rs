//! Tangent-space normal maps, stored as (n + 1) / 2.

use crate::simd::vectorised;
use crate::texture::{Format, Texture};

/// Which way green points: up for OpenGL, down for DirectX.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Convention {
    OpenGl,
    DirectX,
}

impl Convention {
    pub fn name(self) -> &'static str {
        if self == Self::OpenGl { "OpenGL" } else { "DirectX" }
    }
}

/// The slopes of a surface have no curl. That holds under only one sign of green, which shows as
/// the sign of the correlation between red's change downwards and green's change to the right.
pub(super) fn detect(map: &Texture) -> Convention {
    let (width, height) = (map.width as usize, map.height as usize);
    let mut agreement = 0.0;
    for at in (1..height - 1).flat_map(|y| (1..width - 1).map(move |x| y * width + x)) {
        let red_downwards = map.pixel(at + width)[0] - map.pixel(at - width)[0];
        agreement += f64::from(red_downwards * (map.pixel(at + 1)[1] - map.pixel(at - 1)[1]));
    }
    if agreement > 0.0 { Convention::DirectX } else { Convention::OpenGl }
}

pub(super) fn with_green_flipped(map: &Texture) -> Texture {
    Texture::from_pixels(map.sides(), map.format(), |index| {
        let [x, y, z, alpha] = map.pixel(index);
        [x, 1.0 - y, z, alpha]
    })
}

pub(crate) fn of_unit_length(map: &Texture) -> Texture {
    let format = Format { is_colour: true, ..map.format() };
    Texture::from_rows(map.sides(), format, |y, row| {
        let mut pixels = Vec::new();
        map.read_pixels(y, &mut pixels);
        store_normals(&mut pixels, row, |pixel| pixel);
    })
}

/// Of unit length, with red and green changed by the matrix of these columns.
pub(super) fn mapped(map: &Texture, [first, second]: [[f32; 2]; 2]) -> Texture {
    let format = Format { is_colour: true, ..map.format() };
    Texture::rounded_from_rows(map.sides(), format, |y, row, pixels: &mut Vec<[f32; 4]>| {
        map.read_pixels(y, pixels);
        store_normals(pixels, row, |[red, green, blue, alpha]| {
            let (x, y) = (red - 0.5, green - 0.5);
            [0.5 + first[0] * x + second[0] * y, 0.5 + first[1] * x + second[1] * y, blue, alpha]
        });
    })
}

/// Changes the pixels, scales them to unit length, and stores them in a row of three or four channels.
#[inline(always)]
fn store_normals(pixels: &mut [[f32; 4]], row: &mut [f32], change: impl Fn([f32; 4]) -> [f32; 4]) {
    vectorised(
        #[inline(always)]
        || {
            for pixel in pixels.iter_mut() {
                let [red, green, blue, alpha] = change(*pixel);
                let (x, y, z) = (2.0 * red - 1.0, 2.0 * green - 1.0, 2.0 * blue - 1.0);
                let length = (x * x + y * y + z * z).sqrt();
                let (x, y, z) =
                    if length > 1e-4 { (x / length, y / length, z / length) } else { (0.0, 0.0, 1.0) };
                *pixel = [0.5 + 0.5 * x, 0.5 + 0.5 * y, 0.5 + 0.5 * z, alpha];
            }
        },
    );
    if row.len() == 4 * pixels.len() {
        row.copy_from_slice(pixels.as_flattened());
    } else {
        let samples = row.as_chunks_mut().0.iter_mut();
        samples.zip(&*pixels).for_each(|(out, &[red, green, blue, _])| *out = [red, green, blue]);
    }
}

/// From x in this channel and y in green.
pub(super) fn with_z_rebuilt(map: &Texture, channel_of_x: usize) -> Texture {
    Texture::from_pixels(map.sides(), Format { is_colour: true, has_alpha: false, ..map.format() }, |index| {
        let [red, green] = [channel_of_x, 1].map(|channel| map.pixel(index)[channel]);
        let z = (1.0 - (2.0 * red - 1.0).powi(2) - (2.0 * green - 1.0).powi(2)).max(0.0).sqrt();
        [red, green, 0.5 + 0.5 * z, 1.0]
    })
}
