//! How a source lies on the ground that it covers.

use serde::{Deserialize, Serialize};

use super::choices::Lie;
use crate::Result;
use crate::error::check_range;

/// As it was given. What is not given comes from the `lie`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[allow(missing_docs, reason = "the builder has the documentation")]
pub struct Lying {
    pub lie: Option<Lie>,
    pub hollows: Option<f32>,
    pub patch_size: Option<f32>,
    pub thickness: Option<f32>,
}

/// The values that hold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[allow(missing_docs, reason = "the builder has the documentation")]
pub struct LyingValues {
    pub hollows: f32,
    pub patch_size: f32,
    pub thickness: f32,
}

impl Lying {
    /// Whether the user has said anything.
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }

    /// Those that are given, and else the starting values of its `lie`.
    pub fn values(&self) -> LyingValues {
        let [hollows, patch_size, thickness] = match self.lie {
            None => [1.0, 0.0, 0.0],
            Some(Lie::Dust) => [0.9, 0.3, 0.0],
            Some(Lie::Snow) => [0.5, 0.25, 0.3],
            Some(Lie::Moss) => [0.8, 0.18, 0.15],
            Some(Lie::Plaster) => [0.1, 0.3, 0.18],
            Some(Lie::Puddle) => [1.0, 0.3, 0.0],
        };
        LyingValues {
            hollows: self.hollows.unwrap_or(hollows),
            patch_size: self.patch_size.unwrap_or(patch_size),
            thickness: self.thickness.unwrap_or(thickness),
        }
    }

    /// Whether it has a top of its own, rather than bending to meet the ground.
    pub(crate) fn is_coat(&self) -> bool {
        self.values().thickness > 0.0 || self.lie == Some(Lie::Puddle)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let LyingValues { hollows, patch_size, thickness } = self.values();
        check_range("a value for the hollows", hollows, -1.0..=1.0)?;
        check_range("a patch size", patch_size, 0.0..=1.0)?;
        check_range("a thickness", thickness, 0.0..=1.0)
    }
}

/// Which sources are told to lie on the others. One value for all is not meant for the ground: those with joints, or else
/// the first. If all have joints, the last lies on the others.
pub(crate) fn are_told_to_lie(lyings: &[Lying], has_joints: impl Fn(usize) -> bool) -> Vec<bool> {
    let is_for_all = lyings.iter().all(Lying::is_given);
    let mut ground: Vec<usize> = (0..lyings.len()).filter(|&place| has_joints(place)).collect();
    match ground.len() {
        0 => ground.push(0),
        count if count == lyings.len() && count > 1 => ground.truncate(count - 1),
        _ => {}
    }
    (0..lyings.len())
        .map(|place| lyings[place].is_given() && !(is_for_all && ground.contains(&place)))
        .collect()
}
