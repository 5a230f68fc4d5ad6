//! The height and the normals of sources that cover each other.

use std::sync::Arc;

use super::Coverage;
use crate::features::plane::{self, Plane};
use crate::texture::{Depth, Format, Material, Texture};

/// Each source rises from an edge by this much of the relief's deviation, which the light then shows.
const LIP: f32 = 0.25;
/// The slope of a typical flank, where no normal map tells.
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

fn deviation(plane: &Plane) -> f32 {
    let mean = plane::mean(plane);
    plane::mean(&plane.map(|value| (value - mean).powi(2))).sqrt()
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
        let units = heights
            .iter()
            .zip(priorities)
            .map(|(own, priority)| deviation(own) / deviation(priority).max(1e-6));
        let rise = |own: &Arc<Plane>| {
            let sample = (0..own.data.len()).step_by(7).map(|at| gradient(own, at));
            (sample.clone().map(|[x, y]| x * x + y * y).sum::<f32>() / sample.count() as f32).sqrt()
        };
        let rises: Vec<f32> = heights.iter().map(rise).collect();
        let told = rises.iter().zip(slopes).filter(|(rise, slope)| **rise > 1e-6 && **slope > 0.01);
        let (rise, slope) = told.fold((0.0, 0.0), |sums, (rise, slope)| (sums.0 + rise, sums.1 + slope));
        let steepness =
            if rise > 0.0 { slope / rise } else { USUAL_SLOPE / rises.iter().copied().fold(1e-4, f32::max) };
        Self {
            means: heights.iter().map(|own| plane::mean(own)).collect(),
            units: units.collect(),
            heights,
            steepness,
        }
    }

    /// On an edge this is the level, where all sources meet. Clear of it, each has its own shape.
    pub fn height(&self, priorities: &[Arc<Plane>], weights: &[Arc<Plane>], coverage: &Coverage) -> Plane {
        let size = coverage.level.size;
        Plane::from_fn(size, |x, y| {
            let (at, sources) = (y * size.width + x, 0..weights.len());
            let weight = |source: usize| weights[source].data[at.min(weights[source].data.len() - 1)];
            let [mean, unit, purity] = sources.clone().fold([0.0; 3], |[mean, unit, purity], source| {
                [
                    mean + weight(source) * self.means[source],
                    unit + weight(source) * self.units[source],
                    purity + weight(source).powi(2),
                ]
            });
            let own = |source: usize| {
                self.heights[source].data[at] - self.means[source] - unit * priorities[source].data[at]
            };
            let shape: f32 = sources.map(|source| coverage.shares[source].data[at] * own(source)).sum();
            let clear = 1.0 - (1.0 - coverage.clearance.data[at]).powi(2);
            let lip = LIP * (clear - 1.0) * (4.0 * (1.0 - purity)).min(1.0);
            mean + unit * (coverage.level.data[at] + lip) + clear * shape
        })
    }

    /// Tilts the normals by as much as the new height is tilted against each source's own.
    pub fn normals(&self, mixed: &Texture, like: &Material, height: &Plane, coverage: &Coverage) -> Texture {
        Texture::from_pixels(mixed.sides(), Format { is_colour: true, ..mixed.format() }, |at| {
            let mut tilt = gradient(height, at);
            for (own, share) in
                self.heights.iter().zip(&coverage.shares).filter(|(_, share)| share.data[at] > 0.0)
            {
                tilt = [0, 1].map(|axis| tilt[axis] - share.data[at] * gradient(own, at)[axis]);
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
