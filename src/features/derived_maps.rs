//! Normals from a height map, and a height from a normal map.
//!
//! A height map does not say how deep it is. Materials that have both maps do, and the derived ones follow them.

use rayon::prelude::*;

use super::bands::neighbours;
use super::plane::{self, Plane};
use super::pyramid::{Edge, Edges};
use super::structure::wrapping;
use super::{Raster, Size, relief};
use crate::texture::{Depth, Format, Map, Material, Texture};

/// What a material is taken to have where no other tells: about the middle of scanned ones.
pub const USUAL: Strength = Strength { steepness: None, slope: 0.4, level: 0.5, deviation: 0.13 };
/// A derived map is at most this many times as strong as the others', and at least one over it. A wider
/// range lets a height that was stretched to its full range emboss a flat tile.
const LEEWAY: f32 = 2.0;

/// How strong the relief of some materials is.
#[derive(Clone, Copy)]
pub struct Strength {
    /// The slope of the normals for a unit of height per pixel, if any material has both.
    pub steepness: Option<f32>,
    /// The root mean square of the normals' slopes.
    pub slope: f32,
    /// The mean and the deviation of the heights.
    pub level: f32,
    pub deviation: f32,
}

impl Strength {
    pub fn of<'a>(materials: impl IntoIterator<Item = &'a Material>) -> Self {
        let [mut steepnesses, mut slopes, mut levels, mut deviations] = [const { Vec::new() }; 4];
        for material in materials {
            let slope = Some(typical_slope(material)).filter(|&slope| slope > 0.01);
            slopes.extend(slope);
            let Some(heights) = heights(material) else { continue };
            let rise = plane::rms_length(heights.data.len(), |at| gradient(&heights, at));
            if rise > 1e-6 {
                levels.push(plane::mean(&heights));
                deviations.push(plane::deviation(&heights));
                steepnesses.extend(slope.map(|slope| slope / rise));
            }
        }
        let mean =
            |values: Vec<f32>| (!values.is_empty()).then(|| values.iter().sum::<f32>() / values.len() as f32);
        Self {
            steepness: mean(steepnesses),
            slope: mean(slopes).unwrap_or(USUAL.slope),
            level: mean(levels).unwrap_or(USUAL.level),
            deviation: mean(deviations).unwrap_or(USUAL.deviation),
        }
    }
}

/// Derives the normals or the height that a material lacks, if that map is `wanted`. Returns notes on that.
pub fn complete(
    materials: &mut [Material],
    names: &[String],
    wanted: &[Map],
    smooths_steps: bool,
) -> Vec<String> {
    if materials.iter().all(|material| derivable(material, wanted).is_none()) {
        return Vec::new();
    }
    let strength = Strength::of(&*materials);
    let completed = |(material, name): (&mut Material, &String)| {
        let map = derivable(material, wanted)?;
        *material = with_derived(material, map, &strength, smooths_steps);
        Some(note(name, map))
    };
    materials.par_iter_mut().zip(names).filter_map(completed).collect()
}

/// The one of these maps that a material lacks, and can be given.
pub fn derivable(material: &Material, wanted: &[Map]) -> Option<Map> {
    let map = match (material.get(Map::Normal), material.get(Map::Height)) {
        (None, Some(_)) => Map::Normal,
        (Some(_), None) => Map::Height,
        _ => return None,
    };
    wanted.contains(&map).then_some(map)
}

pub fn note(name: &str, map: Map) -> String {
    let origin = if map == Map::Normal { "height" } else { "normals" };
    format!("{name} has no {} map; derived one from its {origin}", map.name())
}

/// `map` is [`derivable`], and is made as strong as would suit a material without company.
pub fn with_usual(material: &Material, map: Map) -> Material {
    with_derived(material, map, &USUAL, true)
}

