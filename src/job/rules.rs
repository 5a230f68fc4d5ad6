//! How finished layers are drawn. No user sets these, but a project stores them, so that it keeps its look when
//! later releases draw new work in another way.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DrawingRules {
    /// Whether a source that lacks normals or a height gets them from the other of the two.
    pub derives_relief: bool,
    /// Whether layers that only copy their source keep its values, rather than being matched to its histogram.
    pub keeps_copied_values: bool,
    /// The standard deviations by which a mix may miss its histogram. More lets its tones drift, and less
    /// flattens its fine detail.
    pub histogram_tolerance: f32,
    pub edges: EdgeStyle,
    /// Under cover, even a hard brush fades over this share of the picture. With less its edge ignores the
    /// relief, and with more it cannot be aimed.
    pub least_brush_fade: f32,
    /// Whether all heights move to make room for adjusted ones, which are otherwise clipped.
    pub makes_room: bool,
    /// Whether a mask or a stroke may change the source within a plank or a row.
    pub splits_long_stones: bool,
    /// Whether joints prevail only as far as a source's weight then still acts evenly.
    pub evens_joints: bool,
    /// Whether a wall that has all of the weight is shown alone, and so at its own size of stone.
    pub shows_walls_alone: bool,
    /// Whether a warp turns all maps of normals, and each only as far as it differs from its mean.
    pub turns_about_mean_lean: bool,
    /// Whether the steps of an 8-bit height are smoothed before normals are derived from it, and slopes reach across borders that tile.
    pub smooths_steps: bool,
    /// Whether pixel art is scaled by its nearest pixels.
    pub scales_art_in_blocks: bool,
    /// Whether a kept source's heights are read as they are, rather than from a mix of it alone.
    pub reads_kept_heights: bool,
    /// Whether a layer's heights, and normals that a warp turns, stay within the precision and the range of the
    /// mix's fixed point.
    #[serde(default)]
    pub rounds_relief: bool,
    /// Whether a plain image beside materials, or in an export, gets estimated maps rather than flat ones.
    #[serde(default)]
    pub estimates_maps: bool,
}

/// How the edges between sources that cover each other are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EdgeStyle {
    /// The height of each source's fine grain in its priority. More gives crumbs, and less gives smooth contours.
    pub grain: f32,
    /// The least width of an edge, in pixels. More gives a grey halo, and less a staircase.
    pub antialiasing: f32,
    /// Gives most of the softness's range to narrow edges.
    pub softness_exponent: f32,
}

impl Default for DrawingRules {
    fn default() -> Self {
        Self {
            derives_relief: true,
            keeps_copied_values: true,
            histogram_tolerance: 0.15,
            edges: EdgeStyle { grain: 0.18, antialiasing: 0.38, softness_exponent: 1.5 },
            least_brush_fade: 0.04,
            makes_room: true,
            splits_long_stones: true,
            evens_joints: true,
            shows_walls_alone: true,
            turns_about_mean_lean: true,
            smooths_steps: true,
            scales_art_in_blocks: true,
            reads_kept_heights: true,
            rounds_relief: true,
            estimates_maps: true,
        }
    }
}

impl DrawingRules {
    /// False for values that no release has written.
    pub fn are_sound(&self) -> bool {
        let EdgeStyle { grain, antialiasing, softness_exponent } = self.edges;
        [self.histogram_tolerance, grain, antialiasing, softness_exponent, self.least_brush_fade]
            .iter()
            .all(|value| (0.0..=4.0).contains(value))
    }
}
