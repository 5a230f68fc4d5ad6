//! The recipe, and the way back to earlier ones. Each holds its layout, so undo shows the very picture again.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use super::limits;
use crate::project::Recipe;

const MOST_STEPS: usize = 1000;
/// The oldest steps go once their layouts take more. That is some fifty layouts of two 4K sources, or six in a browser.
const MOST_LAYOUT_BYTES: usize = if cfg!(target_family = "wasm") { 256 << 20 } else { 2 << 30 };

#[derive(Default)]
pub struct History {
    pub recipe: Recipe,
    /// Rises with every change.
    pub revision: u64,
    earlier: VecDeque<Recipe>,
    undone: Vec<Recipe>,
    /// The one that made the recipe.
    gesture: Option<Gesture>,
}

/// Changes that are undone together, such as those of a drag.
struct Gesture {
    step: String,
    /// What could be redone before it. That comes back if the gesture comes to nothing.
    undone: Vec<Recipe>,
}

impl History {
    pub fn of(recipe: Recipe) -> Self {
        Self { recipe, ..Self::default() }
    }

    /// A change within the same `step` as the last takes that one's place.
    pub fn change(
        &mut self,
        step: Option<String>,
        change: impl FnOnce(&mut Recipe) -> Result<()>,
    ) -> Result<()> {
        let amended = self.amended(step.as_ref());
        let before = amended.unwrap_or(&self.recipe);
        let mut recipe = before.clone();
        change(&mut recipe)?;
        limits::check(&recipe, before)?;
        recipe.check()?;
        recipe.follow(before);
        // A drag must not start the same synthesis again and again.
        if amended.is_some() && recipe.layout != before.layout && recipe.can_share_layout(&self.recipe) {
            recipe.share_layout(&self.recipe);
        }
        self.put(step, recipe);
        Ok(())
    }

    /// As [`change`](Self::change), for a sound recipe that has its layout.
    pub fn put(&mut self, step: Option<String>, recipe: Recipe) {
        if recipe == self.recipe {
            return;
        }
        let is_amended = self.amended(step.as_ref()).is_some();
        let undone = match self.gesture.take().filter(|_| is_amended) {
            Some(gesture) => gesture.undone,
            None => {
                self.earlier.push_back(self.recipe.clone());
                std::mem::take(&mut self.undone)
            }
        };
        // A step that has come to nothing is none to undo.
        if self.earlier.back() == Some(&recipe) {
            self.earlier.pop_back();
            self.undone = undone;
            return self.show(recipe);
        }
        let is_new_layout = recipe.layout != self.recipe.layout;
        self.show(recipe);
        self.gesture = step.map(|step| Gesture { step, undone });
        self.earlier.drain(..self.earlier.len().saturating_sub(MOST_STEPS));
        if is_new_layout {
            self.forget_beyond(MOST_LAYOUT_BYTES);
        }
    }

    pub fn undo(&mut self) {
        if let Some(recipe) = self.earlier.pop_back() {
            self.undone.push(self.recipe.clone());
            self.show(recipe);
        }
    }

    pub fn redo(&mut self) {
        if let Some(recipe) = self.undone.pop() {
            self.earlier.push_back(self.recipe.clone());
            self.show(recipe);
        }
    }

    /// Gives up a layout that is not finished, for the last one that was. That is a step too, so undo takes it up again.
    pub fn go_back(&mut self) {
        let finished = self.earlier.iter().rfind(|recipe| recipe.is_laid_out());
        if let Some(finished) = finished.filter(|_| !self.recipe.is_laid_out()) {
            self.put(None, self.recipe.on_layout_of(finished));
        }
    }

    pub fn can_undo(&self) -> bool {
        !self.earlier.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }

    /// The recipe before this step, if it made the present one.
    fn amended(&self, step: Option<&String>) -> Option<&Recipe> {
        self.earlier
            .back()
            .filter(|_| self.gesture.as_ref().is_some_and(|gesture| Some(&gesture.step) == step))
    }

    fn show(&mut self, recipe: Recipe) {
        (self.recipe, self.gesture, self.revision) = (recipe, None, self.revision + 1);
    }

    /// The last step always stays.
    fn forget_beyond(&mut self, most_bytes: usize) {
        let (mut counted, mut bytes) = (std::collections::HashSet::new(), 0);
        let is_too_much = |recipe: &Recipe| {
            bytes += if counted.insert(Arc::as_ptr(&recipe.layout)) { recipe.layout.bytes() } else { 0 };
            bytes > most_bytes
        };
        if let Some(place) = self.earlier.iter().rposition(is_too_much) {
            self.earlier.drain(..(place + 1).min(self.earlier.len() - 1));
        }
    }
}
