//! Corner tiles (Lagae and Dutré 2006) for the transitions between terrains.
//!
//! Each corner of a tile has one source, and its weights are the bilinear mean of its corners'. The atlas is laid out
//! by a de Bruijn sequence (Cock 1988), so that it is itself one map without seams.

mod files;
mod godot;
mod tiled;

use rayon::prelude::*;

use crate::error::check_range;
use crate::features::Size;
use crate::synthesis::Edging;
use crate::texture::Format;
use crate::{Error, MAX_SIDE, Material, Mix, Result, Synthesizer, Texture, Weights, Wrap};

/// A narrower border is a hard line, and a wider one leaves specks of each terrain all over a tile.
const USUAL_BORDER: f64 = 0.625;
/// Of a single terrain. With fewer the eye finds the same tile again.
const LONE_VARIANTS: usize = 8;
/// Of the padding, an outline and a shadow.
const MOST_PIXELS: u32 = 256;
const MOST_VARIANTS: usize = 64;
/// The preview's tiles across and down.
const PREVIEW: Size = Size { width: 12, height: 8 };

/// Every tile whose four corners are each one of up to four sources, as a builder.
///
/// Tiles have the synthesizer's size. Any two whose corners agree meet without a seam.
#[derive(Clone, Debug)]
#[must_use]
pub struct TileSet {
    variants: Option<usize>,
    padding: u32,
    border: Option<f64>,
    edging: Edging,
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
    /// The pixels by which each tile is extruded on every side in the atlas.
    pub padding: u32,
    /// Of the sources.
    pub names: Vec<String>,
}

impl TileSet {
    /// One tile for each choice of corners, or eight of a single source.
    pub fn new() -> Self {
        Self { variants: None, padding: 0, border: None, edging: Edging::default() }
    }

    /// So many tiles for each choice of corners, with different insides, so that a field of one terrain shows no grid.
    pub fn variants(self, variants: usize) -> Self {
        Self { variants: Some(variants), ..self }
    }

    /// Extrudes each tile by so many pixels, so that filtering does not mix it with its neighbours in the atlas.
    pub fn padding(self, pixels: u32) -> Self {
        Self { padding: pixels, ..self }
    }

    /// The share of a tile over which one terrain gives way to another: a clean line near 0, and a ragged one near 1.
    pub fn border(self, share: f64) -> Self {
        Self { border: Some(share), ..self }
    }

    /// Under cover, darkens so many pixels of each source where it meets an earlier one. Pixel art keeps its palette.
    pub fn outline(self, pixels: u32) -> Self {
        Self { edging: Edging { outline: pixels, ..self.edging }, ..self }
    }

    /// Under cover, lets each source cast a shadow of so many pixels on the earlier ones. Pixel art keeps its palette.
    pub fn shadow(self, pixels: u32) -> Self {
        Self { edging: Edging { shadow: pixels, ..self.edging }, ..self }
    }

