//! Changes to the recipe, and the way back. Pages send changes rather than whole recipes, so that no tab
//! overwrites what another did.

use std::collections::{BTreeMap, VecDeque};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::recipe::{LARGEST_SIDE, Output, Recipe, Stroke};
use super::source_store::{Source, SourceStore};
use crate::frontend::choices::{Mix, Quality};

const MOST_STEPS: usize = 1000;
/// A material that comes first sets the size, up to this.
const LARGEST_ADOPTED_SIDE: u32 = 2048;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Edit {
    Weights(BTreeMap<u32, f64>),
    Scale { source: u32, scale: f64 },
    Remove(u32),
    Keep(Option<u32>),
    Stroke(Stroke),
    ClearPaint,
    Mix(Mix),
    Softness(f64),
    Width(u32),
    Height(u32),
    Seed(u64),
    Quality(Quality),
    Export(Output),
}

impl Recipe {
    pub fn apply(&mut self, edit: Edit, store: &SourceStore) -> Result<()> {
        let place = |id: u32| {
            self.sources.iter().position(|&other| other == id).context("that source has been removed")
        };
        let kept = self.kept_size(store);
        match edit {
            Edit::Weights(weights) => {
                for (id, weight) in self.sources.iter().zip(&mut self.weights) {
                    *weight = weights.get(id).copied().unwrap_or(*weight);
                }
            }
            Edit::Scale { source, scale } => {
                let place = place(source)?;
                self.scales[place] = scale;
            }
            Edit::Remove(id) => place(id).map(|place| self.remove(place))?,
            Edit::Keep(id) => self.keep = id,
            Edit::Stroke(stroke) => self.strokes.push(stroke.into()),
            Edit::ClearPaint => self.strokes.clear(),
            Edit::Mix(mix) => self.mix = mix,
            Edit::Softness(softness) => self.softness = softness,
            Edit::Width(width) => self.width = width,
            Edit::Height(height) => self.height = height,
            Edit::Seed(seed) => self.seed = seed,
            Edit::Quality(quality) => self.quality = quality,
            Edit::Export(export) => self.export = export,
        }
        if let Some(sides) = self.kept_size(store).filter(|&sides| Some(sides) != kept) {
            [self.width, self.height] = sides.map(|side| side.min(LARGEST_SIDE));
        }
        Ok(())
    }

    /// A new source gets an even share.
    pub fn add(&mut self, source: &Source) {
        if self.sources.is_empty() && source.file.is_material && self.setup() == Self::default().setup() {
            [self.width, self.height] = source.sides.map(|side| side.min(LARGEST_ADOPTED_SIDE));
        }
        self.weights.push(self.weights.iter().sum::<f64>() / self.sources.len().max(1) as f64);
        self.sources.push(source.id);
        self.scales.push(1.0);
        self.put_weights_in_per_cent();
    }

    pub fn remove(&mut self, place: usize) {
        let id = self.sources.remove(place);
        self.weights.remove(place);
        self.scales.remove(place);
        self.keep.take_if(|kept| *kept == id);
        self.strokes.retain(|stroke| stroke.source != Some(id));
        self.put_weights_in_per_cent();
    }

    fn put_weights_in_per_cent(&mut self) {
        let (total, count) = (self.weights.iter().sum::<f64>(), self.weights.len() as f64);
        self.weights
            .iter_mut()
            .for_each(|weight| *weight = if total > 0.0 { 100.0 * *weight / total } else { 100.0 / count });
    }

    fn kept_size(&self, store: &SourceStore) -> Option<[u32; 2]> {
        let place = self.sources.iter().position(|&id| Some(id) == self.keep)?;
        Some(store.get(self.sources[place]).ok()?.sides_at(self.scales[place]))
    }
}

#[derive(Default)]
pub struct History {
    pub recipe: Recipe,
    /// Rises with every change.
    pub revision: u64,
    earlier: VecDeque<Recipe>,
    undone: Vec<Recipe>,
    /// The gesture that made the recipe.
    step: Option<String>,
}

impl History {
    pub fn of(recipe: Recipe) -> Self {
        Self { recipe, ..Self::default() }
    }

    /// A change within the same `step` as the last, such as a drag, takes that one's place.
    pub fn change(
        &mut self,
        step: Option<String>,
        change: impl FnOnce(&mut Recipe) -> Result<()>,
    ) -> Result<()> {
        let amended = self.earlier.back().filter(|_| step.is_some() && step == self.step);
        let (is_new, mut recipe) = (amended.is_none(), amended.unwrap_or(&self.recipe).clone());
        change(&mut recipe)?;
        recipe.check()?;
        if recipe != self.recipe {
            self.earlier.extend(is_new.then(|| self.recipe.clone()));
            self.earlier.drain(..self.earlier.len().saturating_sub(MOST_STEPS));
            self.undone.clear();
            self.show(recipe, step);
        }
        Ok(())
    }

    pub fn undo(&mut self) {
        if let Some(recipe) = self.earlier.pop_back() {
            self.undone.push(self.recipe.clone());
            self.show(recipe, None);
        }
    }

    pub fn redo(&mut self) {
        if let Some(recipe) = self.undone.pop() {
            self.earlier.push_back(self.recipe.clone());
            self.show(recipe, None);
        }
    }

    pub fn can_undo_and_redo(&self) -> [bool; 2] {
        [!self.earlier.is_empty(), !self.undone.is_empty()]
    }

    fn show(&mut self, recipe: Recipe, step: Option<String>) {
        (self.recipe, self.step, self.revision) = (recipe, step, self.revision + 1);
    }
}
