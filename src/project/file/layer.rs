//! One layer of a project's layout, as an entry in the index and some files in the archive.

use std::io::{Read, Write};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};

use super::archive::{Archive, DAMAGED};
use crate::features::pieces::LoosePieces;
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Affine};
use crate::features::structure::{Framing, Stones, Structure};
use crate::features::{Raster, Size};
use crate::synthesis::{
    Atlas, Extension, Retoning, SavedAnalysis, SavedLayer, SourceKind, Strategy, Wall, Warp,
};
use crate::texture::Format;
use crate::{Depth, MAX_SIDE, MIN_SIDE, Texture};

/// The archive's files by their names.
pub type Files = Vec<(String, Bytes)>;

#[derive(Serialize, Deserialize)]
pub struct LayerEntry {
    strategy: Strategy,
    analysis: AnalysisEntry,
    extension: Option<ExtensionEntry>,
    frame: FrameEntry,
    searched: bool,
    retoned: bool,
    warped: bool,
    atlas: Option<AtlasEntry>,
    /// Its number among the walls.
    wall: Option<usize>,
}

/// Those that have been written or read so far. Layers may share one.
#[derive(Default)]
pub struct Walls(Vec<Arc<Wall>>);

#[derive(Serialize, Deserialize)]
struct AtlasEntry {
    grid: (u32, u32),
    part: (u32, u32),
    tiles: [bool; 2],
}

#[derive(Serialize, Deserialize)]
struct AnalysisEntry {
    kind: SourceKind,
    tiles: [bool; 2],
    pixel_size: Option<usize>,
    stones: Option<StonesEntry>,
    pieces: Option<PiecesEntry>,
}

#[derive(Serialize, Deserialize)]
struct PiecesEntry {
    width: u16,
    height: u16,
    flat_ground: Option<[f32; 2]>,
}

#[derive(Serialize, Deserialize)]
struct StonesEntry {
    width: u16,
    height: u16,
    count: usize,
    radius: f32,
}

#[derive(Serialize, Deserialize)]
struct ExtensionEntry {
    analysis: AnalysisEntry,
    maps: Vec<MapEntry>,
}

#[derive(Serialize, Deserialize)]
struct MapEntry {
    name: String,
    channels: usize,
    bits: u8,
    is_data: bool,
}

#[derive(Serialize, Deserialize)]
pub struct FrameEntry {
    pub width: u32,
    pub height: u32,
    /// The columns of the affine map from the source's pixels to the frame's.
    pub map: [[f32; 2]; 3],
    pub tiles: [bool; 2],
}

const DEPTHS: [(Depth, u8); 3] = [(Depth::Eight, 8), (Depth::Sixteen, 16), (Depth::Float, 32)];

fn tiles(edges: Edges) -> [bool; 2] {
    edges.map(|edge| edge == Edge::Wrap)
}

fn edges(tiles: [bool; 2]) -> Edges {
    tiles.map(|tiles| if tiles { Edge::Wrap } else { Edge::Clamp })
}

fn to_bytes(words: impl IntoIterator<Item = u32>) -> Bytes {
    words.into_iter().flat_map(u32::to_le_bytes).collect::<Vec<u8>>().into()
}

fn to_words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

impl LayerEntry {
    /// Adds its files, under this name in their folders.
    pub fn write(layer: &SavedLayer, name: &str, files: &mut Files, walls: &mut Walls) -> Self {
        let mut add = |folder: &str, bytes: Option<Bytes>| {
            bytes.map(|bytes| files.push((format!("{folder}/{name}"), bytes))).is_some()
        };
        let searched = add("layers", layer.field.as_ref().map(|field| to_bytes(field.data.iter().copied())));
        let retoned = add("tones", layer.retoning.as_ref().map(|retoning| retoning.to_bytes().into()));
        let warped = add("warps", layer.warp.as_ref().map(|warp| warp.to_bytes().into()));
        let Framing { map, size, edges } = layer.framing;
        let ([right, down], (width, height)) = (map.linear.into(), size.sides());
        Self {
            strategy: layer.strategy,
            analysis: AnalysisEntry::write(&layer.analysis, name, files),
            extension: layer.extension.as_ref().map(|extension| ExtensionEntry::write(extension, files)),
            frame: FrameEntry { width, height, map: [right, down, map.offset.into()], tiles: tiles(edges) },
            searched,
            retoned,
            warped,
            atlas: layer.atlas.map(AtlasEntry::of),
            wall: layer.wall.as_ref().map(|wall| walls.write(wall, files)),
        }
    }

