//! The height and the normals of sources that cover each other.
//!
//! One source is the ground, and keeps its own height wherever it shows. Each other one lies at one offset and
//! scale over the whole picture, and bends to meet the ground along its edges.

use std::sync::Arc;

use super::coat::Heights;
use crate::features::derived_maps::gradient;
use crate::features::plane::{self, Plane};
use crate::job::Adjustment;
use crate::texture::{Depth, Format, Material, Texture};

/// What covers lies higher than the ground by this much of its deviation. More makes it look poured on, and with
/// less the light does not show what lies on top.
const THICKNESS: f32 = 0.3;
/// The slope of a typical flank, where no normal map tells. More embosses the edges, and less hides them.
const USUAL_SLOPE: f32 = 0.3;

/// The most slope that an edge adds. More embosses every crumb, and with less a thick cover looks painted on.
const STEEPEST_EDGE: f32 = 0.6;

pub struct SurfaceLayer {
    /// Its own, or failing that its priority.
    pub heights: Arc<Plane>,
    /// The root mean square of the slopes in its normal map.
    pub slope: f32,
    pub is_ground: bool,
}

pub struct Surface {
    layers: Vec<SurfaceLayer>,
    placements: Vec<Placement>,
    /// The slope of the normals for a unit of height per pixel.
    steepness: f32,
}

/// A layer's heights are scaled about their median, which then lies at the level.
#[derive(Clone, Copy)]
struct Placement {
    median: f32,
    level: f32,
    scale: f32,
}

impl Placement {
    #[inline]
    fn of(self, height: f32) -> f32 {
        self.level + self.scale * (height - self.median)
    }
}

impl Surface {
    /// At least one layer is ground. Heights that are bounded must stay between zero and one.
    pub fn new(layers: Vec<SurfaceLayer>, are_bounded: bool) -> Self {
        let quantile = |layer: &SurfaceLayer, share: f32| {
            plane::quantile(layer.heights.data.iter().copied().step_by(7), share)
        };
        let rises: Vec<f32> = layers
            .iter()
            .map(|layer| plane::rms_length(layer.heights.data.len(), |at| gradient(&layer.heights, at)))
            .collect();
        let steepness_of = |rank: usize| {
            (rises[rank] > 1e-6 && layers[rank].slope > 0.01).then(|| layers[rank].slope / rises[rank])
        };
        let ground = layers.iter().position(|layer| layer.is_ground).unwrap_or(0);
        let steepness = std::iter::once(ground).chain(0..layers.len()).find_map(steepness_of);
        let level = quantile(&layers[ground], 0.5) + THICKNESS * plane::deviation(&layers[ground].heights);

        let placement = |(rank, layer): (usize, &SurfaceLayer)| {
            let median = quantile(layer, 0.5);
            if layer.is_ground {
                return Placement { median, level: median, scale: 1.0 };
            }
            // Each height map is stretched to its full range, and the normals tell how deep it really is.
            let mut scale = steepness_of(rank)
                .zip(steepness)
                .map_or(1.0, |(own, ground)| (own / ground).clamp(0.25, 1.0));
            if !are_bounded {
                return Placement { median, level, scale };
            }
            let [below, above] = [0.001, 0.999].map(|share| (quantile(layer, share) - median).abs());
            scale = scale.min(1.0 / (below + above).max(1e-6));
            Placement { median, level: level.max(scale * below).min(1.0 - scale * above), scale }
        };
        Self {
            placements: layers.iter().enumerate().map(placement).collect(),
            steepness: steepness.unwrap_or(USUAL_SLOPE / rises.iter().copied().fold(1e-4, f32::max)),
            layers,
        }
    }

    fn placements(&self, adjustments: &[Adjustment]) -> Vec<Placement> {
        let adjusted = |(placement, adjustment): (&Placement, &Adjustment)| Placement {
            level: placement.level + adjustment.elevation,
            scale: placement.scale * adjustment.relief,
            ..*placement
        };
        self.placements.iter().zip(adjustments).map(adjusted).collect()
    }

