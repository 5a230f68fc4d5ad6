//! What the commands that synthesize have in common: opening, guarding outputs, reporting.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::args::{Reading, Synthesis};
use super::{Context, report};
use crate::job::Cell;
use crate::output::{Encoded, write_together};
use crate::synthesis::Demand;
use crate::texture::{Spared, formats};
use crate::{Error, Export, Material, Result, Settings, Synthesizer, Texture};

/// The files of the main result.
pub struct Destination {
    pub files: Vec<PathBuf>,
    export: Option<(PathBuf, Export)>,
    /// None for a lone image.
    pub folder: Option<Spared>,
}

impl Destination {
    /// Returns the files.
    pub fn save(self, material: &Material, context: &Context) -> Result<Vec<PathBuf>> {
        let files = match self.export {
            Some((folder, target)) => material.exported(&folder, target)?,
            None => material.encoded(&self.files, "")?,
        };
        deliver(files, self.folder.as_ref(), context)
    }
}

pub fn note_removed(files: &[PathBuf], context: &Context) {
    match files {
        [] => {}
        [only] => context.reporter.note(format!("removed {}, of an earlier result", only.display())),
        [first, rest @ ..] => {
            context.reporter.note(format!(
                "removed {} and {} more, of an earlier result",
                first.display(),
                rest.len()
            ));
        }
    }
}

/// Writes finished files, and returns their paths. If they are a `folder`, they replace all of an earlier result but
/// what is spared. If their place has filled up or gone, the folder for temporary files takes them.
pub fn deliver(mut files: Vec<Encoded>, folder: Option<&Spared>, context: &Context) -> Result<Vec<PathBuf>> {
    let paths = |files: &[Encoded]| files.iter().map(|file| file.0.clone()).collect();
    let written = match folder {
        Some(spared) => spared.replace_folder(&files).map(|removed| note_removed(&removed, context)),
        None => write_together(&files),
    };
    let mut outcome = written.map(|()| paths(&files));
    if let Err(Error::Write { kept, .. }) = &mut outcome
        && kept.is_empty()
        && let Ok(mut folder) = tempfile::Builder::new().prefix("motex-").tempdir()
    {
        files.iter_mut().for_each(|file| file.0 = folder.path().join(file.0.file_name().unwrap_or_default()));
        if write_together(&files).is_ok() {
            folder.disable_cleanup(true);
            *kept = paths(&files);
        }
    }
    outcome
}

/// One job, from its opened sources to its report.
pub struct Run<'a> {
    pub synthesizer: Synthesizer,
    reading: &'a Reading,
    context: &'a Context,
    /// Of each source, against its file.
    scales: Vec<[f64; 2]>,
    /// Files that must not be overwritten.
    inputs: Vec<PathBuf>,
    /// The names of the images that the job takes beside its sources, by their flags.
    images: Map<String, Value>,
}

impl<'a> Run<'a> {
    /// For blends of the sources, which these `settings` of the arguments describe. A grid has a `cell`.
    pub fn blending(
        settings: Settings,
        arguments: &'a Synthesis,
        sources: &[PathBuf],
        cell: Option<(u32, u32)>,
        context: &'a Context,
    ) -> Result<Self> {
        let mut run = Self::open(settings, &arguments.reading, sources, cell.map(Cell::Grid), context)?;
        run.uses("layout", arguments.layout.as_slice());
        if cell.is_none() {
            run.synthesizer = run.synthesizer.with_demand(Demand::OneBlend);
        }
        Ok(run)
    }

    pub fn open(
        settings: Settings,
        reading: &'a Reading,
        sources: &[PathBuf],
        cell: Option<Cell>,
        context: &'a Context,
    ) -> Result<Self> {
        let (on_note, on_progress) = (context.reporter.clone(), context.reporter.clone());
        let names: Vec<String> = sources.iter().map(|path| path.to_string_lossy().into()).collect();
        let mut settings = (reading.with_masks(settings, sources.len())?)
            .names(&names)
            .on_note(move |note| on_note.note(note))
            .on_progress(move |done| on_progress.progress(done));
        settings.check()?;
        let read = reading.read_all(sources, &settings.job, cell, context)?;
        let (sized, files): (Vec<_>, Vec<_>) =
            read.into_iter().map(|source| (source.sized, source.files)).unzip();
        settings.job.suit(&sized, cell);
        settings.job.estimate |= reading.needs_estimates(sources, &sized);
        let scales = sized.iter().map(|source| source.scale).collect();
        let materials = sized.into_iter().map(|source| source.material);
        let synthesizer = Synthesizer::new(materials, settings)?.cancellable(context.cancel.clone());
        if context.reporter.is_json {
            synthesizer.time_kernels();
        }
        let mut run =
            Self { synthesizer, reading, context, scales, inputs: files.concat(), images: Map::new() };
        run.uses("avoid", &reading.avoid);
        Ok(run)
    }

    pub fn protect(&mut self, files: &[PathBuf]) {
        self.inputs.extend_from_slice(files);
    }

    pub fn inputs(&self) -> &[PathBuf] {
        &self.inputs
    }

