//! Changes to how one source looks, which need no new layout.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::check_range;

/// How one source is to look in a blend, as a builder for [`Settings::adjust`](crate::Settings::adjust).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[must_use]
pub struct Adjustment {
    #[serde(with = "hexadecimal")]
    pub(crate) tint: [f32; 3],
    pub(crate) brightness: f32,
    pub(crate) roughness: f32,
    pub(crate) elevation: f32,
    pub(crate) relief: f32,
}

impl Adjustment {
    /// No change.
    pub const fn new() -> Self {
        Self { tint: [1.0; 3], brightness: 1.0, roughness: 0.0, elevation: 0.0, relief: 1.0 }
    }

    /// An sRGB colour, from 0 to 1, that multiplies its colour. White changes nothing.
    pub fn tint(self, tint: [f32; 3]) -> Self {
        Self { tint, ..self }
    }

    /// A factor on its sRGB colour, from 0 to 4.
    pub fn brightness(self, brightness: f32) -> Self {
        Self { brightness, ..self }
    }

    /// What is added to its roughness, from −1 to 1.
    pub fn roughness(self, roughness: f32) -> Self {
        Self { roughness, ..self }
    }

    /// What is added to its height, from −1 to 1.
    pub fn elevation(self, elevation: f32) -> Self {
        Self { elevation, ..self }
    }

    /// A factor on the strength of its height and its normals, from 0 to 4.
    pub fn relief(self, relief: f32) -> Self {
        Self { relief, ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.tint.iter().try_for_each(|&channel| check_range("a tint", channel, 0.0..=1.0))?;
        check_range("a brightness", self.brightness, 0.0..=4.0)?;
        check_range("a change of roughness", self.roughness, -1.0..=1.0)?;
        check_range("an elevation", self.elevation, -1.0..=1.0)?;
        check_range("a relief", self.relief, 0.0..=4.0)
    }
}

impl Default for Adjustment {
    fn default() -> Self {
        Self::new()
    }
}

/// From six hexadecimal digits, with or without a `#`.
pub fn parse_colour(text: &str) -> Option<[f32; 3]> {
    let digits = Some(text.trim().trim_start_matches('#'))
        .filter(|digits| digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
    let [_, red, green, blue] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some([red, green, blue].map(|byte| f32::from(byte) / 255.0))
}

/// A colour as `#rrggbb`.
mod hexadecimal {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(colour: &[f32; 3], serializer: S) -> Result<S::Ok, S::Error> {
        let [red, green, blue] = colour.map(|channel| (255.0 * channel).round() as u8);
        serializer.serialize_str(&format!("#{red:02x}{green:02x}{blue:02x}"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<[f32; 3], D::Error> {
        let text = String::deserialize(input)?;
        super::parse_colour(&text)
            .ok_or_else(|| Error::custom(format!("it cannot be '{text}'; write it as '#ffd0a0'")))
    }
}
