//! Everything that decides the picture and its export.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::ensure;
use serde::{Deserialize, Serialize};

use super::{ImageFile, Layout, Source, Stroke};
use crate::job::{DrawingRules, Job};
use crate::texture::{check_sides, formats};
use crate::{Error, Export, MIN_SIDE, Method, Result};

const MOST_POINTS: usize = 2_000_000;
pub const LONGEST_NAME: usize = 120;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// It has a size, and for each source options and a weight, which holds wherever nothing is painted.
    pub job: Job,
    /// The sources' identifiers.
    pub sources: Vec<u32>,
    /// One per source.
    pub states: Vec<SourceState>,
    pub strokes: Vec<Arc<Stroke>>,
    pub export: Output,
    /// Those under which its layout was made.
    pub drawing: DrawingRules,
    /// Whether it began as a blend's job. Its layers are then made, and its ground is mixed, exactly as that does it.
    pub is_blend: bool,
    /// The sources that a gradient or masks give weights to, in their order; None for one that has gone. Empty without those.
    pub varied: Vec<Option<u32>>,
    #[serde(skip)]
    pub images: Images,
    #[serde(skip)]
    pub layout: Arc<Layout>,
}

/// Those that a job takes beside its sources.
#[derive(Clone, Default, PartialEq)]
pub struct Images {
    pub masks: Vec<ImageFile>,
    pub layout: Option<ImageFile>,
    /// By the identifiers of their sources.
    pub avoided: BTreeMap<u32, ImageFile>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct SourceState {
    pub is_hidden: bool,
    /// Whether it has had no weight or paint yet. It then has no layer.
    pub is_waiting: bool,
    /// Whether its layer was made after the others'. Without weight it then changes the picture only where it is painted.
    pub is_late: bool,
    /// Whether the result has its maps even while it waits.
    pub lends_maps: bool,
    /// What its own seed is made from.
    pub serial: usize,
}

impl SourceState {
    pub fn new(serial: usize) -> Self {
        Self { serial, ..Self::default() }
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Output {
    /// For the browser's download. motex itself writes nothing under it.
    pub name: String,
    /// An ending. None is PNG, or EXR for floats.
    pub format: Option<String>,
    pub preset: Option<Export>,
    /// The export's sides are the picture's over `divisor`, and times any `factor`.
    pub divisor: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub factor: Option<u32>,
}

impl Output {
    /// Takes as much of a file's name as it can.
    pub fn name_after(&mut self, path: &std::path::Path) {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().replace(is_barred_from_names, "_");
        if !stem.trim_matches(['.', ' ']).is_empty() {
            self.name = stem.chars().take(LONGEST_NAME).collect();
        }
    }

    fn check(&self) -> anyhow::Result<()> {
        let Self { name, format, divisor, factor, .. } = self;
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
            [*divisor, factor.unwrap_or(1)].iter().all(|step| [1, 2, 4, 8].contains(step)),
            "the export's sides are from an eighth to eight times the picture's, in steps of two"
        );
        Ok(())
    }
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            job: Job { size: Some((512, 512)), ..Job::default() },
            sources: Vec::new(),
            states: Vec::new(),
            strokes: Vec::new(),
            export: Output { name: "blend".into(), format: None, preset: None, divisor: 1, factor: None },
            drawing: DrawingRules::default(),
            is_blend: false,
            varied: Vec::new(),
            images: Images::default(),
            layout: Arc::default(),
        }
    }
}

