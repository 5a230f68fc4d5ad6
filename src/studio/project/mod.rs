//! A `.motex` file: a zip archive of the recipe, its sources and its layout. `docs/studio.md` has the format.
//!
//! `index` is the table of contents, and `layout` the part that holds the layers. Only `migration` knows the
//! earlier versions.

mod archive;
mod index;
mod layout;
mod migration;

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use self::archive::{Archive, DAMAGED, FOREIGN};
use self::index::{Entry, FORMAT, Index, VERSION};
use self::layout::{Files, LayerEntry};
use super::recipe::{Recipe, Stroke};
use super::source_store::{Source, SourceStore};
use crate::job::Job;
use crate::synthesis::{Reuse, SavedLayer};
use crate::texture::write_archive;
use crate::{Error, Settings, Synthesizer};

pub const ENDING: &str = "motex";
const UNNAMED: &str = "the project";
const INDEX: &str = "project.json";

pub struct Project {
    pub recipe: Recipe,
    /// In the recipe's order.
    pub sources: Vec<Arc<Source>>,
    /// One layer for each source that is not waiting. None until they have been made.
    pub layout: Option<Arc<Vec<SavedLayer>>>,
}

/// Puts the project's name into an error about its layout.
pub fn naming(path: &Path, error: Error) -> Error {
    match error {
        Error::Content { path: unnamed, problem } if unnamed == Path::new(UNNAMED) => {
            Error::content(path, problem)
        }
        other => other,
    }
}

pub fn damaged_layout() -> Error {
    Error::content(
        UNNAMED.as_ref(),
        "its layout is damaged, or does not fit its sources; open an earlier copy, or give it a new layout with motex render --seed",
    )
}

impl Project {
    /// See [`Recipe::as_shown`].
    pub fn as_shown(&self) -> Self {
        let sources =
            self.recipe.active_places().into_iter().map(|place| self.sources[place].clone()).collect();
        Self { recipe: self.recipe.as_shown(), sources, layout: self.layout.clone() }
    }

    /// Of its sources at their scales, with the callbacks and the back end of `host`. It is [as it is shown](Self::as_shown).
    pub fn synthesizer(&self, host: &Settings, reuse: &Reuse) -> crate::Result<Synthesizer> {
        let job = Job { backend: host.job.backend, ..self.recipe.job.clone() };
        let sized = |(place, source): (usize, &Arc<Source>)| match job.sized(place, &source.material()?, None)
        {
            Ok(sized) => Ok(sized.material),
            Err(cause) => Err(Error::Setting(format!("{}: {cause}", source.file.name))),
        };
        let materials = self.sources.iter().enumerate().map(sized).collect::<crate::Result<_>>()?;
        // The looks come with each painting, so that one layout serves them all.
        let settings = Settings { job: job.for_layout(), rules: self.recipe.drawing, ..host.clone() };
        Synthesizer::reusing(
            materials,
            settings.names(self.sources.iter().map(|source| &source.file.name)),
            reuse,
        )
    }

    pub fn is_material(&self) -> bool {
        self.recipe.export.preset.is_some() || self.sources.iter().any(|source| source.file.is_material)
    }

    pub fn open(path: &Path) -> Result<Self> {
        Self::open_onto(path, &mut SourceStore::default())
    }

    /// The store is empty, so the sources get their places as identifiers.
    pub fn open_onto(path: &Path, store: &mut SourceStore) -> Result<Self> {
        let file = File::open(path).map_err(Error::read(path))?;
        Self::read(file, store).map_err(|problem| Error::content(path, problem.to_string()).into())
    }

    fn read(file: File, store: &mut SourceStore) -> Result<Self> {
        let archive = &mut Archive::new(file)?;
        ensure!(archive.has(INDEX), FOREIGN);
        let index: Value = serde_json::from_slice(&archive.entry(INDEX)?).context(DAMAGED)?;
        ensure!(index["format"] == FORMAT, FOREIGN);
        let version = index["version"].as_u64().filter(|&version| version > 0).context(DAMAGED)?;
        ensure!(
            version <= VERSION,
            "a newer motex saved this project, in format {version}, and this one reads up to {VERSION}; update motex"
        );
        if version < VERSION {
            return migration::read(index, archive, store);
        }
        let index: Index = serde_json::from_value(index).context(DAMAGED)?;
        let (recipe, sources) = index.read(archive, store)?;
        let entries = index
            .sources
            .iter()
            .enumerate()
            .filter_map(|(place, entry)| Some((place, entry.layer.as_ref()?)));
        let layers = entries.map(|(place, entry)| entry.read(place, recipe.size().into(), archive));
        let layers = layers.collect::<Result<Vec<_>>>()?;
        ensure!(layers.is_empty() || layers.len() == recipe.active_places().len(), DAMAGED);
        Ok(Self { recipe, sources, layout: (!layers.is_empty()).then(|| layers.into()) })
    }

    pub fn write(&self, out: impl Write + Seek) -> io::Result<()> {
        let place = |id: u32| self.recipe.place_of(id).unwrap_or(0) as u32;
        let renumbered = |stroke: &Arc<Stroke>| {
            Arc::new(Stroke { source: stroke.source.map(place), ..(**stroke).clone() })
        };
        let recipe = Recipe {
            sources: (0..self.sources.len() as u32).collect(),
            strokes: self.recipe.strokes.iter().map(renumbered).collect(),
            ..self.recipe.clone()
        };
        let (mut sources, mut files, mut masks) = (Vec::new(), Files::new(), Vec::new());
        for (place, Source { file, .. }) in self.sources.iter().map(Arc::as_ref).enumerate() {
            files.push((format!("sources/{place}"), file.bytes.clone()));
            let rank = self.recipe.active_places().iter().position(|&active| active == place);
            let layer = self.layout.as_ref().and_then(|layout| layout.get(rank?));
            sources.push(Entry {
                name: file.name.clone(),
                material: file.is_material,
                origins: file.origins.clone(),
                layer: layer.map(|layer| LayerEntry::write(layer, place, &mut files)),
            });
        }
        let wall = self.layout.iter().flat_map(|layout| layout.iter()).find_map(|layer| layer.wall.as_ref());
        files.extend(wall.map(|wall| ("wall".into(), wall.to_bytes().into())));
        for (place, stroke) in recipe.strokes.iter().enumerate() {
            if let Some(mask) = &stroke.mask {
                files.push((format!("masks/{place}"), mask.bytes.clone()));
                masks.push(place);
            }
        }
        let index = Index { format: FORMAT.into(), version: VERSION, sources, recipe, masks };
        files.insert(0, (INDEX.into(), serde_json::to_vec(&index)?.into()));
        write_archive(out, &files)
    }
}
