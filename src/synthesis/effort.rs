//! How much work each scale gets.

use super::{Method, Quality, Settings};

/// Stones with a radius of so many pixels have their shapes.
pub const SETTLED_RADIUS: f32 = 14.0;

#[derive(Clone, Copy)]
pub struct Effort {
    /// Patches that are sampled from each source.
    pub atoms: usize,
    /// The spacing of the output's patches in the transport step.
    pub stride: usize,
    /// Alternations of assignment and image update.
    pub turns: usize,
    /// For layers: how often the guides are made afresh,
    pub passes: usize,
    /// the rounds of search and vote after each,
    pub rounds: usize,
    /// and the candidates that each search draws from the whole source.
    pub tries: u32,
}

impl Effort {
    /// `depth` counts halvings from the full size. Coarse scales are cheap, and decide the layout.
    pub fn new(settings: &Settings, depth: usize) -> Self {
        let at = |by_depth: [usize; 4]| by_depth[depth.min(3)];
        let patches =
            |atoms, turns| Self { atoms, stride: 1, turns: at(turns), passes: 0, rounds: 0, tries: 0 };
        let layers = |atoms, stride, turns, passes, rounds, tries| Self {
            atoms,
            stride: at(stride),
            turns: at(turns),
            passes: at(passes),
            rounds: at(rounds),
            tries: at(tries) as u32,
        };
        match (settings.method, settings.quality) {
            (Method::Patches, Quality::Draft) => patches(768, [3, 5, 10, 20]),
            (Method::Patches, Quality::Normal) => patches(2048, [6, 10, 20, 30]),
            (Method::Patches, Quality::Best) => patches(4096, [12, 20, 30, 40]),
            (_, Quality::Draft) => {
                layers(256, [2, 2, 1, 1], [1, 1, 1, 2], [1, 1, 1, 2], [2, 3, 3, 4], [3, 4, 8, 12])
            }
            (_, Quality::Normal) => {
                layers(768, [2, 1, 1, 1], [1, 1, 2, 4], [2, 2, 2, 3], [3, 3, 3, 5], [6, 8, 12, 24])
            }
            (_, Quality::Best) => {
                layers(2048, [1, 1, 1, 1], [1, 2, 2, 4], [3, 3, 4, 4], [4, 4, 4, 6], [16, 24, 32, 48])
            }
        }
    }

    /// For several sources, the largest of whose stones have this radius at the scale.
    pub fn for_blended_stones(self, radius: f32) -> Self {
        if radius >= SETTLED_RADIUS {
            Self { passes: 1, tries: self.tries.div_ceil(2), ..self }
        } else {
            self
        }
    }

    /// For a lone source whose stones have this radius at the scale. Their shapes settle slowly while
    /// they are small, unless periods give them. Once they are large, only seams are left to mend.
    pub fn for_stones(self, depth: usize, radius: f32, has_periods: bool) -> Self {
        if radius >= SETTLED_RADIUS {
            Self { tries: 1, ..self }
        } else if has_periods {
            Self { passes: if depth < 3 { 1 } else { self.passes }, tries: self.tries.div_ceil(2), ..self }
        } else if radius < SETTLED_RADIUS / 2.0 && depth >= 2 {
            Self { rounds: 3 * self.rounds, ..self }
        } else {
            Self { passes: 1, ..self }
        }
    }
}
