use std::path::PathBuf;

use motex::figure::TileSetOutput;
use pyo3::prelude::*;

use crate::material::Material;
use crate::running::run;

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

    fn save(&self, python: Python<'_>, folder: PathBuf) -> PyResult<Vec<PathBuf>> {
        let set = self.0.clone();
        run(python, move |_| set.save(folder))
    }
}
