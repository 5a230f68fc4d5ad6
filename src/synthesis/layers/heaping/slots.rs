//! A place for every piece that may ever be laid. No weight changes it, so a change of weight only adds pieces or
//! takes some away.
//!
//! The pieces come in batches, each of which lies under the ones before. Within a batch the large ones are placed
//! first, each at the best of some random places (Mitchell 1991), but all are laid in a random order.
//!
//! One place that differs moves all later ones, so all that leads to them is [`portable`].

use std::f32::consts::TAU;
use std::sync::LazyLock;

use crate::features::pieces::Piece;
use crate::features::resample::{self, Matrix, Point};
use crate::features::{Raster, Size, plane, portable};

/// The area of a batch's pieces, over the canvas's. With more, its last pieces find no room and hide the others; with
/// less, large pieces come too late to find any.
const BATCH_DEPTH: f32 = 0.34;
/// The places that are tried for each piece. More take longer, and with fewer the pieces overlap needlessly.
const DARTS: usize = 40;

/// Where a piece looks for others, in its ellipse's radii: at its middle, on a ring within it, and on one just outside.
static PROBES: LazyLock<[Point; 15]> = LazyLock::new(|| {
    std::array::from_fn(|probe| {
        let (radius, angle) = match probe {
            0 => (0.0, 0.0),
            1..5 => (0.55, TAU * probe as f32 / 4.0),
            _ => (1.08, TAU * probe as f32 / 10.0),
        };
        portable::rotation(angle) * Point::new(radius, 0.0)
    })
});

#[derive(Clone, Copy)]
pub struct Slot {
    pub place: Point,
    pub tuple: usize,
    /// Of its length, in radians.
    pub angle: f32,
    pub is_mirrored: bool,
    /// From zero to one. It chooses which of the tuple's pieces is shown.
    pub lot: f32,
    /// Factors on its size and its brightness, which keep the eye from finding a piece again.
    pub growth: f32,
    pub tone: f32,
    /// The area of the pieces that are laid before it, over the canvas's.
    pub depth: f32,
}

/// A piece as it is laid.
pub struct Footprint<'a> {
    pub piece: &'a Piece,
    /// From the canvas's pixels to those of the piece's grid.
    pub to_piece: Matrix,
    /// In the canvas's pixels.
    pub radius: f32,
    pub reach: f32,
}

pub struct Request<'a, 'p> {
    pub canvas: Size,
    pub tuples: usize,
    /// At equal weights.
    pub footprint: &'a dyn Fn(&Slot) -> Footprint<'p>,
    /// The most by which a repeated piece's size and brightness may differ from its own, as logarithms.
    pub size_spread: f32,
    pub tone_spread: f32,
    /// A factor on the depth that is needed, for weights at which the pieces are smaller.
    pub reserve: f32,
    /// The share of the canvas that the pieces must be able to cover.
    pub most_coverage: f32,
    pub seed: u64,
}

#[derive(Clone, Default)]
pub struct Slots {
    /// The topmost first.
    pub all: Vec<Slot>,
    /// In the order of laying: each slot's depth, and the share of the canvas that is covered once half of it is.
    coverages: Vec<[f32; 2]>,
}

/// How many pieces lie on each cell of a grid over the canvas.
#[derive(Clone)]
struct Occupancy {
    counts: Raster<u8>,
    cell: Point,
    covered: usize,
}

impl Occupancy {
    fn index(&self, at: Point) -> usize {
        let size = self.counts.size;
        // No point lies more than a side away from the canvas.
        let line =
            |axis: usize| (at[axis] / self.cell[axis] + size.side(axis) as f32) as usize % size.side(axis);
        line(1) * size.width + line(0)
    }

    fn add(&mut self, footprint: &Footprint<'_>, place: Point) {
        let lines = |axis: usize| {
            let line = |at: f32| (at / self.cell[axis] - 0.5).ceil() as isize;
            line(place[axis] - footprint.reach)..line(place[axis] + footprint.reach)
        };
        let (columns, rows) = (lines(0), lines(1));
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let at = Point::new(x as f32 + 0.5, y as f32 + 0.5).component_mul(&self.cell);
            if footprint.piece.distance(footprint.to_piece * (at - place)) > Some(0.0) {
                let index = self.index(at);
                self.covered += usize::from(self.counts.data[index] == 0);
                self.counts.data[index] = self.counts.data[index].saturating_add(1);
            }
        }
    }

    fn coverage(&self) -> f32 {
        self.covered as f32 / self.counts.data.len() as f32
    }

    /// Of some random places that `dart` gives, the one where the piece would lie on the fewest others.
    fn clearest(&self, footprint: &Footprint<'_>, mut dart: impl FnMut() -> Point) -> Point {
        let ellipse = footprint.piece.ellipse;
        let stretch = ellipse.elongation.sqrt();
        let to_canvas = resample::inverse(&footprint.to_piece)
            * portable::rotation(ellipse.angle)
            * Matrix::new(stretch, 0.0, 0.0, stretch.recip())
            * (ellipse.radius - footprint.piece.inset);
        let probes = PROBES.map(|probe| to_canvas * probe);
        let (mut best, mut least) = (Point::zeros(), u32::MAX);
        for _ in 0..DARTS {
            let (place, mut overlap) = (dart(), 0);
            let is_better = probes.iter().all(|probe| {
                overlap += u32::from(self.counts.data[self.index(place + probe)]);
                overlap < least
            });
            if is_better {
                (best, least) = (place, overlap);
            }
            if least == 0 {
                break;
            }
        }
        best
    }
}

