//! Everything that decides the picture and its export.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::MIN_SIDE;
use crate::features::Size;
use crate::frontend::choices::{Export, Mix, Quality};
use crate::texture::formats;

pub const MOST_SOURCES: usize = 8;
pub const LARGEST_SIDE: u32 = 4096;
const MOST_POINTS: usize = 2_000_000;
/// JavaScript's numbers are exact up to here.
const LARGEST_SEED: u64 = (1 << 53) - 1;
pub const LONGEST_NAME: usize = 120;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Recipe {
    /// Identifiers in the store.
    pub sources: Vec<u32>,
    /// One per source, wherever nothing is painted.
    pub weights: Vec<f64>,
    /// One size factor per source.
    pub scales: Vec<f64>,
    pub strokes: Vec<Arc<Stroke>>,
    pub width: u32,
    pub height: u32,
    pub seed: u64,
    pub mix: Mix,
    pub softness: f64,
    /// The source that stays as it is.
    pub keep: Option<u32>,
    pub quality: Quality,
    pub export: Output,
    /// Whether it comes from a project of format version 1, whose colours must stay as they were.
    pub is_from_version_1: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Stroke {
    /// None erases.
    pub source: Option<u32>,
    /// As a share of the picture's shorter side.
    pub radius: f32,
    /// The share of the radius over which the paint fades out.
    pub softness: f32,
    #[serde(default = "opaque")]
    pub opacity: f32,
    /// As shares of the width and the height. Beyond 0 and 1 they wrap around, as the picture does.
    pub points: Vec<[f32; 2]>,
}

fn opaque() -> f32 {
    1.0
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Output {
    /// For the browser's download. motex itself writes nothing under it.
    pub name: String,
    /// An ending. None is PNG, or EXR for floats.
    pub format: Option<String>,
    pub preset: Option<Export>,
    /// The picture's sides over the export's.
    pub divisor: u32,
}

/// What the layout depends on.
#[derive(Clone, PartialEq)]
pub struct Setup(Recipe);

impl Default for Recipe {
    fn default() -> Self {
        Self {
            sources: Vec::new(),
            weights: Vec::new(),
            scales: Vec::new(),
            strokes: Vec::new(),
            width: 512,
            height: 512,
            seed: 0,
            mix: Mix::Average,
            softness: 0.15,
            keep: None,
            quality: Quality::Normal,
            export: Output { name: "blend".into(), format: None, preset: None, divisor: 1 },
            is_from_version_1: false,
        }
    }
}

impl Recipe {
    pub fn check(&self) -> Result<()> {
        let (count, fits) = (self.sources.len(), |side: u32| (MIN_SIDE..=LARGEST_SIDE).contains(&side));
        ensure!(
            fits(self.width) && fits(self.height),
            "the studio makes pictures from {MIN_SIDE} to {LARGEST_SIDE} pixels a side"
        );
        ensure!(self.seed <= LARGEST_SEED, "the studio takes seeds up to {LARGEST_SEED}");
        ensure!(count <= MOST_SOURCES, "the studio holds up to {MOST_SOURCES} sources; use fewer");
        if count > 0 {
            crate::Weights::new(self.weights.iter().copied())?.check(count)?;
        }
        ensure!(
            self.weights.len() == count
                && self.scales.len() == count
                && self.keep.is_none_or(|id| self.sources.contains(&id)),
            "the settings do not fit the sources"
        );
        ensure!(
            self.scales.iter().all(|scale| (0.05..=4.0).contains(scale)),
            "a source's scale is from 5 to 400 %"
        );
        ensure!((0.0..=1.0).contains(&self.softness), "the softness is from 0 to 1");

        let Output { name, format, divisor, .. } = &self.export;
        ensure!(
            !name.trim_matches(['.', ' ']).is_empty()
                && name.chars().count() <= LONGEST_NAME
                && !name.contains(is_barred_from_names),
            r#"the export needs a short name, without / \ : * ? " < > |"#
        );
        ensure!(
            format.as_ref().is_none_or(|format| formats::written().any(|known| known.ending == format)),
            "the export's format is unknown"
        );
        ensure!(
            [1, 2, 4, 8].contains(divisor),
            "the export is the whole size, a half, a quarter or an eighth"
        );

        let points: usize = self.strokes.iter().map(|stroke| stroke.points.len()).sum();
        ensure!(points <= MOST_POINTS, "the painting has too many strokes; undo some, or clear it");
        let is_sound = |stroke: &Arc<Stroke>| {
            stroke.source.is_none_or(|id| self.sources.contains(&id))
                && (0.001..=0.5).contains(&stroke.radius)
                && [stroke.softness, stroke.opacity].iter().all(|share| (0.0..=1.0).contains(share))
                && stroke.points.as_flattened().iter().all(|at| at.abs() <= 2.0)
        };
        ensure!(self.strokes.iter().all(is_sound), "a stroke is out of range; undo it");
        Ok(())
    }

    pub fn setup(&self) -> Setup {
        Setup(Self::default().with_setup_of(self))
    }

    fn with_setup_of(self, other: &Self) -> Self {
        let Self { width, height, seed, mix, keep, quality, is_from_version_1, .. } = *other;
        Self {
            sources: other.sources.clone(),
            scales: other.scales.clone(),
            width,
            height,
            seed,
            mix,
            keep,
            quality,
            is_from_version_1,
            ..self
        }
    }

    /// With this layout, if that is one of the same sources.
    pub fn with_setup(self, setup: &Setup) -> Self {
        if setup.0.sources == self.sources { self.with_setup_of(&setup.0) } else { self }
    }

    /// The picture's size, shrunk if need be to about so many pixels.
    pub fn size_within(&self, pixels: usize) -> Size {
        let scale = (pixels as f64 / f64::from(self.width * self.height)).sqrt().min(1.0);
        let side = |side: u32| ((f64::from(side) * scale).round() as u32).max(MIN_SIDE);
        (side(self.width), side(self.height)).into()
    }

    pub fn exported_size(&self) -> (u32, u32) {
        (self.width.div_ceil(self.export.divisor), self.height.div_ceil(self.export.divisor))
    }

    /// Painting a lone source onto itself changes nothing.
    pub fn is_painted(&self) -> bool {
        self.sources.len() > 1 && !self.strokes.is_empty()
    }
}

/// By one system or another.
pub fn is_barred_from_names(character: char) -> bool {
    character.is_control() || r#"/\:*?"<>|"#.contains(character)
}
