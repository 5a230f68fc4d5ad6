//! On a smooth ground, such as a sky or a painted wall, no patch fits as well as a membrane does, and the seams
//! between patches would leave a ghost of the hole. So a fill may stray from the membrane only as far as the
//! ground around it has any shapes and any grain.

use std::array::from_fn;

use crate::features::mask::Mask;
use crate::features::plane::{self, Plane, STEP};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, membrane};

/// The pixels around the gaps that are looked at. More miss a smooth part beside a rough one, and fewer a joint.
const SURROUNDINGS: u16 = 12;
/// Shapes of up to this share of the map's range are the ground's own curvature. More wipes out faint
/// mottling, and less leaves ghosts on a vignette.
const CURVATURE: f32 = 0.012;

/// The indices of the given pixels near a gap, without those that the blurs would reach across the border from.
pub fn surroundings(given: &Mask) -> Vec<usize> {
    let (size, reach) = (given.size, usize::from(SURROUNDINGS));
    let distances = plane::distances(&given.map(|given| 1 - given), [Edge::Wrap; 2]);
    let is_inner = |at: usize, axis: usize| (reach..size.side(axis).saturating_sub(reach)).contains(&at);
    let is_near = |&at: &usize| {
        (1..=SURROUNDINGS * STEP).contains(&distances.data[at])
            && is_inner(at % size.width, 0)
            && is_inner(at / size.width, 1)
    };
    (0..size.area()).filter(is_near).collect()
}

/// `filled` has the given values outside the gaps, and `range` is the map's.
pub fn calmed(filled: Raster<Pixel>, given: &Mask, surroundings: &[usize], range: f32) -> Raster<Pixel> {
    if surroundings.is_empty() || !may_be_smooth(&filled, given, surroundings, range) {
        return filled;
    }
    let membrane = membrane::relaxed(&filled, &given.map(f32::from), [Edge::Wrap; 2], 40);
    let channels: [Plane; 4] = from_fn(|c| {
        let ground = membrane.map(|pixel| pixel[c]);
        let soft = plane::blurred(&ground, 2, [Edge::Wrap; 2]);
        let [grain, shapes] = [
            ground.zip(&soft, |a, b| a - b),
            soft.zip(&plane::blurred(&ground, 4, [Edge::Wrap; 2]), |a, b| a - b),
        ];
        let size_of = |band: &Plane, share: f32| {
            plane::quantile(surroundings.iter().map(|&at| band.data[at].abs()), share)
        };
        let most_shape = 10.0 * (size_of(&shapes, 0.98) - size_of(&grain, 0.5) - CURVATURE * range).max(0.0);
        let most_grain = size_of(&grain, 0.98) + most_shape;

        let strays = filled.zip(&ground, |new, ground| new[c] - ground);
        let calm = strays.zip(&plane::blurred(&strays, 2, [Edge::Wrap; 2]), |stray, slow| {
            slow.clamp(-most_shape, most_shape) + (stray - slow).clamp(-most_grain, most_grain)
        });
        ground.zip(&calm, |ground, stray| ground + stray)
    });
    Raster::from_fn(filled.size, |x, y| from_fn(|c| channels[c].at(x, y)))
}

/// A quick test that spares most textures the work: their means over small squares bend far more.
fn may_be_smooth(values: &Raster<Pixel>, given: &Mask, surroundings: &[usize], range: f32) -> bool {
    let width = values.size.width;
    let square =
        |at: usize| (0..16).map(|step| values.data[at + step / 4 * width + step % 4][0]).sum::<f32>() / 16.0;
    let sample = || {
        surroundings.iter().step_by(surroundings.len().div_ceil(2048)).filter(|&&at| given.data[at + 1] == 1)
    };
    let bends = sample()
        .map(|&at| (2.0 * square(at) - square(at - 6 * width - 6) - square(at + 6 * width + 6)).abs());
    let grain = sample().map(|&at| (values.data[at][0] - values.data[at + 1][0]).abs());
    sample().next().is_some()
        && plane::quantile(bends, 0.5) < 0.6 * plane::quantile(grain, 0.5) + 2.0 * CURVATURE * range
}
