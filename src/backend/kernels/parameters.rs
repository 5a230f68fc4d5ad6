//! The numbers and the plain structs that the search takes, on any device.

use bytemuck::{Pod, Zeroable};

use crate::features::pyramid::{Edge, Edges, WINDOW};
use crate::features::{Size, unpack};

/// A field holds a window for each 2×2 block of the output. So many of its pixels lie before the block.
pub const MARGIN: usize = 3;
/// The most patches that one projection may hold.
pub const MOST_POINTS: usize = 1 << 18;
/// Assignment clamps duals to this, which keeps scores within 20 bits.
pub const LARGEST_DUAL: f32 = 250_000.0;
/// Calibration amplifies no further an axis with less than this share of the whole variance. With more,
/// faint detail dies out; with less, rounding becomes detail.
pub const VARIANCE_FLOOR: f32 = 1e-5;

/// Some rows of a grid of patches, one per `stride`×`stride` cell of an image.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct PatchGrid {
    pub stride: u32,
    pub columns: u32,
    pub first_row: u32,
    pub rows: u32,
    /// Unless zero, moves each patch at random within its cell.
    pub jitter: u32,
}

impl PatchGrid {
    pub fn covering(size: Size, stride: usize) -> Self {
        let (columns, rows) = size.in_cells(stride).sides();
        Self { stride: stride as u32, columns, first_row: 0, rows, jitter: 0 }
    }

    pub fn size(self) -> Size {
        (self.columns, self.rows).into()
    }
}

/// Square regions of a source, by which its use is counted.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Regions {
    /// A region is `1 << shift` positions a side.
    pub shift: u32,
    pub columns: u32,
}

impl Regions {
    #[inline(always)]
    pub fn of(self, position: u32) -> usize {
        let (x, y) = unpack(position);
        (y >> self.shift) * self.columns as usize + (x >> self.shift)
    }
}

/// A verbatim copy is a set of windows with one shift between output and source. Shifts are counted
/// modulo this on each axis.
pub const SHIFT_PERIOD: usize = 32;

#[inline(always)]
pub fn shift_class(position: u32, (x, y): (usize, usize)) -> usize {
    let (left, top) = unpack(position);
    top.wrapping_sub(2 * y) % SHIFT_PERIOD * SHIFT_PERIOD + left.wrapping_sub(2 * x) % SHIFT_PERIOD
}

/// The places in a source at which a window can start.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Corners {
    pub counts: [i32; 2],
    /// One for an axis along which they go round, else zero.
    pub wraps: [u32; 2],
}

/// The pixels of an image, less any padding, and whether they go round.
pub type Bounds = Corners;

impl Corners {
    pub fn of(size: Size, edges: Edges) -> Self {
        Self {
            counts: [size.width as i32, size.height as i32],
            wraps: edges.map(|edge| u32::from(edge == Edge::Wrap)),
        }
    }

    pub fn size(self) -> Size {
        Size::new(self.counts[0] as usize, self.counts[1] as usize)
    }

    #[inline(always)]
    pub fn edge(self, axis: usize) -> Edge {
        if self.wraps[axis] != 0 { Edge::Wrap } else { Edge::Clamp }
    }

    /// The nearest corner along an axis, or the same one a whole turn away.
    #[inline(always)]
    pub fn resolve(self, axis: usize, corner: i32) -> usize {
        self.edge(axis).resolve(corner as isize, self.counts[axis] as usize)
    }
}

/// A block's entry in the pins is the position that it is pinned to, or this plus its slack: the pixels by
/// which its window may stray from the period constraint.
pub const UNPINNED: u32 = 1 << 31;
pub const ENDLESS_SLACK: u32 = 0xffff;
/// Added to the score of a window that breaks a constraint, which then wins only where all do.
pub const PENALTY: i32 = 1 << 26;
/// The bits after the point of a lattice's shifts, and of their inverse.
pub const SHIFT_BITS: u32 = 12;
pub const INVERSE_BITS: u32 = 20;
/// Added to the offsets in a table of courses, which may be negative.
pub const OFFSET_BIAS: i32 = 1 << 15;

