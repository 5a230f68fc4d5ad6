//! The maps of a material, estimated from its colour alone.

mod shape;

use self::shape::{Shape, log_brightness};
use super::Size;
use super::derived_maps::{USUAL, gradient, tiling_gradient};
use super::pieces::LoosePieces;
use super::plane::{self, Plane};
use super::pyramid::Edges;
use super::resample::{self, Point};
use super::structure::Structure;
use crate::texture::{Depth, Format, Map, Material, Texture};

pub const MAPS: [Map; 4] = [Map::Height, Map::Normal, Map::Roughness, Map::Occlusion];

/// What estimating takes at its peak, with the stand-ins.
pub const BYTES_PER_PIXEL: u64 = 80;

/// The shape is found at no more pixels than these, so that no cue depends on the resolution.
const SHAPED_PIXELS: f32 = 512.0 * 512.0;
/// A picture does not tell how glossy it is. This suits stone, brick and soil, and is too dull for glaze or metal.
const ROUGHNESS: f32 = 0.75;
/// The occlusion for a hollow that lies one deviation below its surroundings. More blackens joints.
const OCCLUSION: f32 = 0.28;

/// Whether nothing tells of its surface.
pub fn is_plain(material: &Material) -> bool {
    material.main_map() == Map::Colour
        && material.maps().all(|(map, _)| matches!(map, Map::Colour | Map::Opacity))
}

pub fn note(name: &str, maps: &[Map]) -> String {
    let words: Vec<_> = maps.iter().map(|map| map.name()).collect();
    match &words[..] {
        [others @ .., last] if !others.is_empty() => {
            format!("{name} has only a colour; its {} and {last} maps are estimates", others.join(", "))
        }
        _ => format!("{name} has only a colour; its {} map is an estimate", words.concat()),
    }
}

/// Like [`estimated`], where nothing has been sought in the colour yet.
pub fn of_colour(material: &Material) -> Material {
    let colour = Material::from(material.main().clone());
    let structure = Structure::of(&colour, None);
    let pieces = (!structure.is_built()).then(|| LoosePieces::of(&colour, None)).flatten();
    estimated(material, &structure, pieces.as_ref())
}

/// The material, with those of the four [`MAPS`] that it has replaced. What was found in its colour is given.
pub fn estimated(material: &Material, structure: &Structure, pieces: Option<&LoosePieces>) -> Material {
    let (colour, edges) = (material.main().perceptual(), structure.edges);
    let full = Size::from(colour.sides());
    let shrink = (SHAPED_PIXELS / full.area() as f32).sqrt().min(1.0);
    let [width, height] = [0, 1].map(|axis| ((full.side(axis) as f32 * shrink).round() as usize).max(1));
    let small = colour.resized(Size::new(width, height).sides());
    let Shape { heights: coarse, detail, strength } =
        shape::of(&small, structure.stone_map(full), pieces, edges);

    // What the shape is too coarse for comes from the brightness.
    let mut heights = coarse.clone();
    if shrink < 1.0 {
        let lacking = coarse.zip(&log_brightness(&small), |height, light| height - detail * light);
        heights = enlarged(&lacking, full, edges)
            .zip(&log_brightness(&colour), |lacking, light| lacking + detail * light);
    }
    let around = [3, 5].map(|octaves| plane::blurred(&coarse, octaves, edges));
    let around = enlarged(&around[0].zip(&around[1], |near, far| 0.5 * (near + far)), full, edges);
    let hollow = |at: usize| (around.data[at] - heights.data[at]).max(0.0);

    let rise = plane::rms_length(full.area(), |at| gradient(&heights, at));
    let steepness = strength * USUAL.slope / rise.max(1e-6);
    let sloped = material
        .clone()
        .with_slopes(|at| tiling_gradient(&heights, at, edges).map(|rise| steepness * rise), Depth::Eight);
    let replaced = material.map(|map, own| {
        let grey = |value: &(dyn Fn(usize) -> f32 + Sync)| {
            Texture::from_pixels(full.sides(), Format::grey_data(own.depth()), |at| [value(at); 4])
        };
        match (map, sloped.get(map)) {
            // Deep joints near the end of the range without being clipped flat.
            (Map::Height, _) => {
                grey(&|at| USUAL.level + 0.5 * (2.0 * USUAL.deviation * heights.data[at]).tanh())
            }
            (Map::Normal, Some(normals)) => normals.converted(own.format()),
            (Map::Occlusion, _) => grey(&|at| 1.0 / (1.0 + OCCLUSION * hollow(at))),
            // Tops are worn, and hollows hold dust.
            (Map::Roughness, _) => grey(&|at| ROUGHNESS - 0.2 * (0.35 * heights.data[at]).tanh()),
            _ => own.clone(),
        }
    });
    replaced.settled()
}

/// Without the creases of bilinear sampling, which would show in the normals.
fn enlarged(plane: &Plane, size: Size, edges: Edges) -> Plane {
    if plane.size == size {
        return plane.clone();
    }
    let step = Point::from(plane.size.over(size));
    let bilinear = Plane::from_fn(size, |x, y| {
        plane::sample(plane, resample::centre(x, y).component_mul(&step).into(), edges)
    });
    match (-step.x.log2()).round() as usize {
        0 => bilinear,
        octaves => plane::blurred(&bilinear, octaves, edges),
    }
}
