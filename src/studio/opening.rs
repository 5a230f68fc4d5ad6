//! Opening the project that is named, or a new one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use serde_json::{Map, Value};

use super::history::History;
use super::import;
use super::jobs::Jobs;
use super::saving::Saver;
use super::session::Session;
use super::source_store::SourceStore;
use crate::frontend::Reporter;
use crate::output::extension;
use crate::project::SourceFile;
use crate::project::file::{self, ENDING, Opened};
use crate::texture::Package;
use crate::{Backend, Error, Material};

/// What the command line asks for.
pub struct Opening<'a> {
    /// Sources, and at most one project.
    pub paths: &'a [PathBuf],
    pub backend: Backend,
    /// By their names. All others stay as the project has them.
    pub settings: Map<String, Value>,
}

impl Opening<'_> {
    pub fn open(&self, reporter: Arc<Reporter>) -> Result<Arc<Session>> {
        if self.backend == Backend::Gpu
            && crate::devices().iter().all(|device| device.backend != Backend::Gpu)
        {
            return Err(Error::NoAdapter.into());
        }
        let (projects, sources): (Vec<_>, Vec<_>) =
            self.paths.iter().partition(|path| extension(path) == ENDING && !path.is_dir());
        if projects.len() > 1 {
            return Err(
                Error::Setting("the studio works on one project at a time; name only one".into()).into()
            );
        }
        let named = projects.first().map(|path| path.as_path());
        let existing = named.filter(|path| path.symlink_metadata().is_ok());
        let path = named.map_or_else(|| Path::new("untitled").with_extension(ENDING), Path::to_path_buf);
        let saver = existing.map_or_else(|| Saver::of_new_work(&path), Saver::of_file);
        let Opened { mut project, note } = existing.map_or_else(|| Ok(Opened::empty(named)), file::read)?;
        let noting = reporter.clone();
        let jobs = Jobs::new(project.host, self.backend, Arc::new(move |note| noting.note(note)));
        project.host = jobs.host.clone();
        // A layout that does not fit its sources is found out before anything can be saved over it.
        if project.recipe.is_laid_out() {
            jobs.shown(&project)?;
        }
        note.iter().for_each(|note| reporter.note(note));

        let (mut store, mut added) = (SourceStore::of(project.sources.clone()), Vec::new());
        let mut in_use = project.recipe.sources.clone();
        for source in sources {
            for file in sources_at(source, &reporter)? {
                if project.sources.iter().any(|known| known.file.bytes == file.bytes) {
                    reporter.note(format!("{} is in the project already", file.name));
                    continue;
                }
                let source = store.add(file, &in_use)?;
                source.notes.iter().for_each(|note| reporter.note(note));
                in_use.push(source.id);
                added.push(source);
            }
        }
        let mut history = History::of(project.recipe);
        let changed = history.change(None, |recipe| {
            recipe.add(&added, &store, jobs.host.reuse());
            Ok(self.settings.iter().try_for_each(|(name, value)| recipe.job.set(name, value))?)
        });
        changed.map_err(|cause| Error::Setting(cause.to_string()))?;
        // Only for a project that has a name are these changes to save.
        if named.is_none() {
            history = History::of(history.recipe);
        }
        let id = format!("{:016x}", fastrand::u64(..));
        Ok(Arc::new(Session { saver: Some(saver), ..Session::new(id, store, history, jobs, note) }))
    }
}

/// The sources at a path of the command line.
fn sources_at(path: &PathBuf, reporter: &Reporter) -> Result<Vec<SourceFile>> {
    let library = Material::list(path);
    // A folder of images may well have materials in folders below it.
    if library.len() > 1
        && !crate::list_images(path).is_ok_and(|listing| path.is_dir() && listing.images.len() > 1)
    {
        return Ok(library
            .iter()
            .map(|member| SourceFile::read(member, true))
            .collect::<crate::Result<_>>()?);
    } else if !Material::is_at(path) {
        let images = reporter.list_images(std::slice::from_ref(path))?;
        return Ok(images
            .iter()
            .map(|image| SourceFile::read(image, false))
            .collect::<crate::Result<_>>()?);
    }
    let mut package = Package::open(path)?;
    if package.count() > 1 {
        return Ok(package.split()?.into_iter().map(import::material).collect());
    }
    package.notes.iter().for_each(|note| reporter.note(note));
    Ok(vec![SourceFile::read(path, true)?])
}
