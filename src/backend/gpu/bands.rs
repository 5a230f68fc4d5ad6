//! The GPU's kernels for layers and their bands: for each, the bindings and parameters of its shader.

use std::array::from_fn;
use std::sync::Arc;

use super::recording::{Buffer, Image};
use super::{Gpu, parameters};
use crate::Result;
use crate::backend::kernels::{
    BandKernels, Bounds, Census, DeviceImage, Jacobian, LayerImages, MOST_GAIN, MOST_SPARED, Memory,
    MixTable, MixedRows, SHARP_TAPER, Shaping, Strip, TintSource, WarpSource,
};
use crate::features::bands::{Moments, PARTS, SAMPLES_PER_SIDE, pair_index};
use crate::features::centring::Centring;
use crate::features::distribution::{BINS, Bins, Histogram};
use crate::features::pyramid::{Edge, INNER_TAP, OUTER_TAP};
use crate::features::resample::{LEAST_FILTERED_STEP, SHARPNESS};
use crate::features::structure::StoneMap;
use crate::features::{Pixel, Short, Size};
use crate::texture::Format;

/// Rows of samples that one workgroup of `moments` sums.
const ROWS_PER_RUN: usize = 12;
/// Texels that it takes to split one pixel of one layer into bands.
const READS_PER_SPLIT: usize = 30;
/// A list of items is dispatched in rows of so many. `shared/common.wgsl` has the same.
pub const ITEMS_PER_ROW: usize = 2048;

pub fn cells_for(items: usize) -> Size {
    Size::new(items.min(ITEMS_PER_ROW), items.div_ceil(ITEMS_PER_ROW))
}

impl BandKernels for Gpu {
    fn centre(&self, centring: &Centring, padded: Size) -> Image {
        let maps = centring.lanes.each_ref().map(|lane| match lane {
            Some(lane) => self.upload_map(&lane.map),
            None => self.new_map(Size::ONE, Format::RGB8),
        });
        let parameters = parameters::Centre {
            maps: maps.each_ref().map(|map| map.layout()),
            weights: centring
                .lanes
                .each_ref()
                .map(|lane| lane.as_ref().map_or([0.0; 4], |lane| lane.weights)),
            offset: centring.offset,
            size: centring.size.sides().into(),
        };
        self.computed::<Short>(parameters, &maps.map(|map| map.words.read()), padded, 16)
    }

    fn shapes(&self, surface: &Image, stones: StoneMap<'_>, tones: &[Pixel], shaping: Shaping) -> Image {
        let labels = self.upload(&Arc::new(stones.stones.labels.clone()));
        let distances = self.upload(&Arc::new(stones.stones.distances.clone()));
        let inputs = [surface.read(), labels.read(), distances.read(), Buffer::of(tones).bind()];
        let parameters = parameters::Shapes { bounds: Bounds::of(stones.size, stones.edges), shaping };
        self.computed::<Short>(parameters, &inputs, surface.size(), 7)
    }

    fn halve_shorts(&self, image: &Image, bounds: Bounds, padded: Size) -> Image {
        let taps = [OUTER_TAP, INNER_TAP, INNER_TAP, OUTER_TAP];
        self.computed::<Short>(parameters::HalveShorts { taps, bounds }, &[image.read()], padded, 16)
    }

    fn to_bytes(&self, image: &Image, factors: Pixel, size: Size) -> Image {
        self.computed::<[u8; 4]>(parameters::ToBytes { factors }, &[image.read()], size, 1)
    }

    fn widen(&self, image: &Image, factors: Pixel, size: Size) -> Image {
        self.computed::<Pixel>(parameters::Widen { factors }, &[image.read()], size, 1)
    }

    fn narrow(&self, image: &Image, factors: Pixel) -> Image {
        self.computed::<Short>(parameters::Narrow { factors }, &[image.read()], image.size(), 1)
    }

    fn draw(&self, layer: &LayerImages<'_, Self>, source: WarpSource, strip: Strip) -> Image {
        let LayerImages { source: samples, field, tones, warp } = layer;
        let parameters = parameters::Draw {
            taper: SHARP_TAPER,
            source,
            top: strip.top as i32,
            whole: strip.whole.sides().into(),
            sharpness: SHARPNESS,
            least_filtered_step: LEAST_FILTERED_STEP,
            has_field: field.is_some().into(),
            has_tones: tones.is_some().into(),
            has_warp: warp.is_some().into(),
        };
        // What a layer lacks is bound all the same, and never read.
        let unread = self.image::<u32>(Size::ONE);
        let inputs = [
            samples.read(),
            field.as_ref().unwrap_or(&unread).read(),
            tones.as_ref().map_or(&unread, |tones| &tones.blocks).read(),
            Buffer::of(tones.as_ref().map_or(&[][..], |tones| tones.shifts)).bind(),
            warp.as_ref()
                .map_or_else(|| self.image::<[f32; 2]>(Size::ONE), |warp| warp.points.clone())
                .read(),
            warp.as_ref()
                .map_or_else(|| self.image::<Jacobian>(Size::ONE), |warp| warp.jacobians.clone())
                .read(),
        ];
        self.computed::<Short>(parameters, &inputs, strip.size(), if warp.is_some() { 60 } else { 18 })
    }

