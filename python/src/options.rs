//! From Python's keywords to settings and weights.

use motex::job::{Cell, Choice, Job, Lie, Lying};
use motex::{Gradient, Settings, Weights};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Map, Value};

use crate::material::{Image, Source};
use crate::running::{choice, exception};

/// At most one of them is given.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Weighting {
    weights: Option<Vec<f64>>,
    masks: Option<Vec<Image>>,
    gradient: Option<String>,
}

impl Weighting {
    /// Reading the masks is left for later, without the GIL.
    pub fn deferred(self) -> PyResult<impl FnOnce() -> motex::Result<Weights> + Send + 'static> {
        let gradient = self.gradient.map(|word| choice::<Gradient>(&word)).transpose()?;
        Ok(move || match (self.weights, self.masks, gradient) {
            (Some(numbers), ..) => Weights::new(numbers),
            (_, Some(masks), _) => Ok(Weights::masks(
                masks.into_iter().map(|mask| mask.texture(true)).collect::<motex::Result<Vec<_>>>()?,
            )),
            (.., gradient) => Ok(gradient.map_or_else(Weights::equal, Weights::gradient)),
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct NamedSource {
    source: Source,
    name: String,
    avoid: Option<Image>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    /// A JSON object of a job's settings, by their names.
    settings: String,
    /// `grid` or `tile`, if large sources are to shrink for that.
    cell: Option<String>,
    layout: Option<Image>,
}

/// Each setting's default, as a JSON object.
#[pyfunction]
pub fn defaults() -> String {
    Value::from(Job::defaults()).to_string()
}

/// The hollows, the patch size and the thickness that a way to lie starts with, as a JSON object.
#[pyfunction]
pub fn starting_values(lie: Option<&str>) -> PyResult<String> {
    let lie = lie.map(Lie::from_word).transpose().map_err(PyValueError::new_err)?;
    Ok(serde_json::json!(Lying { lie, ..Lying::default() }.values()).to_string())
}

impl Options {
    pub fn job(&self, sources: usize) -> PyResult<Job> {
        let settings: Map<String, Value> =
            serde_json::from_str(&self.settings).map_err(|cause| PyValueError::new_err(cause.to_string()))?;
        let mut job = Job::new(sources);
        settings.iter().try_for_each(|(name, value)| job.set(name, value)).map_err(exception)?;
        Ok(job)
    }

    /// Reads the images. `tell` takes the notes on that.
    pub fn read(
        self,
        mut job: Job,
        sources: Vec<NamedSource>,
        tell: &dyn Fn(&str),
    ) -> motex::Result<(Vec<motex::Material>, Settings)> {
        let cell = self.cell.map(|kind| {
            if kind == "grid" { Cell::Grid(job.size.unwrap_or(Cell::USUAL)) } else { Cell::Tile(job.size) }
        });
        let (mut sized, mut names, mut masks) = (Vec::new(), Vec::new(), Vec::new());
        for (index, NamedSource { source, name, avoid }) in sources.into_iter().enumerate() {
            sized.push(job.sized(index, &source.material(tell)?, cell)?);
            names.push(name);
            masks.extend(avoid.map(|mask| (index, mask)));
        }
        job.suit(&sized, cell);
        let mut settings = Settings::from(job).names(names);
        for (index, mask) in masks {
            settings = settings.avoid(index, mask.texture(true)?);
        }
        if let Some(layout) = self.layout {
            settings = settings.layout(layout.texture(false)?);
        }
        Ok((sized.into_iter().map(|source| source.material).collect(), settings))
    }
}
