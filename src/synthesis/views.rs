//! What synthesis sees of a source when it decides where things go, at every scale.

use std::array::from_fn;
use std::sync::Arc;

use crate::backend::Cpu;
use crate::backend::kernels::{BandKernels, Bounds, Kernels, Shaping};
use crate::features::centring::{Centring, Coding, Lane};
use crate::features::mask::{self, Mask};
use crate::features::pyramid::{self, COARSEST_SIDE, Level};
use crate::features::structure::{StoneMap, Structure};
use crate::features::tones::ToneSamples;
use crate::features::{Pixel, Raster, Short, hash};
use crate::texture::{Map, Material};

/// The contrast of a material's relief beside that of its colour. More lets seams show in the colour, and
/// less in the relief.
const RELIEF_CONTRAST: f32 = 0.6;
/// The contrast of the distance to the joints beside all else, for stones up to a small radius and from a large
/// one on. More lets seams show within the stones, and less breaks joints.
const SMALL_STONES: JointWeight = JointWeight { radius: 8.0, contrast: 3.0 };
const LARGE_STONES: JointWeight = JointWeight { radius: 32.0, contrast: 1.0 };

struct JointWeight {
    /// In pixels of the scale.
    radius: f32,
    contrast: f32,
}

/// A scale is of no use with fewer windows than the smallest source has.
pub const LEAST_WINDOWS: usize = 81;
/// The pixels that tell the mean of the shapes. More take longer, and with fewer the values are not centred.
const MEAN_SAMPLES: u32 = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// The main map as it is, for the patches method.
    Values,
    /// Colour, and alpha or relief.
    Surface,
    /// The surface in three channels, without the stones' tones, and the distance to the joints.
    Shapes,
}

/// The scales of a source, finest first, as far as they leave enough windows that need not be avoided.
///
/// The host has them for sampling the plan's patches. A GPU builds its own from the source's maps.
pub struct Pyramid {
    pub levels: Vec<Level>,
    surface: Centring,
    structure: Arc<Structure>,
    shapes: Option<Shapes>,
}

/// From the surface to the shapes. Pieces of different stones then meet as if they had one tone, which they are
/// given afterwards.
struct Shapes {
    tones: Vec<Pixel>,
    shaping: Shaping,
    unit: Pixel,
}

impl Pyramid {
    /// `tones` are there if the structure has stones.
    pub fn new(
        view: View,
        material: &Material,
        avoid: Option<&Mask>,
        structure: Arc<Structure>,
        tones: impl FnOnce() -> Option<Arc<ToneSamples>>,
    ) -> Self {
        let (cpu, edges) = (Cpu::new(), structure.edges);
        let main = material.main();
        let relief = relief(material).filter(|_| view != View::Values && !main.format().has_alpha);
        let surface = match view {
            View::Values => Centring::of_map(main),
            _ => {
                let colour = main.perceptual();
                let lane = |axis| {
                    relief.clone().filter(|_| axis == 3).unwrap_or_else(|| Lane::opponent(&colour, axis))
                };
                Centring::new(&[0, 1, 2, 3].map(lane))
            }
        };
        let (size, mut unit) = (surface.size, surface.coding.unit);
        let finest = cpu.centre(&surface, pyramid::padded(size, edges));
        if relief.is_some() {
            // Flat colour leaves the layout to the relief.
            let [a, b, c, relief] = pyramid::mean_squares(&finest, size, unit);
            unit[3] *= RELIEF_CONTRAST * (a + b + c).sqrt().max(0.01) / relief.sqrt().max(1e-4);
        }
        let stones = structure.stone_map(size).filter(|_| view == View::Shapes);
        let shapes = stones.and_then(|stones| Some(Shapes::new(&finest, unit, stones, &*tones()?)));
        let unit = shapes.as_ref().map_or(unit, |shapes| shapes.unit);
        let radius = stones.map(|stones| stones.radius());

        let mut pyramid = Self { levels: Vec::new(), surface, structure, shapes };
        let level = |(depth, values): (usize, Arc<Raster<Short>>)| {
            let (squares, mut gains) = (pyramid::mean_squares(&values, size.at_level(depth), unit), [1.0; 4]);
            if let Some(radius) = radius {
                gains[3] = joint_gain(squares, radius / (1 << depth) as f32);
            }
            let contrast = (0..4).map(|c| squares[c] * gains[c] * gains[c]).sum::<f32>().sqrt();
            Level::new(values, from_fn(|c| unit[c] * gains[c]), contrast, edges)
        };
        let images = pyramid.halvings(&cpu, finest, pyramid::level_count(size, COARSEST_SIDE));
        pyramid.levels = images.into_iter().enumerate().map(level).collect();
        avoid.inspect(|avoid| pyramid.avoid(avoid));
        pyramid
    }

