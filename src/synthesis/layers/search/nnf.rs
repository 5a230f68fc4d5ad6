//! One source's nearest-neighbour field at one scale: the window that each 2×2 block of the output shows.
//!
//! It is improved by texture optimisation (Kwatra et al. 2005): the windows vote on a target image, and
//! PatchMatch (Barnes et al. 2009) finds better windows for that target. All windows move at once, with
//! the jumps of jump flooding (Rong and Tan 2006), so threads and GPUs need no order.

use std::sync::Arc;

use super::constraint::Pattern;
use super::effort::Effort;
use super::joint_closing;
use super::pins::Pins;
use super::usage::Usage;
use crate::Result;
use crate::backend::kernels::{
    Assignment, ConstraintImages, Corners, Guide, Kernels, PatchMatchImages, PatchMatchRound,
    PeriodConstraint, UNPINNED, WINDOW, Weighted,
};
use crate::features::mask::Mask;
use crate::features::plane::{Plane, cell_means};
use crate::features::pyramid::Level;
use crate::features::structure::JOINT_REACH;
use crate::features::{Pixel, Raster, Short, Size, pack};
use crate::synthesis::progress::Progress;
use crate::synthesis::source::Source;
use crate::synthesis::views::View;

/// Rounds in which a random field matches its guide alone. More take longer, and with fewer its first vote is mush.
const STARTING_ROUNDS: usize = 6;
/// The distances, in blocks, from which neighbours propose matches in successive rounds. Longer ones seldom
/// fit, and with shorter ones pieces grow slowly.
const JUMPS: [u32; 3] = [4, 2, 8];
/// A window that costs no more than rounding does lies within a verbatim piece, and is not searched. More
/// freezes bad matches, and less wastes time.
const SETTLED_COST: i32 = 200;
/// The finest scales, at which a natural source may leave its rows to follow a guide. With more its rows
/// bend, and with fewer it aligns less.
const UNCONSTRAINED_SCALES: usize = 2;

/// The guide's part in the target. More shreds the layer, and less makes the mix a double exposure.
struct GuideStrength {
    /// For a source that has half of the weight.
    at_half: f32,
    most: f32,
}

const GUIDE_STRENGTH: GuideStrength = GuideStrength { at_half: 0.9, most: 0.93 };

/// The unsharp mask on the target within a gap. With more the gap turns grainy, and with less flat.
const GAP_SHARPENING: f32 = 0.65;
/// On an exact lattice all windows match about equally, so this is what keeps pieces large: a tenth of a window's
/// variance, and more at coarse scales. With less, rust and stains are shredded and vanish; with more, the result is a copy.
const LATTICE_BREAK_COST: i32 = 6000;
/// Usage is balanced only while stones are smaller than this radius. Above it the duals break stones up, and
/// below it a few kinds of stone take over.
const FRAGILE_RADIUS: f32 = 3.0;

/// What a layer that is still to be made must keep to.
pub struct LayerTask {
    pub source: Arc<Source>,
    /// Its weight among the sources that are aligned to each other.
    pub share: Arc<Plane>,
    pub pattern: Option<WeightedPattern>,
    /// Only for a source that is alone.
    pub pins: Option<Arc<Pins>>,
}

pub struct WeightedPattern {
    pub pattern: Pattern,
    /// The source's weight among those that have patterns.
    pub share: Arc<Plane>,
}

impl LayerTask {
    /// Whether it has all of the weight, everywhere.
    pub fn is_alone(&self) -> bool {
        self.share.data == [1.0]
    }

    /// The radius of its source's stones at a scale, in pixels. Zero if there are none.
    pub fn stone_radius(&self, depth: usize) -> f32 {
        let structure = self.source.structure();
        let stones = structure.stone_map(self.source.size());
        stones.map_or(0.0, |map| map.radius() / (1 << depth) as f32)
    }

    fn pattern(&self) -> Option<&Pattern> {
        self.pattern.as_ref().map(|weighted| &weighted.pattern)
    }
}

