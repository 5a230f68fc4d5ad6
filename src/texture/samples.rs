//! A texture's samples, in as few bits as hold them, and rounding to the whole numbers that files have.

use std::array::from_fn;
use std::sync::OnceLock;

use super::Depth;
use crate::simd::vectorised;

/// Whole numbers span zero to one.
#[derive(Clone, Debug)]
pub enum Samples {
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    Floats(Vec<f32>),
}

/// Evaluates an expression for the vector that some [`Samples`] hold, whatever its type.
macro_rules! with_samples {
    ($samples:expr, $vector:ident => $body:expr) => {
        match $samples {
            $crate::texture::samples::Samples::Bytes($vector) => $body,
            $crate::texture::samples::Samples::Words($vector) => $body,
            $crate::texture::samples::Samples::Floats($vector) => $body,
        }
    };
}
pub(crate) use with_samples;

/// One of the types that [`Samples`] hold.
pub trait Sample: bytemuck::Pod + PartialOrd + Into<f32> + Send + Sync {
    /// The sample that stands for one.
    const ONE: f32;

    fn all(samples: Vec<Self>) -> Samples;

    /// A division, so that a level has one value whatever holds it.
    #[inline(always)]
    fn value(self) -> f32 {
        self.into() / Self::ONE
    }
}

impl Sample for u8 {
    const ONE: f32 = 255.0;

    fn all(samples: Vec<Self>) -> Samples {
        Samples::Bytes(samples)
    }
}

impl Sample for u16 {
    const ONE: f32 = 65535.0;

    fn all(samples: Vec<Self>) -> Samples {
        Samples::Words(samples)
    }
}

impl Sample for f32 {
    const ONE: f32 = 1.0;

    fn all(samples: Vec<Self>) -> Samples {
        Samples::Floats(samples)
    }
}

impl Samples {
    /// In whole numbers of this depth if those hold the values exactly. Sums round by the type that they are taken in,
    /// so only then do a program's pixels give what the same pixels from a file give.
    pub fn of_floats(values: Vec<f32>, depth: Depth) -> Self {
        fn exactly<T: Sample>(values: &[f32], nearest: fn(f32) -> T) -> Option<Samples> {
            let whole =
                values.iter().map(|&value| Some(nearest(value)).filter(|whole| whole.value() == value));
            whole.collect::<Option<_>>().map(T::all)
        }
        let whole = match depth {
            Depth::Eight => exactly(&values, to_eight_bits),
            Depth::Sixteen => exactly(&values, to_sixteen_bits),
            Depth::Float => None,
        };
        whole.unwrap_or(Self::Floats(values))
    }

    pub fn count(&self) -> usize {
        with_samples!(self, samples => samples.len())
    }

    /// As they lie in memory.
    pub fn bytes(&self) -> &[u8] {
        with_samples!(self, samples => bytemuck::cast_slice(samples))
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        with_samples!(self, samples => bytemuck::cast_slice_mut(samples))
    }

    /// Fills `out` with the values from this index on.
    pub fn read(&self, first: usize, out: &mut [f32]) {
        with_samples!(self, samples => vectorised(
            #[inline(always)]
            || out.iter_mut().zip(&samples[first..]).for_each(|(out, sample)| *out = sample.value()),
        ));
    }

    /// Of pixels of so many channels, these channels in this order.
    pub fn picked(&self, channels: usize, picks: &[usize]) -> Self {
        with_samples!(self, samples => {
            let mut picked = bytemuck::zeroed_vec(samples.len() / channels * picks.len());
            for (place, &pick) in picks.iter().enumerate() {
                let pixels = picked.chunks_exact_mut(picks.len()).zip(samples.chunks_exact(channels));
                pixels.for_each(|(out, pixel)| out[place] = pixel[pick]);
            }
            Sample::all(picked)
        })
    }
}

impl PartialEq for Samples {
    fn eq(&self, other: &Self) -> bool {
        with_samples!(self, own => with_samples!(other, others => {
            own.iter().map(|sample| sample.value()).eq(others.iter().map(|sample| sample.value()))
        }))
    }
}

/// Of each stored channel.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub mean: [f32; 4],
    pub least: [f32; 4],
    pub most: [f32; 4],
}

impl Summary {
    /// A whole number of pixels of any channels, and of vectors.
    const LANES: usize = 48;
    /// So many whole samples add up exactly in a float.
    const EXACT_TERMS: usize = 256;

