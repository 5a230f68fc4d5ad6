//! Whether a source tiles: the step across its border is compared with the steps between other lines of
//! pixels.

use rayon::prelude::*;

use crate::features::mask::Mask;
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Size, plane};
use crate::texture::{Map, Material, Texture};

/// Steps are compared pixel by pixel, and averaged over runs along the border, where grain cancels and a
/// change of tone does not. Higher ratios take photographs to tile, and lower ones miss sources that do.
const TESTS: [StepTest; 2] =
    [StepTest { run: 1, largest_ratio: 1.45 }, StepTest { run: 12, largest_ratio: 1.65 }];
/// The squared step may exceed its neighbours' by so many of its standard errors, and by this share of
/// what a cut would add. With more a grainy photograph is taken to tile, and with less chance decides.
const CHANCE: f32 = 5.0;
const LIKE_A_CUT: f32 = 0.3;
/// A seam that stands out so many times shows whatever the other maps do. Less takes the noise of a faint map for one.
const PLAIN_SEAM: f32 = 3.0;
/// Joints that excuse a border stand out by this share of what it does. Real ones reach 0.45, and chance about 0.3.
const LIKE_A_JOINT: f32 = 0.4;
/// Half of an 8-bit level.
const NOISE: f32 = 0.002;
/// Five levels.
const LEAST_PLAIN_STEP: f32 = 0.02;

struct StepTest {
    /// The pixels along the border over which a step is averaged.
    run: usize,
    /// The most that the border's step may be, over those near it.
    largest_ratio: f32,
}

/// Pixels that are to be avoided have no say. A plain seam in any one map is enough.
pub fn edges(material: &Material, avoid: Option<&Mask>) -> Edges {
    let together = by_all_maps_together(material, avoid, LIKE_A_JOINT);
    [0, 1].map(|axis| {
        let is_cut = |(map, texture): (Map, &Texture)| {
            let lines = Lines::of(texture, avoid, axis);
            // In a joint the normals turn sharply, but only across it.
            let steps = match material.holds_normals(map) {
                true => Lines { channel: Some(1 - axis), ..lines }.has_plain_seam() || lines.drifts(),
                false => lines.has_plain_seam(),
            };
            steps && !lines.has_excuse(LIKE_A_JOINT)
        };
        let has_seam = || material.maps().count() > 1 && material.maps().any(is_cut);
        if together[axis] == Edge::Wrap && has_seam() { Edge::Clamp } else { together[axis] }
    })
}

/// `like_a_joint` is as in [`LIKE_A_JOINT`].
pub fn by_all_maps_together(material: &Material, avoid: Option<&Mask>, like_a_joint: f32) -> Edges {
    let smooth = by_smoothness(material, avoid);
    [0, 1].map(|axis| {
        let has_excuse = |texture: &Texture| Lines::of(texture, avoid, axis).has_excuse(like_a_joint);
        let is_cut = |(map, texture): (Map, &Texture)| {
            map != Map::Normal
                && seam(texture, avoid, axis).is_some_and(|seam| seam > PLAIN_SEAM)
                && !has_excuse(texture)
        };
        let tiles = smooth[axis] == Edge::Wrap
            || avoid.is_none() && has_excuse(material.main()) && !material.maps().skip(1).any(is_cut);
        if tiles { Edge::Wrap } else { Edge::Clamp }
    })
}

/// By the step from the last line to the first alone.
pub fn by_smoothness(material: &Material, avoid: Option<&Mask>) -> Edges {
    [0, 1].map(|axis| {
        let seams = |is_normal: bool| -> Vec<f32> {
            let maps = material.maps().filter(|(map, _)| (*map == Map::Normal) == is_normal);
            maps.filter_map(|(_, texture)| seam(texture, avoid, axis)).collect()
        };
        // Normals turn sharply in a joint that lies on the border, so they count only if nothing else tells.
        let seams = Some(seams(false)).filter(|seams| !seams.is_empty()).unwrap_or_else(|| seams(true));
        if seams.iter().sum::<f32>() <= seams.len() as f32 { Edge::Wrap } else { Edge::Clamp }
    })
}

