//! Seeded input for each kernel, and its output as numbers.

mod bands;
mod maps;
mod planes;
pub mod search;

use std::array::from_fn;
use std::sync::Arc;

use fastrand::Rng;
use motex::internals::*;
use motex::{Depth, Texture};

/// Reads what synthesis itself never needs back.
pub trait Inspect: Kernels {
    fn read_points(&self, points: &Self::Points) -> Vec<f32>;
    fn read_duals(&self, duals: &Self::Duals) -> Vec<f32>;
}

impl Inspect for Cpu {
    fn read_points(&self, points: &Self::Points) -> Vec<f32> {
        points.values.as_flattened().into()
    }

    fn read_duals(&self, duals: &Self::Duals) -> Vec<f32> {
        duals.values.clone()
    }
}

impl Inspect for Gpu {
    fn read_points(&self, points: &Self::Points) -> Vec<f32> {
        self.read_buffers(std::slice::from_ref(&points.buffer)).unwrap().remove(0)
    }

    fn read_duals(&self, duals: &Self::Duals) -> Vec<f32> {
        self.read_buffers(std::slice::from_ref(duals))
            .unwrap()
            .remove(0)
            .into_iter()
            .skip(64)
            .step_by(3)
            .collect()
    }
}

pub struct Case<K> {
    pub name: &'static str,
    pub run: fn(&K, Size) -> Vec<f64>,
    pub tolerance: f64,
}

pub fn all<K: Inspect>() -> Vec<Case<K>> {
    [search::all(), bands::all(), planes::all(), maps::all()].into_iter().flatten().collect()
}

pub const SOURCE: Size = Size::new(45, 29);

pub fn random<T>(size: Size, seed: u64, mut value: impl FnMut(&mut Rng) -> T) -> Arc<Raster<T>> {
    let mut rng = Rng::with_seed(seed);
    Arc::new(Raster { size, data: (0..size.area()).map(|_| value(&mut rng)).collect() })
}

fn field<K: Kernels>(kernels: &K, size: Size) -> K::Image<u32> {
    kernels.upload(&random(size, 9, |rng| {
        pack(rng.usize(..=SOURCE.width - WINDOW), rng.usize(..=SOURCE.height - WINDOW))
    }))
}

fn numbers<T: Into<f64>>(values: impl IntoIterator<Item = T>) -> Vec<f64> {
    values.into_iter().map(Into::into).collect()
}

fn shorts<K: Kernels>(kernels: &K, size: Size, seed: u64) -> K::Image<Short> {
    kernels.upload(&random(size, seed, |rng| from_fn(|_| rng.i16(-8000..8000))))
}

/// Between zero and one.
fn plane<K: Kernels>(kernels: &K, size: Size, seed: u64) -> K::Image<f32> {
    kernels.upload(&random(size, seed, Rng::f32))
}

/// Three planes that add up to one. The first is often pure, and absent from some whole rows.
fn weights<K: Kernels>(kernels: &K, size: Size, seed: u64) -> K::Stack<f32> {
    let first =
        random(
            size,
            seed,
            |rng| if size == Size::ONE { 0.3 } else { (1.5 * rng.f32() - 0.2).clamp(0.0, 1.0) },
        );
    let first =
        Raster::from_fn(
            size,
            |x, y| if y % 5 == 4 { 0.0 } else { first.at(if y % 2 == 0 { x } else { x / 9 }, y) },
        );
    let rest = |part: f32| first.map(|weight| part * (1.0 - weight));
    kernels.stack(
        [rest(0.25), rest(0.75)]
            .into_iter()
            .chain([first.clone()])
            .rev()
            .map(|plane| kernels.upload(&plane.into()))
            .collect(),
    )
}

/// Stored as a file of this depth would be.
fn texture(size: Size, seed: u64, channels: usize, depth: Depth) -> Texture {
    let samples = random(Size::new(size.area(), channels), seed, Rng::f32).data.clone();
    let floats = Texture::new(size.width as u32, size.height as u32, channels, samples, depth).unwrap();
    match depth {
        Depth::Float => floats,
        _ => Texture::decode(&floats.encode("noise.png").unwrap(), "noise.png").unwrap(),
    }
}

/// In ten thousands, so that a tolerance of 1e-4 is one step.
fn of_shorts<K: Kernels>(kernels: &K, images: Vec<K::Image<Short>>) -> Vec<f64> {
    let rasters = kernels.download::<Short>(images).unwrap();
    rasters
        .iter()
        .flat_map(|raster| raster.data.as_flattened())
        .map(|&sample| f64::from(sample) / 1e4)
        .collect()
}

fn of_planes<K: Kernels>(kernels: &K, planes: Vec<K::Image<f32>>) -> Vec<f64> {
    numbers(kernels.download::<f32>(planes).unwrap().iter().flat_map(|plane| plane.data.clone()))
}

fn of_maps<K: Kernels>(kernels: &K, maps: Vec<K::Map>) -> Vec<f64> {
    numbers(kernels.download_maps(maps).unwrap().iter().flat_map(|map| map.samples().to_vec()))
}

fn placements() -> [Placement; 3] {
    [0, 1, 2].map(|rank| Placement {
        median: 0.5,
        level: 0.4 + 0.1 * rank as f32,
        scale: 1.0 - 0.3 * rank as f32,
        is_ground: u32::from(rank < 2),
    })
}
