//! The tone of each stone: its median, which a tuft of grass on it does not move.

use std::array::from_fn;

use rayon::prelude::*;

use super::structure::StoneMap;
use super::{Pixel, Short};

/// More take longer, and with fewer a stain decides the tone.
const SAMPLES_PER_RADIUS: f32 = 5.0;

/// For each stone, the indices of some of its pixels. None lies in a joint.
pub struct ToneSamples(Vec<Vec<u32>>);

impl ToneSamples {
    pub fn new(stones: StoneMap<'_>) -> Self {
        let stride = (stones.radius() / SAMPLES_PER_RADIUS).max(1.0) as usize;
        let row = |y: usize| -> Vec<_> {
            let places =
                (0..stones.size.width).step_by(stride).map(|x| (x, [x as f32 + 0.5, y as f32 + 0.5]));
            places
                .filter(|&(_, at)| stones.distance(at) >= 1.0)
                .map(|(x, at)| (stones.label(at), (y * stones.size.width + x) as u32))
                .collect()
        };
        let rows: Vec<_> = (0..stones.size.height).into_par_iter().step_by(stride).map(row).collect();
        let mut samples = vec![Vec::new(); stones.stones.count];
        rows.iter().flatten().for_each(|&(stone, index)| samples[stone].push(index));
        Self(samples)
    }

    /// Each stone's median less that of all stones. `sample` takes a pixel's index.
    pub fn tones(&self, sample: impl Fn(usize) -> Short + Sync) -> Vec<Pixel> {
        let of_stone = |indices: &Vec<u32>| indices.iter().map(|&index| sample(index as usize)).collect();
        let samples: Vec<Vec<Short>> = self.0.par_iter().map(of_stone).collect();
        let (common, tones): (_, Vec<_>) = rayon::join(
            || median(&samples.concat()).unwrap_or_default(),
            || samples.par_iter().map(|own| median(own)).collect(),
        );
        tones.into_iter().map(|tone| tone.map_or([0.0; 4], |tone| from_fn(|c| tone[c] - common[c]))).collect()
    }
}

fn median(pixels: &[Short]) -> Option<Pixel> {
    let of_channel = |c: usize| {
        let mut values: Vec<i16> = pixels.iter().map(|pixel| pixel[c]).collect();
        f32::from(*values.select_nth_unstable(pixels.len() / 2).1)
    };
    (!pixels.is_empty()).then(|| from_fn(of_channel))
}

/// How much of a stone's tone a point at this distance from a joint has.
#[inline]
pub fn share_at(distance: f32) -> f32 {
    distance.min(1.0)
}
