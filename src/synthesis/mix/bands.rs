//! Layers split into bands on a device, ready to be mixed at any weights.

use std::array::from_fn;
use std::sync::Arc;

use nalgebra::SMatrix;

use crate::backend::kernels::{Kernels, LayerBands, MixTable};
use crate::features::bands::{self, BANDS, LEVELS, Moments, SAMPLES_PER_SIDE, sample_places};
use crate::features::mask::Mask;
use crate::features::pyramid::{self, Edge};
use crate::features::{Pixel, Raster, Size, hash, pack, unpack};
use crate::{Error, Result};

/// A band that has lost more than this has too little left to restore, and would only show noise.
const LARGEST_SCALE: f32 = 2.0;

/// How much band b's gain (column) counts in band a's measured deviation (row): ∫ Fₐ² F_b P / ∫ Fₐ² P,
/// for the bands' frequency responses F and a power spectrum P that falls as 1/f², as textures' do.
const OVERLAP: [[f32; BANDS]; BANDS] = [
    [0.80, 0.15, 0.05, 0.00, 0.00, 0.00, 0.00],
    [0.39, 0.30, 0.26, 0.04, 0.00, 0.00, 0.00],
    [0.15, 0.20, 0.42, 0.20, 0.03, 0.00, 0.00],
    [0.04, 0.07, 0.26, 0.40, 0.20, 0.03, 0.00],
    [0.01, 0.02, 0.09, 0.26, 0.40, 0.19, 0.03],
    [0.00, 0.00, 0.03, 0.09, 0.27, 0.40, 0.20],
    [0.00, 0.00, 0.00, 0.01, 0.05, 0.15, 0.78],
];
const SMOOTHNESS: f32 = 0.01;

/// Keeps a hard edge, which is too thin to measure coarse bands on, from drawing all samples.
const LEAST_IMPORTANCE: f32 = 0.005;

/// What the mix restores.
#[derive(Clone, Copy)]
pub struct BandStatistics {
    pub mean: Pixel,
    pub deviations: [Pixel; BANDS],
    /// In each channel, so many of the finest bands get their deviations back.
    pub restored: [usize; 4],
}

impl BandStatistics {
    /// Takes values less their mean, and that mean.
    pub fn of(values: &Raster<Pixel>, mut mean: Pixel, avoid: Option<&Mask>) -> Self {
        let places = match avoid {
            Some(mask) => {
                let kept = || {
                    values.data.iter().zip(&mask.data).filter(|(_, set)| **set == 0).map(|(pixel, _)| pixel)
                };
                let count = kept().count().max(1) as f64;
                mean = from_fn(|c| {
                    mean[c] + (kept().map(|pixel| f64::from(pixel[c])).sum::<f64>() / count) as f32
                });
                places_among(mask, 0)
            }
            None => sample_places(values.size),
        };
        let mut half = Raster::zeroed(values.size.at_level(1));
        pyramid::halve(values, [Edge::Clamp; 2], &mut half);
        let coarser = pyramid::levels(half, [Edge::Clamp; 2], LEVELS - 1);
        let levels: Vec<_> = [values].into_iter().chain(&coarser).map(|level| vec![level]).collect();
        let moments = bands::moments(&levels, &places, Edge::Clamp);
        Self { mean, deviations: from_fn(|band| moments.deviation(band, 0)), restored: [BANDS; 4] }
    }

    /// With no more than so many bands restored.
    pub fn restoring(self, bands: usize) -> Self {
        Self { restored: self.restored.map(|own| own.min(bands)), ..self }
    }

    pub fn weighted_mean(all: &[Self], weights: &[f64]) -> Self {
        let mean_of = |value: &dyn Fn(&Self) -> f32| {
            all.iter().zip(weights).map(|(one, &weight)| value(one) * weight as f32).sum()
        };
        Self {
            mean: from_fn(|c| mean_of(&|one| one.mean[c])),
            deviations: from_fn(|band| from_fn(|c| mean_of(&|one| one.deviations[band][c]))),
            restored: [BANDS; 4],
        }
    }
}

/// Where layers are measured.
pub enum Places {
    Everywhere,
    Only(Arc<Raster<u32>>),
    /// For varying weights. Where a source is pure its layer has lost nothing, and is left alone.
    Transitions(Arc<Raster<u32>>),
}

/// How to mix some layers.
#[derive(Clone)]
pub struct Correction {
    table: MixTable,
    /// The mean correlation of two layers' brightness.
    pub alignment: f64,
}

impl Correction {
    pub(super) fn of(moments: &Moments, statistics: &[BandStatistics]) -> Self {
        Self { table: table(moments, statistics), alignment: alignment(moments) }
    }

