//! The sources in the studio.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use axum::body::Bytes;
use motex::Texture;
use serde_json::{Value, json};

pub const MOST_SOURCES: usize = 8;
pub const MOST_UPLOAD_BYTES: usize = 256 << 20;
/// Of all sources together: two 8K textures.
const MOST_PIXELS: u64 = 2 * 8192 * 8192;
const THUMBNAIL_SIDE: u32 = 128;
const LONGEST_NAME: usize = 120;

#[derive(Clone)]
pub struct Source {
    pub id: u32,
    /// For display.
    pub name: String,
    /// What stands for it in the exported command.
    pub argument: String,
    pub texture: Texture,
    pub thumbnail: Bytes,
    /// The file itself, if it had to be renamed, so that the export can offer it under that name.
    pub renamed_file: Option<Bytes>,
}

#[derive(Default)]
pub struct Shelf {
    sources: Vec<Source>,
    next_id: u32,
}

impl Shelf {
    pub fn add_file(&mut self, path: &Path) -> Result<()> {
        let (name, texture) = (path.file_name().unwrap_or_default().to_string_lossy(), Texture::open(path)?);
        self.check_room(&name, (texture.width(), texture.height()))?;
        self.add(name.into(), path.to_string_lossy().into(), texture, None)
    }

    /// The name is only ever text: nothing is read or written under it.
    pub fn add_upload(&mut self, given_name: &str, bytes: Bytes) -> Result<()> {
        let plain = |c: char| if c.is_control() || ['/', '\\'].contains(&c) { '_' } else { c };
        let base: String = given_name.chars().take(LONGEST_NAME).map(plain).collect();
        let candidates = (1..).map(|copy| if copy == 1 { base.clone() } else { format!("{copy}-{base}") });
        let mut free = candidates.filter(|name| {
            !name.trim_matches('.').is_empty() && self.sources.iter().all(|source| source.argument != *name)
        });
        let name = free.next().unwrap_or_default();
        self.check_room(&name, Texture::probe(&bytes).unwrap_or_default())?;
        let texture = Texture::decode(&bytes, &name)?;
        let renamed_file = (name != given_name).then_some(bytes);
        self.add(name.clone(), name, texture, renamed_file)
    }

    pub fn remove(&mut self, id: u32) {
        self.sources.retain(|source| source.id != id);
    }

    pub fn pick(&self, ids: &[u32]) -> Result<Vec<Source>> {
        ensure!(ids.len() <= self.sources.len(), "the sources have changed in another tab; reload the page");
        let find = |id: &u32| self.sources.iter().find(|source| source.id == *id).cloned();
        ids.iter()
            .map(find)
            .collect::<Option<_>>()
            .context("a source was removed in another tab; reload the page")
    }

    pub fn describe(&self) -> Value {
        let describe = |source: &Source| json!({ "id": source.id, "name": source.name, "width": source.texture.width(), "height": source.texture.height() });
        self.sources.iter().map(describe).collect()
    }

    fn check_room(&self, name: &str, (width, height): (u32, u32)) -> Result<()> {
        ensure!(
            self.sources.len() < MOST_SOURCES,
            "{name}: the studio holds up to {MOST_SOURCES} sources; use fewer"
        );
        let sides = self
            .sources
            .iter()
            .map(|source| (source.texture.width(), source.texture.height()))
            .chain([(width, height)]);
        let pixels =
            sides.fold(0u64, |sum, (width, height)| sum.saturating_add(u64::from(width) * u64::from(height)));
        ensure!(
            pixels <= MOST_PIXELS,
            "{name}: the sources may hold as many pixels as two 8K images; use fewer or smaller ones"
        );
        Ok(())
    }

    fn add(
        &mut self,
        name: String,
        argument: String,
        texture: Texture,
        renamed_file: Option<Bytes>,
    ) -> Result<()> {
        let small = texture.with_shorter_side(THUMBNAIL_SIDE.min(texture.width()).min(texture.height()))?;
        let thumbnail = small.encode("thumbnail.png")?.into();
        self.sources.push(Source { id: self.next_id, name, argument, texture, thumbnail, renamed_file });
        self.next_id += 1;
        Ok(())
    }
}