fn with_derived(material: &Material, map: Map, strength: &Strength, smooths_steps: bool) -> Material {
    // The factor that gives the others' strength, or where their steepness is known, one near it that agrees with that.
    let factor = |like_the_others: f32, consistent: Option<f32>| {
        consistent.map_or(like_the_others, |factor| {
            factor.clamp(like_the_others / LEEWAY, like_the_others * LEEWAY)
        })
    };
    if let (Map::Normal, Some(mut heights)) = (map, heights(material)) {
        let edges = if smooths_steps { wrapping::edges(material, None) } else { [Edge::Clamp; 2] };
        if smooths_steps && material.get(Map::Height).is_some_and(|texture| texture.depth() == Depth::Eight) {
            heights = without_steps(heights, edges);
        }
        let rise = plane::rms_length(heights.data.len(), |at| gradient(&heights, at));
        let steepness = factor(strength.slope / rise.max(1e-5), strength.steepness);
        return material.clone().with_slopes(
            |at| tiling_gradient(&heights, at, edges).map(|rise| steepness * rise),
            Depth::Eight,
        );
    }
    let Some(normals) = material.get(Map::Normal) else { return material.clone() };
    let size = Size::from(normals.sides());
    let surface =
        relief::integrated(Raster::from_fn(size, |x, y| material.slopes(normals.pixel(y * size.width + x))));
    let unit =
        factor(strength.deviation / plane::deviation(&surface).max(0.05), strength.steepness.map(f32::recip));
    // Heights beyond the range would be clipped flat, unless the others are floats in their own units.
    let room = strength.level.min(1.0 - strength.level);
    let unit = if room > 0.0 {
        unit.min(room.max(0.2) / (2.5 * plane::deviation(&surface)).max(1e-6))
    } else {
        unit
    };
    let format = Format::grey_data(if room > 0.0 { Depth::Sixteen } else { Depth::Float });
    let height = Texture::from_pixels(size.sides(), format, |at| {
        let value = strength.level + unit * surface.data[at];
        [if room > 0.0 { value.clamp(0.0, 1.0) } else { value }; 4]
    });
    material.clone().with(Map::Height, height)
}

/// The smooth surface that 8-bit heights were rounded from, by alternating projections: it is blurred, and pulled back to
/// within half a level. Heights that rise by several levels a pixel show no steps, and stay.
fn without_steps(rounded: Plane, edges: Edges) -> Plane {
    const LEVEL: f32 = 1.0 / 255.0;
    if plane::rms_length(rounded.data.len(), |at| gradient(&rounded, at)) > 3.0 * LEVEL {
        return rounded;
    }
    let project = |smooth: Plane, octaves: usize| {
        plane::blurred(&smooth, octaves, edges)
            .zip(&rounded, |smooth, rounded| smooth.clamp(rounded - 0.5 * LEVEL, rounded + 0.5 * LEVEL))
    };
    [3, 2, 2, 2, 1, 1, 1, 1, 1, 1].into_iter().fold(rounded.clone(), project)
}

fn heights(material: &Material) -> Option<Plane> {
    let texture = material.get(Map::Height)?;
    let size = Size::from(texture.sides());
    Some(Plane::from_fn(size, |x, y| texture.pixel(y * size.width + x)[0]))
}

/// Central differences, which turn one-sided at the borders, since the map may not tile.
#[inline]
pub fn gradient(plane: &Plane, at: usize) -> [f32; 2] {
    tiling_gradient(plane, at, [Edge::Clamp; 2])
}

/// Like [`gradient`], but central across a border that wraps, where the normals would otherwise get a seam.
#[inline]
pub fn tiling_gradient(plane: &Plane, at: usize, edges: Edges) -> [f32; 2] {
    gradient_at(plane, at % plane.size.width, at / plane.size.width, edges)
}

#[inline]
pub fn gradient_at(plane: &Plane, x: usize, y: usize, edges: Edges) -> [f32; 2] {
    let [left, _, right] = neighbours(x, plane.size.width, edges[0]);
    let [above, _, below] = neighbours(y, plane.size.height, edges[1]);
    let per_step =
        |before: usize, at: usize, after: usize| if before == at || at == after { 1.0 } else { 0.5 };
    [
        (plane.at(right, y) - plane.at(left, y)) * per_step(left, x, right),
        (plane.at(x, below) - plane.at(x, above)) * per_step(above, y, below),
    ]
}

/// The root mean square of the slopes in a material's normal map, or zero if it has none.
pub fn typical_slope(material: &Material) -> f32 {
    let Some(normals) = material.get(Map::Normal) else { return 0.0 };
    plane::rms_length(Size::from(normals.sides()).area(), |at| material.slopes(normals.pixel(at)))
}
