//! The name endings of ambientCG, Poly Haven and Substance.

use std::path::Path;

use super::Map;
use super::normals::Convention;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Map(Map),
    Normal(Convention),
    /// Occlusion, roughness and metalness in red, green and blue.
    Packed,
}

/// Endings with their separators removed. The first that matches counts, so longer ones come first.
const ENDINGS: [(&[&str], Role); 11] = [
    (&["occlusionroughnessmetallic", "arm", "orm"], Role::Packed),
    (&["normaldirectx", "normaldx", "nordx", "nrmdx"], Role::Normal(Convention::DirectX)),
    (&["normalopengl", "normalogl", "normalgl", "norgl", "nrmgl"], Role::Normal(Convention::OpenGl)),
    (&["normal", "normals", "normalmap", "nor", "nrm", "norm"], Role::Map(Map::Normal)),
    (&["emissioncolor", "emissivecolor", "emission", "emissive"], Role::Map(Map::Emission)),
    (
        &["basecolor", "basecolour", "color", "colour", "col", "albedo", "diffuse", "diff"],
        Role::Map(Map::Colour),
    ),
    (&["roughness", "rough"], Role::Map(Map::Roughness)),
    (&["displacement", "disp", "height", "heightmap"], Role::Map(Map::Height)),
    (&["ambientocclusion", "occlusion", "ao"], Role::Map(Map::Occlusion)),
    (&["metalness", "metallic", "metal"], Role::Map(Map::Metalness)),
    (&["opacity", "alpha"], Role::Map(Map::Opacity)),
];

pub(super) fn role(path: &Path) -> Option<Role> {
    let stem = path.file_stem()?.to_string_lossy().to_lowercase();
    let mut words: Vec<&str> =
        stem.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    // Resolutions, bit depths and tile numbers may follow the map's name: 4k, 2048, 16bit, 1001.
    while words.pop_if(|word| word.starts_with(|c: char| c.is_ascii_digit())).is_some() {}
    let tails: Vec<String> = (0..words.len()).map(|first| words[first..].concat()).collect();
    let matches = |endings: &[&str]| tails.iter().any(|tail| endings.contains(&tail.as_str()));
    ENDINGS.iter().find(|(endings, _)| matches(endings)).map(|(_, role)| *role)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_libraries_names_are_recognised() {
        for (name, expected) in [
            ("Bricks075A_1K-JPG_Color.jpg", Some(Role::Map(Map::Colour))),
            ("Metal032_2K-PNG_NormalDX.png", Some(Role::Normal(Convention::DirectX))),
            ("Metal032_2K-PNG_AmbientOcclusion.png", Some(Role::Map(Map::Occlusion))),
            ("Metal032.png", None),
            ("rough_plaster_diff_4k.jpg", Some(Role::Map(Map::Colour))),
            ("rough_plaster_nor_gl_4k.exr", Some(Role::Normal(Convention::OpenGl))),
            ("metal_plate_rough_1k.png", Some(Role::Map(Map::Roughness))),
            ("metal_plate_arm_1k.png", Some(Role::Packed)),
            ("Wall_Base_Color.1001.png", Some(Role::Map(Map::Colour))),
            ("Wall_Normal_OpenGL.png", Some(Role::Normal(Convention::OpenGl))),
            ("Wall_Mixed_AO.png", Some(Role::Map(Map::Occlusion))),
            ("Wall_Metallic.png", Some(Role::Map(Map::Metalness))),
            ("farm.png", None),
        ] {
            assert_eq!(role(Path::new(name)), expected, "{name}");
        }
    }
}