    /// For layers that have not had the `first` correction. Both go into one table, where the mix can
    /// fade them out.
    pub(super) fn after(mut self, first: &Self, places: &Places) -> Self {
        for (second, first) in self.table.layers.iter_mut().zip(&first.table.layers) {
            second.scales = from_fn(|b| from_fn(|c| first.scales[b][c] * second.scales[b][c]));
            second.offset = first.offset;
        }
        self.table.spares_pure = matches!(places, Places::Transitions(_));
        self
    }

    /// The mix becomes a plain weighted mean, as suits layers that lie side by side.
    pub fn drop_gains(&mut self) {
        let layers = &self.table.layers;
        let pairs = (0..layers.len()).flat_map(|first| (0..=first).map(move |second| (first, second)));
        let product = |(a, b): (usize, usize)| {
            from_fn(|band| from_fn(|c| layers[a].deviations[band][c] * layers[b].deviations[band][c]))
        };
        self.table.covariances = pairs.map(product).collect();
    }
}

impl Places {
    pub(super) fn within(&self, size: Size) -> Arc<Raster<u32>> {
        match self {
            Self::Everywhere => sample_places(size).into(),
            Self::Only(places) | Self::Transitions(places) => places.clone(),
        }
    }
}

pub struct Bands<K: Kernels> {
    pub(super) size: Size,
    pub(super) levels: Vec<K::Stack<Pixel>>,
    pub correction: Correction,
}

pub(super) fn pyramids<K: Kernels>(
    kernels: &K,
    mut layers: Vec<K::Image<Pixel>>,
    size: Size,
) -> Vec<K::Stack<Pixel>> {
    let mut levels = Vec::new();
    for level in 1..LEVELS {
        let halved = |layer| {
            let mut half = kernels.image(size.at_level(level));
            kernels.halve(layer, &mut half);
            half
        };
        let halves = layers.iter().map(halved).collect();
        levels.push(kernels.stack(std::mem::replace(&mut layers, halves)));
    }
    levels.push(kernels.stack(layers));
    levels
}

impl<K: Kernels> Bands<K> {
    /// Gives each layer the mean and the band deviations of its source, which votes and averages lose.
    /// A second measurement corrects what the first leaves.
    pub fn new(
        kernels: &K,
        layers: Vec<K::Image<Pixel>>,
        size: Size,
        statistics: &[BandStatistics],
        places: &Places,
    ) -> Result<Self> {
        let samples = kernels.upload(&places.within(size));
        let measured = |layers| {
            let levels = pyramids(kernels, layers, size);
            Ok::<_, Error>(Self {
                size,
                correction: Correction::of(&kernels.moments(&levels, &samples)?, statistics),
                levels,
            })
        };
        let raw = measured(layers)?;
        let restored = raw.restored(kernels);
        if !matches!(places, Places::Transitions(_)) {
            drop(raw);
            return measured(restored);
        }
        Ok(Self { correction: measured(restored)?.correction.after(&raw.correction, places), ..raw })
    }

    /// Each layer alone, corrected.
    pub(super) fn restored(&self, kernels: &K) -> Vec<K::Image<Pixel>> {
        let count = self.correction.table.layers.len();
        (0..count).map(|layer| self.mix_values(kernels, &only(layer, count))).collect()
    }

    pub fn mix(&self, kernels: &K, weights: &[Arc<Raster<f32>>]) -> Result<Arc<Raster<Pixel>>> {
        Ok(kernels.download(vec![self.mix_values(kernels, weights)])?.remove(0))
    }

    fn mix_values(&self, kernels: &K, weights: &[Arc<Raster<f32>>]) -> K::Image<Pixel> {
        let weights = kernels.stack(weights.iter().map(|plane| kernels.upload(plane)).collect());
        let mut out = kernels.image(self.size);
        kernels.mix(&self.levels, &self.correction.table, &weights, &mut out);
        out
    }
}

/// The weights of one layer alone, among so many.
pub fn only(layer: usize, count: usize) -> Vec<Arc<Raster<f32>>> {
    (0..count).map(|own| Arc::new(Raster { size: Size::ONE, data: vec![f32::from(own == layer)] })).collect()
}

/// Sample places spread over the pixels at which the mask has this value. There must be some.
pub fn places_among(mask: &Mask, value: u8) -> Raster<u32> {
    let (size, width) = (Size::new(SAMPLES_PER_SIDE, SAMPLES_PER_SIDE), mask.size.width);
    let all: Vec<u32> = (0..mask.data.len())
        .filter(|&at| mask.data[at] == value)
        .map(|at| pack(at % width, at / width))
        .collect();
    Raster::from_fn(size, |x, y| {
        let jittered = ((y * size.width + x) as u64) << 8 | u64::from(hash(pack(x, y)) % 256);
        all[(jittered * all.len() as u64 / (size.area() as u64 * 256)) as usize]
    })
}

