//! The kernels on rayon and SIMD. No result depends on the number of threads.

mod assign;
mod atom_tree;
mod balance;
mod bands;
mod build_target;
mod calibrate;
mod centre;
mod combine;
mod constraints;
pub mod cover;
mod draw;
mod expand;
mod halve_shorts;
pub mod lay_pieces;
mod linear_mix;
mod maps;
mod mix;
mod moments;
mod noise;
mod paint;
mod patch_match;
mod planes;
mod project;
mod quantise;
mod restore;
mod rows;
mod search;
mod shorts;
mod suggest;
mod upsample;
mod vote;
mod warp;

use std::sync::Arc;

use fearless_simd::Level;

use super::kernels::{DeviceImage, DeviceMap, Memory, PatchGrid, Texel};
use crate::Result;
use crate::features::measures::AtomPoints;
use crate::features::patches::Point;
use crate::features::{Raster, Size};
use crate::texture::{Format, Texture};

/// Images up to this size are worked on several at a time. Above it that only takes memory, and below it
/// one image's rows leave threads idle.
const LARGEST_OVERLAPPED: usize = 640 * 640;

type Image<T> = Arc<Raster<T>>;

#[derive(Clone, Copy, Debug)]
pub struct Cpu {
    pub level: Level,
}

pub struct Points {
    pub values: Vec<Point>,
    grid: PatchGrid,
}

pub struct Atoms {
    barycenter: AtomPoints,
    tree: atom_tree::AtomTree,
    mean: Point,
    gain: Point,
}

pub struct Duals {
    pub values: Vec<f32>,
    shares: Vec<f32>,
    uses: Vec<u32>,
    cost: u64,
}

impl Cpu {
    pub fn new() -> Self {
        Self { level: Level::new() }
    }

    pub fn instruction_set(self) -> &'static str {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let widest = [
            (self.level.as_avx512().is_some(), "AVX-512"),
            (self.level.as_avx2().is_some(), "AVX2"),
            (true, "SSE"),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let widest = [(cfg!(target_arch = "aarch64") && !self.level.is_fallback(), "NEON")];
        widest.into_iter().find(|set| set.0).map_or("scalar", |set| set.1)
    }
}

impl Default for Cpu {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Texel> DeviceImage for Image<T> {
    fn size(&self) -> Size {
        self.size
    }
}

impl DeviceImage for Texture {
    fn size(&self) -> Size {
        self.sides().into()
    }
}

impl DeviceMap for Texture {
    fn format(&self) -> Format {
        self.format()
    }
}

impl Memory for Cpu {
    type Image<T: Texel> = Image<T>;
    type Stack<T: Texel> = Vec<Image<T>>;
    type Map = Texture;

    const IS_HOST: bool = true;

    fn image<T: Texel>(&self, size: Size) -> Image<T> {
        Arc::new(Raster::zeroed(size))
    }

    fn upload<T: Texel>(&self, raster: &Image<T>) -> Image<T> {
        raster.clone()
    }

    fn upload_map(&self, map: &Texture) -> Texture {
        map.clone()
    }

    fn download<T: Texel>(&self, images: Vec<Image<T>>) -> Result<Vec<Image<T>>> {
        Ok(images)
    }

    fn download_maps(&self, maps: Vec<Texture>) -> Result<Vec<Texture>> {
        Ok(maps)
    }

    fn stack<T: Texel>(&self, images: Vec<Image<T>>) -> Vec<Image<T>> {
        images
    }

    fn overlaps_work(&self, size: Size) -> bool {
        size.area() <= LARGEST_OVERLAPPED
    }

    fn pace(&self) -> Result<()> {
        Ok(())
    }
}
