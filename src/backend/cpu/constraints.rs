//! Where PatchMatch's candidates may go: onto the lattice or into their course, and away from what is avoided.

use super::Image;
use crate::backend::kernels::{
    ConstraintImages, INVERSE_BITS, MARGIN, OFFSET_BIAS, PENALTY, PatchMatchRound, PeriodConstraint,
    SHIFT_BITS, UNPINNED, WINDOW,
};
use crate::features::pyramid::Edge;
use crate::features::{pack, unpack};

impl ConstraintImages<Image<u32>> {
    #[inline(always)]
    pub(super) fn pin(&self, x: usize, y: usize) -> u32 {
        if let [everywhere] = self.pins.data[..] { everywhere } else { self.pins.at(x, y) }
    }

    /// Whether no candidate is ever moved.
    pub(super) fn are_idle(&self, round: &PatchMatchRound) -> bool {
        round.constraint.kind == 0 && self.nearest_valid.data.len() == 1
    }

    /// The position that a candidate becomes, and its penalty.
    #[inline(always)]
    pub(super) fn apply(
        &self,
        round: &PatchMatchRound,
        block: [i32; 2],
        pin: u32,
        corner: [i32; 2],
    ) -> (u32, i32) {
        let slack = (pin - UNPINNED) as i32;
        let (strays, misfit) = match round.constraint.kind {
            PeriodConstraint::LATTICE => (off_lattice(&round.constraint, block, corner), 0),
            PeriodConstraint::COURSES => self.off_course(round, block, corner),
            _ => ([0; 2], 0),
        };
        let pull = |axis: usize| strays[axis] - strays[axis].min(slack).max(-slack);
        let (left, top) =
            (round.corners.resolve(0, corner[0] - pull(0)), round.corners.resolve(1, corner[1] - pull(1)));
        let is_lost = |axis: usize, found: usize| {
            let moved = found as i32 - (corner[axis] - strays[axis]);
            let is_constrained = round.constraint.kind == PeriodConstraint::LATTICE
                || round.constraint.kind == PeriodConstraint::COURSES
                    && round.constraint.axis as usize == axis;
            is_constrained && round.corners.wraps[axis] == 0 && moved.abs() > slack
        };
        let position = if self.nearest_valid.data.len() == 1 {
            pack(left, top)
        } else {
            self.nearest_valid.at(left, top)
        };
        let is_broken = is_lost(0, left) || is_lost(1, top) || misfit > slack || position != pack(left, top);
        (position, if is_broken { PENALTY } else { 0 })
    }

    /// How far a window lies from its block's place in a course, and by how much more than an eighth
    /// the two courses' heights differ.
    #[inline(always)]
    fn off_course(&self, round: &PatchMatchRound, block: [i32; 2], corner: [i32; 2]) -> ([i32; 2], i32) {
        let (PeriodConstraint { depth, length, .. }, axis) =
            (round.constraint, round.constraint.axis as usize);
        let entry = |line: i32, row: usize| {
            let (offset, height) =
                unpack(self.courses.at((line as usize).min(self.courses.size.width - 1), row));
            (offset as i32 - OFFSET_BIAS, height as i32)
        };
        let (offset, height) = entry((2 * block[axis] + 1) << depth, 1);
        let centre = (corner[axis] + WINDOW as i32 / 2) << depth;
        let mut middle = centre - offset + height / 2;
        if round.corners.wraps[axis] == 0 {
            middle = middle.clamp(0, length - 1);
        }
        let (source_offset, source_height) =
            entry(Edge::Wrap.resolve(middle as isize, length as usize) as i32, 0);
        let stray = centre - (middle - source_offset + (offset * source_height + height / 2) / height);
        let mut strays = [0; 2];
        strays[axis] = (stray + (1 << depth >> 1)) >> depth;
        (strays, ((source_height - height).abs() - height / 8) >> depth)
    }
}

/// How far a window lies from the nearest place that is a period away from its block.
#[inline(always)]
fn off_lattice(constraint: &PeriodConstraint, block: [i32; 2], corner: [i32; 2]) -> [i32; 2] {
    let rounded = |value: i32, bits: u32| value.wrapping_add(1 << (bits - 1)) >> bits;
    let dot = |a: [i32; 2], b: [i32; 2]| a[0].wrapping_mul(b[0]).wrapping_add(a[1].wrapping_mul(b[1]));
    let shift = [0, 1].map(|axis| corner[axis] + MARGIN as i32 - 2 * block[axis]);
    let multiples = constraint.inverse.map(|row| rounded(dot(row, shift), INVERSE_BITS));
    [0, 1].map(|axis| {
        shift[axis] - rounded(dot(multiples, constraint.shifts.map(|shift| shift[axis])), SHIFT_BITS)
    })
}