/// Sample places that crowd where the weights are mixed.
pub fn transitions(planes: &[Arc<Raster<f32>>]) -> Places {
    if planes.len() == 1 || planes[0].size == Size::ONE {
        return Places::Everywhere;
    }
    let even = sample_places(planes[0].size);
    let importance = |&place: &u32| {
        let (x, y) = unpack(place);
        let largest = planes.iter().map(|plane| plane.at(x, y)).fold(0.5, f32::max);
        // Steep, since layers lose most only where no source has much more than half.
        f64::from((2.0 - 2.0 * largest).powi(8) + LEAST_IMPORTANCE)
    };
    let mut running: Vec<f64> = even.data.iter().map(importance).collect();
    (1..running.len()).for_each(|index| running[index] += running[index - 1]);
    let step = running[running.len() - 1] / running.len() as f64;
    let drawn = |index: usize| even.data[running.partition_point(|&sum| sum < (index as f64 + 0.5) * step)];
    Places::Transitions(Arc::new(Raster { size: even.size, data: (0..running.len()).map(drawn).collect() }))
}

fn table(moments: &Moments, statistics: &[BandStatistics]) -> MixTable {
    let layer = |(index, goal): (usize, &BandStatistics)| {
        let own: [Pixel; BANDS] = from_fn(|band| moments.deviation(band, index));
        let scale = |b: usize, c: usize| (goal.deviations[b][c] / own[b][c].max(1e-12)).min(LARGEST_SCALE);
        let scales = from_fn(|b| from_fn(|c| if b < goal.restored[c] { scale(b, c) } else { 1.0 }));
        let deviations = from_fn(|b| from_fn(|c| own[b][c] * scales[b][c]));
        LayerBands { offset: moments.means[index][BANDS - 1], mean: goal.mean, scales, deviations }
    };
    let layers: Vec<_> = statistics.iter().enumerate().map(layer).collect();
    let pairs = (0..layers.len()).flat_map(|first| (0..=first).map(move |second| (first, second)));
    let scaled = |(first, second): (usize, usize)| {
        let (own, other) = (&layers[first].scales, &layers[second].scales);
        from_fn(|b| from_fn(|c| moments.covariance(b, first, second)[c] * own[b][c] * other[b][c]))
    };
    MixTable {
        covariances: pairs.map(scaled).collect(),
        layers,
        synthesis: synthesis_matrix(),
        spares_pure: false,
    }
}

/// Scaling one band also changes its neighbours, so the wanted gains go through the inverse of
/// [`OVERLAP`]. A penalty on differences between neighbouring bands keeps that inverse gentle.
fn synthesis_matrix() -> [[f32; BANDS]; BANDS + 1] {
    let overlap =
        SMatrix::<f32, BANDS, BANDS>::from_fn(|a, b| OVERLAP[a][b] / OVERLAP[a].iter().sum::<f32>());
    let steps =
        SMatrix::<f32, { BANDS - 1 }, BANDS>::from_fn(|row, b| f32::from(b == row) - f32::from(b == row + 1));
    let normal = overlap.tr_mul(&overlap) + steps.tr_mul(&steps) * SMOOTHNESS;
    let applied =
        normal.try_inverse().expect("the matrix is constant and positive definite") * overlap.transpose();
    let band = |row: usize, wanted: usize| applied.get((row, wanted)).copied().unwrap_or(0.0);
    // A level is added in its own band and taken away in the one before.
    from_fn(|level| {
        from_fn(|wanted| {
            band(level, wanted) - level.checked_sub(1).map_or(0.0, |before| band(before, wanted))
        })
    })
}

fn alignment(moments: &Moments) -> f64 {
    let pairs = (0..moments.count).flat_map(|first| (0..first).map(move |second| (first, second)));
    let correlation = |(first, second): (usize, usize)| {
        let deviations = moments.deviation(BANDS, first)[0] * moments.deviation(BANDS, second)[0];
        f64::from(moments.covariance(BANDS, first, second)[0] / deviations.max(1e-10)).clamp(-1.0, 1.0)
    };
    let correlations: Vec<f64> = pairs.map(correlation).collect();
    if correlations.is_empty() { 1.0 } else { correlations.iter().sum::<f64>() / correlations.len() as f64 }
}