/// The scale that a field is at.
#[derive(Clone, Copy)]
pub struct FieldScale<'a> {
    /// The source at this scale.
    pub level: &'a Level,
    pub view: View,
    /// The output's size at this scale.
    pub size: Size,
    pub depth: usize,
}

/// What the transport step has assigned, in one source's terms.
pub struct Guidance<'a, K: Kernels> {
    /// The guide, in the source's bytes.
    pub bytes: K::Image<[u8; 4]>,
    pub assignment: Assignment<'a, K>,
    /// Where each atom's patch lies in the source.
    pub places: &'a K::Image<u32>,
}

/// What pins give a field to go by.
struct Given<K: Kernels> {
    /// Serves as the guide.
    picture: K::Image<Pixel>,
    /// The joints that must run on into the gaps, at the scales that can see to it.
    joints: Option<Mask>,
}

pub struct NearestNeighbourField<'k, K: Kernels> {
    /// For each block, the top left corner of its window in the source.
    positions: K::Image<u32>,
    /// Whether the positions are still random.
    pub is_random: bool,
    /// The radius of its stones at this scale, or zero if it sees none.
    pub stone_radius: f32,
    kernels: &'k K,
    task: &'k LayerTask,
    scale: FieldScale<'k>,
    source: K::Image<Short>,
    source_bytes: K::Image<[u8; 4]>,
    /// The guide's part in the target, at each pixel.
    guide_strength: K::Image<f32>,
    given: Option<Given<K>>,
    constraint: PeriodConstraint,
    constraint_images: ConstraintImages<K::Image<u32>>,
    corners: Corners,
    usage: Usage<K>,
    rng: fastrand::Rng,
}

impl<'k, K: Kernels> NearestNeighbourField<'k, K> {
    /// Upsamples the `coarser` field, or starts from random positions. `source` has the level's values.
    pub fn new(
        kernels: &'k K,
        task: &'k LayerTask,
        scale: FieldScale<'k>,
        source: K::Image<Short>,
        coarser: Option<K::Image<u32>>,
        mut rng: fastrand::Rng,
    ) -> Self {
        let FieldScale { level, view, size, depth } = scale;
        let blocks = size.in_cells(2);
        let corners = corners_of(level);
        let stone_radius = if view == View::Shapes { task.stone_radius(depth) } else { 0.0 };

        let positions = match &coarser {
            Some(coarser) => {
                let mut positions = kernels.image(blocks);
                kernels.upsample(coarser, corners, &mut positions);
                positions
            }
            None => kernels.upload(&Arc::new(random_positions(blocks, level, &mut rng))),
        };

        // The less there is of a source, the more its layer yields to the guide and strays from its pattern.
        let mut guide_strength = cell_means(&task.share, 1 << depth)
            .map(|share| (2.0 * GUIDE_STRENGTH.at_half * (1.0 - share)).clamp(0.0, GUIDE_STRENGTH.most));
        let mut pins = match &task.pattern {
            Some(WeightedPattern { pattern, share }) => {
                cell_means(share, 2 << depth).map(|share| UNPINNED + pattern.slack(share, depth))
            }
            None => Raster::single(UNPINNED),
        };

        // Given pixels pin their blocks, and guide the blocks beside them.
        let mut given = None;
        let mut free_blocks = blocks.area();
        if let Some(task_pins) = &task.pins {
            let pinned = task_pins.at(depth, view, level, corners);
            pins = pinned.positions.map(|position| position.unwrap_or(pins.data[0]));
            free_blocks = pins.data.iter().filter(|&&pin| pin >= UNPINNED).count();
            guide_strength = pinned.strength;
            let closes_joints = task.pattern.is_none() && joint_closing::can_close(stone_radius);
            given = Some(Given {
                picture: kernels.upload(&Arc::new(pinned.guide)),
                joints: closes_joints.then(|| task_pins.joints(depth, JOINT_REACH * stone_radius)).flatten(),
            });
        }

        let keeps_pattern = view == View::Shapes
            || task.is_alone()
            || task.source.banded_axis.is_some()
            || depth >= UNCONSTRAINED_SCALES;
        let nothing = Arc::new(Raster::single(UNPINNED));
        Self {
            positions,
            is_random: coarser.is_none(),
            stone_radius,
            kernels,
            task,
            scale,
            source_bytes: kernels.to_bytes(
                &source,
                level.unit.map(|unit| unit * level.byte_scale()),
                level.byte_size(),
            ),
            source,
            guide_strength: kernels.upload(&Arc::new(guide_strength)),
            given,
            constraint: task
                .pattern()
                .filter(|_| keeps_pattern)
                .map(|pattern| pattern.constraint(depth))
                .unwrap_or_default(),
            constraint_images: ConstraintImages {
                pins: kernels.upload(&Arc::new(pins)),
                courses: kernels.upload(task.pattern().and_then(Pattern::course_table).unwrap_or(&nothing)),
                nearest_valid: kernels.upload(level.nearest_valid.as_ref().unwrap_or(&nothing)),
            },
            corners,
            usage: Usage::new(kernels, level, free_blocks, task.pins.is_some()),
            rng,
        }
    }

