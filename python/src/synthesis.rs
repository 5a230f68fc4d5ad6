use std::path::PathBuf;
use std::sync::Arc;

use motex::figure;
use pyo3::prelude::*;

use crate::figures::{TileOptions, TileSet};
use crate::material::{Image, Material, Picture, picture};
use crate::options::{NamedSource, Options, Weighting};
use crate::running::{Listener, choice, run};

#[pyclass(frozen)]
pub struct Synthesizer {
    inner: motex::Synthesizer,
    listener: Listener,
    on_progress: Option<Py<PyAny>>,
}

impl Synthesizer {
    fn run<T: Send + 'static>(
        &self,
        python: Python<'_>,
        job: impl FnOnce(motex::Synthesizer) -> motex::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let inner = self.inner.clone();
        self.listener.run(python, self.on_progress.as_ref(), move |cancel| job(inner.cancellable(cancel)))
    }
}

#[pymethods]
impl Synthesizer {
    #[new]
    fn new(
        python: Python<'_>,
        sources: Vec<NamedSource>,
        options: Options,
        on_progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let (job, listener) = (options.job(sources.len())?, Listener::default());
        run(python, move |_| {
            let (materials, settings) = options.read_sized(job, sources, &listener)?;
            Ok(Self { inner: motex::Synthesizer::new(materials, settings)?, listener, on_progress })
        })
    }

    /// Once its work is done.
    fn take_notes(&self, python: Python<'_>) -> PyResult<Vec<String>> {
        let inner = self.inner.clone();
        run(python, move |_| {
            inner.note_idle_settings();
            Ok(())
        })?;
        Ok(self.listener.take_notes())
    }

    fn blend(&self, python: Python<'_>, weighting: Weighting) -> PyResult<Material> {
        let weights = weighting.deferred()?;
        self.run(python, |inner| inner.blend_material(&weights()?)).map(Material)
    }

    fn tile(&self, python: Python<'_>) -> PyResult<Material> {
        self.run(python, |inner| inner.tile()).map(Material)
    }

    fn fill(&self, python: Python<'_>, hole: Option<Image>) -> PyResult<Material> {
        self.run(python, |inner| inner.fill(hole.map(|hole| hole.texture(true)).transpose()?.as_ref()))
            .map(Material)
    }

    fn layers(&self, python: Python<'_>, weighting: Weighting) -> PyResult<Layers> {
        let weights = weighting.deferred()?;
        self.run(python, |inner| inner.layers(&weights()?)).map(|layers| Layers(layers.into()))
    }

    /// The sheet, and for materials a lit picture of it.
    fn grid(
        &self,
        python: Python<'_>,
        steps: usize,
        plan: &str,
        cells: Option<PathBuf>,
    ) -> PyResult<(Option<Material>, Option<Material>)> {
        let grid = figure::Grid::new().steps(steps).plans(choice(plan)?);
        let grid = cells.into_iter().fold(grid, figure::Grid::cells);
        let output = self.run(python, move |inner| grid.run(&inner))?;
        Ok((output.sheet.map(Material), output.lit.map(|lit| Material(lit.into()))))
    }

    fn morph(&self, python: Python<'_>, path: PathBuf, frames: usize) -> PyResult<Vec<PathBuf>> {
        Ok(self.run(python, move |inner| figure::Morph::new().frames(frames).save(&inner, path))?.written)
    }

    fn tileset(&self, python: Python<'_>, options: TileOptions) -> PyResult<TileSet> {
        self.run(python, move |inner| options.builder().run(&inner)).map(TileSet)
    }
}

#[pyclass(frozen)]
pub struct Layers(Arc<motex::Layers>);

#[pymethods]
impl Layers {
    #[getter]
    fn alignment(&self) -> f64 {
        self.0.alignment()
    }

    fn mix(&self, python: Python<'_>, weighting: Weighting) -> PyResult<Material> {
        let (inner, weights) = (self.0.clone(), weighting.deferred()?);
        run(python, move |_| inner.mix_material(&weights()?)).map(Material)
    }

    fn coverage(&self, python: Python<'_>, weighting: Weighting) -> PyResult<Vec<Picture>> {
        let (inner, weights) = (self.0.clone(), weighting.deferred()?);
        Ok(run(python, move |_| inner.coverage(&weights()?))?
            .iter()
            .map(|share| picture(python, share))
            .collect())
    }
}
