//! Saving the project as the work goes.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant, SystemTime};

use serde_json::{Value, json};

use super::session::Session;
use crate::Error;
use crate::backend::OnNote;
use crate::memo::lock;
use crate::output::{write_new, write_whole};
use crate::project::{Project, Recipe, file};

const SHORTEST_PAUSE: Duration = Duration::from_millis(300);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A large project is saved less often, so that saving takes this share of the time.
const SHARE_OF_TIME: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Version {
    revision: u64,
    /// How many of the recipe's layouts are finished.
    layouts: usize,
}

impl Version {
    fn of(recipe: &Recipe, revision: u64) -> Self {
        Self { revision, layouts: recipe.layout.finished_count() }
    }
}

/// Tells whether something else has written a file.
type Mark = Option<(SystemTime, u64)>;

#[derive(Clone)]
struct Status {
    path: PathBuf,
    /// Of the file as this studio read or wrote it. None while it has not.
    mark: Mark,
    saved: Option<Version>,
    failure: Option<String>,
}

pub struct Saver {
    status: Mutex<Status>,
    writing: Mutex<()>,
}

fn mark(path: &Path) -> Mark {
    path.metadata().and_then(|file| Ok((file.modified()?, file.len()))).ok()
}

/// How long to wait after a save that took this long.
fn pause_after(save: Duration) -> Duration {
    save.div_f64(SHARE_OF_TIME).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)
}

impl Saver {
    /// The work so far was read from this file.
    pub fn of_file(path: &Path) -> Self {
        Self::new(Status {
            path: path.into(),
            mark: mark(path),
            saved: Some(Version { revision: 0, layouts: usize::MAX }),
            failure: None,
        })
    }

    /// The first save takes this name, or the next that is free.
    pub fn of_new_work(path: &Path) -> Self {
        Self::new(Status { path: path.into(), mark: None, saved: None, failure: None })
    }

    fn new(status: Status) -> Self {
        Self { status: Mutex::new(status), writing: Mutex::default() }
    }

    pub fn path(&self) -> PathBuf {
        lock(&self.status).path.clone()
    }

    pub fn describe(&self, recipe: &Recipe, revision: u64) -> Value {
        let Status { path, saved, failure, .. } = lock(&self.status).clone();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        json!({ "name": name, "isSaved": saved.is_some_and(|saved| saved >= Version::of(recipe, revision)), "failure": failure })
    }

    /// Whether there is a file, and it lacks some of this.
    fn is_behind(&self, recipe: &Recipe, revision: u64) -> bool {
        lock(&self.status).saved.is_some_and(|saved| saved < Version::of(recipe, revision))
    }

    /// The next save goes into this folder.
    fn move_to(&self, folder: &Path) {
        let path = folder.join(self.path().file_name().unwrap_or_default());
        *lock(&self.status) = Status { path, mark: None, saved: None, failure: None };
    }

    /// Never replaces a file that something else has written meanwhile.
    fn save(
        &self,
        current: impl FnOnce() -> anyhow::Result<(Project, u64)>,
        on_note: &OnNote,
    ) -> anyhow::Result<()> {
        let _writing = lock(&self.writing);
        let Status { path, mark: known, saved, failure } = lock(&self.status).clone();
        let (project, revision) = current()?;
        let version = Version::of(&project.recipe, revision);
        let found = mark(&path);
        if saved.is_some_and(|saved| saved >= version) && found == known {
            return Ok(());
        }
        let fill = |out: &mut BufWriter<&File>| file::write(&project, out).map_err(Error::write(&path));
        let outcome = match found {
            Some(_) if found == known => match write_whole(&path, fill) {
                Err(Error::Write { mut kept, .. }) if !kept.is_empty() => Ok(kept.remove(0)),
                outcome => outcome.map(|()| path.clone()),
            },
            _ => write_new(&path, fill),
        };
        let status = &mut *lock(&self.status);
        status.failure = outcome.as_ref().err().map(Error::to_string);
        status.failure.iter().filter(|_| failure.is_none()).for_each(|failure| on_note(failure));
        let written = outcome?;
        if known.is_some() && written != path {
            on_note(&format!("something else has changed {}, or holds it open", path.display()));
        }
        if known.is_none() || written != path {
            on_note(&format!("saving the work in {}", written.display()));
        }
        (status.mark, status.path, status.saved) = (mark(&written), written, Some(version));
        Ok(())
    }
}

impl Session {
    pub fn keep_saving(&self) -> ! {
        loop {
            let start = Instant::now();
            // The page shows a failure, and the next round tries again.
            self.save_changes().ok();
            std::thread::sleep(pause_after(start.elapsed()));
        }
    }

    /// Gives the file, if the work is now in one.
    pub fn save(&self) -> Option<PathBuf> {
        let saver = self.saver.as_ref()?;
        self.save_with(saver).ok().map(|()| saver.path())
    }

    /// The last save. If its place cannot be written, the folder for temporary files takes it.
    pub fn save_for_good(&self) -> anyhow::Result<()> {
        let Some(saver) = &self.saver else { return Ok(()) };
        self.save_changes().or_else(|_| {
            saver.move_to(&std::env::temp_dir());
            self.save_with(saver)
        })
    }

    /// Merely looking leaves no file behind, and changes none.
    fn save_changes(&self) -> anyhow::Result<()> {
        let (recipe, revision) = self.recipe();
        let saver = self.saver.as_ref().filter(|saver| revision > 0 || saver.is_behind(&recipe, revision));
        saver.map_or(Ok(()), |saver| self.save_with(saver))
    }

    fn save_with(&self, saver: &Saver) -> anyhow::Result<()> {
        saver.save(|| self.project(), &self.jobs.on_note)
    }
}
