//! From the command line's paths to materials and masks.

use std::path::{Path, PathBuf};

use crate::stopwatch::Stage;
use crate::texture::Package;
use crate::{Error, Material, Result, Settings, Texture};
use rayon::prelude::*;

use super::Context;
use super::args::Reading;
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

impl Reading {
    /// One path per source.
    pub fn list(&self, paths: &[PathBuf], context: &Context) -> Result<Vec<PathBuf>> {
        paths.iter().try_for_each(|path| refuse_stray_weight(path))?;
        match paths.iter().find(|path| !self.materials && Material::is_at(path)) {
            Some(path) => Err(Error::Setting(format!(
                "{} holds the maps of one material; add --materials and name a folder with -o, or name its colour map alone",
                path.display()
            ))),
            None if self.materials => Ok(paths.to_vec()),
            None => context.reporter.list_images(paths),
        }
    }

    /// Like [`list`](Self::list), where a folder of materials stands for them all, as one of images does.
    pub fn list_library(&self, path: &Path, context: &Context) -> Result<Vec<PathBuf>> {
        let package = self.materials.then(|| Package::open(path).ok()).flatten();
        match package.as_ref().map(|package| (package.library(), package.count())) {
            Some((folders, _)) if !folders.is_empty() => Ok(folders),
            Some((_, count @ 2..)) => Err(Error::content(
                path,
                format!("it holds {count} materials; give each a folder, and name those"),
            )),
            _ => self.list(&[path.into()], context),
        }
    }

    /// The path of the one source that is filled.
    pub fn only(&self, path: &Path, context: &Context) -> Result<PathBuf> {
        match &self.list(&[path.into()], context)?[..] {
            [only] => Ok(only.clone()),
            several => Err(Error::Setting(format!(
                "{} holds {} images; name one, or add --materials if they are one material's maps",
                path.display(),
                several.len()
            ))),
        }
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

    /// For one of these many sources alone.
    pub fn of_source(&self, index: usize) -> Self {
        Self { scale: Vec::new(), avoid: self.avoid.get(index).into_iter().cloned().collect(), ..*self }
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
        let (material, files) = if self.materials {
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
