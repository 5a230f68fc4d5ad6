//! Mixing stone by stone. Under cover, each laid stone shows one source, and the joints mix them all. In an
//! average, one source's joints can prevail.

use std::f32::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex32;

use crate::features::plane::{self, Plane, STEP};
use crate::features::pyramid::Edge;
use crate::features::{Raster, Size};

/// The laid stones that some layers share.
pub struct Wall {
    /// Each place's stone, at any resolution. The stones are numbered in the order in which they change source.
    labels: Raster<u32>,
    /// Half of the joints' width, in pixels of the labels.
    joint_reach: f32,
    /// From zero in a joint to one on a stone's face.
    faces: Plane,
    count: usize,
}

/// Which weights decide a stone's source.
#[derive(Clone, Copy)]
pub enum StoneChoice {
    ByItsMean,
    /// But for planks and rows, over whose whole length a small mask would otherwise spread.
    ByItsMeanUnlessLong,
    /// For tiles, where a stone across the border is half of two.
    AtEachPixel,
}

impl Wall {
    pub fn new(labels: Raster<u32>, joint_reach: f32) -> Self {
        let edges = [Edge::Wrap; 2];
        let borders = plane::eroded(&labels, 1, edges)
            .zip(&plane::dilated(&labels, 1, edges), |least, most| u8::from(least != most));
        let faces = plane::distances(&borders, edges)
            .map(|steps| (f32::from(steps) / f32::from(STEP) + 1.0 - joint_reach.max(1.0)).clamp(0.0, 1.0));
        Self {
            count: labels.data.iter().max().map_or(0, |&last| last as usize + 1),
            labels,
            joint_reach,
            faces,
        }
    }