impl Slots {
    pub fn new(request: &Request<'_, '_>) -> Self {
        let Request { canvas, footprint, .. } = *request;
        let mut rng = fastrand::Rng::with_seed(request.seed);
        let mut deck = Deck { order: (0..request.tuples).collect(), dealt: 0 };
        let mut placed = Occupancy::new(request);
        let mut laid = placed.clone();
        let (mut all, mut coverages) = (Vec::new(), Vec::new());
        let (mut depth, mut needed) = (0.0, f32::INFINITY);
        while depth < needed {
            let (mut batch, end) = (Vec::new(), depth + BATCH_DEPTH);
            while depth < end {
                let slot = deck.next(request, depth, &mut rng);
                depth += std::f32::consts::PI * footprint(&slot).radius.powi(2) / canvas.area() as f32;
                batch.push(slot);
            }
            let mut by_size: Vec<_> = batch.iter().map(footprint).enumerate().collect();
            by_size.sort_by(|(_, a), (_, b)| b.radius.total_cmp(&a.radius));
            for (index, footprint) in &by_size {
                let dart = || Point::new(rng.f32() * canvas.width as f32, rng.f32() * canvas.height as f32);
                batch[*index].place = placed.clearest(footprint, dart);
                placed.add(footprint, batch[*index].place);
            }
            for slot in &batch {
                let before = laid.coverage();
                laid.add(&footprint(slot), slot.place);
                coverages.push([slot.depth, 0.5 * (before + laid.coverage())]);
            }
            all.extend(by_size.iter().map(|&(index, _)| batch[index]));
            if needed.is_infinite() && (laid.coverage() > request.most_coverage || depth > 8.0) {
                needed = depth * request.reserve;
            }
        }
        Self { all, coverages }
    }

    /// The same within this distance of the borders, and all others moved and turned.
    pub fn varied(&self, request: &Request<'_, '_>, band: f32) -> Self {
        let mut rng = fastrand::Rng::with_seed(request.seed);
        let mut placed = Occupancy::new(request);
        let sides = Point::new(request.canvas.width as f32, request.canvas.height as f32);
        // With its shadow, and at any weights.
        let margin =
            |slot: &Slot| band + 1.5 * request.reserve.sqrt() * (request.footprint)(slot).reach + 4.0;
        let is_inside = |slot: &Slot| {
            (0..2).all(|axis| slot.place[axis].min(sides[axis] - slot.place[axis]) > margin(slot))
        };
        let mut all = self.all.clone();
        let batch_of = |slot: &Slot| (slot.depth / BATCH_DEPTH) as usize;
        for batch in all.chunk_by_mut(|a, b| batch_of(a) == batch_of(b)) {
            for slot in batch.iter().filter(|slot| !is_inside(slot)) {
                placed.add(&(request.footprint)(slot), slot.place);
            }
            for slot in batch.iter_mut().filter(|slot| is_inside(slot)) {
                let margin = margin(slot);
                slot.angle = TAU * rng.f32();
                let footprint = (request.footprint)(slot);
                slot.place = placed
                    .clearest(&footprint, || sides.map(|side| margin + rng.f32() * (side - 2.0 * margin)));
                placed.add(&footprint, slot.place);
            }
        }
        Self { all, coverages: self.coverages.clone() }
    }

    /// The slots of less than this depth cover that share of the canvas.
    pub fn depth_for(&self, coverage: f32) -> f32 {
        let laid = self.coverages.partition_point(|&[_, covered]| covered < coverage);
        self.coverages.get(laid).or(self.coverages.last()).map_or(0.0, |&[depth, _]| depth)
    }
}

impl Occupancy {
    /// A small piece spans a few cells.
    fn new(request: &Request<'_, '_>) -> Self {
        let radii = (0..request.tuples).map(|tuple| (request.footprint)(&Slot::of(tuple)).radius);
        let side = (0.4 * plane::quantile(radii, 0.25)).max(1.0);
        let [width, height] = [0, 1].map(|axis| (request.canvas.side(axis) as f32 / side).ceil() as usize);
        let size = Size::new(width, height);
        Self { counts: Raster::zeroed(size), cell: request.canvas.over(size).into(), covered: 0 }
    }
}

impl Slot {
    fn of(tuple: usize) -> Self {
        let place = Point::zeros();
        Self { place, tuple, angle: 0.0, is_mirrored: false, lot: 0.5, growth: 1.0, tone: 1.0, depth: 0.0 }
    }
}

/// Deals every tuple once before any comes again.
struct Deck {
    order: Vec<usize>,
    dealt: usize,
}

impl Deck {
    fn next(&mut self, request: &Request<'_, '_>, depth: f32, rng: &mut fastrand::Rng) -> Slot {
        let (round, place) = (self.dealt / self.order.len(), self.dealt % self.order.len());
        if place == 0 {
            portable::shuffle(&mut self.order, rng);
        }
        self.dealt += 1;
        let mut factor =
            |spread: f32| if round == 0 { 1.0 } else { portable::exp(spread * (2.0 * rng.f32() - 1.0)) };
        let (growth, tone) = (factor(request.size_spread), factor(request.tone_spread));
        let (angle, is_mirrored, lot) = (TAU * rng.f32(), rng.bool(), rng.f32());
        Slot { angle, is_mirrored, lot, growth, tone, depth, ..Slot::of(self.order[place]) }
    }
}
