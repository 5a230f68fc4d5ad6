//! The jobs under way, and the layouts that they have made.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::preview::{Preview, synthesize};
use super::project::Project;
use super::recipe::Setup;
use crate::frontend::Reporter;
use crate::memo::{Memo, lock};
use crate::synthesis::{Reuse, SavedLayer};
use crate::{Cancel, Result, Settings};

/// So many layouts come back without a synthesis when a change is undone.
const KEPT_LAYOUTS: usize = 8;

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
    pub settings: Settings,
    /// The open device and the analyses of the sources, from one layout to the next.
    pub reuse: Reuse,
    /// The bits of the running job's share done.
    progress: Arc<AtomicU64>,
    /// For the layout that the pages wait for, and for the sharp picture of a revision.
    pub synthesis: LatestJob<Setup>,
    pub refining: LatestJob<u64>,
    /// No change to the recipe cancels an export.
    pub exporting: LatestJob<()>,
    pub layouts: Memo<Setup, Vec<SavedLayer>>,
    preview: Mutex<Option<(Setup, Arc<Preview>)>>,
    synthesizing: Mutex<()>,
    /// What the latest layout had to say about its sources.
    notes: Mutex<Vec<String>>,
}

impl Jobs {
    pub fn new(settings: Settings, reporter: Arc<Reporter>) -> Self {
        let (progress, said) = (Arc::new(AtomicU64::new(0)), Mutex::new(std::collections::HashSet::new()));
        let shared = progress.clone();
        // Every new layout would repeat the notes of the last.
        let note_once = move |note: &str| {
            if lock(&said).insert(note.to_owned()) {
                reporter.note(note);
            }
        };
        Self {
            settings: settings
                .on_progress(move |done| shared.store(done.to_bits(), Ordering::Relaxed))
                .on_note(note_once),
            reuse: Reuse::new(),
            progress,
            synthesis: LatestJob(Mutex::default()),
            refining: LatestJob(Mutex::default()),
            exporting: LatestJob(Mutex::default()),
            layouts: Memo::new(KEPT_LAYOUTS),
            preview: Mutex::default(),
            synthesizing: Mutex::default(),
            notes: Mutex::default(),
        }
    }

    pub fn progress(&self) -> f64 {
        f64::from_bits(self.progress.load(Ordering::Relaxed))
    }

    pub fn notes(&self) -> Vec<String> {
        lock(&self.notes).clone()
    }

    pub fn cancel(&self) {
        self.synthesis.cancel();
        self.refining.cancel();
        self.exporting.cancel();
    }

    /// Of the last layout that was finished.
    pub fn finished_setup(&self) -> Option<Setup> {
        lock(&self.preview).as_ref().map(|(setup, _)| setup.clone())
    }

    /// The project is [as it is shown](Project::as_shown).
    pub fn preview(&self, project: &Project, cancel: &Cancel) -> Result<Arc<Preview>> {
        let setup = project.recipe.setup();
        let finished = || {
            lock(&self.preview)
                .as_ref()
                .filter(|(made_for, _)| *made_for == setup)
                .map(|(_, preview)| preview.clone())
        };
        if let Some(preview) = finished() {
            return Ok(preview);
        }
        let _turn = lock(&self.synthesizing);
        if let Some(preview) = finished() {
            return Ok(preview);
        }
        self.progress.store(0, Ordering::Relaxed);

        // Finished work keeps its layers when other sources come or go.
        let earlier = lock(&self.preview).as_ref().filter(|_| project.recipe.has_work()).and_then(
            |(earlier, preview)| {
                let places = setup.places_in(earlier)?;
                Some(places.into_iter().map(|place| Some(preview.layout()[place?].clone())).collect())
            },
        );
        let (notes, tell) = (Arc::new(Mutex::new(Vec::new())), self.settings.on_note.clone());
        let shared = notes.clone();
        let settings = self.settings.clone().on_note(move |note| {
            lock(&shared).push(note.to_owned());
            tell(note);
        });
        let preview = Arc::new(synthesize(project, earlier, &settings, &self.reuse, cancel)?);
        let is_about_a_source =
            |note: &&String| project.sources.iter().any(|source| note.contains(&source.file.name));
        *lock(&self.notes) = lock(&notes).iter().filter(is_about_a_source).cloned().collect();
        self.layouts.put(setup.clone(), preview.layout());
        *lock(&self.preview) = Some((setup, preview.clone()));
        Ok(preview)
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
