//! How much work each scale gets. Depths count halvings from the full size. Coarse scales are cheap,
//! and decide the layout.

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
    /// For layers: how often the guides are made afresh, and the rounds of search after each.
    pub passes: usize,
    pub rounds: usize,
    /// The candidates that each search draws from the whole source, and from around its best.
    pub far_tries: u32,
    pub near_tries: u32,
    /// Whether distant neighbours propose their matches too.
    pub jumps: bool,
    /// Whether the guide's atoms suggest windows.
    pub takes_suggestions: bool,
}

impl Effort {
    /// For the patches method, and for layers that must find their windows by search alone.
    pub fn new(settings: &Settings, depth: usize) -> Self {
        let at = |by_depth: [usize; 4]| by_depth[depth.min(3)];
        let layers = |atoms, stride, turns, passes, rounds, tries| Self {
            atoms,
            stride: at(stride),
            turns: at(turns),
            passes: at(passes),
            rounds: at(rounds),
            far_tries: at(tries) as u32,
            near_tries: 3,
            jumps: true,
            takes_suggestions: false,
        };
        let patches = |atoms, turns| layers(atoms, [1; 4], turns, [0; 4], [0; 4], [0; 4]);
        match (settings.method, settings.quality) {
            (Method::Patches, Quality::Draft) => patches(768, [3, 5, 10, 20]),
            (Method::Patches, Quality::Normal) => patches(2048, [6, 10, 20, 30]),
            (Method::Patches, Quality::Best) => patches(4096, [12, 20, 30, 40]),
            (_, Quality::Draft) => {
                layers(256, [2, 2, 1, 1], [1, 1, 1, 2], [1, 1, 1, 2], [2, 3, 3, 4], [3, 4, 8, 12])
            }
            (_, Quality::Normal) => layers(
                if depth < 2 { 768 } else { 512 },
                [2, 1, 1, 1],
                [1, 1, 2, 4],
                [2, 2, 2, 3],
                [3, 3, 3, 5],
                [6, 8, 12, 24],
            ),
            (_, Quality::Best) => {
                layers(2048, [1, 1, 1, 1], [1, 2, 2, 4], [3, 3, 4, 4], [4, 4, 4, 6], [16, 24, 32, 48])
            }
        }
    }

    /// For layers that follow guides. One suggestion does the work of many random tries.
    pub fn guided(settings: &Settings, depth: usize) -> Self {
        let usual = Self { takes_suggestions: true, ..Self::new(settings, depth) };
        // The stride, turns, passes, rounds, far tries and near tries.
        let by_depth: [[usize; 6]; 5] = match settings.quality {
            Quality::Draft => [
                [2, 1, 1, 1, 0, 1],
                [2, 1, 1, 2, 0, 2],
                [2, 1, 1, 3, 2, 2],
                [1, 1, 2, 3, 4, 3],
                [1, 2, 2, 4, 8, 3],
            ],
            Quality::Normal => [
                [2, 1, 1, 2, 0, 1],
                [2, 1, 1, 2, 1, 2],
                [1, 1, 2, 2, 4, 3],
                [1, 2, 2, 4, 8, 3],
                [1, 3, 3, 4, 16, 3],
            ],
            Quality::Best => [
                [1, 1, 2, 3, 4, 3],
                [1, 2, 3, 3, 8, 3],
                [1, 2, 4, 4, 16, 3],
                [1, 4, 4, 6, 32, 3],
                [1, 4, 4, 6, 48, 3],
            ],
        };
        let [stride, turns, passes, rounds, far_tries, near_tries] = by_depth[depth.min(4)];
        let (far_tries, near_tries) = (far_tries as u32, near_tries as u32);
        Self { stride, turns, passes, rounds, far_tries, near_tries, jumps: far_tries > 1, ..usual }
    }

    /// For a lone source without stones, whose finest scales have only the seams between pieces to mend.
    pub fn for_seams(self, depth: usize) -> Self {
        match depth {
            0 => Self {
                passes: self.passes.div_ceil(2),
                far_tries: self.far_tries / 4,
                near_tries: 2,
                jumps: false,
                ..self
            },
            1 => Self { rounds: self.rounds - 1, far_tries: self.far_tries / 2, ..self },
            _ => self,
        }
    }

    /// For a lone source whose stones have this radius at the scale. Their shapes settle slowly while
    /// they are small, unless periods give them. Once they are large, only seams are left to mend.
    pub fn for_stones(self, depth: usize, radius: f32, has_periods: bool) -> Self {
        let far_tries = self.far_tries.div_ceil(2);
        if radius >= SETTLED_RADIUS {
            Self { far_tries: 1, jumps: depth > 0, ..self }
        } else if has_periods && depth == 0 {
            Self { passes: 1, far_tries: 0, near_tries: 1, jumps: false, rounds: self.rounds - 1, ..self }
        } else if has_periods {
            Self { passes: if depth < 3 { 1 } else { self.passes }, far_tries, ..self }
        } else if radius < SETTLED_RADIUS / 2.0 && depth >= 2 {
            Self { rounds: 3 * self.rounds, ..self }
        } else {
            Self { passes: 1, ..self }
        }
    }
}
