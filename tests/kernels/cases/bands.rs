//! The kernels that draw layers and mix their bands.

use std::array::from_fn;
use std::sync::Arc;

use fastrand::Rng;
use motex::Depth;
use motex::internals::bands::{LEVELS, pair_index};
use motex::internals::centring::Centring;
use motex::internals::*;

use super::{Case, SOURCE, field, numbers, of_shorts, random, shorts, texture, weights};

/// Rounding may differ by this.
const ONE_STEP: f64 = 1.01e-4;
const EDGES: [Edge; 2] = [Edge::Wrap, Edge::Clamp];

pub fn all<K: Kernels>() -> Vec<Case<K>> {
    let case = |name, run, tolerance| Case { name, run, tolerance };
    vec![
        case("centre", centre::<K> as fn(&K, Size) -> Vec<f64>, ONE_STEP),
        case("shapes", shapes, ONE_STEP),
        case("halve_shorts", halve_shorts, ONE_STEP),
        case("to_bytes", to_bytes, 0.0),
        case("widen_and_narrow", widen_and_narrow, 0.0),
        case("draw_field", draw_field, ONE_STEP),
        case("draw_warp", draw_warp, 2e-3),
        case("moments", moments, 1e-4),
        case("mix", mix, 1e-3),
        case("tint", tint, ONE_STEP),
        case("histograms", histograms, 0.0),
    ]
}

fn padded(size: Size) -> Size {
    Size::new(size.width + 7, size.height + 7)
}

fn centre<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let depths = [Depth::Eight, Depth::Sixteen, Depth::Float];
    let maps = (1..=4).flat_map(|channels| depths.map(|depth| texture(size, 1, channels, depth)));
    let greys = Centring::of_greys(
        &[0, 1, 2].map(|seed| texture(size, seed, 1 + seed as usize, depths[seed as usize])),
    );
    let centrings = maps.map(|map| Centring::of_map(&map)).chain([greys]);
    of_shorts(kernels, centrings.map(|centring| kernels.centre(&centring, padded(size))).collect())
}

fn shapes<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let grid = Size::new(16, 8);
    let (labels, distances) = (random(grid, 1, |rng| rng.u32(..9)), random(grid, 2, |rng| 3.0 * rng.f32()));
    let stones = Stones { labels: (*labels).clone(), count: 9, distances: (*distances).clone(), radius: 2.5 };
    let tones = random(Size::new(9, 1), 3, |rng| from_fn(|_| 3000.0 * rng.f32()));
    let shaping =
        Shaping { factors: [1.0, 0.9, 0.3, 0.7], mean: [50.0; 4], per_distance: 4000.0, radius: 2.5 };
    let map = StoneMap::new(&stones, size, EDGES);
    of_shorts(kernels, vec![kernels.shapes(&shorts(kernels, padded(size), 4), map, &tones.data, shaping)])
}

fn halve_shorts<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let image = shorts(kernels, padded(size), 1);
    let halved = |edges| kernels.halve_shorts(&image, Bounds::of(size, edges), padded(size.at_level(1)));
    of_shorts(kernels, [EDGES, [Edge::Clamp, Edge::Wrap]].map(halved).into())
}

fn to_bytes<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let (factors, wider) =
        ([1.0 / 32.0, 1.0 / 64.0, 1.0 / 128.0, 0.0], Size::new(size.width + 8, size.height));
    let bytes = kernels.to_bytes(&shorts(kernels, size, 1), factors, wider);
    numbers(kernels.download::<[u8; 4]>(vec![bytes]).unwrap()[0].data.concat())
}

fn widen_and_narrow<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let floats = kernels.widen(&shorts(kernels, padded(size), 1), [0.5, 0.25, 2.0, 1.0], size);
    of_shorts(kernels, vec![kernels.narrow(&floats, [2.0, 1.0, -0.5, 8.0])])
}

/// The whole, and rows that wrap around at both ends.
fn drawn<K: Kernels>(kernels: &K, layer: &LayerImages<'_, K>, green_sign: f32, size: Size) -> Vec<f64> {
    let source = WarpSource { bounds: Bounds::of(SOURCE, EDGES), flat_normal: [1000.0, -2000.0], green_sign };
    let strips = [Strip::all_of(size), Strip { whole: size, top: -6, rows: size.height + 9 }];
    of_shorts(kernels, strips.map(|strip| kernels.draw(layer, source, strip)).into())
}

fn draw_field<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let (source, blocks) = (&shorts(kernels, SOURCE, 1), size.in_cells(2));
    let shifts = &random(Size::new(5, 1), 2, |rng| from_fn(|_| 4000.0 * rng.f32())).data;
    let entries = random(blocks, 3, |rng| if rng.bool() { 0 } else { rng.u32(..5 << SHARE_BITS) });
    let plain = || LayerImages { source, field: Some(field(kernels, blocks)), tones: None, warp: None };
    let retoned =
        LayerImages { tones: Some(ToneShifts { blocks: kernels.upload(&entries), shifts }), ..plain() };
    let in_place = LayerImages { source: &shorts(kernels, padded(size), 4), field: None, ..plain() };
    [plain(), retoned, in_place].iter().flat_map(|layer| drawn(kernels, layer, 0.0, size)).collect()
}

