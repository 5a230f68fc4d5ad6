//! Closing joints that end within a stone, by a watershed of the distance to them (Vincent and Soille 1991).

use std::sync::Arc;

use super::effort::SETTLED_RADIUS;
use super::pins::Pins;
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::mask::Mask;
use crate::features::pyramid::Edge;
use crate::features::structure::{StoneMap, Stones};
use crate::features::{Pixel, Raster, plane};
use crate::synthesis::layers::layer::window_centre;

/// The share of the image that joints are taken to have.
struct JointShare {
    /// The width in pixels that joints are taken to have, which gives their share of the image. Wider ones
    /// swallow small stones, and narrower ones fall apart.
    width: f32,
    /// The least and the most that this share is, for the same reasons.
    least: f32,
    most: f32,
}

const JOINTS: JointShare = JointShare { width: 1.2, least: 0.1, most: 0.35 };

/// Whether stones of this radius are large enough to be told apart, and small enough to change.
pub fn can_close(radius: f32) -> bool {
    (SETTLED_RADIUS / 4.0..SETTLED_RADIUS).contains(&radius)
}

/// Redraws the distances to the joints, in the last channel of a layer or of a sum of layers, so that no
/// joint ends within a stone. Some joints may be `certain`.
pub fn close_joints<K: Kernels>(
    kernels: &K,
    image: K::Image<Pixel>,
    radius: f32,
    certain: Option<&Mask>,
) -> Result<K::Image<Pixel>> {
    let mut image = Arc::unwrap_or_clone(kernels.download(vec![image])?.remove(0));
    let distances = image.map(|pixel| pixel[3]);

    // The least distances are the joints.
    let joint_share = (JOINTS.width / radius).clamp(JOINTS.least, JOINTS.most);
    let level = plane::quantile(distances.data.iter().copied(), joint_share);
    let mut joints = distances.map(|distance| u8::from(distance <= level));
    if let Some(certain) = certain {
        joints = joints.zip(certain, |joint, certain| joint | certain);
    }

    // Measure anew from the closed joints, and give that the mean and the contrast that the channel had.
    let stones = Stones::within(&joints, None, radius, [Edge::Wrap; 2]);
    let closed =
        plane::blurred(&stones.distances.map(|distance| distance.min(stones.radius)), 1, [Edge::Wrap; 2]);
    let (mean, deviation) = (plane::mean(&distances), plane::deviation(&distances));
    for (pixel, closed) in image.data.iter_mut().zip(plane::standardised(&closed).data) {
        pixel[3] = mean + deviation * closed;
    }
    Ok(kernels.upload(&Arc::new(image)))
}

/// The blocks in which a joint is missing or ends within a stone, where a full-size field meets its pins.
pub fn joint_flaws(field: &Raster<u32>, source: StoneMap<'_>, pins: &Pins) -> usize {
    let Some(given) = pins.joints(1, 0.0) else { return 0 };
    let is_joint = |x: usize, y: usize| match pins.holds(x, y, 0) {
        true => given.at(x, y),
        false => u8::from(source.distance(window_centre(field.at(x, y))) * source.step() < 1.0),
    };
    let joints = Mask::from_fn(field.size, is_joint);
    let closed = Stones::within(&joints, None, source.radius() / 2.0, [Edge::Wrap; 2]).distances;
    let near = plane::dilated(&joints, 1, [Edge::Wrap; 2]);
    let is_flaw =
        |&at: &usize| if closed.data[at] == 0.0 { near.data[at] == 0 } else { joints.data[at] == 1 };
    (0..joints.data.len()).filter(is_flaw).count()
}
