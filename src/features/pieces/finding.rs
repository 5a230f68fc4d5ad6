//! Choosing the regions that are whole pieces, and judging whether they make a loose material.
//!
//! A piece is compact, stands out from what is around it, and lies on top of that. Any blotchy surface has some
//! such regions by chance, so a material counts as loose only if it has many that are better than chance.

use std::array::from_fn;
use std::f32::consts::PI;

use rayon::prelude::*;

use super::matte::Ellipse;
use super::regions::{Pixels, Region, RegionTree};
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Size};

/// What a region must be to count as a piece.
struct PieceTest {
    /// In pixels. Smaller ones have no outline to speak of, and a higher limit misses fine gravel.
    least_area: f32,
    /// Of the image. Larger ones are patches of ground, and a lower limit breaks boulders up.
    largest_share: f32,
    /// More leaves too few leaves, and less takes in halves and clumps.
    least_score: f32,
    /// Above this score an outline is as crisp as a drawn one, which no shadow's is.
    crisp_score: f32,
    /// The evidence that makes a material loose. Gravels have 0.007 to 0.09, rock and bark up to 0.004, and terrazzo 0.005.
    least_evidence: f32,
}

const TEST: PieceTest = PieceTest {
    least_area: 50.0,
    largest_share: 0.03,
    least_score: 0.45,
    crisp_score: 0.8,
    least_evidence: 0.0055,
};

struct Candidate<'a> {
    region: &'a Region,
    score: f32,
    /// Along its outline: the steps out of it, those that lead upwards, and the sum of the changes of colour.
    steps: f32,
    steps_up: f32,
    change: f32,
}

/// The regions that are most like pieces.
pub struct Found {
    /// Each pixel's, counted from one.
    pub labels: Raster<u16>,
    /// From one on, the material is loose.
    pub certainty: f32,
}

/// `seeks_leaves` favours what is vivid. None for a flat image.
pub fn found(
    colours: &Raster<Pixel>,
    heights: Option<&Plane>,
    unknown: Option<&Mask>,
    seeks_leaves: bool,
) -> Option<Found> {
    let size = colours.size;
    let (colours, spread) = standardised(colours)?;
    let edges = edge_strength(&colours, heights);
    let pixels = Pixels { edges: &edges, colours: &colours, heights, unknown };
    let RegionTree { leaves, regions } = RegionTree::new(&pixels, TEST.largest_share * size.area() as f32);

    // The cut through the hierarchy whose pieces score most. The power prefers a whole piece to its facets.
    let scores: Vec<f32> = regions.iter().map(|region| score(region, heights.is_some())).collect();
    let (mut of_parts, mut is_whole) = (vec![0.0f32; regions.len()], Vec::new());
    for (index, (region, score)) in regions.iter().zip(&scores).enumerate() {
        let own = if *score > 0.0 { region.area().powf(1.1) * (score - 0.25) } else { 0.0 };
        is_whole.push(own > of_parts[index]);
        if let Some(parent) = region.parent {
            of_parts[parent as usize] += own.max(of_parts[index]);
        }
    }
    let (mut owners, mut candidates) = (vec![0u16; regions.len()], Vec::new());
    for (index, region) in regions.iter().enumerate().rev() {
        owners[index] = region.parent.map_or(0, |parent| owners[parent as usize]);
        if owners[index] == 0 && is_whole[index] {
            candidates.push(Candidate {
                region,
                score: scores[index],
                steps: 0.0,
                steps_up: 0.0,
                change: 0.0,
            });
            owners[index] = candidates.len() as u16;
        }
    }
    let labels = leaves.map(|leaf| owners[leaf as usize]);
    walk_outlines(&labels, &pixels, &mut candidates);

    // What lies partly under its neighbours would show a bitten edge.
    let is_on_top = |candidate: &Candidate<'_>| candidate.steps_up < 0.35 * candidate.steps;
    let pieces: Vec<_> = candidates.iter().filter(|candidate| is_on_top(candidate)).collect();
    let certainty = evidence(&pieces, size, &spread, seeks_leaves) / TEST.least_evidence;
    let labels = labels
        .map(|label| if label > 0 && is_on_top(&candidates[usize::from(label) - 1]) { label } else { 0 });
    Some(Found { labels, certainty })
}

