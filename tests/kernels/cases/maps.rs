//! The kernels that make maps.

use std::sync::Arc;

use fastrand::Rng;
use motex::internals::distribution::{HistogramMatching, Leeway, WeightedDistribution};
use motex::internals::profile::Profile;
use motex::internals::*;
use motex::{Depth, Texture};

use super::{Case, SOURCE, of_maps, of_planes, placements, plane, random, shorts, texture, weights};

const TILT: Tilt = Tilt { steepness: 1.5, steepest: 0.6, green_sign: -1.0 };

pub fn all<K: Kernels>() -> Vec<Case<K>> {
    let case = |name, run, tolerance| Case { name, run, tolerance };
    vec![
        case("restore", restore::<K> as fn(&K, Size) -> Vec<f64>, 2e-4),
        case("adjust", adjust, 1e-4),
        case("recolour", recolour, 1e-4),
        case("channel", channel, 1e-6),
        case("to_map", to_map, 2e-5),
        case("tilt", tilt, 1e-4),
        case("coat_normals", coat_normals, 1e-4),
        case("lay_pieces", lay_pieces, 1e-3),
    ]
}

/// Every count of channels, in 16 bits and in floats.
fn formats() -> impl Iterator<Item = Format> {
    (0..8).map(|bits| Format {
        is_colour: bits & 1 != 0,
        has_alpha: bits & 2 != 0,
        depth: if bits & 4 != 0 { Depth::Float } else { Depth::Eight },
        is_data: true,
    })
}

fn map<K: Kernels>(kernels: &K, size: Size, seed: u64, channels: usize) -> K::Map {
    kernels.upload_map(&texture(
        size,
        seed,
        channels,
        [Depth::Eight, Depth::Sixteen, Depth::Float][seed as usize % 3],
    ))
}

/// The first source has few colours, and the second has glints.
fn restore<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let of_values = |depth, value: fn(&mut Rng) -> f32| {
        Texture::new(45, 29, 4, random(Size::new(SOURCE.area(), 4), 1, value).data.clone(), depth).unwrap()
    };
    let sources = [
        of_values(Depth::Eight, |rng| [0.2, 0.47, 0.8][rng.usize(..3)]),
        of_values(Depth::Float, |rng| if rng.u8(..) == 0 { 90.0 } else { rng.f32() }),
        of_values(Depth::Sixteen, Rng::f32),
    ];
    let profiles = sources.map(|source| Arc::new(Profile::of(&source, None)));
    let (colours, alphas) = (shorts(kernels, size, 1), shorts(kernels, size, 2));
    let restored = |(number, format): (usize, Format)| {
        let weights = [1, 2].map(|seed| weights(kernels, if number == 1 { Size::ONE } else { size }, seed));
        let channel = |index: usize| {
            let projection = Projection { factors: [4e-5, 1e-5 * index as f32, -1e-5, 0.0], offset: 0.5 };
            let goals = [WeightedDistribution {
                distribution: &profiles[2].channels[index].distribution,
                weight: 1.0,
            }];
            let counted = distribution::Histogram::of(
                &random(Size::new(90_000, 1), 3, |rng| 0.2 + 0.6 * rng.f32()).data,
            );
            let way = match (number + index) % 3 {
                0 => Return::Clamped,
                1 => Return::Expanded,
                _ => Return::Matched(HistogramMatching::new(&counted, &goals, Leeway::EXACT)),
            };
            RestoredChannel { index, projection, way }
        };
        let is_made = |&index: &usize| {
            index == 0 || if index == 3 { format.has_alpha } else { format.is_colour && number != 5 }
        };
        let restoration = Restoration {
            colour: Mixed { samples: &colours, weights: &weights[0] },
            alpha: Mixed { samples: &alphas, weights: &weights[1] },
            channels: &(0..4).filter(is_made).map(channel).collect::<Vec<_>>(),
            profiles: &profiles,
            block: if number == 2 { 4 } else { 1 },
        };
        kernels.restore(&restoration, Output { format, normalises: number == 3 })
    };
    of_maps(kernels, formats().enumerate().map(restored).collect())
}

