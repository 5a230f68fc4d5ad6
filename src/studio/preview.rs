//! One layout, and its pictures at any weights, paint and resolution.

use std::sync::{Arc, Mutex, OnceLock};

use super::brush::{Canvas, Coats};
use super::project::{Project, damaged_layout};
use super::recipe::Recipe;
use crate::features::Size;
use crate::features::derived_maps::Strength;
use crate::features::plane::Plane;
use crate::memo::{Memo, lock};
use crate::synthesis::{Painting, Reuse, SavedLayer};
use crate::{Cancel, Layers, Material, Result, Settings, Synthesizer, Texture, Weights};

/// One for each detail of a view.
const KEPT_SIZES: usize = 3;

pub struct Preview {
    synthesizer: Synthesizer,
    layers: Arc<Layers>,
    /// As a project is to keep them. Those that it had stay as they were.
    layout: Arc<Vec<SavedLayer>>,
    depth: OnceLock<f32>,
    reduced: Memo<Size, Layers>,
    canvases: Memo<Size, Mutex<Canvas>>,
}

/// Takes the project's layout if it has one, or else what can stay of an `earlier` one. New layers are made at
/// equal weights, so that they serve all.
pub fn synthesize(
    project: &Project,
    earlier: Option<Vec<Option<SavedLayer>>>,
    settings: &Settings,
    reuse: &Reuse,
    cancel: &Cancel,
) -> Result<Preview> {
    let synthesizer = project.synthesizer(settings, reuse)?.cancellable(cancel.clone());
    let saved = project.layout.as_ref().map(|layout| layout.iter().cloned().map(Some).collect()).or(earlier);
    let restored = saved.as_ref().map(|saved| synthesizer.restored(saved)).transpose()?.flatten();
    let (synthesizer, layers, kept) = match restored {
        Some((synthesizer, layers)) => (synthesizer, layers, saved.unwrap_or_default()),
        None if project.layout.is_some() => return Err(damaged_layout()),
        None => (synthesizer.clone(), synthesizer.layers(&Weights::equal())?, Vec::new()),
    };
    let layout = layers
        .saved()
        .into_iter()
        .enumerate()
        .map(|(rank, new)| kept.get(rank).cloned().flatten().unwrap_or(new));
    Ok(Preview {
        layout: Arc::new(layout.collect()),
        synthesizer,
        layers: layers.into(),
        depth: OnceLock::new(),
        reduced: Memo::new(KEPT_SIZES),
        canvases: Memo::new(KEPT_SIZES),
    })
}

impl Preview {
    pub fn size(&self) -> Size {
        self.layers.size()
    }

    pub fn synthesizer(&self) -> &Synthesizer {
        &self.synthesizer
    }

    pub fn scales(&self) -> Vec<[f64; 2]> {
        self.layers.scales()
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

    /// The pixels from the lowest height to the highest, as the normals tell them.
    pub fn depth(&self) -> f32 {
        let side = self.size().shorter_side() as f32;
        let told = || Strength::of(self.synthesizer.materials()).steepness;
        *self.depth.get_or_init(|| told().map_or(0.02 * side, |depth| depth.clamp(0.005 * side, 0.06 * side)))
    }

    /// Each source's share of every pixel.
    pub fn coverage(&self, recipe: &Recipe) -> Result<Vec<Texture>> {
        self.layers.painted_coverage(&painting(recipe, &self.coats(recipe, self.size())))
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
    let total: f64 = recipe.job.weights.iter().sum();
    Painting {
        weights: recipe.job.weights.iter().map(|weight| weight / total).collect(),
        coats,
        softness: recipe.job.softness,
        adjustments: recipe.job.sources.iter().map(|source| source.adjustment).collect(),
        lyings: recipe.job.sources.iter().map(|source| source.lying).collect(),
    }
}
