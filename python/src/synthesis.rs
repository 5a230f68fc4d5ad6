use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use motex::figure;
use pyo3::prelude::*;

use crate::figures::TileSet;
use crate::material::{Image, Material, Picture, picture};
use crate::options::{NamedSource, Options, Weighting};
use crate::running::{choice, run, run_watched};

#[pyclass(frozen)]
pub struct Synthesizer {
    inner: motex::Synthesizer,
    notes: Arc<Mutex<Vec<String>>>,
    /// The bits of the running job's share done.
    done: Arc<AtomicU64>,
    on_progress: Option<Py<PyAny>>,
}

impl Synthesizer {
    /// The callback runs on Python's own thread, where an exception stops the job.
    fn run<T: Send + 'static>(
        &self,
        python: Python<'_>,
        job: impl FnOnce(motex::Synthesizer) -> motex::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let inner = self.inner.clone();
        let report = |done: f64| {
            self.on_progress.iter().try_for_each(|callback| callback.call1(python, (done,)).map(drop))
        };
        report(0.0)?;
        let watch = || report(f64::from_bits(self.done.load(Ordering::Relaxed)));
        let result = run_watched(python, watch, move |cancel| job(inner.cancellable(cancel)))?;
        report(1.0).map(|()| result)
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
        let (notes, done) = (Arc::<Mutex<Vec<String>>>::default(), Arc::<AtomicU64>::default());
        let (heard, shared) = (notes.clone(), done.clone());
        let tell = move |note: &str| heard.lock().unwrap_or_else(PoisonError::into_inner).push(note.into());
        let job = options.job(sources.len())?;
        let inner = run(python, move |_| {
            let (materials, settings) = options.read(job, sources, &tell)?;
            let on_progress = move |done: f64| shared.store(done.to_bits(), Ordering::Relaxed);
            motex::Synthesizer::new(materials, settings.on_note(tell).on_progress(on_progress))
        })?;
        Ok(Self { inner, notes, done, on_progress })
    }

    fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.notes.lock().unwrap_or_else(PoisonError::into_inner))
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

    fn tileset(&self, python: Python<'_>, variants: usize) -> PyResult<TileSet> {
        self.run(python, move |inner| figure::TileSet::new().variants(variants).run(&inner)).map(TileSet)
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
