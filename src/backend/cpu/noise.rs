//! Octaves of value noise that tile.

use rayon::prelude::*;

use crate::backend::kernels::Octave;
use crate::features::plane::Plane;
use crate::features::{Size, hash, pack};

pub fn noise(size: Size, octaves: &[Octave]) -> Plane {
    let mut sum = Plane::zeroed(size);
    octaves.iter().for_each(|octave| add_octave(&mut sum, octave));
    sum
}

fn add_octave(sum: &mut Plane, &Octave { grid: [columns, rows], amplitude, key }: &Octave) {
    let grid = Size::from((columns, rows));
    let (size, random) = (sum.size, |salt: u32| hash(key ^ hash(salt)) as f32 / u32::MAX as f32);
    let values = Plane::from_fn(grid, |x, y| amplitude * (random(pack(x, y)) - 0.5));
    let taps = |axis: usize, line: usize| {
        let at = (line as f32 + 0.5) * grid.over(size)[axis] + random(u32::MAX - axis as u32);
        let (first, t) = (at as usize, at.fract());
        let inner = |t: f32| 4.0 - 6.0 * t * t + 3.0 * t.powi(3);
        (first, [(1.0 - t).powi(3), inner(t), inner(1.0 - t), t.powi(3)])
    };
    let columns: Vec<_> = (0..size.width).map(|x| taps(0, x)).collect();
    sum.data.par_chunks_mut(size.width).enumerate().for_each(|(y, row)| {
        let (top, down) = taps(1, y);
        let at = |x: usize| {
            (0..4).map(|tap| down[tap] * values.at(x % grid.width, (top + tap) % grid.height)).sum()
        };
        let line: Vec<f32> = (0..grid.width + 5).map(at).collect();
        for (sum, (left, across)) in row.iter_mut().zip(&columns) {
            *sum += line[*left..].iter().zip(across).map(|(value, weight)| value * weight).sum::<f32>();
        }
    });
}
