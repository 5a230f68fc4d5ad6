use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;

use rayon::prelude::*;

use super::Plans;
use super::arrangement::{Arrangement, Cell};
use super::sheet::{Sheet, label_notes};
use crate::backend::kernels::Memory;
use crate::backend::{Backend, Cpu};
use crate::features::Size;
use crate::memo::lock;
use crate::stopwatch::Stage;
use crate::synthesis::{Demand, Progress, SharedPlan};
use crate::texture::{Format, Map, Material, Numbering, Spared, Texture, stamp};
use crate::{Blend, Error, Mix, Result, Synthesizer, Vary, Weights, Wrap};

/// Opens every fingerprint. It does not follow the crate's version, since stored cells must stay reusable.
const CELL_FORMAT: &str = "0.1.0";

/// A labelled sheet of blends: a strip for two sources, a triangle for three, a square for four,
/// and a table of all pairs for more. The cells have the synthesizer's size.
#[derive(Clone, Debug)]
#[must_use]
pub struct Grid {
    steps: usize,
    plans: Plans,
    cells: Option<PathBuf>,
    shard: Option<(usize, usize)>,
}

/// What [`Grid::run`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct GridOutput {
    /// One sheet for each map of the sources. A shard makes none.
    pub sheet: Option<Material>,
    /// For materials of several maps, the sheet under a lamp.
    pub lit: Option<Texture>,
    /// The cell files that were written.
    pub written: Vec<PathBuf>,
    /// The number of cells that an earlier run had left.
    pub reused: usize,
    /// The mean [alignment](crate::Layers::alignment) of the new cells that were made of layers.
    pub alignment: Option<f64>,
}

/// A grid's cells, from which its sheets can be drawn.
pub(crate) struct MadeCells {
    arrangement: Arrangement,
    names: Vec<String>,
    cells: Vec<Cell>,
    /// Compacted, since all are held at once.
    materials: Vec<Material>,
    /// Of each map's sheet.
    formats: BTreeMap<Map, Format>,
    pub written: Vec<PathBuf>,
    pub reused: usize,
    pub alignment: Option<f64>,
}

/// What one sheet shows in its cells. Some may be grey where the sheet is not.
pub(crate) struct Pictures {
    textures: Vec<Texture>,
    format: Format,
}

impl MadeCells {
    fn of_map(&self, map: Map) -> Pictures {
        let textures = self.materials.iter().filter_map(|material| material.get(map).cloned()).collect();
        Pictures { textures, format: self.formats[&map] }
    }

    /// Moves the cells' pictures out, map by map, so that each map's can be freed on its own.
    #[cfg(feature = "cli")]
    pub fn take_maps(&mut self) -> Vec<Pictures> {
        let maps = self.materials[0].maps().map(|(map, _)| self.of_map(map)).collect();
        self.materials.clear();
        maps
    }

    /// Each cell under a lamp. None unless the sources have several maps.
    pub fn lit(&self) -> Option<Pictures> {
        let _stage = Stage::Writing.enter();
        (self.formats.len() > 1).then(|| {
            let textures: Vec<Texture> = self.materials.par_iter().map(Material::lit).collect();
            Pictures { format: textures[0].format(), textures }
        })
    }

    fn sheet(&self, Pictures { textures, format }: &Pictures) -> Result<Texture> {
        let sheet = Sheet::new(&self.arrangement, textures[0].sides().into())?;
        Ok(sheet.draw(*format, &self.names, self.cells.iter().zip(textures)))
    }

    /// The file of a sheet, which takes far less memory than its samples.
    #[cfg(feature = "cli")]
    pub fn encoded_sheet(
        &self,
        Pictures { textures, format }: &Pictures,
        name: &std::path::Path,
    ) -> Result<Vec<u8>> {
        let sheet = Sheet::new(&self.arrangement, textures[0].sides().into())?;
        let rows = sheet.rows(*format, &self.names, self.cells.iter().zip(textures));
        Texture::encode_rows(name, sheet.size().sides(), *format, rows)
    }
}

impl Grid {
    /// Five steps a side, with a plan for each cell.
    pub fn new() -> Self {
        Self { steps: 5, plans: Plans::Each, cells: None, shard: None }
    }

    /// The number of cells along a side.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// Whether the cells share one plan.
    pub fn plans(self, plans: Plans) -> Self {
        Self { plans, ..self }
    }