fn adjust<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let gain = Gain { factors: [0.3, -0.2, 0.1, 0.0], offset: [0.1, 0.0, -0.1, 0.0], range: [-0.1, 0.9] };
    let adjusted = |(seed, format): (u64, Format)| {
        let [mixed, own] = [seed, seed + 1].map(|seed| map(kernels, size, seed, format.channels()));
        let share = plane(kernels, if seed == 0 { Size::ONE } else { size }, seed);
        kernels.adjust(&mixed, &own, &share, gain, Output { format, normalises: seed == 1 })
    };
    of_maps(kernels, (0..).zip(formats()).map(adjusted).collect())
}

fn recolour<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let means = &[[0.5, 0.4, 0.3, 1.0], [0.1, 0.2, 0.1, 1.0], [0.7, 0.7, 0.8, 1.0]];
    let layers =
        Recolouring { shares: &weights(kernels, size, 1), weights: &weights(kernels, Size::ONE, 2), means };
    of_maps(
        kernels,
        (0..4).map(|seed| kernels.recolour(&map(kernels, size, seed, 1 + seed as usize), &layers)).collect(),
    )
}

fn channel<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let picked =
        |number: usize| kernels.channel(&map(kernels, size, number as u64, 1 + number / 4), number % 4);
    of_planes(kernels, (0..16).map(picked).collect())
}

fn to_map<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let beyond = kernels.upload(&random(size, 1, |rng| 1.4 * rng.f32() - 0.2));
    of_maps(kernels, formats().map(|format| kernels.to_map(&beyond, format)).collect())
}

fn tilt<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let heights = &kernels.stack((4..7).map(|seed| plane(kernels, size, seed)).collect());
    let relief = Relief { heights, shares: &weights(kernels, size, 1), placements: &placements() };
    of_maps(kernels, vec![kernels.tilt(&map(kernels, size, 1, 3), &relief, &plane(kernels, size, 2), TILT)])
}

fn coat_normals<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let (heights, share) = (&plane(kernels, size, 2), &plane(kernels, size, 3));
    let tops = [
        CoatTop::Following { heights, share, edges: [Edge::Wrap, Edge::Clamp] },
        CoatTop::Level { rise: share },
    ];
    of_maps(
        kernels,
        tops.iter().map(|top| kernels.coat_normals(&map(kernels, size, 1, 4), top, TILT)).collect(),
    )
}

/// Discs of two sizes from two sources, turned and scaled, of which some cross the borders.
fn lay_pieces<K: Kernels>(kernels: &K, size: Size) -> Vec<f64> {
    let disc = |radius: f32| {
        Raster::from_fn(Size::new(25, 23), move |x, y| radius - (x as f32 - 12.0).hypot(y as f32 - 11.0))
    };
    let (mattes, mut rng) = ([disc(4.0), disc(6.0)], Rng::with_seed(1));
    let piece = |index: u32| {
        let (scale, (sine, cosine)) = (0.7 + 0.6 * rng.f32(), (6.0 * rng.f32()).sin_cos());
        LaidPiece {
            centre: [size.width, size.height].map(|side| (side + 8) as f32 * rng.f32() - 4.0),
            reach: 6.0 * scale + 3.0,
            shadow: 2.5,
            to_way: [[cosine, sine], [-sine, cosine]].map(|column| column.map(|entry| entry / scale)),
            in_matte: [12.0, 11.0],
            in_source: [44.0 * rng.f32(), 28.0 * rng.f32()],
            to_source: [0.9, 1.1],
            pixels_per_step: scale,
            dome_width: 3.0,
            matte: index % 2,
            source: index / 2 % 2,
        }
    };
    let pieces = LaidPieces {
        size,
        pieces: (0..size.area() as u32 / 90).map(piece).collect(),
        mattes: mattes.iter().collect(),
    };
    let bed_map = |(seed, format): (u64, Format)| {
        let look = |index: usize| PieceLook {
            factors: [0.8, 0.7, 0.9, 1.0],
            offset: [0.1, 0.2, 0.0, 0.0],
            least: [0.0; 4],
            crossed: [0.2, -0.2],
            clearance: if seed == 0 { 0.05 } else { f32::MIN },
            shape: index as u32 % 3,
        };
        BedMap {
            bed: map(kernels, size, seed, format.channels()),
            sources: (1..3).map(|other| map(kernels, SOURCE, seed + other, format.channels())).collect(),
            looks: (0..pieces.pieces.len()).map(look).collect(),
            shading: 0.1 * seed as f32,
            output: Output::plain(format),
        }
    };
    of_maps(kernels, kernels.lay_pieces(&pieces, &(0..).zip(formats()).map(bed_map).collect::<Vec<_>>()))
}