    pub fn of<T: Sample>(samples: &[T], channels: usize) -> Self {
        let [mut least, mut most] = [[f32::MAX; Self::LANES], [f32::MIN; Self::LANES]];
        let mut totals = [0.0f64; Self::LANES];
        vectorised(
            #[inline(always)]
            || {
                for part in samples.chunks(Self::EXACT_TERMS * Self::LANES) {
                    let mut sums = [0.0f32; Self::LANES];
                    let (runs, rest) = part.as_chunks::<{ Self::LANES }>();
                    for run in runs {
                        Self::add(run, &mut sums, &mut least, &mut most);
                    }
                    Self::add(rest, &mut sums, &mut least, &mut most);
                    totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += f64::from(sum));
                }
            },
        );
        let lanes = |channel: usize| (channel..Self::LANES).step_by(channels);
        let count = (samples.len() / channels) as f64 * f64::from(T::ONE);
        let least = from_fn(|c| lanes(c).map(|lane| least[lane]).fold(f32::MAX, f32::min) / T::ONE);
        let most = from_fn(|c| lanes(c).map(|lane| most[lane]).fold(f32::MIN, f32::max) / T::ONE);
        let mean = |c: usize| (lanes(c).map(|lane| totals[lane]).sum::<f64>() / count) as f32;
        Self { mean: from_fn(|c| mean(c).max(least[c]).min(most[c])), least, most }
    }

    #[inline(always)]
    fn add<T: Sample>(run: &[T], sums: &mut [f32], least: &mut [f32], most: &mut [f32]) {
        for (((&sample, sum), least), most) in run.iter().zip(sums).zip(least).zip(most) {
            let value: f32 = sample.into();
            *sum += value;
            // `min` and `max` would also look for NaN.
            *least = if value < *least { value } else { *least };
            *most = if value > *most { value } else { *most };
        }
    }
}

/// Samples that never change, and what has been derived from them.
pub struct Store {
    pub samples: Samples,
    floats: OnceLock<Vec<f32>>,
    summary: OnceLock<Summary>,
}

impl From<Samples> for Store {
    fn from(samples: Samples) -> Self {
        Self { samples, floats: OnceLock::new(), summary: OnceLock::new() }
    }
}

impl PartialEq for Store {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.samples == other.samples
    }
}

impl Store {
    /// Whole numbers are converted once, and the copy is kept.
    pub fn floats(&self) -> &[f32] {
        if let Samples::Floats(floats) = &self.samples {
            return floats;
        }
        self.floats.get_or_init(|| {
            let mut floats = vec![0.0; self.samples.count()];
            self.samples.read(0, &mut floats);
            floats
        })
    }

    pub fn summary(&self, channels: usize) -> Summary {
        *self.summary.get_or_init(|| with_samples!(&self.samples, samples => Summary::of(samples, channels)))
    }
}

#[inline(always)]
pub(crate) fn to_eight_bits(sample: f32) -> u8 {
    nearest_whole(sample * 255.0, 255.0) as u8
}

#[inline(always)]
pub(crate) fn to_sixteen_bits(sample: f32) -> u16 {
    nearest_whole(sample * 65535.0, 65535.0) as u16
}

/// Rounds into 0..=`most` in the low bits. Adding 2^23 does that, and unlike a cast it vectorises.
#[inline(always)]
pub(crate) fn nearest_whole(value: f32, most: f32) -> u32 {
    (value.clamp(0.0, most) + 8_388_608.0).to_bits()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_has_one_value_in_bytes_words_and_floats() {
        let bytes = Samples::Bytes((0..=255).collect());
        let words = Samples::Words((0..=255).map(|level| 257 * level).collect());
        let floats = Samples::Floats((0..=255u8).map(|level| f32::from(level) / 255.0).collect());
        assert!(bytes == words && words == floats && bytes != Samples::Bytes(vec![0; 256]));
    }

    #[test]
    fn the_summary_is_that_of_each_channel() {
        let mut rng = fastrand::Rng::with_seed(1);
        let samples: Vec<u16> = (0..3 * 10_007).map(|at| rng.u16(900..20_000) * (1 + at % 3)).collect();
        let summary = Summary::of(&samples, 3);
        for channel in 0..3 {
            let values = || samples[channel..].iter().step_by(3).map(|sample| sample.value());
            assert_eq!(summary.least[channel], values().fold(1.0, f32::min));
            assert_eq!(summary.most[channel], values().fold(0.0, f32::max));
            let mean = values().map(f64::from).sum::<f64>() / 10_007.0;
            assert!((f64::from(summary.mean[channel]) - mean).abs() < 1e-6);
        }
    }
}
