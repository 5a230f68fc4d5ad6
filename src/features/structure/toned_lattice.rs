//! Tones that follow the lattice, as a chequerboard's do. They are then part of the pattern.

use nalgebra::{Vector3, Vector4};

use super::joints::Stones;
use super::lattice::{Lattice, length};
use super::source_stones::pixel_at;
use super::stone_map::StoneMap;
use crate::features::mask::Mask;
use crate::features::pyramid::Edges;
use crate::features::resample::{self, Point};
use crate::features::{Pixel, Size};
use crate::texture::Texture;

/// The share of the variance of the stones' tones that a coarser lattice must explain. More scrambles worn
/// chequerboards, and less freezes tones that only happen to alternate.
const LEAST_EXPLAINED: f32 = 0.7;
/// Tones of a smaller deviation make no pattern. More scrambles a pale chequerboard, and less freezes any tiles.
const FAINTEST: f32 = 0.03;

pub struct TonedLattice {
    pub lattice: Lattice,
    pub stones: Stones,
}

impl TonedLattice {
    /// None if the stones' tones are alike, or random.
    pub fn of(lattice: &Lattice, stones: &Stones, colour: &Texture, edges: Edges) -> Option<Self> {
        let size = Size::from(colour.sides());
        // Tiles that only their tones tell apart have been taken for one.
        let are_merged = 1.4 * stones.count as f32 * lattice.cell_area() < size.area() as f32;
        let stones =
            if are_merged { tiles(lattice, colour, stones.labels.size, edges) } else { stones.clone() };
        let map = StoneMap::new(&stones, size, edges);
        let lattice = coarser(lattice, map, colour)
            .or_else(|| holds_the_tones(lattice, map, colour).then_some(*lattice))?;
        Some(Self { lattice, stones })
    }
}

/// The lattice's own cells on this `grid`, with their borders where the colour changes most.
fn tiles(lattice: &Lattice, colour: &Texture, grid: Size, edges: Edges) -> Stones {
    let step = Point::from(Size::from(colour.sides()).over(grid));
    let centre = |x: usize, y: usize| resample::centre(x, y).component_mul(&step);
    let coordinates = |at: Point| lattice.coordinates(at.into());
    let spans = lattice.0.map(|period| length(period) / step.x);
    let phases = [0, 1].map(|axis| {
        let (way, mut changes) =
            (Point::from(lattice.0[axis]) / spans[axis], vec![0.0f32; spans[axis] as usize + 1]);
        let bins = changes.len();
        for at in (0..grid.area()).step_by(3).map(|at| centre(at % grid.width, at / grid.width)) {
            let [before, after] =
                [-0.7, 0.7].map(|side| Vector4::from(pixel_at(colour, at + side * way, edges)));
            changes[(coordinates(at)[axis].rem_euclid(1.0) * spans[axis]) as usize % bins] +=
                (after - before).norm();
        }
        // Between the strongest bin and its neighbours.
        let peak = (0..bins).max_by(|&a, &b| changes[a].total_cmp(&changes[b])).unwrap_or(0);
        let [before, own, after] = [bins - 1, 0, 1].map(|way| changes[(peak + way) % bins]);
        (peak as f32 + 0.5 + (after - before) / (before + own + after).max(1e-9)) / spans[axis]
    });
    let borders = Mask::from_fn(grid, |x, y| {
        let beyond = |axis: usize| coordinates(centre(x, y))[axis] - phases[axis];
        u8::from((0..2).any(|axis| (beyond(axis) - beyond(axis).round()).abs() * spans[axis] < 1.0))
    });
    Stones::within(&borders, None, 0.5 * spans[0].min(spans[1]), edges)
}

