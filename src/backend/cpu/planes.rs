//! The CPU's kernels for planes. The longer ones have files of their own.

use std::f32::consts::TAU;

use rayon::prelude::*;

use super::rows::{self, add_weighted, weight_row};
use super::{Cpu, Image, cover, noise};
use crate::Result;
use crate::backend::kernels::{
    CoatEdge, CoatProfile, Cover, Coverage, KNOTS, Octave, Outline, PlaneKernels, Priority, Probe,
    Projection, Relief, Reweighing, Wave, Weighted,
};
use crate::features::derived_maps::gradient_at;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::features::{Short, Size, unpack};
use crate::simd::vectorised;

impl PlaneKernels for Cpu {
    fn sum_planes(&self, terms: &[Weighted<&Image<f32>>], constant: f32) -> Image<f32> {
        let sum = rows::plane(terms[0].image.size, |y, row| {
            row.fill(constant);
            terms.iter().for_each(|term| add_weighted(row, term.image.row(y), term.weight));
        });
        sum.into()
    }

    fn reweigh(
        &self,
        weights: &Vec<Image<f32>>,
        factors: &Vec<Image<f32>>,
        how: Reweighing,
    ) -> Vec<Image<f32>> {
        let product = |rank: usize, at: usize| {
            weights[rank].at_or_single(at)
                * (factors[rank.min(factors.len() - 1)].at_or_single(at) + how.trace)
        };
        let total = |at: usize| match how.sums_to_one {
            true => (0..weights.len()).map(|rank| product(rank, at)).sum::<f32>().max(1e-9),
            false => 1.0,
        };
        let width = how.size.width;
        let plane =
            |rank| Plane::from_fn(how.size, |x, y| product(rank, y * width + x) / total(y * width + x));
        (0..weights.len()).map(|rank| plane(rank).into()).collect()
    }

    fn blur(&self, plane: &Image<f32>, octaves: usize, edges: Edges) -> Image<f32> {
        plane::blurred(plane, octaves, edges).into()
    }

    fn dilate(&self, plane: &Image<f32>, radius: usize, edges: Edges) -> Image<f32> {
        plane::dilated(plane, radius, edges).into()
    }

    fn probe(&self, planes: &[Image<f32>], places: &[u32], edge: Edge) -> Result<Vec<Vec<Probe>>> {
        let probe = |plane: &Plane, place: u32| {
            let (x, y) = unpack(place);
            let [across, down] = gradient_at(plane, x, y, [edge; 2]);
            Probe { value: plane.at(x, y), squared_slope: across * across + down * down }
        };
        Ok(planes.par_iter().map(|plane| places.iter().map(|&place| probe(plane, place)).collect()).collect())
    }

    fn priority(&self, relief: &Image<Short>, layout: &Image<f32>, terms: Priority) -> Image<f32> {
        let (size, of_relief) = (relief.size, Projection { factors: terms.factors, offset: 0.0 });
        let sine = |wave: &Wave, axis: usize, at: usize| {
            (TAU * (wave.cycles[axis] * at as f32 / size.side(axis) as f32 + wave.phases[axis])).sin()
        };
        let across = terms.waves.map(|wave| (0..size.width).map(|x| sine(&wave, 0, x)).collect::<Vec<_>>());
        let priority = rows::plane(size, |y, row| {
            vectorised(
                #[inline(always)]
                || row.iter_mut().zip(relief.row(y)).for_each(|(out, &sample)| *out = of_relief.of(sample)),
            );
            add_weighted(row, weight_row(layout, y), terms.pull);
            for (wave, across) in terms.waves.iter().zip(&across) {
                add_weighted(row, across, terms.wave_height * sine(wave, 1, y));
            }
        });
        priority.into()
    }

    fn noise(&self, size: Size, octaves: &[Octave]) -> Image<f32> {
        noise::noise(size, octaves).into()
    }

    fn cover(
        &self,
        priorities: &Vec<Image<f32>>,
        weights: &Vec<Image<f32>>,
        duals: &[[f32; KNOTS]],
        cover: Cover,
    ) -> Coverage<Image<f32>> {
        cover::cover(priorities, weights, duals, cover)
    }

    fn meet(&self, relief: &Relief<'_, Self>, clearance: &Image<f32>) -> Image<f32> {
        let height = rows::plane(clearance.size, |y, shown| {
            let [mut ground, mut ground_shares] = [(); 2].map(|()| vec![0.0f32; shown.len()]);
            vectorised(
                #[inline(always)]
                || {
                    for ((heights, shares), placement) in
                        relief.heights.iter().zip(relief.shares).zip(relief.placements)
                    {
                        let own =
                            || heights.row(y).iter().map(|&height| placement.of(height)).zip(shares.row(y));
                        shown
                            .iter_mut()
                            .zip(own())
                            .for_each(|(shown, (height, share))| *shown += share * height);
                        if placement.is_ground != 0 {
                            for ((ground, total), (height, share)) in
                                ground.iter_mut().zip(&mut ground_shares).zip(own())
                            {
                                *ground += (share + 1e-6) * height;
                                *total += share + 1e-6;
                            }
                        }
                    }
                    for (((shown, ground), total), clearance) in
                        shown.iter_mut().zip(&ground).zip(&ground_shares).zip(clearance.row(y))
                    {
                        let clear = 1.0 - (1.0 - clearance) * (1.0 - clearance);
                        *shown = clear * *shown + (1.0 - clear) * ground / total;
                    }
                },
            );
        });
        height.into()
    }

    fn coat_profile(&self, outline: &Outline<Image<f32>>, edge: CoatEdge) -> CoatProfile<Image<f32>> {
        let (margin, Size { width, height }) = (edge.margin as usize, outline.share.size);
        let size = Size::new(width - 2 * margin, height - 2 * margin);
        let inner = |plane: &Plane, x: usize, y: usize| plane.at(x + margin, y + margin);
        let share = Plane::from_fn(size, |x, y| inner(&outline.share, x, y));
        // A parabola comes near a quarter circle, without its vertical foot.
        let rounded =
            |value: f32, from: f32| 1.0 - (1.0 - ((value - from) / (1.0 - from)).clamp(0.0, 1.0)).powi(2);
        let rise = Plane::from_fn(size, |x, y| match share.at(x, y) {
            share if edge.is_level != 0 || share == 0.0 => rounded(share, 0.0),
            share => {
                let (rim, shoulder) = (inner(&outline.rim, x, y), inner(&outline.shoulder, x, y));
                share * rounded(rim, 0.4) * (0.25 + 0.75 * rounded(shoulder, 0.35))
            }
        });
        // The ground beside it sees less of the sky, and so does the foot of its own flank.
        let occlusion = Plane::from_fn(size, |x, y| {
            let (beside, share) = ((1.6 * inner(&outline.shadow, x, y)).min(1.0), share.at(x, y));
            edge.depth * ((1.0 - share) * beside + 0.4 * share * (1.0 - rise.at(x, y)).powi(2))
        });
        CoatProfile { share: share.into(), rise: rise.into(), occlusion: occlusion.into() }
    }

    fn coat_height(&self, under: &Image<f32>, top: &Image<f32>, rise: &Image<f32>, least: f32) -> Image<f32> {
        let height = rows::plane(under.size, |y, row| {
            for (((out, under), top), rise) in
                row.iter_mut().zip(under.row(y)).zip(top.row(y)).zip(rise.row(y))
            {
                *out = under + rise * (top - under).max(least);
            }
        });
        height.into()
    }
}
