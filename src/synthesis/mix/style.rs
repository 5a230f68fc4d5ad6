//! What sets snow apart from plaster, beyond the three values that a user can change.

use crate::features::Size;
use crate::job::Lie;

/// Lengths are shares of the picture's shorter side, so that a preview looks as the full size does.
pub struct Style {
    /// The deviation of the patches' noise, beside the ground's. More ignores the hollows, and less hides the patches.
    pub patchiness: f32,
    /// The Hurst exponent of that noise. More gives blobs, and less gives crumbs.
    pub smoothness: f32,
    /// The deviation of its own relief in its priority. More frays its edge, and less leaves mere contours.
    pub grain: f32,
    /// The blur of its priority. More rounds its outline, and with less a thick edge puckers.
    pub rounding: f32,
    /// A factor on the softness, which counts pixels, while patches have few and long edges.
    pub softness: f32,
    /// The blur that shapes its edge's profile.
    pub edge: f32,
    /// The width of the joints that it bridges.
    pub levelling: f32,
}

impl Style {
    #[rustfmt::skip]
    pub fn of(lie: Option<Lie>) -> Self {
        let [patchiness, smoothness, grain, rounding, softness, edge, levelling] = match lie {
            None =>               [1.0, 0.8,  0.5,  0.0,    0.6,  0.004,  0.006],
            Some(Lie::Dust) =>    [0.7, 0.6,  0.5,  0.0,    4.0,  0.002,  0.0],
            Some(Lie::Snow) =>    [1.0, 0.9,  0.3,  0.0025, 0.35, 0.012,  0.012],
            Some(Lie::Moss) =>    [1.0, 0.7,  0.45, 0.0,    0.6,  0.005,  0.003],
            Some(Lie::Plaster) => [1.0, 0.85, 0.08, 0.0,    0.05, 0.0016, 0.025],
            Some(Lie::Puddle) =>  [0.9, 1.3,  0.0,  0.0012, 0.4,  0.001,  0.0],
        };
        Self { patchiness, smoothness, grain, rounding, softness, edge, levelling }
    }
}

/// The octaves of the blur whose deviation is this share of the shorter side. Zero for one that would not show.
pub fn octaves(share: f32, size: Size) -> usize {
    (share * size.shorter_side() as f32 / 0.41).log2().round().max(0.0) as usize
}
