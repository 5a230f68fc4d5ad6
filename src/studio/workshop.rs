//! Previews from cached layers, and exact pictures. Each cache holds one entry.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use motex::{Cancel, Layers, Result, Settings, Synthesizer, Texture, Weights};

use super::brush::Canvas;
use super::lock;
use super::recipe::{Recipe, scaled};
use super::shelf::Source;
use crate::cli::Reporter;

/// What layers depend on: the sources, the output's size and the seed.
type Setup = (Vec<u32>, u32, u32, u64);

fn setup(recipe: &Recipe) -> Setup {
    (recipe.sources.clone(), recipe.width, recipe.height, recipe.seed)
}

/// The flag of the latest job of one kind, and what that job is for.
struct Turn<Key>(Mutex<Option<(Key, Cancel)>>);

impl<Key: PartialEq> Turn<Key> {
    /// Cancels the job under way, unless it is for the same thing.
    fn take(&self, key: Key) -> Cancel {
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

    fn cancel(&self) {
        lock(&self.0).iter().for_each(|(_, cancel)| cancel.cancel());
    }
}

pub struct Workshop {
    settings: Settings,
    /// The bits of the running job's share done.
    progress: Arc<AtomicU64>,
    canvas: Mutex<Canvas>,
    preview_turn: Turn<Setup>,
    layers: Mutex<Option<(Setup, Layers)>>,
    exact_turn: Turn<Recipe>,
    exact: Mutex<Exact>,
}

#[derive(Default)]
struct Exact {
    synthesizer: Option<(Setup, Synthesizer)>,
    picture: Option<(Recipe, Texture)>,
}

impl Workshop {
    pub fn new(settings: Settings, reporter: Arc<Reporter>) -> Self {
        let (progress, last_note) = (Arc::new(AtomicU64::new(0)), Mutex::new(String::new()));
        let shared = progress.clone();
        // Every new seed opens the back end again, and one note on it is enough.
        let note_once = move |note: &str| {
            if std::mem::replace(&mut *lock(&last_note), note.into()) != note {
                reporter.note(note);
            }
        };
        Self {
            settings: settings
                .on_progress(move |done| shared.store(done.to_bits(), Ordering::Relaxed))
                .on_note(note_once),
            progress,
            canvas: Mutex::default(),
            preview_turn: Turn(Mutex::default()),
            layers: Mutex::default(),
            exact_turn: Turn(Mutex::default()),
            exact: Mutex::default(),
        }
    }

    pub fn progress(&self) -> f64 {
        f64::from_bits(self.progress.load(Ordering::Relaxed))
    }

    pub fn cancel(&self) {
        self.preview_turn.cancel();
        self.exact_turn.cancel();
    }

    /// None where nothing is painted.
    pub fn masks(&self, recipe: &Recipe) -> Result<Vec<Texture>> {
        if recipe.is_painted() { lock(&self.canvas).masks(recipe) } else { Ok(Vec::new()) }
    }

    /// Mixes layers that were made at equal weights. The hand has moved, so exact work is stale.
    pub fn preview(&self, recipe: &Recipe, sources: &[Source]) -> Result<Texture> {
        self.exact_turn.cancel();
        let cancel = self.preview_turn.take(setup(recipe));
        let mut cached = lock(&self.layers);
        let layers = match cached.take().filter(|(made_for, _)| *made_for == setup(recipe)) {
            Some((_, layers)) => layers,
            None => self
                .synthesizer(recipe, sources, recipe.preview_scale())?
                .cancellable(cancel)
                .layers(&Weights::equal())?,
        };
        cached.insert((setup(recipe), layers)).1.mix(&self.weights(recipe)?)
    }

    /// What `motex blend` makes of the recipe.
    pub fn exact(&self, recipe: &Recipe, sources: &[Source]) -> Result<Texture> {
        let cancel = self.exact_turn.take(recipe.clone());
        let exact = &mut *lock(&self.exact);
        if let Some((_, picture)) = exact.picture.as_ref().filter(|(made_for, _)| made_for == recipe) {
            return Ok(picture.clone());
        }
        let synthesizer = match exact.synthesizer.take().filter(|(made_for, _)| *made_for == setup(recipe)) {
            Some((_, synthesizer)) => synthesizer,
            None => self.synthesizer(recipe, sources, 1.0)?,
        };
        let synthesizer = exact.synthesizer.insert((setup(recipe), synthesizer)).1.cancellable(cancel);
        let picture = synthesizer.blend(&self.weights(recipe)?);
        self.progress.store(0, Ordering::Relaxed);
        Ok(exact.picture.insert((recipe.clone(), picture?)).1.clone())
    }

    fn weights(&self, recipe: &Recipe) -> Result<Weights> {
        if recipe.is_painted() {
            self.masks(recipe).map(Weights::masks)
        } else {
            Weights::new(recipe.weights.iter().copied())
        }
    }

    fn synthesizer(&self, recipe: &Recipe, sources: &[Source], scale: f64) -> Result<Synthesizer> {
        let shrunk = |Source { texture, .. }: &Source| {
            texture.with_shorter_side(scaled(texture.width().min(texture.height()), scale))
        };
        let (width, height) = recipe.size_at(scale);
        let settings = self.settings.clone().size(width, height).seed(recipe.seed);
        Synthesizer::new(sources.iter().map(shrunk).collect::<Result<Vec<_>>>()?, settings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_job_cancels_a_stale_one_but_not_its_twin() {
        let turn = Turn(Mutex::default());
        let (first, twin) = (turn.take(1), turn.take(1));
        assert!(!first.is_cancelled());
        let second = turn.take(2);
        assert!(first.is_cancelled() && twin.is_cancelled() && !second.is_cancelled());
        turn.cancel();
        assert!(second.is_cancelled() && !turn.take(2).is_cancelled());
    }
}
