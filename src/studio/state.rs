//! All that the server holds. Pages hold nothing of their own, so a reload or a second tab loses nothing.

use std::sync::{Arc, Mutex};

use anyhow::Result;
use serde_json::{Value, json};

use super::editing::History;
use super::first_routes::MOST_IMAGE_BYTES;
use super::project::Project;
use super::recipe::{LARGEST_SIDE, MOST_SOURCES, Recipe};
use super::routes::{Download, MOST_DROP_BYTES};
use super::saving::Saver;
use super::shelf::{Delivery, Shelf};
use super::view::TINTS;
use super::workshop::Workshop;
use crate::cli::{Reporter, name_of};
use crate::memo::lock;
use crate::{Backend, MIN_SIDE};

pub struct State {
    /// Tells this run's pages from those of an earlier one on the same port.
    pub session: String,
    pub shelf: Mutex<Shelf>,
    pub history: Mutex<History>,
    pub workshop: Workshop,
    pub saver: Saver,
    pub reporter: Arc<Reporter>,
    /// The files of the latest export.
    pub downloads: Mutex<Vec<Download>>,
    /// Held while a source is decoded, which must not hold up the shelf.
    pub adding: Mutex<()>,
}

impl State {
    /// With its revision.
    pub fn project(&self) -> Result<(Project, u64)> {
        let (recipe, revision) = self.recipe();
        Ok((self.project_of(recipe)?, revision))
    }

    pub fn project_of(&self, recipe: Recipe) -> Result<Project> {
        let (sources, layout) =
            (lock(&self.shelf).pick(&recipe.sources)?, self.workshop.layouts.get(&recipe.setup()));
        Ok(Project { recipe, sources, layout })
    }

    pub fn change(&self, step: Option<String>, change: impl FnOnce(&mut Recipe) -> Result<()>) -> Result<()> {
        lock(&self.history).change(step, change)?;
        self.drop_stale_work();
        Ok(())
    }

    pub fn travel(&self, is_backwards: bool) -> Result<()> {
        if is_backwards {
            lock(&self.history).undo()
        } else {
            lock(&self.history).redo()
        }
        self.drop_stale_work();
        Ok(())
    }

    pub fn add(&self, file: Delivery) -> Result<()> {
        let _adding = lock(&self.adding);
        let mut shelf = lock(&self.shelf).clone();
        let source = shelf.add(file, &self.recipe().0.sources)?;
        source.notes.iter().for_each(|note| self.reporter.note(note));
        *lock(&self.shelf) = shelf;
        self.change(None, |recipe| {
            recipe.add(&source);
            Ok(())
        })
    }

    /// Returns their names.
    pub fn offer(&self, downloads: Vec<Download>) -> Vec<String> {
        let names = downloads.iter().map(|file| file.name.clone()).collect();
        *lock(&self.downloads) = downloads;
        names
    }

    /// What a command must repeat to give the same bytes.
    pub fn backend_flag(&self) -> String {
        match self.workshop.settings.backend {
            Backend::Auto => String::new(),
            backend => format!(" --backend {}", name_of(backend)),
        }
    }

    /// A page has no use for the strokes, which may be many.
    pub fn describe(&self, with_strokes: bool) -> Value {
        let (mut recipe, revision) = self.recipe();
        let [can_undo, can_redo] = lock(&self.history).can_undo_and_redo();
        let strokes = recipe.strokes.len();
        recipe.strokes.retain(|_| with_strokes);
        json!({
            "session": self.session,
            "revision": revision,
            "recipe": recipe,
            "strokes": strokes,
            "sources": lock(&self.shelf).describe(),
            "canUndo": can_undo,
            "canRedo": can_redo,
            "project": self.saver.describe(revision),
            "tints": TINTS,
            "limits": {
                "uploadBytes": MOST_IMAGE_BYTES,
                "dropBytes": MOST_DROP_BYTES,
                "sources": MOST_SOURCES,
                "leastSide": MIN_SIDE,
                "mostSide": LARGEST_SIDE,
            },
        })
    }

    fn recipe(&self) -> (Recipe, u64) {
        let history = lock(&self.history);
        (history.recipe.clone(), history.revision)
    }

    fn drop_stale_work(&self) {
        let (recipe, revision) = self.recipe();
        self.workshop.laying.cancel_unless(&recipe.setup());
        self.workshop.refining.cancel_unless(&revision);
        lock(&self.shelf).keep_ready(&recipe.sources);
    }
}
