//! What `image` leaves out of OpenEXR: files of one channel, and that colour is stored times alpha.

use std::io::{Read, Seek};

use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers};
use image::{Rgb, Rgb32FImage};

use super::Texture;

/// The size of a file with a single channel, as height and roughness maps often are.
pub(super) fn single_channel_sides(input: impl Read) -> Option<(u32, u32)> {
    let header = MetaData::read_from_buffered(input, false).ok()?.headers.into_iter().next()?;
    (header.channels.list.len() == 1).then_some((header.layer_size.0 as u32, header.layer_size.1 as u32))
}

pub(super) fn read_single_channel(input: impl Read + Seek) -> exr::error::Result<Rgb32FImage> {
    let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
    let layer = reader.first_valid_layer().all_attributes().from_buffered(input)?.layer_data;
    let mut image = Rgb32FImage::new(layer.size.0 as u32, layer.size.1 as u32);
    let values = layer.channel_data.list[0].sample_data.values_as_f32();
    image.pixels_mut().zip(values).for_each(|(pixel, value)| *pixel = Rgb([value; 3]));
    Ok(image)
}

pub(super) fn premultiplied(texture: &Texture) -> Texture {
    scaled_by(texture, |alpha| alpha)
}

pub(super) fn straight(texture: &Texture) -> Texture {
    scaled_by(texture, |alpha| if alpha > 1e-4 { 1.0 / alpha } else { 1.0 })
}

fn scaled_by(texture: &Texture, factor: fn(f32) -> f32) -> Texture {
    if !texture.format().has_alpha {
        return texture.clone();
    }
    Texture::from_pixels(texture.sides(), texture.format(), |index| {
        let [r, g, b, alpha] = texture.pixel(index);
        [r * factor(alpha), g * factor(alpha), b * factor(alpha), alpha]
    })
}