/// What keeps windows in step with a source's periods. Whole numbers, so that all devices agree.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct PeriodConstraint {
    /// Of a lattice: the shift from a block to its window is a whole combination of these.
    pub shifts: [[i32; 2]; 2],
    /// Row n gives the multiple of shift n in a shift.
    pub inverse: [[i32; 2]; 2],
    pub kind: u32,
    /// Of courses: the axis that crosses them, the halvings from the size that their table is for,
    /// and the source's length at that size.
    pub axis: u32,
    pub depth: u32,
    pub length: i32,
}

impl PeriodConstraint {
    pub const LATTICE: u32 = 1;
    pub const COURSES: u32 = 2;
}

/// The images that say where windows may go. One that says nothing is a single pixel.
pub struct ConstraintImages<Image> {
    /// For each block, a pin or its slack.
    pub pins: Image,
    /// For each line of the source, and below that of the output: its offset in its course, and that
    /// course's height.
    pub courses: Image,
    /// For each corner, the nearest one whose window shows nothing that is to be avoided.
    pub nearest_valid: Image,
}

/// How near the best the atoms that `assign` finds must be. A device may always find the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Search {
    Exact,
    Approximate,
}

impl Search {
    /// The atom found costs no more than any other would at so many times its squared distance. Nearly all are far
    /// better than that. With more the image loses rare patches, and with less the search takes longer.
    pub fn slack(self) -> i32 {
        match self {
            Self::Exact => 1,
            Self::Approximate => 6,
        }
    }
}

/// The candidates of one round of PatchMatch, besides each window's own match.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct PatchMatchRound {
    pub constraint: PeriodConstraint,
    pub corners: Corners,
    /// The four neighbours propose their matches, and so do the four at this distance, unless it is zero.
    pub jump: u32,
    /// Positions drawn from the whole source.
    pub far_tries: u32,
    /// Positions drawn around the best of all those, within 2^(n − 1), …, 2, 1 pixels.
    pub near_tries: u32,
    pub seed: u32,
    /// One to leave the windows' outermost pixels out of the comparison, else zero.
    pub inset: u32,
    /// A window whose own match costs no more than this lies within a verbatim piece, and stays.
    pub settled_cost: i32,
    /// One if a window that all proposals agree on stays too, uncompared and at no cost. Else zero.
    pub skips_agreed: u32,
    pub regions: Regions,
    /// The sixteenths by which a cost grows for each of the four neighbours that the window does not continue.
    pub coherence: i32,
    /// What each such neighbour adds besides.
    pub break_cost: i32,
}

/// The weights of a window's rows and columns in a vote.
pub type Taper = [f32; WINDOW];
/// As wide as the vote of `build_target`, so that neighbouring windows come to agree.
pub const WIDE_TAPER: Taper = [0.28, 0.52, 0.79, 0.97, 0.97, 0.79, 0.52, 0.28];
/// For finished layers. A wider one blurs them, and a narrower one shows the blocks.
pub const SHARP_TAPER: Taper = [0.0, 0.0, 0.25, 0.75, 0.75, 0.25, 0.0, 0.0];

/// How a dual follows the use of its atom or region.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Balance {
    /// The step, as a share of the mean cost.
    pub rate: f32,
    /// A floor under the logarithm of use over expected use. Zero makes the shares mere ceilings.
    pub floor: f32,
    /// A floor under the mean cost. A verbatim copy costs nothing, and would else never get dearer.
    pub least_cost: f32,
}

impl Balance {
    /// Draws every use towards its share, from above and from below.
    pub const fn even(rate: f32) -> Self {
        Self { rate, floor: -100.0, least_cost: 0.0 }
    }
}
