//! A hierarchy of ever larger regions: a watershed of an image's edges, merged from the weakest boundaries on.
//!
//! It is a partition tree, after Salembier and Garrido (2000). Merging in rounds, each up to a higher
//! strength, spares the priority queue.

use std::array::from_fn;

use crate::features::mask::Mask;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster, Size};

/// How regions are merged.
struct Merging {
    /// An edge is weak below this strength. More takes shaded rims for gaps in an outline, and less lets a piece run
    /// on into its neighbour.
    weak_edge: f32,
    /// What a difference of colour adds to a boundary's strength. More splits mottled pieces, and less lets a leaf
    /// melt into a noisy ground.
    colour_weight: f32,
    /// Regions of fewer pixels give way sooner. More swallows fine gravel, and less leaves specks on an outline.
    speck_area: f32,
    /// From one round's strength to the next. More skips whole pieces, and less takes longer.
    growth: f32,
}

const MERGING: Merging = Merging { weak_edge: 0.8, colour_weight: 0.5, speck_area: 60.0, growth: 1.12 };

/// The image. Its edges have a mean of one, and its colours and heights a deviation of one.
pub struct Pixels<'a> {
    pub edges: &'a Plane,
    pub colours: &'a Raster<Pixel>,
    pub heights: Option<&'a Plane>,
    /// What no piece may hold.
    pub unknown: Option<&'a Mask>,
}

/// Sums over the pixel pairs of a boundary.
#[derive(Clone, Copy, Default)]
pub struct Boundary {
    pub length: f32,
    pub strength: f32,
    /// The length of the parts where the edge is weak.
    pub weak: f32,
}

impl Boundary {
    fn add(&mut self, other: Self) {
        self.length += other.length;
        self.strength += other.strength;
        self.weak += other.weak;
    }
}

#[derive(Clone, Copy, Default)]
pub struct Region {
    /// Sums over its pixels of 1, x, y, x², xy and y².
    pub moments: [f64; 6],
    /// Sums over its pixels of the edges' strength, of the colours, and of their squares.
    pub inner_strength: f32,
    pub colour: Pixel,
    pub squares: f32,
    pub outline: Boundary,
    /// Over its outline, the sum of how far its colour is from its neighbour's.
    pub difference: f32,
    /// Likewise, how much lighter and how much higher it is.
    pub lightness: f32,
    pub rise: f32,
    /// The sum of its pixels' heights.
    height: f32,
    /// Whether it touches the border, or what is unknown.
    pub is_cut: bool,
    /// The region that it was merged into, which comes later.
    pub parent: Option<u32>,
}

impl Region {
    pub fn area(&self) -> f32 {
        self.moments[0] as f32
    }

    /// Its area over that of the ellipse with its moments: one for an ellipse, and less for all else.
    pub fn ellipticity(&self) -> f32 {
        let [area, x, y, xx, xy, yy] = self.moments;
        let [x, y, xx, xy, yy] = [x, y, xx, xy, yy].map(|sum| sum / area);
        let spread = (xx - x * x) * (yy - y * y) - (xy - x * y).powi(2);
        (area / (4.0 * std::f64::consts::PI * spread.max(1.0).sqrt())).min(1.0) as f32
    }

    /// The root mean square distance of its colours from their mean.
    pub fn deviation(&self) -> f32 {
        let mean_square: f32 = self.colour.iter().map(|sum| (sum / self.area()).powi(2)).sum();
        (self.squares / self.area() - mean_square).max(0.0).sqrt()
    }

    fn colour_distance(&self, other: &Self) -> f32 {
        let (own, others) = (self.area().recip(), other.area().recip());
        (0..4).map(|c| (self.colour[c] * own - other.colour[c] * others).powi(2)).sum::<f32>().sqrt()
    }

    fn absorb(&mut self, part: &Self) {
        self.moments = from_fn(|term| self.moments[term] + part.moments[term]);
        self.colour = from_fn(|c| self.colour[c] + part.colour[c]);
        self.inner_strength += part.inner_strength;
        self.squares += part.squares;
        self.height += part.height;
        self.is_cut |= part.is_cut;
    }
}

