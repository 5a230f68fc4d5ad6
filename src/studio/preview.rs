//! One layout, and its pictures at any weights, paint and resolution.

use std::sync::{Arc, Mutex};

use super::brush::{Canvas, Coats};
use super::project::Project;
use super::recipe::Recipe;
use crate::features::Size;
use crate::features::plane::Plane;
use crate::memo::{Memo, lock};
use crate::synthesis::{Painting, SavedLayer};
use crate::{Backend, Cancel, Error, Layers, Material, Result, Settings, Synthesizer, Weights};

/// One for each detail of a view.
const KEPT_SIZES: usize = 3;

pub struct Preview {
    synthesizer: Synthesizer,
    layers: Arc<Layers>,
    /// As a project is to keep them. Those that it had stay as they were.
    layout: Arc<Vec<SavedLayer>>,
    reduced: Memo<Size, Layers>,
    canvases: Memo<Size, Mutex<Canvas>>,
}

/// The sources at their scales, and the recipe's settings added to these.
pub fn synthesizer(project: &Project, settings: Settings) -> Result<Synthesizer> {
    let Project { recipe, sources, .. } = project;
    let mut settings = (settings.size(recipe.width, recipe.height).seed(recipe.seed))
        .mix(recipe.mix.into())
        .quality(recipe.quality.into())
        .names(sources.iter().map(|source| &source.file.name));
    settings.is_as_in_version_1 = recipe.is_from_version_1;
    settings.kept = recipe.sources.iter().position(|&id| Some(id) == recipe.keep);
    let mut materials = Vec::new();
    for (source, &scale) in sources.iter().zip(&recipe.scales) {
        let scaled = source.material()?.scaled(scale);
        materials.push(scaled.map_err(|cause| Error::Setting(format!("{}: {cause}", source.file.name)))?);
    }
    Synthesizer::new(materials, settings)
}

/// Takes the project's layout if it has one. A new one is made at equal weights, so that it serves all.
pub fn synthesize(project: &Project, settings: Settings, cancel: &Cancel) -> Result<Preview> {
    let synthesizer = synthesizer(project, settings)?.cancellable(cancel.clone());
    let (layers, saved) =
        match project.layout.as_ref().map(|saved| synthesizer.restored_layers(saved)).transpose()? {
            Some(Some(layers)) => (layers, project.layout.clone()),
            unfit => {
                unfit.inspect(|_| {
                    (synthesizer.settings().on_note)(
                        "the project's layout does not fit its sources; making a new one",
                    )
                });
                (synthesizer.layers(&Weights::equal())?, None)
            }
        };
    Ok(Preview {
        synthesizer,
        layout: saved.unwrap_or_else(|| layers.saved().into()),
        layers: layers.into(),
        reduced: Memo::new(KEPT_SIZES),
        canvases: Memo::new(KEPT_SIZES),
    })
}

impl Preview {
    pub fn size(&self) -> Size {
        self.layers.size()
    }

    pub fn backend(&self) -> Backend {
        self.synthesizer.backend()
    }

    pub fn layout(&self) -> Arc<Vec<SavedLayer>> {
        self.layout.clone()
    }

    pub fn picture(&self, recipe: &Recipe, size: Size, cancel: &Cancel) -> Result<Material> {
        let layers = match size == self.size() {
            true => self.layers.clone(),
            false => self.reduced.get_or_try(size, || self.layers.reduced(size))?,
        };
        layers.paint(&painting(recipe, &self.coats(recipe, size)), cancel)
    }

    /// Each source's weight: one pixel, or all if anything is painted.
    pub fn masks(&self, recipe: &Recipe, size: Size) -> Vec<Arc<Plane>> {
        painting(recipe, &self.coats(recipe, size)).planes(size)
    }

    fn coats(&self, recipe: &Recipe, size: Size) -> Coats {
        lock(&self.canvases.get_or(size, Mutex::default)).coats(recipe, size)
    }
}

pub fn painting<'a>(recipe: &Recipe, coats: &'a [f32]) -> Painting<'a> {
    let total: f64 = recipe.weights.iter().sum();
    Painting {
        weights: recipe.weights.iter().map(|weight| weight / total).collect(),
        coats,
        softness: recipe.softness,
    }
}
