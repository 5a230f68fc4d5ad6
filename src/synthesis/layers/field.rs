//! One source's field at one scale: which window of the source each block of the output shows.

use std::sync::Arc;

use super::schedule::Task;
use super::stones;
use crate::Result;
use crate::backend::kernels::{
    Balance, Corners, Kernels, Regions, Rules, SHIFT_PERIOD, Search, Taper, Tether, UNPINNED, WINDOW,
};
use crate::features::mask::Mask;
use crate::features::plane::cell_means;
use crate::features::pyramid::{Edge, Level};
use crate::features::views::View;
use crate::features::{Pixel, Raster, Size, pack};
use crate::synthesis::effort::Effort;
use crate::synthesis::progress::Progress;

/// The vote during the search is as wide as that of `aim`. The last one is narrow, and sharp.
const SEARCH_TAPER: Taper = [0.28, 0.52, 0.79, 0.97, 0.97, 0.79, 0.52, 0.28];
pub const FINAL_TAPER: Taper = [0.0, 0.0, 0.25, 0.75, 0.75, 0.25, 0.0, 0.0];
/// Rounds in which a random field follows its guide alone.
const BLANK_ROUNDS: usize = 6;
const JUMPS: [u32; 3] = [4, 2, 8];
/// How fast overused regions get dearer, by depth: gently at the full size, where shapes would break.
const REGION_RATES: [f32; 3] = [0.2, 0.3, 0.35];
const WINDOWS_PER_REGION: usize = 2;
const MOST_REGIONS: usize = 4096;
/// The share of the output that one verbatim piece of the source may fill before it gets dearer.
const LARGEST_COPY: f32 = 0.16;
/// In a gap, which is only part of the output.
const LARGEST_COPY_IN_GAP: f32 = 0.35;
/// How far given joints run on into a gap, in radii of a stone.
const JOINT_REACH: f32 = 1.3;
const SHARPENING: f32 = 0.65;
const COPY_BALANCE: Balance = Balance { rate: 0.4, floor: 0.0, least_cost: 0.0 };
/// Without a guide a copy costs nothing, so its dual steps by about the variance of a window.
const UNGUIDED_COPY_BALANCE: Balance = Balance { least_cost: 60_000.0, ..COPY_BALANCE };
/// What rounding alone may cost a window.
const SETTLED_COST: i32 = 200;
/// A natural source's rows are in step by these finest scales, where it is freer to follow a guide.
const FREE_SCALES: usize = 2;
/// The guide's part in the target of a source that has half of the weight, and its most.
const STRENGTH_AT_HALF: f32 = 0.9;
const MOST_STRENGTH: f32 = 0.93;
/// Stones are made whole at the first scale at which their radius is this many pixels. From then on,
/// only the seams between them are left to mend.
const WHOLE_RADIUS: f32 = 7.0;
/// Duals would break up stones with a radius of more than so many pixels.
const FRAGILE_RADIUS: f32 = 3.0;

/// What the transport step has assigned, in one source's terms.
pub struct Guidance<'a, K: Kernels> {
    pub bytes: K::Image<[u8; 4]>,
    /// Each patch's atom with the patches' spacing, and where each atom's patch lies in the source.
    pub choices: (&'a K::Image<u32>, usize),
    pub places: &'a K::Image<u32>,
}

pub struct Field<'k, K: Kernels> {
    positions: K::Image<u32>,
    /// Whether the positions are still random.
    pub is_blank: bool,
    kernels: &'k K,
    task: &'k Task,
    level: &'k Level,
    size: Size,
    depth: usize,
    /// Of its stones at this scale, if it sees any.
    pub radius: f32,
    source: K::Image<Pixel>,
    source_bytes: K::Image<[u8; 4]>,
    strength: K::Image<f32>,
    /// What pins give, which serves as its guide.
    given: Option<K::Image<Pixel>>,
    /// The joints that must run on into the gaps, at the scales that can see to it.
    given_joints: Option<Mask>,
    rules: Rules<K::Image<u32>>,
    tether: Tether,
    corners: Corners,
    regions: Regions,
    /// Of the regions and of the shifts.
    duals: [K::Duals; 2],
    rng: fastrand::Rng,
}

