//! Changes to the recipe, and the way back. Pages send changes rather than whole recipes, so that no tab
//! overwrites what another did.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::recipe::{LARGEST_SIDE, Output, Recipe, SourceState, Stroke};
use super::source_store::{Source, SourceStore};
use crate::Mix;
use crate::job::{DrawingRules, Job, SourceOptions};
use crate::synthesis::Reuse;

const MOST_STEPS: usize = 1000;
/// A material that comes first sets the size, up to this.
const LARGEST_ADOPTED_SIDE: u32 = 2048;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Edit {
    Weights(BTreeMap<u32, f64>),
    Scale {
        source: u32,
        scale: f64,
    },
    /// Its options by their names, and `isHidden`. What the mix reads goes back to its default unless it is given.
    Look {
        source: u32,
        look: Map<String, Value>,
    },
    /// The same, but all else stays as it is.
    Change {
        source: u32,
        look: Map<String, Value>,
    },
    Remove(u32),
    Keep(Option<u32>),
    Stroke(Stroke),
    ClearPaint,
    Width(u32),
    Height(u32),
    Export(Output),
    /// Takes back what its step has done so far.
    Nothing,
    /// Any of the job's other settings, by their names.
    #[serde(skip)]
    Settings(Map<String, Value>),
}

impl Edit {
    /// One of the kinds above by its name, or else settings.
    pub fn from_json(edit: Value) -> serde_json::Result<Self> {
        Self::deserialize(&edit).or_else(|cause| match edit {
            Value::Object(values) if values.keys().all(|name| Job::defaults().contains_key(name)) => {
                Ok(Self::Settings(values))
            }
            _ => Err(cause),
        })
    }
}

impl Recipe {
    pub fn apply(&mut self, edit: Edit, store: &SourceStore) -> Result<()> {
        let place = |id: u32| self.place_of(id).context("that source has been removed");
        let (kept, before) = (self.kept_size(store), self.setup());
        match edit {
            Edit::Weights(weights) => {
                for (id, weight) in self.sources.iter().zip(&mut self.job.weights) {
                    *weight = weights.get(id).copied().unwrap_or(*weight);
                }
            }
            Edit::Scale { source, scale } => {
                let place = place(source)?;
                self.job.sources[place].scale = (scale != 1.0).then_some(scale);
            }
            Edit::Look { source, look } => {
                let place = place(source)?;
                self.states[place].is_hidden = false;
                self.job.sources[place] = self.job.for_layout().sources[place];
                self.set_look(place, &look)?;
            }
            Edit::Change { source, look } => self.set_look(place(source)?, &look)?,
            Edit::Remove(id) => place(id).map(|place| self.remove(place))?,
            Edit::Keep(id) => self.job.keep = id.map(place).transpose()?,
            Edit::Stroke(stroke) => self.strokes.push(stroke.into()),
            Edit::ClearPaint => self.strokes.clear(),
            Edit::Width(width) => self.set_area(width, self.size().1),
            Edit::Height(height) => self.set_area(self.size().0, height),
            Edit::Export(export) => self.export = export,
            Edit::Nothing => {}
            Edit::Settings(values) => {
                values.iter().try_for_each(|(name, value)| self.job.set(name, value))?;
                self.check()?;
            }
        }
        if let Some([width, height]) = self.kept_size(store).filter(|&sides| Some(sides) != kept) {
            self.job.size = Some((width.min(LARGEST_SIDE), height.min(LARGEST_SIDE)));
        }
        self.wake_used_sources();
        self.renew_rules_unless_like(&before);
        Ok(())
    }

    fn set_look(&mut self, place: usize, look: &Map<String, Value>) -> Result<()> {
        for (name, value) in look {
            match name.as_str() {
                "isHidden" => self.states[place].is_hidden = value == true,
                "isWaiting" => {}
                _ => self.job.sources[place].set(name, value)?,
            }
        }
        Ok(())
    }

    pub fn wake_used_sources(&mut self) {
        for place in 0..self.sources.len() {
            self.states[place].is_waiting &= !self.uses(self.sources[place]);
        }
    }

