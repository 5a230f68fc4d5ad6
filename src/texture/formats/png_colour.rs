//! What a PNG's `cICP`, `gAMA` and `cHRM` chunks say about its colour. The code points are those of ITU-T H.273.

use png::{CodingIndependentCodePoints, Info};

use super::primaries::{Conversion, Primaries, SRGB};
use crate::texture::{Depth, Format, Texture, linear_to_srgb, srgb_to_linear};

const D65: [f32; 2] = SRGB[3];

pub struct Encoding {
    curve: Curve,
    conversion: Option<Conversion>,
    /// Whether black is 16 and white 235, as in video.
    is_narrow: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Curve {
    Srgb,
    /// The exponent that gives linear light.
    Power(f32),
    /// The two curves of ITU-R BT.2100, with the reference white of BT.2408 at one.
    PerceptualQuantizer,
    HybridLogGamma,
}

impl Encoding {
    /// None where a profile or the `sRGB` chunk decides. `cICP` overrules both, and they overrule the others.
    pub fn of(info: &Info<'_>, notes: &mut Vec<String>) -> Option<Self> {
        if let Some(points) = info.coding_independent_code_points {
            match Self::of_code_points(points, notes) {
                None => {
                    notes.push("ignored its cICP tag, which names no colour space that motex knows".into())
                }
                known => return known,
            }
        }
        if info.icc_profile.is_some() || info.srgb.is_some() {
            return None;
        }
        let curve = match info.gama_chunk.map(png::ScaledFloat::into_value) {
            // Programs write 1/2.2 when they mean sRGB.
            None | Some(0.4445..0.4645) => Curve::Srgb,
            Some(gamma @ 0.25..=1.25) => {
                notes.push(format!("converted its colour from a gamma of {:.2} to sRGB", 1.0 / gamma));
                Curve::Power(1.0 / gamma)
            }
            Some(gamma) => {
                notes.push(format!(
                    "ignored its gamma tag of {gamma}, which is impossible, and took it for sRGB"
                ));
                Curve::Srgb
            }
        };
        let primaries = info.chrm_chunk.map(|chunk| {
            [chunk.red, chunk.green, chunk.blue, chunk.white].map(|(x, y)| [x.into_value(), y.into_value()])
        });
        let conversion = primaries.and_then(|primaries| Conversion::of_tag(primaries, notes));
        Some(Self { curve, conversion, is_narrow: false })
    }

    fn of_code_points(points: CodingIndependentCodePoints, notes: &mut Vec<String>) -> Option<Self> {
        let primaries: Primaries = match points.color_primaries {
            1 | 2 => SRGB,
            5 => [[0.64, 0.33], [0.29, 0.6], [0.15, 0.06], D65],
            6 | 7 => [[0.63, 0.34], [0.31, 0.595], [0.155, 0.07], D65],
            9 => [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046], D65],
            11 => [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], [0.314, 0.351]],
            12 => [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], D65],
            _ => return None,
        };
        let curve = match points.transfer_function {
            // Viewers show the curves of video as sRGB's.
            1 | 2 | 6 | 13..=15 => Curve::Srgb,
            4 => Curve::Power(2.2),
            5 => Curve::Power(2.8),
            8 => Curve::Power(1.0),
            16 => Curve::PerceptualQuantizer,
            17 => Curve::Power(2.6),
            18 => Curve::HybridLogGamma,
            _ => return None,
        };
        let is_narrow = !points.is_video_full_range_image;
        if curve.is_hdr() {
            notes.push("its cICP tag says HDR, so it was read as linear light, with reference white at 1; .exr keeps its highlights".into());
        } else if curve != Curve::Srgb || is_narrow {
            notes.push("converted its colour to sRGB, as its cICP tag asks".into());
        }
        Some(Self { curve, conversion: Conversion::of_tag(primaries, notes), is_narrow })
    }

    /// HDR becomes linear light in floats.
    pub fn to_srgb(&self, stored: Texture) -> Texture {
        if self.curve == Curve::Srgb && self.conversion.is_none() && !self.is_narrow {
            return stored;
        }
        let widened = |value: f32| {
            if self.is_narrow { ((255.0 * value - 16.0) / 219.0).clamp(0.0, 1.0) } else { value }
        };
        let linear = |colour: [f32; 3]| {
            let linear = colour.map(|value| self.curve.to_linear(widened(value)));
            self.conversion.map_or(linear, |conversion| conversion.apply(linear)).map(|value| value.max(0.0))
        };
        if !self.curve.is_hdr() {
            return stored
                .with_colours(|colour, _| linear(colour).map(|value| linear_to_srgb(value.min(1.0))));
        }
        Texture::from_pixels(stored.sides(), Format { depth: Depth::Float, ..stored.format() }, |at| {
            let [r, g, b, alpha] = stored.pixel(at);
            let [r, g, b] = linear([r, g, b]);
            [r, g, b, alpha]
        })
    }
}

impl Curve {
    fn is_hdr(self) -> bool {
        matches!(self, Self::PerceptualQuantizer | Self::HybridLogGamma)
    }

    fn to_linear(self, value: f32) -> f32 {
        match self {
            Self::Srgb => srgb_to_linear(value),
            Self::Power(exponent) => value.powf(exponent),
            Self::PerceptualQuantizer => {
                let root = value.powf(1.0 / 78.843_75);
                let nits = 10_000.0
                    * ((root - 0.835_937_5).max(0.0) / (18.851_562 - 18.6875 * root)).powf(6.277_395);
                nits / 203.0
            }
            Self::HybridLogGamma if value <= 0.5 => value * value / 3.0 / 0.265,
            Self::HybridLogGamma => {
                (((value - 0.559_910_7) / 0.178_832_77).exp() + 0.284_668_92) / 12.0 / 0.265
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// BT.2408 gives the signal levels of reference white.
    #[test]
    fn reference_white_is_one() {
        assert!((Curve::PerceptualQuantizer.to_linear(0.5807) - 1.0).abs() < 0.01);
        assert!((Curve::HybridLogGamma.to_linear(0.75) - 1.0).abs() < 0.01);
    }
}