/// How much the border across this axis stands out: up to 1 if the map tiles.
/// None for a map that is flat there.
fn seam(texture: &Texture, avoid: Option<&Mask>, axis: usize) -> Option<f32> {
    let lines = Lines::of(texture, avoid, axis);
    if (0..lines.breadth).filter(|&along| lines.counts(along)).count() < lines.breadth / 4 {
        return Some(f32::INFINITY);
    }
    let seam = TESTS.iter().map(|test| lines.excess(test)).fold(0.0, f32::max);
    let is_flat = seam == 0.0 && lines.step(1, 1) == 0.0;
    (!is_flat).then(|| if seam > 1.0 && lines.border_is_a_joint() { 1.0 } else { seam })
}

/// A map's columns, or its rows. The border lies before the first.
#[derive(Clone, Copy)]
struct Lines<'a> {
    texture: &'a Texture,
    avoid: Option<&'a Mask>,
    axis: usize,
    count: usize,
    breadth: usize,
    /// The only one that counts, if not all do.
    channel: Option<usize>,
}

impl<'a> Lines<'a> {
    fn of(texture: &'a Texture, avoid: Option<&'a Mask>, axis: usize) -> Self {
        let size = Size::from(texture.sides());
        Self { texture, avoid, axis, count: size.side(axis), breadth: size.side(1 - axis), channel: None }
    }

    fn has_excuse(&self, like_a_joint: f32) -> bool {
        self.go_on_across_the_border()
            || [128, 24]
                .iter()
                .any(|runs| self.border_is_one_of_many_joints(self.breadth.div_ceil(*runs), like_a_joint))
    }

    fn has_plain_seam(&self) -> bool {
        TESTS.iter().any(|test| self.excess(test) > PLAIN_SEAM)
            && self.step(0, 1) > LEAST_PLAIN_STEP
            && !self.border_is_a_joint()
    }

    /// Whether the mean steps at the border, and is still as far apart well away from it.
    fn drifts(&self) -> bool {
        let (count, step) = (self.count as isize, self.step(0, self.breadth));
        let usual =
            plane::quantile((1..16).map(|line| self.step(line * count / 16 + line % 3, self.breadth)), 0.9);
        let stays =
            |part: isize| self.difference([-count / part - 1, count / part], self.breadth) > 0.6 * step;
        step > LEAST_PLAIN_STEP.max(PLAIN_SEAM * usual) && [32, 20, 14, 10].into_iter().all(stays)
    }

    /// A library that shrinks its scans without wrapping leaves a faint seam, but lines a little way from the border
    /// are still far more alike than unrelated ones.
    fn go_on_across_the_border(&self) -> bool {
        let count = self.count as isize;
        let squared = |lines: [isize; 2], run: usize| self.difference(lines, run).powi(2);
        let places = || (1..8).map(|eighth| eighth * count / 8 + eighth % 3);
        let excess = |run: usize| {
            let near = plane::quantile(places().map(|at| squared([at - 2, at + 1], run)), 0.5);
            let far = plane::quantile(places().map(|at| squared([at, at + count / 3], run)), 0.5);
            (far > 1.5 * near).then(|| (squared([-2, 1], run) - near) / (far - near))
        };
        self.breadth >= 128
            && [1, 8]
                .map(excess)
                .into_iter()
                .flatten()
                .reduce(f32::max)
                .is_some_and(|excess| excess < LIKE_A_CUT)
    }

