//! Flat-field correction: taking a photograph's slow changes of light out of it.
//!
//! The logarithm of the brightness is fitted by ridge regression to products of smooth curves, and divided
//! out.

use std::array::from_fn;
use std::f32::consts::PI;

use nalgebra::DMatrix;

use super::Size;
use super::mask::Mask;
use super::pyramid::{Edge, Edges};
use crate::texture::{Depth, Texture, luma};

/// The light is fitted to the mean brightness of this many cells a side. More take longer, and with fewer a
/// vignette's corners are missed.
const CELLS: usize = 24;
/// Curves along each axis. More take the texture's own large features for light, and fewer leave a vignette's
/// corners dark.
const CURVES: usize = 5;
/// What is darker than this, beside the mean, is not so for want of light. Higher leaves deep shade, and
/// lower lets black paint brighten its surroundings.
const DARKEST: f64 = 0.1;
/// Keeps the fit tame where nothing is known. More leaves some of the light in, and less lets the fit run
/// wild under a mask.
const RIDGE: f32 = 2e-4;

/// Sums over the pixels of a part of the image.
#[derive(Clone, Default)]
struct Cell {
    brightness: f64,
    area: f64,
}

/// For a place from −1 to 1. Along an axis that tiles, each curve ends as it began.
fn curves(t: f32, edge: Edge) -> [f32; CURVES] {
    let (second, fourth) = (1.5 * t * t - 0.5, (4.375 * t * t - 3.75) * t * t + 0.375);
    match edge {
        Edge::Wrap => [1.0, second, fourth, (PI * t).sin(), (2.0 * PI * t).sin()],
        Edge::Clamp => [1.0, second, fourth, t, (2.5 * t * t - 1.5) * t],
    }
}

/// Divides the colour by a smooth light. Pixels that are to be avoided, or transparent, have no say.
pub fn evened(texture: &Texture, avoid: Option<&Mask>, edges: Edges) -> Texture {
    let size = Size::from(texture.sides());
    let along = |axis: usize, count: usize| -> Vec<[f32; CURVES]> {
        (0..count).map(|at| curves((2 * at + 1) as f32 / count as f32 - 1.0, edges[axis])).collect()
    };

    // Take the brightness of each cell.
    let mut cells = vec![Cell::default(); CELLS * CELLS];
    for at in (0..size.area()).filter(|&at| avoid.is_none_or(|mask| mask.data[at] == 0)) {
        let pixel = texture.pixel(at);
        let cell =
            &mut cells[at / size.width * CELLS / size.height * CELLS + at % size.width * CELLS / size.width];
        cell.brightness += f64::from(pixel[3] * luma(pixel));
        cell.area += f64::from(pixel[3]);
    }
    let area = cells.iter().map(|cell| cell.area).sum::<f64>().max(1e-9);
    let mean = cells.iter().map(|cell| cell.brightness).sum::<f64>() / area;
    if mean <= 0.0 {
        return texture.clone();
    }

    // Fit the light.
    let weight = |cell: usize| (cells[cell].area / area).sqrt() as f32;
    let [across, down] = [0, 1].map(|axis| along(axis, CELLS));
    let design = DMatrix::from_fn(cells.len(), CURVES * CURVES, |cell, term| {
        weight(cell) * across[cell % CELLS][term % CURVES] * down[cell / CELLS][term / CURVES]
    });
    let logarithms = DMatrix::from_fn(cells.len(), 1, |cell, _| {
        weight(cell) * (cells[cell].brightness / cells[cell].area.max(1e-9) / mean).max(DARKEST).ln() as f32
    });
    let normal = design.tr_mul(&design) + DMatrix::identity(CURVES * CURVES, CURVES * CURVES) * RIDGE;
    let Some(light) = normal.cholesky().map(|factor| factor.solve(&design.tr_mul(&logarithms))) else {
        return texture.clone();
    };

    // Divide by it.
    let across = along(0, size.width);
    let most = if texture.depth() == Depth::Float { f32::MAX } else { 1.0 };
    let row_terms = |down: [f32; CURVES]| -> [f32; CURVES] {
        from_fn(|i| (0..CURVES).map(|j| down[j] * light[j * CURVES + i]).sum())
    };
    let rows: Vec<_> = along(1, size.height).into_iter().map(row_terms).collect();
    Texture::from_pixels(texture.sides(), texture.format(), |at| {
        let light =
            rows[at / size.width].iter().zip(&across[at % size.width]).map(|(a, b)| a * b).sum::<f32>().exp();
        let pixel = texture.pixel(at);
        from_fn(|c| if c == 3 { pixel[3] } else { (pixel[c] / light).min(most) })
    })
}