    /// The lowest and the highest that any layer lies.
    pub fn range(&self, adjustments: &[Adjustment]) -> [f32; 2] {
        let placed = self.layers.iter().zip(self.placements(adjustments));
        let samples = placed.flat_map(|(layer, placement)| {
            [0.001, 0.999].map(|share| {
                placement.of(plane::quantile(layer.heights.data.iter().copied().step_by(61), share))
            })
        });
        samples.fold([f32::MAX, f32::MIN], |[low, high], height| [low.min(height), high.max(height)])
    }

    /// One layer's heights, where it lies.
    pub fn placed(&self, rank: usize, adjustments: &[Adjustment]) -> Plane {
        let placement = self.placements(adjustments)[rank];
        self.layers[rank].heights.map(|height| placement.of(height))
    }

    pub fn own_heights(&self, rank: usize) -> Arc<Plane> {
        self.layers[rank].heights.clone()
    }

    /// For coats, whose edges must show even on a ground that is nearly flat.
    pub fn heights(&self, has_height_map: bool, are_bounded: bool) -> Heights {
        let side = self.layers[0].heights.size.shorter_side() as f32;
        let unit = if has_height_map { 1.0 } else { 6.0 };
        Heights { unit, steepness: self.steepness.clamp(0.03 * side / unit, 0.08 * side / unit), are_bounded }
    }

    /// `clearance` goes from zero on an edge to one well clear of it.
    pub fn height(&self, shares: &[Arc<Plane>], clearance: &Plane, adjustments: &[Adjustment]) -> Plane {
        let (size, placements) = (clearance.size, self.placements(adjustments));
        Plane::from_fn(size, |x, y| {
            let at = y * size.width + x;
            let (mut shown, mut ground, mut ground_share) = (0.0, 0.0, 0.0);
            for ((layer, placement), share) in self.layers.iter().zip(&placements).zip(shares) {
                let (height, share) = (placement.of(layer.heights.data[at]), share.data[at]);
                shown += share * height;
                if layer.is_ground {
                    ground += (share + 1e-6) * height;
                    ground_share += share + 1e-6;
                }
            }
            let clear = 1.0 - (1.0 - clearance.data[at]).powi(2);
            clear * shown + (1.0 - clear) * ground / ground_share
        })
    }

    /// Tilts the normals by as much as the new height is tilted against each covering source's own.
    pub fn normals(
        &self,
        mixed: &Texture,
        like: &Material,
        height: &Plane,
        shares: &[Arc<Plane>],
        adjustments: &[Adjustment],
    ) -> Texture {
        let placements = self.placements(adjustments);
        Texture::from_pixels(mixed.sides(), Format { is_colour: true, ..mixed.format() }, |at| {
            let layers =
                || self.layers.iter().zip(&placements).zip(shares).filter(|(_, share)| share.data[at] > 0.0);
            let covered: f32 =
                layers().filter(|((layer, _), _)| !layer.is_ground).map(|(_, share)| share.data[at]).sum();
            if covered == 0.0 {
                return mixed.pixel(at);
            }
            let mut tilt = clamped_gradient(height, at);
            for ((layer, placement), share) in layers() {
                let own = clamped_gradient(&layer.heights, at);
                tilt = [0, 1].map(|axis| tilt[axis] - share.data[at] * placement.scale * own[axis]);
            }
            like.tilted(
                mixed.pixel(at),
                tilt.map(|tilt| covered * (self.steepness * tilt).clamp(-STEEPEST_EDGE, STEEPEST_EDGE)),
            )
        })
    }

    pub fn to_texture(height: &Plane, format: Format) -> Texture {
        let [least, most] = if format.depth == Depth::Float { [f32::MIN, f32::MAX] } else { [0.0, 1.0] };
        Texture::from_pixels(height.size.sides(), format, |at| {
            let value = height.data[at].clamp(least, most);
            [value, value, value, 1.0]
        })
    }
}

/// Central differences of a plane whose border pixels repeat. Across two tiles that meet, these change by
/// just as much as the differences of the whole would, so the normals show no seam.
fn clamped_gradient(plane: &Plane, at: usize) -> [f32; 2] {
    let place = [at % plane.size.width, at / plane.size.width];
    let one_sided = gradient(plane, at);
    [0, 1].map(|axis| {
        let is_on_border = place[axis] == 0 || place[axis] + 1 == plane.size.side(axis);
        if is_on_border { 0.5 * one_sided[axis] } else { one_sided[axis] }
    })
}
