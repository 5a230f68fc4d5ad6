//! Everything that decides the picture and its export.

use std::sync::Arc;

use anyhow::{Result, ensure};
use axum::body::Bytes;
use serde::{Deserialize, Serialize};

use crate::features::Size;
use crate::frontend::choices::{Export, Mix, Quality};
use crate::frontend::parse_colour;
use crate::texture::formats;
use crate::{Adjustment, MIN_SIDE, Texture};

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
    /// One per source.
    pub looks: Vec<Look>,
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
    /// A pen's, from 0 to 1 at each point. Empty for a mouse.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pressures: Vec<f32>,
    /// An image that it paints through, in place of any points.
    #[serde(skip)]
    pub mask: Option<MaskFile>,
}

/// The bytes of an image file, with its pixels.
#[derive(Clone, PartialEq)]
pub struct MaskFile {
    pub bytes: Bytes,
    pub texture: Texture,
}

impl MaskFile {
    pub fn decode(bytes: Bytes, name: &str) -> crate::Result<Self> {
        Ok(Self { texture: Texture::decode_data(&bytes, name)?, bytes })
    }
}

/// What is set for one source, apart from its weight and its scale.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Look {
    /// As `#rrggbb`.
    pub tint: String,
    pub brightness: f32,
    pub roughness: f32,
    pub elevation: f32,
    pub relief: f32,
    pub is_hidden: bool,
    /// Whether it has joined finished work, and has had no weight or paint yet. It then has no layer.
    pub is_waiting: bool,
}

impl Default for Look {
    fn default() -> Self {
        Self {
            tint: "#ffffff".into(),
            brightness: 1.0,
            roughness: 0.0,
            elevation: 0.0,
            relief: 1.0,
            is_hidden: false,
            is_waiting: false,
        }
    }
}

impl Look {
    pub fn adjustment(&self) -> Adjustment {
        (Adjustment::new().tint(parse_colour(&self.tint).unwrap_or([f32::NAN; 3])))
            .brightness(self.brightness)
            .roughness(self.roughness)
            .elevation(self.elevation)
            .relief(self.relief)
    }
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
pub struct Setup {
    sources: Vec<ScaledSource>,
    keep: Option<u32>,
    canvas: Canvas,
}

#[derive(Clone, Copy, PartialEq)]
struct ScaledSource {
    id: u32,
    scale: f64,
}

#[derive(Clone, Copy, PartialEq)]
struct Canvas {
    width: u32,
    height: u32,
    seed: u64,
    mix: Mix,
    quality: Quality,
    is_from_version_1: bool,
}

impl Setup {
    /// For each source, its place in an `earlier` setup. None unless sources have only come or gone, and some stay.
    pub fn places_in(&self, earlier: &Self) -> Option<Vec<Option<usize>>> {
        let place = |source: &ScaledSource| earlier.sources.iter().position(|other| other.id == source.id);
        let places: Vec<_> = self.sources.iter().map(place).collect();
        let have_their_scales = self
            .sources
            .iter()
            .zip(&places)
            .all(|(source, place)| place.is_none_or(|place| earlier.sources[place] == *source));
        (self.canvas == earlier.canvas
            && self.keep == earlier.keep
            && have_their_scales
            && places.iter().any(Option::is_some))
        .then_some(places)
    }
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            sources: Vec::new(),
            weights: Vec::new(),
            scales: Vec::new(),
            looks: Vec::new(),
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
                && self.looks.len() == count
                && self.keep.is_none_or(|id| self.sources.contains(&id)),
            "the settings do not fit the sources"
        );
        ensure!(
            self.scales.iter().all(|scale| (0.05..=4.0).contains(scale)),
            "a source's scale is from 5 to 400 %"
        );
        self.looks.iter().try_for_each(|look| look.adjustment().check())?;
        ensure!(
            count == 0 || self.looks.iter().any(|look| !look.is_hidden && !look.is_waiting),
            "at least one source that is in use must show"
        );
        ensure!(
            self.looks.iter().zip(&self.sources).all(|(look, &id)| !look.is_waiting || !self.uses(id)),
            "the settings do not fit the sources"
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
                && [0, stroke.points.len()].contains(&stroke.pressures.len())
                && [stroke.softness, stroke.opacity]
                    .iter()
                    .chain(&stroke.pressures)
                    .all(|share| (0.0..=1.0).contains(share))
                && stroke.points.as_flattened().iter().all(|at| at.abs() <= 2.0)
        };
        ensure!(self.strokes.iter().all(is_sound), "a stroke is out of range; undo it");
        Ok(())
    }

    /// Whether this source has any weight or paint, or is kept.
    pub fn uses(&self, id: u32) -> bool {
        self.sources.iter().zip(&self.weights).any(|(&source, &weight)| source == id && weight > 0.0)
            || self.keep == Some(id)
            || self.strokes.iter().any(|stroke| stroke.source == Some(id))
    }

    /// Whether a new share of the weights, or a new layout, would lose anything.
    pub fn has_work(&self) -> bool {
        let is_uneven = self.weights.iter().any(|weight| (weight - self.weights[0]).abs() > 0.5);
        self.sources.len() > 1
            && (is_uneven
                || !self.strokes.is_empty()
                || self.looks.iter().any(|look| *look != Look::default()))
    }

    /// The places of the sources that are not waiting.
    pub fn active_places(&self) -> Vec<usize> {
        (0..self.sources.len()).filter(|&place| !self.looks[place].is_waiting).collect()
    }

    /// As the picture is made: without the sources that wait, and without the weight and the paint of hidden ones.
    pub fn as_shown(&self) -> Self {
        let places = self.active_places();
        let shown = |place: &usize| f64::from(!self.looks[*place].is_hidden);
        let mut weights: Vec<f64> = places.iter().map(|place| shown(place) * self.weights[*place]).collect();
        if weights.iter().all(|&weight| weight == 0.0) {
            weights = places.iter().map(shown).collect();
        }
        let is_hidden = |id: u32| {
            self.sources.iter().zip(&self.looks).any(|(&source, look)| source == id && look.is_hidden)
        };
        Self {
            sources: places.iter().map(|&place| self.sources[place]).collect(),
            scales: places.iter().map(|&place| self.scales[place]).collect(),
            looks: places.iter().map(|&place| self.looks[place].clone()).collect(),
            strokes: self
                .strokes
                .iter()
                .filter(|stroke| !stroke.source.is_some_and(is_hidden))
                .cloned()
                .collect(),
            weights,
            export: self.export.clone(),
            ..*self
        }
    }

    pub fn setup(&self) -> Setup {
        let Self { width, height, seed, mix, keep, quality, is_from_version_1, .. } = *self;
        let sources = self
            .active_places()
            .into_iter()
            .map(|place| ScaledSource { id: self.sources[place], scale: self.scales[place] });
        Setup {
            sources: sources.collect(),
            canvas: Canvas { width, height, seed, mix, quality, is_from_version_1 },
            keep,
        }
    }

    /// With this layout, if that is one of the same sources.
    pub fn with_setup(mut self, setup: &Setup) -> Self {
        let places = self.active_places();
        if !places.iter().map(|&place| self.sources[place]).eq(setup.sources.iter().map(|source| source.id)) {
            return self;
        }
        places.into_iter().zip(&setup.sources).for_each(|(place, source)| self.scales[place] = source.scale);
        let Canvas { width, height, seed, mix, quality, is_from_version_1 } = setup.canvas;
        Self { width, height, seed, mix, quality, is_from_version_1, keep: setup.keep, ..self }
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
