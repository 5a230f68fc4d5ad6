use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::Value;

use crate::material::Material;
use crate::options::{NamedSource, Options, Weighting, by_name};
use crate::running::{Listener, run};

#[pyclass(frozen)]
pub struct Project {
    inner: motex::Project,
    listener: Listener,
}

#[pymethods]
impl Project {
    #[new]
    fn new(
        python: Python<'_>,
        sources: Vec<NamedSource>,
        options: Options,
        weighting: Weighting,
    ) -> PyResult<Self> {
        let (job, weights, listener) =
            (options.job(sources.len())?, weighting.deferred()?, Listener::default());
        run(python, move |_| {
            let (materials, settings) = options.read(job, sources, &listener)?;
            Ok(Self { inner: motex::Project::new(materials, settings, &weights()?)?, listener })
        })
    }

    #[staticmethod]
    fn open(python: Python<'_>, path: PathBuf) -> PyResult<Self> {
        run(python, move |_| {
            let (project, listener) = (motex::Project::open(path)?, Listener::default());
            let settings = listener.attached(project.settings());
            Ok(Self { inner: project.with_settings(settings)?, listener })
        })
    }

    /// `settings` is a JSON object.
    fn changed(&self, python: Python<'_>, weighting: Option<Weighting>, settings: &str) -> PyResult<Self> {
        let (inner, listener) = (self.inner.clone(), self.listener.clone());
        let (values, weights) = (by_name(settings)?, weighting.map(Weighting::deferred).transpose()?);
        run(python, move |_| {
            let mut inner = inner.with_values(&values)?;
            if let Some(weights) = weights {
                inner = inner.with_weights(&weights()?)?;
            }
            Ok(Self { inner, listener })
        })
    }

    fn render(
        &self,
        python: Python<'_>,
        size: Option<(u32, u32)>,
        on_progress: Option<Py<PyAny>>,
    ) -> PyResult<Material> {
        let (inner, (width, height)) = (self.inner.clone(), size.unwrap_or(self.inner.size()));
        let render = move |cancel| inner.cancellable(cancel).render_at(width, height);
        self.listener.run(python, on_progress.as_ref(), render).map(Material)
    }

    fn save(&self, python: Python<'_>, path: PathBuf) -> PyResult<()> {
        let inner = self.inner.clone();
        run(python, move |cancel| inner.cancellable(cancel).save(path))
    }

    /// As a JSON object.
    fn job(&self) -> String {
        Value::from(self.inner.job().values()).to_string()
    }

    fn is_material(&self) -> bool {
        self.inner.is_material()
    }

    fn take_notes(&self) -> Vec<String> {
        self.listener.take_notes()
    }
}
