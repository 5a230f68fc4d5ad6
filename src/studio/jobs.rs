//! The jobs under way.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use crate::backend::OnNote;
use crate::memo::lock;
use crate::project::{Host, Layout, Project, Shown};
use crate::{Backend, Cancel, Result, Settings};

/// The flag of the latest job of one kind, and what that job is for.
pub struct LatestJob<Key>(Mutex<Option<(Key, Cancel)>>);

impl<Key: PartialEq> LatestJob<Key> {
    /// Cancels the job under way, unless it is for the same thing.
    pub fn take(&self, key: Key) -> Cancel {
        let mut current = lock(&self.0);
        match current.take() {
            Some((same, cancel)) if same == key && !cancel.is_cancelled() => current.insert((key, cancel)),
            stale => {
                stale.inspect(|(_, cancel)| cancel.cancel());
                current.insert((key, Cancel::new()))
            }
        }
        .1
        .clone()
    }

    pub fn cancel(&self) {
        lock(&self.0).iter().for_each(|(_, cancel)| cancel.cancel());
    }

    /// Cancels the job under way, unless it is for this.
    pub fn cancel_unless(&self, key: &Key) {
        lock(&self.0).iter().filter(|job| job.0 != *key).for_each(|(_, cancel)| cancel.cancel());
    }
}

pub struct Jobs {
    pub host: Host,
    /// For the terminal, if there is one.
    pub on_note: OnNote,
    /// The bits of the running job's share done.
    progress: Arc<AtomicU64>,
    /// For the layout that the pages wait for, and for the sharp picture of a revision.
    pub synthesis: LatestJob<Arc<Layout>>,
    pub refining: LatestJob<u64>,
    /// No change to the recipe cancels an export.
    pub exporting: LatestJob<()>,
    synthesizing: Mutex<()>,
    /// What the latest layout had to say.
    notes: Arc<Mutex<Vec<String>>>,
}

impl Jobs {
    pub fn new(mut host: Host, backend: Backend, on_note: OnNote) -> Self {
        let (progress, notes) = (Arc::new(AtomicU64::new(0)), Arc::new(Mutex::new(Vec::new())));
        let (shared_progress, shared_notes, said) =
            (progress.clone(), notes.clone(), Mutex::new(HashSet::new()));
        let pass_on = on_note.clone();
        let collect = move |note: &str| {
            let mut notes = lock(&shared_notes);
            if !notes.iter().any(|known| known == note) {
                notes.push(note.to_owned());
            }
            // Every new layout would repeat the notes of the last.
            if lock(&said).insert(note.to_owned()) {
                pass_on(note);
            }
        };
        host.settings = Settings::new()
            .backend(backend)
            .on_progress(move |done| shared_progress.store(done.to_bits(), Ordering::Relaxed))
            .on_note(collect);
        Self {
            host,
            on_note,
            progress,
            synthesis: LatestJob(Mutex::default()),
            refining: LatestJob(Mutex::default()),
            exporting: LatestJob(Mutex::default()),
            synthesizing: Mutex::default(),
            notes,
        }
    }

    pub fn progress(&self) -> f64 {
        f64::from_bits(self.progress.load(Ordering::Relaxed))
    }

    /// Those about these sources.
    pub fn notes(&self, names: &[String]) -> Vec<String> {
        lock(&self.notes)
            .iter()
            .filter(|note| names.iter().any(|name| note.contains(name)))
            .cloned()
            .collect()
    }

    pub fn cancel(&self) {
        self.synthesis.cancel();
        self.refining.cancel();
        self.exporting.cancel();
    }

    /// One synthesis runs at a time.
    pub fn shown(&self, project: &Project) -> Result<Shown> {
        if let Some(shown) = project.shown_at_once() {
            return Ok(shown);
        }
        let _turn = lock(&self.synthesizing);
        if let Some(shown) = project.shown_at_once() {
            return Ok(shown);
        }
        self.progress.store(0, Ordering::Relaxed);
        lock(&self.notes).clear();
        project.shown()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_job_cancels_a_stale_one_but_not_its_twin() {
        let turn = LatestJob(Mutex::default());
        let (first, twin) = (turn.take(1), turn.take(1));
        assert!(!first.is_cancelled());
        let second = turn.take(2);
        assert!(first.is_cancelled() && twin.is_cancelled() && !second.is_cancelled());
        turn.cancel();
        assert!(second.is_cancelled() && !turn.take(2).is_cancelled());
    }
}