    /// For a canvas of this size.
    pub fn read(
        &self,
        name: &str,
        size: Size,
        archive: &mut Archive,
        walls: &mut Walls,
    ) -> Result<SavedLayer> {
        let blocks = size.in_cells(2);
        let retoning = self.retoned.then(|| archive.entry(&format!("tones/{name}"))).transpose()?;
        Ok(SavedLayer {
            analysis: self.analysis.read(name, archive)?,
            extension: self
                .extension
                .as_ref()
                .map(|entry| entry.read(size, archive).map(Arc::new))
                .transpose()?,
            framing: self.frame.to_framing()?,
            atlas: self.atlas.as_ref().map(AtlasEntry::to_atlas).transpose()?,
            strategy: self.strategy,
            field: if self.searched { read_field(name, size, archive)? } else { None },
            retoning: retoning.map(|bytes| Retoning::from_bytes(&bytes, blocks).into()),
            warp: self.warped.then(|| read_warp(name, size, archive)).transpose()?,
            wall: self.wall.map(|number| walls.read(number, archive)).transpose()?,
        })
    }
}

/// None if the file is empty.
pub fn read_field(name: &str, size: Size, archive: &mut Archive) -> Result<Option<Arc<Raster<u32>>>> {
    let (data, blocks) = (to_words(&archive.entry(&format!("layers/{name}"))?), size.in_cells(2));
    ensure!(data.is_empty() || data.len() == blocks.area(), DAMAGED);
    Ok((!data.is_empty()).then(|| Raster { size: blocks, data }.into()))
}

pub fn read_warp(name: &str, size: Size, archive: &mut Archive) -> Result<Arc<Warp>> {
    Ok(Warp::from_bytes(&archive.entry(&format!("warps/{name}"))?, size.in_cells(2)).context(DAMAGED)?.into())
}

pub fn read_wall(entry: &str, archive: &mut Archive) -> Result<Arc<Wall>> {
    Ok(Wall::from_bytes(&archive.entry(entry)?).context(DAMAGED)?.into())
}

impl Walls {
    /// Returns its number.
    fn write(&mut self, wall: &Arc<Wall>, files: &mut Files) -> usize {
        self.0.iter().position(|known| Arc::ptr_eq(known, wall)).unwrap_or_else(|| {
            files.push((format!("walls/{}", self.0.len()), wall.to_bytes().into()));
            self.0.push(wall.clone());
            self.0.len() - 1
        })
    }

    fn read(&mut self, number: usize, archive: &mut Archive) -> Result<Arc<Wall>> {
        if number == self.0.len() {
            self.0.push(read_wall(&format!("walls/{number}"), archive)?);
        }
        self.0.get(number).cloned().context(DAMAGED)
    }
}

impl AtlasEntry {
    fn of(Atlas { grid, part, edges }: Atlas) -> Self {
        Self { grid: grid.sides(), part: part.sides(), tiles: tiles(edges) }
    }

    fn to_atlas(&self) -> Result<Atlas> {
        let (grid, part) = (Size::from(self.grid), Size::from(self.part));
        let fits = |axis: usize| {
            (MIN_SIDE as usize..=MAX_SIDE as usize).contains(&(grid.side(axis) * part.side(axis)))
        };
        ensure!(grid.width <= 4 && grid.height <= 2 && fits(0) && fits(1), DAMAGED);
        Ok(Atlas { grid, part, edges: edges(self.tiles) })
    }
}

impl FrameEntry {
    /// Refuses what motex would never have made.
    pub fn to_framing(&self) -> Result<Framing> {
        let map = Affine { linear: [self.map[0], self.map[1]].into(), offset: self.map[2].into() };
        ensure!(
            resample::singular_values(&map.linear).iter().all(|factor| (0.02..50.0).contains(factor))
                && map.offset.abs().max() < 1e6
                && [self.width, self.height].iter().all(|side| (MIN_SIDE..=MAX_SIDE).contains(side)),
            DAMAGED
        );
        Ok(Framing { map, size: (self.width, self.height).into(), edges: edges(self.tiles) })
    }
}

impl AnalysisEntry {
    fn write(analysis: &SavedAnalysis, name: &str, files: &mut Files) -> Self {
        let stones = analysis.structure.stones.as_ref().map(|Stones { labels, count, distances, radius }| {
            let distances = distances.data.iter().map(|distance| distance.to_bits());
            files.push((format!("stones/{name}"), to_bytes(labels.data.iter().copied().chain(distances))));
            let (width, height) = (labels.size.width as u16, labels.size.height as u16);
            StonesEntry { width, height, count: *count, radius: *radius }
        });
        let pieces = analysis.pieces.as_deref().map(|LoosePieces { labels, flat_ground, .. }| {
            let bytes: Vec<u8> = labels.data.iter().flat_map(|label| label.to_le_bytes()).collect();
            files.push((format!("pieces/{name}"), bytes.into()));
            PiecesEntry {
                width: labels.size.width as u16,
                height: labels.size.height as u16,
                flat_ground: *flat_ground,
            }
        });
        Self {
            pieces,
            kind: analysis.kind,
            tiles: tiles(analysis.structure.edges),
            pixel_size: analysis.pixel_size,
            stones,
        }
    }

