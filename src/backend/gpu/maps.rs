//! The GPU's kernels for maps: for each, the bindings and parameters of its shader.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};

use super::bands::cells_for;
use super::memory::Map;
use super::parameters::{Channel, MapOutput, Parameters};
use super::recording::{Binding, Buffer, Image};
use super::{Gpu, parameters};
use crate::backend::kernels::{
    BedMap, Bounds, CONTACT, CoatTop, DeviceImage, DeviceMap, Gain, LaidPieces, MapKernels, Memory, Output,
    PURE, Recolouring, Relief, Restoration, RestoredChannel, Return, Tilt,
};
use crate::features::distribution::BINS;
use crate::features::pyramid::Edge;
use crate::features::resample::SHARPNESS;
use crate::features::{Pixel, Size};
use crate::texture::{Depth, Format};

/// The side of the squares into which pieces are sorted. Larger ones list more that miss a pixel, and smaller ones
/// list each piece more often.
const TILE: usize = 16;

/// What `restore` knows of one source's red, green, blue and alpha.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct SourceValues {
    least: Pixel,
    most: Pixel,
    median: Pixel,
    knee: Pixel,
    /// Where its colours start and end among those of all palettes, and then padding.
    palette: [u32; 4],
}

/// Where a piece's distances start among those of all, and their size.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Matte {
    first: u32,
    width: u32,
    height: u32,
}

impl Gpu {
    /// A new map, which is bound before the inputs. `parameters` are given how it is stored.
    fn written<P: Parameters>(
        &self,
        size: Size,
        output: Output,
        parameters: impl FnOnce(MapOutput) -> P,
        inputs: &[Binding],
        reads: usize,
    ) -> Map {
        let map = self.new_map(size, output.format);
        let parameters =
            parameters(MapOutput { stored: map.layout(), normalises: [output.normalises.into(); 4] });
        self.for_each_cell(
            parameters,
            &[&[map.words.write()], inputs].concat(),
            cells_for(size.area().div_ceil(2)),
            2 * reads,
        );
        map
    }

    fn stored(&self, image: &Image, is_grey: bool, output: Output) -> Map {
        self.written(
            image.size(),
            output,
            |out| parameters::ToMap { out, is_grey: is_grey.into() },
            &[image.read()],
            1,
        )
    }
}

impl MapKernels for Gpu {
    fn restore(&self, restoration: &Restoration<'_, Self>, output: Output) -> Map {
        let Restoration { colour, alpha, profiles, block, .. } = restoration;
        let (mut channels, mut ends) = ([Channel::zeroed(); 4], Vec::new());
        for RestoredChannel { index, projection, way } in restoration.channels {
            let channel = &mut channels[*index];
            (channel.factors, channel.offset) = (projection.factors, projection.offset);
            channel.way = match way {
                Return::Clamped => Channel::CLAMPED,
                Return::Expanded => Channel::EXPANDED,
                Return::Matched(matching) => {
                    (channel.least, channel.per_unit) = (matching.bins.least, matching.bins.per_unit);
                    ends.resize(ends.len().max((index + 1) * (BINS + 1)), 0.0);
                    ends[index * (BINS + 1)..][..=BINS].copy_from_slice(&matching.ends);
                    Channel::MATCHED
                }
            };
        }
        let (mut sources, mut colours) = (Vec::new(), Vec::<Pixel>::new());
        for profile in *profiles {
            let (first, own) = (colours.len() as u32, &profile.channels);
            colours.extend(profile.palette().iter().map(|&[red, green, blue]| [red, green, blue, 0.0]));
            sources.push(SourceValues {
                least: from_fn(|c| own[c].range[0]),
                most: from_fn(|c| own[c].range[1]),
                median: from_fn(|c| own[c].median),
                knee: from_fn(|c| own[c].knee()),
                palette: [first, colours.len() as u32, 0, 0],
            });
        }
        let images = [colour.samples, colour.weights, alpha.samples, alpha.weights].map(Image::read);
        let tables = [Buffer::of(&sources).bind(), Buffer::of(&ends).bind(), Buffer::of(&colours).bind()];
        let (count, block) = (profiles.len() as u32, *block as u32);
        let parameters = |out| parameters::Restore { out, channels, count, block, pure_weight: PURE };
        let reads = 8 * profiles.len() + colours.len().min(256);
        self.written(colour.samples.size(), output, parameters, &[&images[..], &tables].concat(), reads)
    }

    fn adjust(&self, map: &Map, own: &Map, share: &Image, gain: Gain, output: Output) -> Map {
        let parameters = |out| parameters::Adjust { out, map: map.layout(), own: own.layout(), gain };
        self.written(map.size(), output, parameters, &[&map.words, &own.words, share].map(Image::read), 9)
    }

