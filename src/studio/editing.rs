//! Changes to the recipe. Pages send changes rather than whole recipes, so that no tab overwrites what another did.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::source_store::SourceStore;
use crate::Mix;
use crate::job::{DrawingRules, Job, SourceOptions};
use crate::project::{Output, Recipe, Source, SourceState, Stroke};
use crate::synthesis::Reuse;

/// The settings that the page has no control for, or that the session decides.
const COMMAND_ONLY: [&str; 4] = ["gradient", "corners", "method", "backend"];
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
    /// Those of one gesture, which has left the picture and come back.
    Strokes(Vec<Stroke>),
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
        match edit {
            Edit::Weights(weights) => {
                self.level();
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
            Edit::Stroke(stroke) => self.paint(stroke, store)?,
            Edit::Strokes(strokes) => strokes.into_iter().try_for_each(|stroke| self.paint(stroke, store))?,
            Edit::ClearPaint => self.strokes.clear(),
            Edit::Width(width) => self.job.size = Some((width, self.size().1)),
            Edit::Height(height) => self.job.size = Some((self.size().0, height)),
            Edit::Export(export) => self.export = export,
            Edit::Nothing => {}
            Edit::Settings(values) => {
                if let Some(name) = values.keys().find(|name| COMMAND_ONLY.contains(&name.as_str())) {
                    bail!("the studio has no use for the setting '{name}'; use motex blend");
                }
                values.iter().try_for_each(|(name, value)| self.job.set(name, value))?;
            }
        }
        self.wake_used_sources();
        Ok(())
    }

    fn paint(&mut self, stroke: Stroke, store: &SourceStore) -> Result<()> {
        if let Some(place) = stroke.source.and_then(|id| self.place_of(id)) {
            let name = &store.get(self.sources[place])?.file.name;
            ensure!(!self.states[place].is_hidden, "{name} is hidden; show it to paint with it");
        }
        self.strokes.push(Stroke { area: stroke.area.or(self.job.size), ..stroke }.into());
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

    /// The new source takes the old one's place, weight, look and paint.
    pub fn replace(&mut self, old: u32, new: &Source) -> Result<()> {
        *self.sources.iter_mut().find(|id| **id == old).context("that source has been removed")? = new.id;
        for stroke in self.strokes.iter_mut().filter(|stroke| stroke.source == Some(old)) {
            Arc::make_mut(stroke).source = Some(new.id);
        }
        self.hand_over(old, Some(new.id));
        Ok(())
    }

    /// New sources get even shares, or none if there is work to lose.
    pub fn add(&mut self, sources: &[Arc<Source>], store: &SourceStore, reuse: &Reuse) {
        let is_waiting = self.has_work();
        for source in sources {
            if !is_waiting {
                self.suit(source, store, reuse);
            }
            let even_share = self.job.weights.iter().sum::<f64>() / self.sources.len().max(1) as f64;
            let serial = (0..).find(|&serial| self.states.iter().all(|state| state.serial != serial));
            self.job.weights.push(if is_waiting { 0.0 } else { even_share });
            self.sources.push(source.id);
            self.job.sources.push(SourceOptions::default());
            self.states.push(SourceState { is_waiting, ..SourceState::new(serial.unwrap_or_default()) });
            if !is_waiting {
                self.level();
                self.put_weights_in_per_cent();
            }
        }
    }

    /// The first natural source beside built ones, or the other way round, starts out covering them.
    fn suit(&mut self, source: &Source, store: &SourceStore, reuse: &Reuse) {
        let is_of_other_kind = |&id: &u32| {
            store.get(id).is_ok_and(|other| other.has_pattern(reuse) != source.has_pattern(reuse))
        };
        if !self.sources.is_empty()
            && self.drawing == DrawingRules::default()
            && self.sources.iter().all(is_of_other_kind)
        {
            self.job.mix = Mix::Cover;
        }
        if self.sources.is_empty() && source.file.is_material && self.job == Self::default().job {
            self.job.size = Some(source.sides.map(|side| side.min(LARGEST_ADOPTED_SIDE)).into());
        }
    }

    pub fn remove(&mut self, place: usize) {
        self.job = self.job_of(&(0..self.sources.len()).filter(|&other| other != place).collect::<Vec<_>>());
        let id = self.sources.remove(place);
        self.states.remove(place);
        self.strokes.retain(|stroke| stroke.source != Some(id));
        self.hand_over(id, None);
        self.put_weights_in_per_cent();
        self.wake_used_sources();
        if self.states.iter().all(|state| state.is_hidden || state.is_waiting) {
            self.states.iter_mut().for_each(|state| state.is_hidden = false);
        }
    }

    /// A source goes, and leaves its part of a gradient or of masks to any successor.
    fn hand_over(&mut self, old: u32, successor: Option<u32>) {
        self.images.avoided.remove(&old);
        self.varied.iter_mut().filter(|id| **id == Some(old)).for_each(|id| *id = successor);
        if self.varied.iter().all(Option::is_none) {
            self.level();
        }
    }

    /// If no source has any weight, those in use get equal ones.
    fn put_weights_in_per_cent(&mut self) {
        if self.job.weights.iter().all(|&weight| weight == 0.0) {
            let are_all_waiting = self.states.iter().all(|state| state.is_waiting);
            self.job.weights =
                self.states.iter().map(|state| f64::from(are_all_waiting || !state.is_waiting)).collect();
        }
        let total: f64 = self.job.weights.iter().sum();
        self.job.weights.iter_mut().for_each(|weight| *weight = 100.0 * *weight / total);
    }
}
