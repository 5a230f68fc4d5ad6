//! A drawn pattern repeats to the pixel, which the analysis at its lower resolution cannot tell.

use super::lattice::{Lattice, Vector, length};
use crate::features::mask::Mask;
use crate::features::{Size, hash};
use crate::texture::{Texture, luma};

/// Each period is put right by the longest multiple of it under which the picture repeats exactly.
pub fn refined(lattice: Lattice, texture: &Texture, avoid: Option<&Mask>) -> Lattice {
    let size = Size::from(texture.sides());
    let value = |[x, y]: [isize; 2]| {
        let at = ((x as usize) < size.width && (y as usize) < size.height)
            .then(|| y as usize * size.width + x as usize)?;
        avoid.is_none_or(|mask| mask.data[at] == 0).then(|| luma(texture.pixel(at)))
    };
    let place =
        |sample: u32| [0, 1].map(|axis| (hash(2 * sample + axis as u32) as usize % size.side(axis)) as isize);
    let error = |[dx, dy]: [isize; 2]| {
        let pairs = (0..1024).map(place).filter_map(|[x, y]| Some(value([x, y])? - value([x + dx, y + dy])?));
        let squares: Vec<f32> = pairs.map(|difference| difference * difference).collect();
        squares.iter().sum::<f32>() / squares.len() as f32
    };
    let exact = |mut period: Vector| {
        let mut multiple = 1.0;
        while 2.0 * multiple * length(period) < size.shorter_side() as f32 {
            let [x, y] = period.map(|part| (multiple * part).round() as isize);
            let mut near: Vec<_> = (0..9)
                .map(|at| [x + at % 3 - 1, y + at / 3 - 1])
                .map(|shift| (error(shift), shift))
                .collect();
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            if near[0].0 < 0.02 * near[1].0 {
                period = near[0].1.map(|part| part as f32 / multiple);
            }
            multiple *= 2.0;
        }
        period
    };
    Lattice(lattice.0.map(exact))
}
