//! Drawing laid pieces over their bed, in every map, some rows at a time.

use std::array::from_fn;
use std::sync::Arc;

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*};
use rayon::prelude::*;

use super::{Cpu, rows};
use crate::backend::kernels::{BedMap, CONTACT, LaidPiece, LaidPieces, PieceLook};
use crate::features::plane::{self, Plane};
use crate::features::{Pixel, Size, resample};
use crate::texture::samples::{Sample, Samples, with_samples};
use crate::texture::{Depth, Texture, round_to_words};

/// The rows that one task draws. With more its sums leave the cache, and with fewer more pieces span several tasks.
const ROWS: usize = 16;

/// What one piece adds to one pixel.
struct Hit {
    /// The pixel's index in its band.
    at: usize,
    /// From the piece's centre, and how many steps that is inside its outline.
    way: [f32; 2],
    distance: f32,
    weight: f32,
    /// How much the pieces in front occlude it.
    occlusion: f32,
}

/// Some rows of the picture.
struct Band {
    top: usize,
    width: usize,
    /// For each pixel: the share that no piece has covered yet, and the share of the sky that it still sees.
    open: Vec<f32>,
    light: Vec<f32>,
}

impl Band {
    fn new(index: usize, size: Size) -> Self {
        let count = size.width * ROWS.min(size.height - index * ROWS);
        Self { top: index * ROWS, width: size.width, open: vec![1.0; count], light: vec![1.0; count] }
    }

    /// Puts a piece behind those that are there, and lists the pixels in which it shows.
    #[inline(always)]
    fn lay(&mut self, piece: &LaidPiece, matte: &Plane, hits: &mut Vec<Hit>) {
        let &LaidPiece { centre, reach, shadow, to_way: [right, below], in_matte, .. } = piece;
        let rows = ((centre[1] - reach).max(0.0) as usize).max(self.top)
            ..((centre[1] + reach).ceil() as usize).min(self.top + self.open.len() / self.width);
        let per_shadow = shadow.recip();
        hits.clear();
        for y in rows {
            let down = y as f32 + 0.5 - centre[1];
            let half = (reach * reach - down * down).max(0.0).sqrt();
            for x in
                (centre[0] - half).max(0.0) as usize..((centre[0] + half).ceil() as usize).min(self.width)
            {
                let at = (y - self.top) * self.width + x;
                if self.open[at] == 0.0 {
                    continue;
                }
                let across = x as i32 as f32 + 0.5 - centre[0];
                let way = [right[0] * across + below[0] * down, right[1] * across + below[1] * down];
                let Some(distance) = plane::sample_within(matte, way[0] + in_matte[0], way[1] + in_matte[1])
                else {
                    continue;
                };
                let pixels = distance * piece.pixels_per_step;
                if pixels > -0.5 {
                    let weight = self.open[at] * (pixels + 0.5).min(1.0);
                    hits.push(Hit { at, way, distance, weight, occlusion: 1.0 - self.light[at] });
                    self.open[at] -= weight;
                }
                let nearness = (1.0 + pixels * per_shadow).clamp(0.0, 1.0);
                self.light[at] *= 1.0 - CONTACT * nearness * nearness;
            }
        }
    }
}

/// For each band, the indices of the pieces that reach it, in their order.
fn binned(heap: &LaidPieces<'_>) -> Vec<Vec<usize>> {
    let count = heap.size.height.div_ceil(ROWS);
    let mut bins = vec![Vec::new(); count];
    for (index, piece) in heap.pieces.iter().enumerate() {
        bins[piece.cells(1, ROWS, count)].iter_mut().for_each(|bin| bin.push(index));
    }
    bins
}

/// Each layer's share of every pixel, where those in the bed are given. `ranks` has each piece's layer.
pub fn shares(heap: &LaidPieces<'_>, ranks: &[usize], bed: &[Arc<Plane>]) -> Vec<Arc<Plane>> {
    let size = heap.size;
    let of_band = |(index, pieces): (usize, Vec<usize>)| {
        let (mut band, mut hits) = (Band::new(index, size), Vec::new());
        let mut shares = vec![vec![0.0; band.open.len()]; bed.len()];
        for index in pieces {
            let piece = &heap.pieces[index];
            band.lay(piece, heap.mattes[piece.matte as usize], &mut hits);
            hits.iter().for_each(|hit| shares[ranks[index]][hit.at] += hit.weight);
        }
        for (shares, bed) in shares.iter_mut().zip(bed) {
            let pixels = shares.iter_mut().zip(&band.open).zip(band.top * size.width..);
            pixels.for_each(|((share, open), at)| *share += open * bed.at_or_single(at));
        }
        shares
    };
    let bands: Vec<_> = binned(heap).into_par_iter().enumerate().map(of_band).collect();
    let plane = |rank: usize| {
        Plane { size, data: bands.iter().flat_map(|band| &band[rank]).copied().collect() }.into()
    };
    (0..bed.len()).map(plane).collect()
}

