//! Telling normals, colour and grey maps apart by their pixels, and taking packed files apart.

use std::array::from_fn;

use super::names::Role;
use super::normals::{self, Convention};
use super::{Map, workflows};
use crate::texture::{Format, Texture};

/// About so many pixels are looked at.
const SAMPLES: usize = 8192;
/// A channel of a smaller deviation is flat, but for the noise of compression.
const FLAT: f32 = 0.008;
/// The mean spread of a pixel's channels up to which an image is grey. Compression stays below it.
const GREY: f32 = 0.015;
/// The spread up to which a grey map may be tinted, as painted occlusion is.
const TINTED: f32 = 0.08;

/// Statistics of an image's pixels.
pub(super) struct Content {
    means: [f32; 4],
    deviations: [f32; 4],
    /// The mean distance from a pixel's lowest colour channel to its highest.
    chroma: f32,
    /// The share of the pixels that are unit vectors, if read as normals.
    unit_share: f32,
    /// The correlation of red and green, which is high in pictures and low in normals.
    correlation: f32,
}

/// One map out of a file.
pub(super) struct Part {
    pub map: Map,
    pub texture: Texture,
    /// Of normals, if their name says it.
    pub convention: Option<Convention>,
    /// What was done to it, to follow the file's name in a note.
    pub remark: &'static str,
}

impl Content {
    pub fn of(texture: &Texture) -> Self {
        let count = texture.stored().count() / texture.channels;
        // An odd step does not keep to a few columns.
        let pixels: Vec<[f32; 4]> =
            (0..count).step_by((count / SAMPLES) | 1).map(|at| texture.pixel(at)).collect();
        let mean = |value: &dyn Fn([f32; 4]) -> f32| {
            pixels.iter().map(|&pixel| value(pixel)).sum::<f32>() / pixels.len() as f32
        };
        let means: [f32; 4] = from_fn(|c| mean(&|pixel| pixel[c]));
        let covariance = |a: usize, b: usize| mean(&|pixel| (pixel[a] - means[a]) * (pixel[b] - means[b]));
        let deviations: [f32; 4] = from_fn(|c| covariance(c, c).sqrt());
        let length = |[r, g, b, _]: [f32; 4]| 2.0 * (r - 0.5).hypot(g - 0.5).hypot(b - 0.5);
        Self {
            means,
            deviations,
            chroma: mean(&|[r, g, b, _]| r.max(g).max(b) - r.min(g).min(b)),
            unit_share: mean(&|pixel| f32::from((length(pixel) - 1.0).abs() < 0.15)),
            correlation: covariance(0, 1) / (deviations[0] * deviations[1]).max(1e-9),
        }
    }

    pub fn is_grey(&self) -> bool {
        self.chroma < GREY
    }

    /// Whether it is a normal map, whatever its name.
    pub fn is_surely_normals(&self) -> bool {
        let [red, green, blue, _] = self.means;
        let points_outwards = (red - 0.5).abs() < 0.06 && (green - 0.5).abs() < 0.06 && blue > 0.75;
        points_outwards
            && self.unit_share > 0.5
            && self.varies(0)
            && self.varies(1)
            && self.correlation.abs() < 0.8
    }

    /// Whether it is grey, with an alpha, and both lie around the middle as the slopes of DXT5nm do.
    pub fn may_be_normals_in_alpha(&self) -> bool {
        self.is_grey() && [1, 3].iter().all(|&channel| (self.means[channel] - 0.5).abs() < 0.15)
    }

    /// Much less is asked of a file that is named so.
    fn may_be_normals(&self) -> bool {
        self.means[2] > self.means[0].max(self.means[1]) + 0.1
    }

    fn varies(&self, channel: usize) -> bool {
        self.deviations[channel] > FLAT
    }

    fn varying_channels(&self) -> Vec<usize> {
        (0..4).filter(|&channel| self.varies(channel)).collect()
    }

    /// For normals without z, as BC5 and DXT5nm store them: the channel of x. Green holds y.
    fn channel_of_lone_x(&self) -> Option<usize> {
        let is_centred = |channel: usize| (self.means[channel] - 0.5).abs() < 0.15;
        if !is_centred(1) {
            None
        } else if !self.varies(0) && !self.varies(2) && !is_centred(0) && is_centred(3) {
            Some(3)
        } else {
            // Compression leaks a little of red and green into an empty blue.
            let is_blue_empty = self.deviations[2] < 0.2 * self.deviations[1] + FLAT && self.means[2] < 0.6;
            (is_blue_empty && is_centred(0)).then_some(0)
        }
    }
}

