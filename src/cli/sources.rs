//! From the command line's paths to materials, masks and settings.

use std::path::{Path, PathBuf};

use crate::stopwatch::Stage;
use crate::{Adjustment, Error, Material, Result, Settings, Texture};
use rayon::prelude::*;

use super::Context;
use super::args::{Adjusting, Reading, Synthesis, Working};
use crate::frontend::choices::Mix;
use crate::frontend::sizing::{Cell, Sizing};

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

pub fn with_mix(settings: Settings, mix: Mix, softness: Option<f64>) -> Result<Settings> {
    let settings = settings.mix(mix.into());
    match softness {
        Some(_) if mix != Mix::Cover => {
            Err(Error::Setting("--softness is for the edges of a cover; add --mix cover".into()))
        }
        Some(softness) => Ok(settings.softness(softness)),
        None => Ok(settings),
    }
}

impl Adjusting {
    pub fn add_to(&self, settings: Settings, sources: usize) -> Result<Settings> {
        let mut adjustments = vec![Adjustment::new(); sources];
        apply("--tint", &self.tint, &mut adjustments, Adjustment::tint)?;
        apply("--brightness", &self.brightness, &mut adjustments, Adjustment::brightness)?;
        apply("--roughness", &self.roughness, &mut adjustments, Adjustment::roughness)?;
        apply("--elevation", &self.elevation, &mut adjustments, Adjustment::elevation)?;
        apply("--relief", &self.relief, &mut adjustments, Adjustment::relief)?;
        Ok(adjustments
            .into_iter()
            .enumerate()
            .fold(settings, |settings, (source, adjustment)| settings.adjust(source, adjustment)))
    }
}

fn apply<T: Copy>(
    flag: &str,
    values: &[T],
    adjustments: &mut [Adjustment],
    set: fn(Adjustment, T) -> Adjustment,
) -> Result<()> {
    if ![0, 1, adjustments.len()].contains(&values.len()) {
        let (given, sources) = (values.len(), adjustments.len());
        return Err(Error::Setting(format!(
            "{given} values of {flag} for {sources} source(s); give one per source, or one for all"
        )));
    }
    adjustments
        .iter_mut()
        .zip(values.iter().cycle())
        .for_each(|(adjustment, &value)| *adjustment = set(*adjustment, value));
    Ok(())
}

impl Synthesis {
    /// For these sources, with the layout read.
    pub fn settings(&self, sources: &[PathBuf]) -> Result<Settings> {
        let settings = (self.rendering.working.settings())
            .method(self.method.into())
            .vary(self.vary.into())
            .wrap(self.wrap.into())
            .algorithm(self.planning.algorithm.into())
            .refine(self.planning.refine);
        let mut settings =
            self.adjusting.add_to(with_mix(settings, self.mix, self.softness)?, sources.len())?;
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

    pub fn check_counts(&self, sources: usize) -> Result<()> {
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
        Ok(())
    }

    /// Adds what is to be done to this many sources, with their masks read.
    pub fn adjust(&self, mut settings: Settings, sources: usize) -> Result<Settings> {
        self.check_counts(sources)?;
        for (index, mask) in self.avoid.iter().enumerate().filter(|(_, mask)| mask.as_os_str() != "-") {
            settings = settings.avoid(index, Texture::open_data(mask)?);
        }
        Ok(settings.even(self.even))
    }

    /// For one of these many sources alone.
    pub fn of_source(&self, index: usize) -> Self {
        Self {
            scale: self.scale.get(index).or(self.scale.first()).into_iter().copied().collect(),
            avoid: self.avoid.get(index).into_iter().cloned().collect(),
            ..*self
        }
    }

    /// Sources that are larger than a `cell` shrink until they just cover it.
    pub fn read_all(
        &self,
        sources: &[PathBuf],
        cell: Option<Cell>,
        context: &Context,
    ) -> Result<Vec<ReadSource>> {
        let _stage = Stage::Reading.enter();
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
        cell: Option<Cell>,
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
        let sizing = Sizing { source_size: self.source_size, scale: scale.copied(), cell };
        let material = sizing.applied_to(&material).map_err(|cause| match cause {
            Error::Setting(problem) => Error::Setting(format!("{}: {problem}", path.display())),
            other => other,
        })?;
        let scale = [(material.main().width(), width), (material.main().height(), height)]
            .map(|(new, old)| f64::from(new) / f64::from(old));
        Ok(ReadSource { material: if self.grey { material.to_grey() } else { material }, files, scale })
    }
}