impl<'k, K: Kernels> Field<'k, K> {
    pub fn new(
        kernels: &'k K,
        task: &'k Task,
        level: &'k Level,
        view: View,
        (size, depth): (Size, usize),
        coarser: Option<K::Image<u32>>,
        mut rng: fastrand::Rng,
    ) -> Self {
        let (counts, blocks) = (level.corners(WINDOW), size.in_cells(2));
        let corners = Corners {
            counts: [counts.width as i32, counts.height as i32],
            wraps: level.edges.map(|edge| u32::from(edge == Edge::Wrap)),
        };
        let positions = if let Some(coarser) = &coarser {
            let mut positions = kernels.image(blocks);
            kernels.grow(coarser, corners, &mut positions);
            positions
        } else {
            let (columns, rows) = counts.sides();
            let data = (0..blocks.area())
                .map(|_| pack(rng.u32(..columns) as usize, rng.u32(..rows) as usize))
                .collect();
            kernels.upload(&Arc::new(Raster { size: blocks, data }))
        };
        // The less there is of a source, the more its layer yields. Where it is pure, it is left alone.
        let mut strength = cell_means(&task.share, 1 << depth)
            .map(|share| (2.0 * STRENGTH_AT_HALF * (1.0 - share)).clamp(0.0, MOST_STRENGTH));
        let nothing = Arc::new(Raster { size: Size::ONE, data: vec![UNPINNED] });
        let mut holds = task.pattern.as_ref().map_or((*nothing).clone(), |(pattern, share)| {
            cell_means(share, 2 << depth).map(|share| UNPINNED + pattern.slack(share, depth))
        });
        let (mut given, mut free_blocks) = (None, blocks.area());
        if let Some(pinned) = task.pins.as_ref().map(|pins| pins.at(depth, view, level, corners)) {
            holds = pinned.positions.map(|position| position.unwrap_or(holds.data[0]));
            free_blocks = holds.data.iter().filter(|&&hold| hold >= UNPINNED).count();
            (strength, given) = (pinned.strength, Some(kernels.upload(&Arc::new(pinned.guide))));
        }
        let (regions, shares) = regions(level, free_blocks);
        let radius = if view == View::Shapes { task.radius(depth) } else { 0.0 };
        let pattern = task.pattern.as_ref().map(|(pattern, _)| pattern);
        Self {
            positions,
            is_blank: coarser.is_none(),
            kernels,
            task,
            level,
            size,
            depth,
            radius,
            source: kernels.upload(&level.values),
            source_bytes: kernels.upload(&level.bytes),
            strength: kernels.upload(&Arc::new(strength)),
            given,
            given_joints: (task.pins.as_ref().filter(|_| pattern.is_none() && stones::can_close(radius)))
                .and_then(|pins| pins.joints(depth, JOINT_REACH * radius)),
            rules: Rules {
                holds: kernels.upload(&Arc::new(holds)),
                courses: kernels.upload(pattern.and_then(|pattern| pattern.table()).unwrap_or(&nothing)),
                detours: kernels.upload(level.detours.as_ref().unwrap_or(&nothing)),
            },
            tether: pattern
                .filter(|_| view == View::Shapes || task.is_alone() || depth >= FREE_SCALES)
                .map(|pattern| pattern.tether(depth))
                .unwrap_or_default(),
            corners,
            regions,
            duals: [
                kernels.duals(&shares),
                kernels.duals(
                    &[if task.pins.is_some() { LARGEST_COPY_IN_GAP } else { LARGEST_COPY };
                        SHIFT_PERIOD * SHIFT_PERIOD],
                ),
            ],
            rng,
        }
    }

    /// Whether it has neither a coarser scale nor pins to go by.
    pub fn needs_a_start(&self) -> bool {
        self.is_blank && self.given.is_none()
    }

    /// The positions, for the next scale to grow from.
    pub fn finish(mut self) -> Result<K::Image<u32>> {
        let (structure, is_alone) = (self.task.source.structure(), self.task.is_alone());
        let is_due = (WHOLE_RADIUS..2.0 * WHOLE_RADIUS).contains(&self.radius)
            || self.depth == 0 && self.radius > 0.0 && self.radius < WHOLE_RADIUS;
        let lattice = self.task.pattern.as_ref().and_then(|(pattern, _)| pattern.lattice());
        let stones = structure.stone_map(self.task.source.size()).filter(|_| is_due && is_alone);
        let Some((stones, lattice)) = stones.zip(lattice) else { return Ok(self.positions) };
        let field = self.kernels.download(vec![self.positions])?;
        let whole = stones::make_whole(
            &field[0],
            self.size,
            (stones, self.level, self.depth),
            lattice,
            self.task.pins.as_deref(),
            &mut self.rng,
        );
        Ok(self.kernels.upload(&Arc::new(whole)))
    }

    /// Adds its layer, times a factor.
    pub fn add_to(&self, sum: &mut K::Image<Pixel>, factor: f32) {
        // At fine scales the narrow vote aligns as well, and reads half as much.
        let taper = if self.depth < 2 { FINAL_TAPER } else { SEARCH_TAPER };
        self.kernels.add_vote(&self.positions, &self.source, taper, factor, (sum, self.size));
    }

    /// An image in this source's bytes.
    pub fn bytes_of(&self, image: &K::Image<Pixel>) -> K::Image<[u8; 4]> {
        let mut bytes = self.kernels.image(self.size);
        self.kernels.quantise(image, image, &self.strength, self.level.byte_scale(), &mut bytes);
        bytes
    }

