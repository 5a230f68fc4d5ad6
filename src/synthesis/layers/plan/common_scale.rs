//! Bringing built sources to one scale.
//!
//! Two patterns of unlike size cannot agree on their joints. So each source is scaled to the weighted geometric
//! mean of the sources' stone sizes, of their courses' heights, or of their lattices' cells.

use super::traits::{Dimensions, Relation, Traits};
use crate::features::resample::{self, Matrix};

/// No source is scaled further either way. More blurs or wastes it, and less leaves the sizes apart.
const MOST_SCALE: f32 = 6.0;

/// A follower's dimensions beside its leader's, and its weight.
pub struct Pull {
    pub leader: Dimensions,
    pub follower: Dimensions,
    pub weight: f32,
}

/// The closest thing that two sources have in common, unless its sizes are too far apart.
pub fn relation(leader: &Traits, follower: &Traits) -> Option<Relation> {
    let both = |relation| Some((relation, leader.dimensions(relation)?, follower.dimensions(relation)?));
    let (relation, ours, theirs) = Relation::ALL.into_iter().find_map(both)?;
    // Pixel art has no other scale than its own.
    let most = if leader.is_pixel_art || follower.is_pixel_art { 1.04 } else { MOST_SCALE };
    ((ours.size - theirs.size).abs() < most.ln()).then_some(relation)
}

/// The leader, of this weight, moves towards each follower's size and proportions by that one's weight.
pub fn leader_scale(weight: f32, pulls: &[Pull]) -> Matrix {
    let total = weight + pulls.iter().map(|pull| pull.weight).sum::<f32>();
    let (mut growth, mut widening) = (0.0, 0.0);
    for Pull { leader, follower, weight } in pulls {
        growth += weight / total * (follower.size - leader.size);
        widening += weight / total * widening_towards(*leader, *follower);
    }
    scale_matrix(growth, widening)
}

/// The scale at which a follower's stones or rows match those of its leader, once that has been mapped so.
/// `rows_axis` crosses the leader's rows, and is None for stones.
pub fn follower_scale(
    follower: Dimensions,
    leader: Dimensions,
    leader_map: &Matrix,
    rows_axis: Option<usize>,
) -> Matrix {
    if is_crosswise(leader_map) {
        let upright = resample::diagonal([leader_map.m21.abs(), leader_map.m12.abs()]);
        let leader = Dimensions { aspect: -leader.aspect, ..leader };
        let map = if rows_axis.is_some() { upright } else { resample::diagonal([upright.m22, upright.m11]) };
        return follower_scale(follower, leader, &map, rows_axis);
    }
    let leader_map =
        &leader_map.map_with_location(|row, column, value| if row == column { value.abs() } else { value });
    if let Some(axis) = rows_axis {
        return scale_matrix(leader.size + leader_map[(axis, axis)].ln() - follower.size, 0.0);
    }
    let widening = if leader.is_crossed { 0.0 } else { (leader_map.m11 / leader_map.m22).ln() };
    let size = leader.size + 0.5 * leader_map.determinant().ln();
    let wanted = Dimensions { size, aspect: leader.aspect + widening, ..leader };
    scale_matrix(wanted.size - follower.size, widening_towards(follower, wanted))
}

/// Whether a map exchanges across and down, as that of a finished layer may.
pub fn is_crosswise(map: &Matrix) -> bool {
    map.m12.abs() > map.m11.abs()
}

/// The change of aspect that makes these stones as elongated as the `wanted` ones. Long stones keep their
/// direction, and square ones take that of the others.
fn widening_towards(own: Dimensions, wanted: Dimensions) -> f32 {
    let direction = if own.aspect.abs() > 0.2 { own.aspect } else { wanted.aspect };
    if own.is_crossed { 0.0 } else { wanted.aspect.abs().copysign(direction) - own.aspect }
}

/// From the logarithms of the growth and of the change of aspect. A change that no eye would see is none.
fn scale_matrix(growth: f32, widening: f32) -> Matrix {
    let factor = |logarithm: f32| {
        if logarithm.abs() < 0.02 { 1.0 } else { logarithm.exp().clamp(1.0 / MOST_SCALE, MOST_SCALE) }
    };
    resample::diagonal([factor(growth + 0.5 * widening), factor(growth - 0.5 * widening)])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stones([width, height]: [f32; 2]) -> Dimensions {
        Dimensions { size: 0.5 * (width * height).ln(), aspect: (width / height).ln(), is_crossed: false }
    }

    fn scaled(sides: [f32; 2], scale: Matrix) -> [f32; 2] {
        [sides[0] * scale.m11, sides[1] * scale.m22]
    }

    #[test]
    fn leader_and_follower_meet_at_the_weighted_geometric_mean_of_each_side() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let [ours, theirs] = [(); 2].map(|()| [60.0 + 60.0 * rng.f32(), 15.0 + 30.0 * rng.f32()]);
            let (leader, follower, weight) = (stones(ours), stones(theirs), rng.f32());
            let scale = leader_scale(1.0 - weight, &[Pull { leader, follower, weight }]);
            let followed = scaled(theirs, follower_scale(follower, leader, &scale, None));
            for axis in 0..2 {
                let mean = ours[axis].powf(1.0 - weight) * theirs[axis].powf(weight);
                assert!((scaled(ours, scale)[axis] / mean).ln().abs() < 0.021);
                assert!((followed[axis] / mean).ln().abs() < 0.041);
            }
        }
    }

    #[test]
    fn long_stones_keep_their_direction_and_crossed_ones_their_proportions() {
        let (level, upright) = (stones([80.0, 20.0]), stones([20.0, 80.0]));
        assert_eq!(follower_scale(upright, level, &Matrix::identity(), None), Matrix::identity());
        let herringbone = Dimensions { is_crossed: true, ..stones([20.0, 20.0]) };
        let scale = follower_scale(herringbone, level, &Matrix::identity(), None);
        assert!(scale.m11 == scale.m22 && (scale.m11 - 2.0).abs() < 1e-4);
    }
}
