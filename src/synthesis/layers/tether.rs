//! A source's periods as rules of the search.

use std::sync::Arc;

use crate::backend::kernels::{ENDLESS_SLACK, INVERSE_BITS, OFFSET_BIAS, SHIFT_BITS, Tether};
use crate::features::pyramid::Edge;
use crate::features::structure::{Courses, Lattice, Periods, length};
use crate::features::{Raster, Size, pack};
use crate::synthesis::source::Source;

/// Below so many pixels, a period means nothing at a scale.
const SHORTEST_PERIOD: f32 = 2.0;
/// A source keeps exactly to its periods from this share of the patterned sources on, and is free
/// of them at the second.
const SHARES: [f32; 2] = [0.9, 0.4];

/// The periods that a source's layer is to have in the output.
pub struct Pattern {
    lattice: Option<Lattice>,
    /// For courses: the kernel's table, the axis that crosses them, and the source's length along it.
    courses: Option<(Arc<Raster<u32>>, usize, usize)>,
    /// The shortest period, or the mean height of a course.
    pitch: f32,
    /// The slack that the source itself takes.
    wander: f32,
}

impl Pattern {
    /// `periods` are the output's, which is of this `size`.
    pub fn new(source: &Source, periods: &Periods, size: Size) -> Self {
        let structure = source.structure();
        match (periods, &structure.periods) {
            (Periods::Courses(wanted), Some(Periods::Courses(own))) => {
                let (axis, length) = (own.axis, source.size().side(own.axis));
                let width = length.max(size.side(axis));
                let rows = [
                    lines(own, length, structure.edges[axis], width),
                    lines(wanted, size.side(axis), Edge::Wrap, width),
                ];
                let table = Arc::new(Raster { size: Size::new(width, 2), data: rows.concat() });
                let pitch = size.side(axis) as f32 / wanted.lines.len() as f32;
                Self { lattice: None, courses: Some((table, axis, length)), pitch, wander: own.wander }
            }
            (Periods::Lattice(lattice), _) => {
                Self { lattice: Some(*lattice), courses: None, pitch: length(lattice.0[0]), wander: 0.0 }
            }
            _ => Self { lattice: None, courses: None, pitch: 0.0, wander: 0.0 },
        }
    }

    /// With room for a lattice that misses the output's border by so many pixels.
    pub fn loosened(self, miss: f32) -> Self {
        Self { wander: self.wander.max(miss), ..self }
    }

    pub fn lattice(&self) -> Option<&Lattice> {
        self.lattice.as_ref()
    }

    pub fn table(&self) -> Option<&Arc<Raster<u32>>> {
        self.courses.as_ref().map(|courses| &courses.0)
    }

    pub fn tether(&self, depth: usize) -> Tether {
        let shrink = 1.0 / (1 << depth) as f32;
        let fixed =
            |values: [f32; 2], bits: u32| values.map(|value| (value * (1 << bits) as f32).round() as i32);
        match (self.lattice, &self.courses) {
            _ if self.pitch * shrink < SHORTEST_PERIOD => Tether::default(),
            (Some(lattice), _) => {
                let lattice = lattice.mapped(&Lattice::diagonal([shrink; 2]));
                let columns = lattice.inverse().0;
                Tether {
                    shifts: lattice.0.map(|shift| fixed(shift, SHIFT_BITS)),
                    inverse: [0, 1].map(|row| fixed(columns.map(|column| column[row]), INVERSE_BITS)),
                    kind: Tether::LATTICE,
                    ..Tether::default()
                }
            }
            (_, &Some((_, axis, length))) => Tether {
                kind: Tether::COURSES,
                axis: axis as u32,
                depth: depth as u32,
                length: length as i32,
                ..Tether::default()
            },
            _ => Tether::default(),
        }
    }

    /// The pixels by which a window may stray where its source has this share of the patterned ones.
    pub fn slack(&self, share: f32, depth: usize) -> u32 {
        let freedom = ((SHARES[0] - share) / (SHARES[0] - SHARES[1])).max(0.0);
        if freedom >= 1.0 {
            ENDLESS_SLACK
        } else {
            ((self.wander + freedom.powi(2) * self.pitch) / (1 << depth) as f32).round() as u32
        }
    }
}

/// For each of `count` lines, its offset in its course and that course's height. Lines outside the
/// whole courses of a source that does not tile count from the nearest.
fn lines(courses: &Courses, length: usize, edge: Edge, count: usize) -> Vec<u32> {
    let mut spans = courses.spans(length, edge);
    if let (Edge::Wrap, Some(&(start, height))) = (edge, spans.last()) {
        spans.insert(0, (start - length as f32, height));
    }
    let entry = |line: usize| {
        let line = line.min(length - 1) as f32;
        let (start, height) = spans[spans.partition_point(|span| span.0.round() <= line).saturating_sub(1)];
        let height = ((start + height).round() - start.round()).max(1.0);
        pack((line - start.round() + OFFSET_BIAS as f32) as usize, height as usize)
    };
    (0..count).map(entry).collect()
}
