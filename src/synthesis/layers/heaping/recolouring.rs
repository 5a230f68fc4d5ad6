//! One colour for layers that lie side by side in an average.
//!
//! Each is moved to the weighted mean of their mean colours, and its contrast is scaled as its brightness is, after
//! Reinhard et al. (2001).

use std::array::from_fn;

use crate::features::Pixel;
use crate::features::plane::Plane;
use crate::texture::{Depth, Texture, luma};

/// Each plane has one pixel, or all.
pub struct Recoloured<'a> {
    /// How much of each pixel shows the layer, and its weight there.
    pub share: &'a Plane,
    pub weight: &'a Plane,
    pub mean: Pixel,
}

pub fn blended(colour: &Texture, layers: &[Recoloured<'_>]) -> Texture {
    let most = if colour.depth() == Depth::Float { f32::INFINITY } else { 1.0 };
    Texture::from_pixels(colour.sides(), colour.format(), |at| {
        let (mut wanted, mut own) = ([0.0f32; 4], [0.0f32; 4]);
        let (mut weights, mut shares) = (0.0, 0.0);
        for Recoloured { share, weight, mean } in layers {
            let (share, weight) = (share.at_or_single(at), weight.at_or_single(at));
            (wanted, own) =
                (from_fn(|c| wanted[c] + weight * mean[c]), from_fn(|c| own[c] + share * mean[c]));
            (weights, shares) = (weights + weight, shares + share);
        }
        let pixel = colour.pixel(at);
        if weights.min(shares) < 1e-4 {
            return pixel;
        }
        let (wanted, own) = (wanted.map(|sum| sum / weights), own.map(|sum| sum / shares));
        let gain = (luma(wanted) / luma(own).max(1e-3)).clamp(0.3, 2.0);
        let moved = |c: usize| (wanted[c] + gain * (pixel[c] - own[c])).clamp(pixel[c].min(0.0), most);
        from_fn(|c| if c < 3 { pixel[c] + shares.min(1.0) * (moved(c) - pixel[c]) } else { pixel[c] })
    })
}