    /// Within gaps, no transport step closes joints or keeps up the contrast, so this does.
    fn aim_beside(&self, given: &K::Image<Pixel>, target: &mut K::Image<[u8; 4]>) -> Result<()> {
        let (kernels, mut layer) = (self.kernels, self.kernels.image(self.size));
        kernels.vote(&self.positions, &self.source, SEARCH_TAPER, &mut layer);
        if let Some(joints) = &self.given_joints {
            layer = stones::closed(kernels, layer, self.radius, Some(joints))?;
        }
        // A vote of unrelated windows is dull, and would draw ever flatter ones.
        if self.radius == 0.0 && self.depth > 0 {
            let [mut half, mut blurred, mut sharp] =
                [self.size.at_level(1), self.size, self.size].map(|size| kernels.image(size));
            kernels.halve(&layer, &mut half);
            kernels.expand(&half, &mut blurred);
            kernels.combine(&[(&layer, 1.0 + SHARPENING), (&blurred, -SHARPENING)], &mut sharp);
            layer = sharp;
        }
        kernels.quantise(&layer, given, &self.strength, self.level.byte_scale(), target);
        Ok(())
    }

    /// Alternates between matching windows and voting, drawn towards the guide if there is one.
    pub fn follow(
        &mut self,
        guidance: Option<Guidance<'_, K>>,
        effort: Effort,
        progress: Progress<'_>,
    ) -> Result<()> {
        let (guide, atoms) = guidance.map(|own| (own.bytes, (own.choices, own.places))).unzip();
        let (kernels, is_guided) = (self.kernels, guide.is_some());
        let (mut target, mut next) = (kernels.image(self.size), kernels.image(self.size.in_cells(2)));
        // At the full size, smaller windows find a closer match for the guide's fine detail.
        let inset = u32::from(is_guided && self.depth == 0);
        let settled_cost =
            if !is_guided && (self.depth < 2 || self.radius >= FRAGILE_RADIUS) { SETTLED_COST } else { -1 };
        let blank_rounds = if std::mem::take(&mut self.is_blank) { BLANK_ROUNDS } else { 0 };
        let guide = guide
            .or_else(|| self.given.as_ref().filter(|_| blank_rounds > 0).map(|given| self.bytes_of(given)));
        for round in 0..blank_rounds + effort.rounds {
            let start = guide.as_ref().filter(|_| round < blank_rounds);
            match (start, &self.given) {
                (Some(_), _) => {}
                (None, Some(given)) => self.aim_beside(given, &mut target)?,
                (None, None) => kernels.aim(
                    &self.positions,
                    &self.source_bytes,
                    guide.as_ref().map(|guide| (guide, &self.strength)),
                    &mut target,
                ),
            }
            let (jump, seed) = (if effort.jumps { JUMPS[round % JUMPS.len()] } else { 0 }, self.rng.u32(..));
            let search = Search {
                tether: self.tether,
                corners: self.corners,
                jump,
                far_tries: effort.far_tries,
                near_tries: if self.tether.kind == Tether::LATTICE && self.task.is_alone() {
                    0
                } else {
                    effort.near_tries
                },
                seed,
                inset,
                settled_cost,
                regions: self.regions,
            };
            let suggested = atoms.filter(|_| effort.takes_suggestions).map(|(choices, places)| {
                let mut field = kernels.image(self.size.in_cells(2));
                kernels.suggest(choices, places, self.corners, round as u32, &mut field);
                field
            });
            kernels.search(
                [start.unwrap_or(&target), &self.source_bytes],
                [&self.positions, suggested.as_ref().unwrap_or(&self.positions)],
                &self.rules,
                search,
                &mut self.duals,
                &mut next,
            );
            std::mem::swap(&mut self.positions, &mut next);
            if self.radius < FRAGILE_RADIUS {
                kernels.balance(&mut self.duals[0], Balance::even(REGION_RATES[self.depth.min(2)]));
                // Breaking a copy at the full size would only blur it.
                if self.depth > 0 {
                    kernels.balance(
                        &mut self.duals[1],
                        if is_guided { COPY_BALANCE } else { UNGUIDED_COPY_BALANCE },
                    );
                }
            }
            kernels.pace()?;
            progress.advance(1.0 / (blank_rounds + effort.rounds) as f64)?;
        }
        Ok(())
    }
}

/// The smallest regions that can each expect a few windows, and their shares of the source.
fn regions(level: &Level, windows: usize) -> (Regions, Vec<f32>) {
    let corners = level.corners(WINDOW);
    let most = (windows / WINDOWS_PER_REGION).clamp(1, MOST_REGIONS);
    let shift = (0..).take_while(|&shift| corners.at_level(shift).area() > most).count();
    let grid = corners.at_level(shift);
    let extent =
        |cell: usize, length: usize| (length - (cell << shift)).min(1 << shift) as f32 / length as f32;
    let mut shares = Raster::from_fn(grid, |x, y| extent(x, corners.width) * extent(y, corners.height)).data;
    let regions = Regions { shift: shift as u32, columns: grid.width as u32 };
    if let Some(usable) = level.usable_corners() {
        let mut counts = vec![0u32; shares.len()];
        usable.for_each(|corner| counts[regions.of(corner)] += 1);
        let total = counts.iter().sum::<u32>() as f32;
        shares = counts.into_iter().map(|count| count as f32 / total).collect();
    }
    (regions, shares)
}
