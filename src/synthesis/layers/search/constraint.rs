//! A source's periods as a constraint on PatchMatch.
//!
//! On a lattice, a window may lie only whole periods away from its block, as in the near-regular synthesis
//! of Liu, Lin and Hays (2004). In courses, it must lie at the same place in a course of about the same height.

use std::sync::Arc;

use crate::backend::kernels::{ENDLESS_SLACK, INVERSE_BITS, OFFSET_BIAS, PeriodConstraint, SHIFT_BITS};
use crate::features::pyramid::Edge;
use crate::features::structure::{Courses, Lattice, Periods, Span, length};
use crate::features::{Raster, Size, pack};
use crate::synthesis::source::Source;

/// Below so many pixels, a period means nothing at a scale: it is past Nyquist's limit.
const SHORTEST_PERIOD: f32 = 2.0;
/// A source keeps exactly to its periods from this share of the patterned sources on. Higher, a pattern
/// wobbles where it is nearly pure; lower, it cannot bend towards its neighbour.
const EXACT_FROM_SHARE: f32 = 0.9;
/// It is free of them below this share. Higher, even mixes lose their rows; lower, two patterns fight.
const FREE_BELOW_SHARE: f32 = 0.4;

/// The periods that a source's layer is to have in the output.
pub struct Pattern {
    kind: PatternKind,
    /// The shortest period, or the mean height of a course.
    pitch: f32,
    /// The pixels by which the source itself strays from its periods.
    wander: f32,
}

enum PatternKind {
    Free,
    Lattice(Lattice),
    Courses {
        /// As [`ConstraintImages`](crate::backend::kernels::ConstraintImages) takes it.
        table: Arc<Raster<u32>>,
        /// The axis that crosses them.
        axis: usize,
        /// The source's length along that axis.
        source_length: usize,
    },
}

impl Pattern {
    /// `periods` are the output's, which is of this `size`.
    pub fn new(source: &Source, periods: &Periods, size: Size) -> Self {
        let structure = source.structure();
        match (periods, &structure.periods) {
            (Periods::Courses(wanted), Some(Periods::Courses(found))) => {
                let axis = found.axis;
                let source_length = source.size().side(axis);
                let width = source_length.max(size.side(axis));
                let rows = [
                    course_table_row(found, source_length, structure.edges[axis], width),
                    course_table_row(wanted, size.side(axis), Edge::Wrap, width),
                ];
                let table = Arc::new(Raster { size: Size::new(width, 2), data: rows.concat() });
                Self {
                    kind: PatternKind::Courses { table, axis, source_length },
                    pitch: size.side(axis) as f32 / wanted.lines.len() as f32,
                    wander: found.wander,
                }
            }
            (Periods::Lattice(lattice), _) => Self {
                kind: PatternKind::Lattice(*lattice),
                pitch: length(lattice.0[0]),
                wander: structure.wander,
            },
            _ => Self { kind: PatternKind::Free, pitch: 0.0, wander: 0.0 },
        }
    }

    /// Keeps every line across this axis in its place, as one course of the whole breadth.
    pub fn in_place(axis: usize, length: usize) -> Self {
        let row = (0..length).map(|line| pack(line + OFFSET_BIAS as usize, length));
        let table = Arc::new(Raster { size: Size::new(length, 2), data: row.clone().chain(row).collect() });
        Self {
            kind: PatternKind::Courses { table, axis, source_length: length },
            pitch: length as f32,
            wander: 0.0,
        }
    }

    /// With room for a lattice that misses the output's border by so many pixels.
    pub fn loosened(self, miss: f32) -> Self {
        Self { wander: self.wander.max(miss), ..self }
    }

    pub fn course_table(&self) -> Option<&Arc<Raster<u32>>> {
        if let PatternKind::Courses { table, .. } = &self.kind { Some(table) } else { None }
    }

    /// The kernel's form of it at a scale.
    pub fn constraint(&self, depth: usize) -> PeriodConstraint {
        let shrink = 1.0 / (1 << depth) as f32;
        let fixed_point =
            |values: [f32; 2], bits: u32| values.map(|value| (value * (1 << bits) as f32).round() as i32);
        match self.kind {
            _ if self.pitch * shrink < SHORTEST_PERIOD => PeriodConstraint::default(),
            PatternKind::Free => PeriodConstraint::default(),
            PatternKind::Lattice(lattice) => {
                let lattice = lattice.mapped(&Lattice::diagonal([shrink; 2]));
                let columns = lattice.inverse().0;
                PeriodConstraint {
                    shifts: lattice.0.map(|shift| fixed_point(shift, SHIFT_BITS)),
                    inverse: [0, 1].map(|row| fixed_point(columns.map(|column| column[row]), INVERSE_BITS)),
                    kind: PeriodConstraint::LATTICE,
                    ..PeriodConstraint::default()
                }
            }
            PatternKind::Courses { axis, source_length, .. } => PeriodConstraint {
                kind: PeriodConstraint::COURSES,
                axis: axis as u32,
                depth: depth as u32,
                length: source_length as i32,
                ..PeriodConstraint::default()
            },
        }
    }

    /// The pixels by which a window may stray where its source has this share of the patterned ones.
    pub fn slack(&self, share: f32, depth: usize) -> u32 {
        let freedom = ((EXACT_FROM_SHARE - share) / (EXACT_FROM_SHARE - FREE_BELOW_SHARE)).max(0.0);
        if freedom >= 1.0 {
            ENDLESS_SLACK
        } else {
            ((self.wander + freedom.powi(2) * self.pitch) / (1 << depth) as f32).round() as u32
        }
    }
}

/// For each of `count` lines, its offset in its course and that course's height. Lines outside the
/// whole courses of a source that does not tile count from the nearest.
fn course_table_row(courses: &Courses, length: usize, edge: Edge, count: usize) -> Vec<u32> {
    let mut spans = courses.spans(length, edge);
    if let (Edge::Wrap, Some(&last)) = (edge, spans.last()) {
        spans.insert(0, Span { start: last.start - length as f32, ..last });
    }
    let entry = |line: usize| {
        let line = line.min(length - 1) as f32;
        let Span { start, height } =
            spans[spans.partition_point(|span| span.start.round() <= line).saturating_sub(1)];
        let height = ((start + height).round() - start.round()).max(1.0);
        pack((line - start.round() + OFFSET_BIAS as f32) as usize, height as usize)
    };
    (0..count).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::unpack;

    #[test]
    fn a_line_knows_its_place_in_its_course_also_across_the_border() {
        let courses = Courses { axis: 1, lines: vec![3.0, 10.0, 15.0], wander: 0.0 };
        let place = |edge: Edge, line: usize| {
            let (offset, height) = unpack(course_table_row(&courses, 20, edge, 20)[line]);
            (offset as i32 - OFFSET_BIAS, height)
        };
        assert_eq!([0, 3, 9, 19].map(|line| place(Edge::Wrap, line)), [(5, 8), (0, 7), (6, 7), (4, 8)]);
        assert_eq!([0, 19].map(|line| place(Edge::Clamp, line)), [(-3, 7), (9, 5)]);
    }

    #[test]
    fn slack_grows_as_the_share_falls() {
        let pattern = Pattern { kind: PatternKind::Free, pitch: 64.0, wander: 0.0 };
        let slacks = [1.0, 0.9, 0.7, 0.5, 0.3].map(|share| pattern.slack(share, 0));
        assert!(
            slacks.is_sorted() && slacks[1] == 0 && slacks[2] > 0 && slacks[4] == ENDLESS_SLACK,
            "{slacks:?}"
        );
    }
}
