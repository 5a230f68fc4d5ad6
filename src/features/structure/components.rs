//! The connected components of a mask, by union-find on its runs, and the cells that it encloses, by a
//! watershed of the distance to it (Vincent and Soille 1991).

use std::f32::consts::PI;

use crate::features::plane::{STEP, distances};
use crate::features::pyramid::Edges;
use crate::features::{Raster, Size, pack, unpack};

/// Two humps of the distance are one cell if the pass between them reaches this share of the lower. Higher
/// splits long stones at a notch, and lower merges stones through a gap in their joint.
const HIGHEST_PASS: f32 = 0.62;

/// Disjoint sets, in which the lowest member names each.
struct Sets(Vec<u32>);

impl Sets {
    fn add(&mut self) -> u32 {
        self.0.push(self.0.len() as u32);
        self.0.len() as u32 - 1
    }

    fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, first: u32, second: u32) {
        let (first, second) = (self.find(first), self.find(second));
        self.0[first.max(second) as usize] = first.min(second);
    }
}

struct Run {
    y: usize,
    columns: std::ops::Range<usize>,
    /// The pixels that it shares with runs of the row above.
    covered: usize,
    part: u32,
}

/// The runs of pixels that hold `value`, each with the first run of its connected part.
fn runs(mask: &Raster<u8>, value: u8) -> Vec<Run> {
    let (mut runs, mut sets, mut above) = (Vec::<Run>::new(), Sets(Vec::new()), 0..0);
    let mut changes = vec![0; mask.size.width + 2];
    for (y, row) in mask.data.chunks_exact(mask.size.width).enumerate() {
        // Without branches, which noise would defeat.
        let (first, mut count, mut was_inside) = (runs.len(), 0, false);
        for (x, &pixel) in row.iter().enumerate() {
            changes[count] = x;
            count += usize::from((pixel == value) != was_inside);
            was_inside = pixel == value;
        }
        changes[count] = row.len();
        for &[start, end] in changes[..=count].as_chunks().0 {
            let (part, mut covered) = (sets.add(), 0);
            while !above.is_empty() && runs[above.start].columns.end <= start {
                above.start += 1;
            }
            for other in runs[above.clone()].iter().take_while(|other| other.columns.start < end) {
                covered += other.columns.end.min(end) - other.columns.start.max(start);
                sets.join(part, other.part);
            }
            runs.push(Run { y, columns: start..end, covered, part });
        }
        above = first..runs.len();
    }
    runs.iter_mut().for_each(|run| run.part = sets.find(run.part));
    runs
}

/// Clears the parts that reach less far than `length`.
pub fn drop_specks(mask: &mut Raster<u8>, length: usize) {
    let (runs, width) = (runs(mask, 1), mask.size.width);
    #[derive(Clone, Copy)]
    struct Bounds {
        left: usize,
        right: usize,
        bottom: usize,
    }
    let mut bounds = vec![Bounds { left: usize::MAX, right: 0, bottom: 0 }; runs.len()];
    for run in &runs {
        let Bounds { left, right, .. } = bounds[run.part as usize];
        bounds[run.part as usize] = Bounds {
            left: left.min(run.columns.start),
            right: right.max(run.columns.end),
            bottom: run.y + 1,
        };
    }
    for run in &runs {
        let Bounds { left, right, bottom } = bounds[run.part as usize];
        if (right - left).max(bottom - runs[run.part as usize].y) < length {
            mask.data[run.y * width..][run.columns.clone()].fill(0);
        }
    }
}

pub struct Cell {
    pub area: f32,
    /// Its area over that of the ellipse with the same moments: 0.95 for any rectangle, and less
    /// for a cell that has leaked into its neighbour.
    pub fullness: f32,
    /// Its outline over that of the rectangle with the same moments.
    pub raggedness: f32,
    /// Half of that rectangle's shorter side.
    pub radius: f32,
}

