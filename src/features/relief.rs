//! The height of a material's surface, from the maps that tell it.

use std::f32::consts::TAU;

use rustfft::FftDirection;
use rustfft::num_complex::Complex32;

use super::plane::{self, Plane};
use super::{Raster, Size};
use crate::texture::{Map, Material};

/// Of the height and the normals, those that are not flat. Resizing a flat map leaves rounding errors, which would pass for a lattice.
pub fn telling_maps(material: &Material) -> Vec<Map> {
    let varies = |map: &Map| material.get(*map).is_some_and(|own| !own.is_flat());
    [Map::Height, Map::Normal].into_iter().filter(varies).collect()
}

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

/// The surface whose slopes are nearest to these (Frankot and Chellappa, 1988).
pub fn integrated(slopes: Raster<[f32; 2]>) -> Plane {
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