/// The boundary between two regions, the earlier first.
#[derive(Clone, Copy)]
struct Link {
    ends: [u32; 2],
    between: Boundary,
}

pub struct RegionTree {
    /// Each pixel's smallest region.
    pub leaves: Raster<u32>,
    pub regions: Vec<Region>,
}

impl RegionTree {
    /// No region grows beyond the `largest` area.
    pub fn new(pixels: &Pixels<'_>, largest: f32) -> Self {
        let soft = plane::blurred(pixels.edges, 1, [Edge::Clamp; 2]);
        let (leaves, count) = catchments(&pixels.edges.zip(&soft, |sharp, soft| sharp + 2.0 * soft));
        let (mut regions, links) = measured(&leaves, count, pixels);
        let mut links = joined(links, count);
        outline(&mut regions, &links, 0);
        let mut level = 0.25;
        while level < 4.0 {
            let cost = |link: &Link| {
                let [a, b] = link.ends.map(|end| &regions[end as usize]);
                let strength = link.between.strength / link.between.length
                    + MERGING.colour_weight * a.colour_distance(b);
                strength * (a.area().min(b.area()) / MERGING.speck_area).min(1.0).sqrt().sqrt()
            };
            let mut weakest: Vec<(f32, [u32; 2])> =
                links.iter().map(|link| (cost(link), link.ends)).filter(|&(cost, _)| cost < level).collect();
            weakest.sort_unstable_by_key(|&(cost, ends)| (cost.to_bits(), ends));
            let first_new = regions.len();
            for (_, ends) in weakest {
                merge(&mut regions, ends, largest);
            }
            for link in &mut links {
                let [a, b] = link.ends.map(|end| regions[end as usize].parent.unwrap_or(end));
                link.ends = [a.min(b), a.max(b)];
            }
            links = joined(links, regions.len());
            outline(&mut regions, &links, first_new);
            level *= MERGING.growth;
        }
        Self { leaves, regions }
    }
}

/// Two regions that have both grown in this round wait for the next, when their boundary is known again.
fn merge(regions: &mut Vec<Region>, ends: [u32; 2], largest: f32) {
    let [a, b] = ends.map(|end| regions[end as usize]);
    let (parent, mut whole) = match (a.parent, b.parent) {
        (Some(_), Some(_)) => return,
        (Some(parent), _) | (_, Some(parent)) => (parent, regions[parent as usize]),
        (None, None) => (regions.len() as u32, Region::default()),
    };
    [a, b].iter().filter(|part| part.parent.is_none()).for_each(|part| whole.absorb(part));
    if whole.area() <= largest {
        regions.resize(regions.len().max(parent as usize + 1), whole);
        regions[parent as usize] = whole;
        ends.into_iter().for_each(|end| regions[end as usize].parent = Some(parent));
    }
}

/// One link for each pair of different regions, of which there are so many. A counting sort brings equal ones together.
fn joined(mut links: Vec<Link>, count: usize) -> Vec<Link> {
    links.retain(|link| link.ends[0] != link.ends[1]);
    let mut starts = vec![0u32; count + 1];
    links.iter().for_each(|link| starts[link.ends[0] as usize + 1] += 1);
    (0..count).for_each(|region| starts[region + 1] += starts[region]);
    let mut sorted = links.clone();
    for link in links.drain(..) {
        let start = &mut starts[link.ends[0] as usize];
        sorted[*start as usize] = link;
        *start += 1;
    }
    // For each region, the latest link that ends in it.
    let mut latest = vec![u32::MAX; count];
    for link in sorted {
        let place = &mut latest[link.ends[1] as usize];
        match links.get_mut(*place as usize).filter(|known| known.ends == link.ends) {
            Some(known) => known.between.add(link.between),
            None => {
                *place = links.len() as u32;
                links.push(link);
            }
        }
    }
    links
}