    /// Saves each cell in this folder as soon as it is done, and reuses the cells found there that
    /// were made from the same sources and settings.
    pub fn cells(self, folder: impl Into<PathBuf>) -> Self {
        Self { cells: Some(folder.into()), ..self }
    }

    /// Makes only part `part` of `parts`, counted from one, of the [`cells`](Self::cells).
    pub fn shard(self, part: usize, parts: usize) -> Self {
        Self { shard: Some((part, parts)), ..self }
    }

    /// The sheet's size for this many sources and cells of this size, or why there can be none.
    pub fn sheet_size(&self, sources: usize, cell: (u32, u32)) -> Result<(u32, u32)> {
        match self.shard {
            Some((part, parts)) if !(1..=parts).contains(&part) => {
                Err(Error::Setting(format!("there is no shard {part}/{parts}; count from 1/N to N/N")))
            }
            Some(_) if self.cells.is_none() => {
                Err(Error::Setting("a shard makes only cells; give a folder for them".into()))
            }
            _ => Ok(Sheet::new(&Arrangement::new(sources, self.steps)?, cell.into())?.size().sides()),
        }
    }

    /// Every file that the [`cells`](Self::cells) may be written to.
    pub fn cell_paths(&self, synthesizer: &Synthesizer) -> Result<Vec<PathBuf>> {
        let cells = Arrangement::new(synthesizer.materials().len(), self.steps)?.cells();
        Ok(cells.iter().flat_map(|cell| self.paths(synthesizer, cell)).collect())
    }

    /// Makes the cells, and the sheet.
    pub fn run(&self, synthesizer: &Synthesizer) -> Result<GridOutput> {
        let made = self.make_cells(synthesizer, &Spared::new(&synthesizer.settings().names))?;
        let is_whole = self.shard.is_none();
        let sheet = is_whole
            .then(|| synthesizer.template().try_map(|map, _| made.sheet(&made.of_map(map))))
            .transpose()?;
        let lit = is_whole.then(|| made.lit()).flatten().map(|lit| made.sheet(&lit)).transpose()?;
        Ok(GridOutput { sheet, lit, written: made.written, reused: made.reused, alignment: made.alignment })
    }

    /// Leaves the sheets to be drawn one at a time, which takes far less memory.
    pub(crate) fn make_cells(&self, synthesizer: &Synthesizer, spared: &Spared) -> Result<MadeCells> {
        let synthesizer = &synthesizer.with_demand(Demand::Grid);
        let (sources, size) = (synthesizer.materials().len(), synthesizer.size(&Weights::equal()));
        self.sheet_size(sources, size)?;
        let arrangement = Arrangement::new(sources, self.steps)?;
        label_notes(&synthesizer.settings().names)
            .iter()
            .for_each(|note| (synthesizer.settings().on_note)(note));
        let mut cells = arrangement.cells();
        // Every cell is kept until the sheet is drawn, which takes as much again.
        let widest: Vec<usize> =
            cells.iter().map(|cell| cell.sources().collect()).max_by_key(Vec::len).unwrap_or_default();
        synthesizer.check_memory(
            size.into(),
            &widest,
            cells.len() * if self.shard.is_some() { 1 } else { 2 } / self.shard.map_or(1, |shard| shard.1),
        )?;
        // Dearest first, so that threads and shards finish together.
        cells.sort_by_key(|cell| Reverse(cell.sources().count()));
        let (part, parts) = self.shard.unwrap_or((1, 1));
        let cells: Vec<Cell> = cells.into_iter().skip(part - 1).step_by(parts).collect();

        let fingerprint = if self.cells.is_some() { self.fingerprint(synthesizer) } else { String::new() };
        let job = Job { grid: self, synthesizer, size: size.into(), fingerprint };
        let earlier: Vec<_> = cells.par_iter().map(|cell| job.load(cell)).collect();
        let missing: Vec<&Cell> =
            cells.iter().zip(&earlier).filter(|(_, found)| found.is_none()).map(|(cell, _)| cell).collect();
        let made = synthesizer.track(|progress| job.make_all(&missing, progress))?;
        if let Some(folder) = &self.cells {
            spared.prune(folder, Numbering::Cells, &self.cell_paths(synthesizer)?)?;
        }

        let alignments: Vec<f64> = made.iter().filter_map(|blend| blend.alignment).collect();
        let mut made = made.into_iter().map(|blend| blend.material);
        let materials: Vec<Material> =
            earlier.into_iter().filter_map(|found| found.or_else(|| made.next())).collect();
        Ok(MadeCells {
            written: missing.iter().flat_map(|cell| self.paths(synthesizer, cell)).collect(),
            reused: cells.len() - missing.len(),
            alignment: (!alignments.is_empty())
                .then(|| alignments.iter().sum::<f64>() / alignments.len() as f64),
            names: synthesizer.settings().names.clone(),
            arrangement,
            cells,
            materials,
            formats: synthesizer
                .template()
                .maps()
                .map(|(map, _)| (map, synthesizer.common_format(map)))
                .collect(),
        })
    }

