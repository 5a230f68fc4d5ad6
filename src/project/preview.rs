//! One finished layout, and its pictures at any weights, paint and resolution.

use std::sync::{Arc, Mutex, OnceLock};

use super::brush::Canvas;
use super::{Project, Recipe, Stroke, file};
use crate::features::Size;
use crate::features::derived_maps::Strength;
use crate::features::plane::Plane;
use crate::memo::{Memo, lock};
use crate::synthesis::{Ground, Overlay, Painting};
use crate::texture::{Depth, Format};
use crate::{Layers, Material, Result, Synthesizer, Texture};

/// One for each detail of a view.
const KEPT_SIZES: usize = 3;
/// A source that is enlarged by more than this looks soft, and gets a note.
const SOFT_ENLARGEMENT: f64 = 1.3;

pub struct Preview {
    synthesizer: Synthesizer,
    layers: Arc<Layers>,
    depth: OnceLock<f32>,
    resized: Memo<Size, Layers>,
    canvases: Memo<Size, Mutex<Canvas>>,
    /// Of the layout before a source joined it, by that source.
    earlier: Memo<u32, Self>,
    underlays: Memo<UnderlayKey, Underlay>,
}

/// What a late source's paint is laid over. More layers change every pixel of a mix a little, even without any weight.
struct Underlay {
    earlier: Material,
    bare: Material,
}

#[derive(PartialEq)]
struct UnderlayKey {
    size: Size,
    ground: Ground,
    strokes: Vec<Arc<Stroke>>,
}

impl Preview {
    /// Even new layers are drawn as they are saved, so that a file gives the very same picture.
    pub fn new(project: &Project, synthesizer: &Synthesizer) -> Result<Self> {
        let (recipe, damaged) = (&project.recipe, || file::damaged_layout(&project.host.path));
        let saved = recipe
            .as_shown()
            .sources
            .iter()
            .map(|id| recipe.layout.layers().get(id).cloned())
            .collect::<Option<Vec<_>>>();
        let synthesizer = synthesizer.cancellable(project.host.cancel.clone());
        let (synthesizer, layers) = synthesizer
            .restored(&saved.ok_or_else(damaged)?, &recipe.layout_weights()?)?
            .ok_or_else(damaged)?;
        Ok(Self {
            synthesizer,
            layers: layers.into(),
            depth: OnceLock::new(),
            resized: Memo::new(KEPT_SIZES),
            canvases: Memo::new(KEPT_SIZES),
            earlier: Memo::new(1),
            underlays: Memo::new(2),
        })
    }

    pub fn synthesizer(&self) -> &Synthesizer {
        &self.synthesizer
    }

    /// Of the sources that are not waiting.
    pub fn scales(&self) -> Vec<[f64; 2]> {
        self.layers.scales()
    }

    pub fn is_pixel_art(&self) -> bool {
        self.layers.is_pixel_art()
    }

    /// The pixels from the lowest height to the highest, as the normals tell them.
    pub fn depth(&self) -> f32 {
        let side = self.layers.size().shorter_side() as f32;
        let told = || Strength::of(self.synthesizer.materials()).steepness;
        *self.depth.get_or_init(|| told().map_or(0.02 * side, |depth| depth.clamp(0.005 * side, 0.06 * side)))
    }

    pub(super) fn picture(&self, project: &Project, size: Size) -> Result<Material> {
        let (layers, cancel) = (self.layers_at(project, size)?, &project.host.cancel);
        let painted = self.with_painting(&project.recipe, size, |painting| layers.paint(painting, cancel))?;
        let Some(late) = project.recipe.late_place() else { return Ok(painted) };

        let bare = without_paint_of(&project.recipe, late);
        let (is_painted, shown) = (bare.strokes.len() < project.recipe.strokes.len(), bare.as_shown());
        let key = UnderlayKey { size, ground: shown.ground(size)?, strokes: shown.strokes };
        let underlay = self.underlays.get_or_try(key, || {
            let (earlier, preview) = self.earlier(project, late)?;
            let bare = if is_painted {
                self.with_painting(&bare, size, |painting| layers.paint(painting, cancel))?
            } else {
                painted.clone()
            };
            preview.picture(&earlier, size).map(|earlier| Underlay { earlier, bare })
        })?;
        let share = if is_painted {
            plane_of(&self.own_coverage(project, &project.recipe, size)?[late])
        } else {
            Plane::single(0.0)
        };
        Ok(Overlay { painted: &painted, bare: &underlay.bare, earlier: &underlay.earlier }.material(&share))
    }

    /// Each source's share of every pixel, by its place.
    pub(super) fn coverage(&self, project: &Project, size: Size) -> Result<Vec<Texture>> {
        let painted = self.own_coverage(project, &project.recipe, size)?;
        let Some(late) = project.recipe.late_place() else { return Ok(painted) };
        let bare = self.own_coverage(project, &without_paint_of(&project.recipe, late), size)?;
        let (earlier, preview) = self.earlier(project, late)?;
        let earlier = preview.coverage(&earlier, size)?;
        Ok(Overlay { painted: &painted, bare: &bare, earlier: &earlier }.shares(&plane_of(&painted[late])))
    }