    /// Whether it has neither a coarser scale nor pins to go by.
    pub fn needs_a_start(&self) -> bool {
        self.is_random && self.given.is_none()
    }

    /// Adds its layer, times a factor.
    pub fn add_to(&self, sum: &mut K::Image<Pixel>, factor: f32) {
        self.kernels.add_vote(
            &self.positions,
            &self.source,
            self.scale.level.unit.map(|unit| unit * factor),
            sum,
        );
    }

    /// An image in this source's bytes.
    pub fn bytes_of(&self, image: &K::Image<Pixel>) -> K::Image<[u8; 4]> {
        let mut bytes = self.kernels.image(self.scale.size);
        self.kernels.quantise(image, image, &self.guide_strength, self.scale.level.byte_scale(), &mut bytes);
        bytes
    }

    /// Alternates between building the target and matching it, drawn towards the guide if there is one.
    pub fn optimise(
        &mut self,
        guidance: Option<Guidance<'_, K>>,
        effort: Effort,
        progress: Progress<'_>,
    ) -> Result<()> {
        let guidance = guidance.as_ref();
        let starting_rounds = if std::mem::take(&mut self.is_random) { STARTING_ROUNDS } else { 0 };
        let rounds = starting_rounds + effort.rounds;

        // The vote of a random field is mush, so at first it matches its guide, or what is given, alone.
        let given_bytes =
            self.given.as_ref().filter(|_| starting_rounds > 0).map(|given| self.bytes_of(&given.picture));
        let first_target = guidance.map(|guidance| &guidance.bytes).or(given_bytes.as_ref());

        let mut voted_target = self.kernels.image(self.scale.size);
        let mut spare_field = self.kernels.image(self.scale.size.in_cells(2));
        for round in 0..rounds {
            let target = match first_target {
                Some(first_target) if round < starting_rounds => first_target,
                _ => {
                    self.build_target(guidance, &mut voted_target)?;
                    &voted_target
                }
            };
            self.patch_match(target, guidance, effort, round, &mut spare_field);
            if self.stone_radius < FRAGILE_RADIUS {
                self.usage.balance(self.kernels, self.scale.depth, guidance.is_some());
            }
            self.kernels.pace()?;
            progress.advance(1.0 / rounds as f64)?;
        }
        Ok(())
    }

    /// The positions, for the next scale to upsample.
    pub fn finish(self) -> K::Image<u32> {
        self.positions
    }

    /// What the windows are to match: their vote, drawn towards the guide or towards what is given.
    fn build_target(&self, guidance: Option<&Guidance<'_, K>>, target: &mut K::Image<[u8; 4]>) -> Result<()> {
        match &self.given {
            Some(given) => {
                let layer = self.vote_in_gaps(given)?;
                let byte_scale = self.scale.level.byte_scale();
                self.kernels.quantise(&layer, &given.picture, &self.guide_strength, byte_scale, target);
            }
            None => {
                let guide =
                    guidance.map(|guidance| Guide { bytes: &guidance.bytes, strength: &self.guide_strength });
                self.kernels.build_target(&self.positions, &self.source_bytes, guide, target);
            }
        }
        Ok(())
    }

