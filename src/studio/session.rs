//! All that the studio holds. Pages hold nothing of their own, so a reload or a second tab loses nothing.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::Result;
use bytes::Bytes;
use serde_json::{Value, json};

use super::editing::History;
use super::jobs::Jobs;
use super::project::Project;
use super::recipe::{LARGEST_SIDE, MOST_SOURCES, Recipe};
use super::saving::{self, Saver};
use super::source_store::{SourceFile, SourceStore};
use super::view::TINTS;
use crate::choice::Choice;
use crate::frontend::Reporter;
use crate::memo::lock;
use crate::texture::formats;
use crate::{Backend, Export, MIN_SIDE};

/// Of one drop: a folder, an archive or some images.
pub const MOST_DROP_BYTES: usize = 1 << 30;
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
    pub saver: Saver,
    pub reporter: Arc<Reporter>,
    /// The files of the latest export.
    pub downloads: Mutex<Vec<Download>>,
    /// Held while a source is decoded, which must not hold up the store.
    pub adding: Mutex<()>,
}

impl Session {
    /// With its revision.
    pub fn project(&self) -> Result<(Project, u64)> {
        let (recipe, revision) = self.recipe();
        Ok((self.project_of(recipe)?, revision))
    }

    pub fn project_of(&self, recipe: Recipe) -> Result<Project> {
        let (sources, layout) =
            (lock(&self.store).pick(&recipe.sources)?, self.jobs.layouts.get(&recipe.setup()));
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

    /// Adds a source, or puts it in the place of the `replaced` one.
    pub fn add(&self, file: SourceFile, replaced: Option<u32>) -> Result<()> {
        let _adding = lock(&self.adding);
        let (mut store, mut in_use) = (lock(&self.store).clone(), self.recipe().0.sources);
        in_use.retain(|&id| Some(id) != replaced);
        let source = store.add(file, &in_use)?;
        source.notes.iter().for_each(|note| self.reporter.note(note));
        if replaced.is_none() && !in_use.is_empty() && !self.recipe().0.has_work() {
            // This takes a while, which must not hold up the history.
            store
                .pick(&in_use)?
                .iter()
                .chain([&source])
                .for_each(|source| _ = source.has_pattern(&self.jobs.reuse));
        }
        *lock(&self.store) = store.clone();
        self.change(None, |recipe| match replaced {
            Some(old) => recipe.replace(old, &source),
            None => {
                recipe.add(&source, &store, &self.jobs.reuse);
                Ok(())
            }
        })
    }

    pub fn keep_saving(&self) -> ! {
        loop {
            let start = Instant::now();
            // The page shows a failure, and the next round tries again.
            self.save_changes().ok();
            std::thread::sleep(saving::pause_after(start.elapsed()));
        }
    }

    pub fn save(&self) -> Result<()> {
        self.saver.save(|| self.project(), &self.reporter)
    }

    /// The last save. If its place cannot be written, the folder for temporary files takes it.
    pub fn save_for_good(&self) -> Result<()> {
        self.save_changes().or_else(|_| {
            self.saver.move_to(&std::env::temp_dir());
            self.save()
        })
    }

    /// Merely looking leaves no file behind, and changes none.
    fn save_changes(&self) -> Result<()> {
        let is_untouched = lock(&self.history).revision == 0 && !self.saver.lacks_layout();
        if is_untouched { Ok(()) } else { self.save() }
    }

    /// Returns their names.
    pub fn offer(&self, downloads: Vec<Download>) -> Vec<String> {
        let names = downloads.iter().map(|file| file.name.clone()).collect();
        *lock(&self.downloads) = downloads;
        names
    }

    /// What a command must repeat to give the same bytes.
    pub fn backend_flag(&self) -> String {
        match self.jobs.settings.job.backend {
            Backend::Auto => String::new(),
            backend => format!(" --backend {}", backend.word()),
        }
    }

    pub fn describe(&self, with_strokes: bool) -> Value {
        let (mut recipe, revision) = self.recipe();
        let [can_undo, can_redo] = lock(&self.history).can_undo_and_redo();
        let strokes = recipe.strokes.len();
        recipe.strokes.retain(|_| with_strokes);
        json!({
            "session": self.id,
            "revision": revision,
            "recipe": recipe.describe(),
            "strokes": strokes,
            "sources": lock(&self.store).describe(),
            "canUndo": can_undo,
            "canRedo": can_redo,
            "project": self.saver.describe(revision),
            "notes": self.jobs.notes(),
            "tints": TINTS,
            "formats": describe_formats(),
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
        self.jobs.synthesis.cancel_unless(&recipe.setup());
        self.jobs.refining.cancel_unless(&revision);
        lock(&self.store).keep_ready(&recipe.sources);
    }
}

/// What the page may send, and what it may ask for.
fn describe_formats() -> Value {
    let choice = |value: &str, title: &str| json!({ "value": value, "title": title });
    json!({
        "endings": formats::read_endings().chain(["zip"]).collect::<Value>(),
        "written": formats::written().map(|format| choice(format.ending, format.name)).collect::<Value>(),
        "presets": Export::ALL.iter().map(|&preset| choice(preset.word(), title(preset))).collect::<Value>(),
    })
}

/// As people know it.
fn title(preset: Export) -> &'static str {
    match preset {
        Export::Gltf => "glTF",
        Export::Unreal => "Unreal",
        Export::Unity => "Unity",
        Export::Terrain3d => "Terrain3D",
    }
}
