//! The stones that a field has laid: making each of one piece, and giving each one tone.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::pins::Pins;
use crate::Result;
use crate::backend::kernels::{Kernels, MARGIN, WINDOW};
use crate::features::mask::Mask;
use crate::features::pyramid::{Edge, Level};
use crate::features::structure::{Lattice, Stones, Vector};
use crate::features::tones::{StoneMap, inside};
use crate::features::{Pixel, Raster, Size, pack, plane, unpack};
use crate::synthesis::effort::SETTLED_RADIUS;

/// A stone of the source may stand for a laid one if their distances to the joints differ by less
/// than this share of the radius, on average.
const LARGEST_MISFIT: f32 = 0.13;
/// Stones of a lattice that each laid one tries, and the misfit that each earlier use counts as.
const SHUFFLE_TRIES: usize = 40;
const USE_COST: f32 = 0.05;
const SAMPLES_PER_STONE: usize = 96;

/// A field's stones, found on a grid of its blocks.
struct Laid<'a> {
    field: &'a Raster<u32>,
    source: StoneMap<'a>,
    /// The source's full-size pixels in one of the field's.
    scale: f32,
    /// Blocks from one cell of the grid to the next.
    stride: usize,
    stones: Stones,
}

impl<'a> Laid<'a> {
    fn new(field: &'a Raster<u32>, source: StoneMap<'a>, depth: usize) -> Self {
        let scale = (1 << depth) as f32;
        let stride = ((source.step() / (2.0 * scale)) as usize).max(1);
        // A cell's side, in pixels of the source's analysis. No joint may slip between two cells.
        let side = 2.0 * scale * stride as f32 / source.step();
        let is_joint = |x: usize, y: usize| {
            source.distance(centre(field.at(x * stride, y * stride), scale)) < 0.6 * side
        };
        let mask = Raster::from_fn(field.size.in_cells(stride), |x, y| is_joint(x, y).into());
        let stones = Stones::within(&mask, None, source.stones.radius / side, [Edge::Wrap; 2]);
        Self { field, source, scale, stride, stones }
    }

    /// The blocks of each stone.
    fn members(&self) -> Vec<Vec<(usize, usize)>> {
        let mut members = vec![Vec::new(); self.stones.count];
        for (x, y) in
            (0..self.field.size.height).flat_map(|y| (0..self.field.size.width).map(move |x| (x, y)))
        {
            members[self.stones.labels.at(x / self.stride, y / self.stride) as usize].push((x, y));
        }
        members
    }

    fn centre(&self, (x, y): (usize, usize)) -> Vector {
        centre(self.field.at(x, y), self.scale)
    }

    /// The source's stone that gives most of these blocks, and the deepest of its blocks.
    fn main_piece(&self, blocks: &[(usize, usize)]) -> (usize, (usize, usize)) {
        let sample = blocks.iter().step_by(blocks.len().div_ceil(SAMPLES_PER_STONE));
        let describe =
            |&block| (self.source.label(self.centre(block)), self.source.distance(self.centre(block)), block);
        let mut sample: Vec<_> = sample.map(describe).collect();
        sample.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let weight = |piece: &[(usize, f32, _)]| piece.iter().map(|block| block.1).sum::<f32>();
        let piece = sample.chunk_by(|a, b| a.0 == b.0).max_by(|a, b| weight(a).total_cmp(&weight(b)));
        piece.map_or((0, blocks[0]), |piece| (piece[0].0, piece[0].2))
    }
}

/// Of a window, in the source's full-size pixels.
fn centre(position: u32, scale: f32) -> Vector {
    let (left, top) = unpack(position);
    [left, top].map(|corner| (corner + WINDOW / 2) as f32 * scale)
}