    /// One per map, or none if cells are not saved.
    fn paths(&self, synthesizer: &Synthesizer, cell: &Cell) -> Vec<PathBuf> {
        let in_folder = |folder: &PathBuf| {
            synthesizer.template().paths_under(folder, &format!("r{}c{}", cell.row, cell.column))
        };
        self.cells.iter().flat_map(in_folder).collect()
    }

    /// Covers all that decides a cell's pixels but the back end, so that shards may use different ones.
    fn fingerprint(&self, synthesizer: &Synthesizer) -> String {
        let settings = synthesizer.settings();
        let recipe = (
            self.steps,
            self.plans,
            settings.job.method,
            settings.job.quality,
            settings.job.seed,
            settings.job.algorithm,
            settings.job.refine,
        );
        let mut hasher = blake3::Hasher::new();
        hasher
            .update(format!("{CELL_FORMAT} {recipe:?} {:?}", synthesizer.size(&Weights::equal())).as_bytes());
        for (map, texture) in synthesizer.materials().flat_map(Material::maps) {
            add_samples(hasher.update(format!("{map:?} {texture:?}").as_bytes()), texture);
        }
        // What release 1 did not have counts only where it is used.
        if settings.job.mix != Mix::Average {
            hasher.update(format!("{:?} {}", settings.job.mix, settings.job.softness).as_bytes());
        }
        if settings.job.vary != Vary::None {
            hasher.update(format!("{:?}", settings.job.vary).as_bytes());
        }
        let adjustments: BTreeMap<_, _> = settings.job.adjustments().collect();
        if settings.job.wrap != Wrap::Both || !adjustments.is_empty() {
            hasher.update(format!("{:?} {adjustments:?}", settings.job.wrap).as_bytes());
        }
        if let Some(kept) = settings.job.keep {
            hasher.update(format!("keep {kept}").as_bytes());
        }
        let masks = settings.avoided.iter().map(|(source, mask)| (format!("avoid {source}"), mask));
        for (role, image) in masks.chain(settings.layout.iter().map(|image| ("layout".into(), image))) {
            add_samples(hasher.update(format!("{role} {image:?}").as_bytes()), image);
        }
        // Later settings count by their names. These are covered above or by the sources' pixels, or change no cell.
        let earlier = "size seed mix softness keep vary wrap corners even source_size scale grey method algorithm refine \
            quality backend weights gradient tint brightness roughness elevation relief";
        for (name, value) in settings.job.changes() {
            if !earlier.split(' ').any(|known| known == name) {
                hasher.update(format!("{name} {value}").as_bytes());
            }
        }
        hasher.finalize().to_hex()[..32].into()
    }
}

impl Default for Grid {
    fn default() -> Self {
        Self::new()
    }
}

struct Job<'a> {
    grid: &'a Grid,
    synthesizer: &'a Synthesizer,
    size: Size,
    fingerprint: String,
}

