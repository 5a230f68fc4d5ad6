//! Everything that decides the picture and its export.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use serde_json::{Value, json};

use crate::features::Size;
use crate::job::{DrawingRules, Job, SourceOptions};
use crate::texture::formats;
use crate::{Export, MIN_SIDE, Texture};

pub const MOST_SOURCES: usize = 8;
pub const LARGEST_SIDE: u32 = 4096;
const MOST_POINTS: usize = 2_000_000;
/// JavaScript's numbers are exact up to here.
const LARGEST_SEED: u64 = (1 << 53) - 1;
pub const LONGEST_NAME: usize = 120;
/// The settings whose layers a project cannot hold, or that the session decides.
const COMMAND_ONLY: [&str; 7] = ["gradient", "vary", "wrap", "corners", "source_size", "method", "backend"];

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// It has a size, and for each source options and a weight, which holds wherever nothing is painted.
    pub job: Job,
    /// Identifiers in the store.
    pub sources: Vec<u32>,
    /// One per source.
    pub states: Vec<SourceState>,
    pub strokes: Vec<Arc<Stroke>>,
    pub export: Output,
    /// Those under which its layout was made.
    pub drawing: DrawingRules,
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

impl Stroke {
    /// Paints a source wherever the mask is white.
    pub fn through(source: u32, mask: MaskFile) -> Self {
        let (points, pressures) = (Vec::new(), Vec::new());
        Self {
            source: Some(source),
            radius: 0.5,
            softness: 0.0,
            opacity: 1.0,
            points,
            pressures,
            mask: Some(mask),
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct SourceState {
    pub is_hidden: bool,
    /// Whether it has joined finished work, and has had no weight or paint yet. It then has no layer.
    pub is_waiting: bool,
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
    sources: Vec<u32>,
    job: Job,
    drawing: DrawingRules,
}

impl Setup {
    /// For each source, its place in an `earlier` setup. None unless sources have only come or gone, and some stay.
    pub fn places_in(&self, earlier: &Self) -> Option<Vec<Option<usize>>> {
        let places: Vec<_> =
            self.sources.iter().map(|id| earlier.sources.iter().position(|other| other == id)).collect();
        let is_unchanged = |(own, place): (&SourceOptions, &Option<usize>)| {
            place.is_none_or(|place| earlier.job.sources[place] == *own)
        };
        let common = |setup: &Self| {
            let kept = setup.job.keep.map(|place| setup.sources[place]);
            (Job { sources: Vec::new(), keep: None, ..setup.job.clone() }, kept, setup.drawing)
        };
        (common(self) == common(earlier)
            && self.job.sources.iter().zip(&places).all(is_unchanged)
            && places.iter().any(Option::is_some))
        .then_some(places)
    }
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            job: Job { size: Some((512, 512)), ..Job::default() },
            sources: Vec::new(),
            states: Vec::new(),
            strokes: Vec::new(),
            export: Output { name: "blend".into(), format: None, preset: None, divisor: 1 },
            drawing: DrawingRules::default(),
        }
    }
}

impl Recipe {
    pub fn check(&self) -> Result<()> {
        let (count, fits) = (self.sources.len(), |side: u32| (MIN_SIDE..=LARGEST_SIDE).contains(&side));
        ensure!(
            fits(self.size().0) && fits(self.size().1),
            "the studio makes pictures from {MIN_SIDE} to {LARGEST_SIDE} pixels a side"
        );
        ensure!(self.job.seed <= LARGEST_SEED, "the studio takes seeds up to {LARGEST_SEED}");
        ensure!(count <= MOST_SOURCES, "the studio holds up to {MOST_SOURCES} sources; use fewer");
        if count > 0 {
            crate::Weights::new(self.job.weights.iter().copied())?.check(count)?;
        }
        ensure!(
            [self.job.weights.len(), self.job.sources.len(), self.states.len()] == [count; 3]
                && self.job.keep.is_none_or(|place| place < count)
                && self
                    .states
                    .iter()
                    .zip(&self.sources)
                    .all(|(state, &id)| !state.is_waiting || !self.uses(id))
                && self.drawing.are_sound(),
            "the settings do not fit the sources"
        );
        ensure!(
            (0..count).all(|place| (0.05..=4.0).contains(&self.scale(place))),
            "a source's scale is from 5 to 400 %"
        );
        self.job.check()?;
        if let Some(name) = self.job.changes().keys().find(|name| COMMAND_ONLY.contains(&name.as_str())) {
            bail!("the studio has no use for the setting '{name}'; use motex blend");
        }
        ensure!(
            count == 0 || self.states.iter().any(|state| !state.is_hidden && !state.is_waiting),
            "at least one source that is in use must show"
        );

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

    pub fn size(&self) -> (u32, u32) {
        self.job.size.unwrap_or_default()
    }

    pub fn scale(&self, place: usize) -> f64 {
        self.job.source(place).scale.unwrap_or(1.0)
    }

    pub fn place_of(&self, id: u32) -> Option<usize> {
        self.sources.iter().position(|&other| other == id)
    }

    /// As the page takes it: the job's settings, with sources by their identifiers.
    pub fn describe(&self) -> Value {
        let look = |(options, state): (&SourceOptions, &SourceState)| {
            let mut look = options.values();
            look.extend([
                ("isHidden".into(), state.is_hidden.into()),
                ("isWaiting".into(), state.is_waiting.into()),
            ]);
            Value::from(look)
        };
        let (mut described, (width, height)) = (Value::from(self.job.values()), self.size());
        for (name, value) in [
            ("sources", json!(self.sources)),
            ("scales", (0..self.sources.len()).map(|place| self.scale(place)).collect()),
            ("looks", self.job.sources.iter().zip(&self.states).map(look).collect()),
            ("lyings", self.job.sources.iter().map(|source| json!(source.lying.values())).collect()),
            ("keep", json!(self.job.keep.map(|place| self.sources[place]))),
            ("width", width.into()),
            ("height", height.into()),
            ("strokes", json!(self.strokes)),
            ("export", json!(self.export)),
        ] {
            described[name] = value;
        }
        described
    }

    /// Whether this source has any weight or paint, or is kept.
    pub fn uses(&self, id: u32) -> bool {
        self.place_of(id).is_some_and(|place| self.job.weights[place] > 0.0 || self.job.keep == Some(place))
            || self.strokes.iter().any(|stroke| stroke.source == Some(id))
    }

    /// Whether a new share of the weights, or a new layout, would lose anything.
    pub fn has_work(&self) -> bool {
        let weights = &self.job.weights;
        self.sources.len() > 1
            && (weights.iter().any(|weight| (weight - weights[0]).abs() > 0.5)
                || !self.strokes.is_empty()
                || self.job.adjustments().next().is_some()
                || self.job.sources.iter().any(|source| source.lying.is_given())
                || self.states.iter().any(|state| *state != SourceState::default()))
    }

    /// The places of the sources that are not waiting.
    pub fn active_places(&self) -> Vec<usize> {
        (0..self.sources.len()).filter(|&place| !self.states[place].is_waiting).collect()
    }

    /// As the picture is made: without the sources that wait, and without the weight and the paint of hidden ones.
    pub fn as_shown(&self) -> Self {
        let places = self.active_places();
        let shown = |place: &usize| f64::from(!self.states[*place].is_hidden);
        let mut weights: Vec<f64> =
            places.iter().map(|place| shown(place) * self.job.weights[*place]).collect();
        if weights.iter().all(|&weight| weight == 0.0) {
            weights = places.iter().map(shown).collect();
        }
        let is_hidden = |id: u32| self.place_of(id).is_some_and(|place| self.states[place].is_hidden);
        Self {
            job: Job { weights, ..self.job_of(&places) },
            sources: places.iter().map(|&place| self.sources[place]).collect(),
            states: places.iter().map(|&place| self.states[place]).collect(),
            strokes: self
                .strokes
                .iter()
                .filter(|stroke| !stroke.source.is_some_and(is_hidden))
                .cloned()
                .collect(),
            export: self.export.clone(),
            drawing: self.drawing,
        }
    }

    /// The job of the sources at these places alone.
    pub fn job_of(&self, places: &[usize]) -> Job {
        Job {
            weights: places.iter().map(|&place| self.job.weights[place]).collect(),
            sources: places.iter().map(|&place| self.job.sources[place]).collect(),
            keep: places.iter().position(|&place| Some(place) == self.job.keep),
            ..self.job.clone()
        }
    }

    pub fn setup(&self) -> Setup {
        let places = self.active_places();
        Setup {
            sources: places.iter().map(|&place| self.sources[place]).collect(),
            job: self.job_of(&places).for_layout(),
            drawing: self.drawing,
        }
    }

    /// With this layout, if that is one of the same sources.
    pub fn with_setup(self, setup: &Setup) -> Self {
        let places = self.active_places();
        if self.setup().sources != setup.sources {
            return self;
        }
        let mut sources = self.job.sources.clone();
        places.iter().zip(&setup.job.sources).for_each(|(&place, &options)| sources[place] = options);
        let job = Job { sources, keep: setup.job.keep.map(|rank| places[rank]), ..setup.job.clone() };
        Self { job: job.mixed_as(&self.job), drawing: setup.drawing, ..self }
    }

    /// A new layout has no old look to keep, and is drawn by today's rules.
    pub fn renew_rules_unless_like(&mut self, before: &Setup) {
        if self.setup().places_in(before).is_none() {
            self.drawing = DrawingRules::default();
        }
    }

    /// The picture's size, shrunk if need be to about so many pixels.
    pub fn size_within(&self, pixels: usize) -> Size {
        let (width, height) = self.size();
        let scale = (pixels as f64 / f64::from(width * height)).sqrt().min(1.0);
        let side = |side: u32| ((f64::from(side) * scale).round() as u32).max(MIN_SIDE);
        (side(width), side(height)).into()
    }

    pub fn exported_size(&self) -> (u32, u32) {
        let ((width, height), divisor) = (self.size(), self.export.divisor);
        (width.div_ceil(divisor), height.div_ceil(divisor))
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
