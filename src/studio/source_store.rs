//! The sources in the studio. Those that were removed stay in the store, for undo to bring back.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::limits::MOST_SOURCES;
use crate::Texture;
use crate::project::{Source, SourceFile};

/// Of all sources together: two 8K textures.
const MOST_PIXELS: u64 = 2 * 8192 * 8192;

#[derive(Clone, Default)]
pub struct SourceStore {
    sources: Vec<Arc<Source>>,
    next_id: u32,
}

impl SourceStore {
    /// With a project's sources.
    pub fn of(sources: Vec<Arc<Source>>) -> Self {
        Self { next_id: sources.iter().map(|source| source.id + 1).max().unwrap_or(0), sources }
    }

    /// It must have room beside the sources that are `in_use`, and gets a name that no other has.
    pub fn add(&mut self, mut file: SourceFile, in_use: &[u32]) -> Result<Arc<Source>> {
        let candidates =
            (1..).map(|copy| if copy == 1 { file.name.clone() } else { format!("{copy}-{}", file.name) });
        let mut free = candidates.filter(|name| {
            !name.trim_matches('.').is_empty() && self.sources.iter().all(|source| source.file.name != *name)
        });
        let name = free.next().unwrap_or_default();
        file.is_renamed |= name != file.name;
        file.name.clone_from(&name);

        let others = self.pick(in_use)?;
        ensure!(
            others.len() < MOST_SOURCES,
            "{name}: the studio holds up to {MOST_SOURCES} sources; use fewer"
        );
        let check_room = |(width, height): (u32, u32)| {
            let sides = others.iter().map(|source| source.sides).chain([[width, height]]);
            let pixels = sides
                .fold(0u64, |sum, [width, height]| sum.saturating_add(u64::from(width) * u64::from(height)));
            ensure!(
                pixels <= MOST_PIXELS,
                "{name}: the sources may hold as many pixels as two 8K images; use fewer or smaller ones"
            );
            Ok(())
        };
        check_room(Texture::probe(&file.bytes).unwrap_or_default())?;
        let source = Arc::new(Source::new(self.next_id, file)?);
        check_room(source.sides.into())?;
        self.sources.push(source.clone());
        self.next_id += 1;
        Ok(source)
    }

    pub fn get(&self, id: u32) -> Result<Arc<Source>> {
        self.sources.iter().find(|source| source.id == id).cloned().context("that source has been removed")
    }

    pub fn pick(&self, ids: &[u32]) -> Result<Vec<Arc<Source>>> {
        ids.iter().map(|&id| self.get(id)).collect()
    }

    pub fn all(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().map(Arc::as_ref)
    }

    pub fn discard(&mut self, id: u32) {
        self.sources.retain(|source| source.id != id);
    }

    /// Frees the pixels of all others.
    pub fn keep_ready(&self, in_use: &[u32]) {
        self.all().filter(|source| !in_use.contains(&source.id)).for_each(Source::free_pixels);
    }
}
