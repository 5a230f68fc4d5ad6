//! The direction of a material's grain, by its structure tensor (Bigün and Granlund 1987).

use super::pyramid::Edge;
use super::{order, plane};
use crate::texture::Texture;

/// Below this coherence a material has no direction. More leaves bark across wood, and less turns rock for nothing.
const LEAST_COHERENCE: f32 = 0.3;

#[derive(Clone, Copy, Debug)]
pub struct Grain {
    /// Along it, in degrees clockwise from the x axis.
    pub degrees: f32,
    /// From zero for no direction to one for parallel lines.
    pub coherence: f32,
}

impl Grain {
    pub fn of(texture: &Texture) -> Option<Self> {
        let brightness = order::brightness(texture);
        // Slow changes of light have a direction too.
        let signal =
            plane::high_passed(&plane::blurred(&brightness, 1, [Edge::Clamp; 2]), 4, [Edge::Clamp; 2]);
        let (mut xx, mut xy, mut yy) = (0.0f64, 0.0, 0.0);
        for y in 1..signal.size.height - 1 {
            for x in 1..signal.size.width - 1 {
                let across = f64::from(signal.at(x + 1, y) - signal.at(x - 1, y));
                let down = f64::from(signal.at(x, y + 1) - signal.at(x, y - 1));
                (xx, xy, yy) = (xx + across * across, xy + across * down, yy + down * down);
            }
        }
        let coherence = ((xx - yy).hypot(2.0 * xy) / (xx + yy + 1e-9)) as f32;
        let degrees = 0.5 * (2.0 * xy).atan2(xx - yy).to_degrees() as f32 + 90.0;
        (coherence >= LEAST_COHERENCE).then_some(Self { degrees, coherence })
    }

    /// The least turn, in degrees clockwise, that brings it to another's direction. None if it is about there.
    pub fn turn_towards(self, other: Self) -> Option<f32> {
        let turn = (other.degrees - self.degrees + 90.0).rem_euclid(180.0) - 90.0;
        // A quarter turn moves whole pixels, and keeps a source tiling.
        (turn.abs() > 15.0).then(|| if turn.abs() > 80.0 { 90.0 } else { turn.round() })
    }
}
