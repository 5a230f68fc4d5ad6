//! From the command line's paths to materials, masks and settings.

use std::path::{Path, PathBuf};

use crate::{Error, Material, Result, Settings, Texture};
use rayon::prelude::*;

use super::Context;
use super::args::{Reading, Synthesis, Working};
use crate::frontend::choices::Mix;

/// Decoding more large files at once would only take more memory.
const FILES_AT_ONCE: usize = 4;

pub struct ReadSource {
    pub material: Material,
    /// All that it came from.
    pub files: Vec<PathBuf>,
    /// Its size over theirs, across and down.
    pub scale: [f64; 2],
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

impl Working {
    pub fn settings(&self) -> Settings {
        Settings::new().quality(self.quality.into()).backend(self.backend.into())
    }
}

impl Synthesis {
    /// For these sources, with the layout read.
    pub fn settings(&self, sources: &[PathBuf]) -> Result<Settings> {
        let mut settings = (self.rendering.working.settings())
            .method(self.method.into())
            .mix(self.mix.into())
            .vary(self.vary.into())
            .algorithm(self.planning.algorithm.into())
            .refine(self.planning.refine);
        match self.softness {
            Some(_) if self.mix != Mix::Cover => {
                return Err(Error::Setting("--softness is for the edges of a cover; add --mix cover".into()));
            }
            Some(softness) => settings = settings.softness(softness),
            None => {}
        }
        if let Some(kept) = &self.keep {
            let is_it =
                |source: &PathBuf| source == kept || same_file::is_same_file(source, kept).unwrap_or(false);
            settings = settings.keep(sources.iter().position(is_it).ok_or_else(|| {
                let names: Vec<_> = sources.iter().map(|source| source.to_string_lossy()).collect();
                Error::Setting(format!(
                    "--keep {} is none of the sources; name one of {}",
                    kept.display(),
                    names.join(", ")
                ))
            })?);
        }
        if let Some(layout) = &self.layout {
            settings = settings.layout(Texture::open(layout)?);
        }
        Ok(self.rendering.size.map_or(settings.clone(), |(width, height)| settings.size(width, height)))
    }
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

    /// The path of the one source that is tiled or filled.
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

    /// Adds what is to be done to this many sources, with their masks read.
    pub fn adjust(&self, mut settings: Settings, sources: usize) -> Result<Settings> {
        let refuse = |given: usize, what: &str, remedy: &str| {
            Err(Error::Setting(format!(
                "{given} {what} for {sources} source(s); give one per source, {remedy}"
            )))
        };
        if ![0, 1, sources].contains(&self.scale.len()) {
            return refuse(self.scale.len(), "scale factors", "or one for all");
        }
        if ![0, sources].contains(&self.avoid.len()) {
            return refuse(self.avoid.len(), "mask(s) to avoid", "with - for none");
        }
        for (index, mask) in self.avoid.iter().enumerate().filter(|(_, mask)| mask.as_os_str() != "-") {
            settings = settings.avoid(index, Texture::open_data(mask)?);
        }
        Ok(settings.even(self.even))
    }

    /// With a grid's `cell`, larger sources shrink
    /// until they just cover it.
    pub fn read_all(
        &self,
        sources: &[PathBuf],
        cell: Option<(u32, u32)>,
        context: &Context,
    ) -> Result<Vec<ReadSource>> {
        let mut all = Vec::new();
        for batch in (0..sources.len()).collect::<Vec<_>>().chunks(FILES_AT_ONCE) {
            let read = |&index: &usize| {
                self.read(&sources[index], self.scale.get(index).or(self.scale.first()), cell, context)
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
        scale: Option<&f64>,
        cell: Option<(u32, u32)>,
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
        let (width, height) = (material.main().width(), material.main().height());
        let shorter = width.min(height);
        let covering = |(across, down): (u32, u32)| {
            (shorter * across).div_ceil(width).max((shorter * down).div_ceil(height)).min(shorter)
        };
        let side = self.source_size.or(cell.map(covering)).unwrap_or(shorter);
        let material = material
            .scaled(f64::from(side) / f64::from(shorter) * scale.unwrap_or(&1.0))
            .map_err(|cause| match cause {
                Error::Setting(problem) => Error::Setting(format!("{}: {problem}", path.display())),
                other => other,
            })?;
        let scale = [(material.main().width(), width), (material.main().height(), height)]
            .map(|(new, old)| f64::from(new) / f64::from(old));
        Ok(ReadSource { material: if self.grey { material.to_grey() } else { material }, files, scale })
    }
}
