//! Flat-field correction: taking a photograph's slow changes of light out of it.
//!
//! The logarithm of the brightness is fitted by ridge regression to products of smooth curves, and divided
//! out.

use std::array::from_fn;
use std::f32::consts::PI;

use nalgebra::DMatrix;

use super::mask::Mask;
use super::pyramid::{Edge, Edges};
use super::{Size, plane};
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

/// A ground is smooth if this share of all pixels differs from its neighbours by less than that step. Lower shares take
/// the flat stones of a floor for it, and higher ones miss crowded shapes.
const LEAST_GROUND: f32 = 0.58;
const SMOOTH_STEP: f32 = 1.5 / 255.0;
/// Light that changes no pixel by half a level is even already.
const UNSEEN_CHANGE: f32 = 0.002;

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
    let counts = |at: usize| avoid.is_none_or(|mask| mask.data[at] == 0);
    let Some(mut light) = Light::fitted(texture, &counts, edges) else { return texture.clone() };

    // Shapes on a smooth ground are no shade, so the fit goes by the ground alone, which it tells apart ever more finely.
    let sample =
        || (size.width..size.area()).step_by(size.area().div_ceil(4093) | 1).filter(|&at| counts(at));
    let brightness = |at: usize| luma(texture.pixel(at));
    let is_smooth = |&at: &usize| {
        [at - 1, at - size.width]
            .iter()
            .all(|&before| (brightness(at) - brightness(before)).abs() < SMOOTH_STEP)
    };
    if sample().filter(is_smooth).count() as f32 > LEAST_GROUND * sample().count() as f32 {
        for tolerance in [0.2, 0.1, 0.04, 0.02] {
            let level = plane::quantile(sample().map(|at| brightness(at) / light.at(at)), 0.5);
            let is_ground =
                |at: usize| counts(at) && (brightness(at) / light.at(at) - level).abs() <= tolerance * level;
            let Some(better) = Light::fitted(texture, &is_ground, edges) else { break };
            light = better;
        }
    }
    if (0..size.area()).step_by(7).all(|at| (light.at(at) - 1.0).abs() < UNSEEN_CHANGE) {
        return texture.clone();
    }
    let most = if texture.depth() == Depth::Float { f32::MAX } else { 1.0 };
    Texture::from_pixels(texture.sides(), texture.format(), |at| {
        let (pixel, light) = (texture.pixel(at), light.at(at));
        from_fn(|c| if c == 3 { pixel[3] } else { (pixel[c] / light).min(most) })
    })
}

/// A factor on the brightness, as the exponential of a sum of products of curves.
struct Light {
    /// For each column, the curves.
    across: Vec<[f32; CURVES]>,
    /// For each row, what each of those is multiplied by.
    rows: Vec<[f32; CURVES]>,
}

impl Light {
    /// To the pixels that count. None if those are black.
    fn fitted(texture: &Texture, counts: &dyn Fn(usize) -> bool, edges: Edges) -> Option<Self> {
        let size = Size::from(texture.sides());
        let along = |axis: usize, count: usize| -> Vec<[f32; CURVES]> {
            (0..count).map(|at| curves((2 * at + 1) as f32 / count as f32 - 1.0, edges[axis])).collect()
        };
        let mut cells = vec![Cell::default(); CELLS * CELLS];
        for at in (0..size.area()).filter(|&at| counts(at)) {
            let pixel = texture.pixel(at);
            let cell = &mut cells
                [at / size.width * CELLS / size.height * CELLS + at % size.width * CELLS / size.width];
            cell.brightness += f64::from(pixel[3] * luma(pixel));
            cell.area += f64::from(pixel[3]);
        }
        let area = cells.iter().map(|cell| cell.area).sum::<f64>().max(1e-9);
        let mean =
            Some(cells.iter().map(|cell| cell.brightness).sum::<f64>() / area).filter(|&mean| mean > 0.0)?;

        let weight = |cell: usize| (cells[cell].area / area).sqrt() as f32;
        let [across, down] = [0, 1].map(|axis| along(axis, CELLS));
        let design = DMatrix::from_fn(cells.len(), CURVES * CURVES, |cell, term| {
            weight(cell) * across[cell % CELLS][term % CURVES] * down[cell / CELLS][term / CURVES]
        });
        let logarithms = DMatrix::from_fn(cells.len(), 1, |cell, _| {
            weight(cell)
                * (cells[cell].brightness / cells[cell].area.max(1e-9) / mean).max(DARKEST).ln() as f32
        });
        let normal = design.tr_mul(&design) + DMatrix::identity(CURVES * CURVES, CURVES * CURVES) * RIDGE;
        let terms = normal.cholesky()?.solve(&design.tr_mul(&logarithms));
        let row =
            |down: [f32; CURVES]| from_fn(|i| (0..CURVES).map(|j| down[j] * terms[j * CURVES + i]).sum());
        Some(Self {
            across: along(0, size.width),
            rows: along(1, size.height).into_iter().map(row).collect(),
        })
    }

    fn at(&self, index: usize) -> f32 {
        let width = self.across.len();
        self.rows[index / width]
            .iter()
            .zip(&self.across[index % width])
            .map(|(a, b)| a * b)
            .sum::<f32>()
            .exp()
    }
}
