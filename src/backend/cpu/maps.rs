//! The CPU's kernels for maps. The longer ones have files of their own.

use std::array::from_fn;

use super::rows::{self, weight_row};
use super::{Cpu, Image, lay_pieces, restore};
use crate::backend::kernels::{
    BedMap, CoatTop, Gain, LaidPieces, MapKernels, Output, Recolouring, Relief, Restoration, Tilt,
};
use crate::features::Pixel;
use crate::features::derived_maps::gradient_at;
use crate::features::plane::Plane;
use crate::simd::vectorised;
use crate::texture::{Depth, Format, Texture, luma};

impl MapKernels for Cpu {
    fn restore(&self, restoration: &Restoration<'_, Self>, output: Output) -> Texture {
        restore::restore(restoration, output)
    }

    fn adjust(
        &self,
        map: &Texture,
        own: &Texture,
        share: &Image<f32>,
        gain: Gain,
        output: Output,
    ) -> Texture {
        let Gain { factors, offset, range: [least, most] } = gain;
        rows::changed(map, output, |y, pixels| {
            let (mut owns, shares) = (Vec::new(), weight_row(share, y));
            own.read_pixels(y, &mut owns);
            vectorised(
                #[inline(always)]
                || {
                    for (x, (pixel, own)) in pixels.iter_mut().zip(&owns).enumerate() {
                        let share = shares[x.min(shares.len() - 1)];
                        *pixel = from_fn(|c| {
                            (pixel[c] + share * (factors[c] * own[c] + offset[c])).clamp(least, most)
                        });
                    }
                },
            );
        })
    }

    fn recolour(&self, colour: &Texture, layers: &Recolouring<'_, Self>) -> Texture {
        let most = if colour.depth() == Depth::Float { f32::INFINITY } else { 1.0 };
        let weighted_mean = |planes: &[Image<f32>], at: usize| {
            let (mut sum, mut total) = ([0.0f32; 4], 0.0);
            for (plane, mean) in planes.iter().zip(layers.means) {
                let weight = plane.at_or_single(at);
                (sum, total) = (from_fn(|c| sum[c] + weight * mean[c]), total + weight);
            }
            (sum.map(|sum| sum / total), total)
        };
        rows::changed(colour, Output::plain(colour.format()), |y, pixels| {
            for (at, pixel) in (y * pixels.len()..).zip(pixels) {
                let ((wanted, weight), (own, share)) =
                    (weighted_mean(layers.weights, at), weighted_mean(layers.shares, at));
                if weight.min(share) >= 1e-4 {
                    let gain = (luma(wanted) / luma(own).max(1e-3)).clamp(0.3, 2.0);
                    let moved =
                        |c: usize| (wanted[c] + gain * (pixel[c] - own[c])).clamp(pixel[c].min(0.0), most);
                    *pixel = from_fn(|c| {
                        if c < 3 { pixel[c] + share.min(1.0) * (moved(c) - pixel[c]) } else { pixel[c] }
                    });
                }
            }
        })
    }

    fn channel(&self, map: &Texture, channel: usize) -> Image<f32> {
        let grey = if map.channels() == 1 && channel < 3 { map.clone() } else { map.channel(channel) };
        rows::plane(map.sides().into(), |y, row| grey.stored().read(y * row.len(), row)).into()
    }

    fn to_map(&self, plane: &Image<f32>, format: Format) -> Texture {
        Texture::rounded_from_rows(plane.size.sides(), format, |y, row, pixels: &mut Vec<Pixel>| {
            if format.channels() == 1 {
                return row.copy_from_slice(plane.row(y));
            }
            pixels.clear();
            pixels.extend(plane.row(y).iter().map(|&value| [value, value, value, 1.0]));
            rows::store(pixels, Output::plain(format), row);
        })
    }

    fn tilt(&self, normals: &Texture, relief: &Relief<'_, Self>, height: &Image<f32>, tilt: Tilt) -> Texture {
        rows::changed(normals, Output::unit_normals(normals.format()), |y, pixels| {
            let [mut across, mut down, mut covered] = [(); 3].map(|()| vec![0.0; pixels.len()]);
            add_slopes(height, y, &vec![1.0; pixels.len()], 1.0, [&mut across, &mut down]);
            for ((heights, shares), placement) in
                relief.heights.iter().zip(relief.shares).zip(relief.placements)
            {
                add_slopes(heights, y, shares.row(y), -placement.scale, [&mut across, &mut down]);
                rows::add_weighted(&mut covered, shares.row(y), f32::from(placement.is_ground == 0));
            }
            let limited = |slope: f32| (tilt.steepness * slope).max(-tilt.steepest).min(tilt.steepest);
            for (((pixel, &across), &down), &covered) in
                pixels.iter_mut().zip(&across).zip(&down).zip(&covered)
            {
                *pixel = tilt.applied(*pixel, [covered * limited(across), covered * limited(down)]);
            }
        })
    }

    fn coat_normals(&self, normals: &Texture, top: &CoatTop<'_, Self>, tilt: Tilt) -> Texture {
        rows::changed(normals, Output::unit_normals(normals.format()), |y, pixels| match *top {
            CoatTop::Following { heights, share, edges } => {
                for ((x, pixel), share) in
                    pixels.iter_mut().enumerate().zip(share.row(y)).filter(|(_, share)| **share > 0.0)
                {
                    let [across, down] =
                        gradient_at(heights, x, y, edges).map(|slope| tilt.steepness * slope);
                    let length = (across * across + down * down).sqrt();
                    let factor = share.sqrt() * (tilt.steepest / length.max(1e-6)).min(1.0);
                    *pixel = tilt.applied(*pixel, [factor * across, factor * down]);
                }
            }
            CoatTop::Level { rise } => {
                for (pixel, rise) in pixels.iter_mut().zip(rise.row(y)) {
                    *pixel = from_fn(|c| pixel[c] + rise * ([0.5, 0.5, 1.0, pixel[3]][c] - pixel[c]));
                }
            }
        })
    }

    fn lay_pieces(&self, heap: &LaidPieces<'_>, maps: &[BedMap<Self>]) -> Vec<Texture> {
        lay_pieces::lay_pieces(self.level, heap, maps)
    }
}

/// Central differences of a plane whose border pixels repeat, times some weights and a factor. Across two tiles that
/// meet, these change by just as much as the differences of the whole would, so the normals show no seam.
fn add_slopes(plane: &Plane, y: usize, weights: &[f32], factor: f32, [across, down]: [&mut [f32]; 2]) {
    let [above, row, below] =
        [y.saturating_sub(1), y, (y + 1).min(plane.size.height - 1)].map(|y| plane.row(y));
    let padded = [&row[..1], row, &row[row.len() - 1..]].concat();
    vectorised(
        #[inline(always)]
        || {
            for (sums, before, after) in [(across, &padded[..], &padded[2..]), (down, above, below)] {
                for (((sum, before), after), weight) in sums.iter_mut().zip(before).zip(after).zip(weights) {
                    *sum += 0.5 * factor * weight * (after - before);
                }
            }
        },
    );
}
