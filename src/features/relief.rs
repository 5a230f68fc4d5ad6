//! The height of a material's surface, from the maps that tell it.

use std::f32::consts::TAU;

use rustfft::FftDirection;
use rustfft::num_complex::Complex32;

use super::plane::{self, Plane};
use super::structure::Structure;
use super::{Raster, Size, hash};
use crate::texture::{Depth, Format, Map, Material, Texture, luma};

/// Prominence is found at no more than this many pixels a side.
const LARGEST_SIDE: usize = 1024;
/// The weights, beside the fine relief's, of the stones' shapes and of the blurred relief.
const DOMES: f32 = 0.6;
const BROAD: f32 = 2.0;

/// The standardised height that the height map or the normal map gives, unless it is missing or flat.
pub fn from_map(material: &Material, map: Map, size: Size) -> Option<Plane> {
    let texture = material.get(map)?.resized(size.sides());
    let pixel = |x: usize, y: usize| texture.pixel(y * size.width + x);
    let heights = plane::standardised(&match map {
        Map::Normal => integrated(Raster::from_fn(size, |x, y| material.slopes(pixel(x, y)))),
        _ => Plane::from_fn(size, |x, y| pixel(x, y)[0]),
    });
    heights.data.iter().any(|&height| height != 0.0).then_some(heights)
}

/// What sticks out of a source, standardised: by its height map, else its normals, else its joints,
/// else its brightness. It is smoothed, so that whole stones and leaves stick out rather than crumbs.
pub fn prominence(material: &Material, structure: &Structure) -> Texture {
    let (full, edges) = (Size::from(material.main().sides()), structure.edges);
    let size = full.in_cells(full.shorter_side().div_ceil(LARGEST_SIDE));
    let domes = structure.stone_map(full).map(|map| {
        let [across, down] = full.over(size);
        plane::standardised(&Plane::from_fn(size, |x, y| {
            let at = [(x as f32 + 0.5) * across, (y as f32 + 0.5) * down];
            // Stones of unequal height go under one by one.
            let height = 1.0 + 0.8 * hash(map.label(at) as u32) as f32 / u32::MAX as f32;
            height * (1.0 - (-3.5 * map.distance(at) / map.stones.radius).exp())
        }))
    });
    let measured = [Map::Height, Map::Normal].into_iter().find_map(|map| from_map(material, map, size));
    let heights = match (measured, domes) {
        (Some(heights), Some(domes)) => heights.zip(&domes, |height, dome| height + DOMES * dome),
        (Some(heights), None) | (None, Some(heights)) => heights,
        (None, None) => {
            let small = material.main().resized(size.sides()).perceptual();
            Plane::from_fn(size, |x, y| {
                luma(small.pixel(y * size.width + x)) * small.pixel(y * size.width + x)[3]
            })
        }
    };
    let octaves = (size.shorter_side().ilog2() as usize).saturating_sub(7).max(2);
    let [fine, broad] = [1, octaves].map(|octaves| plane::blurred(&heights, octaves, edges));
    let smooth = plane::standardised(
        &plane::standardised(&fine.zip(&broad, |fine, broad| fine + BROAD * broad))
            .map(|height| height.clamp(-4.0, 4.0)),
    );
    let format = Format { is_colour: false, has_alpha: false, depth: Depth::Float, is_data: true };
    Texture::from_pixels(size.sides(), format, |at| [smooth.data[at]; 4]).resized(full.sides())
}

/// The surface whose slopes are nearest to these (Frankot and Chellappa, 1988).
fn integrated(slopes: Raster<[f32; 2]>) -> Plane {
    let size = slopes.size;
    let centre = slopes.at(0, 0);
    // As one complex signal, the slopes are the height times i·(u + i·v).
    let slopes = slopes.map(|[across, down]| Complex32::new(across - centre[0], down - centre[1]));
    let mut spectrum = plane::transposed_fourier(slopes, FftDirection::Forward);
    let frequency = |bin: usize, length: usize| TAU * ((bin as f32 / length as f32 + 0.5).fract() - 0.5);
    // Slow waves are mostly the sum of the map's errors.
    let damping = (2.0 * TAU / size.width.max(size.height) as f32).powi(2);
    for (at, bin) in spectrum.data.iter_mut().enumerate() {
        let factor = Complex32::new(
            -frequency(at % size.height, size.height),
            frequency(at / size.height, size.width),
        );
        *bin *= factor.conj() / ((factor.norm_sqr() + damping) * size.area() as f32);
    }
    plane::transposed_fourier(spectrum, FftDirection::Inverse).map(|value| value.re)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_integrate_to_their_surface() {
        let size = Size::new(60, 45);
        let height = |x: f32, y: f32| (TAU * (x / 6.0 + y / 15.0)).sin() + (TAU * y / 5.0).cos();
        let slope = |x: f32, y: f32| {
            [(0.01, 0.0), (0.0, 0.01)].map(|(a, b)| (height(x + a, y + b) - height(x - a, y - b)) / 0.02)
        };
        let found = integrated(Raster::from_fn(size, |x, y| slope(x as f32, y as f32)));
        let expected = Plane::from_fn(size, |x, y| height(x as f32, y as f32));
        assert!(found.zip(&expected, |a, b| (a - b).abs()).data.iter().all(|&error| error < 0.1));
    }
}