    /// Within gaps, no transport step closes joints or keeps up the contrast, so this vote does both.
    fn vote_in_gaps(&self, given: &Given<K>) -> Result<K::Image<Pixel>> {
        let kernels = self.kernels;
        let FieldScale { size, depth, .. } = self.scale;
        let mut layer = kernels.image(size);
        self.add_to(&mut layer, 1.0);
        if let Some(joints) = &given.joints {
            return joint_closing::close_joints(kernels, layer, self.stone_radius, Some(joints));
        }
        if self.stone_radius > 0.0 || depth == 0 {
            return Ok(layer);
        }
        // A vote of unrelated windows is dull, and would draw ever flatter ones.
        let [mut half, mut blurred, mut sharp] =
            [size.at_level(1), size, size].map(|size| kernels.image(size));
        kernels.halve(&layer, &mut half);
        kernels.expand(&half, &mut blurred);
        let unsharp_mask = [
            Weighted { image: &layer, weight: 1.0 + GAP_SHARPENING },
            Weighted { image: &blurred, weight: -GAP_SHARPENING },
        ];
        kernels.combine(&unsharp_mask, &mut sharp);
        Ok(sharp)
    }

    /// One round of PatchMatch. `spare_field` is written, and then swapped with the positions.
    fn patch_match(
        &mut self,
        target: &K::Image<[u8; 4]>,
        guidance: Option<&Guidance<'_, K>>,
        effort: Effort,
        round: usize,
        spare_field: &mut K::Image<u32>,
    ) {
        let kernels = self.kernels;
        let FieldScale { size, depth, .. } = self.scale;
        let suggestions = guidance.filter(|_| effort.takes_suggestions).map(|guidance| {
            let mut field = kernels.image(size.in_cells(2));
            kernels.suggest(&guidance.assignment, guidance.places, self.corners, round as u32, &mut field);
            field
        });
        // An exact lattice would pull every near try back to where it came from.
        let is_on_exact_lattice = self.constraint.kind == PeriodConstraint::LATTICE
            && self.task.is_alone()
            && self.task.source.structure().wander == 0.0;
        let has_verbatim_pieces = guidance.is_none() && (depth < 2 || self.stone_radius >= FRAGILE_RADIUS);
        let parameters = PatchMatchRound {
            constraint: self.constraint,
            corners: self.corners,
            jump: if effort.jumps { JUMPS[round % JUMPS.len()] } else { 0 },
            far_tries: effort.far_tries,
            near_tries: if is_on_exact_lattice { 0 } else { effort.near_tries },
            seed: self.rng.u32(..),
            // At the full size, smaller windows find a closer match for the guide's fine detail.
            inset: u32::from(guidance.is_some() && depth == 0),
            settled_cost: if has_verbatim_pieces { SETTLED_COST } else { -1 },
            skips_agreed: u32::from(has_verbatim_pieces && self.given.is_none() && depth < 2),
            regions: self.usage.regions,
            coherence: effort.coherence,
            break_cost: if is_on_exact_lattice && self.stone_radius == 0.0 && self.given.is_none() {
                LATTICE_BREAK_COST * (1 + 3 * depth as i32)
            } else {
                0
            },
        };
        let images = PatchMatchImages {
            target,
            source: &self.source_bytes,
            field: &self.positions,
            suggestions: suggestions.as_ref().unwrap_or(&self.positions),
            constraints: &self.constraint_images,
        };
        kernels.patch_match(&images, parameters, &mut self.usage.duals, spare_field);
        std::mem::swap(&mut self.positions, spare_field);
    }
}

fn corners_of(level: &Level) -> Corners {
    Corners::of(level.corners(WINDOW), level.edges)
}

fn random_positions(blocks: Size, level: &Level, rng: &mut fastrand::Rng) -> Raster<u32> {
    let (columns, rows) = level.corners(WINDOW).sides();
    let data = (0..blocks.area()).map(|_| pack(rng.u32(..columns) as usize, rng.u32(..rows) as usize));
    Raster { size: blocks, data: data.collect() }
}
