//! A binary glTF 2.0 file that shows a material on a plane.

use super::normals::Convention;
use super::{Map, Material};
use crate::texture::{Depth, Format, Texture};
use crate::{Error, Result};

pub(super) fn encode(material: &Material) -> Result<Vec<u8>> {
    let (width, height) = material.main().sides();
    let [x, z] = [width, height].map(|side| side as f32 / width.max(height) as f32);
    let floats = |values: &[f32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    // It lies on the ground, with the top of the image away from the viewer.
    let mut views = vec![
        floats(&[-x, 0.0, -z, -x, 0.0, z, x, 0.0, -z, x, 0.0, z]),
        floats(&[0.0, 1.0, 0.0].repeat(4)),
        floats(&[1.0, 0.0, 0.0, 1.0].repeat(4)),
        floats(&[0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0, 1.0]),
        [0u16, 1, 2, 2, 1, 3].iter().flat_map(|index| index.to_le_bytes()).collect(),
    ];
    let geometry = views.len();
    let mut add = |texture: &Texture| -> Result<String> {
        views.push(
            texture
                .converted(Format { depth: Depth::Eight, is_colour: true, ..texture.format() })
                .encode("map.png")?,
        );
        Ok(format!(r#"{{"index":{}}}"#, views.len() - geometry - 1))
    };
    let colour = material.base_colour();
    let (base, orm) = (add(&colour)?, add(&material.orm())?);
    let mut surface = format!(
        r#""pbrMetallicRoughness":{{"baseColorTexture":{base},"metallicRoughnessTexture":{orm}}},"occlusionTexture":{orm}"#
    );
    if material.get(Map::Normal).is_some() {
        surface += &format!(r#","normalTexture":{}"#, add(&material.normals(Convention::OpenGl))?);
    }
    if let Some(emission) = material.get(Map::Emission) {
        surface += &format!(r#","emissiveFactor":[1,1,1],"emissiveTexture":{}"#, add(emission)?);
    }
    if colour.format().has_alpha {
        surface += &format!(r#","alphaMode":"{}""#, if is_cut_out(&colour) { "MASK" } else { "BLEND" });
    }

    let (mut buffer, mut ranges) = (Vec::new(), Vec::new());
    for (index, view) in views.iter().enumerate() {
        let target = [r#","target":34962"#, r#","target":34963"#, ""]
            [(index + 2).clamp(geometry, geometry + 2) - geometry];
        ranges.push(format!(
            r#"{{"buffer":0,"byteOffset":{},"byteLength":{}{target}}}"#,
            buffer.len(),
            view.len()
        ));
        buffer.extend(view);
        buffer.resize(buffer.len().next_multiple_of(4), 0);
    }
    let for_each_image = |entry: &dyn Fn(usize) -> String| {
        (0..views.len() - geometry).map(entry).collect::<Vec<_>>().join(",")
    };
    let images =
        for_each_image(&|index| format!(r#"{{"mimeType":"image/png","bufferView":{}}}"#, geometry + index));
    let textures = for_each_image(&|index| format!(r#"{{"source":{index}}}"#));
    let (ranges, length, [x, z]) = (ranges.join(","), buffer.len(), [x, z].map(f64::from));
    let mut json = format!(
        r#"{{"asset":{{"version":"2.0","generator":"motex"}},"scene":0,"scenes":[{{"nodes":[0]}}],"nodes":[{{"mesh":0}}],
"meshes":[{{"primitives":[{{"attributes":{{"POSITION":0,"NORMAL":1,"TANGENT":2,"TEXCOORD_0":3}},"indices":4,"material":0}}]}}],
"materials":[{{"doubleSided":true,{surface}}}],"textures":[{textures}],"images":[{images}],
"accessors":[{{"bufferView":0,"componentType":5126,"count":4,"type":"VEC3","min":[-{x},0,-{z}],"max":[{x},0,{z}]}},
{{"bufferView":1,"componentType":5126,"count":4,"type":"VEC3"}},{{"bufferView":2,"componentType":5126,"count":4,"type":"VEC4"}},
{{"bufferView":3,"componentType":5126,"count":4,"type":"VEC2"}},{{"bufferView":4,"componentType":5123,"count":6,"type":"SCALAR"}}],
"bufferViews":[{ranges}],"buffers":[{{"byteLength":{length}}}]}}"#
    )
    .into_bytes();
    json.resize(json.len().next_multiple_of(4), b' ');
    let total = u32::try_from(28 + json.len() + length)
        .map_err(|_| Error::Setting("a .glb holds up to 4 GB; use a smaller size".into()))?;
    let [version, total, json_length, length] =
        [2, total, json.len() as u32, length as u32].map(u32::to_le_bytes);
    Ok([&b"glTF"[..], &version, &total, &json_length, b"JSON", &json, &length, b"BIN\0", &buffer].concat())
}

/// Whether alpha is partial only along the edges of holes. Blending would sort such a surface wrongly.
fn is_cut_out(colour: &Texture) -> bool {
    let alphas = || colour.pixels().map(|pixel| pixel[3]);
    let clear = alphas().filter(|&alpha| alpha < 0.1).count();
    let partial = alphas().filter(|alpha| (0.1..0.9).contains(alpha)).count();
    partial <= 2 * clear && 3 * partial < alphas().count()
}