    pub fn spared(&self) -> Spared {
        Spared::new(&self.inputs)
    }

    /// Protects the images that this flag names, and has the report list them.
    pub fn uses(&mut self, flag: &str, images: &[PathBuf]) {
        self.protect(images);
        self.images.insert(flag.into(), images.iter().map(|image| image.to_string_lossy()).collect());
    }

    /// Checks that these files can be written, and that none is an input.
    pub fn claim(&self, paths: &[PathBuf]) -> Result<()> {
        refuse_overwriting(paths, &self.inputs)?;
        paths
            .iter()
            .enumerate()
            .filter(|(index, path)| *index == 0 || path.exists())
            .try_for_each(|(_, path)| crate::prepare_output(path))
    }

    /// Does as [`claim`](Self::claim) for OUT.
    pub fn claim_output(
        &self,
        output: &Path,
        size: (u32, u32),
        export: Option<Export>,
    ) -> Result<Destination> {
        let (sources, export) =
            (|| self.synthesizer.materials(), export.map(|export| (output.to_path_buf(), export)));
        if !self.reading.gives_materials() {
            refuse_overwriting(&[output.into()], &self.inputs)?;
            let losses = Texture::check_destination(output, size, sources().map(Material::main))?;
            losses.iter().for_each(|loss| self.context.reporter.note(loss));
            return Ok(Destination { files: vec![output.into()], export, folder: None });
        }
        refuse_file_as_folder(output)?;
        let paths = |like: &Material| match &export {
            Some((_, target)) => like.export_paths(output, *target),
            None => like.maps().map(|(map, _)| like.path(output, map)).collect(),
        };
        self.note_export(export.as_ref().map(|(_, target)| *target));
        let files: Vec<_> = sources().take(1).flat_map(paths).collect();
        self.claim(&files).map(|()| Destination { files, export, folder: Some(self.spared()) })
    }

    /// Says what an export will derive or leave out.
    pub fn note_export(&self, export: Option<Export>) {
        let notes = export.map(|target| self.synthesizer.template().export_notes(target));
        notes.iter().flatten().for_each(|note| self.context.reporter.note(note));
    }

    /// Notes that the layers enlarge the sources by these factors.
    pub fn scale_by(&mut self, factors: &[[f64; 2]]) {
        for (scale, factor) in self.scales.iter_mut().zip(factors) {
            *scale = [scale[0] * factor[0], scale[1] * factor[1]];
        }
    }

    pub fn report(&self, files: &[PathBuf], alignment: Option<f64>) {
        self.context.reporter.finish(files, self.summary(alignment), "");
    }

    /// What `--json` prints, but for the files. The job is done, so it also tells which settings it had no use for.
    pub fn summary(&self, alignment: Option<f64>) -> Value {
        self.synthesizer.note_idle_settings();
        let mut object = report::summary(&self.synthesizer, &self.scales, self.context);
        if let Some(alignment) = alignment {
            object["alignment"] = json!(alignment);
        }
        object["job"].as_object_mut().into_iter().for_each(|job| job.extend(self.images.clone()));
        object
    }
}

pub fn refuse_file_as_folder(output: &Path) -> Result<()> {
    let ending = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if !output.is_dir() && formats::read_endings().chain(["glb", "gltf", "zip"]).any(|known| known == ending)
    {
        let (name, folder) = (output.display(), output.with_extension(""));
        return Err(Error::Setting(format!(
            "the result is a folder of files, and {name} names one file; use -o {}",
            folder.display()
        )));
    }
    Ok(())
}

/// Two results under one name would lose the first.
pub fn refuse_clashes(outputs: &[PathBuf]) -> Result<()> {
    let real = |path: &PathBuf| {
        path.parent()
            .and_then(|folder| folder.join(".").canonicalize().ok())
            .zip(path.file_name())
            .map_or(path.clone(), |(folder, name)| folder.join(name))
    };
    let mut seen = HashSet::new();
    match outputs.iter().find(|path| !seen.insert(real(path))) {
        Some(path) => Err(Error::Setting(format!(
            "two results would be written to {}; give each its own folder",
            path.display()
        ))),
        None => Ok(()),
    }
}

/// Sees through links and other spellings of a path.
pub fn refuse_overwriting(outputs: &[PathBuf], inputs: &[PathBuf]) -> Result<()> {
    // Folders that do not exist yet will, so `new/../source.png` is a way to the source too.
    let resolved = |path: &PathBuf| {
        path.components().fold(PathBuf::new(), |mut resolved, part| {
            if part != std::path::Component::ParentDir || resolved.join(".").exists() || !resolved.pop() {
                resolved.push(part);
            }
            resolved
        })
    };
    let is_input = |path: PathBuf| {
        path.is_file() && inputs.iter().any(|input| same_file::is_same_file(input, &path).unwrap_or(false))
    };
    match outputs.iter().find(|output| is_input(resolved(output))) {
        Some(output) => Err(Error::Setting(format!(
            "{} is a source, and would be overwritten; choose another output",
            output.display()
        ))),
        None => Ok(()),
    }
}