/// Stones of 4×4 blocks, of which some are turned, some shrink, and some are not warped.
fn draw_warp<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let blocks = size.in_cells(2);
    let matrices =
        [[[1.0, 0.0], [0.0, 1.0]], [[0.25, 0.75], [-0.5, 0.125]], [[0.0; 2]; 2], [[2.0, 0.0], [0.5, -1.5]]];
    let matrix = |x: usize, y: usize| matrices[(x / 4 + 3 * (y / 4)) % 4];
    let point = |x: usize, y: usize| {
        let [right, down] = matrix(x, y);
        [0, 1].map(|axis| {
            (y % 32) as f32 / 16.0
                + (x / 4 * 7 % 50) as f32
                + 2.0 * (right[axis] * (x % 4) as f32 + down[axis] * (y % 4) as f32)
        })
    };
    let warp = WarpImages {
        points: kernels.upload(&Raster::from_fn(blocks, point).into()),
        jacobians: kernels.upload(&Raster::from_fn(blocks, |x, y| encode_jacobian(matrix(x, y))).into()),
    };
    let source = &shorts(kernels, SOURCE, 1);
    let layer = LayerImages { source, field: Some(field(kernels, blocks)), tones: None, warp: Some(warp) };
    [0.0, -1.0].into_iter().flat_map(|green_sign| drawn(kernels, &layer, green_sign, size)).collect()
}

fn pyramids<K: Kernels>(kernels: &K, finest: Size, size: Size) -> Vec<K::Stack<Short>> {
    let level = |level: usize| {
        let size = if level == 0 { finest } else { size.at_level(level) };
        kernels.stack((0..3).map(|layer| shorts(kernels, size, (3 * level + layer) as u64)).collect())
    };
    (0..LEVELS).map(level).collect()
}

fn moments<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let (levels, places) =
        (pyramids(kernels, padded(size), size), kernels.upload(&Arc::new(bands::sample_places(size))));
    let moments =
        kernels.moments(&levels, Bounds::of(size, EDGES), &places).unwrap().in_units(&[[1e-4; 4]; 3]);
    numbers([moments.means, moments.products].concat().into_flattened().into_flattened())
}

/// The CPU has ways of its own for uniform weights, for a plain mean, and for the columns that enlarge evenly.
fn mix<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let mut rng = Rng::with_seed(5);
    let mut pixel = || -> Pixel { from_fn(|_| 0.1 + rng.f32()) };
    let layer = |_| LayerBands {
        unit: pixel(),
        offset: pixel().map(|value| 900.0 * value),
        mean: pixel().map(|value| 900.0 * value),
        scales: from_fn(|_| pixel()),
        deviations: from_fn(|_| pixel()),
    };
    let layers: Vec<LayerBands> = (0..3).map(layer).collect();
    let table = MixTable {
        covariances: (0..=pair_index(2, 2)).map(|_| from_fn(|_| pixel())).collect(),
        synthesis: from_fn(|_| from_fn(|_| pixel()[0] - 0.5)),
        spares_pure: size.width.is_multiple_of(2),
        is_plain_mean: false,
        layers,
    };
    let product = |a: &LayerBands, b: &LayerBands| {
        from_fn(|band| from_fn(|c| a.deviations[band][c] * b.deviations[band][c]))
    };
    let pairs = (0..3).flat_map(|first| (0..=first).map(move |second| (first, second)));
    let covariances =
        pairs.map(|(first, second)| product(&table.layers[first], &table.layers[second])).collect();
    let plain = MixTable { covariances, spares_pure: false, is_plain_mean: true, ..table.clone() };

    let mixed = |table: &MixTable, size: Size, is_uniform: bool| {
        let (levels, mut out) = (pyramids(kernels, size, size), kernels.image(size));
        let weights = weights(kernels, if is_uniform { Size::ONE } else { size }, 1);
        for (rows, top) in [(5..size.height, 0), (2..7, size.height - 5)] {
            kernels.mix(&levels, table, &weights, MixedRows { rows, top }, &mut out);
        }
        out
    };
    let sizes = [size.width, 128, 3 * size.width + 40].map(|width| Size::new(width, size.height));
    let all = |size| [mixed(&table, size, true), mixed(&table, size, false), mixed(&plain, size, false)];
    of_shorts(kernels, sizes.into_iter().flat_map(all).collect())
}

fn tint<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let sources = [1.0, 0.7, 0.5].map(|value| TintSource { mean: [3000.0 * value; 4], contrast: [value; 4] });
    let [shaping, wanted] = [1, 2].map(|seed| weights(kernels, size, seed));
    of_shorts(kernels, vec![kernels.tint(&shorts(kernels, size, 1), &shaping, &wanted, &sources)])
}

/// The values are whole numbers that span a power of two, so every device finds the same bins.
fn histograms<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let image = kernels.upload(&random(size, 1, |rng| -> Short { from_fn(|_| rng.i16(0..=8)) }));
    let census =
        |step, offset| Census { channel: Projection { factors: [1.0, -1.0, 0.0, 0.0], offset }, step };
    let found = kernels.histograms(&image, &[census(1, 0.0), census(3, 20.0), census(2, -20.0)]).unwrap();
    let all =
        |own: &distribution::Histogram| [numbers([own.bins.least]), numbers(own.counts.clone())].concat();
    found.iter().flat_map(all).collect()
}
