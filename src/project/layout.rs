//! A recipe's layers, and which of them outlast a change.
//!
//! Each recipe holds its layout, so whatever brings a recipe back, be it undo or a file, brings back the same picture.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::{ImageFile, Recipe, SourceState};
use crate::job::{DrawingRules, Job, Mix, SourceOptions};
use crate::memo::lock;
use crate::synthesis::{SavedLayer, Strategy};

/// By the identifiers of their sources.
pub type LayersById = BTreeMap<u32, SavedLayer>;

#[derive(Default)]
pub struct Layout {
    /// Those that it starts with. The others are made to follow them.
    given: LayersById,
    /// Of all active sources.
    finished: OnceLock<LayersById>,
    /// Of each wall that has been shown alone.
    lone: Mutex<BTreeMap<u32, Arc<Self>>>,
}

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Layout {
    /// With some or all of the layers of so many sources.
    pub fn of(layers: LayersById, sources: usize) -> Self {
        match layers.len() {
            count if count == sources && count > 0 => Self { finished: layers.into(), ..Self::default() },
            _ => Self { given: layers, ..Self::default() },
        }
    }

    /// As far as they are known.
    pub fn layers(&self) -> &LayersById {
        self.finished.get().unwrap_or(&self.given)
    }

    pub fn is_finished(&self) -> bool {
        self.finished.get().is_some()
    }

    /// If it has been finished meanwhile, it stays as it is.
    pub fn finish(&self, layers: LayersById) {
        self.finished.get_or_init(|| layers);
    }

    pub fn lone(&self, id: u32) -> Arc<Self> {
        lock(&self.lone).entry(id).or_default().clone()
    }

    pub fn lone_layers(&self) -> LayersById {
        lock(&self.lone).values().flat_map(|lone| lone.layers().clone()).collect()
    }

    /// Itself and those of lone walls. It grows when there is more to save.
    pub fn finished_count(&self) -> usize {
        usize::from(self.is_finished()) + self.lone_layers().len()
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        self.layers().values().chain(self.lone_layers().values()).map(SavedLayer::bytes).sum()
    }
}

/// What the layers depend on.
#[derive(PartialEq)]
struct Setup {
    /// Of the active sources.
    sources: Vec<SourceSetup>,
    /// Without sources.
    job: Job,
    kept: Option<u32>,
    image: Option<ImageFile>,
}

#[derive(PartialEq)]
struct SourceSetup {
    id: u32,
    options: SourceOptions,
    avoided: Option<ImageFile>,
}

impl Setup {
    fn of(recipe: &Recipe) -> Self {
        let job = recipe.job.for_layout();
        let source = |place: usize| {
            let id = recipe.sources[place];
            SourceSetup { id, options: job.sources[place], avoided: recipe.images.avoided.get(&id).cloned() }
        };
        Self {
            sources: recipe.active_places().into_iter().map(source).collect(),
            kept: job.keep.map(|place| recipe.sources[place]),
            image: recipe.images.layout.clone(),
            job: Job { sources: Vec::new(), keep: None, ..job.clone() },
        }
    }

    /// Whether sources have only come or gone since.
    fn continues(&self, earlier: &Self) -> bool {
        let is_unchanged =
            |own: &SourceSetup| earlier.sources.iter().all(|other| other.id != own.id || other == own);
        let still_kept = earlier.kept.filter(|&kept| self.sources.iter().any(|source| source.id == kept));
        (&self.job, &self.image, self.kept) == (&earlier.job, &earlier.image, still_kept)
            && self.sources.iter().all(is_unchanged)
    }
}

impl Recipe {
    fn needs_same_layers_as(&self, other: &Self) -> bool {
        Setup::of(self) == Setup::of(other)
    }

    /// Gives a changed recipe its layout: the same as `before`, or one that starts with the layers of the sources that
    /// stay, or else a new one. A new one has no old look to keep, and is drawn by today's rules.
    pub fn follow(&mut self, before: &Self) {
        let is_still = self.needs_same_layers_as(before);
        let is_continued = is_still || before.has_work() && Setup::of(self).continues(&Setup::of(before));
        let lone_wall = before.lone_wall().and_then(|place| self.place_of(before.sources[place]));
        if let Some(wall) = lone_wall.filter(|_| is_continued && (!is_still || self.is_painted())) {
            // The work goes on from the picture that was shown.
            *self = self.with_others_waiting(wall);
            self.wake_used_sources();
            return self.carry_on(&before.narrowed());
        }
        match (is_still, is_continued) {
            (true, _) => self.layout = before.layout.clone(),
            (_, true) => self.carry_on(before),
            _ => self.start_anew(),
        }
    }

    fn carry_on(&mut self, before: &Self) {
        let (mut layers, places) = (before.layout.layers().clone(), self.active_places());
        layers.retain(|&id, _| places.iter().any(|&place| self.sources[place] == id));
        if layers.is_empty() {
            return self.start_anew();
        }
        for &place in &places {
            let was_waiting =
                before.place_of(self.sources[place]).is_some_and(|then| before.states[then].is_waiting);
            self.states[place].is_late |= was_waiting;
        }
        self.layout = Layout::of(layers, places.len()).into();
    }

