//! OpenEXR with any channel names. Its colour is stored times alpha.

use std::io::{self, Cursor};

use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers};
use image::ImageFormat;

use super::primaries::Conversion;
use super::{Codec, Fault, Purpose, common};
use crate::texture::samples::Samples;
use crate::texture::{Depth, Format, Texture};

pub(super) struct Exr;

impl Codec for Exr {
    fn name(&self) -> &'static str {
        "EXR"
    }

    fn endings(&self) -> &'static [&'static str] {
        ImageFormat::OpenExr.extensions_str()
    }

    fn recognises(&self, head: &[u8]) -> bool {
        common::has_signature(head, ImageFormat::OpenExr)
    }

    fn sides(&self, bytes: &[u8]) -> Result<(u32, u32), Fault> {
        let headers = MetaData::read_from_buffered(bytes, false)?.headers;
        let side = |length: usize| u32::try_from(length).unwrap_or(u32::MAX);
        let flat = headers.iter().find(|header| !header.deep).ok_or(Fault::Unsupported("deep EXR"))?;
        Ok((side(flat.layer_size.0), side(flat.layer_size.1)))
    }

    fn decode(&self, bytes: &[u8], purpose: Purpose, notes: &mut Vec<String>) -> Result<Texture, Fault> {
        let Purpose { is_data, is_packed } = purpose;
        let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
        let image = reader.first_valid_layer().all_attributes().from_buffered(Cursor::new(bytes))?;
        let (size, list) = (image.layer_data.size, &image.layer_data.channel_data.list);
        let names: Vec<String> = list.iter().map(|channel| channel.name.to_string()).collect();
        let chosen = choose(&names);
        if chosen.len() < names.len() || MetaData::read_from_buffered(bytes, false)?.headers.len() > 1 {
            let taken: Vec<&str> = chosen.iter().map(|&index| names[index].as_str()).collect();
            notes.push(format!("of its channels, took {}", taken.join(", ")));
        }
        let mut samples = vec![0.0; size.area() * chosen.len()];
        for (place, &index) in chosen.iter().enumerate() {
            let values = list[index].sample_data.values_as_f32();
            samples[place..]
                .iter_mut()
                .step_by(chosen.len())
                .zip(values)
                .for_each(|(out, value)| *out = common::finite(value));
        }
        let mut texture = common::assemble(
            (size.0 as u32, size.1 as u32),
            chosen.len(),
            Samples::Floats(samples),
            Depth::Float,
            is_data,
        );
        if texture.format().has_alpha && !is_packed {
            texture = common::straight(&texture);
        }
        let primaries = image
            .attributes
            .chromaticities
            .map(|tag| [tag.red, tag.green, tag.blue, tag.white].map(|at| [at.0, at.1]));
        Ok(match primaries.filter(|_| !is_data).and_then(|primaries| Conversion::of_tag(primaries, notes)) {
            Some(conversion) => texture.with_colours(|colour, _| conversion.apply(colour)),
            None => texture,
        })
    }

    fn stores(&self, wanted: Format) -> Option<Format> {
        Some(wanted.as_float_colour())
    }

    fn encode(&self, texture: &Texture, stamp: &str) -> io::Result<Vec<u8>> {
        let stored = texture.with_colours(|colour, alpha| colour.map(|value| value * alpha));
        common::encode(&stored, ImageFormat::OpenExr, stamp)
    }
}

impl From<exr::error::Error> for Fault {
    fn from(cause: exr::error::Error) -> Self {
        match cause {
            exr::error::Error::NotSupported(_) => {
                Self::Unsupported("EXR with this compression or with subsampled colour")
            }
            _ => Self::Damaged,
        }
    }
}

/// The channels of the picture: colour or grey, and then any alpha of the same layer.
fn choose(names: &[String]) -> Vec<usize> {
    let split = |name: &String| {
        let (layer, part) = name.rsplit_once('.').unwrap_or(("", name));
        (layer.to_lowercase(), part.to_lowercase())
    };
    let names: Vec<_> = names.iter().map(split).collect();
    let find = |layer: &str, wanted: [&str; 2]| {
        names.iter().position(|name| name.0 == layer && wanted.contains(&name.1.as_str()))
    };
    let mut layers: Vec<&str> = names.iter().map(|name| name.0.as_str()).collect();
    layers.sort_by_key(|layer| (!layer.is_empty(), !layer.ends_with("combined")));
    let kinds: [&[[&str; 2]]; 3] =
        [&[["r", "red"], ["g", "green"], ["b", "blue"]], &[["x"; 2], ["y"; 2], ["z"; 2]], &[["y", "v"]]];
    let in_layer = |kind: &[[&str; 2]], layer: &str| {
        let colour: Vec<usize> = kind.iter().map(|&wanted| find(layer, wanted)).collect::<Option<_>>()?;
        Some(colour.into_iter().chain(find(layer, ["a", "alpha"])).collect())
    };
    let found = kinds.iter().find_map(|kind| layers.iter().find_map(|layer| in_layer(kind, layer)));
    found.unwrap_or_else(|| vec![names.iter().position(|name| name.1 != "a").unwrap_or(0)])
}