/// Whether each of its cells has several stones, whose mean tones differ, and repeat with it.
fn holds_the_tones(lattice: &Lattice, stones: StoneMap<'_>, colour: &Texture) -> bool {
    let (size, count) = (stones.size, stones.stones.count);
    if count as f32 * lattice.cell_area() < 1.7 * size.area() as f32 {
        return false;
    }
    let places = (0..size.area())
        .step_by(size.area() / 8191 + 1)
        .map(|at| resample::centre(at % size.width, at / size.width));
    let faces: Vec<Point> =
        places.filter(|&at| stones.distance(at.into()) > 0.4 * stones.stones.radius).collect();
    let mut sums = vec![Vector4::<f32>::zeros(); count];
    for &at in &faces {
        let [red, green, blue, _] = colour.pixel(at.y as usize * size.width + at.x as usize);
        sums[stones.label(at.into())] += Vector4::new(red, green, blue, 1.0);
    }
    let tone = |at: Point| {
        let sum = sums[stones.label(at.into())];
        sum.xyz() / sum.w.max(1.0)
    };
    let mean = faces.iter().map(|&at| tone(at)).sum::<Vector3<f32>>() / faces.len() as f32;
    let variance = faces.iter().map(|&at| (tone(at) - mean).norm_squared()).sum::<f32>() / faces.len() as f32;
    let repeats = |&period: &[f32; 2]| {
        let is_inside = |at: &Point| (0..2).all(|axis| (0.0..size.side(axis) as f32).contains(&at[axis]));
        let pairs =
            faces.iter().filter_map(|&at| Some((at, Some(at + Point::from(period)).filter(is_inside)?)));
        let changes: Vec<f32> =
            pairs.map(|(at, twin)| 0.5 * (tone(at) - tone(twin)).norm_squared()).collect();
        3 * changes.len() > faces.len()
            && changes.iter().sum::<f32>() < (1.0 - LEAST_EXPLAINED) * variance * changes.len() as f32
    };
    variance > 3.0 * FAINTEST.powi(2) && lattice.0.iter().all(repeats)
}

/// The densest lattice within this one on which the stones' tones repeat.
fn coarser(lattice: &Lattice, stones: StoneMap<'_>, colour: &Texture) -> Option<Lattice> {
    let size = Size::from(colour.sides());
    // The tones are taken at the middle of one stone, and at whole periods from there.
    let distances = &stones.stones.distances;
    let deepest =
        (0..distances.data.len()).max_by(|&a, &b| distances.data[a].total_cmp(&distances.data[b]))?;
    let start = Point::new((deepest % distances.size.width) as f32, (deepest / distances.size.width) as f32)
        * stones.step();
    let reach = 0.4 * stones.radius();
    let tone = |at: Point| {
        let is_inside = (0..2).all(|axis| at[axis] > reach && at[axis] + reach < size.side(axis) as f32);
        is_inside.then(|| {
            let near = (0..25).map(|k| at + 0.5 * reach * Point::new((k % 5 - 2) as f32, (k / 5 - 2) as f32));
            let pixels = near.map(|at| colour.pixel(at.y as usize * size.width + at.x as usize));
            pixels.fold([0.0; 4], |sum: Pixel, pixel| std::array::from_fn(|c| sum[c] + pixel[c] / 25.0))
        })
    };
    let steps = (-40..=40).flat_map(|i| (-40..=40).map(move |j| [i, j]));
    let sample =
        |[i, j]: [i32; 2]| Some(([i, j], tone(start + Point::from(lattice.point([i as f32, j as f32])))?));
    let samples: Vec<([i32; 2], Pixel)> = steps.filter_map(sample).collect();

    // The squared deviations that are left within the classes of stones.
    let scatter = |classes: i32, class: &dyn Fn([i32; 2]) -> i32| -> f32 {
        let of_class = |wanted: i32| {
            let tones: Vec<Pixel> =
                samples.iter().filter(|(step, _)| class(*step) == wanted).map(|one| one.1).collect();
            let of_channel = |c: usize| {
                let mean = tones.iter().map(|tone| tone[c]).sum::<f32>() / tones.len().max(1) as f32;
                tones.iter().map(|tone| (tone[c] - mean).powi(2)).sum::<f32>()
            };
            (0..3).map(of_channel).sum::<f32>()
        };
        (0..classes).map(of_class).sum()
    };
    let whole = scatter(1, &|_| 0);
    if whole < 3.0 * FAINTEST.powi(2) * samples.len() as f32 {
        return None;
    }
    // Each sublattice has one basis (a, 0), (b, c) with b below a: its Hermite normal form.
    let bases = (2..=4).flat_map(|index| {
        (1..=index).filter(move |a| index % a == 0).flat_map(move |a| (0..a).map(move |b| [a, b, index / a]))
    });
    let explains = |&[a, b, c]: &[i32; 3]| {
        let class = |[i, j]: [i32; 2]| j.rem_euclid(c) * a + (i - b * j.div_euclid(c)).rem_euclid(a);
        samples.len() as i32 >= 6 * a * c && scatter(a * c, &class) < (1.0 - LEAST_EXPLAINED) * whole
    };
    let [a, b, c] = bases.into_iter().find(explains)?.map(|step| step as f32);
    Some(Lattice([lattice.point([a, 0.0]), lattice.point([b, c])]).reduced())
}
