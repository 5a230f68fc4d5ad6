//! The joints of a built texture, and the stones between them.
//!
//! A cue is an image in which joints might be bright. Its ridges are found by a morphological top-hat (Meyer
//! 1979) and thresholded in several ways. The mask wins that leaves most of the area in well-shaped cells.

use std::borrow::Cow;

use rayon::prelude::*;

use super::components::{self, Cell, Labels};
use super::rays;
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane, STEP};
use crate::features::pyramid::Edges;
use crate::features::{Pixel, Raster};
use crate::texture::samples::nearest_whole;

/// Joints are narrower than twice this, in pixels of the scale at which they are sought. More takes small
/// stones for joints, and less finds only the edges of a joint.
const WIDTH: usize = 4;
/// Wider joints are sought in halved cues, down to this side. Higher misses the widest joints, and lower
/// finds cells in any blotches.
const SMALLEST_CUE: usize = 90;
/// The shares of the image that are tried as stone: two for every cue, and then all for the best. More take
/// longer, and fewer leave gaps in the joints.
const FIRST_SHARES: [f32; 2] = [0.68, 0.86];
const ALL_SHARES: [f32; 6] = [0.6, 0.68, 0.77, 0.86, 0.92, 0.96];

/// When the cells between ridges count as stones.
struct CellTest {
    /// The share of the area that must lie in well-shaped cells, and the share that leaves no doubt. Higher
    /// misses crumbling walls, which reach 0.08; lower takes in natural textures (0.02) and cracked ice (0.12).
    least_enclosed: f32,
    surely_enclosed: f32,
    /// The share of the area above which a cell is a background. Lower would miss a floor of four tiles.
    largest: f32,
    /// Fewer cells may be chance, and more would miss a floor of four tiles.
    fewest: usize,
}

const CELLS: CellTest = CellTest { least_enclosed: 0.07, surely_enclosed: 0.145, largest: 0.27, fewest: 4 };

/// The stones of a source, at the resolution of its analysis.
#[derive(Clone)]
pub struct Stones {
    /// Every pixel has a stone's number: a joint is shared between its sides.
    pub labels: Raster<u32>,
    pub count: usize,
    /// To the nearest joint.
    pub distances: Plane,
    /// The distance that nine tenths of the image stay within.
    pub radius: f32,
}

/// Light and dark, and both ways along the strongest axis of hue, and their diagonals.
pub fn colour_cues(colours: &Raster<Pixel>, edges: Edges) -> Vec<Plane> {
    let channel = |c: usize| plane::blurred(&colours.map(|pixel| pixel[c]), 1, edges);
    let channels = [channel(0), channel(1), channel(2)];
    let [y, u, v] = channels.each_ref().map(|channel| plane::high_passed(channel, 5, edges));
    let product = |a: &Plane, b: &Plane| plane::mean(&a.zip(b, |a, b| a * b));
    // Hue without the part that merely follows the brightness.
    let variance = product(&y, &y).max(1e-12);
    let slopes = [product(&u, &y) / variance, product(&v, &y) / variance];
    let [uu, uv, vv] = [
        product(&u, &u) - slopes[0] * slopes[0] * variance,
        product(&u, &v) - slopes[0] * slopes[1] * variance,
        product(&v, &v) - slopes[1] * slopes[1] * variance,
    ];
    let (sin, cos) = (0.5 * (2.0 * uv).atan2(uu - vv)).sin_cos();
    let hue_variance = cos * cos * uu + 2.0 * sin * cos * uv + sin * sin * vv;
    let [brightness, u, v] = channels;
    let mut cues = vec![brightness.map(|value| -value), brightness];
    if hue_variance > 0.004 * variance {
        let (gain, slope) = ((variance / hue_variance).sqrt(), cos * slopes[0] + sin * slopes[1]);
        let hue = u.zip(&v, |u, v| cos * u + sin * v).zip(&cues[1], |hue, y| gain * (hue - slope * y));
        for [across, along] in [[0.0, 1.0], [0.0, -1.0], [1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]] {
            cues.push(cues[1].zip(&hue, |y, hue| across * y + along * hue));
        }
    }
    cues
}

/// The top-hat: how far a cue stands out from its surroundings, in ridges up to `width` either way, as bytes.
fn ridges(cue: &Raster<u8>, width: usize, edges: Edges) -> Raster<u8> {
    let opened = plane::dilated(&plane::eroded(cue, width, edges), width, edges);
    cue.zip(&opened, u8::saturating_sub)
}

fn to_bytes(cue: &Plane) -> Raster<u8> {
    let sample = || cue.data.iter().step_by(61).copied();
    let (low, high) = (plane::quantile(sample(), 0.002), plane::quantile(sample(), 0.998));
    let gain = 255.0 / (high - low).max(1e-4);
    cue.map(|value| nearest_whole((value - low) * gain, 255.0) as u8)
}

struct Candidate {
    mask: Raster<u8>,
    enclosed: f32,
    /// Of a typical cell.
    radius: f32,
}

impl Candidate {
    /// The best threshold of a cue's ridges.
    fn of(cue: &Plane, width: usize, shares: &[f32], edges: Edges) -> Self {
        let ridges = ridges(&to_bytes(cue), width, edges);
        let candidates = shares.iter().map(|&share| Self::new(&ridges, width, share, edges));
        candidates.max_by(|a, b| a.enclosed.total_cmp(&b.enclosed)).expect("there are shares")
    }

