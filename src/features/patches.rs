//! 4×4 patches, and their projection to R^16 by principal component analysis.

use std::array::from_fn;

use nalgebra::{DMatrix, SymmetricEigen};

use super::pyramid::{Level, WINDOW};
use super::{Pixel, Size, pack, unpack};

pub const PATCH_SIDE: usize = 4;
pub const PATCH_PIXELS: usize = PATCH_SIDE * PATCH_SIDE;
pub const PATCH_VALUES: usize = 4 * PATCH_PIXELS;
pub const DIMENSION: usize = 16;

pub type Patch = [Pixel; PATCH_PIXELS];
pub type Point = [f32; DIMENSION];
/// For each value of a patch, what it adds to each coordinate.
pub type Basis = [Point; PATCH_VALUES];

pub struct Sample {
    pub patch: Patch,
    /// Its top left corner, packed.
    pub place: u32,
}

pub struct WeightedPatches<'a> {
    pub patches: &'a [Patch],
    pub factor: f32,
}

/// A stratified sample of `count` patches. They repeat only if the image has fewer.
pub fn sample(level: &Level, count: usize, rng: &mut fastrand::Rng) -> Vec<Sample> {
    let Size { width: columns, height: rows } = level.corners(PATCH_SIDE);
    let usable: Option<Vec<u32>> = level.usable_corners().map(Iterator::collect);
    let places = usable.as_ref().map_or(columns * rows, Vec::len);
    let stratum_start = |stratum: usize| (stratum as u64 * places as u64 / count as u64) as usize;
    let patch = |stratum: usize| {
        let first = stratum_start(stratum);
        let at = first + rng.u32(..(stratum_start(stratum + 1) - first).max(1) as u32) as usize;
        let inset = (WINDOW - PATCH_SIDE) / 2;
        let (left, top) = usable
            .as_ref()
            .map_or((at % columns, at / columns), |usable| unpack(usable[at] + pack(inset, inset)));
        Sample {
            patch: from_fn(|pixel| level.at(left + pixel % PATCH_SIDE, top + pixel / PATCH_SIDE)),
            place: pack(left, top),
        }
    };
    (0..count).map(patch).collect()
}

/// The first 16 principal axes of the patches, with each set scaled by its factor.
/// Grey patches have no others, so for them this is only a rotation.
pub fn principal_axes<'a>(sets: impl Iterator<Item = WeightedPatches<'a>>) -> Basis {
    let mut moments = DMatrix::<f32>::zeros(PATCH_VALUES, PATCH_VALUES);
    for WeightedPatches { patches, factor } in sets {
        let values =
            DMatrix::from_column_slice(PATCH_VALUES, patches.len(), bytemuck::cast_slice(patches)) * factor;
        moments += &values * values.transpose();
    }
    // The small ridge keeps flat sources' axes well defined.
    let ridge = DMatrix::identity(PATCH_VALUES, PATCH_VALUES) * f64::from(moments.trace().max(1.0)) * 1e-9;
    let eigen = SymmetricEigen::new(moments.cast::<f64>() + ridge);
    let mut order: Vec<usize> = (0..PATCH_VALUES).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    from_fn(|value| from_fn(|axis| eigen.eigenvectors[(value, order[axis])] as f32))
}

pub fn project(patch: &Patch, basis: &Basis) -> Point {
    let mut point = [0.0; DIMENSION];
    for (value, row) in patch.as_flattened().iter().zip(basis) {
        point = from_fn(|axis| point[axis] + value * row[axis]);
    }
    point
}
