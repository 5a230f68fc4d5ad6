//! The gains with which a mix keeps its contrast in every frequency band.
//!
//! Each band of layer i is scaled to its source's deviation σᵢ. With C the covariance of the scaled layers,
//! their sum at the weights λ is then multiplied by Σ λᵢ σᵢ / √(λᵀ C λ). This is the variance-preserving blend
//! of Yu, Neyret, Bruneton and Holzschuch (2011), band by band and for layers that are correlated.

use std::array::from_fn;

use nalgebra::SMatrix;

use super::statistics::BandStatistics;
use crate::backend::kernels::{LayerBands, MOST_SPARED, MixTable};
use crate::features::Pixel;
use crate::features::bands::{BANDS, Moments};
use crate::features::centring::Coding;

/// The most that a layer's band is scaled by. More amplifies noise where little is left to restore, and less
/// leaves guided layers soft.
const LARGEST_SCALE: f32 = 2.0;
/// A correction of up to this share of a layer's deviation needs no second measurement. With more, layers stay a
/// little soft; with less, sharp ones are measured twice for nothing.
const SLIGHT: f32 = 0.1;

/// How much band b's gain (column) counts in band a's measured deviation (row): ∫ Fₐ² F_b P / ∫ Fₐ² P,
/// for the bands' frequency responses F and a power spectrum P that falls as 1/f², as textures' do.
const BAND_OVERLAP: [[f32; BANDS]; BANDS] = [
    [0.80, 0.15, 0.05, 0.00, 0.00, 0.00, 0.00],
    [0.39, 0.30, 0.26, 0.04, 0.00, 0.00, 0.00],
    [0.15, 0.20, 0.42, 0.20, 0.03, 0.00, 0.00],
    [0.04, 0.07, 0.26, 0.40, 0.20, 0.03, 0.00],
    [0.01, 0.02, 0.09, 0.26, 0.40, 0.19, 0.03],
    [0.00, 0.00, 0.03, 0.09, 0.27, 0.40, 0.20],
    [0.00, 0.00, 0.00, 0.01, 0.05, 0.15, 0.78],
];
/// The penalty on differences between neighbouring bands' gains. With more a single band cannot be restored,
/// and with less edges ring.
const SMOOTHNESS: f32 = 0.01;

/// How layers lie against each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overlap {
    /// Their average loses contrast, which the mix puts back.
    Superposed,
    /// They meet only along edges, so the mix is a plain weighted mean.
    SideBySide,
}

/// How to mix some layers.
#[derive(Clone)]
pub struct Correction {
    /// In values, as if every unit were one.
    table: MixTable,
    /// The mean correlation of two layers' brightness.
    pub alignment: f64,
    /// Whether it is from a second measurement, of layers that had had a first correction.
    pub is_second: bool,
}

/// A corrected value is the base, plus the value and its ever wider blurs times the factors.
pub struct LoneCorrection {
    pub factors: [f32; BANDS],
    pub base: f32,
}

impl Correction {
    /// For layers with these moments, and one goal for each.
    pub fn new(moments: &Moments, goals: &[BandStatistics], overlap: Overlap) -> Self {
        let layers: Vec<_> =
            goals.iter().enumerate().map(|(layer, goal)| layer_bands(moments, layer, goal)).collect();
        let covariance = |band: usize, first: usize, second: usize| -> Pixel {
            let (a, b) = (&layers[first], &layers[second]);
            match overlap {
                // Light and dark joints cancel, and making up for that would burn the colours.
                Overlap::Superposed => from_fn(|c| {
                    moments.covariance(band, first, second)[c].max(0.0)
                        * a.scales[band][c]
                        * b.scales[band][c]
                }),
                // As if they were wholly correlated, which makes every gain one.
                Overlap::SideBySide => from_fn(|c| a.deviations[band][c] * b.deviations[band][c]),
            }
        };
        let mut covariances = Vec::new();
        for first in 0..layers.len() {
            covariances.extend((0..=first).map(|second| from_fn(|band| covariance(band, first, second))));
        }
        let table = MixTable {
            layers,
            covariances,
            synthesis: synthesis_matrix(),
            spares_pure: false,
            is_plain_mean: overlap == Overlap::SideBySide,
        };
        Self { table, alignment: alignment(moments), is_second: false }
    }