    fn recolour(&self, colour: &Map, layers: &Recolouring<'_, Self>) -> Map {
        let count = layers.means.len();
        let parameters = |out| parameters::Recolour {
            out,
            colour: colour.layout(),
            count: count as u32,
            most: ceiling(colour.format()),
        };
        let inputs = [
            colour.words.read(),
            layers.shares.read(),
            layers.weights.read(),
            Buffer::of(layers.means).bind(),
        ];
        self.written(colour.size(), Output::plain(colour.format()), parameters, &inputs, 4 + 3 * count)
    }

    fn channel(&self, map: &Map, channel: usize) -> Image {
        let parameters = parameters::ReadChannel { map: map.layout(), channel: channel as u32 };
        self.computed::<f32>(parameters, &[map.words.read()], map.size(), 4)
    }

    fn to_map(&self, plane: &Image, format: Format) -> Map {
        self.stored(plane, true, Output::plain(format))
    }

    fn tilt(&self, normals: &Map, relief: &Relief<'_, Self>, height: &Image, tilt: Tilt) -> Map {
        let count = relief.placements.len();
        let parameters = |out| parameters::Tilt { out, normals: normals.layout(), tilt, count: count as u32 };
        let placements = Buffer::of(relief.placements);
        let inputs = [
            normals.words.read(),
            relief.heights.read(),
            relief.shares.read(),
            placements.bind(),
            height.read(),
        ];
        self.written(
            normals.size(),
            Output::unit_normals(normals.format()),
            parameters,
            &inputs,
            8 + 6 * count,
        )
    }

    fn coat_normals(&self, normals: &Map, top: &CoatTop<'_, Self>, tilt: Tilt) -> Map {
        let (heights, share, edges, is_level) = match *top {
            CoatTop::Following { heights, share, edges } => (heights, share, edges, 0),
            CoatTop::Level { rise } => (rise, rise, [Edge::Clamp; 2], 1),
        };
        let bounds = Bounds::of(normals.size(), edges);
        let parameters =
            |out| parameters::CoatNormals { out, normals: normals.layout(), bounds, tilt, is_level };
        let inputs = [&normals.words, heights, share].map(Image::read);
        self.written(normals.size(), Output::unit_normals(normals.format()), parameters, &inputs, 9)
    }

    /// A shader cannot choose among textures, so each source adds its pieces in a dispatch of its own.
    fn lay_pieces(&self, heap: &LaidPieces<'_>, maps: &[BedMap<Self>]) -> Vec<Map> {
        let (mut mattes, mut distances) = (Vec::new(), Vec::new());
        for matte in &heap.mattes {
            let (width, height) = matte.size.sides();
            mattes.push(Matte { first: distances.len() as u32, width, height });
            distances.extend_from_slice(&matte.data);
        }
        let (lists, tiles) = (tile_lists(heap), heap.size.in_cells(TILE).area());
        let shared =
            [Buffer::of(&heap.pieces), Buffer::of(&lists), Buffer::of(&mattes), Buffer::of(&distances)]
                .map(|table| table.bind());
        let with_pieces = |map: &BedMap<Self>| {
            let (looks, mut sum) = (Buffer::of(&map.looks), self.image::<Pixel>(Size::ONE));
            for (source_index, source) in (0..).zip(&map.sources) {
                let parameters = parameters::LayPieces {
                    bed: map.bed.layout(),
                    source: source.layout(),
                    source_index,
                    tile: TILE as u32,
                    shading: map.shading,
                    most: ceiling(map.output.format),
                    contact: CONTACT,
                    sharpness: SHARPNESS,
                };
                let own = [looks.bind(), map.bed.words.read(), source.words.read(), sum.read()];
                sum = self.computed::<Pixel>(
                    parameters,
                    &[&shared[..], &own].concat(),
                    heap.size,
                    64 + 8 * lists.len() / tiles,
                );
            }
            self.stored(&sum, false, map.output)
        };
        maps.iter().map(with_pieces).collect()
    }
}

fn ceiling(format: Format) -> f32 {
    if format.depth == Depth::Float { f32::MAX } else { 1.0 }
}

/// For each tile, where its list starts. Then where the last ends, and the lists: the pieces that reach each tile, in their order.
fn tile_lists(heap: &LaidPieces<'_>) -> Vec<u32> {
    let tiles = heap.size.in_cells(TILE);
    let mut lists = vec![Vec::new(); tiles.area()];
    for (index, piece) in (0..).zip(&heap.pieces) {
        for y in piece.cells(1, TILE, tiles.height) {
            piece.cells(0, TILE, tiles.width).for_each(|x| lists[y * tiles.width + x].push(index));
        }
    }
    let mut words = vec![lists.len() as u32 + 1];
    lists.iter().for_each(|list| words.push(words[words.len() - 1] + list.len() as u32));
    words.extend(lists.into_iter().flatten());
    words
}
