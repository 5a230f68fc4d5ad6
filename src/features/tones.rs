//! The tone of each stone: its median, which a tuft of grass on it does not move.

use std::array::from_fn;

use rayon::prelude::*;

use super::plane;
use super::structure::StoneMap;
use super::{Pixel, Raster};

/// More take longer, and with fewer a stain decides the tone.
const SAMPLES_PER_RADIUS: f32 = 5.0;

/// Each stone's median less that of all stones. `values` may be padded.
pub fn of_stones(stones: StoneMap<'_>, values: &Raster<Pixel>) -> Vec<Pixel> {
    // Sample the stones, but not their joints.
    let stride = (stones.radius() / SAMPLES_PER_RADIUS).max(1.0) as usize;
    let row = |y: usize| -> Vec<_> {
        let places = (0..stones.size.width).step_by(stride).map(|x| (x, [x as f32 + 0.5, y as f32 + 0.5]));
        places
            .filter(|&(_, at)| stones.distance(at) >= 1.0)
            .map(|(x, at)| (stones.label(at), values.at(x, y)))
            .collect()
    };
    let rows: Vec<_> = (0..stones.size.height).into_par_iter().step_by(stride).map(row).collect();
    let mut samples = vec![Vec::new(); stones.stones.count];
    rows.iter().flatten().for_each(|&(stone, value)| samples[stone].push(value));

    let median = |pixels: &[Pixel]| -> Pixel {
        from_fn(|c| plane::quantile(pixels.iter().map(|pixel| pixel[c]), 0.5))
    };
    let tone = |pixels: &Vec<Pixel>| (!pixels.is_empty()).then(|| median(pixels));
    let (common, tones): (_, Vec<_>) =
        rayon::join(|| median(&samples.concat()), || samples.par_iter().map(tone).collect());
    tones.into_iter().map(|tone| tone.map_or([0.0; 4], |tone| from_fn(|c| tone[c] - common[c]))).collect()
}

/// How much of a stone's tone a point at this distance from a joint has.
#[inline]
pub fn share_at(distance: f32) -> f32 {
    distance.min(1.0)
}