    /// For layers in these codings, and a result in another.
    pub fn table(&self, layers: &[Coding], result: Coding) -> MixTable {
        let mut table = self.table.clone();
        for (layer, own) in table.layers.iter_mut().zip(layers) {
            layer.unit = from_fn(|c| own.unit[c] / result.unit[c]);
            layer.offset = from_fn(|c| layer.offset[c] / own.unit[c]);
            layer.mean = from_fn(|c| (layer.mean[c] - result.zero[c]) / result.unit[c]);
        }
        table
    }

    /// What it does to the first lane of its first layer, at a weight of one.
    pub fn alone(&self) -> LoneCorrection {
        let MixTable { layers, synthesis, spares_pure, .. } = &self.table;
        let spared = if *spares_pure { MOST_SPARED } else { 0.0 };
        let scale = |band: usize| spared + (1.0 - spared) * layers[0].scales[band][0];
        let [factors @ .., of_offset] =
            synthesis.map(|row| (0..BANDS).map(|band| row[band] * scale(band)).sum());
        LoneCorrection { factors, base: of_offset * (1.0 - spared) * layers[0].offset[0] }
    }

    /// Whether it changes every channel of every layer so little that it leaves no error worth correcting.
    pub fn is_slight(&self) -> bool {
        let is_slight = |LayerBands { scales, deviations, .. }: &LayerBands, c: usize| {
            let change = |b: usize| deviations[b][c] * (1.0 - 1.0 / scales[b][c].max(1e-3));
            let changed: f32 = (0..BANDS).map(|b| change(b).powi(2)).sum();
            changed <= SLIGHT * SLIGHT * deviations.iter().map(|band| band[c].powi(2)).sum::<f32>()
        };
        self.table.layers.iter().all(|layer| (0..4).all(|c| is_slight(layer, c)))
    }

    /// With `spares_pure`, the mix fades it out as a layer becomes pure.
    pub fn sparing(mut self, spares_pure: bool) -> Self {
        self.table.spares_pure = spares_pure;
        self.table.is_plain_mean &= !spares_pure;
        self
    }

    /// For layers that have not had the `first` correction. Both go into one table.
    pub fn after(mut self, first: &Self) -> Self {
        for (second, first) in self.table.layers.iter_mut().zip(&first.table.layers) {
            second.scales = from_fn(|b| from_fn(|c| first.scales[b][c] * second.scales[b][c]));
            second.offset = first.offset;
        }
        self
    }
}

fn layer_bands(moments: &Moments, layer: usize, goal: &BandStatistics) -> LayerBands {
    let measured: [Pixel; BANDS] = from_fn(|band| moments.deviation(band, layer));
    let scale = |b: usize, c: usize| (goal.deviations[b][c] / measured[b][c].max(1e-12)).min(LARGEST_SCALE);
    let scales = from_fn(|b| from_fn(|c| if b < goal.restored[c] { scale(b, c) } else { 1.0 }));
    let deviations = from_fn(|b| from_fn(|c| measured[b][c] * scales[b][c]));
    LayerBands {
        unit: [1.0; 4],
        offset: if goal.restores_mean { moments.means[layer][BANDS - 1] } else { [0.0; 4] },
        mean: goal.mean,
        scales,
        deviations,
    }
}

/// Scaling one band also changes its neighbours, so the wanted gains go through the inverse of
/// [`BAND_OVERLAP`]. A penalty on differences between neighbouring bands keeps that inverse gentle.
fn synthesis_matrix() -> [[f32; BANDS]; BANDS + 1] {
    let overlap = SMatrix::<f32, BANDS, BANDS>::from_fn(|a, b| {
        BAND_OVERLAP[a][b] / BAND_OVERLAP[a].iter().sum::<f32>()
    });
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_gains_scale_the_image_and_no_blur_of_it() {
        let factors = synthesis_matrix().map(|row| row.iter().sum::<f32>());
        assert!((factors[0] - 1.0).abs() < 1e-3 && (factors[BANDS] + 1.0).abs() < 1e-3, "{factors:?}");
        assert!(factors[1..BANDS].iter().all(|factor| factor.abs() < 1e-3), "{factors:?}");
    }
}
