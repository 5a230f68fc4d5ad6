//! The sources in the studio. Those that were removed stay in the store, for undo to bring back.

use std::io::Cursor;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use serde_json::{Value, json};

use super::recipe::{LONGEST_NAME, MOST_SOURCES};
use crate::memo::lock;
use crate::synthesis::Reuse;
use crate::texture::{MapOrigins, Package};
use crate::{Material, Texture};

/// Of all sources together: two 8K textures.
const MOST_PIXELS: u64 = 2 * 8192 * 8192;
const THUMBNAIL_SIDE: u32 = 128;

/// A source as it arrives, and as a project holds it.
pub struct SourceFile {
    /// Only ever text: nothing is read or written under it.
    pub name: String,
    /// An image file, or a zip archive of a material's maps.
    pub bytes: Bytes,
    pub is_material: bool,
    /// Which file gives which map, once a material has been read.
    pub origins: Option<MapOrigins>,
    /// As it was named on the command line.
    pub path: Option<String>,
}

pub struct Decoded {
    pub material: Material,
    pub notes: Vec<String>,
    pub origins: Option<MapOrigins>,
}

impl SourceFile {
    pub fn image(name: String, bytes: Bytes) -> Self {
        Self { name, bytes, is_material: false, origins: None, path: None }
    }

    pub fn material(name: String, archive: Bytes) -> Self {
        Self { is_material: true, ..Self::image(name, archive) }
    }

    pub fn decode(&self) -> crate::Result<Decoded> {
        if !self.is_material {
            let (texture, notes) = Texture::decode_noting(&self.bytes, &self.name)?;
            return Ok(Decoded { material: texture.into(), notes, origins: None });
        }
        let package = Package::of_archive(Path::new(&self.name), Cursor::new(self.bytes.clone()))?;
        let unpacked = Material::unpack(package, self.origins.as_ref())?;
        Ok(Decoded {
            material: unpacked.material,
            notes: unpacked.listing.notes,
            origins: Some(unpacked.origins),
        })
    }
}

pub struct Source {
    pub id: u32,
    /// No other in the store has its name.
    pub file: SourceFile,
    pub is_renamed: bool,
    pub sides: [u32; 2],
    pub thumbnail: Bytes,
    /// On how it was read.
    pub notes: Vec<String>,
    maps: Vec<String>,
    /// None while it is not in use.
    decoded: Mutex<Option<Material>>,
    has_pattern: OnceLock<bool>,
}

impl Source {
    pub fn material(&self) -> crate::Result<Material> {
        let known = lock(&self.decoded).clone();
        let material = known.map_or_else(|| self.file.decode().map(|decoded| decoded.material), Ok)?;
        Ok(lock(&self.decoded).insert(material).clone())
    }

    /// Whether it has joints, a lattice or courses.
    pub fn has_pattern(&self, reuse: &Reuse) -> bool {
        *self
            .has_pattern
            .get_or_init(|| self.material().is_ok_and(|material| reuse.kind_of(material).has_pattern()))
    }

    /// As [`Material::scaled`] makes them.
    pub fn sides_at(&self, scale: f64) -> [u32; 2] {
        let shorter = u64::from(self.sides[0].min(self.sides[1]));
        let wanted = (shorter as f64 * scale).round() as u64;
        self.sides.map(|side| {
            ((u64::from(side).saturating_mul(wanted).saturating_add(shorter / 2)) / shorter) as u32
        })
    }

    fn describe(&self) -> Value {
        let Self { id, file, sides: [width, height], maps, notes, .. } = self;
        json!({ "id": id, "name": file.name, "width": width, "height": height, "isMaterial": file.is_material, "maps": maps, "notes": notes })
    }
}

#[derive(Clone, Default)]
pub struct SourceStore {
    sources: Vec<Arc<Source>>,
    next_id: u32,
}

impl SourceStore {
    /// It must have room beside the sources that are `in_use`.
    pub fn add(&mut self, mut file: SourceFile, in_use: &[u32]) -> Result<Arc<Source>> {
        let plain = |c: char| if c.is_control() || ['/', '\\'].contains(&c) { '_' } else { c };
        let base: String = file.name.chars().take(LONGEST_NAME).map(plain).collect();
        let candidates = (1..).map(|copy| if copy == 1 { base.clone() } else { format!("{copy}-{base}") });
        let mut free = candidates.filter(|name| {
            !name.trim_matches('.').is_empty() && self.sources.iter().all(|source| source.file.name != *name)
        });
        let name = free.next().unwrap_or_default();
        let is_renamed = std::mem::replace(&mut file.name, name) != file.name;

        let (name, others) = (&file.name, self.pick(in_use)?);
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
        let Decoded { material, notes, origins } = file.decode()?;
        file.origins = origins;
        let (width, height) = material.main().sides();
        check_room((width, height))?;
        let small = material.main().with_shorter_side(THUMBNAIL_SIDE.min(width).min(height))?;
        let source = Arc::new(Source {
            id: self.next_id,
            is_renamed,
            file,
            sides: [width, height],
            thumbnail: small.encode("thumbnail.png")?.into(),
            notes,
            maps: material.maps().map(|(map, _)| material.name_of(map).into()).collect(),
            decoded: Mutex::new(Some(material)),
            has_pattern: OnceLock::new(),
        });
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

    pub fn discard(&mut self, id: u32) {
        self.sources.retain(|source| source.id != id);
    }

    /// Frees the pixels of all others.
    pub fn keep_ready(&self, in_use: &[u32]) {
        self.sources
            .iter()
            .filter(|source| !in_use.contains(&source.id))
            .for_each(|source| *lock(&source.decoded) = None);
    }

    pub fn describe(&self) -> Value {
        self.sources.iter().map(|source| source.describe()).collect()
    }
}
