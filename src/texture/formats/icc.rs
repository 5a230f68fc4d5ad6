//! Embedded colour profiles. One that is damaged, impossible or does not fit its image is ignored, with a
//! note.

use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};

use super::primaries;
use crate::texture::samples::to_sixteen_bits;
use crate::texture::{Depth, Texture};

/// A profile that moves no colour by more than this many of 255 levels is one of sRGB's many, and gets no note.
const UNSEEN_CHANGE: f32 = 2.5;

pub(super) fn parse(bytes: &[u8], notes: &mut Vec<String>) -> Option<ColorProfile> {
    let profile = ColorProfile::new_from_slice(bytes).ok().filter(has_possible_primaries);
    if profile.is_none() {
        notes.push("ignored its colour profile, which is damaged or impossible, and took it for sRGB".into());
    }
    profile
}

/// A profile's colorants are adapted to D50, and add up to its white.
fn has_possible_primaries(profile: &ColorProfile) -> bool {
    if profile.color_space != DataColorSpace::Rgb || !profile.is_matrix_shaper() {
        return true;
    }
    let [red, green, blue] = [profile.red_colorant, profile.green_colorant, profile.blue_colorant]
        .map(|xyz| [xyz.x, xyz.y, xyz.z]);
    let white = std::array::from_fn(|axis| red[axis] + green[axis] + blue[axis]);
    primaries::are_possible(
        [red, green, blue, white].map(|[x, y, z]| [x, y].map(|part| (part / (x + y + z)) as f32)),
    )
}

/// None if the texture stays as it is. A float one is linear light, and a conversion would clip it.
pub(super) fn to_srgb(texture: &Texture, profile: &ColorProfile, notes: &mut Vec<String>) -> Option<Texture> {
    // Inks are converted before they become a texture.
    if texture.depth == Depth::Float || profile.color_space == DataColorSpace::Cmyk {
        return None;
    }
    let Some(converted) = transformed(texture, profile) else {
        notes.push("ignored its colour profile, which does not fit it, and took it for sRGB".into());
        return None;
    };
    if texture
        .pixels()
        .flatten()
        .zip(converted.pixels().flatten())
        .any(|(old, new)| 255.0 * (old - new).abs() > UNSEEN_CHANGE)
    {
        notes.push("converted its colour from its profile to sRGB".into());
    }
    // The code points of PQ and of HLG in ITU-T H.273.
    if profile.cicp.is_some_and(|points| [16, 18].contains(&(points.transfer_characteristics as u8))) {
        notes.push(
            "its profile says HDR, whose highlights sRGB cannot hold; save it as .exr to keep them".into(),
        );
    }
    Some(converted)
}

fn transformed(texture: &Texture, profile: &ColorProfile) -> Option<Texture> {
    let format = texture.format();
    let (layout, channels) = match profile.color_space {
        DataColorSpace::Rgb => (Layout::Rgb, 3),
        DataColorSpace::Gray if !format.is_colour => (Layout::Gray, 1),
        _ => return None,
    };
    let srgb = ColorProfile::new_srgb();
    let transform =
        profile.create_transform_16bit(layout, &srgb, Layout::Rgb, TransformOptions::default()).ok()?;
    let count = texture.stored().count() / texture.channels;
    let stored = (0..count).flat_map(|index| texture.pixel(index).into_iter().take(channels));
    let stored: Vec<u16> = stored.map(to_sixteen_bits).collect();
    let mut shown = vec![0; 3 * count];
    transform.transform(&stored, &mut shown).ok()?;
    Some(Texture::from_pixels(texture.sides(), format, |index| {
        let channel = |c: usize| f32::from(shown[3 * index + c]) / 65535.0;
        [channel(0), channel(1), channel(2), texture.pixel(index)[3]]
    }))
}

pub(super) fn inks_to_srgb(inks: &[u8], profile: &ColorProfile, notes: &mut Vec<String>) -> Option<Vec<u8>> {
    if profile.color_space != DataColorSpace::Cmyk {
        return None;
    }
    let srgb = ColorProfile::new_srgb();
    let transform =
        profile.create_transform_8bit(Layout::Rgba, &srgb, Layout::Rgb, TransformOptions::default()).ok()?;
    let mut shown = vec![0; inks.len() / 4 * 3];
    transform.transform(inks, &mut shown).ok()?;
    notes.push("converted its colour from its CMYK profile to sRGB".into());
    Some(shown)
}
