//! Whether a source tiles.

use crate::features::Size;
use crate::features::pyramid::Edge;
use crate::texture::{Material, Texture};

/// Steps are compared pixel by pixel, and averaged over runs along the border, where grain cancels
/// and a change of tone does not. Each has the most that the border's may exceed those near it.
const RUNS: [(usize, f32); 2] = [(1, 1.45), (12, 1.65)];
/// Half of an 8-bit level.
const NOISE: f32 = 0.002;

/// How much the border across this axis stands out: up to 1 if the material tiles.
pub fn seam(material: &Material, axis: usize) -> f32 {
    let seams: Vec<f32> = material.maps().filter_map(|(_, texture)| seam_of(texture, axis)).collect();
    seams.iter().sum::<f32>() / seams.len().max(1) as f32
}

pub fn edge(material: &Material, axis: usize) -> Edge {
    if seam(material, axis) <= 1.0 { Edge::Wrap } else { Edge::Clamp }
}

/// None for a map that is flat there.
fn seam_of(texture: &Texture, axis: usize) -> Option<f32> {
    let size = Size::from(texture.sides());
    let (length, breadth) = (size.side(axis), size.side(1 - axis));
    let pixel = |across: usize, along: usize| {
        let [r, g, b, alpha] =
            texture.pixel(if axis == 0 { along * size.width + across } else { across * size.width + along });
        [r * alpha, g * alpha, b * alpha, alpha]
    };
    // From the line before to this one.
    let step = |line: isize, run: usize| {
        let [before, own] = [line - 1, line].map(|line| Edge::Wrap.resolve(line, length));
        let mean_step = |first: usize| {
            let steps = (first..first + run).map(|along| (pixel(own, along), pixel(before, along)));
            let sum =
                steps.fold([0.0; 4], |sum: [f32; 4], (a, b)| std::array::from_fn(|c| sum[c] + a[c] - b[c]));
            sum.iter().map(|total| (total / run as f32).powi(2)).sum::<f32>()
        };
        ((0..breadth / run).map(|index| mean_step(index * run)).sum::<f32>() / (breadth / run) as f32).sqrt()
    };
    let excess = |(run, most): (usize, f32)| {
        let near = [-2, -1, 1, 2].map(|line| step(line, run)).into_iter().fold(0.0, f32::max);
        // JPEG has a faint seam between all of its blocks.
        let blocks = step(8, run).min(step(-8, run));
        step(0, run) / (most * near.max(blocks) + NOISE)
    };
    let seam = RUNS.map(excess).into_iter().fold(0.0, f32::max);
    // A drawn joint may begin exactly at the border. Its edge is then all one way, and has twins inside.
    let is_a_joint = || {
        let border = step(0, 1);
        let is_twin = |line: &isize| (0.85..1.25).contains(&(step(*line, 1) / border));
        step(0, breadth) > 0.6 * border && (1..length as isize).filter(is_twin).nth(2).is_some()
    };
    (seam > 0.0 || step(1, 1) > 0.0).then(|| if seam > 1.0 && is_a_joint() { 1.0 } else { seam })
}