impl Job<'_> {
    fn stamp(&self, cell: &Cell) -> String {
        format!("{}-r{}c{}", self.fingerprint, cell.row, cell.column)
    }

    /// A cell that is missing, foreign or damaged is simply made again.
    fn load(&self, cell: &Cell) -> Option<Material> {
        let mut paths = self.grid.paths(self.synthesizer, cell).into_iter();
        let read = |map, _: &Texture| {
            let path = paths.next().filter(|path| stamp::read(path) == Some(self.stamp(cell)));
            let texture = path.and_then(|path| Texture::open_data(path).ok());
            texture
                .filter(|texture| texture.sides() == self.size.sides())
                .map(|texture| texture.converted(self.synthesizer.common_format(map)))
                .ok_or(())
        };
        self.synthesizer.template().try_map(read).ok().as_ref().map(compacted)
    }

    fn make_all(&self, cells: &[&Cell], mut progress: Progress<'_>) -> Result<Vec<Blend>> {
        let has_blends = cells.iter().any(|cell| self.plain_source(cell).is_none());
        if has_blends {
            self.synthesizer.prepare(self.size, progress)?;
        }
        let mut shared = None;
        if self.grid.plans == Plans::Shared && has_blends {
            let (plan, rest) = self.synthesizer.share_plan(self.size, progress)?;
            (shared, progress) = (Some(plan), rest);
        }
        let cost = |cell: &Cell| {
            if self.plain_source(cell).is_some() { 0.01 } else { cell.sources().count() as f64 }
        };
        let all_cost: f64 = cells.iter().map(|cell| cost(cell)).sum();

        // A queue rather than a parallel iterator, which would begin a new cell whenever one waits.
        let queue = Mutex::new(cells.iter().enumerate());
        let work = |_| {
            let mut made = Vec::new();
            while let Some((index, cell)) = { lock(&queue).next() } {
                let outcome = self.make(cell, shared.as_ref(), progress.part(cost(cell) / all_cost));
                made.push((index, outcome.inspect_err(|_| lock(&queue).by_ref().for_each(drop))?));
            }
            Ok(made)
        };
        let overlaps = self.synthesizer.backend() == Backend::Cpu && Cpu::new().overlaps_work(self.size);
        let workers = if overlaps { rayon::current_num_threads() } else { 1 };
        let mut made: Vec<_> = (0..workers)
            .into_par_iter()
            .map(work)
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        made.sort_by_key(|(index, _)| *index);
        Ok(made.into_iter().map(|(_, made)| made).collect())
    }

    /// The source that a cell shows as it is.
    fn plain_source(&self, cell: &Cell) -> Option<&Material> {
        self.synthesizer
            .materials()
            .nth(cell.pure_source().filter(|&source| self.synthesizer.shows_as_it_is(source))?)
    }

    fn make(&self, cell: &Cell, shared: Option<&SharedPlan>, progress: Progress<'_>) -> Result<Blend> {
        let (synthesizer, weights) = (self.synthesizer, Weights::new(cell.weights.iter().copied())?);
        let mut blend = match self.plain_source(cell) {
            Some(source) => {
                progress.advance(1.0)?;
                let material = source.map(|_, texture| framed(texture, self.size)).with_unit_normals();
                Blend { material, alignment: None, scales: vec![[1.0; 2]; cell.weights.len()] }
            }
            None => synthesizer.run_within(&weights, self.size, shared, progress)?,
        };
        blend.material = blend.material.map(|map, texture| texture.converted(synthesizer.common_format(map)));
        blend.material.save_with_fingerprint(&self.grid.paths(synthesizer, cell), &self.stamp(cell))?;
        Ok(Blend { material: compacted(&blend.material), ..blend })
    }
}

/// As floats, however they are stored.
fn add_samples(hasher: &mut blake3::Hasher, texture: &Texture) {
    let mut scratch = Vec::new();
    for y in 0..texture.height() as usize {
        hasher.update(bytemuck::cast_slice(texture.row(y, &mut scratch)));
    }
}

/// With one channel for each map that is grey. Many downloads store such maps in three.
fn compacted(material: &Material) -> Material {
    material.map(|_, texture| {
        if texture.channels() == 3 && texture.is_grey() {
            texture.channel(0).converted(Format { is_colour: false, ..texture.format() })
        } else {
            texture.clone()
        }
    })
}

/// The middle of a source, which repeats if it is smaller than the cell.
fn framed(source: &Texture, cell: Size) -> Texture {
    let size = Size::from(source.sides());
    let (left, top) =
        (size.width.saturating_sub(cell.width) / 2, size.height.saturating_sub(cell.height) / 2);
    Texture::from_pixels(cell.sides(), source.format(), |index| {
        source.pixel(
            (top + index / cell.width) % size.height * size.width + (left + index % cell.width) % size.width,
        )
    })
}
