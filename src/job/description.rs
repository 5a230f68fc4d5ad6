//! Every setting, with its default and its range.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::adjustment::Adjustment;
use super::choices::{Gradient, Method, Mix, Pieces, Quality, Vary, Wrap};
use super::lying::Lying;
use crate::backend::Backend;
use crate::error::check_range;
use crate::features::perspective::Corners;
use crate::texture::{MIN_SIDE, check_sides};
use crate::transport::Algorithm;
use crate::{Error, Result};

/// All that decides a result, apart from images. [`Settings`](crate::Settings) explains the fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[allow(missing_docs, reason = "the builder has the documentation")]
pub struct Job {
    /// One for each source. Empty if they are equal, or vary.
    pub weights: Vec<f64>,
    pub gradient: Option<Gradient>,
    pub size: Option<(u32, u32)>,
    pub seed: u64,
    pub mix: Mix,
    pub softness: f64,
    pub keep: Option<usize>,
    pub pieces: Pieces,
    pub vary: Vary,
    pub wrap: Wrap,
    pub corners: Option<Corners>,
    pub even: bool,
    pub estimate: bool,
    /// The shorter side that the sources are brought to, before their own scales.
    pub source_size: Option<u32>,
    pub grey: bool,
    pub method: Method,
    pub algorithm: Algorithm,
    pub refine: usize,
    pub quality: Quality,
    pub backend: Backend,
    /// Sources beyond its end have the defaults.
    pub sources: Vec<SourceOptions>,
}

/// The settings that each source has its own of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SourceOptions {
    /// A factor on its sides.
    pub scale: Option<f64>,
    /// In degrees clockwise. None lets the plan turn its grain.
    #[serde(deserialize_with = "number_or_auto")]
    pub rotate: Option<f32>,
    /// How it looks.
    #[serde(flatten)]
    pub adjustment: Adjustment,
    /// How it lies under cover.
    #[serde(flatten)]
    pub lying: Lying,
}

fn number_or_auto<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f32>, D::Error> {
    match Value::deserialize(input)? {
        Value::Number(number) => Ok(number.as_f64().map(|number| number as f32)),
        value if value.is_null() || value == "auto" => Ok(None),
        other => Err(D::Error::custom(format!("it cannot be {other}; give a number, or 'auto'"))),
    }
}

impl Default for Job {
    fn default() -> Self {
        Self {
            weights: Vec::new(),
            gradient: None,
            size: None,
            seed: 0,
            mix: Mix::default(),
            softness: 0.15,
            keep: None,
            pieces: Pieces::default(),
            vary: Vary::default(),
            wrap: Wrap::default(),
            corners: None,
            even: false,
            estimate: false,
            source_size: None,
            grey: false,
            method: Method::default(),
            algorithm: Algorithm::default(),
            refine: 0,
            quality: Quality::default(),
            backend: Backend::default(),
            sources: Vec::new(),
        }
    }
}

impl Job {
    /// Those of the source of this index.
    pub fn source(&self, index: usize) -> SourceOptions {
        self.sources.get(index).copied().unwrap_or_default()
    }

    /// The sources that are adjusted, by their indices.
    pub fn adjustments(&self) -> impl Iterator<Item = (usize, Adjustment)> {
        let all = self.sources.iter().map(|source| source.adjustment).enumerate();
        all.filter(|(_, adjustment)| *adjustment != Adjustment::new())
    }

    /// Without the settings that only the mix reads. Two jobs that then agree have the same layers.
    pub fn for_layout(&self) -> Self {
        self.mixed_as(&Self {
            sources: vec![SourceOptions::default(); self.sources.len()],
            ..Self::default()
        })
    }

    /// With what only the mix reads taken from `other`, which has the same sources.
    pub fn mixed_as(&self, other: &Self) -> Self {
        let adjusted = |(own, other): (&SourceOptions, &SourceOptions)| SourceOptions {
            adjustment: other.adjustment,
            lying: other.lying,
            ..*own
        };
        Self {
            weights: other.weights.clone(),
            gradient: other.gradient,
            softness: other.softness,
            sources: self.sources.iter().zip(&other.sources).map(adjusted).collect(),
            ..self.clone()
        }
    }

    /// Refuses values that are out of range.
    pub fn check(&self) -> Result<()> {
        for source in &self.sources {
            source.adjustment.check()?;
            source.lying.check()?;
            check_range("a turn", source.rotate.unwrap_or(0.0), -360.0..=360.0)?;
        }
        check_range("a softness", self.softness, 0.0..=1.0)?;
        let Some((width, height)) = self.size else { return Ok(()) };
        check_sides("an output", width.into(), height.into(), MIN_SIDE).map_err(Error::Setting)
    }
}
