//! A `.motex` file: a zip archive of the recipe, its sources and its layout. `docs/studio.md` has the format.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use axum::body::Bytes;
use serde::{Deserialize, Serialize};
use zip::ZipArchive;

use super::recipe::{Look, MaskFile, Recipe, Stroke};
use super::source_store::{Source, SourceFile, SourceStore};
use crate::features::Size;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Affine};
use crate::features::structure::Framing;
use crate::synthesis::{SavedLayer, Wall, Warp};
use crate::texture::write_archive;
use crate::{Error, MAX_SIDE, MIN_SIDE};

pub const ENDING: &str = "motex";
const FORMAT: &str = "motex project";
const VERSION: u64 = 2;
const UNNAMED: &str = "the project";
const INDEX: &str = "project.json";
const MOST_UNPACKED_BYTES: u64 = 8 << 30;

pub struct Project {
    pub recipe: Recipe,
    /// In the recipe's order.
    pub sources: Vec<Arc<Source>>,
    /// None until one has been made.
    pub layout: Option<Arc<Vec<SavedLayer>>>,
}

#[derive(Serialize, Deserialize)]
struct Index {
    format: String,
    version: u64,
    sources: Vec<Entry>,
    recipe: Recipe,
    /// The places, among the strokes, of those that paint through a mask.
    #[serde(default)]
    masks: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    name: String,
    material: bool,
    #[serde(default)]
    sized_by_first_map: bool,
    layer: Option<LayerEntry>,
}

#[derive(Serialize, Deserialize)]
struct LayerEntry {
    width: u32,
    height: u32,
    retoned: bool,
    /// These came with version 2.
    #[serde(default)]
    frame: Option<FrameEntry>,
    #[serde(default)]
    warped: bool,
    #[serde(default)]
    in_wall: bool,
}

#[derive(Serialize, Deserialize)]
struct FrameEntry {
    /// The columns of the affine map from the source's pixels to the frame's.
    map: [[f32; 2]; 3],
    tiles: [bool; 2],
}

impl FrameEntry {
    fn of(Framing { map, edges, .. }: Framing) -> Self {
        let [right, down] = map.linear.into();
        Self { map: [right, down, map.offset.into()], tiles: edges.map(|edge| edge == Edge::Wrap) }
    }

    /// None if motex would never have made it.
    fn to_framing(&self, size: Size) -> Option<Framing> {
        let map = Affine { linear: [self.map[0], self.map[1]].into(), offset: self.map[2].into() };
        let is_sound =
            resample::singular_values(&map.linear).iter().all(|factor| (0.02..50.0).contains(factor))
                && map.offset.abs().max() < 1e6
                && (0..2).all(|axis| (MIN_SIDE as usize..=MAX_SIDE as usize).contains(&size.side(axis)));
        is_sound.then_some(Framing {
            map,
            size,
            edges: self.tiles.map(|tiles| if tiles { Edge::Wrap } else { Edge::Clamp }),
        })
    }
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

    pub fn is_material(&self) -> bool {
        self.recipe.export.preset.is_some() || self.sources.iter().any(|source| source.file.is_material)
    }

    pub fn open(path: &Path) -> Result<Self> {
        Self::open_onto(path, &mut SourceStore::default())
    }

    /// The store is empty, so the sources get their places as identifiers.
    pub fn open_onto(path: &Path, store: &mut SourceStore) -> Result<Self> {
        let file = BufReader::new(File::open(path).map_err(Error::read(path))?);
        Self::read(file, store).map_err(|problem| Error::content(path, problem.to_string()).into())
    }

