//! Saving the project as the work goes.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant, SystemTime};

use serde_json::{Value, json};

use super::State;
use crate::Error;
use crate::memo::lock;
use crate::output::{write_new, write_whole};

const SHORTEST_PAUSE: Duration = Duration::from_millis(300);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A large project is saved less often, so that saving takes this share of the time.
const SHARE_OF_TIME: f64 = 0.1;

/// The recipe's revision, and whether its layout was made.
type Version = (u64, bool);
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

impl Saver {
    /// The work so far was read from this file.
    pub fn of_file(path: &Path) -> Self {
        Self::new(Status { path: path.into(), mark: mark(path), saved: Some((0, true)), failure: None })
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

    pub fn describe(&self, revision: u64) -> Value {
        let Status { path, saved, failure, .. } = lock(&self.status).clone();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        json!({ "name": name, "isSaved": saved.is_some_and(|saved| saved.0 == revision), "failure": failure })
    }
}

impl State {
    pub fn keep_saving(&self) -> ! {
        loop {
            let start = Instant::now();
            // The page shows a failure, and the next round tries again.
            self.save_changes().ok();
            std::thread::sleep(start.elapsed().div_f64(SHARE_OF_TIME).clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        }
    }

    /// Merely looking leaves no file behind, and changes none.
    pub fn save_changes(&self) -> anyhow::Result<()> {
        let is_untouched =
            lock(&self.history).revision == 0 && lock(&self.saver.status).saved.is_none_or(|saved| saved.1);
        if is_untouched { Ok(()) } else { self.save() }
    }

    /// Never replaces a file that something else has written meanwhile.
    pub fn save(&self) -> anyhow::Result<()> {
        let _writing = lock(&self.saver.writing);
        let (Status { path, mark: known, saved, failure }, (project, revision)) =
            (lock(&self.saver.status).clone(), self.project()?);
        let (version, found) = ((revision, project.layout.is_some()), mark(&path));
        if saved.is_some_and(|saved| saved >= version) && found == known {
            return Ok(());
        }
        let fill = |file: &mut BufWriter<&File>| project.write(file).map_err(Error::write(&path));
        let outcome = match found {
            Some(_) if found == known => match write_whole(&path, fill) {
                Err(Error::Write { mut kept, .. }) if !kept.is_empty() => Ok(kept.remove(0)),
                outcome => outcome.map(|()| path.clone()),
            },
            _ => write_new(&path, fill),
        };
        let status = &mut *lock(&self.saver.status);
        status.failure = outcome.as_ref().err().map(Error::to_string);
        status.failure.iter().filter(|_| failure.is_none()).for_each(|failure| self.reporter.note(failure));
        let written = outcome?;
        if known.is_some() && written != path {
            self.reporter.note(format!("something else has changed {}, or holds it open", path.display()));
        }
        if known.is_none() || written != path {
            self.reporter.note(format!("saving the work in {}", written.display()));
        }
        (status.mark, status.path, status.saved) = (mark(&written), written, Some(version));
        Ok(())
    }

    /// The last save. If its place cannot be written, the folder for temporary files takes it.
    pub fn save_for_good(&self) -> anyhow::Result<()> {
        if self.save_changes().is_ok() {
            return Ok(());
        }
        let path = std::env::temp_dir().join(self.saver.path().file_name().unwrap_or_default());
        *lock(&self.saver.status) = Status { path, mark: None, saved: None, failure: None };
        self.save()
    }
}
