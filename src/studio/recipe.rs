//! What the page asks for: everything that decides the picture.

use anyhow::{Result, ensure};
use motex::MIN_SIDE;
use serde::{Deserialize, Serialize};

pub const LARGEST_SIDE: u32 = 4096;
/// Larger outputs are previewed, and their masks painted, at about this many pixels.
const PREVIEW_PIXELS: f64 = 512.0 * 512.0;
const MOST_POINTS: usize = 100_000;
/// JavaScript's numbers are exact up to here.
const LARGEST_SEED: u64 = (1 << 53) - 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// Identifiers on the shelf.
    pub sources: Vec<u32>,
    /// One per source, wherever nothing is painted.
    pub weights: Vec<f64>,
    pub strokes: Vec<Stroke>,
    pub width: u32,
    pub height: u32,
    pub seed: u64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Stroke {
    pub source: u32,
    /// As a share of the picture's shorter side.
    pub radius: f32,
    /// The share of the radius over which the paint fades out.
    pub softness: f32,
    /// As shares of the width and the height. Beyond 0 and 1 they wrap around, as the picture does.
    pub points: Vec<[f32; 2]>,
}

impl Recipe {
    pub fn blank((width, height): (u32, u32), seed: u64) -> Self {
        Self { sources: Vec::new(), weights: Vec::new(), strokes: Vec::new(), width, height, seed }
    }

    pub fn check_settings(&self) -> Result<()> {
        let fits = |side: u32| (MIN_SIDE..=LARGEST_SIDE).contains(&side);
        ensure!(
            fits(self.width) && fits(self.height),
            "the studio makes pictures from {MIN_SIDE} to {LARGEST_SIDE} pixels a side"
        );
        ensure!(self.seed <= LARGEST_SEED, "the studio takes seeds up to {LARGEST_SEED}");
        Ok(())
    }

    pub fn check(&self) -> Result<()> {
        self.check_settings()?;
        motex::Weights::new(self.weights.iter().copied())?.check(self.sources.len())?;
        let points = self.strokes.iter().flat_map(|stroke| &stroke.points);
        ensure!(
            points.clone().count() <= MOST_POINTS,
            "the painting has too many strokes; undo some, or clear it"
        );
        let is_sound = |stroke: &Stroke| {
            self.sources.contains(&stroke.source)
                && (0.001..=0.5).contains(&stroke.radius)
                && (0.0..=1.0).contains(&stroke.softness)
        };
        ensure!(
            self.strokes.iter().all(is_sound) && points.flatten().all(|at| at.abs() <= 2.0),
            "a stroke is out of range; undo it"
        );
        Ok(())
    }

    /// The preview's size beside the output's; at most 1.
    pub fn preview_scale(&self) -> f64 {
        (PREVIEW_PIXELS / f64::from(self.width * self.height)).sqrt().min(1.0)
    }

    pub fn size_at(&self, scale: f64) -> (u32, u32) {
        (scaled(self.width, scale), scaled(self.height, scale))
    }

    /// Painting a lone source onto itself changes nothing.
    pub fn is_painted(&self) -> bool {
        self.sources.len() > 1 && !self.strokes.is_empty()
    }
}

pub fn scaled(side: u32, scale: f64) -> u32 {
    ((f64::from(side) * scale).round() as u32).max(MIN_SIDE)
}
