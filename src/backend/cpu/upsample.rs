//! The nearest-neighbour field of the next finer scale.

use crate::backend::kernels::{Corners, MARGIN};
use crate::features::{Raster, Size, pack, unpack};

pub fn upsample(field: &Raster<u32>, corners: Corners, size: Size) -> Raster<u32> {
    // A fine block is one pixel of a coarse block.
    let doubled =
        |axis, corner: usize, block: usize| corners.resolve(axis, (2 * (corner + block % 2) + MARGIN) as i32);
    Raster::from_fn(size, |x, y| {
        let (left, top) = unpack(field.at(x / 2, y / 2));
        pack(doubled(0, left, x), doubled(1, top, y))
    })
}