/// One band of one map of the result.
enum Target<'a> {
    Words(&'a mut [u16]),
    Floats(&'a mut [f32]),
}

pub fn lay_pieces(level: Level, heap: &LaidPieces<'_>, maps: &[BedMap<Cpu>]) -> Vec<Texture> {
    let (size, bins) = (heap.size, binned(heap));
    let (mut words, mut floats) = (vec![Vec::new(); maps.len()], vec![Vec::new(); maps.len()]);
    let mut targets: Vec<Vec<Target<'_>>> = bins.iter().map(|_| Vec::new()).collect();
    for ((map, words), floats) in maps.iter().zip(&mut words).zip(&mut floats) {
        let (channels, bands) = (map.output.format.channels(), targets.iter_mut());
        let length = ROWS * size.width * channels;
        if map.output.format.depth == Depth::Float {
            *floats = vec![0.0; size.area() * channels];
            bands.zip(floats.chunks_mut(length)).for_each(|(band, rows)| band.push(Target::Floats(rows)));
        } else {
            *words = vec![0; size.area() * channels];
            bands.zip(words.chunks_mut(length)).for_each(|(band, rows)| band.push(Target::Words(rows)));
        }
    }
    targets.into_par_iter().zip(bins).enumerate().for_each(|(index, (targets, pieces))| {
        let (mut band, mut hits, mut taps) = (Band::new(index, size), Vec::new(), Vec::new());
        let mut sums = vec![vec![[0.0f32; 4]; band.open.len()]; maps.len()];
        dispatch!(level, simd => {
            for index in pieces {
                let piece = &heap.pieces[index];
                band.lay(piece, heap.mattes[piece.matte as usize], &mut hits);
                let source_size = maps[0].sources[piece.source as usize].sides().into();
                taps.clear();
                for hit in &hits {
                    taps.push(Taps::new(piece, hit, source_size));
                }
                for (map, sums) in maps.iter().zip(&mut sums) {
                    let shown = Shown { piece, look: &map.looks[index], map, first_pixel: band.top * size.width, hits: &hits, taps: &taps };
                    shown.add_to(simd, sums);
                }
            }
        });
        for ((map, sums), target) in maps.iter().zip(&sums).zip(targets) {
            over_bed(&band, map, sums, target);
        }
    });
    let texture = |(map, (words, floats)): (&BedMap<Cpu>, (Vec<u16>, Vec<f32>))| {
        let samples = if words.is_empty() { Samples::Floats(floats) } else { Samples::Words(words) };
        Texture::from_samples(size.sides(), map.output.format, samples)
    };
    maps.iter().zip(words.into_iter().zip(floats)).map(texture).collect()
}

fn over_bed(band: &Band, map: &BedMap<Cpu>, sums: &[Pixel], mut target: Target<'_>) {
    let length = band.width * map.output.format.channels();
    let (mut pixels, mut values) = (Vec::new(), vec![0.0; length]);
    for (y, sums) in sums.chunks(band.width).enumerate() {
        map.bed.read_pixels(band.top + y, &mut pixels);
        let behind = band.open[y * band.width..].iter().zip(&band.light[y * band.width..]);
        for ((pixel, sum), (&open, light)) in pixels.iter_mut().zip(sums).zip(behind) {
            let shaded = open * (1.0 - map.shading * (1.0 - light));
            *pixel = from_fn(|c| sum[c] + [shaded, shaded, shaded, open][c] * pixel[c]);
        }
        rows::store(&mut pixels, map.output, &mut values);
        match &mut target {
            Target::Words(words) => round_to_words(&values, &mut words[y * length..]),
            Target::Floats(floats) => floats[y * length..][..length].copy_from_slice(&values),
        }
    }
}

/// What shows of one piece in one map.
struct Shown<'a> {
    piece: &'a LaidPiece,
    look: &'a PieceLook,
    map: &'a BedMap<Cpu>,
    /// Of the band.
    first_pixel: usize,
    hits: &'a [Hit],
    taps: &'a [Taps],
}