    fn read(&self, name: &str, archive: &mut Archive) -> Result<SavedAnalysis> {
        let stones = self.stones.as_ref().map(|&StonesEntry { width, height, count, radius }| {
            let (size, mut labels) = (
                Size::new(width.into(), height.into()),
                to_words(&archive.entry(&format!("stones/{name}"))?),
            );
            ensure!(size.area() > 0 && labels.len() == 2 * size.area(), DAMAGED);
            let distances: Vec<f32> = labels.split_off(size.area()).into_iter().map(f32::from_bits).collect();
            ensure!(
                count <= size.area()
                    && labels.iter().all(|&label| (label as usize) < count)
                    && (1e-3..1e5).contains(&radius)
                    && distances.iter().all(|distance| (0.0..1e5).contains(distance)),
                DAMAGED
            );
            let (labels, distances) = (Raster { size, data: labels }, Raster { size, data: distances });
            Ok(Stones { labels, count, distances, radius })
        });
        let pieces = self.pieces.as_ref().map(|&PiecesEntry { width, height, flat_ground }| {
            let (size, bytes) =
                (Size::new(width.into(), height.into()), archive.entry(&format!("pieces/{name}"))?);
            let data: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect();
            let is_inside = flat_ground.iter().flatten().all(|share| (0.0..=1.0).contains(share));
            ensure!(
                data.len() == size.area() && size.shorter_side() >= MIN_SIDE as usize && is_inside,
                DAMAGED
            );
            LoosePieces::from_labels(Raster { size, data }, flat_ground).map(Arc::new).context(DAMAGED)
        });
        let pieces = pieces.transpose()?;
        ensure!(self.pixel_size.is_none_or(|side| (1..=MAX_SIDE as usize).contains(&side)), DAMAGED);
        let structure = Structure { stones: stones.transpose()?, ..Structure::with_edges(edges(self.tiles)) };
        Ok(SavedAnalysis {
            kind: self.kind,
            structure: structure.into(),
            pixel_size: self.pixel_size,
            pieces,
        })
    }
}

impl ExtensionEntry {
    fn write(extension: &Extension, files: &mut Files) -> Self {
        let pack = || {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            let runs = extension.maps.iter().flat_map(|(_, texture)| texture.samples().chunks(1 << 16));
            let mut runs = runs.map(|run| to_bytes(run.iter().map(|sample| sample.to_bits())));
            let packed = runs.try_for_each(|run| encoder.write_all(&run)).and_then(|()| encoder.finish());
            packed.expect("memory takes any bytes").into()
        };
        files.push(("extension".into(), Bytes::from_owner(extension.packed.get_or_init(pack).clone())));
        let map = |(name, texture): &(String, Texture)| MapEntry {
            name: name.clone(),
            channels: texture.channels(),
            bits: DEPTHS.iter().find(|(depth, _)| *depth == texture.depth()).map_or(32, |&(_, bits)| bits),
            is_data: texture.format().is_data,
        };
        let analysis = AnalysisEntry::write(&extension.analysis, "extension", files);
        Self { analysis, maps: extension.maps.iter().map(map).collect() }
    }

    fn read(&self, size: Size, archive: &mut Archive) -> Result<Extension> {
        let packed = archive.entry("extension")?;
        let mut decoder = ZlibDecoder::new(&packed[..]);
        ensure!((1..=16).contains(&self.maps.len()), DAMAGED);
        let map = |&MapEntry { ref name, channels, bits, is_data }: &MapEntry| {
            let (depth, _) = DEPTHS.into_iter().find(|&(_, own)| own == bits).context(DAMAGED)?;
            ensure!((1..=4).contains(&channels), DAMAGED);
            let mut bytes = vec![0; 4 * channels * size.area()];
            decoder.read_exact(&mut bytes).context(DAMAGED)?;
            let samples: Vec<f32> = to_words(&bytes).into_iter().map(f32::from_bits).collect();
            ensure!(samples.iter().all(|sample| sample.is_finite()), DAMAGED);
            let format = Format { is_colour: channels > 2, has_alpha: channels % 2 == 0, depth, is_data };
            let row = |y: usize, row: &mut [f32]| row.copy_from_slice(&samples[y * row.len()..][..row.len()]);
            Ok((name.clone(), Texture::from_rows(size.sides(), format, row)))
        };
        let maps = self.maps.iter().map(map).collect::<Result<_>>()?;
        let analysis = self.analysis.read("extension", archive)?;
        Ok(Extension { maps, analysis, packed: OnceLock::from(Arc::from(packed)) })
    }
}
