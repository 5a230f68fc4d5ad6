//! The height and the normals of sources that cover each other.
//!
//! On an edge, the height is the priority that both sides share. Away from it, each source has its own shape.

use std::sync::Arc;

use super::height_blend::CoverEdges;
use crate::features::plane::{self, Plane, deviation};
use crate::texture::{Depth, Format, Material, Texture};

/// Each source rises from an edge by this much of the relief's deviation. More outlines every edge with a
/// groove, and with less the light does not show what lies on top.
const LIP: f32 = 0.25;
/// The slope of a typical flank, where no normal map tells. More embosses the edges, and less hides them.
const USUAL_SLOPE: f32 = 0.3;

/// The layers' own heights, or failing those their priorities.
pub struct Surface {
    heights: Vec<Arc<Plane>>,
    means: Vec<f32>,
    /// Each one's height for a unit of its priority.
    units: Vec<f32>,
    /// The slope of the normals for a unit of height per pixel.
    steepness: f32,
}

#[inline]
fn gradient(plane: &Plane, at: usize) -> [f32; 2] {
    let (width, count, x) = (plane.size.width, plane.data.len(), at % plane.size.width);
    let [left, right] =
        [if x == 0 { at + width - 1 } else { at - 1 }, if x + 1 == width { at - x } else { at + 1 }];
    let [above, below] = [
        if at < width { at + count - width } else { at - width },
        if at + width < count { at + width } else { x },
    ];
    [0.5 * (plane.data[right] - plane.data[left]), 0.5 * (plane.data[below] - plane.data[above])]
}

impl Surface {
    /// `slopes` has the root mean square of each source's normal map.
    pub fn new(heights: Option<Vec<Arc<Plane>>>, priorities: &[Arc<Plane>], slopes: &[f32]) -> Self {
        let heights = heights.unwrap_or_else(|| priorities.to_vec());
        let unit = |(height, priority): (&Arc<Plane>, &Arc<Plane>)| {
            deviation(height) / deviation(priority).max(1e-6)
        };
        let rises: Vec<f32> = heights
            .iter()
            .map(|height| plane::rms_length(height.data.len(), |at| gradient(height, at)))
            .collect();

        // Sources that have both a height and normals tell how the two relate.
        let (mut total_rise, mut total_slope) = (0.0, 0.0);
        for (&rise, &slope) in rises.iter().zip(slopes) {
            if rise > 1e-6 && slope > 0.01 {
                total_rise += rise;
                total_slope += slope;
            }
        }
        let steepest_rise = rises.iter().copied().fold(1e-4, f32::max);
        Self {
            means: heights.iter().map(|height| plane::mean(height)).collect(),
            units: heights.iter().zip(priorities).map(unit).collect(),
            steepness: if total_rise > 0.0 { total_slope / total_rise } else { USUAL_SLOPE / steepest_rise },
            heights,
        }
    }

    /// On an edge this is the level, where all sources meet. Clear of it, each has its own shape.
    pub fn height(
        &self,
        priorities: &[Arc<Plane>],
        weights: &[Arc<Plane>],
        shares: &[Arc<Plane>],
        edges: &CoverEdges,
    ) -> Plane {
        let size = edges.level.size;
        Plane::from_fn(size, |x, y| {
            let at = y * size.width + x;
            let (mut mean, mut unit, mut purity) = (0.0, 0.0, 0.0);
            for (source, weight) in weights.iter().map(|plane| plane.at_or_single(at)).enumerate() {
                mean += weight * self.means[source];
                unit += weight * self.units[source];
                purity += weight.powi(2);
            }
            // What a source's height has beyond its priority.
            let detail = |source: usize| {
                self.heights[source].data[at] - self.means[source] - unit * priorities[source].data[at]
            };
            let shape: f32 = (0..weights.len()).map(|source| shares[source].data[at] * detail(source)).sum();
            let clear = 1.0 - (1.0 - edges.clearance.data[at]).powi(2);
            let lip = LIP * (clear - 1.0) * (4.0 * (1.0 - purity)).min(1.0);
            mean + unit * (edges.level.data[at] + lip) + clear * shape
        })
    }

    /// Tilts the normals by as much as the new height is tilted against each source's own.
    pub fn normals(
        &self,
        mixed: &Texture,
        like: &Material,
        height: &Plane,
        shares: &[Arc<Plane>],
    ) -> Texture {
        Texture::from_pixels(mixed.sides(), Format { is_colour: true, ..mixed.format() }, |at| {
            let mut tilt = gradient(height, at);
            for (layer_height, share) in
                self.heights.iter().zip(shares).filter(|(_, share)| share.data[at] > 0.0)
            {
                tilt = [0, 1].map(|axis| tilt[axis] - share.data[at] * gradient(layer_height, at)[axis]);
            }
            like.tilted(mixed.pixel(at), tilt.map(|tilt| (self.steepness * tilt).clamp(-2.0, 2.0)))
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
