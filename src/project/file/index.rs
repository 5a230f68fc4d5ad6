//! A project's `project.json`, and the entries that it stands for.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Serialize};

use super::archive::{Archive, DAMAGED};
use super::layer::{Files, LayerEntry, Walls};
use crate::Settings;
use crate::project::{Host, ImageFile, Layout, Project, Recipe, Source, SourceFile, Stroke};
use crate::synthesis::Margins;
use crate::texture::MapOrigins;

pub const FORMAT: &str = "motex project";
pub const VERSION: u64 = 3;

#[derive(Serialize, Deserialize)]
pub struct Index {
    pub format: String,
    pub version: u64,
    pub sources: Vec<Entry>,
    pub recipe: Recipe,
    /// The places, among the strokes, of those that paint through a mask.
    pub masks: Vec<usize>,
    /// How many masks give the weights.
    pub weight_masks: usize,
    pub has_layout_image: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub material: bool,
    /// Of a material.
    pub origins: Option<MapOrigins>,
    pub has_avoided_part: bool,
    pub layer: Option<LayerEntry>,
    /// Of a wall that has been shown alone.
    pub lone_layer: Option<LayerEntry>,
}

impl Index {
    /// The sources get their places as identifiers.
    pub fn of(project: &Project) -> (Self, Files) {
        let (own, mut files, mut walls) = (&project.recipe, Files::new(), Walls::default());
        let place = |id: u32| own.place_of(id).map(|place| place as u32);
        let renumbered = |stroke: &Arc<Stroke>| {
            Arc::new(Stroke { source: stroke.source.and_then(place), ..(**stroke).clone() })
        };
        let recipe = Recipe {
            sources: (0..own.sources.len() as u32).collect(),
            strokes: own.strokes.iter().map(renumbered).collect(),
            varied: own.varied.iter().map(|id| id.and_then(place)).collect(),
            ..own.clone()
        };

        let (mut sources, layers, lone_layers) = (Vec::new(), own.layout.layers(), own.layout.lone_layers());
        for (place, Source { id, file, .. }) in project.sources.iter().map(Arc::as_ref).enumerate() {
            let avoided = own.images.avoided.get(id);
            files.push((format!("sources/{place}"), file.bytes.clone()));
            files.extend(avoided.map(|mask| (format!("avoided/{place}"), mask.bytes.clone())));
            sources.push(Entry {
                name: file.name.clone(),
                material: file.is_material,
                origins: file.origins.clone(),
                has_avoided_part: avoided.is_some(),
                layer: layers
                    .get(id)
                    .map(|layer| LayerEntry::write(layer, &place.to_string(), &mut files, &mut walls)),
                lone_layer: lone_layers
                    .get(id)
                    .map(|layer| LayerEntry::write(layer, &lone(place), &mut files, &mut walls)),
            });
        }
        let mut masks = Vec::new();
        for (place, mask) in
            own.strokes.iter().enumerate().filter_map(|(place, stroke)| Some((place, stroke.mask.as_ref()?)))
        {
            files.push((format!("masks/{place}"), mask.bytes.clone()));
            masks.push(place);
        }
        files.extend(
            (0..)
                .zip(&own.images.masks)
                .map(|(place, mask)| (format!("weights/{place}"), mask.bytes.clone())),
        );
        files.extend(own.images.layout.iter().map(|image| ("layout".into(), image.bytes.clone())));
        let (weight_masks, has_layout_image) = (own.images.masks.len(), own.images.layout.is_some());
        (
            Self {
                format: FORMAT.into(),
                version: VERSION,
                sources,
                recipe,
                masks,
                weight_masks,
                has_layout_image,
            },
            files,
        )
    }

    pub fn read(&self, archive: &mut Archive) -> Result<Project> {
        let (recipe, mut sources) = (self.recipe(archive)?, Vec::new());
        for (id, Entry { name, material, origins, .. }) in (0..).zip(&self.sources) {
            let file = SourceFile::image(name.clone(), archive.entry(&format!("sources/{id}"))?.into());
            sources.push(
                Source::new(id, SourceFile { is_material: *material, origins: origins.clone(), ..file })?
                    .into(),
            );
        }
        let mut project = Project { recipe, sources, host: Host::new(Settings::new()) };

        let canvas = Margins::of(&project.settings(), project.size().into()).canvas;
        let (mut layers, mut lone_layers, mut walls) = (BTreeMap::new(), BTreeMap::new(), Walls::default());
        for (place, Entry { layer, lone_layer, .. }) in self.sources.iter().enumerate() {
            for (entry, name, found) in
                [(layer, place.to_string(), &mut layers), (lone_layer, lone(place), &mut lone_layers)]
            {
                let Some(entry) = entry else { continue };
                ensure!(!project.recipe.states[place].is_waiting, DAMAGED);
                found.insert(place as u32, entry.read(&name, canvas, archive, &mut walls)?);
            }
        }
        let layout = Layout::of(layers, project.recipe.active_places().len());
        lone_layers.into_iter().for_each(|(id, layer)| layout.lone(id).finish([(id, layer)].into()));
        project.recipe.layout = layout.into();
        Ok(project)
    }

    /// With its images.
    fn recipe(&self, archive: &mut Archive) -> Result<Recipe> {
        let mut recipe = self.recipe.clone();
        let mut image = |name: String, is_data: bool| {
            ImageFile::decode(archive.entry(&name)?.into(), &name, is_data).context(DAMAGED)
        };
        for &place in &self.masks {
            Arc::make_mut(recipe.strokes.get_mut(place).context(DAMAGED)?).mask =
                Some(image(format!("masks/{place}"), true)?);
        }
        for (id, _) in (0..).zip(&self.sources).filter(|(_, entry)| entry.has_avoided_part) {
            recipe.images.avoided.insert(id, image(format!("avoided/{id}"), true)?);
        }
        recipe.images.masks = (0..self.weight_masks)
            .map(|place| image(format!("weights/{place}"), true))
            .collect::<Result<_>>()?;
        recipe.images.layout = self.has_layout_image.then(|| image("layout".into(), false)).transpose()?;
        for stroke in recipe.strokes.iter_mut().map(Arc::make_mut) {
            stroke.area = stroke.area.or(recipe.job.size);
        }
        ensure!(recipe.sources.iter().copied().eq(0..self.sources.len() as u32), DAMAGED);
        recipe.check().map_err(|cause| anyhow!("the project is damaged ({cause}); open an earlier copy"))?;
        Ok(recipe)
    }
}

fn lone(place: usize) -> String {
    format!("{place}-lone")
}
