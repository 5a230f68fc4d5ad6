//! What `image` leaves out of OpenEXR: files of one channel, and that colour is stored times alpha.

use std::io::{self, Cursor};

use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers};
use image::{ImageFormat, Rgb, Rgb32FImage};

use super::{Codec, Fault, plain};
use crate::texture::{Format, Texture};

pub(super) struct Exr;

impl Codec for Exr {
    fn endings(&self) -> &'static [&'static str] {
        ImageFormat::OpenExr.extensions_str()
    }

    fn recognises(&self, head: &[u8]) -> bool {
        plain::has_signature(head, ImageFormat::OpenExr)
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        single_channel_sides(bytes).map_or_else(|| plain::sides(bytes, ImageFormat::OpenExr), Ok)
    }

    fn decode(&self, bytes: &[u8], is_data: bool) -> Result<Texture, Fault> {
        if single_channel_sides(bytes).is_some() {
            let image = read_single_channel(bytes).map_err(Fault::damaged)?;
            return Ok(plain::to_texture(&image.into(), is_data).to_grey());
        }
        Ok(straight(&plain::decode(bytes, ImageFormat::OpenExr, is_data)?))
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        Some(wanted.as_float_colour())
    }

    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        plain::encode(&premultiplied(texture), ImageFormat::OpenExr, stamp)
    }
}

/// The size of a file with a single channel, as height and roughness maps often are.
fn single_channel_sides(bytes: &[u8]) -> Option<(u32, u32)> {
    let header = MetaData::read_from_buffered(bytes, false).ok()?.headers.into_iter().next()?;
    (header.channels.list.len() == 1).then_some((header.layer_size.0 as u32, header.layer_size.1 as u32))
}

fn read_single_channel(bytes: &[u8]) -> exr::error::Result<Rgb32FImage> {
    let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
    let layer = reader.first_valid_layer().all_attributes().from_buffered(Cursor::new(bytes))?.layer_data;
    let mut image = Rgb32FImage::new(layer.size.0 as u32, layer.size.1 as u32);
    let values = layer.channel_data.list[0].sample_data.values_as_f32();
    image.pixels_mut().zip(values).for_each(|(pixel, value)| *pixel = Rgb([value; 3]));
    Ok(image)
}

fn premultiplied(texture: &Texture) -> Texture {
    scaled_by(texture, |alpha| alpha)
}

fn straight(texture: &Texture) -> Texture {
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
