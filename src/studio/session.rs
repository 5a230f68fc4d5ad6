//! All that the studio holds. Pages hold nothing of their own, so a reload or a second tab loses nothing.

use std::sync::Mutex;

use anyhow::{Result, ensure};
use bytes::Bytes;

use super::history::History;
use super::jobs::Jobs;
use super::saving::Saver;
use super::source_store::SourceStore;
use crate::Backend;
use crate::choice::Choice;
use crate::memo::lock;
use crate::project::{Project, Recipe, SourceFile};

/// Of one drop: a folder, an archive or some images. It is held up to three times over, which a browser lacks the room for.
pub const MOST_DROP_BYTES: usize = if cfg!(target_family = "wasm") { 400 << 20 } else { 1 << 30 };
/// Of one image, on the route of release 1.
pub const MOST_IMAGE_BYTES: usize = 256 << 20;

pub struct Download {
    pub name: String,
    pub bytes: Bytes,
}

pub struct Session {
    /// Tells this run's pages from those of an earlier one on the same port.
    pub id: String,
    pub store: Mutex<SourceStore>,
    pub history: Mutex<History>,
    pub jobs: Jobs,
    /// None in a browser, where the page does the saving.
    pub saver: Option<Saver>,
    /// What the artist has to be told once.
    pub notice: Mutex<Option<&'static str>>,
    /// The files of the latest export.
    pub downloads: Mutex<Vec<Download>>,
    /// Held while a source is decoded, which must not hold up the store.
    pub adding: Mutex<()>,
}

impl Session {
    pub fn new(
        id: String,
        store: SourceStore,
        history: History,
        jobs: Jobs,
        notice: Option<&'static str>,
    ) -> Self {
        Self {
            id,
            store: store.into(),
            history: history.into(),
            jobs,
            saver: None,
            notice: notice.into(),
            downloads: Mutex::default(),
            adding: Mutex::default(),
        }
    }

    /// With its revision.
    pub fn project(&self) -> Result<(Project, u64)> {
        let (recipe, revision) = self.recipe();
        Ok((self.project_of(recipe)?, revision))
    }

    pub fn project_of(&self, recipe: Recipe) -> Result<Project> {
        let sources = lock(&self.store).pick(&recipe.sources)?;
        Ok(Project { recipe, sources, host: self.jobs.host.clone() })
    }

    pub fn change(&self, step: Option<String>, change: impl FnOnce(&mut Recipe) -> Result<()>) -> Result<()> {
        self.with_history(|history| history.change(step, change))
    }

    /// Stops whatever work the new recipe has no use for.
    pub fn with_history<T>(&self, change: impl FnOnce(&mut History) -> T) -> T {
        let outcome = change(&mut lock(&self.history));
        self.drop_stale_work();
        outcome
    }

    /// Adds in one step all that can be read, and reports the rest. A lone file may take the place of the `replaced` source.
    pub fn add(&self, files: Vec<Result<SourceFile>>, replaced: Option<u32>) -> Result<()> {
        let _adding = lock(&self.adding);
        let (mut store, before) = (lock(&self.store).clone(), self.recipe().0);
        let mut in_use: Vec<u32> =
            before.sources.iter().copied().filter(|&id| Some(id) != replaced).collect();
        let (mut sources, mut failures) = (Vec::new(), Vec::new());
        for file in files {
            match file.and_then(|file| store.add(file, &in_use)) {
                Ok(source) => {
                    source.notes.iter().for_each(|note| (self.jobs.on_note)(note));
                    in_use.push(source.id);
                    sources.push(source);
                }
                Err(failure) => failures.push(failure.to_string()),
            }
        }
        let reuse = self.jobs.host.reuse();
        if replaced.is_none() && in_use.len() > 1 && !before.has_work() {
            // This takes a while, which must not hold up the history.
            store.pick(&in_use)?.iter().for_each(|source| _ = source.has_pattern(reuse));
        }
        *lock(&self.store) = store.clone();
        self.change(None, |recipe| match replaced {
            Some(old) => sources.iter().try_for_each(|source| recipe.replace(old, source)),
            None => {
                recipe.add(&sources, &store, reuse);
                Ok(())
            }
        })?;
        ensure!(failures.is_empty(), failures.join("\n"));
        Ok(())
    }

    /// Returns their names.
    pub fn offer(&self, downloads: Vec<Download>) -> Vec<String> {
        let names = downloads.iter().map(|file| file.name.clone()).collect();
        *lock(&self.downloads) = downloads;
        names
    }

    /// What a command must repeat to give the same bytes.
    pub fn backend_flag(&self) -> String {
        match self.jobs.host.settings.job.backend {
            Backend::Auto => String::new(),
            backend => format!(" --backend {}", backend.word()),
        }
    }

    /// With its revision.
    pub fn recipe(&self) -> (Recipe, u64) {
        let history = lock(&self.history);
        (history.recipe.clone(), history.revision)
    }

    fn drop_stale_work(&self) {
        let (recipe, revision) = self.recipe();
        self.jobs.synthesis.cancel_unless(&recipe.narrowed().layout);
        self.jobs.refining.cancel_unless(&revision);
        lock(&self.store).keep_ready(&recipe.sources);
    }
}
