use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use motex::{Backend, Depth, Method, Mix, Quality, Settings, Texture, Weights};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::running::{bytes, choice, run};

/// The samples as 32-bit floats; the height, width and channels; and the depth's bits.
type Pixels<Bytes> = (Bytes, (u32, u32, usize), u8);
type Picture = Pixels<Py<PyByteArray>>;

const DEPTHS: [(u8, Depth); 3] = [(8, Depth::Eight), (16, Depth::Sixteen), (32, Depth::Float)];

#[derive(FromPyObject)]
enum Image {
    Pixels(Pixels<PyBackedBytes>),
    File(PathBuf),
}

impl Image {
    fn texture(self, is_data: bool) -> motex::Result<Texture> {
        match self {
            Self::File(path) if is_data => Texture::open_data(path),
            Self::File(path) => Texture::open(path),
            Self::Pixels((samples, (height, width, channels), bits)) => {
                let depth = DEPTHS.iter().find(|depth| depth.0 == bits).map_or(Depth::Float, |depth| depth.1);
                Texture::new(width, height, channels, bytemuck::pod_collect_to_vec(&samples), depth)
            }
        }
    }
}

fn picture(python: Python<'_>, texture: &Texture) -> Picture {
    let bits = DEPTHS.iter().find(|depth| depth.1 == texture.depth()).map_or(32, |depth| depth.0);
    (bytes(python, texture.samples()), (texture.height(), texture.width(), texture.channels()), bits)
}

/// Numbers or masks, or neither.
#[derive(FromPyObject)]
struct Weighting(Option<Vec<f64>>, Option<Vec<Image>>);

impl Weighting {
    fn weights(self) -> motex::Result<Weights> {
        match self {
            Self(Some(numbers), _) => Weights::new(numbers),
            Self(_, Some(masks)) => Ok(Weights::masks(
                masks.into_iter().map(|mask| mask.texture(true)).collect::<motex::Result<Vec<_>>>()?,
            )),
            Self(None, None) => Ok(Weights::equal()),
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    size: Option<(u32, u32)>,
    seed: u64,
    mix: String,
    softness: f64,
    keep: Option<usize>,
    layout: Option<Image>,
    even: bool,
    method: String,
    quality: String,
    backend: String,
}

#[pyclass(frozen)]
pub struct Synthesizer {
    inner: motex::Synthesizer,
    notes: Arc<Mutex<Vec<String>>>,
}

impl Synthesizer {
    fn make(
        &self,
        python: Python<'_>,
        job: impl FnOnce(motex::Synthesizer) -> motex::Result<Texture> + Send + 'static,
    ) -> PyResult<Picture> {
        let inner = self.inner.clone();
        Ok(picture(python, &run(python, move |cancel| job(inner.cancellable(cancel)))?))
    }
}

#[pymethods]
impl Synthesizer {
    #[new]
    fn new(python: Python<'_>, sources: Vec<Image>, options: Options) -> PyResult<Self> {
        let notes = Arc::<Mutex<Vec<String>>>::default();
        let heard = notes.clone();
        let mut settings = (Settings::new().seed(options.seed).softness(options.softness).even(options.even))
            .mix(choice("mix", &options.mix, &[Mix::Average, Mix::Cover])?)
            .method(choice("method", &options.method, &[Method::Layers, Method::Patches])?)
            .quality(choice("quality", &options.quality, &[Quality::Draft, Quality::Normal, Quality::Best])?)
            .backend(choice("backend", &options.backend, &[Backend::Auto, Backend::Gpu, Backend::Cpu])?)
            .on_note(move |note| heard.lock().unwrap_or_else(PoisonError::into_inner).push(note.into()));
        if let Some((height, width)) = options.size {
            settings = settings.size(width, height);
        }
        if let Some(kept) = options.keep {
            settings = settings.keep(kept);
        }
        let inner = run(python, move |_| {
            if let Some(layout) = options.layout {
                settings = settings.layout(layout.texture(false)?);
            }
            let sources = sources.into_iter().map(|source| source.texture(false));
            motex::Synthesizer::new(sources.collect::<motex::Result<Vec<_>>>()?, settings)
        })?;
        Ok(Self { inner, notes })
    }

    fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.notes.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn blend(&self, python: Python<'_>, weighting: Weighting) -> PyResult<Picture> {
        self.make(python, |inner| inner.blend(&weighting.weights()?))
    }

    fn tile(&self, python: Python<'_>) -> PyResult<Picture> {
        self.make(python, |inner| Ok(inner.tile()?.main().clone()))
    }

    fn fill(&self, python: Python<'_>, hole: Option<Image>) -> PyResult<Picture> {
        self.make(python, |inner| {
            Ok(inner.fill(hole.map(|hole| hole.texture(true)).transpose()?.as_ref())?.main().clone())
        })
    }

    fn layers(&self, python: Python<'_>, weighting: Weighting) -> PyResult<Layers> {
        let inner = self.inner.clone();
        run(python, move |cancel| inner.cancellable(cancel).layers(&weighting.weights()?))
            .map(|layers| Layers(layers.into()))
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

    fn mix(&self, python: Python<'_>, weighting: Weighting) -> PyResult<Picture> {
        let inner = self.0.clone();
        Ok(picture(python, &run(python, move |_| inner.mix(&weighting.weights()?))?))
    }
}
