//! What the commands that synthesize have in common: opening, guarding outputs, reporting.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::stopwatch::{self, Stage};
use crate::{Error, Findings, Material, Result, Settings, Synthesizer, Texture};
use serde_json::{Value, json};

use super::Context;
use super::args::{Reading, Synthesis};
use crate::frontend::choices::Export;
use crate::frontend::name_of;
use crate::frontend::sizing::Cell;
use crate::output::{Encoded, write_together};
use crate::texture::formats;

/// The files of the main result.
pub struct Destination {
    pub files: Vec<PathBuf>,
    export: Option<(PathBuf, crate::Export)>,
}

impl Destination {
    /// Returns the files.
    pub fn save(self, material: &Material) -> Result<Vec<PathBuf>> {
        deliver(match self.export {
            Some((folder, target)) => material.exported(&folder, target)?,
            None => material.encoded(&self.files, "")?,
        })
    }
}

/// Writes finished files, and returns their paths. If their place has filled up or gone, the folder for
/// temporary files takes them.
pub fn deliver(mut files: Vec<Encoded>) -> Result<Vec<PathBuf>> {
    let paths = |files: &[Encoded]| files.iter().map(|file| file.0.clone()).collect();
    let mut outcome = write_together(&files).map(|()| paths(&files));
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

pub struct Job<'a> {
    pub synthesizer: Synthesizer,
    reading: &'a Reading,
    context: &'a Context,
    names: Vec<String>,
    /// Of each source, against its file.
    scales: Vec<[f64; 2]>,
    /// Files that must not be overwritten.
    inputs: Vec<PathBuf>,
}

impl<'a> Job<'a> {
    /// For a blend of the sources. With a grid's `cell`, that is the size.
    pub fn blending(
        arguments: &'a Synthesis,
        sources: &[PathBuf],
        cell: Option<(u32, u32)>,
        context: &'a Context,
    ) -> Result<Self> {
        let mut settings = Settings { is_for_one_blend: cell.is_none(), ..arguments.settings(sources)? };
        settings.size = cell.or(settings.size);
        let cell = cell.map(Cell::Grid);
        let mut job = Self::open(settings, &arguments.reading, sources, cell, context)?;
        job.protect(arguments.layout.as_slice());
        Ok(job)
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
        let mut settings = (reading.adjust(settings, sources.len())?)
            .seed(context.seed)
            .names(&names)
            .on_note(move |note| on_note.note(note))
            .on_progress(move |done| on_progress.progress(done));
        settings.check()?;
        let read = reading.read_all(sources, cell, context)?;
        // Corners are given in the file's pixels.
        settings.corners = settings.corners.map(|corners| {
            corners.map(|corner| [0, 1].map(|axis| corner[axis] * read[0].scale[axis] as f32))
        });
        settings.size =
            cell.map(|cell| cell.size(read.iter().map(|source| &source.material))).or(settings.size);
        let inputs = read.iter().flat_map(|source| &source.files).chain(&reading.avoid).cloned().collect();
        let scales = read.iter().map(|source| source.scale).collect();
        let materials = read.into_iter().map(|source| source.material);
        let synthesizer = Synthesizer::new(materials, settings)?.cancellable(context.cancel.clone());
        Ok(Self { synthesizer, reading, context, names, scales, inputs })
    }

    pub fn protect(&mut self, files: &[PathBuf]) {
        self.inputs.extend_from_slice(files);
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
            (|| self.synthesizer.materials(), export.map(|export| (output.to_path_buf(), export.into())));
        if !self.reading.materials {
            refuse_overwriting(&[output.into()], &self.inputs)?;
            let losses = Texture::check_destination(output, size, sources().map(Material::main))?;
            losses.iter().for_each(|loss| self.context.reporter.note(loss));
            return Ok(Destination { files: vec![output.into()], export });
        }
        refuse_file_as_folder(output)?;
        let paths = |like: &Material| match &export {
            Some((_, target)) => like.export_paths(output, *target),
            None => like.maps().map(|(map, _)| like.path(output, map)).collect(),
        };
        if let Some((_, target)) = export {
            self.synthesizer
                .template()
                .export_notes(target)
                .iter()
                .for_each(|note| self.context.reporter.note(note));
        }
        let files: Vec<_> = sources().take(1).flat_map(paths).collect();
        self.claim(&files).map(|()| Destination { files, export })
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

    /// What `--json` prints, but for the files.
    pub fn summary(&self, alignment: Option<f64>) -> Value {
        let mut object = json!({ "backend": name_of(self.synthesizer.backend()), "seconds": self.context.reporter.seconds() });
        let stages = Stage::ALL.into_iter().zip(stopwatch::seconds());
        object["stages"] = stages.map(|(stage, seconds)| (name_of(stage), seconds)).collect();
        if let Some(alignment) = alignment {
            object["alignment"] = json!(alignment);
        }
        if self.context.reporter.is_json {
            object["sources"] = self
                .synthesizer
                .findings()
                .iter()
                .enumerate()
                .map(|(index, found)| describe(&self.names[index], self.scales[index], found))
                .collect();
        }
        if let Some(traffic) = self.synthesizer.traffic() {
            object["gpu"] = json!({
                "dispatches": traffic.dispatches,
                "submissions": traffic.submissions,
                "read_backs": traffic.read_backs,
                "seconds_waited": traffic.waited.as_secs_f64(),
                "bytes_uploaded": traffic.bytes_uploaded,
                "bytes_downloaded": traffic.bytes_downloaded,
            });
        }
        object
    }
}

fn describe(name: &str, scale: [f64; 2], found: &Findings) -> Value {
    let rounded = |pixels: f32| (f64::from(pixels) * 100.0).round() / 100.0 + 0.0;
    let courses = ["upright", "level"].into_iter().zip(&found.courses).find(|(_, lines)| !lines.is_empty());
    json!({
        "name": name,
        "scale": scale.map(|factor| (factor * 1e4).round() / 1e4),
        "tiles": found.tiles,
        "joints": found.joints.map(|map| json!({ "map": map.name(), "stones": found.stones })),
        "periods": found.periods.map(|shifts| shifts.map(|shift| shift.map(rounded))),
        "courses": courses.map(|(direction, lines)| {
            json!({ "direction": direction, "lines": lines.iter().copied().map(rounded).collect::<Vec<_>>() })
        }),
    })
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