    /// Each source's weight by its place: one pixel, or all.
    pub(super) fn weights(&self, recipe: &Recipe, size: Size) -> Result<Vec<Arc<Plane>>> {
        let planes = self.with_painting(recipe, size, |painting| Ok(painting.planes(size)))?;
        Ok(by_place(recipe, planes, || Plane::single(0.0).into()))
    }

    fn own_coverage(&self, project: &Project, recipe: &Recipe, size: Size) -> Result<Vec<Texture>> {
        let layers = self.layers_at(project, size)?;
        let shares = self.with_painting(recipe, size, |painting| layers.painted_coverage(painting))?;
        Ok(by_place(recipe, shares, || {
            Texture::from_pixels(size.sides(), Format::grey_data(Depth::Sixteen), |_| [0.0; 4])
        }))
    }

    fn with_painting<T>(
        &self,
        recipe: &Recipe,
        size: Size,
        work: impl FnOnce(&Painting<'_>) -> Result<T>,
    ) -> Result<T> {
        let recipe = recipe.as_shown();
        let coats = lock(&self.canvases.get_or(size, Mutex::default)).coats(&recipe, size);
        work(&Painting { ground: recipe.ground(size)?, coats: &coats })
    }

    /// The project as it was before the source at this place joined, and its preview.
    fn earlier(&self, project: &Project, late: usize) -> Result<(Project, Arc<Self>)> {
        let earlier = project.with_recipe(project.recipe.before_joining(late)).quiet();
        let preview = self
            .earlier
            .get_or_try(project.recipe.sources[late], || Self::new(&earlier, &earlier.synthesizer()?))?;
        Ok((earlier, preview))
    }

    fn layers_at(&self, project: &Project, size: Size) -> Result<Arc<Layers>> {
        match self.layers.size() {
            own if own == size => Ok(self.layers.clone()),
            own if own.area() > size.area() => {
                self.resized.get_or_try(size, || self.layers.resized(size, &[]))
            }
            _ => self.resized.get_or_try(size, || {
                self.layers.check_enlarging(size)?;
                self.layers.resized(size, &finer_sources(project, size)?)
            }),
        }
    }
}

/// The active sources, with as many of their own pixels as a picture of this size can show.
fn finer_sources(project: &Project, size: Size) -> Result<Vec<Material>> {
    let (recipe, zoom) = (&project.recipe, f64::from(size.over(project.size().into())[0]));
    let mut finer = project.quiet();
    let is_extended = |place: usize| {
        recipe.layout.layers().get(&recipe.sources[place]).is_some_and(|layer| layer.extension.is_some())
    };
    for (place, source) in project.sources.iter().enumerate() {
        let own = recipe.scale_of(place, source);
        // A layer may enlarge its source too, and an extension must fill the picture as it did.
        finer.recipe.job.sources[place].scale =
            Some(if is_extended(place) { own * zoom } else { (2.0 * own * zoom).min(1.0).max(own) });
        if own * zoom > SOFT_ENLARGEMENT && !recipe.states[place].is_waiting {
            let name = &source.file.name;
            (project.host.settings.on_note)(&format!(
                "{name}: enlarged {:.1} times, as it has no more pixels; use a larger source",
                own * zoom
            ));
        }
    }
    (finer.recipe.job.size, finer.recipe.job.source_size) = (Some(size.sides()), None);
    let synthesizer = finer.synthesizer()?;
    // Estimated maps follow from the analyses that were saved.
    let layers = recipe
        .active_places()
        .into_iter()
        .filter_map(|place| recipe.layout.layers().get(&recipe.sources[place]));
    let as_saved = synthesizer.with_analyses(layers.map(|layer| &layer.analysis))?;
    let material = |((rank, material), place): ((usize, &Material), usize)| match is_extended(place) {
        true => synthesizer.extended(rank),
        false => Ok(material.clone()),
    };
    as_saved.materials().enumerate().zip(recipe.active_places()).map(material).collect()
}

fn without_paint_of(recipe: &Recipe, place: usize) -> Recipe {
    let mut bare = recipe.clone();
    bare.strokes.retain(|stroke| stroke.source != Some(recipe.sources[place]));
    bare
}

/// From one item for each active source to one for each source.
fn by_place<T>(recipe: &Recipe, active: Vec<T>, nothing: impl Fn() -> T) -> Vec<T> {
    let mut active = active.into_iter();
    recipe
        .states
        .iter()
        .map(|state| if state.is_waiting { None } else { active.next() }.unwrap_or_else(&nothing))
        .collect()
}

fn plane_of(share: &Texture) -> Plane {
    Plane { size: share.sides().into(), data: share.samples().into() }
}