    /// Whether the border is an edge like those that divide the picture evenly, as between tiles or planks. Steps are
    /// averaged over runs of this length.
    fn border_is_one_of_many_joints(&self, run: usize, like_a_joint: f32) -> bool {
        let steps: Vec<f32> =
            (0..self.count as isize).into_par_iter().map(|line| self.step(line, run)).collect();
        let (border, usual) = (steps[0], plane::quantile(steps.iter().copied(), 0.5));
        let divides = |parts: usize| {
            let slack = self.count / parts / 24;
            let edge = |part: usize| {
                let middle = (part * self.count + parts / 2) / parts;
                steps[middle - slack..=middle + slack].iter().copied().fold(0.0, f32::max)
            };
            let between = |part: usize| steps[(2 * part + 1) * self.count / (2 * parts)];
            let weakest = plane::quantile((1..parts).map(edge), 0.2);
            weakest > 0.5 * border
                && weakest - usual >= like_a_joint * (border - usual)
                && weakest > 1.4 * usual.max(plane::quantile((0..parts).map(between), 0.5))
        };
        (3..=(self.count / 4).min(64)).any(divides)
    }

    fn index(&self, line: usize, along: usize) -> usize {
        if self.axis == 0 { along * self.count + line } else { line * self.breadth + along }
    }

    /// Whether neither side of the border is to be avoided at this place along it.
    fn counts(&self, along: usize) -> bool {
        self.avoid.is_none_or(|mask| {
            mask.data[self.index(0, along)] + mask.data[self.index(self.count - 1, along)] == 0
        })
    }

    fn premultiplied(&self, line: usize, along: usize) -> [f32; 4] {
        let [r, g, b, alpha] =
            if self.counts(along) { self.texture.pixel(self.index(line, along)) } else { [0.0; 4] };
        let pixel = [r * alpha, g * alpha, b * alpha, alpha];
        self.channel.map_or(pixel, |channel| [pixel[channel], 0.0, 0.0, 0.0])
    }

    /// The root mean square difference of two lines, each averaged over runs.
    fn difference(&self, lines: [isize; 2], run: usize) -> f32 {
        let [first, second] = lines.map(|line| Edge::Wrap.resolve(line, self.count));
        let squared = |start: usize| {
            let mut sum = [0.0f32; 4];
            for along in start..start + run {
                let (a, b) = (self.premultiplied(second, along), self.premultiplied(first, along));
                sum = std::array::from_fn(|c| sum[c] + a[c] - b[c]);
            }
            sum.iter().map(|total| (total / run as f32).powi(2)).sum::<f32>()
        };
        let runs = self.breadth / run;
        ((0..runs).map(|index| squared(index * run)).sum::<f32>() / runs as f32).sqrt()
    }

    /// From the line before to this one.
    fn step(&self, line: isize, run: usize) -> f32 {
        self.difference([line - 1, line], run)
    }

    /// The border's step, over the most that it may be.
    fn excess(&self, &StepTest { run, largest_ratio }: &StepTest) -> f32 {
        let step = |line: isize| self.step(line, run);
        // JPEG has a faint seam between all of its blocks.
        let near = step(-1).max(step(1)).max(step(8).min(step(-8)));
        let by_ratio = largest_ratio * near.max(step(-2)).max(step(2));

        // In a grainy texture, even lines from far apart differ little more than neighbours do.
        let fifth = self.count as isize / 5;
        let far =
            (0..4).map(|at| self.difference([at * fifth + 3, (at + 2) * fifth - 1], run)).sum::<f32>() / 4.0;
        let by_chance = (1.0 + CHANCE / ((self.breadth / run) as f32).sqrt()) * near * near;
        let like_a_cut = (by_chance + LIKE_A_CUT * (far * far - near * near).max(0.0)).sqrt();
        step(0) / (by_ratio.min(like_a_cut) + NOISE)
    }

    /// A drawn joint may begin exactly at the border. Its edge is then all one way, and has twins inside.
    fn border_is_a_joint(&self) -> bool {
        let count = self.count as isize;
        let border = self.step(0, 1);
        let usual = plane::quantile((1..32).map(|line| self.step(line * count / 32 + line % 3, 1)), 0.5);
        let is_twin = |line: &isize| (0.85..1.25).contains(&(self.step(*line, 1) / border));
        border > 2.0 * usual
            && self.step(0, self.breadth) > 0.6 * border
            && (1..count).filter(is_twin).nth(2).is_some()
    }
}
