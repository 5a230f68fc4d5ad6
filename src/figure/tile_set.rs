//! Corner tiles (Lagae and Dutré 2006) for the transitions between terrains.
//!
//! Each corner of a tile has one source, and its weights are the bilinear mean of its corners'. The atlas is laid out
//! by a de Bruijn sequence (Cock 1988), so that it is itself one map without seams.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::tiled;
use crate::features::Size;
use crate::output::Encoded;
use crate::texture::Format;
use crate::texture::Spared;
use crate::{Depth, Error, MAX_SIDE, Material, Result, Synthesizer, Texture, Weights, Wrap};

/// How much steeper than bilinear the weights are. More gives a hard line, and less leaves specks of each terrain
/// all over a tile.
const STEEPENING: f32 = 1.6;
const MOST_VARIANTS: usize = 64;
/// The preview's tiles across and down.
const PREVIEW: Size = Size { width: 12, height: 8 };

/// Every tile whose four corners are each one of two to four sources, as a builder.
///
/// Tiles have the synthesizer's size. Any two whose corners agree meet without a seam.
#[derive(Clone, Debug)]
#[must_use]
pub struct TileSet {
    variants: usize,
}

/// A finished tile set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TileSetOutput {
    /// All tiles, in every map.
    pub atlas: Material,
    /// The colour of a random map that is laid with them.
    pub preview: Texture,
    /// For each tile of the atlas, row by row: the sources at its corners, clockwise from the top left.
    pub corners: Vec<[usize; 4]>,
    /// The width and the height of a tile.
    pub tile_size: (u32, u32),
    /// Of the sources.
    pub names: Vec<String>,
}

impl TileSet {
    /// One tile for each choice of corners.
    pub fn new() -> Self {
        Self { variants: 1 }
    }

    /// So many tiles for each choice of corners, with different insides, so that a field of one terrain shows no grid.
    pub fn variants(self, variants: usize) -> Self {
        Self { variants }
    }

    /// The size of the atlas for so many sources, or why there can be none.
    pub fn atlas_size(&self, sources: usize, (width, height): (u32, u32)) -> Result<(u32, u32)> {
        if !(2..=4).contains(&sources) {
            return Err(Error::Setting(format!("a tile set takes two to four sources, not {sources}")));
        }
        if !(1..=MOST_VARIANTS).contains(&self.variants) {
            return Err(Error::Setting(format!(
                "{} variants are out of range; use 1 to {MOST_VARIANTS}",
                self.variants
            )));
        }
        // Each variant is one square block of tiles.
        let block = [width, height].map(|side| u64::from(side) * (sources * sources) as u64);
        let variants = self.variants as u64;
        let size = |across: u64| [block[0] * across, block[1] * variants / across];
        let sizes = (1..=variants).rev().filter(|across| variants.is_multiple_of(*across)).map(size);
        match sizes.min_by_key(|[width, height]| *width.max(height)) {
            Some([width, height]) if width.max(height) <= MAX_SIDE.into() => {
                Ok((width as u32, height as u32))
            }
            _ => Err(Error::Setting(format!(
                "the atlas would have more than {MAX_SIDE} pixels a side; use smaller tiles, or fewer sources or variants"
            ))),
        }
    }

    /// Makes the tiles. [`Mix::Cover`](crate::Mix::Cover) suits most terrains.
    pub fn run(&self, synthesizer: &Synthesizer) -> Result<TileSetOutput> {
        let (settings, sources, tile_size) =
            (synthesizer.settings(), synthesizer.materials().len(), synthesizer.size(&Weights::equal()));
        let atlas_size = self.atlas_size(sources, tile_size)?;
        if settings.job.wrap != Wrap::Both || settings.job.keep.is_some() || settings.layout.is_some() {
            return Err(Error::Setting(
                "tiles must meet on all sides; keep no source, follow no layout, and wrap both ways".into(),
            ));
        }
        let choices = block_of_corners(sources);
        synthesizer.check_memory(
            tile_size.into(),
            &(0..sources).collect::<Vec<_>>(),
            2 * choices.len() * self.variants,
        )?;

        // By choice of corners, and then by variant.
        let tiles: Vec<Vec<Material>> = synthesizer.track(|progress| {
            let variants = synthesizer.tile_variants(self.variants, progress.part(0.7))?;
            let mix = |corners: &[usize; 4]| {
                progress.advance(0.3 / choices.len() as f64)?;
                variants.mix(&|source, place| weight(corners, source, place))
            };
            // The first finds what all then share.
            let first = mix(&choices[0]);
            rayon::iter::once(first).chain(choices[1..].par_iter().map(mix)).collect()
        })?;

        let (side, columns) = (sources * sources, (atlas_size.0 / tile_size.0) as usize);
        let choice_at = |tile: usize| tile / columns % side * side + tile % side;
        let variant_at = |tile: usize| tile / columns / side * (columns / side) + tile % columns / side;
        let in_atlas: Vec<&Material> = (0..choices.len() * self.variants)
            .map(|tile| &tiles[choice_at(tile)][variant_at(tile)])
            .collect();
        let mut rng = fastrand::Rng::with_seed(settings.job.seed);
        let tile_of = |corners: [usize; 4]| {
            let choice = choices.iter().position(|&choice| choice == corners).unwrap_or(0);
            tiles[choice][rng.usize(..self.variants)].main()
        };
        let in_preview: Vec<&Texture> =
            random_map(sources, settings.job.seed).into_iter().map(tile_of).collect();
        let preview_columns = PREVIEW.width.min((MAX_SIDE / tile_size.0.max(tile_size.1)) as usize);
        Ok(TileSetOutput {
            atlas: tiles[0][0].map(|map, _| {
                side_by_side(&in_atlas.iter().filter_map(|tile| tile.get(map)).collect::<Vec<_>>(), columns)
            }),
            preview: side_by_side(
                &in_preview
                    .chunks(PREVIEW.width)
                    .take(preview_columns)
                    .flat_map(|row| &row[..preview_columns])
                    .copied()
                    .collect::<Vec<_>>(),
                preview_columns,
            ),
            corners: (0..in_atlas.len()).map(|tile| choices[choice_at(tile)]).collect(),
            tile_size,
            names: settings.names.clone(),
        })
    }

