//! Images and materials on their way in and out.

use std::collections::BTreeMap;
use std::path::PathBuf;

use motex::{Depth, Export, Map, Texture};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyBytes};

use crate::running::{bytes, choice, exception, run};

/// The samples as 32-bit floats; the height, width and channels; and the depth's bits.
type Pixels<Bytes> = (Bytes, (u32, u32, usize), u8);
pub type Picture = Pixels<Py<PyByteArray>>;

const DEPTHS: [(u8, Depth); 3] = [(8, Depth::Eight), (16, Depth::Sixteen), (32, Depth::Float)];
const MAPS: [Map; 8] = [
    Map::Colour,
    Map::Height,
    Map::Normal,
    Map::Roughness,
    Map::Occlusion,
    Map::Metalness,
    Map::Opacity,
    Map::Emission,
];

#[derive(FromPyObject)]
pub enum Image {
    Pixels(Pixels<PyBackedBytes>),
    File(PathBuf),
}

impl Image {
    pub fn texture(self, is_data: bool) -> motex::Result<Texture> {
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

#[derive(FromPyObject)]
pub enum Source {
    Material(Py<Material>),
    Image(Image),
}

impl Source {
    /// `tell` hears how a file was read.
    pub fn material(self, tell: &dyn Fn(&str)) -> motex::Result<motex::Material> {
        match self {
            Self::Material(material) => Ok(material.get().0.clone()),
            Self::Image(Image::File(path)) => {
                let (texture, notes) = Texture::open_noting(path)?;
                notes.iter().for_each(|note| tell(note));
                Ok(texture.into())
            }
            Self::Image(pixels) => Ok(pixels.texture(false)?.into()),
        }
    }
}

pub fn picture(python: Python<'_>, texture: &Texture) -> Picture {
    let bits = DEPTHS.iter().find(|depth| depth.1 == texture.depth()).map_or(32, |depth| depth.0);
    (bytes(python, texture.samples()), (texture.height(), texture.width(), texture.channels()), bits)
}

/// A material's folder stands for itself, a library for its materials, and any other for its images.
#[pyfunction]
pub fn sources_at(path: PathBuf) -> PyResult<Vec<PathBuf>> {
    match motex::list_images(&path) {
        Ok(listing) if !motex::Material::is_at(&path) => Ok(listing.images),
        Err(cause) if motex::Material::list(&path) == [path.as_path()] && !motex::Material::is_at(&path) => {
            Err(exception(cause))
        }
        _ => Ok(motex::Material::list(path)),
    }
}

#[pyclass(frozen)]
pub struct Material(pub motex::Material);

impl Material {
    /// Normals follow OpenGL's convention.
    fn texture(&self, name: &str) -> PyResult<Texture> {
        match self.0.maps().find(|(map, _)| self.0.name_of(*map) == name) {
            Some((Map::Normal, _)) => self.0.open_gl_normals(),
            found => found.map(|(_, texture)| texture.clone()),
        }
        .ok_or_else(|| PyKeyError::new_err(name.to_owned()))
    }
}

#[pymethods]
impl Material {
    #[new]
    fn new(
        python: Python<'_>,
        images: BTreeMap<String, Image>,
        others: BTreeMap<String, Image>,
    ) -> PyResult<Self> {
        let known = |(name, image): (String, Image)| match MAPS.into_iter().find(|map| map.name() == name) {
            Some(map) => Ok((map, image)),
            None => Err(PyValueError::new_err(format!(
                "there is no map '{name}'; use one of {}",
                MAPS.map(Map::name).join(", ")
            ))),
        };
        let images = images.into_iter().map(known).collect::<PyResult<Vec<_>>>()?;
        let texture = |(map, image): (Map, Image)| {
            Ok((map, image.texture(![Map::Colour, Map::Emission].contains(&map))?))
        };
        run(python, move |_| {
            let known =
                motex::Material::new(images.into_iter().map(texture).collect::<motex::Result<Vec<_>>>()?)?;
            others
                .into_iter()
                .try_fold(known, |material, (name, image)| material.with_other(&name, image.texture(true)?))
        })
        .map(Self)
    }

    /// With the notes on how it was read.
    #[staticmethod]
    fn open(python: Python<'_>, path: PathBuf) -> PyResult<(Self, Vec<String>)> {
        run(python, |_| motex::Material::open(path))
            .map(|(material, listing)| (Self(material), listing.notes))
    }

    fn names(&self) -> Vec<String> {
        self.0.maps().map(|(map, _)| self.0.name_of(map).into()).collect()
    }

    fn size(&self) -> (u32, u32) {
        (self.0.main().height(), self.0.main().width())
    }

    fn map(&self, python: Python<'_>, name: &str) -> PyResult<Picture> {
        Ok(picture(python, &self.texture(name)?))
    }

    /// As PNG, or as EXR if it is float.
    fn encode(&self, python: Python<'_>, name: &str) -> PyResult<Py<PyBytes>> {
        let texture = self.texture(name)?;
        let file = run(python, move |_| {
            texture.encode(if texture.depth() == Depth::Float { "map.exr" } else { "map.png" })
        })?;
        Ok(PyBytes::new(python, &file).unbind())
    }

    /// Lit if it has more than a colour, and at most so many pixels a side.
    fn preview(&self, python: Python<'_>, side: u32) -> PyResult<Py<PyBytes>> {
        let (material, (height, width)) = (self.0.clone(), self.size());
        let file = run(python, move |_| {
            let small = material
                .scaled((f64::from(side) / f64::from(width.max(height))).min(1.0))
                .unwrap_or(material);
            if small.maps().count() > 1 { small.lit() } else { small.main().clone() }.encode("preview.png")
        })?;
        Ok(PyBytes::new(python, &file).unbind())
    }

    /// Returns the files, and notes on what the export derives or leaves out.
    fn save(
        &self,
        python: Python<'_>,
        folder: PathBuf,
        export: Option<&str>,
    ) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
        let (material, export) = (self.0.clone(), export.map(choice::<Export>).transpose()?);
        run(python, move |_| match export {
            Some(target) => Ok((material.export(folder, target)?, material.export_notes(target))),
            None => Ok((material.save(folder)?, Vec::new())),
        })
    }

    fn save_main(&self, python: Python<'_>, path: PathBuf) -> PyResult<()> {
        let texture = self.0.main().clone();
        run(python, move |_| texture.save(path))
    }
}
