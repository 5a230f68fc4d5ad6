//! How much work each scale gets. A depth counts halvings from the full size.
//!
//! Coarse scales are cheap and decide the layout, so they get the most. Raising any entry costs time in
//! proportion; the fields of [`Effort`] say what lowering it costs.

use crate::job::Quality;

/// Stones with a radius of so many pixels have their shapes, and only seams are left to mend. A higher
/// value spends time on large stones for nothing, and a lower one leaves joints open.
pub const SETTLED_RADIUS: f32 = 14.0;

/// The patches that are sampled from each source. With fewer, rare features guide nothing. More than about
/// 800 raise the alignment very little.
pub fn atoms(quality: Quality) -> usize {
    match quality {
        Quality::Draft => 256,
        Quality::Normal => 768,
        Quality::Best => 2048,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effort {
    /// The spacing of the output's patches in the transport step. A wider one gives a blockier guide.
    pub stride: usize,
    /// Alternations of assignment and image update for each guide. With fewer, it lies further from the barycenter.
    pub turns: usize,
    /// How often the guides are made afresh. With fewer, the layers align less.
    pub passes: usize,
    /// The rounds of PatchMatch after each guide. With fewer, pieces stay small and their seams blur.
    pub rounds: usize,
    /// The candidates that each round draws from the whole source. With fewer, good matches go unfound.
    pub far_tries: u32,
    /// The candidates that it draws around its best. With fewer, matches stay a pixel or two off.
    pub near_tries: u32,
    /// Whether distant neighbours propose their matches too, so that pieces grow faster.
    pub jumps: bool,
    /// Whether the guide's atoms suggest windows.
    pub takes_suggestions: bool,
    /// The sixteenths by which a window's cost grows for each neighbour that it does not continue (Ashikhmin 2001).
    /// With less, twigs and cracks are shredded; with more, the layers align less.
    pub coherence: i32,
}

/// Layers that find their windows by search alone, finest scale first. The last row serves all coarser ones.
#[rustfmt::skip]
const fn unguided_table(quality: Quality) -> [Effort; 4] {
    const BASE: Effort = Effort {
        stride: 1, turns: 1, passes: 1, rounds: 1, far_tries: 0, near_tries: 3, jumps: true, takes_suggestions: false, coherence: 0,
    };
    match quality {
        Quality::Draft => [
            Effort { stride: 2, turns: 1, passes: 1, rounds: 2, far_tries: 3, ..BASE },
            Effort { stride: 2, turns: 1, passes: 1, rounds: 3, far_tries: 4, ..BASE },
            Effort { stride: 1, turns: 1, passes: 1, rounds: 3, far_tries: 8, ..BASE },
            Effort { stride: 1, turns: 2, passes: 2, rounds: 4, far_tries: 12, ..BASE },
        ],
        Quality::Normal => [
            Effort { stride: 2, turns: 1, passes: 2, rounds: 3, far_tries: 6, ..BASE },
            Effort { stride: 1, turns: 1, passes: 2, rounds: 3, far_tries: 8, ..BASE },
            Effort { stride: 1, turns: 2, passes: 2, rounds: 3, far_tries: 12, ..BASE },
            Effort { stride: 1, turns: 4, passes: 3, rounds: 5, far_tries: 24, ..BASE },
        ],
        Quality::Best => [
            Effort { stride: 1, turns: 1, passes: 3, rounds: 4, far_tries: 16, ..BASE },
            Effort { stride: 1, turns: 2, passes: 3, rounds: 4, far_tries: 24, ..BASE },
            Effort { stride: 1, turns: 2, passes: 4, rounds: 4, far_tries: 32, ..BASE },
            Effort { stride: 1, turns: 4, passes: 4, rounds: 6, far_tries: 48, ..BASE },
        ],
    }
}

/// Layers that follow guides, in the same order. One suggestion does the work of many random tries.
#[rustfmt::skip]
const fn guided_table(quality: Quality) -> [Effort; 5] {
    const BASE: Effort = Effort {
        stride: 1, turns: 1, passes: 1, rounds: 1, far_tries: 0, near_tries: 3, jumps: true, takes_suggestions: true, coherence: 0,
    };
    match quality {
        Quality::Draft => [
            Effort { stride: 2, turns: 1, passes: 1, rounds: 1, far_tries: 0, near_tries: 1, jumps: false, ..BASE },
            Effort { stride: 2, turns: 1, passes: 1, rounds: 2, far_tries: 0, near_tries: 2, jumps: false, ..BASE },
            Effort { stride: 2, turns: 1, passes: 1, rounds: 3, far_tries: 2, near_tries: 2, ..BASE },
            Effort { stride: 1, turns: 1, passes: 2, rounds: 3, far_tries: 4, ..BASE },
            Effort { stride: 1, turns: 2, passes: 2, rounds: 4, far_tries: 8, ..BASE },
        ],
        Quality::Normal => [
            Effort { stride: 2, turns: 1, passes: 1, rounds: 2, far_tries: 0, near_tries: 1, jumps: false, ..BASE },
            Effort { stride: 2, turns: 1, passes: 1, rounds: 2, far_tries: 1, near_tries: 2, jumps: false, ..BASE },
            Effort { stride: 1, turns: 1, passes: 2, rounds: 2, far_tries: 4, ..BASE },
            Effort { stride: 1, turns: 2, passes: 2, rounds: 4, far_tries: 8, ..BASE },
            Effort { stride: 1, turns: 3, passes: 3, rounds: 4, far_tries: 16, ..BASE },
        ],
        Quality::Best => [
            Effort { stride: 1, turns: 1, passes: 2, rounds: 3, far_tries: 4, ..BASE },
            Effort { stride: 1, turns: 2, passes: 3, rounds: 3, far_tries: 8, ..BASE },
            Effort { stride: 1, turns: 2, passes: 4, rounds: 4, far_tries: 16, ..BASE },
            Effort { stride: 1, turns: 4, passes: 4, rounds: 6, far_tries: 32, ..BASE },
            Effort { stride: 1, turns: 4, passes: 4, rounds: 6, far_tries: 48, ..BASE },
        ],
    }
}

impl Effort {
    pub fn unguided(quality: Quality, depth: usize) -> Self {
        let table = unguided_table(quality);
        table[depth.min(table.len() - 1)]
    }

    pub fn guided(quality: Quality, depth: usize) -> Self {
        let table = guided_table(quality);
        table[depth.min(table.len() - 1)]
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
        if has_periods && depth == 0 {
            Self { passes: 1, far_tries: 0, near_tries: 1, jumps: false, rounds: self.rounds - 1, ..self }
        } else if radius >= SETTLED_RADIUS {
            Self { passes: if depth < 2 { 1 } else { self.passes }, far_tries: 1, jumps: depth > 0, ..self }
        } else if has_periods {
            Self {
                passes: if depth < 3 { 1 } else { self.passes },
                far_tries: self.far_tries.div_ceil(2),
                ..self
            }
        } else if radius < SETTLED_RADIUS / 2.0 && depth >= 2 {
            Self { rounds: 3 * self.rounds, ..self }
        } else {
            Self { passes: 1, ..self }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_scale_is_searched_and_better_quality_never_searches_less() {
        let variants: [fn(Quality, usize) -> Effort; 4] = [
            Effort::guided,
            |quality, depth| Effort::unguided(quality, depth).for_seams(depth),
            |quality, depth| Effort::unguided(quality, depth).for_stones(depth, 5.0, true),
            |quality, depth| Effort::unguided(quality, depth).for_stones(depth, 5.0, false),
        ];
        for variant in variants {
            for depth in 0..12 {
                let efforts =
                    [Quality::Draft, Quality::Normal, Quality::Best].map(|quality| variant(quality, depth));
                let searches = efforts.map(|effort| effort.passes * effort.rounds);
                assert!(searches[0] >= 1 && searches.is_sorted(), "{depth}: {efforts:?}");
            }
        }
    }
}