impl Recipe {
    /// Refuses what could not be drawn.
    pub fn check(&self) -> anyhow::Result<()> {
        let count = self.sources.len();
        if count > 0 {
            crate::Weights::new(self.job.weights.iter().copied())?.check(count)?;
        }
        let is_varied = self.job.gradient.is_some() || !self.images.masks.is_empty();
        ensure!(
            [self.job.weights.len(), self.job.sources.len(), self.states.len()] == [count; 3]
                && self.job.size.is_some()
                && self.job.method == Method::Layers
                && self.job.keep.is_none_or(|place| place < count)
                && self.job.sources.iter().all(|source| source.scale.is_none_or(|scale| scale > 0.0))
                && self
                    .states
                    .iter()
                    .zip(&self.sources)
                    .all(|(state, &id)| !state.is_waiting || !self.uses(id))
                && (is_varied && self.variation().check(self.varied.len()).is_ok()
                    || !is_varied && self.varied.is_empty())
                && self.drawing.are_sound(),
            "the settings do not fit the sources"
        );
        self.job.check()?;
        ensure!(
            self.job.keep.is_none() || self.images.layout.is_none(),
            "this project follows a layout image, so no source can be kept; make it again without --layout"
        );
        ensure!(
            count == 0 || self.states.iter().any(|state| !state.is_hidden && !state.is_waiting),
            "at least one source that is in use must show"
        );
        self.export.check()?;

        let points: usize = self.strokes.iter().map(|stroke| stroke.points.len()).sum();
        ensure!(points <= MOST_POINTS, "the painting has too many strokes; undo some, or clear it");
        let is_sound = |stroke: &Arc<Stroke>| {
            stroke.source.is_none_or(|id| self.sources.contains(&id)) && stroke.is_sound()
        };
        ensure!(self.strokes.iter().all(is_sound), "a stroke is out of range; undo it");
        Ok(())
    }

    /// Refuses a size that would not show the same picture.
    pub fn check_resolution(&self, (width, height): (u32, u32)) -> Result<()> {
        check_sides("an output", width.into(), height.into(), 1).map_err(Error::Setting)?;
        let (own_width, own_height) = self.size();
        let fitting = f64::from(width) * f64::from(own_height) / f64::from(own_width);
        if (fitting - f64::from(height)).abs() <= 1.0f64.max(f64::from(own_height) / f64::from(own_width)) {
            return Ok(());
        }
        Err(Error::Setting(format!(
            "the project is {own_width}×{own_height}, which {width}×{height} would stretch; use {width}x{}",
            fitting.round().max(MIN_SIDE.into())
        )))
    }

    pub fn size(&self) -> (u32, u32) {
        self.job.size.unwrap_or_default()
    }

    /// Of the source at this place, against its file.
    pub fn scale_of(&self, place: usize, source: &Source) -> f64 {
        let shorter = source.sides[0].min(source.sides[1]);
        f64::from(self.job.source_size.unwrap_or(shorter)) / f64::from(shorter)
            * self.job.source(place).scale.unwrap_or(1.0)
    }

    pub fn place_of(&self, id: u32) -> Option<usize> {
        self.sources.iter().position(|&other| other == id)
    }

    /// Whether this source has any weight or paint, or is kept.
    pub fn uses(&self, id: u32) -> bool {
        self.place_of(id)
            .is_some_and(|place| self.job.weights.get(place) > Some(&0.0) || self.job.keep == Some(place))
            || self.strokes.iter().any(|stroke| stroke.source == Some(id))
    }

    pub fn wake_used_sources(&mut self) {
        for place in 0..self.sources.len() {
            self.states[place].is_waiting &= !self.uses(self.sources[place]);
        }
    }

    /// Whether a new share of the weights, or a new layout, would lose anything. A blend that has been shown counts.
    pub fn has_work(&self) -> bool {
        let weights = &self.job.weights;
        self.sources.len() > 1
            && (!self.layout.layers().is_empty()
                || weights.iter().any(|weight| (weight - weights[0]).abs() > 0.5)
                || !self.strokes.is_empty()
                || self.job.adjustments().next().is_some()
                || self.job.sources.iter().any(|source| source.lying.is_given())
                || self.states.iter().any(|state| state.is_hidden || state.is_waiting))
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
        // If all weight is hidden, the others share it; a late source, which is only painted, as a last resort.
        for takes_late in [false, true] {
            if weights.iter().all(|&weight| weight == 0.0) {
                weights = places
                    .iter()
                    .map(|place| shown(place) * f64::from(takes_late || !self.states[*place].is_late))
                    .collect();
            }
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
            ..self.clone()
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

    pub fn exported_size(&self) -> (u32, u32) {
        let ((width, height), Output { divisor, factor, .. }) = (self.size(), &self.export);
        [width, height].map(|side| (side * factor.unwrap_or(1)).div_ceil(*divisor)).into()
    }

    /// Painting a lone source onto itself changes nothing.
    pub fn is_painted(&self) -> bool {
        self.sources.len() > 1 && !self.strokes.is_empty()
    }
}

/// By one system or another.
fn is_barred_from_names(character: char) -> bool {
    character.is_control() || r#"/\:*?"<>|"#.contains(character)
}