impl Shown<'_> {
    #[inline(always)]
    fn add_to<S: Simd>(&self, simd: S, sums: &mut [Pixel]) {
        let source = &self.map.sources[self.piece.source as usize];
        with_samples!(source.stored(), samples => self.add_samples(simd, samples, source, sums));
    }

    #[inline(always)]
    fn add_samples<S: Simd, T: Sample>(&self, simd: S, samples: &[T], source: &Texture, sums: &mut [Pixel]) {
        let Self { piece, look, map, .. } = *self;
        let most = if map.output.format.depth == Depth::Float { f32::MAX } else { 1.0 };
        let (factors, offset) =
            (f32x4::from_slice(simd, &look.factors), f32x4::from_slice(simd, &look.offset));
        let crossed = f32x4::from_slice(simd, &[look.crossed[0], look.crossed[1], 0.0, 0.0]);
        let shading = f32x4::from_slice(simd, &[map.shading, map.shading, map.shading, 0.0]);
        for (hit, taps) in self.hits.iter().zip(self.taps) {
            let mut pixel = taps.sample(simd, samples, source.width() as usize, source.channels());
            if look.shape != PieceLook::SAMPLED {
                let outwards = (1.0 - (hit.distance / piece.dome_width).clamp(0.0, 1.0)).powi(2);
                let lean = 0.4 * outwards / hit.way[0].hypot(hit.way[1]).max(1e-3);
                pixel = match look.shape {
                    PieceLook::DOME => [(1.0 - outwards).sqrt(); 4],
                    _ => [lean * hit.way[0], lean * hit.way[1], pixel[2], pixel[3]],
                };
            }
            let swapped = f32x4::from_slice(simd, &[pixel[1], pixel[0], pixel[2], pixel[3]]);
            let mut value =
                f32x4::from_slice(simd, &pixel).mul_add(factors, swapped.mul_add(crossed, offset));
            if look.clearance > f32::MIN {
                let lowest = map.bed.pixel(self.first_pixel + hit.at)[0] + look.clearance;
                value = value.max(f32x4::from_slice(simd, &[lowest, lowest, lowest, 0.0]));
            }
            let value = value.max(f32x4::from_slice(simd, &look.least)).min(most);
            let weights = shading.mul_add(-hit.occlusion, 1.0) * hit.weight;
            sums[hit.at] = value.mul_add(weights, f32x4::from_slice(simd, &sums[hit.at])).to_array();
        }
    }
}

/// The 4×4 pixels around a point, and their weights in the cubic.
struct Taps {
    first: usize,
    across: [f32; 4],
    down: [f32; 4],
}

impl Taps {
    /// No piece touches its source's border, so little is lost by staying inside.
    #[inline(always)]
    fn new(piece: &LaidPiece, hit: &Hit, size: Size) -> Self {
        let place = |axis: usize| {
            (piece.in_source[axis] + hit.way[axis] * piece.to_source[axis])
                .min(size.side(axis) as i32 as f32 - 2.01)
                .max(1.0)
        };
        let (x, y) = (place(0), place(1));
        let (column, row) = (x.floor(), y.floor());
        Self {
            first: (row as i32 as usize - 1) * size.width + column as i32 as usize - 1,
            across: resample::cubic_weights(x - column),
            down: resample::cubic_weights(y - row),
        }
    }

    #[inline(always)]
    fn sample<S: Simd, T: Sample>(&self, simd: S, samples: &[T], width: usize, channels: usize) -> Pixel {
        // Sixteen samples hold four pixels of any channels.
        let mut columns = f32x16::splat(simd, 0.0);
        for (row, weight) in self.down.iter().enumerate() {
            let rest = &samples[(self.first + row * width) * channels..];
            let run = rest.first_chunk::<16>().copied().unwrap_or_else(|| padded(rest));
            columns = f32x16::from_fn(
                simd,
                #[inline(always)]
                |lane| run[lane].into(),
            )
            .mul_add(weight / T::ONE, columns);
        }
        let (columns, mut sum) = (columns.to_array(), f32x4::splat(simd, 0.0));
        for (column, &weight) in self.across.iter().enumerate() {
            sum = f32x4::from_slice(simd, &columns[column * channels..][..4]).mul_add(weight, sum);
        }
        match (channels, sum.to_array()) {
            (1, [grey, ..]) => [grey, grey, grey, 1.0],
            (2, [grey, alpha, ..]) => [grey, grey, grey, alpha],
            (3, [red, green, blue, _]) => [red, green, blue, 1.0],
            (_, pixel) => pixel,
        }
    }
}

#[cold]
fn padded<T: Sample>(rest: &[T]) -> [T; 16] {
    from_fn(|lane| rest.get(lane).copied().unwrap_or(T::zeroed()))
}