/// Of an image's colours, in which hue counts more, since light changes it less.
struct Spread {
    mean: Pixel,
    deviation: f32,
}

/// About their mean and at a deviation of one.
fn standardised(colours: &Raster<Pixel>) -> Option<(Raster<Pixel>, Spread)> {
    let weights = [1.0, 2.5, 2.5, 1.0];
    let sample: Vec<Pixel> = colours.data.iter().step_by(7).copied().collect();
    let channel = |c: usize| Plane {
        size: Size::new(sample.len(), 1),
        data: sample.iter().map(|pixel| pixel[c]).collect(),
    };
    let mean: Pixel = from_fn(|c| plane::mean(&channel(c)));
    let deviation = (0..4).map(|c| (weights[c] * plane::deviation(&channel(c))).powi(2)).sum::<f32>().sqrt();
    let factors = weights.map(|weight| weight / deviation);
    let spread = Spread { mean: from_fn(|c| weights[c] * mean[c]), deviation };
    (deviation > 1e-4).then(|| (colours.map(|pixel| from_fn(|c| factors[c] * (pixel[c] - mean[c]))), spread))
}

/// At a mean of one. The colour's is taken at two scales, so that a piece's grain does not drown its outline.
fn edge_strength(colours: &Raster<Pixel>, heights: Option<&Plane>) -> Plane {
    let edges = [Edge::Clamp; 2];
    let of_channel = |c: usize| {
        let channel = Some(colours.map(|pixel| pixel[c]))
            .filter(|channel| channel.data.iter().any(|&value| value != 0.0))?;
        let fine = plane::blurred(&channel, 1, edges);
        Some([squared_slopes(&fine), squared_slopes(&plane::blurred(&fine, 2, edges))])
    };
    let of_colour = || {
        let channels: Vec<[Plane; 2]> = (0..4).into_par_iter().filter_map(of_channel).collect();
        let slope = |scale: usize, at: usize| {
            channels.iter().map(|slopes| slopes[scale].data[at]).sum::<f32>().sqrt()
        };
        let width = colours.size.width;
        of_mean_one(Plane::from_fn(colours.size, |x, y| {
            slope(0, y * width + x) + 1.5 * slope(1, y * width + x)
        }))
    };
    let of_heights = |heights: &Plane| {
        let smooth = plane::blurred(heights, 1, edges);
        let creases = plane::blurred(&smooth, 1, edges).zip(&smooth, |around, own| (around - own).max(0.0));
        let steps = of_mean_one(squared_slopes(&smooth).map(f32::sqrt));
        steps.zip(&of_mean_one(creases), |step, crease| 0.6 * step + 0.4 * crease)
    };
    match rayon::join(of_colour, || heights.map(of_heights)) {
        (colour, Some(relief)) => of_mean_one(colour.zip(&relief, |a, b| a + b)),
        (colour, None) => colour,
    }
}

fn squared_slopes(plane: &Plane) -> Plane {
    let Size { width, height } = plane.size;
    let mut slopes = Plane::zeroed(plane.size);
    for (y, out) in slopes.data.chunks_mut(width).enumerate().filter(|_| width > 2) {
        let [above, row, below] = [y.saturating_sub(1), y, (y + 1).min(height - 1)].map(|y| plane.row(y));
        let inner = out[1..].iter_mut().zip(row.windows(3)).zip(above[1..].iter().zip(&below[1..]));
        inner.for_each(|((out, row), (above, below))| {
            *out = (row[2] - row[0]).powi(2) + (below - above).powi(2)
        });
        (out[0], out[width - 1]) = (out[1], out[width - 2]);
    }
    slopes
}

fn of_mean_one(mut plane: Plane) -> Plane {
    let factor = plane::mean(&plane).max(1e-9).recip();
    plane.data.iter_mut().for_each(|value| *value *= factor);
    plane
}

/// How far its colour is from its neighbours', over its own spread.
fn separation(region: &Region) -> f32 {
    region.difference / region.outline.length / (region.deviation() + 0.05)
}

