//! Whether a source tiles.

use crate::features::mask::Mask;
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Size, plane};
use crate::texture::{Map, Material, Texture};

/// Steps are compared pixel by pixel, and averaged over runs along the border, where grain cancels
/// and a change of tone does not. Each has the most that the border's may exceed those near it.
const RUNS: [(usize, f32); 2] = [(1, 1.45), (12, 1.65)];
/// The squared step may exceed its neighbours' by so many of its standard errors, and by this share of
/// what a cut would add.
const CHANCE: f32 = 5.0;
const LIKE_A_CUT: f32 = 0.3;
/// Half of an 8-bit level.
const NOISE: f32 = 0.002;

/// Pixels that are to be avoided have no say.
pub fn edges(material: &Material, avoid: Option<&Mask>) -> Edges {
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
    let size = Size::from(texture.sides());
    let (length, breadth) = (size.side(axis), size.side(1 - axis));
    let index = |across: usize, along: usize| {
        if axis == 0 { along * size.width + across } else { across * size.width + along }
    };
    let counts = |along: usize| {
        avoid.is_none_or(|mask| mask.data[index(0, along)] + mask.data[index(length - 1, along)] == 0)
    };
    if (0..breadth).filter(|&along| counts(along)).count() < breadth / 4 {
        return Some(f32::INFINITY);
    }
    let pixel = |across: usize, along: usize| {
        let [r, g, b, alpha] = if counts(along) { texture.pixel(index(across, along)) } else { [0.0; 4] };
        [r * alpha, g * alpha, b * alpha, alpha]
    };
    let between = |lines: [isize; 2], run: usize| {
        let [before, own] = lines.map(|line| Edge::Wrap.resolve(line, length));
        let mean_step = |first: usize| {
            let steps = (first..first + run).map(|along| (pixel(own, along), pixel(before, along)));
            let sum =
                steps.fold([0.0; 4], |sum: [f32; 4], (a, b)| std::array::from_fn(|c| sum[c] + a[c] - b[c]));
            sum.iter().map(|total| (total / run as f32).powi(2)).sum::<f32>()
        };
        ((0..breadth / run).map(|index| mean_step(index * run)).sum::<f32>() / (breadth / run) as f32).sqrt()
    };
    // From the line before to this one.
    let step = |line: isize, run: usize| between([line - 1, line], run);
    let excess = |(run, most): (usize, f32)| {
        // JPEG has a faint seam between all of its blocks.
        let near = step(-1, run).max(step(1, run)).max(step(8, run).min(step(-8, run)));
        let fifth = length as isize / 5;
        let far = (0..4).map(|at| between([at * fifth + 3, (at + 2) * fifth - 1], run)).sum::<f32>() / 4.0;
        // In a grainy texture, even lines from far apart differ little more than neighbours do.
        let unrelated = ((1.0 + CHANCE / ((breadth / run) as f32).sqrt()) * near * near
            + LIKE_A_CUT * (far * far - near * near).max(0.0))
        .sqrt();
        step(0, run) / ((most * near.max(step(-2, run)).max(step(2, run))).min(unrelated) + NOISE)
    };
    let seam = RUNS.map(excess).into_iter().fold(0.0, f32::max);
    // A drawn joint may begin exactly at the border. Its edge is then all one way, and has twins inside.
    let is_a_joint = || {
        let border = step(0, 1);
        let is_twin = |line: &isize| (0.85..1.25).contains(&(step(*line, 1) / border));
        let usual = plane::quantile((1..32).map(|line| step(line * length as isize / 32 + line % 3, 1)), 0.5);
        border > 2.0 * usual
            && step(0, breadth) > 0.6 * border
            && (1..length as isize).filter(is_twin).nth(2).is_some()
    };
    (seam > 0.0 || step(1, 1) > 0.0).then(|| if seam > 1.0 && is_a_joint() { 1.0 } else { seam })
}