    fn start_anew(&mut self) {
        self.states.iter_mut().for_each(|state| state.is_late = false);
        (self.layout, self.drawing) = (Arc::default(), DrawingRules::default());
    }

    pub fn can_share_layout(&self, other: &Self) -> bool {
        self.sources == other.sources && self.needs_same_layers_as(other)
    }

    /// Takes the layout of a recipe that it [can share](Self::can_share_layout) one with.
    pub fn share_layout(&mut self, other: &Self) {
        self.states.iter_mut().zip(&other.states).for_each(|(own, other)| own.is_late = other.is_late);
        (self.layout, self.drawing) = (other.layout.clone(), other.drawing);
    }

    /// An earlier recipe, with as much of this one as its finished layout can show.
    pub fn on_layout_of(&self, earlier: &Self) -> Self {
        if self.sources != earlier.sources || earlier.lone_wall().is_some() {
            return earlier.clone();
        }
        let waiting: Vec<usize> =
            (0..self.sources.len()).filter(|&place| earlier.states[place].is_waiting).collect();
        let weighed = if waiting.iter().any(|&place| self.job.weights[place] > 0.0) { earlier } else { self };
        let mut recipe =
            Self { export: self.export.clone(), strokes: self.strokes.clone(), ..weighed.clone() };
        recipe.job = Job {
            weights: weighed.job.weights.clone(),
            gradient: weighed.job.gradient,
            ..earlier.job.mixed_as(&self.job)
        };
        recipe
            .strokes
            .retain(|stroke| waiting.iter().all(|&place| stroke.source != Some(self.sources[place])));
        let state = |(own, earlier): (&SourceState, &SourceState)| SourceState {
            is_hidden: own.is_hidden,
            ..*earlier
        };
        recipe.states = self.states.iter().zip(&earlier.states).map(state).collect();
        recipe.share_layout(earlier);
        if recipe.check().is_ok() && recipe.is_laid_out() { recipe } else { earlier.clone() }
    }

    /// Whether its picture needs no more synthesis.
    pub fn is_laid_out(&self) -> bool {
        self.narrowed().layout.is_finished()
    }

    /// The place of a wall that has all of the weight, and that the layout shows at another's size of stone.
    pub fn lone_wall(&self) -> Option<usize> {
        let mut weighted = (0..self.sources.len()).filter(|&place| self.job.weights[place] > 0.0);
        let place =
            weighted.next().filter(|&place| weighted.next().is_none() && !self.states[place].is_hidden)?;
        let is_free = self.strokes.is_empty() && self.job.keep.is_none() && self.images.layout.is_none();
        let layers = self.layout.finished.get().filter(|_| is_free && self.drawing.shows_walls_alone)?;
        let follows = |layer: &SavedLayer| {
            matches!(layer.strategy, Strategy::Dealt | Strategy::OnLattice | Strategy::InRows)
        };
        let own = layers.get(&self.sources[place])?;
        let is_rescaled = own.framing.map.factors().iter().any(|factor| factor.ln().abs() > 0.03);
        let is_in_company = layers.len() > 1
            && (follows(own) || own.strategy == Strategy::Leading && layers.values().any(follows));
        (is_rescaled && is_in_company).then_some(place)
    }

    /// With any [lone wall](Self::lone_wall) in a layout of its own.
    pub fn narrowed(&self) -> Self {
        match self.lone_wall() {
            Some(place) => {
                Self { layout: self.layout.lone(self.sources[place]), ..self.with_others_waiting(place) }
            }
            None => self.clone(),
        }
    }

    fn with_others_waiting(&self, place: usize) -> Self {
        let state = |(other, state): (usize, &SourceState)| SourceState {
            is_waiting: other != place,
            is_late: false,
            lends_maps: state.lends_maps || !state.is_waiting,
            ..*state
        };
        Self { states: self.states.iter().enumerate().map(state).collect(), ..self.clone() }
    }

    /// The place of the source that has joined last, of those that show only where they are painted.
    pub(super) fn late_place(&self) -> Option<usize> {
        let mut weighted = self.active_places().into_iter().zip(self.as_shown().job.weights);
        weighted.rfind(|&(place, weight)| self.states[place].is_late && weight == 0.0).map(|(place, _)| place)
    }

    /// As it was before the source at this place joined.
    pub(super) fn before_joining(&self, place: usize) -> Self {
        let (mut earlier, id) = (self.clone(), self.sources[place]);
        earlier.states[place].is_waiting = true;
        earlier.job.keep = earlier.job.keep.filter(|&kept| kept != place);
        earlier.strokes.retain(|stroke| stroke.source != Some(id));
        let mut layers = self.layout.layers().clone();
        let had_wall = layers.remove(&id).is_some_and(|layer| layer.wall.is_some());
        if had_wall
            && self.job.mix == Mix::Cover
            && layers.values().filter(|layer| layer.wall.is_some()).count() == 1
        {
            layers.values_mut().for_each(|layer| layer.wall = None);
        }
        earlier.layout = Layout::of(layers, earlier.active_places().len()).into();
        earlier
    }
}