/// The parts that the mask leaves free.
pub fn cells(mask: &Raster<u8>) -> Vec<Cell> {
    let runs = runs(mask, 0);
    let mut sums = vec![[0.0f64; 7]; runs.len()];
    for run in &runs {
        let (n, y) = (run.columns.len() as f64, run.y as f64);
        let x = (run.columns.start + run.columns.end) as f64 / 2.0;
        let outline = 2.0 + 2.0 * (n - run.covered as f64);
        let terms =
            [n, n * x, n * y, n * (x * x + n * n / 12.0), n * x * y, n * (y * y + 1.0 / 12.0), outline];
        sums[run.part as usize].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }
    let cell = |[n, x, y, xx, xy, yy, outline]: [f64; 7]| {
        let [xx, xy, yy] = [xx - x * x / n, xy - x * y / n, yy - y * y / n].map(|moment| (moment / n) as f32);
        let anisotropy = (0.5 * (xx - yy)).hypot(xy);
        let [long, short] = [anisotropy, -anisotropy].map(|term| (0.5 * (xx + yy) + term).max(0.01).sqrt());
        Cell {
            area: n as f32,
            fullness: n as f32 / (4.0 * PI * long * short),
            // Steps along the axes are what the outline counts.
            raggedness: outline as f32 / (48f32.sqrt() * (xx.sqrt() + yy.sqrt())),
            radius: 3f32.sqrt() * short,
        }
    };
    sums.into_iter().filter(|sums| sums[0] > 0.0).map(cell).collect()
}

pub struct Labels {
    pub labels: Raster<u32>,
    pub count: usize,
}

/// Gives every pixel the number of a cell, by a watershed of the distance to the mask. That closes
/// gaps in the mask. A hump lower than `least_radius` is no cell of its own.
pub fn watershed(mask: &Raster<u8>, least_radius: f32, edges: Edges) -> Labels {
    const NONE: u32 = u32::MAX;
    let (outside, inside) = (distances(mask, edges), distances(&mask.map(|set| 1 - set), edges));
    let heights = outside.zip(&inside, |outside, inside| i32::from(outside) - i32::from(inside));
    let Size { width, height } = mask.size;

    // Cells are begun from the highest hump down, so the lower number has the higher peak.
    let (mut labels, mut sets, mut peaks) = (mask.map(|_| NONE), Sets(Vec::new()), Vec::new());
    for place in descending(&heights) {
        let (x, y) = unpack(place);
        let (at, level) = (y * width + x, heights.at(x, y));
        let [left, right] = [-1, 1].map(|step| y * width + edges[0].resolve(x as isize + step, width));
        let [above, below] = [-1, 1].map(|step| edges[1].resolve(y as isize + step, height) * width + x);
        let mut steepest = None;
        for other in [left, right, above, below].into_iter().filter(|&other| labels.data[other] != NONE) {
            let known = *steepest.get_or_insert(other);
            if labels.data[known] != labels.data[other] {
                let [first, second] = [known, other].map(|at| sets.find(labels.data[at]));
                let lower = peaks[first.max(second) as usize] as f32;
                if level as f32 > HIGHEST_PASS * lower || lower < least_radius * f32::from(STEP) {
                    sets.join(first, second);
                }
            }
            steepest = Some(if heights.data[other] > heights.data[known] { other } else { known });
        }
        labels.data[at] = steepest.map_or_else(
            || {
                peaks.push(level);
                sets.add()
            },
            |other| labels.data[other],
        );
    }

    // Number the cells that are left.
    let (mut numbers, mut count) = (vec![0; peaks.len()], 0);
    for member in 0..peaks.len() {
        let root = sets.find(member as u32) as usize;
        numbers[member] = if root == member { count } else { numbers[root] };
        count += u32::from(root == member);
    }
    Labels { labels: labels.map(|label| numbers[label as usize]), count: count as usize }
}

/// The packed places from the highest down, by counting.
fn descending(heights: &Raster<i32>) -> Vec<u32> {
    let values = &heights.data;
    let (least, most) =
        values.iter().fold((i32::MAX, i32::MIN), |(a, b), &value| (a.min(value), b.max(value)));
    let mut starts = vec![0; (most - least) as usize + 2];
    values.iter().for_each(|value| starts[(most - value) as usize + 1] += 1);
    (1..starts.len()).for_each(|rank| starts[rank] += starts[rank - 1]);
    let mut order = vec![0; values.len()];
    for y in 0..heights.size.height {
        for (x, value) in heights.row(y).iter().enumerate() {
            let next = &mut starts[(most - value) as usize];
            order[*next] = pack(x, y);
            *next += 1;
        }
    }
    order
}
