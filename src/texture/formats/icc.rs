//! Embedded colour profiles. One that is damaged or does not fit its image is ignored, as viewers do.

use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};

use crate::texture::samples::to_sixteen_bits;
use crate::texture::{Depth, Texture};

pub(super) fn parse(bytes: &[u8]) -> Option<ColorProfile> {
    ColorProfile::new_from_slice(bytes).ok()
}

/// Float images are left alone: they are linear light, and a conversion would clip them.
pub(super) fn to_srgb(texture: &Texture, profile: &ColorProfile) -> Option<Texture> {
    let format = texture.format();
    let (layout, channels) = match profile.color_space {
        _ if format.depth == Depth::Float => return None,
        DataColorSpace::Rgb => (Layout::Rgb, 3),
        DataColorSpace::Gray => (Layout::Gray, 1),
        _ => return None,
    };
    let srgb = ColorProfile::new_srgb();
    let transform =
        profile.create_transform_16bit(layout, &srgb, Layout::Rgb, TransformOptions::default()).ok()?;
    let count = texture.samples.len() / texture.channels;
    let stored = (0..count).flat_map(|index| texture.pixel(index).into_iter().take(channels));
    let stored: Vec<u16> = stored.map(to_sixteen_bits).collect();
    let mut shown = vec![0; 3 * count];
    transform.transform(&stored, &mut shown).ok()?;
    Some(Texture::from_pixels(texture.sides(), format, |index| {
        let channel = |c: usize| f32::from(shown[3 * index + c]) / 65535.0;
        [channel(0), channel(1), channel(2), texture.pixel(index)[3]]
    }))
}

pub(super) fn inks_to_srgb(inks: &[u8], profile: &ColorProfile) -> Option<Vec<u8>> {
    if profile.color_space != DataColorSpace::Cmyk {
        return None;
    }
    let srgb = ColorProfile::new_srgb();
    let transform =
        profile.create_transform_8bit(Layout::Rgba, &srgb, Layout::Rgb, TransformOptions::default()).ok()?;
    let mut shown = vec![0; inks.len() / 4 * 3];
    transform.transform(inks, &mut shown).ok().map(|()| shown)
}
