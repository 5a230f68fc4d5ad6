//! From Python's keywords to settings and weights.

use motex::job::{Cell, Choice, Job, Lie, Lying};
use motex::{Gradient, Settings, Weights};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Map, Value};

use crate::material::{Image, Source};
use crate::running::{Listener, choice, exception};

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
    label: Label,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Label {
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

/// Settings, from a JSON object.
pub fn by_name(json: &str) -> PyResult<Map<String, Value>> {
    serde_json::from_str(json).map_err(|cause| PyValueError::new_err(cause.to_string()))
}

impl Options {
    pub fn job(&self, sources: usize) -> PyResult<Job> {
        let mut job = Job::new(sources);
        by_name(&self.settings)?
            .iter()
            .try_for_each(|(name, value)| job.set(name, value))
            .map_err(exception)?;
        Ok(job)
    }

    /// Reads the images, and leaves the sources as large as they are.
    pub fn read(
        self,
        job: Job,
        sources: Vec<NamedSource>,
        listener: &Listener,
    ) -> motex::Result<(Vec<motex::Material>, Settings)> {
        let read = |NamedSource { source, label }| Ok((source.material(&|note| listener.note(note))?, label));
        let (materials, labels) = sources.into_iter().map(read).collect::<motex::Result<_>>()?;
        Ok((materials, self.settings(job, labels, listener)?))
    }

    /// Reads the images, and brings each source to the size that the job asks for.
    pub fn read_sized(
        self,
        mut job: Job,
        sources: Vec<NamedSource>,
        listener: &Listener,
    ) -> motex::Result<(Vec<motex::Material>, Settings)> {
        let cell = self.cell.as_ref().map(|kind| {
            if kind == "grid" { Cell::Grid(job.size.unwrap_or(Cell::USUAL)) } else { Cell::Tile(job.size) }
        });
        let (mut sized, mut labels) = (Vec::new(), Vec::new());
        for (index, NamedSource { source, label }) in sources.into_iter().enumerate() {
            sized.push(job.sized(index, &source.material(&|note| listener.note(note))?, cell)?);
            labels.push(label);
        }
        job.suit(&sized, cell);
        Ok((sized.into_iter().map(|source| source.material).collect(), self.settings(job, labels, listener)?))
    }

    fn settings(self, job: Job, labels: Vec<Label>, listener: &Listener) -> motex::Result<Settings> {
        let mut settings =
            listener.attached(Settings::from(job).names(labels.iter().map(|label| &label.name)));
        for (index, mask) in
            labels.into_iter().enumerate().filter_map(|(index, label)| Some((index, label.avoid?)))
        {
            settings = settings.avoid(index, mask.texture(true)?);
        }
        if let Some(layout) = self.layout {
            settings = settings.layout(layout.texture(false)?);
        }
        Ok(settings)
    }
}
