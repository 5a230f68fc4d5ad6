//! From a project to its picture: finishing its layout, and mixing that at some resolution.

use std::path::PathBuf;
use std::sync::Arc;

use super::layout::LayersById;
use super::preview::Preview;
use super::{ImageFile, Layout, Project, Recipe, file};
use crate::features::Size;
use crate::features::plane::Plane;
use crate::job::Gradient;
use crate::memo::Memo;
use crate::synthesis::{Reuse, SavedLayer};
use crate::{Backend, Cancel, Error, Material, Result, Settings, Synthesizer, Texture};

/// So that a slider can leave its end, and the last new layout can be undone, without a wait.
const KEPT_PREVIEWS: usize = 2;

/// What a project runs with, and does not store.
#[derive(Clone)]
pub(crate) struct Host {
    /// Only the back end and the callbacks count.
    pub settings: Settings,
    pub cancel: Cancel,
    /// For errors.
    pub path: PathBuf,
    cache: Arc<Cache>,
}

struct Cache {
    reuse: Reuse,
    previews: Memo<PreviewKey, Preview>,
}

/// What a preview depends on.
#[derive(PartialEq)]
struct PreviewKey {
    layout: Arc<Layout>,
    lenders: Vec<u32>,
    varied: Vec<Option<u32>>,
    gradient: Option<Gradient>,
    masks: Vec<ImageFile>,
    backend: Backend,
}

impl Host {
    pub fn new(settings: Settings) -> Self {
        let cache = Cache { reuse: Reuse::new(), previews: Memo::new(KEPT_PREVIEWS) }.into();
        Self { settings, cancel: Cancel::new(), path: "the project".into(), cache }
    }

    /// The open device and the analyses of the sources, from one layout to the next.
    pub fn reuse(&self) -> &Reuse {
        &self.cache.reuse
    }
}

/// A project whose layout is finished, at one resolution.
pub(crate) struct Shown {
    pub project: Project,
    preview: Arc<Preview>,
    size: Size,
    /// The size that is mixed, from which a result is then shrunk.
    mixed: Size,
}

impl Project {
    /// Makes whatever layers it lacks.
    pub(crate) fn shown(&self) -> Result<Shown> {
        if self.sources.is_empty() {
            return Err(Error::content(&self.host.path, "it has no sources yet; add some in the studio"));
        } else if !self.recipe.layout.is_finished() {
            self.preview()?;
        }
        let project = self.with_recipe(self.recipe.narrowed());
        project.preview().map(|preview| Shown::new(project, preview))
    }

    /// None if that would take a while.
    pub(crate) fn shown_at_once(&self) -> Option<Shown> {
        let project = self.with_recipe(self.recipe.narrowed());
        self.host.cache.previews.get(&project.key()).map(|preview| Shown::new(project, preview))
    }

    /// For a recipe of the same sources.
    pub(super) fn with_recipe(&self, recipe: Recipe) -> Self {
        Self { recipe, sources: self.sources.clone(), host: self.host.clone() }
    }

    /// For work on the side, whose notes and progress the user has had already.
    pub(super) fn quiet(&self) -> Self {
        let settings = self.host.settings.clone().on_note(|_| {}).on_progress(|_| {});
        Self { host: Host { settings, ..self.host.clone() }, ..self.clone() }
    }

    fn key(&self) -> PreviewKey {
        let Recipe { layout, sources, states, varied, job, images, .. } = &self.recipe;
        let lenders = sources.iter().zip(states).filter(|(_, state)| state.is_waiting && state.lends_maps);
        PreviewKey {
            layout: layout.clone(),
            lenders: lenders.map(|(&id, _)| id).collect(),
            varied: varied.clone(),
            gradient: job.gradient,
            masks: images.masks.clone(),
            backend: self.host.settings.job.backend,
        }
    }

    fn preview(&self) -> Result<Arc<Preview>> {
        self.host.cache.previews.get_or_try(self.key(), || {
            let synthesizer = self.synthesizer()?;
            if !self.recipe.layout.is_finished() {
                self.recipe.layout.finish(self.all_layers(&synthesizer)?);
            }
            Preview::new(self, &synthesizer)
        })
    }

    fn all_layers(&self, synthesizer: &Synthesizer) -> Result<LayersById> {
        let (ids, given) = (self.recipe.as_shown().sources, self.recipe.layout.layers());
        let layers: Vec<Option<SavedLayer>> = match given.len() {
            0 => synthesizer.layers(&self.recipe.layout_weights()?)?.saved(),
            _ => ids.iter().map(|id| given.get(id).cloned()).collect(),
        };
        let layers = match layers.iter().cloned().collect() {
            Some(all) => all,
            None => synthesizer.joined(&layers)?.ok_or_else(|| file::damaged_layout(&self.host.path))?,
        };
        Ok(ids.into_iter().zip::<Vec<_>>(layers).collect())
    }
}

impl Shown {
    fn new(project: Project, preview: Arc<Preview>) -> Self {
        let size = project.size().into();
        Self { project, preview, size, mixed: size }
    }

    /// For a result of this size.
    pub fn at(self, size: (u32, u32)) -> Result<Self> {
        let size = Size::from(size);
        if size.area() <= self.mixed.area() || self.preview.is_pixel_art() {
            return Ok(Self { size, ..self });
        }
        // Its large layers must not stay in the cache.
        let preview = Preview::new(&self.project, self.preview.synthesizer())?.into();
        Ok(Self { preview, size, mixed: size, ..self })
    }

    /// For a quicker look, from smaller layers.
    pub fn roughly(self, size: Size, cancel: Cancel) -> Self {
        Self { project: self.project.cancellable(cancel), size, mixed: size, ..self }
    }

    pub fn preview(&self) -> &Preview {
        &self.preview
    }

    pub fn result(&self) -> Result<Material> {
        let picture = self.preview.picture(&self.project, self.mixed)?;
        Ok(match self.size {
            size if size == self.mixed => picture,
            size if size.area() < self.mixed.area() => picture.resized(size.sides()),
            _ => picture.map(|_, texture| self.sized(texture)),
        })
    }

    /// Each source's share of every pixel, by its place.
    pub fn coverage(&self) -> Result<Vec<Texture>> {
        Ok(self.preview.coverage(&self.project, self.mixed)?.iter().map(|share| self.sized(share)).collect())
    }

    /// Each source's weight by its place: one pixel, or all.
    pub fn weights(&self) -> Result<Vec<Arc<Plane>>> {
        self.preview.weights(&self.project.recipe, self.size)
    }

    /// Only pixel art grows here.
    fn sized(&self, texture: &Texture) -> Texture {
        if self.size.area() > self.mixed.area() {
            texture.resized_in_blocks(self.size.sides())
        } else {
            texture.resized(self.size.sides())
        }
    }
}
