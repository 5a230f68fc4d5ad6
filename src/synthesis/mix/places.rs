//! The pixels at which layers' bands are measured.

use std::sync::Arc;

use crate::features::bands::{SAMPLES_PER_SIDE, sample_places};
use crate::features::mask::Mask;
use crate::features::plane::Plane;
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Raster, Size, hash, pack, unpack};

/// How steeply samples crowd where no source has much more than half, which is where layers lose most.
/// Steeper leaves too few samples, and flatter restores too little there.
const IMPORTANCE_POWER: i32 = 8;
/// The importance of a pure pixel. With less, a hard edge draws all samples, though it is too thin to measure
/// coarse bands on. With more, a narrow transition is outvoted.
const LEAST_IMPORTANCE: f32 = 0.005;

pub enum Places {
    Everywhere,
    Only(Arc<Raster<u32>>),
    /// For varying weights. Where a source is pure its layer has lost nothing, and is left alone.
    Transitions(Arc<Raster<u32>>),
}

impl Places {
    /// Importance sampling: places that crowd where the weights are mixed.
    pub fn in_transitions(weights: &[Arc<Plane>]) -> Self {
        if weights.len() == 1 || weights[0].size == Size::ONE {
            return Self::Everywhere;
        }
        let even = sample_places(weights[0].size);
        let mut cumulative = Vec::with_capacity(even.data.len());
        let mut total = 0.0;
        for (x, y) in even.data.iter().copied().map(unpack) {
            let largest = weights.iter().map(|plane| plane.at(x, y)).fold(0.5, f32::max);
            total += f64::from((2.0 - 2.0 * largest).powi(IMPORTANCE_POWER) + LEAST_IMPORTANCE);
            cumulative.push(total);
        }
        let step = total / cumulative.len() as f64;
        let drawn =
            |index: usize| even.data[cumulative.partition_point(|&sum| sum < (index as f64 + 0.5) * step)];
        Self::Transitions(Arc::new(Raster {
            size: even.size,
            data: (0..cumulative.len()).map(drawn).collect(),
        }))
    }

    pub(super) fn spares_pure(&self) -> bool {
        matches!(self, Self::Transitions(_))
    }

    /// Packed positions in an image of this size.
    pub(super) fn within(&self, size: Size) -> Arc<Raster<u32>> {
        match self {
            Self::Everywhere => sample_places(size).into(),
            Self::Only(places) | Self::Transitions(places) => places.clone(),
        }
    }
}

/// For each axis, whether the weights go on across the borders, as those of a mask that tiles do.
pub fn edges_of(weights: &[Arc<Plane>]) -> Edges {
    [0, 1].map(|axis| {
        let is_broken = |plane: &Arc<Plane>| {
            let (last, length) = (plane.size.side(axis) - 1, plane.size.side(1 - axis));
            let at = |line: usize, along: usize| {
                if axis == 0 { plane.at(line, along) } else { plane.at(along, line) }
            };
            (0..length).filter(|&along| (at(0, along) - at(last, along)).abs() > 0.25).count() > length / 10
        };
        if weights.iter().any(is_broken) { Edge::Clamp } else { Edge::Wrap }
    })
}

/// Sample places spread over the pixels at which the mask has this value. There must be some.
pub fn places_among(mask: &Mask, value: u8) -> Raster<u32> {
    let size = Size::new(SAMPLES_PER_SIDE, SAMPLES_PER_SIDE);
    let width = mask.size.width;
    let all: Vec<u32> = (0..mask.data.len())
        .filter(|&at| mask.data[at] == value)
        .map(|at| pack(at % width, at / width))
        .collect();
    Raster::from_fn(size, |x, y| {
        let jittered = ((y * size.width + x) as u64) << 8 | u64::from(hash(pack(x, y)) % 256);
        all[(jittered * all.len() as u64 / (size.area() as u64 * 256)) as usize]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_keep_to_their_mask_and_crowd_in_a_transition() {
        let size = Size::new(200, 50);
        let mask = Mask::from_fn(size, |x, y| u8::from((x + y) % 7 == 0));
        assert!(places_among(&mask, 1).data.into_iter().map(unpack).all(|(x, y)| mask.at(x, y) == 1));

        let ramp = Plane::from_fn(size, |x, _| ((x as f32 - 80.0) / 40.0).clamp(0.0, 1.0));
        let places =
            Places::in_transitions(&[ramp.map(|weight| 1.0 - weight).into(), ramp.into()]).within(size);
        let inside = places.data.iter().filter(|&&place| (80..120).contains(&unpack(place).0)).count();
        assert!(inside > places.data.len() * 3 / 4, "{inside}");
    }
}