    /// The files that [`TileSetOutput::save`] writes for sources like this one.
    pub(crate) fn paths(like: &Material, folder: &Path) -> Vec<PathBuf> {
        let stem = folder.file_name().map_or("tiles".into(), |name| name.to_string_lossy());
        let mut paths: Vec<_> = like.maps().map(|(map, _)| like.path(folder, map)).collect();
        paths.extend([format!("{stem}.tsx"), format!("{stem}_preview.png")].map(|name| folder.join(name)));
        // Tiled reads no floats.
        paths.extend((like.main().depth() == Depth::Float).then(|| folder.join(format!("{stem}_tiled.png"))));
        paths
    }
}

impl Default for TileSet {
    fn default() -> Self {
        Self::new()
    }
}

impl TileSetOutput {
    /// Writes an atlas for each map, a `.tsx` for the Tiled editor with its Wang set, and the preview. They are
    /// named after the folder. Returns the files.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let files = self.encoded(folder.as_ref())?;
        Spared::NONE.replace_folder(&files).map(|_| files.into_iter().map(|(path, _)| path).collect())
    }

    pub(crate) fn encoded(&self, folder: &Path) -> Result<Vec<Encoded>> {
        let paths = TileSet::paths(&self.atlas, folder);
        let (maps, others) = paths.split_at(self.atlas.maps().count());
        let mut files = self.atlas.encoded(maps, "")?;
        let description = tiled::Description {
            atlas_size: self.atlas.main().sides(),
            tile_size: self.tile_size,
            corners: &self.corners,
            names: &self.names,
        };
        files.push((
            others[0].clone(),
            tiled::tsx(&description, others.get(2).unwrap_or(&maps[0])).into_bytes(),
        ));
        for (path, picture) in others[1..].iter().zip([&self.preview, self.atlas.main()]) {
            let shown = picture.converted(Format { depth: Depth::Eight, ..picture.format() });
            files.push((path.clone(), shown.encode(path)?));
        }
        Ok(files)
    }
}

fn weight(corners: &[usize; 4], source: usize, [x, y]: [f32; 2]) -> f32 {
    let shares = [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y];
    let steepened = |source: usize| {
        let bilinear: f32 =
            (0..4).filter(|&corner| corners[corner] == source).map(|corner| shares[corner]).sum();
        (0.5 + STEEPENING * (bilinear - 0.5)).clamp(0.0, 1.0)
    };
    steepened(source) / (0..4).map(steepened).sum::<f32>()
}

/// Every choice of corners once, row by row in a square, in which neighbours agree.
fn block_of_corners(sources: usize) -> Vec<[usize; 4]> {
    // Each pair of sources follows itself once in this cycle.
    let lyndon_words =
        (0..sources).flat_map(|a| std::iter::once(a).chain((a + 1..sources).flat_map(move |b| [a, b])));
    let cycle: Vec<usize> = lyndon_words.collect();
    let side = cycle.len();
    // Each row of corners is shifted against the last by one more than that was.
    let corner = |x: usize, y: usize| cycle[(x + y * (y + 1) / 2 - y) % side];
    let tile = |x: usize, y: usize| [corner(x, y), corner(x + 1, y), corner(x + 1, y + 1), corner(x, y + 1)];
    (0..side * side).map(|at| tile(at % side, at / side)).collect()
}

/// The corners of the preview's tiles. Each takes the source of the nearest of some random places.
fn random_map(sources: usize, seed: u64) -> Vec<[usize; 4]> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let places: Vec<[f32; 2]> =
        (0..12).map(|_| [PREVIEW.width, PREVIEW.height].map(|side| rng.f32() * side as f32)).collect();
    let corner = |x: usize, y: usize| {
        let distance = |place: usize| (places[place][0] - x as f32).hypot(places[place][1] - y as f32);
        (0..places.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0) % sources
    };
    let tile = |x: usize, y: usize| [corner(x, y), corner(x + 1, y), corner(x + 1, y + 1), corner(x, y + 1)];
    (0..PREVIEW.area()).map(|at| tile(at % PREVIEW.width, at / PREVIEW.width)).collect()
}

fn side_by_side(tiles: &[&Texture], columns: usize) -> Texture {
    let (tile, format) = (Size::from(tiles[0].sides()), Format::common(tiles.iter().copied()));
    let size = Size::new(tile.width * columns, tile.height * tiles.len() / columns);
    Texture::from_pixels(size.sides(), format, |at| {
        let (x, y) = (at % size.width, at / size.width);
        tiles[y / tile.height * columns + x / tile.width].pixel(y % tile.height * tile.width + x % tile.width)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_block_holds_every_choice_of_corners_once() {
        for sources in 2..=4 {
            let block = block_of_corners(sources);
            assert_eq!([block.len(), block.iter().collect::<BTreeSet<_>>().len()], [sources.pow(4); 2]);
        }
    }
}