/// Measures the outlines of the regions from this one on.
fn outline(regions: &mut [Region], links: &[Link], first: usize) {
    for link in links.iter().filter(|link| link.ends[1] as usize >= first) {
        let [a, b] = link.ends.map(|end| end as usize);
        let difference = link.between.length * regions[a].colour_distance(&regions[b]);
        let step = |sum: fn(&Region) -> f32| {
            link.between.length
                * (sum(&regions[a]) / regions[a].area() - sum(&regions[b]) / regions[b].area())
        };
        let (lightness, rise) = (step(|region| region.colour[0]), step(|region| region.height));
        for (end, sign) in [(a, 1.0), (b, -1.0)].into_iter().filter(|&(end, _)| end >= first) {
            regions[end].lightness += sign * lightness;
            regions[end].rise += sign * rise;
            regions[end].outline.add(link.between);
            regions[end].difference += difference;
        }
    }
}

/// The watershed by rainfall: each pixel belongs where its lowest neighbour does. Also returns the number of basins.
fn catchments(relief: &Plane) -> (Raster<u32>, usize) {
    let Size { width, height } = relief.size;
    // Among equals the first counts, so a plateau drains too.
    let mut drains = Raster::from_fn(relief.size, |x, y| {
        let at = y * width + x;
        let around = [
            (y > 0, at.wrapping_sub(width)),
            (x > 0, at.wrapping_sub(1)),
            (x + 1 < width, at + 1),
            (y + 1 < height, at + width),
        ];
        let lower = |best: usize, (_, other): (bool, usize)| {
            if (relief.data[other], other) < (relief.data[best], best) { other } else { best }
        };
        around.into_iter().filter(|(is_inside, _)| *is_inside).fold(at, lower) as u32
    });
    let (mut labels, mut count) = (vec![u32::MAX; drains.data.len()], 0);
    let mut path = Vec::new();
    for start in 0..labels.len() {
        let mut at = start;
        while labels[at] == u32::MAX && drains.data[at] as usize != at {
            path.push(at);
            at = drains.data[at] as usize;
        }
        if labels[at] == u32::MAX {
            labels[at] = count;
            count += 1;
        }
        path.drain(..).for_each(|passed| labels[passed] = labels[at]);
    }
    drains.data = labels;
    (drains, count as usize)
}

fn measured(leaves: &Raster<u32>, count: usize, pixels: &Pixels<'_>) -> (Vec<Region>, Vec<Link>) {
    let Pixels { edges, colours, heights, unknown } = *pixels;
    let Size { width, height } = leaves.size;
    let (mut regions, mut links) = (vec![Region::default(); count], Vec::<Link>::new());
    for (y, row) in leaves.data.chunks(width).enumerate() {
        for (x, &label) in row.iter().enumerate() {
            let (at, region) = (y * width + x, &mut regions[label as usize]);
            let terms = [1, x, y, x * x, x * y, y * y];
            region.moments.iter_mut().zip(terms).for_each(|(sum, term)| *sum += f64::from(term as u32));
            region.inner_strength += edges.data[at];
            region.colour = from_fn(|c| region.colour[c] + colours.data[at][c]);
            region.squares += colours.data[at].iter().map(|value| value * value).sum::<f32>();
            region.height += heights.map_or(0.0, |heights| heights.data[at]);
            region.is_cut |= x == 0 || y == 0 || x + 1 == width || y + 1 == height;
            region.is_cut |= unknown.is_some_and(|unknown| unknown.data[at] == 1);
            for (is_inside, next) in [(x + 1 < width, at + 1), (y + 1 < height, at + width)] {
                if is_inside && leaves.data[next] != label {
                    let (other, strength) = (leaves.data[next], edges.data[at].max(edges.data[next]));
                    let between =
                        Boundary { length: 1.0, strength, weak: f32::from(strength < MERGING.weak_edge) };
                    let ends = [label.min(other), label.max(other)];
                    match links.last_mut().filter(|last| last.ends == ends) {
                        Some(last) => last.between.add(between),
                        None => links.push(Link { ends, between }),
                    }
                }
            }
        }
    }
    (regions, links)
}
