//! Writing a tile set: its atlases, its descriptions for editors, and its preview.

use std::path::{Path, PathBuf};

use super::{TileSet, TileSetOutput, godot, tiled};
use crate::features::Size;
use crate::output::Encoded;
use crate::texture::{Format, Spared};
use crate::{Depth, Export, Material, Result};

/// One source, as an editor shows it.
pub(super) struct Terrain {
    pub name: String,
    /// Its mean, in sRGB.
    pub colour: [f32; 3],
    /// One that shows it alone.
    pub tile: usize,
}

struct Paths {
    atlases: Vec<PathBuf>,
    tsx: PathBuf,
    tres: PathBuf,
    preview: PathBuf,
    /// The colour for editors, if the first atlas is float or has a height for its alpha.
    plain_colour: Option<PathBuf>,
}

impl Paths {
    fn new(like: &Material, folder: &Path, export: Option<Export>) -> Self {
        let stem = folder.file_name().map_or("tiles".into(), |name| name.to_string_lossy());
        let named = |ending: &str| folder.join(format!("{stem}{ending}"));
        let atlases = match export {
            Some(target) => like.export_paths(folder, target),
            None => like.maps().map(|(map, _)| like.path(folder, map)).collect(),
        };
        let is_odd = export == Some(Export::Terrain3d) || crate::output::extension(&atlases[0]) != "png";
        Self {
            atlases,
            tsx: named(".tsx"),
            tres: named(".tres"),
            preview: named("_preview.png"),
            plain_colour: is_odd.then(|| named("_tiled.png")),
        }
    }
}

impl TileSet {
    /// The files of a set of sources like this one.
    pub(crate) fn paths(like: &Material, folder: &Path, export: Option<Export>) -> Vec<PathBuf> {
        let Paths { atlases, tsx, tres, preview, plain_colour } = Paths::new(like, folder, export);
        atlases.into_iter().chain([tsx, tres, preview]).chain(plain_colour).collect()
    }
}

impl TileSetOutput {
    /// Writes an atlas for each map, a `.tsx` for the Tiled editor, a `.tres` for Godot 4, and the preview. They are
    /// named after the folder. Returns the files.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        self.write(folder.as_ref(), None)
    }

    /// Like [`save`](Self::save), with the atlases packed for an engine. Only the maps that the set has are packed, so make it
    /// with [`Settings::estimate`](crate::Settings::estimate) if its sources lack any.
    pub fn export(&self, folder: impl AsRef<Path>, target: Export) -> Result<Vec<PathBuf>> {
        self.write(folder.as_ref(), Some(target))
    }

    fn write(&self, folder: &Path, export: Option<Export>) -> Result<Vec<PathBuf>> {
        let files = self.encoded(folder, export)?;
        Spared::NONE.replace_folder(&files).map(|_| files.into_iter().map(|(path, _)| path).collect())
    }

    pub(crate) fn encoded(&self, folder: &Path, export: Option<Export>) -> Result<Vec<Encoded>> {
        let Paths { atlases, tsx, tres, preview, plain_colour } = Paths::new(&self.atlas, folder, export);
        let mut files = match export {
            Some(target) => self.atlas.packed_for(folder, target)?,
            None => self.atlas.encoded(&atlases, "")?,
        };
        let shown = plain_colour.as_ref().unwrap_or(&atlases[0]);
        files.extend([(tsx, tiled::tsx(self, shown).into()), (tres, godot::tres(self, shown).into())]);
        for (path, picture) in
            [preview].into_iter().chain(plain_colour).zip([&self.preview, self.atlas.main()])
        {
            let bytes =
                picture.converted(Format { depth: Depth::Eight, ..picture.format() }).encode(&path)?;
            files.push((path, bytes));
        }
        Ok(files)
    }

    pub(super) fn columns(&self) -> usize {
        (self.atlas.main().width() / (self.tile_size.0 + 2 * self.padding)) as usize
    }

    pub(super) fn terrains(&self) -> Vec<Terrain> {
        let (atlas, padding) = (self.atlas.main().perceptual(), self.padding as usize);
        let (size, width) = (Size::from(self.tile_size), atlas.width() as usize);
        let terrain = |(source, name): (usize, &String)| {
            let tile = self.corners.iter().position(|&corners| corners == [source; 4])?;
            let left = tile % self.columns() * (size.width + 2 * padding) + padding;
            let top = tile / self.columns() * (size.height + 2 * padding) + padding;
            let pixels = || {
                (0..size.area())
                    .map(|at| atlas.pixel((top + at / size.width) * width + left + at % size.width))
            };
            let mean = |c: usize| pixels().map(|pixel| f64::from(pixel[c])).sum::<f64>() / size.area() as f64;
            let name = Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into();
            Some(Terrain { name, colour: [0, 1, 2].map(|c| mean(c).clamp(0.0, 1.0) as f32), tile })
        };
        self.names.iter().enumerate().filter_map(terrain).collect()
    }
}
