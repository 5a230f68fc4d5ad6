use std::path::PathBuf;

use motex::Export;
use motex::figure::{self, TileSetOutput};
use pyo3::prelude::*;

use crate::material::Material;
use crate::running::{choice, run};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct TileOptions {
    variants: Option<usize>,
    padding: u32,
    border: Option<f64>,
    outline: u32,
    shadow: u32,
}

impl TileOptions {
    pub fn builder(&self) -> figure::TileSet {
        let set = figure::TileSet::new().padding(self.padding).outline(self.outline).shadow(self.shadow);
        let set = self.variants.into_iter().fold(set, figure::TileSet::variants);
        self.border.into_iter().fold(set, figure::TileSet::border)
    }
}

#[pyclass(frozen)]
pub struct TileSet(pub TileSetOutput);

#[pymethods]
impl TileSet {
    fn atlas(&self) -> Material {
        Material(self.0.atlas.clone())
    }

    fn preview(&self) -> Material {
        Material(self.0.preview.clone().into())
    }

    fn corners(&self) -> Vec<[usize; 4]> {
        self.0.corners.clone()
    }

    fn save(&self, python: Python<'_>, folder: PathBuf, export: Option<&str>) -> PyResult<Vec<PathBuf>> {
        let (set, export) = (self.0.clone(), export.map(choice::<Export>).transpose()?);
        run(python, move |_| export.map_or_else(|| set.save(&folder), |target| set.export(&folder, target)))
    }
}
