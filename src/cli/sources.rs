//! From the command line's paths to materials and masks.

use std::path::{Path, PathBuf};

use crate::features::estimation;
use crate::stopwatch::Stage;
use crate::texture::{Package, is_archive};
use crate::{Error, Material, Result, Settings, Texture};
use rayon::prelude::*;

use super::Context;
use super::args::{Command, Reading};
use crate::job::{Cell, Job, SizedSource};

/// Decoding more large files at once would only take more memory.
const FILES_AT_ONCE: usize = 4;

pub struct ReadSource {
    pub sized: SizedSource,
    /// All that it came from.
    pub files: Vec<PathBuf>,
}

/// After `--weights 1 3`, the 3 arrives as a source.
pub fn refuse_stray_weight(path: &Path) -> Result<()> {
    let text = path.to_string_lossy();
    if !path.exists() && text.trim_matches([',', '%', ':']).parse::<f64>().is_ok() {
        return Err(Error::Setting(format!(
            "there is no file {text}; if it is a weight or a factor, join those without spaces, as in --weights 1,3"
        )));
    }
    Ok(())
}

/// An export is always a material.
pub fn want_maps_for_export(command: &mut Command) {
    let (export, reading) = match command {
        Command::Blend(arguments) => (arguments.export, &mut arguments.synthesis.reading),
        Command::Tile(arguments) => (arguments.tiling.export, &mut arguments.reading),
        Command::Fill(arguments) => (arguments.export, &mut arguments.reading),
        _ => return,
    };
    reading.wants_maps = export.is_some();
}

impl Reading {
    /// One path per source.
    pub fn list(&self, paths: &[PathBuf], context: &Context) -> Result<Vec<PathBuf>> {
        paths.iter().try_for_each(|path| refuse_stray_weight(path))?;
        match paths.iter().find(|path| !self.materials && Material::is_at(path)) {
            Some(path) => Err(Error::Setting(format!(
                "{} holds the maps of one material; add --materials and name a folder with -o, or name its colour map alone",
                path.display()
            ))),
            None if self.materials => Ok(paths.iter().flat_map(Material::list).collect()),
            None => context.reporter.list_images(paths),
        }
    }

    /// Whether the result is a folder of maps.
    pub fn gives_materials(&self) -> bool {
        self.materials || self.wants_maps
    }

    /// With --materials too, a source may be a plain image.
    pub fn is_material(&self, source: &Path) -> bool {
        self.materials && (!source.is_file() || is_archive(source))
    }

    /// Whether the job has only plain images, and maps are wanted of them. A colour map that is named as one asks for none.
    pub fn needs_estimates(&self, sources: &[PathBuf], read: &[SizedSource]) -> bool {
        let is_photograph = |path: &PathBuf| {
            !self.is_material(path) || Package::open(path).is_ok_and(|package| package.is_photograph())
        };
        read.iter().all(|source| estimation::is_plain(&source.material))
            && (self.wants_maps || self.materials && sources.iter().any(is_photograph))
    }

    pub fn check_mask_count(&self, sources: usize) -> Result<()> {
        if [0, sources].contains(&self.avoid.len()) {
            return Ok(());
        }
        Err(Error::Setting(format!(
            "{} mask(s) to avoid for {sources} source(s); give one per source, with - for none",
            self.avoid.len()
        )))
    }

    /// Adds what this many sources are to avoid, with their masks read.
    pub fn with_masks(&self, mut settings: Settings, sources: usize) -> Result<Settings> {
        self.check_mask_count(sources)?;
        for (index, mask) in self.avoid.iter().enumerate().filter(|(_, mask)| mask.as_os_str() != "-") {
            settings = settings.avoid(index, Texture::open_data(mask)?);
        }
        Ok(settings)
    }

    /// For some of the sources alone.
    pub fn of_sources(&self, indices: &[usize]) -> Self {
        let avoid = indices.iter().filter_map(|&index| self.avoid.get(index)).cloned().collect();
        Self { scale: Vec::new(), avoid, ..*self }
    }

    /// Sources that are larger than a `cell` shrink until they just cover it.
    pub fn read_all(
        &self,
        sources: &[PathBuf],
        job: &Job,
        cell: Option<Cell>,
        context: &Context,
    ) -> Result<Vec<ReadSource>> {
        let _stage = Stage::Reading.enter();
        let mut all = Vec::new();
        for batch in (0..sources.len()).collect::<Vec<_>>().chunks(FILES_AT_ONCE) {
            let read = |&index: &usize| {
                self.read(&sources[index], job, |material| job.sized(index, material, cell), context)
            };
            for outcome in batch.par_iter().map(read).collect::<Vec<_>>() {
                all.push(outcome?);
            }
        }
        Ok(all)
    }

    fn read(
        &self,
        path: &Path,
        job: &Job,
        size: impl Fn(&Material) -> Result<SizedSource>,
        context: &Context,
    ) -> Result<ReadSource> {
        let (material, files) = if self.is_material(path) {
            let (material, listing) = Material::open(path)?;
            listing.notes.iter().for_each(|note| context.reporter.note(note));
            (material, listing.images)
        } else {
            let (texture, notes) = Texture::open_noting(path)?;
            notes.iter().for_each(|note| context.reporter.note(note));
            (texture.into(), vec![path.into()])
        };
        if job.grey && material.to_grey().is_same_as(&material) {
            context.reporter.note(format!("{}: it is grey already", path.display()));
        }
        let sized = size(&material).map_err(|cause| match cause {
            Error::Setting(problem) => Error::Setting(format!("{}: {problem}", path.display())),
            other => other,
        })?;
        Ok(ReadSource { sized, files })
    }
}
