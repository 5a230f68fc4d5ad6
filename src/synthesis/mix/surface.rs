//! The height and the normals of sources that cover each other.
//!
//! One source is the ground, and keeps its own height wherever it shows. Each other one lies at one offset and
//! scale over the whole picture, and bends to meet the ground along its edges.

use super::coat::Heights;
use super::sampling::PlaneSample;
use crate::Result;
use crate::backend::kernels::{DeviceImage, Kernels, Placement, Relief, Tilt, Weighted};
use crate::job::Adjustment;

/// What covers lies higher than the ground by this much of its deviation. More makes it look poured on, and with
/// less the light does not show what lies on top.
const THICKNESS: f32 = 0.3;
/// The slope of a typical flank, where no normal map tells. More embosses the edges, and less hides them.
const USUAL_SLOPE: f32 = 0.3;

/// The most slope that an edge adds. More embosses every crumb, and with less a thick cover looks painted on.
const STEEPEST_EDGE: f32 = 0.6;

pub struct SurfaceLayer<K: Kernels> {
    /// Its own, or failing that its priority.
    pub heights: K::Image<f32>,
    /// The root mean square of the slopes in its normal map.
    pub slope: f32,
    pub is_ground: bool,
}

pub struct Surface<K: Kernels> {
    heights: Vec<K::Image<f32>>,
    stack: K::Stack<f32>,
    placements: Vec<Placement>,
    /// The slope of the normals for a unit of height per pixel.
    steepness: f32,
}

impl<K: Kernels> Surface<K> {
    /// At least one layer is ground. Heights that are bounded must stay between zero and one.
    pub fn new(kernels: &K, layers: Vec<SurfaceLayer<K>>, are_bounded: bool) -> Result<Self> {
        let heights: Vec<_> = layers.iter().map(|layer| layer.heights.clone()).collect();
        let samples = PlaneSample::of_each(kernels, &heights, 7)?;
        let rises: Vec<f32> = samples.iter().map(|sample| sample.rise).collect();
        let steepness_of = |rank: usize| {
            (rises[rank] > 1e-6 && layers[rank].slope > 0.01).then(|| layers[rank].slope / rises[rank])
        };
        let ground = layers.iter().position(|layer| layer.is_ground).unwrap_or(0);
        let steepness = std::iter::once(ground).chain(0..layers.len()).find_map(steepness_of);
        let level = samples[ground].quantile(0.5) + THICKNESS * samples[ground].deviation();

        let placement = |(rank, layer): (usize, &SurfaceLayer<K>)| {
            let (median, is_ground) = (samples[rank].quantile(0.5), layer.is_ground.into());
            if layer.is_ground {
                return Placement { median, level: median, scale: 1.0, is_ground };
            }
            // Each height map is stretched to its full range, and the normals tell how deep it really is.
            let mut scale = steepness_of(rank)
                .zip(steepness)
                .map_or(1.0, |(own, ground)| (own / ground).clamp(0.25, 1.0));
            if !are_bounded {
                return Placement { median, level, scale, is_ground };
            }
            let [below, above] = [0.001, 0.999].map(|share| (samples[rank].quantile(share) - median).abs());
            scale = scale.min(1.0 / (below + above).max(1e-6));
            Placement { median, level: level.max(scale * below).min(1.0 - scale * above), scale, is_ground }
        };
        Ok(Self {
            placements: layers.iter().enumerate().map(placement).collect(),
            steepness: steepness.unwrap_or(USUAL_SLOPE / rises.iter().copied().fold(1e-4, f32::max)),
            stack: kernels.stack(heights.clone()),
            heights,
        })
    }

    pub fn placements(&self, adjustments: &[Adjustment]) -> Vec<Placement> {
        let adjusted = |(placement, adjustment): (&Placement, &Adjustment)| Placement {
            level: placement.level + adjustment.elevation,
            scale: placement.scale * adjustment.relief,
            ..*placement
        };
        self.placements.iter().zip(adjustments).map(adjusted).collect()
    }

    /// The lowest and the highest that any layer lies.
    pub fn range(&self, kernels: &K, adjustments: &[Adjustment]) -> Result<[f32; 2]> {
        let placed =
            PlaneSample::of_each(kernels, &self.heights, 61)?.into_iter().zip(self.placements(adjustments));
        let ends = placed
            .flat_map(|(sample, placement)| [0.001, 0.999].map(|share| placement.of(sample.quantile(share))));
        Ok(ends.fold([f32::MAX, f32::MIN], |[low, high], height| [low.min(height), high.max(height)]))
    }

    /// One layer's heights, where it lies.
    pub fn placed(&self, kernels: &K, rank: usize, adjustments: &[Adjustment]) -> K::Image<f32> {
        let placement = self.placements(adjustments)[rank];
        kernels.sum_planes(
            &[Weighted { image: &self.heights[rank], weight: placement.scale }],
            placement.of(0.0),
        )
    }

    pub fn own_heights(&self, rank: usize) -> K::Image<f32> {
        self.heights[rank].clone()
    }

    pub fn relief<'a>(&'a self, shares: &'a K::Stack<f32>, placements: &'a [Placement]) -> Relief<'a, K> {
        Relief { heights: &self.stack, shares, placements }
    }

    /// For the edges of thin covers.
    pub fn tilt(&self, green_sign: f32) -> Tilt {
        Tilt { steepness: self.steepness, steepest: STEEPEST_EDGE, green_sign }
    }

    /// For coats, whose edges must show even on a ground that is nearly flat.
    pub fn heights(&self, has_height_map: bool, are_bounded: bool, green_sign: f32) -> Heights {
        let side = self.heights[0].size().shorter_side() as f32;
        let unit = if has_height_map { 1.0 } else { 6.0 };
        let steepness = self.steepness.clamp(0.03 * side / unit, 0.08 * side / unit);
        Heights { unit, steepness, are_bounded, green_sign }
    }
}