    fn new(ridges: &Raster<u8>, width: usize, stone_share: f32, edges: Edges) -> Self {
        let level =
            plane::quantile(ridges.data.iter().step_by(13).map(|&byte| byte.into()), stone_share) as u8;
        let mut mask = ridges.map(|byte| u8::from(byte > level.max(2)));
        components::drop_specks(&mut mask, 3 * width);
        let (closing, area) = (width.div_ceil(6), mask.size.area() as f32);
        let mut cells = components::cells(&plane::dilated(&mask, closing, edges));
        let merit = |cell: &Cell| {
            let ramp = |value: f32, from: f32, to: f32| ((value - from) / (to - from)).clamp(0.0, 1.0);
            let shape = ramp(cell.fullness, 0.76, 0.88) * ramp(cell.raggedness, 1.75, 1.25);
            // Cells no wider than the filter are what it makes of any noise.
            let size = ramp(cell.radius / width as f32, 0.6, 1.1);
            cell.area * shape * size * f32::from(cell.area < CELLS.largest * area)
        };
        cells.retain(|cell| merit(cell) > 0.0);
        let total: f32 = cells.iter().map(merit).sum();
        let radius = cells.iter().map(|cell| merit(cell) * cell.radius).sum::<f32>() / total.max(1.0);
        // A few large cells may be chance, so the largest does not count in full.
        let largest = cells.iter().map(merit).fold(0.0, f32::max);
        let enclosed = if cells.len() < CELLS.fewest { 0.0 } else { (total - largest) / area };
        Self { mask, enclosed, radius: radius + closing as f32 }
    }
}

pub struct FoundStones {
    pub stones: Stones,
    /// Whether they are beyond doubt.
    pub is_sure: bool,
}

/// A cue, and the number of halvings at which it encloses most.
struct Trial<'a> {
    cue: &'a Plane,
    depth: usize,
    enclosed: f32,
}

impl<'a> Trial<'a> {
    fn of(cue: &'a Plane, edges: Edges) -> Self {
        let mut best = Self { cue, depth: 0, enclosed: 0.0 };
        let mut halved = Cow::Borrowed(cue);
        for depth in 0.. {
            let enclosed = Candidate::of(&halved, WIDTH, &FIRST_SHARES, edges).enclosed;
            if enclosed > best.enclosed {
                best = Self { cue, depth, enclosed };
            }
            if halved.size.shorter_side() < 2 * SMALLEST_CUE {
                break;
            }
            halved = Cow::Owned(plane::halved(&plane::blurred(&halved, 1, edges)));
        }
        best
    }
}

pub fn find(cues: &[Plane], unknown: Option<&Mask>, edges: Edges) -> Option<FoundStones> {
    let trials: Vec<_> = cues.par_iter().map(|cue| Trial::of(cue, edges)).collect();
    let Trial { cue, depth, enclosed } =
        trials.into_iter().max_by(|a, b| a.enclosed.total_cmp(&b.enclosed))?;
    if enclosed < CELLS.least_enclosed {
        return None;
    }
    let smooth = if depth == 0 { cue } else { &plane::blurred(cue, depth, edges) };
    let best = Candidate::of(smooth, WIDTH << depth, &ALL_SHARES, edges);
    (best.enclosed > 0.0).then(|| FoundStones {
        stones: Stones::within(&best.mask, unknown, best.radius, edges),
        is_sure: enclosed >= CELLS.surely_enclosed,
    })
}

impl Stones {
    /// Closes the gaps of the mask, and leaves out its spurs and loose pieces. A joint that runs into
    /// an unknown part is no spur.
    pub fn within(mask: &Mask, unknown: Option<&Mask>, typical_radius: f32, edges: Edges) -> Self {
        let walls = unknown.map(|unknown| mask.zip(unknown, |joint, unknown| joint | unknown));
        let Labels { labels, count } =
            components::watershed(walls.as_ref().unwrap_or(mask), 0.3 * typical_radius, edges);
        let (least, most) = (plane::eroded(&labels, 1, edges), plane::dilated(&labels, 1, edges));
        let borders = least.zip(&most, |least, most| u8::from(least != most));
        let reach = (0.3 * typical_radius * f32::from(STEP)) as u16;
        let mut joints = plane::distances(&borders, edges)
            .zip(mask, |distance, set| u8::from(distance == 0 || set != 0 && distance <= reach));
        if let Some(unknown) = unknown {
            // What is left of a stone there may be too thin to be a cell.
            let beside =
                plane::distances(unknown, edges).zip(mask, |gap, set| set & u8::from(gap <= 3 * reach));
            joints = joints.zip(&beside, |a, b| a | b).zip(unknown, |joint, unknown| joint & !unknown);
            rays::run_on(&mut joints, unknown, typical_radius, edges);
        }
        let distances = plane::distances(&joints, edges).map(|steps| f32::from(steps) / f32::from(STEP));
        let radius = plane::quantile(distances.data.iter().step_by(7).copied(), 0.9).max(1.0);
        Self { labels, count, distances, radius }
    }
}
