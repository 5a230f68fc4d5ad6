use crate::backend::kernels::{MARGIN, WINDOW};
use crate::features::{Raster, Size, pack, unpack};

pub fn grow(field: &Raster<u32>, source: Size, size: Size) -> Raster<u32> {
    // A fine block is one pixel of a coarse block.
    let doubled =
        |corner: usize, block: usize, length: usize| (2 * (corner + block % 2) + MARGIN).min(length - WINDOW);
    Raster::from_fn(size, |x, y| {
        let (left, top) = unpack(field.at(x / 2, y / 2));
        pack(doubled(left, x, source.width), doubled(top, y, source.height))
    })
}
