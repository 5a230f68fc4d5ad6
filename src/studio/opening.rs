//! Opening the project that is named, or a new one.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use serde_json::{Map, Value};

use super::editing::History;
use super::import;
use super::jobs::Jobs;
use super::project::{self, Project};
use super::recipe::{self, Recipe};
use super::saving::Saver;
use super::session::Session;
use super::source_store::SourceStore;
use crate::frontend::Reporter;
use crate::output::extension;
use crate::{Backend, Cancel, Error, Settings};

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
            self.paths.iter().partition(|path| extension(path) == project::ENDING && !path.is_dir());
        if projects.len() > 1 {
            return Err(
                Error::Setting("the studio works on one project at a time; name only one".into()).into()
            );
        }
        let jobs = Jobs::new(Settings::new().backend(self.backend), reporter.clone());

        // Read the project, or name a new one.
        let mut store = SourceStore::default();
        let mut recipe = Recipe::default();
        let named = projects.first().map(|path| path.as_path());
        let existing = named.filter(|path| path.symlink_metadata().is_ok());
        let path =
            named.map_or_else(|| Path::new("untitled").with_extension(project::ENDING), Path::to_path_buf);
        let saver = existing.map_or_else(|| Saver::of_new_work(&path), Saver::of_file);
        if let Some(path) = existing {
            let project = Project::open_onto(path, &mut store)?;
            // A layout that does not fit its sources is found out before anything can be saved over it.
            if project.layout.is_some() {
                jobs.preview(&project.as_shown(), &Cancel::new())
                    .map_err(|cause| project::naming(path, cause))?;
            }
            recipe = project.recipe;
        } else if let Some(stem) = named.and_then(Path::file_stem) {
            let name = stem.to_string_lossy().replace(recipe::is_barred_from_names, "_");
            recipe.export.name = name.chars().take(recipe::LONGEST_NAME).collect();
        }
        let mut history = History::of(recipe.clone());

        // Add the sources and the settings of the command line.
        for source in sources {
            for file in import::named(source, &reporter)? {
                let source = store.add(file, &recipe.sources)?;
                source.notes.iter().for_each(|note| reporter.note(note));
                recipe.add(&source, &store, &jobs.reuse);
            }
        }
        self.settings.iter().try_for_each(|(name, value)| recipe.job.set(name, value))?;
        recipe.renew_rules_unless_like(&history.recipe.setup());
        recipe.check().map_err(|cause| Error::Setting(cause.to_string()))?;
        match named {
            // For a project that has a name, these are changes to save.
            Some(_) => history.change(None, |saved| {
                *saved = recipe;
                Ok(())
            })?,
            None => history = History::of(recipe),
        }
        Ok(Arc::new(Session {
            id: format!("{:016x}", fastrand::u64(..)),
            store: Mutex::new(store),
            history: Mutex::new(history),
            jobs,
            saver,
            reporter,
            downloads: Mutex::default(),
            adding: Mutex::default(),
        }))
    }
}
