//! A project's `project.json`.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Serialize};

use super::archive::{Archive, DAMAGED};
use super::layout::LayerEntry;
use crate::studio::recipe::{MaskFile, Recipe};
use crate::studio::source_store::{Source, SourceFile, SourceStore};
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
}

#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub material: bool,
    /// Of a material.
    pub origins: Option<MapOrigins>,
    pub layer: Option<LayerEntry>,
}

impl Index {
    /// The recipe with its masks, and its sources, which are added to the store.
    pub fn read(&self, archive: &mut Archive, store: &mut SourceStore) -> Result<(Recipe, Vec<Arc<Source>>)> {
        let mut recipe = self.recipe.clone();
        for &place in &self.masks {
            let mask = MaskFile::decode(archive.entry(&format!("masks/{place}"))?.into(), "a mask")
                .context(DAMAGED)?;
            Arc::make_mut(recipe.strokes.get_mut(place).context(DAMAGED)?).mask = Some(mask);
        }
        ensure!(recipe.sources.iter().copied().eq(0..self.sources.len() as u32), DAMAGED);
        recipe.check().map_err(|cause| anyhow!("the project is damaged ({cause}); open an earlier copy"))?;
        let mut sources = Vec::new();
        for (place, Entry { name, material, origins, .. }) in self.sources.iter().enumerate() {
            let file = SourceFile::image(name.clone(), archive.entry(&format!("sources/{place}"))?.into());
            let file = SourceFile { is_material: *material, origins: origins.clone(), ..file };
            sources.push(store.add(file, &recipe.sources[..place])?);
        }
        Ok((recipe, sources))
    }
}
