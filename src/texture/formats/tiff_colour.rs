//! What the samples of a TIFF mean.

use moxcms::ColorProfile;

use super::primaries::Conversion;
use super::tiff_samples::Bands;
use super::{Fault, Purpose, common, icc};
use crate::texture::samples::to_eight_bits;
use crate::texture::{Depth, Format, Texture, linear_to_srgb};

const WHITE_IS_ZERO: u64 = 0;
const BLACK_IS_ZERO: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
const CMYK: u64 = 5;
const Y_CB_CR: u64 = 6;
const LAB: u64 = 8;
const ICC_LAB: u64 = 9;
const D50: [f32; 2] = [0.3457, 0.3585];

pub struct Meaning {
    pub photometric: u64,
    /// For each band beyond the colour: 1 for premultiplied alpha, 2 for straight, 0 for anything else.
    pub extras: Vec<u16>,
    pub palette: Vec<u16>,
    pub profile: Option<ColorProfile>,
    /// The value with which a GIS marks what was not measured. Such pixels become transparent.
    pub missing: Option<f32>,
    pub purpose: Purpose,
}

impl Meaning {
    pub fn apply(&self, bands: &Bands, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let Self { photometric, purpose: Purpose { is_data, is_packed }, .. } = *self;
        let colour_bands = match photometric {
            WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE => 1,
            RGB | Y_CB_CR | LAB | ICC_LAB => 3,
            CMYK => 4,
            _ => return Err(Fault::Unsupported("TIFF in this colour space")),
        };
        if bands.count < colour_bands || photometric == PALETTE && self.palette.len() < 3 {
            return Err(Fault::Damaged);
        }
        let has_alpha = bands.count > colour_bands
            && self.extras.first().map_or(bands.count == colour_bands + 1, |&kind| kind > 0 || is_packed);
        if bands.count > colour_bands + usize::from(has_alpha) {
            notes.push(format!(
                "of its {} bands, took the first {}",
                bands.count,
                colour_bands + usize::from(has_alpha)
            ));
        }
        let raw = |at: usize, band: usize| bands.samples[at * bands.count + band];
        let unit = |at: usize, band: usize| common::finite(raw(at, band) / bands.full.unwrap_or(1.0));
        let area = bands.sides.0 as usize * bands.sides.1 as usize;
        let inked = self.profile.as_ref().filter(|_| photometric == CMYK).and_then(|profile| {
            icc::inks_to_srgb(
                &(0..4 * area).map(|at| to_eight_bits(unit(at / 4, at % 4))).collect::<Vec<_>>(),
                profile,
                notes,
            )
        });
        if matches!(photometric, LAB | ICC_LAB) || photometric == CMYK && inked.is_none() {
            notes.push(format!(
                "converted its colour from {} to sRGB",
                if photometric == CMYK { "CMYK" } else { "Lab" }
            ));
        }
        let from_lab = Conversion::from_xyz(D50);
        let colour = |at: usize| match (photometric, &inked) {
            (WHITE_IS_ZERO, _) => [1.0 - unit(at, 0); 3],
            (BLACK_IS_ZERO, _) => [unit(at, 0); 3],
            (PALETTE, _) => {
                let entries = self.palette.len() / 3;
                [0, 1, 2].map(|c| {
                    f32::from(self.palette[c * entries + (raw(at, 0) as usize).min(entries - 1)]) / 65535.0
                })
            }
            (CMYK, Some(shown)) => [0, 1, 2].map(|c| f32::from(shown[3 * at + c]) / 255.0),
            (CMYK, None) => [0, 1, 2].map(|c| (1.0 - unit(at, c)) * (1.0 - unit(at, 3))),
            (Y_CB_CR, _) => {
                let [y, cb, cr] = [unit(at, 0), unit(at, 1) - 128.0 / 255.0, unit(at, 2) - 128.0 / 255.0];
                [y + 1.402 * cr, y - 0.344_136 * cb - 0.714_136 * cr, y + 1.772 * cb]
                    .map(|value| value.clamp(0.0, 1.0))
            }
            (LAB | ICC_LAB, _) => {
                let levels = bands.full.unwrap_or(255.0) + 1.0;
                let chroma = |band: usize| {
                    (raw(at, band) / levels + if photometric == LAB { 0.5 } else { 0.0 }).fract() * 256.0
                        - 128.0
                };
                let y = (100.0 * unit(at, 0) + 16.0) / 116.0;
                let xyz = [y + chroma(1) / 500.0, y, y - chroma(2) / 200.0]
                    .map(|t| if t > 0.2069 { t.powi(3) } else { 0.128_42 * (t - 4.0 / 29.0) });
                from_lab
                    .map_or(xyz, |conversion| conversion.apply(xyz))
                    .map(|value| linear_to_srgb(value.clamp(0.0, 1.0)))
            }
            _ => [0, 1, 2].map(|c| unit(at, c)),
        };
        let is_missing = |at: usize| {
            self.missing.is_some_and(|missing| {
                (0..colour_bands).all(|band| raw(at, band) == missing || raw(at, band).is_nan())
            })
        };
        let has_gaps = self.missing.is_some() && (0..area).any(is_missing);
        if has_gaps {
            notes.push("the pixels that it marks as having no data were taken as transparent".into());
        }
        let depth =
            bands.full.map_or(Depth::Float, |full| if full <= 255.0 { Depth::Eight } else { Depth::Sixteen });
        let has_clear = has_gaps || has_alpha && (0..area).any(|at| unit(at, colour_bands) < 1.0);
        let format = Format { is_colour: photometric > BLACK_IS_ZERO, has_alpha: has_clear, depth, is_data };
        let mut texture = Texture::from_pixels(bands.sides, format, |at| match colour(at) {
            _ if has_gaps && is_missing(at) => [0.0; 4],
            [r, g, b] => [r, g, b, if has_alpha { unit(at, colour_bands).clamp(0.0, 1.0) } else { 1.0 }],
        });
        if self.extras.first() == Some(&1) && !is_packed {
            texture = common::straight(&texture);
        }
        let profile = self.profile.as_ref().filter(|_| photometric < CMYK);
        Ok(profile.and_then(|profile| icc::to_srgb(&texture, profile, notes)).unwrap_or(texture))
    }
}