    pub fn labels(&self) -> &Raster<u32> {
        &self.labels
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn joint_reach(&self) -> f32 {
        self.joint_reach
    }

    /// The weights, with the odds of this rank raised in the joints. Light and dark joints would otherwise cancel.
    ///
    /// With `is_even` the odds fall again as another source takes over, whose joints would else all come at the very end.
    pub fn with_joints_of(
        &self,
        rank: usize,
        weights: &[Arc<Plane>],
        size: Size,
        is_even: bool,
    ) -> Vec<Arc<Plane>> {
        let shrink = self.labels.size.over(size);
        let odds = Plane::from_fn(size, |x, y| {
            let face = plane::sample(
                &self.faces,
                [(x as f32 + 0.5) * shrink[0], (y as f32 + 0.5) * shrink[1]],
                [Edge::Wrap; 2],
            );
            // In steps, since the mix is quicker where weights are flat.
            let most = [7.0, 3.0, 1.0, 0.0][(3.0 * face).round() as usize];
            let own = weights[rank].at_or_single(y * size.width + x);
            1.0 + most * if is_even { (2.0 * own).min(1.0).powi(2) } else { 1.0 }
        });
        let share = |other: usize| {
            Arc::new(Plane::from_fn(size, |x, y| {
                let (at, odds) = (y * size.width + x, odds.at(x, y));
                let raised = weights[other].at_or_single(at) * if other == rank { odds } else { 1.0 };
                raised / (1.0 + (odds - 1.0) * weights[rank].at_or_single(at))
            }))
        };
        (0..weights.len()).map(share).collect()
    }

    /// Divides what the layers of these ranks have together among them, stone by stone. `shares` and
    /// `weights` are by rank, and each is one pixel or of this size.
    pub fn share_out(
        &self,
        ranks: &[usize],
        weights: &[Arc<Plane>],
        shares: &mut [Arc<Plane>],
        size: Size,
        choice: StoneChoice,
    ) {
        let weight = |rank: usize, at: usize| weights[rank].at_or_single(at);
        let among = |rank: usize, at: usize| {
            (weight(rank, at) + 1e-9) / ranks.iter().map(|&rank| weight(rank, at) + 1e-9).sum::<f32>()
        };
        let chosen = self.choices(ranks, size, among);
        let is_by_pixel = match choice {
            StoneChoice::ByItsMeanUnlessLong => self.are_long(),
            _ => vec![matches!(choice, StoneChoice::AtEachPixel); self.count],
        };
        let together: Vec<_> = ranks.iter().map(|&rank| shares[rank].clone()).collect();
        let shrink = self.labels.size.over(size);
        for &rank in ranks {
            shares[rank] = Arc::new(Plane::from_fn(size, |x, y| {
                let (at, place) =
                    (y * size.width + x, [(x as f32 + 0.5) * shrink[0], (y as f32 + 0.5) * shrink[1]]);
                let stone = self.labels.at(place[0] as usize, place[1] as usize) as usize;
                let on_face = f32::from(match is_by_pixel[stone] {
                    false => chosen[stone] == rank,
                    true => {
                        let before: f32 = ranks
                            .iter()
                            .take_while(|&&other| other != rank)
                            .map(|&other| among(other, at))
                            .sum();
                        (before..before + among(rank, at))
                            .contains(&((stone as f32 + 0.5) / self.count as f32))
                    }
                });
                let face = plane::sample(&self.faces, place, [Edge::Wrap; 2]);
                let share =
                    if face == 1.0 { on_face } else { face * on_face + (1.0 - face) * among(rank, at) };
                share * together.iter().map(|plane| plane.at_or_single(at)).sum::<f32>()
            }));
        }
    }

    /// For each stone, whether it runs through most of the picture.
    fn are_long(&self) -> Vec<bool> {
        let mut are_long = vec![false; self.count];
        for labels in [&self.labels, &self.labels.transposed()] {
            let (mut last_row, mut rows) = (vec![usize::MAX; self.count], vec![0; self.count]);
            for (y, row) in labels.data.chunks(labels.size.width).enumerate() {
                for &stone in row {
                    rows[stone as usize] +=
                        usize::from(std::mem::replace(&mut last_row[stone as usize], y) != y);
                }
            }
            are_long
                .iter_mut()
                .zip(rows)
                .for_each(|(is_long, rows)| *is_long |= 3 * rows > 2 * labels.size.height);
        }
        are_long
    }

    /// For each pixel of a tile of this size, the middle of its stone, from zero to one. A stone across a border has
    /// it on that border, where the tiles on both sides agree.
    pub fn middles(&self, size: Size) -> Raster<[f32; 2]> {
        let grid = self.labels.size;
        let mut turns = vec![[Complex32::ZERO; 2]; self.count];
        let mut reaches_ends = vec![[[false; 2]; 2]; self.count];
        for (at, &stone) in self.labels.data.iter().enumerate() {
            for (axis, line) in [at % grid.width, at / grid.width].into_iter().enumerate() {
                turns[stone as usize][axis] +=
                    Complex32::cis(TAU * (line as f32 + 0.5) / grid.side(axis) as f32);
                reaches_ends[stone as usize][axis][0] |= line == 0;
                reaches_ends[stone as usize][axis][1] |= line + 1 == grid.side(axis);
            }
        }
        let shrink = grid.over(size);
        Raster::from_fn(size, |x, y| {
            let place = [x as f32 + 0.5, y as f32 + 0.5];
            let stone =
                self.labels.at((place[0] * shrink[0]) as usize, (place[1] * shrink[1]) as usize) as usize;
            [0, 1].map(|axis| match reaches_ends[stone][axis] {
                [false, false] => (turns[stone][axis].arg() / TAU).rem_euclid(1.0),
                _ => (place[axis] / size.side(axis) as f32).round(),
            })
        })
    }

    /// Each stone's rank. The stones lie in a row by their numbers, each as long as its area, and one takes the
    /// source whose part of its own mean weights that place falls into.
    fn choices(&self, ranks: &[usize], size: Size, weight: impl Fn(usize, usize) -> f32) -> Vec<usize> {
        let mut sums = vec![0.0f64; self.count * ranks.len()];
        let (grid, step) = (self.labels.size, size.over(self.labels.size));
        let stride = grid.shorter_side().div_ceil(256);
        for (x, y) in (0..grid.height)
            .step_by(stride)
            .flat_map(|y| (0..grid.width).step_by(stride).map(move |x| (x, y)))
        {
            let at =
                ((y as f32 + 0.5) * step[1]) as usize * size.width + ((x as f32 + 0.5) * step[0]) as usize;
            let sums = &mut sums[self.labels.at(x, y) as usize * ranks.len()..];
            sums.iter_mut().zip(ranks).for_each(|(sum, &rank)| *sum += f64::from(weight(rank, at)));
        }
        let (total, mut before) = (sums.iter().sum::<f64>(), 0.0);
        let choose = |sums: &[f64]| {
            let area: f64 = sums.iter().sum();
            let mut rest = area * (before + 0.5 * area) / total;
            before += area;
            let taken = sums.iter().position(|sum| {
                rest -= sum;
                rest < 0.0
            });
            ranks[taken.unwrap_or(0)]
        };
        sums.chunks(ranks.len()).map(choose).collect()
    }

    /// Little-endian words: the labels' width and height, the joints' reach as a float, and the labels.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (width, height) = self.labels.size.sides();
        [width, height, self.joint_reach.to_bits()]
            .iter()
            .chain(&self.labels.data)
            .flat_map(|word| word.to_le_bytes())
            .collect()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let words: Vec<u32> = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        let (&[width, height, reach], labels) = words.split_first_chunk()?;
        let (size, reach) = (Size::from((width, height)), f32::from_bits(reach));
        let is_sound = size.shorter_side() > 0
            && u64::from(width) * u64::from(height) == labels.len() as u64
            && labels.iter().all(|&label| (label as usize) < labels.len())
            && reach.is_finite();
        is_sound.then(|| Self::new(Raster { size, data: labels.into() }, reach))
    }
}