    /// A kept source stays where it is, so its paint stays on the same pixels.
    fn set_area(&mut self, width: u32, height: u32) {
        let (old_width, old_height) = self.size();
        let factors = [old_width as f32 / width as f32, old_height as f32 / height as f32];
        let radius_factor = old_width.min(old_height) as f32 / width.min(height) as f32;
        let is_in_range = width.min(height) > 0;
        self.job.size = Some((width, height));
        for stroke in
            self.strokes.iter_mut().filter(|_| self.job.keep.is_some() && is_in_range).map(Arc::make_mut)
        {
            stroke.radius = (stroke.radius * radius_factor).clamp(0.001, 0.5);
            stroke
                .points
                .iter_mut()
                .for_each(|point| *point = [0, 1].map(|axis| point[axis] * factors[axis]));
            // What the area has lost would wrap around.
            let is_inside: Vec<bool> = stroke
                .points
                .iter()
                .map(|point| {
                    (0..2).all(|axis| point[axis].abs() <= if factors[axis] > 1.0 { 1.0 } else { 2.0 })
                })
                .collect();
            let mut verdicts = is_inside.iter().chain(&is_inside);
            stroke.points.retain(|_| verdicts.next() == Some(&true));
            stroke.pressures.retain(|_| verdicts.next() == Some(&true));
        }
    }

    /// The new source takes the old one's place, weight, look and paint.
    pub fn replace(&mut self, old: u32, new: &Source) -> Result<()> {
        *self.sources.iter_mut().find(|id| **id == old).context("that source has been removed")? = new.id;
        for stroke in self.strokes.iter_mut().filter(|stroke| stroke.source == Some(old)) {
            Arc::make_mut(stroke).source = Some(new.id);
        }
        Ok(())
    }

    /// A new source gets an even share, or none if there is work to lose. The first natural one beside a built one,
    /// or the other way round, starts out covering it.
    pub fn add(&mut self, source: &Source, store: &SourceStore, reuse: &Reuse) {
        let is_waiting = self.has_work();
        let is_of_other_kind = |&id: &u32| {
            store.get(id).is_ok_and(|other| other.has_pattern(reuse) != source.has_pattern(reuse))
        };
        if !is_waiting
            && !self.sources.is_empty()
            && self.drawing == DrawingRules::default()
            && self.sources.iter().all(is_of_other_kind)
        {
            self.job.mix = Mix::Cover;
        }
        if self.sources.is_empty() && source.file.is_material && self.setup() == Self::default().setup() {
            self.job.size = Some(source.sides.map(|side| side.min(LARGEST_ADOPTED_SIDE)).into());
        }
        let even_share = self.job.weights.iter().sum::<f64>() / self.sources.len().max(1) as f64;
        self.job.weights.push(if is_waiting { 0.0 } else { even_share });
        self.sources.push(source.id);
        self.job.sources.push(SourceOptions::default());
        self.states.push(SourceState { is_waiting, is_hidden: false });
        if !is_waiting {
            self.put_weights_in_per_cent();
        }
    }

    pub fn remove(&mut self, place: usize) {
        self.job = self.job_of(&(0..self.sources.len()).filter(|&other| other != place).collect::<Vec<_>>());
        let id = self.sources.remove(place);
        self.states.remove(place);
        self.strokes.retain(|stroke| stroke.source != Some(id));
        self.put_weights_in_per_cent();
        self.wake_used_sources();
        if self.states.iter().all(|state| state.is_hidden || state.is_waiting) {
            self.states.iter_mut().for_each(|state| state.is_hidden = false);
        }
    }

    fn put_weights_in_per_cent(&mut self) {
        let (total, count) = (self.job.weights.iter().sum::<f64>(), self.job.weights.len() as f64);
        self.job
            .weights
            .iter_mut()
            .for_each(|weight| *weight = if total > 0.0 { 100.0 * *weight / total } else { 100.0 / count });
    }

    fn kept_size(&self, store: &SourceStore) -> Option<[u32; 2]> {
        let place = self.job.keep?;
        Some(store.get(self.sources[place]).ok()?.sides_at(self.scale(place)))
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
            // A step that has come to nothing is none to undo.
            let is_void = self.earlier.back() == Some(&recipe);
            self.earlier.truncate(self.earlier.len() - usize::from(is_void));
            self.show(recipe, step.filter(|_| !is_void));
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