/// From zero to one, how like a whole piece it is.
fn score(region: &Region, has_heights: bool) -> f32 {
    let (area, outline) = (region.area(), region.outline);
    if area < TEST.least_area || region.is_cut || outline.length == 0.0 {
        return 0.0;
    }
    let by_edges = 1.0 - (region.inner_strength / area) / (outline.strength / outline.length).max(1e-6);
    let contrast = by_edges.max(1.0 - 1.3 / separation(region)).max(0.0);
    let score =
        region.ellipticity().powi(4) * contrast.sqrt() * (1.0 - outline.weak / outline.length).powi(2);
    if score < TEST.least_score {
        return 0.0;
    }
    // A large piece has room for more lobes. Outlines are counted in steps along the axes.
    let Ellipse { radius, elongation, .. } = Ellipse::of(region.moments);
    let raggedness = outline.length / (8.0 * radius * (0.5 * (elongation + elongation.recip())).sqrt());
    let is_compact = raggedness < 0.85 + 0.06 * (PI * radius * radius).log2() && elongation < 6.0;
    // Without a height, what is much darker than its surroundings is a shadow.
    let is_raised = match has_heights {
        true => region.rise > 0.0,
        false => region.lightness > -0.4 * outline.length || score > TEST.crisp_score,
    };
    if is_compact && is_raised { score } else { 0.0 }
}

fn walk_outlines(labels: &Raster<u16>, pixels: &Pixels<'_>, candidates: &mut [Candidate<'_>]) {
    let (width, last) = (labels.size.width as isize, labels.data.len() as isize - 1);
    for (at, &label) in labels.data.iter().enumerate().filter(|(_, label)| **label > 0) {
        let candidate = &mut candidates[usize::from(label) - 1];
        for way in [1, -1, width, -width] {
            let beyond = |steps: isize| (at as isize + steps * way).clamp(0, last) as usize;
            if labels.data[beyond(1)] != label {
                let [inner, outer] = [-2, 3].map(|steps| pixels.colours.data[beyond(steps)]);
                candidate.steps += 1.0;
                candidate.change += (0..4).map(|c| (inner[c] - outer[c]).powi(2)).sum::<f32>().sqrt();
                let is_up = |heights: &Plane| heights.data[beyond(2)] > heights.data[beyond(-2)] + 0.1;
                candidate.steps_up += f32::from(pixels.heights.is_some_and(is_up));
            }
        }
    }
}

/// The share of the area in pieces, each counted by how far it beats chance.
fn evidence(pieces: &[&Candidate<'_>], size: Size, spread: &Spread, seeks_leaves: bool) -> f32 {
    let area: f32 = pieces.iter().map(|piece| piece.region.area()).sum();
    // Cracks part cells of one colour, which are no pieces.
    if pieces.iter().map(|piece| piece.region.area() * separation(piece.region)).sum::<f32>() < 0.9 * area {
        return 0.0;
    }
    let (mut sum, mut count) = (0.0, 0.0);
    for Candidate { region, score, steps, change, .. } in pieces {
        let is_crisp = *score > TEST.crisp_score;
        // Streaks belong to a grain, faint blobs to sand or snow, and dark spots are mostly pits or inlays.
        let is_streak = Ellipse::of(region.moments).elongation > 3.0 && !is_crisp;
        let boldness = (spread.deviation * change / steps / 0.1).min(1.0);
        let is_dark = region.lightness < -0.2 * region.outline.length;
        let weight =
            f32::from(!is_streak) * boldness * if is_dark { 0.2 + 0.1 * f32::from(is_crisp) } else { 1.0 };
        // Lobes cost a leaf much of its score, but it is lighter and more saturated than its ground.
        let hue = |c: usize| spread.mean[c] + spread.deviation * region.colour[c] / region.area();
        let is_vivid = region.lightness > 0.4 * region.outline.length
            && hue(1).hypot(hue(2)) > spread.mean[1].hypot(spread.mean[2]) + 0.1;
        let weight = if is_vivid && seeks_leaves { 4.0 * weight } else { weight };
        // A few large regions are likelier to be chance than many small ones.
        sum += weight * (region.area() / size.area() as f32).min(0.002) * (score - 0.5).max(0.0);
        count += if is_crisp { 12.0 } else { 1.0 };
    }
    sum * (count / 200.0f32).min(1.0)
}