    /// The size of the atlas for so many sources, or why there can be none.
    pub fn atlas_size(&self, sources: usize, (width, height): (u32, u32)) -> Result<(u32, u32)> {
        if !(1..=4).contains(&sources) {
            return Err(Error::Setting(format!("a tile set takes one to four sources, not {sources}")));
        }
        check_range("a border", self.border.unwrap_or(USUAL_BORDER), 0.0..=1.0)?;
        let Edging { outline, shadow } = self.edging;
        for (what, pixels) in [("a padding", self.padding), ("an outline", outline), ("a shadow", shadow)] {
            check_range(what, pixels, 0..=MOST_PIXELS)?;
        }
        let variants = self.variant_count(sources);
        if !(1..=MOST_VARIANTS).contains(&variants) {
            return Err(Error::Setting(format!(
                "{variants} variants are out of range; use 1 to {MOST_VARIANTS}"
            )));
        }
        // Each variant is one square block of tiles.
        let block =
            [width, height].map(|side| u64::from(side + 2 * self.padding) * (sources * sources) as u64);
        let variants = variants as u64;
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
        self.check_mix(sources, settings.job.mix)?;
        if sources == 1 && (self.edging != Edging::default() || self.border.is_some()) {
            (settings.on_note)(
                "a border, an outline and a shadow change nothing here: there is only one terrain",
            );
        }
        let (choices, variants) = (block_of_corners(sources), self.variant_count(sources));
        let border = (self.border.unwrap_or(USUAL_BORDER) as f32).max(1e-3);
        synthesizer.check_memory(
            tile_size.into(),
            &(0..sources).collect::<Vec<_>>(),
            2 * choices.len() * variants,
        )?;

        // By choice of corners, and then by variant.
        let tiles: Vec<Vec<Material>> = synthesizer.track(|progress| {
            let variants = synthesizer.tile_variants(variants, progress.part(0.7))?;
            let mix = |corners: &[usize; 4]| {
                progress.advance(0.3 / choices.len() as f64)?;
                variants.mix(&|source, place| weight(corners, border, source, place), self.edging)
            };
            // The first finds what all then share.
            let first = mix(&choices[0]);
            rayon::iter::once(first).chain(choices[1..].par_iter().map(mix)).collect()
        })?;

        let (side, columns) = (sources * sources, (atlas_size.0 / (tile_size.0 + 2 * self.padding)) as usize);
        let choice_at = |tile: usize| tile / columns % side * side + tile % side;
        let variant_at = |tile: usize| tile / columns / side * (columns / side) + tile % columns / side;
        let in_atlas: Vec<&Material> =
            (0..choices.len() * variants).map(|tile| &tiles[choice_at(tile)][variant_at(tile)]).collect();
        let mut rng = fastrand::Rng::with_seed(settings.job.seed);
        let tile_of = |corners: [usize; 4]| {
            let choice = choices.iter().position(|&choice| choice == corners).unwrap_or(0);
            tiles[choice][rng.usize(..variants)].main()
        };
        let in_preview: Vec<&Texture> =
            random_map(sources, settings.job.seed).into_iter().map(tile_of).collect();
        let preview_columns = PREVIEW.width.min((MAX_SIDE / tile_size.0.max(tile_size.1)) as usize);
        Ok(TileSetOutput {
            atlas: tiles[0][0].map(|map, _| {
                side_by_side(
                    &in_atlas.iter().filter_map(|tile| tile.get(map)).collect::<Vec<_>>(),
                    columns,
                    self.padding as usize,
                )
            }),
            preview: side_by_side(
                &in_preview
                    .chunks(PREVIEW.width)
                    .take(preview_columns)
                    .flat_map(|row| &row[..preview_columns])
                    .copied()
                    .collect::<Vec<_>>(),
                preview_columns,
                0,
            ),
            corners: (0..in_atlas.len()).map(|tile| choices[choice_at(tile)]).collect(),
            tile_size,
            padding: self.padding,
            names: settings.names.clone(),
        })
    }

    pub(crate) fn check_mix(&self, sources: usize, mix: Mix) -> Result<()> {
        match sources > 1 && self.edging != Edging::default() && mix != Mix::Cover {
            true => Err(Error::Setting(
                "averaged terrains have no edge for an outline or a shadow; use the mix 'cover'".into(),
            )),
            false => Ok(()),
        }
    }

    fn variant_count(&self, sources: usize) -> usize {
        self.variants.unwrap_or(if sources == 1 { LONE_VARIANTS } else { 1 })
    }
}

impl Default for TileSet {
    fn default() -> Self {
        Self::new()
    }
}

/// A source's weight rises from zero to one over the share `border` of the way from another's corner to its own.
fn weight(corners: &[usize; 4], border: f32, source: usize, [x, y]: [f32; 2]) -> f32 {
    let shares = [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y];
    let bilinear = [0, 1, 2, 3].map(|source| {
        (0..4).filter(|&corner| corners[corner] == source).map(|corner| shares[corner]).sum::<f32>()
    });
    let steepened = |source: usize| {
        let rival = (0..4).filter(|&other| other != source).map(|other| bilinear[other]).fold(0.0, f32::max);
        // One that has no corner here never shows, however wide the border.
        (0.5 + 0.5 * (bilinear[source] - rival) / border).clamp(0.0, 1.0).min(bilinear[source] / border)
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

/// Each tile's outermost pixels are repeated `padding` times.
fn side_by_side(tiles: &[&Texture], columns: usize, padding: usize) -> Texture {
    let (tile, format) = (Size::from(tiles[0].sides()), Format::common(tiles.iter().copied()));
    let cell = Size::new(tile.width + 2 * padding, tile.height + 2 * padding);
    let size = Size::new(cell.width * columns, cell.height * tiles.len() / columns);
    Texture::from_pixels(size.sides(), format, |at| {
        let (x, y) = (at % size.width, at / size.width);
        let within = |place: usize, axis: usize| {
            (place % cell.side(axis)).saturating_sub(padding).min(tile.side(axis) - 1)
        };
        tiles[y / cell.height * columns + x / cell.width].pixel(within(y, 1) * tile.width + within(x, 0))
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_block_holds_every_choice_of_corners_once() {
        for sources in 1..=4 {
            let block = block_of_corners(sources);
            assert_eq!([block.len(), block.iter().collect::<BTreeSet<_>>().len()], [sources.pow(4); 2]);
        }
    }
}
