//! From a mask as people paint it to the pixels that it marks.

use super::mask::{self, Mask};
use super::profile::Profile;
use super::pyramid::Edge;
use super::{Raster, Size, membrane, plane};
use crate::texture::{Material, Texture, luma};

/// A pixel is marked from this share of the paint's strength on, since what is partly marked is not clean. More leaves
/// a tinted rim, and less takes in the noise of a JPEG.
const FAINTEST: f32 = 0.02;
/// Paint that is fainter than this all over is none.
const LEAST_PAINT: f32 = 0.1;
/// Specks of up to this radius are bridged where they leave nothing to search in. Larger ones would be blurred spots.
const LARGEST_SPECK: usize = 4;

/// Whether it is a transparent layer with black or coloured paint, whose brightness says nothing.
pub fn is_painted_layer(mask: &Texture) -> bool {
    let pixels = || (0..Size::from(mask.sides()).area()).map(|at| mask.pixel(at));
    let is_grey_paint = |[r, g, b, alpha]: [f32; 4]| {
        alpha * luma([r, g, b, alpha]) > LEAST_PAINT && r.max(g).max(b) - r.min(g).min(b) < 0.3
    };
    mask.format().has_alpha && pixels().any(|pixel| pixel[3] < FAINTEST) && !pixels().any(is_grey_paint)
}

/// All pixels of an image of this size that hold anything of what is marked. The image was resized by this factor, whose
/// filter has spread that.
pub fn marked(mask: &Texture, size: Size, resized_by: f32) -> Mask {
    let (own, is_layer) = (Size::from(mask.sides()), is_painted_layer(mask));
    let paint = Raster::from_fn(own, |x, y| {
        let [r, g, b, alpha] = mask.pixel(y * own.width + x);
        if is_layer { alpha } else { alpha * r.max(g).max(b) }
    });
    // Its black may be a dark grey.
    let (least, most) = paint
        .data
        .iter()
        .fold((f32::MAX, 0.0f32), |(least, most), &value| (least.min(value), most.max(value)));
    let ground =
        plane::quantile(paint.data.iter().copied().step_by(own.area().div_ceil(1 << 16)), 0.02).max(least);
    let threshold =
        if most - ground < LEAST_PAINT { 0.5 } else { (ground + FAINTEST * (most - ground)).min(0.5) };

    let overlapped = |at: usize, axis: usize| {
        at * own.side(axis) / size.side(axis)..((at + 1) * own.side(axis)).div_ceil(size.side(axis))
    };
    let marked = Mask::from_fn(size, |x, y| {
        u8::from(
            overlapped(y, 1)
                .any(|row| paint.row(row)[overlapped(x, 0)].iter().any(|&value| value > threshold)),
        )
    });
    match resized_by {
        1.0 => marked,
        factor => plane::dilated(&marked, (2.0 * factor.max(1.0)).ceil() as usize, [Edge::Clamp; 2]),
    }
}

/// The mask without as few of its specks as it takes for it to be `acceptable`, by morphological opening.
pub fn without_specks(mask: &Mask, is_acceptable: impl Fn(&Mask) -> bool) -> Option<Mask> {
    let opened = |radius: usize| {
        let cores = plane::eroded(mask, radius, [Edge::Clamp; 2]);
        plane::dilated(&cores, radius + 1, [Edge::Clamp; 2]).zip(mask, |near, marked| near & marked)
    };
    (1..=LARGEST_SPECK).map(opened).find(is_acceptable).filter(|_| 2 * mask::count(mask) < mask.size.area())
}

/// The material with a membrane over what is marked, in its own palette. That is all that a speck needs.
pub fn bridged(material: &Material, mask: &Mask) -> Material {
    let (size, trust) = (mask.size, mask.map(|marked| f32::from(1 - marked)));
    material.map(|map, texture| {
        let values = Raster::from_fn(size, |x, y| texture.pixel(y * size.width + x));
        let (smooth, profile) =
            (membrane::relaxed(&values, &trust, [Edge::Clamp; 2], 12), Profile::of(texture, Some(mask)));
        let new = Texture::from_pixels(size.sides(), texture.format(), |at| profile.snapped(smooth.data[at]));
        let new = if material.holds_normals(map) { crate::texture::of_unit_length(&new) } else { new };
        Texture::from_pixels(size.sides(), texture.format(), |at| {
            if mask.data[at] == 1 { &new } else { texture }.pixel(at)
        })
    })
}