    fn read(input: impl Read + Seek, store: &mut SourceStore) -> Result<Self> {
        let damaged = "the project is damaged or cut short; copy it again, or open an earlier copy";
        let foreign = "not a motex project, or cut short; name a .motex file that the studio saved";
        let (mut zip, mut room) = (ZipArchive::new(input).context(foreign)?, MOST_UNPACKED_BYTES);
        ensure!(zip.index_for_name(INDEX).is_some(), foreign);
        let mut entry = |name: &str| {
            let (mut entry, mut bytes) = (zip.by_name(name).context(damaged)?, Vec::new());
            room = room
                .checked_sub(entry.size())
                .context("it unpacks to more than the limit of 8 GiB; use smaller sources")?;
            let length = entry.size();
            // One byte more reaches the end, where the checksum is compared.
            entry.by_ref().take(length + 1).read_to_end(&mut bytes).context(damaged).map(|_| bytes)
        };
        let index: serde_json::Value = serde_json::from_slice(&entry(INDEX)?).context(damaged)?;
        ensure!(index["format"] == FORMAT, foreign);
        let version = index["version"].as_u64().filter(|&version| version > 0).context(damaged)?;
        ensure!(
            version <= VERSION,
            "a newer motex saved this project, in format {version}, and this one reads up to {VERSION}; update motex"
        );
        let Index { sources: entries, mut recipe, masks, .. } =
            serde_json::from_value(index).context(damaged)?;
        recipe.is_from_version_1 |= version == 1;
        if recipe.looks.is_empty() {
            recipe.looks = vec![Look::default(); recipe.sources.len()];
        }
        for place in masks {
            let mask =
                MaskFile::decode(entry(&format!("masks/{place}"))?.into(), "a mask").context(damaged)?;
            Arc::make_mut(recipe.strokes.get_mut(place).context(damaged)?).mask = Some(mask);
        }
        ensure!(recipe.sources.iter().copied().eq(0..entries.len() as u32), damaged);
        recipe
            .check()
            .map_err(|cause| anyhow::anyhow!("the project is damaged ({cause}); open an earlier copy"))?;

        let (mut sources, mut layers, mut wall) = (Vec::new(), Vec::new(), None);
        for (place, Entry { name, material, sized_by_first_map, layer }) in entries.into_iter().enumerate() {
            let bytes = entry(&format!("sources/{place}"))?.into();
            sources.push(store.add(
                SourceFile {
                    name,
                    bytes,
                    is_material: material,
                    is_sized_by_first_map: sized_by_first_map || version == 1,
                    path: None,
                },
                &recipe.sources[..place],
            )?);
            if let Some(LayerEntry { width, height, retoned, frame, warped, in_wall }) = layer {
                let source_size = Size::from((width, height));
                let words = entry(&format!("layers/{place}"))?;
                let positions = words.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
                let framing =
                    frame.map(|frame| frame.to_framing(source_size).context(damaged)).transpose()?;
                let blocks = Size::from((recipe.width, recipe.height)).in_cells(2);
                let warp = match warped {
                    true => Some(
                        Warp::from_bytes(&entry(&format!("warps/{place}"))?, blocks).context(damaged)?.into(),
                    ),
                    false => None,
                };
                if in_wall && wall.is_none() {
                    wall = Some(Arc::new(Wall::from_bytes(&entry("wall")?).context(damaged)?));
                }
                let wall = wall.clone().filter(|_| in_wall);
                layers.push(SavedLayer { source_size, framing, positions, is_retoned: retoned, warp, wall });
            }
        }
        ensure!(layers.is_empty() || layers.len() == recipe.active_places().len(), damaged);
        Ok(Self { recipe, sources, layout: (!layers.is_empty()).then(|| layers.into()) })
    }

    pub fn write(&self, out: impl Write + Seek) -> io::Result<()> {
        let place = |id: u32| self.recipe.sources.iter().position(|&other| other == id).unwrap_or(0) as u32;
        let renumbered = |stroke: &Arc<Stroke>| {
            Arc::new(Stroke { source: stroke.source.map(place), ..(**stroke).clone() })
        };
        let recipe = Recipe {
            sources: (0..self.sources.len() as u32).collect(),
            keep: self.recipe.keep.map(place),
            strokes: self.recipe.strokes.iter().map(renumbered).collect(),
            ..self.recipe.clone()
        };
        let (mut sources, mut files) = (Vec::new(), Vec::<(String, Bytes)>::new());
        for (place, source) in self.sources.iter().enumerate() {
            files.push((format!("sources/{place}"), source.file.bytes.clone()));
            let rank = self.recipe.active_places().iter().position(|&active| active == place);
            let layer = self.layout.as_ref().and_then(|layout| layout.get(rank?)).map(|layer| {
                let words: Vec<u8> =
                    layer.positions.iter().flat_map(|position| position.to_le_bytes()).collect();
                files.push((format!("layers/{place}"), words.into()));
                let (width, height) = layer.source_size.sides();
                files
                    .extend(layer.warp.iter().map(|warp| (format!("warps/{place}"), warp.to_bytes().into())));
                LayerEntry {
                    width,
                    height,
                    retoned: layer.is_retoned,
                    frame: layer.framing.map(FrameEntry::of),
                    warped: layer.warp.is_some(),
                    in_wall: layer.wall.is_some(),
                }
            });
            sources.push(Entry {
                name: source.file.name.clone(),
                material: source.file.is_material,
                sized_by_first_map: source.file.is_sized_by_first_map,
                layer,
            });
        }
        let wall = self.layout.iter().flat_map(|layout| layout.iter()).find_map(|layer| layer.wall.as_ref());
        files.extend(wall.map(|wall| ("wall".into(), wall.to_bytes().into())));
        let mut masks = Vec::new();
        for (place, mask) in recipe
            .strokes
            .iter()
            .enumerate()
            .filter_map(|(place, stroke)| Some((place, stroke.mask.as_ref()?)))
        {
            files.push((format!("masks/{place}"), mask.bytes.clone()));
            masks.push(place);
        }
        let index =
            serde_json::to_vec(&Index { format: FORMAT.into(), version: VERSION, sources, recipe, masks })?;
        files.insert(0, (INDEX.into(), index.into()));
        write_archive(out, &files)
    }
}