/// Replaces each laid stone by one piece of the source. Any stone in the same place of its cell will
/// do if it has the shape, so these are dealt out evenly and at random.
pub fn make_whole(
    field: &Raster<u32>,
    size: Size,
    (source, level, depth): (StoneMap<'_>, &Level, usize),
    lattice: &Lattice,
    pins: Option<&Pins>,
    rng: &mut fastrand::Rng,
) -> Raster<u32> {
    let (laid, corners) = (Laid::new(field, source, depth), level.corners(WINDOW));
    let (mut whole, mut uses, mut members) = (field.clone(), vec![0.0; source.stones.count], laid.members());
    members.retain(|blocks| pins.is_none_or(|pins| !blocks.iter().any(|&block| pins.holds(block, depth))));
    rng.shuffle(&mut members);
    for blocks in members {
        let (_, anchor) = laid.main_piece(&blocks);
        // Where a block's window starts if the anchor's starts at `corner`. A stone may cross the border.
        let moved = |corner: [isize; 2], (x, y): (usize, usize)| {
            let away = [x as isize - anchor.0 as isize, y as isize - anchor.1 as isize];
            let along = |axis: usize| {
                let (side, count) = (size.side(axis) as isize, corners.side(axis));
                let at = corner[axis] + (2 * away[axis] + side / 2).rem_euclid(side) - side / 2;
                (level.edges[axis] == Edge::Wrap || (at as usize) < count)
                    .then(|| Edge::Wrap.resolve(at, count))
            };
            let (left, top) = (along(0)?, along(1)?);
            Some(pack(left, top))
                .filter(|&own| level.detours.as_ref().is_none_or(|detours| detours.at(left, top) == own))
        };
        let distance =
            |position: u32| source.distance(centre(position, laid.scale)).min(source.stones.radius);
        let misfit = |corner: [isize; 2]| {
            let sample = blocks.iter().step_by(blocks.len().div_ceil(SAMPLES_PER_STONE));
            let error = |&(x, y): &(usize, usize)| {
                Some((distance(moved(corner, (x, y))?) - distance(field.at(x, y))).abs())
            };
            Some(
                sample.clone().map(error).sum::<Option<f32>>()?
                    / (sample.len() as f32 * source.stones.radius),
            )
        };
        let (left, top) = unpack(field.at(anchor.0, anchor.1));
        let home = [anchor.0, anchor.1].map(|block| (2 * block) as f32 - MARGIN as f32);
        let dealt = (0..SHUFFLE_TRIES).map(|_| {
            let shift = from_fn(|axis| (rng.f32() * corners.side(axis) as f32 - home[axis]) * laid.scale);
            let period = lattice.point(lattice.coordinates(shift).map(f32::round));
            from_fn(|axis| (home[axis] + period[axis] / laid.scale).round() as isize)
        });
        let candidates = dealt.chain([[left as isize, top as isize]]);
        let rated = candidates.filter_map(|corner| {
            let stone = source.label(centre(moved(corner, anchor)?, laid.scale));
            Some((
                misfit(corner).filter(|&misfit| misfit < LARGEST_MISFIT)? + USE_COST * uses[stone],
                corner,
                stone,
            ))
        });
        if let Some((_, corner, stone)) = rated.min_by(|a, b| a.0.total_cmp(&b.0)) {
            uses[stone] += 1.0;
            for &(x, y) in &blocks {
                whole.data[y * field.size.width + x] = moved(corner, (x, y)).unwrap_or(field.at(x, y));
            }
        }
    }
    whole
}

/// The blocks that show another stone than most of their laid one does.
pub struct Retoning {
    size: Size,
    /// The index of the block, the stone that it shows, the one that it should, and how much that matters.
    blocks: Vec<(u32, u32, u32, f32)>,
}

impl Retoning {
    /// For a field at the full size. A stone that pins give a part of has that part's tone.
    pub fn new(field: &Raster<u32>, source: StoneMap<'_>, pins: Option<&Pins>) -> Self {
        let laid = Laid::new(field, source, 0);
        let owner = |blocks: &Vec<(usize, usize)>| {
            let is_given = |&block: &(usize, usize)| {
                pins.is_some_and(|pins| pins.holds(block, 0)) && source.distance(laid.centre(block)) >= 1.0
            };
            let given: Vec<_> = blocks.iter().copied().filter(is_given).collect();
            laid.main_piece(if given.is_empty() { blocks } else { &given }).0
        };
        Self::towards(&laid, &laid.members().par_iter().map(owner).collect::<Vec<_>>())
    }

    /// Deals the tones of the source's `values` out in the order of the layout's brightness: transport on a line.
    pub fn following(
        field: &Raster<u32>,
        source: StoneMap<'_>,
        values: &Raster<Pixel>,
        layout: &Raster<Pixel>,
    ) -> Self {
        let laid = Laid::new(field, source, 0);
        let members = laid.members();
        let ranking = |keys: Vec<f32>| {
            let mut order: Vec<usize> = (0..keys.len()).collect();
            order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
            order
        };
        let (tones, shown): (_, Vec<usize>) =
            (source.tones(values), members.iter().map(|blocks| laid.main_piece(blocks).0).collect());
        let brightness = |blocks: &Vec<(usize, usize)>| {
            blocks.iter().map(|&(x, y)| layout.at(2 * x, 2 * y)[0]).sum::<f32>() / blocks.len() as f32
        };
        // Where the layout is flat, the stones keep their own order.
        let wishes =
            members.iter().zip(&shown).map(|(blocks, &stone)| brightness(blocks) + 0.01 * tones[stone][0]);
        let mut owners = shown.clone();
        for (taker, giver) in ranking(wishes.collect())
            .into_iter()
            .zip(ranking(shown.iter().map(|&stone| tones[stone][0]).collect()))
        {
            owners[taker] = shown[giver];
        }
        Self::towards(&laid, &owners)
    }

    /// `owners` has the source's stone whose tone each laid one is to have.
    fn towards(laid: &Laid<'_>, owners: &[usize]) -> Self {
        let Laid { field, source, .. } = laid;
        let Size { width, height } = laid.stones.labels.size;
        let stray = |index: usize| {
            let (x, y) = (index % field.size.width, index / field.size.width);
            let owner = |dx: usize, dy: usize| {
                owners[laid.stones.labels.at((x / laid.stride + dx) % width, (y / laid.stride + dy) % height)
                    as usize]
            };
            let (at, wanted) = (laid.centre((x, y)), owner(0, 0));
            // The grid does not know on which side of a thin joint a block lies.
            let shown = source.label(at);
            let is_at_home = shown == wanted
                || [(1, 0), (0, 1), (width - 1, 0), (0, height - 1)]
                    .iter()
                    .any(|&(dx, dy)| owner(dx, dy) == shown);
            (!is_at_home).then(|| (index as u32, shown as u32, wanted as u32, inside(source.distance(at))))
        };
        Self { size: field.size, blocks: (0..field.data.len()).into_par_iter().filter_map(stray).collect() }
    }

    /// What to add to each block of a layer that is voted from `values`.
    pub fn offsets(&self, source: StoneMap<'_>, values: &Raster<Pixel>) -> Raster<Pixel> {
        let (tones, mut offsets) = (source.tones(values), Raster::zeroed(self.size));
        for &(index, shown, wanted, share) in &self.blocks {
            offsets.data[index as usize] =
                from_fn(|c| share * (tones[wanted as usize][c] - tones[shown as usize][c]));
        }
        offsets
    }
}

/// How much joint is missing or ends within a stone, where a full-size field meets its pins.
pub fn flaws(field: &Raster<u32>, source: StoneMap<'_>, pins: &Pins) -> usize {
    let Some(given) = pins.joints(1, 0.0) else { return 0 };
    let is_joint = |x: usize, y: usize| match pins.holds((x, y), 0) {
        true => given.at(x, y),
        false => u8::from(source.distance(centre(field.at(x, y), 1.0)) * source.step() < 1.0),
    };
    let joints = Mask::from_fn(field.size, is_joint);
    let closed = Stones::within(&joints, None, source.radius() / 2.0, [Edge::Wrap; 2]).distances;
    let near = plane::spread(&joints, 1, [Edge::Wrap; 2], u8::max);
    (0..joints.data.len())
        .filter(|&at| if closed.data[at] == 0.0 { near.data[at] == 0 } else { joints.data[at] == 1 })
        .count()
}

/// Whether stones of this radius are large enough to be told apart, and small enough to change.
pub fn can_close(radius: f32) -> bool {
    (SETTLED_RADIUS / 4.0..SETTLED_RADIUS).contains(&radius)
}

/// Redraws the distances to the joints in a layer or a sum of layers, so that no joint ends within a stone.
/// Some joints may be `certain`.
pub fn closed<K: Kernels>(
    kernels: &K,
    image: K::Image<Pixel>,
    radius: f32,
    certain: Option<&Mask>,
) -> Result<K::Image<Pixel>> {
    let mut sum = Arc::unwrap_or_clone(kernels.download(vec![image])?.remove(0));
    let distances = sum.map(|pixel| pixel[3]);
    let level = plane::quantile(distances.data.iter().copied(), (1.2 / radius).clamp(0.1, 0.35));
    let joints = distances.map(|distance| u8::from(distance <= level));
    let joints =
        certain.map_or(joints.clone(), |certain| joints.zip(certain, |joint, certain| joint | certain));
    let stones = Stones::within(&joints, None, radius, [Edge::Wrap; 2]);
    let closed =
        plane::blurred(&stones.distances.map(|distance| distance.min(stones.radius)), 1, [Edge::Wrap; 2]);
    let mean = plane::mean(&distances);
    let deviation = plane::mean(&distances.map(|distance| (distance - mean).powi(2))).sqrt();
    for (pixel, closed) in sum.data.iter_mut().zip(plane::standardised(&closed).data) {
        pixel[3] = mean + deviation * closed;
    }
    Ok(kernels.upload(&Arc::new(sum)))
}