    fn avoid(&mut self, avoid: &Mask) {
        let masks = std::iter::successors(Some(avoid.clone()), |finer| Some(mask::halved(finer)));
        for (depth, marked) in masks.take(self.levels.len()).enumerate() {
            let blocked = mask::blocked_windows(&marked, self.structure.edges);
            if depth > 0 && blocked.size.area() - mask::count(&blocked) < LEAST_WINDOWS {
                return self.levels.truncate(depth);
            }
            self.levels[depth].nearest_valid = Some(mask::nearest_valid(&blocked).into());
        }
    }

    /// The values of up to so many of the finest levels.
    pub fn on<K: Kernels>(&self, kernels: &K, count: usize) -> Vec<K::Image<Short>> {
        if K::IS_HOST {
            return self.levels.iter().take(count).map(|level| kernels.upload(&level.values)).collect();
        }
        let finest = kernels.centre(&self.surface, self.levels[0].values.size);
        self.halvings(kernels, finest, count.min(self.levels.len()))
    }

    fn halvings<K: Kernels>(
        &self,
        kernels: &K,
        surface: K::Image<Short>,
        count: usize,
    ) -> Vec<K::Image<Short>> {
        let (size, edges) = (self.surface.size, self.structure.edges);
        let finest = match self.shapes.as_ref().zip(self.structure.stone_map(size)) {
            Some((shapes, stones)) => kernels.shapes(&surface, stones, &shapes.tones, shapes.shaping),
            None => surface,
        };
        let mut levels = vec![finest];
        for depth in 1..count {
            let (finer, padded) =
                (Bounds::of(size.at_level(depth - 1), edges), pyramid::padded(size.at_level(depth), edges));
            levels.push(kernels.halve_shorts(&levels[depth - 1], finer, padded));
        }
        levels
    }
}

impl Shapes {
    /// `unit` is that of the surface's samples.
    fn new(surface: &Raster<Short>, unit: Pixel, stones: StoneMap<'_>, samples: &ToneSamples) -> Self {
        let width = stones.size.width;
        let tones = samples.tones(|index| surface.at(index % width, index / width));
        // The second axis of hue is the faintest channel, and can share.
        let shared = unit[2] + unit[3];
        let of_distance = Coding::within([0.0; 4], [stones.stones.radius; 4]).unit[3];
        let mut shaping = Shaping {
            factors: [1.0, 1.0, unit[2] / shared, unit[3] / shared],
            mean: [0.0; 4],
            per_distance: of_distance.recip(),
            radius: stones.stones.radius,
        };
        let sample = |draw: u32| {
            let index = hash(draw) as usize % stones.size.area();
            let (x, y) = (index % width, index / width);
            let at = [x as f32 + 0.5, y as f32 + 0.5];
            shaping.of(surface.at(x, y), tones[stones.label(at)], stones.distance(at))
        };
        let sum =
            (0..MEAN_SAMPLES).map(sample).fold([0.0; 4], |sum: Pixel, term| from_fn(|c| sum[c] + term[c]));
        shaping.mean = sum.map(|sum| sum / MEAN_SAMPLES as f32);
        Self { tones, shaping, unit: [unit[0], unit[1], shared, of_distance] }
    }
}

/// The first of the other maps that is not flat, as one channel.
fn relief(material: &Material) -> Option<Lane> {
    let (map, texture) = material.maps().skip(1).find(|(_, texture)| !texture.is_flat())?;
    Some(Lane { map: texture.clone(), weights: [1.0, f32::from(map == Map::Normal), 0.0, 0.0] })
}

/// The factor on the distance to the joints, among channels with these mean squares.
fn joint_gain([a, b, c, joints]: Pixel, radius: f32) -> f32 {
    let fineness =
        (radius / SMALL_STONES.radius).log(LARGE_STONES.radius / SMALL_STONES.radius).clamp(0.0, 1.0);
    let ratio = SMALL_STONES.contrast * (LARGE_STONES.contrast / SMALL_STONES.contrast).powf(fineness);
    ratio * ((a + b + c).max(1e-8) / joints.max(1e-12)).sqrt()
}