/// The maps that a file of this role gives. None if its pixels contradict the role. Where a colour map
/// is lacking, a coloured file is likelier to be that than a tinted grey map.
pub(super) fn parts(texture: &Texture, role: &Role, is_colour_lacking: bool) -> Option<Vec<Part>> {
    let content = Content::of(texture);
    let is_one_grey_map = content.is_grey() && content.varies(0) && !texture.format().has_alpha;
    match role {
        &Role::Plain(map, convention) => {
            Some(vec![Part { map, texture: texture.clone(), convention, remark: "" }])
        }
        &Role::NormalInAlpha(convention) => Some(vec![Part {
            map: Map::Normal,
            texture: normals::with_z_rebuilt(texture, 3),
            convention,
            remark: ", with x from alpha",
        }]),
        &Role::ShortenedNormal(convention) => {
            let opaque = texture.converted(Format { has_alpha: false, ..texture.format() });
            Some(vec![
                Part { convention, ..Part::whole(Map::Normal, &normals::of_unit_length(&opaque)) },
                Part {
                    remark: ", as the normals' length",
                    ..Part::whole(Map::Occlusion, &workflows::occlusion_in(&opaque))
                },
                grey_part(texture, 3, &Role::Map(Map::Roughness)),
            ])
        }
        Role::Specular => {
            let colour = Part {
                remark: ", which also gives the metals their colour",
                ..Part::whole(
                    Map::Metalness,
                    &texture.converted(Format { has_alpha: false, ..texture.format() }),
                )
            };
            Some(
                [colour]
                    .into_iter()
                    .chain(texture.format().has_alpha.then(|| grey_part(texture, 3, &Role::Gloss)))
                    .collect(),
            )
        }
        Role::Mer => Some(
            (0..)
                .zip(role.maps())
                .map(|(channel, map)| grey_part(texture, channel, &Role::Map(map)))
                .collect(),
        ),
        Role::Packed(_) | Role::Listed(_) if is_one_grey_map && role.maps()[0] != Map::Colour => None,
        Role::Packed(maps) => {
            // Unity keeps smoothness in alpha.
            let part = |c: usize| {
                Some(grey_part(texture, c, &if c == 3 { Role::Gloss } else { Role::Map(maps[c]?) }))
            };
            Some((0..4).filter(|&c| maps[c].is_some()).filter_map(part).collect())
        }
        Role::Listed(roles) if !roles[0].is_grey() => {
            let opaque = texture.converted(Format { has_alpha: false, ..texture.format() });
            let mut parts = parts(&opaque, &roles[0], false)?;
            // Alpha that is white all over holds no map, but for a surface that is wholly rough.
            if texture.format().has_alpha
                || roles[1] == Role::Map(Map::Roughness) && parts[0].map == Map::Normal
            {
                parts.push(grey_part(texture, 3, &roles[1]));
            }
            Some(parts)
        }
        Role::Listed(roles) => {
            let channels: &[usize] = if content.is_grey() && roles.len() == 2 && texture.format().has_alpha {
                &[0, 3]
            } else {
                &[0, 1, 2, 3]
            };
            Some(
                roles
                    .iter()
                    .zip(channels)
                    .map(|(role, &channel)| grey_part(texture, channel, role))
                    .collect(),
            )
        }
        Role::Normal(convention) => normal_part(texture, &content, Some(*convention)),
        Role::Map(Map::Normal) => normal_part(texture, &content, None),
        Role::Bump if content.may_be_normals() => normal_part(texture, &content, None),
        Role::Map(Map::Colour) if content.is_surely_normals() => None,
        role if role.is_grey() => match content.varying_channels()[..] {
            [channel] if texture.channels > 1 => Some(vec![grey_part(texture, channel, role)]),
            [_, _, ..] if content.chroma > if is_colour_lacking { GREY } else { TINTED } => None,
            _ if *role == Role::Gloss => Some(vec![grey_part(texture, 0, role)]),
            _ => Some(vec![Part::whole(role.maps()[0], texture)]),
        },
        role => Some(role.maps().into_iter().map(|map| Part::whole(map, texture)).collect()),
    }
}

impl Part {
    pub fn whole(map: Map, texture: &Texture) -> Self {
        Self { map, texture: texture.clone(), convention: None, remark: "" }
    }
}

fn normal_part(texture: &Texture, content: &Content, convention: Option<Convention>) -> Option<Vec<Part>> {
    let (texture, remark) = match content.channel_of_lone_x() {
        Some(channel) => (normals::with_z_rebuilt(texture, channel), ", with z rebuilt"),
        None if content.may_be_normals() => (texture.clone(), ""),
        None => return None,
    };
    Some(vec![Part { map: Map::Normal, texture, convention, remark }])
}

fn grey_part(texture: &Texture, channel: usize, role: &Role) -> Part {
    let is_gloss = *role == Role::Gloss;
    let grey = texture.channel(channel);
    Part {
        map: role.maps()[0],
        texture: if is_gloss { grey.with_colours(|values, _| values.map(|value| 1.0 - value)) } else { grey },
        convention: None,
        remark: if is_gloss { ", inverted" } else { "" },
    }
}

/// Its one value, if all pixels are within a level of it.
pub(super) fn constant(texture: &Texture) -> Option<[f32; 4]> {
    let (first, summary) = (texture.pixel(0), texture.summary());
    let is_like_first = |pixel: [f32; 4]| {
        pixel
            .iter()
            .zip(first)
            .all(|(&a, b)| a == b || texture.depth == crate::Depth::Eight && (a - b).abs() < 1.5 / 255.0)
    };
    (is_like_first(summary.least) && is_like_first(summary.most)).then_some(first)
}