    fn moments(&self, levels: &[Image], bounds: Bounds, places: &Image) -> Result<Moments> {
        let (count, runs, samples) =
            (levels[0].slices(), SAMPLES_PER_SIDE / ROWS_PER_RUN, SAMPLES_PER_SIDE.pow(2));
        let pairs = pair_index(count - 1, count - 1) + 1;
        let sums = Buffer::storage(pairs * runs * size_of::<[[Pixel; PARTS]; 2]>());
        self.dispatch(
            parameters::Moments { bounds, rows_per_run: ROWS_PER_RUN as u32 },
            levels.iter().map(Image::read).chain([places.read(), sums.bind()]).collect(),
            [runs as u32, count as u32, count as u32],
            pairs * samples * 2 * READS_PER_SPLIT,
        );

        let sums: Vec<[[Pixel; PARTS]; 2]> = self.read_buffers(&[sums])?.remove(0);
        let mean = |pair: usize, kind: usize| {
            let runs = &sums[pair * runs..][..runs];
            from_fn(|part| {
                from_fn(|c| runs.iter().map(|run| run[kind][part][c]).sum::<f32>() / samples as f32)
            })
        };
        let means = (0..count).map(|layer| mean(pair_index(layer, layer), 1)).collect();
        Ok(Moments { count, means, products: (0..pairs).map(|pair| mean(pair, 0)).collect() })
    }

    fn mix(&self, levels: &[Image], table: &MixTable, weights: &Image, rows: MixedRows, out: &mut Image) {
        let count = table.layers.len();
        let layers =
            Buffer::of(&[table.synthesis.as_flattened(), bytemuck::cast_slice(&table.layers)].concat());
        let rest = [weights.read(), layers.bind(), Buffer::of(&table.covariances).bind(), out.write()];
        let parameters = parameters::Mix {
            bounds: Bounds::of(levels[0].size(), [Edge::Wrap; 2]),
            most_gain: MOST_GAIN,
            count: count as u32,
            most_spared: MOST_SPARED * f32::from(table.spares_pure),
            first_row: rows.rows.start as u32,
            rows: rows.rows.len() as u32,
            top: rows.top as u32,
        };
        let bindings: Vec<_> = levels.iter().map(Image::read).chain(rest).collect();
        let size = Size::new(out.size().width, rows.rows.len());
        self.for_each_cell(parameters, &bindings, size, count * (2 * READS_PER_SPLIT + 4 * count));
    }

    fn tint(&self, mixed: &Image, shaping: &Image, wanted: &Image, sources: &[TintSource]) -> Image {
        let inputs = [mixed.read(), shaping.read(), wanted.read(), Buffer::of(sources).bind()];
        let parameters = parameters::Tint { count: sources.len() as u32 };
        self.computed::<Short>(parameters, &inputs, mixed.size(), 4 * sources.len())
    }

    fn histograms(&self, image: &Image, channels: &[Census]) -> Result<Vec<Histogram>> {
        let count = |&Census { channel, step }: &Census| {
            let (tallies, cells) =
                (Buffer::storage(4 * (2 + BINS)), cells_for(image.size().area().div_ceil(step)));
            // The first run finds the ends, and the second counts between them.
            for is_counting in 0..2 {
                let (factors, offset, step) = (channel.factors, channel.offset, step as u32);
                let parameters = parameters::Histogram { factors, offset, step, is_counting };
                self.for_each_cell(parameters, &[image.read(), tallies.bind()], cells, 8);
            }
            tallies
        };
        // The shader keeps the ends as words that rise with them, and the least one negated.
        let value = |word: u32| f32::from_bits(if word >> 31 == 1 { word ^ 1 << 31 } else { !word });
        let histogram = |words: Vec<u32>| Histogram {
            bins: Bins::between([-value(words[0]), value(words[1])]),
            counts: words[2..].into(),
        };
        let tallies: Vec<_> = channels.iter().map(count).collect();
        Ok(self.read_buffers(&tallies)?.into_iter().map(histogram).collect())
    }
}
