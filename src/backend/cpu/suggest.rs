//! For each block, the window around the source's patch of an atom that was assigned there.

use crate::backend::kernels::{Corners, MARGIN};
use crate::features::pyramid::Edge;
use crate::features::{Raster, Size, pack, unpack};

pub fn suggest(
    choices: &Raster<u32>,
    stride: usize,
    places: &[u32],
    corners: Corners,
    turn: u32,
    size: Size,
) -> Raster<u32> {
    // For each block along an axis: a cell whose patch covers it, and how far before that its window starts.
    let cells = |axis: usize| {
        let back = 1 + ((turn ^ ((turn >> 1) * axis as u32)) & 1) as isize;
        let cell = |block: usize| {
            let cell = (2 * block as isize - back + stride as isize - 1).div_euclid(stride as isize);
            (
                Edge::Wrap.resolve(cell, choices.size.side(axis)),
                (cell * stride as isize - 2 * block as isize) as i32 + MARGIN as i32,
            )
        };
        (0..size.side(axis)).map(cell).collect::<Vec<_>>()
    };
    let [across, down] = [0, 1].map(cells);
    Raster::from_fn(size, |x, y| {
        let (left, top) = unpack(places[choices.at(across[x].0, down[y].0) as usize]);
        pack(corners.resolve(0, left as i32 - across[x].1), corners.resolve(1, top as i32 - down[y].1))
    })
}
