//! The formats that `image` handles whole.

use std::io;

use image::ImageFormat;

use super::common::{decode, encode, has_signature, sides};
use super::{Codec, Fault, Purpose};
use crate::texture::{Format, MAX_SIDE, Texture};

pub(super) struct Plain {
    pub name: &'static str,
    pub container: ImageFormat,
    pub stores: fn(Format) -> Option<Format>,
    pub longest_side: u32,
}

impl Plain {
    pub const fn new(
        name: &'static str,
        container: ImageFormat,
        stores: fn(Format) -> Option<Format>,
    ) -> Self {
        Self { name, container, stores, longest_side: MAX_SIDE }
    }
}

impl Codec for Plain {
    fn name(&self) -> &'static str {
        self.name
    }

    fn endings(&self) -> &'static [&'static str] {
        self.container.extensions_str()
    }

    fn recognises(&self, head: &[u8]) -> bool {
        match self.container {
            // Few values are legal in its colour map and image type fields.
            ImageFormat::Tga => matches!(head, [_, 0 | 1, 1..=3 | 9..=11, ..]),
            container => has_signature(head, container),
        }
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        sides(bytes, self.container)
    }

    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let texture = decode(bytes, self.container, purpose.is_data, notes)?;
        let denies_alpha = self.container == ImageFormat::Tga && bytes[17] & 0xf == 0;
        if denies_alpha && texture.format().has_alpha && !purpose.is_packed {
            notes.push("its header says that the fourth channel is not alpha, so that was left out".into());
            return Ok(texture.converted(Format { has_alpha: false, ..texture.format() }));
        }
        Ok(texture)
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        (self.stores)(wanted)
    }

    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        encode(texture, self.container, stamp)
    }

    fn longest_side(&self) -> u32 {
        self.longest_side
    }
}
