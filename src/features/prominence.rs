//! What sticks out of a source, and so is the last to be covered.

use rayon::prelude::*;

use super::plane::{self, Plane};
use super::structure::{StoneMap, StoneRow, Structure};
use super::{Size, hash, relief};
use crate::texture::samples::Samples;
use crate::texture::{Depth, Format, Map, Material, Texture, luma};

/// Prominence is found at no more than this many pixels a side. More take longer, and fewer blur the edges.
const LARGEST_SIDE: usize = 1024;
/// The weight of the stones' shapes beside a measured height. More ignores the real surface, and with less a
/// low stone is covered before the joints are full.
const DOMES: f32 = 0.6;
/// The weight of the blurred relief beside the fine one. More gives smooth contours, and less gives crumbs.
const BROAD: f32 = 2.0;

/// First its shapes: by the height map, else the normals, else the joints, else the brightness. They are
/// smoothed, so that whole stones and leaves stick out. Second its fine grain. Both are standardised.
pub fn of(material: &Material, structure: &Structure) -> [Texture; 2] {
    let full = Size::from(material.main().sides());
    let size = full.in_cells(full.shorter_side().div_ceil(LARGEST_SIDE));
    let edges = structure.edges;
    let measured =
        [Map::Height, Map::Normal].into_iter().find_map(|map| relief::from_map(material, map, size));
    let is_measured = measured.is_some();
    let surface = measured.unwrap_or_else(|| brightness(material.main(), size));
    let limited = |plane: &Plane, most: f32| {
        plane::standardised(&plane::standardised(plane).map(|height| height.clamp(-most, most)))
    };

    let shapes = || {
        let heights = match structure.stone_map(full).map(|stones| domes(stones, size)) {
            Some(domes) if is_measured => &surface.zip(&domes, |height, dome| height + DOMES * dome),
            Some(domes) => &{ domes },
            None => &surface,
        };
        let octaves = (size.shorter_side().ilog2() as usize).saturating_sub(7).max(2);
        let [fine, broad] = [1, octaves].map(|octaves| plane::blurred(heights, octaves, edges));
        limited(&fine.zip(&broad, |fine, broad| fine + BROAD * broad), 4.0)
    };
    let grain = || limited(&plane::high_passed(&plane::blurred(&surface, 1, edges), 3, edges), 2.0);
    let (shapes, mut grain) = rayon::join(shapes, grain);
    // Light joints are hollows too.
    if !is_measured && plane::mean(&shapes.zip(&grain, |shape, grain| shape * grain)) < 0.0 {
        grain = grain.map(|grain| -grain);
    }
    let format = Format::grey_data(Depth::Float);
    [shapes, grain].map(|plane| {
        Texture::from_samples(size.sides(), format, Samples::Floats(plane.data)).resized(full.sides())
    })
}

/// Each stone as a dome. They differ in height, so that they go under one by one.
fn domes(stones: StoneMap<'_>, size: Size) -> Plane {
    let rows = StoneMap::new(stones.stones, size, stones.edges).rows();
    let steepness = -3.5 / stones.stones.radius;
    let mut domes = Plane::zeroed(size);
    domes.bands_mut(4).for_each(|(top, band)| {
        let mut line = StoneRow::default();
        for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
            rows.read(y, &mut line);
            for ((dome, &label), distance) in row.iter_mut().zip(&line.labels).zip(&line.distances) {
                let height = 1.0 + 0.8 * hash(label) as f32 / u32::MAX as f32;
                *dome = height * (1.0 - (steepness * distance).exp());
            }
        }
    });
    plane::standardised(&domes)
}

fn brightness(texture: &Texture, size: Size) -> Plane {
    let small = texture.resized(size.sides()).perceptual();
    Plane::from_fn(size, |x, y| {
        let pixel = small.pixel(y * size.width + x);
        luma(pixel) * pixel[3]
    })
}
