//! Smooth values across the gaps between known ones, by push-pull interpolation (Gortler et al. 1996).

use std::array::from_fn;

use super::bands::{Between, lerp};
use super::plane::Plane;
use super::pyramid::Edges;
use super::{Pixel, Raster};

/// Push-pull: what `trust` does not vouch for comes from a half-size average of what it does.
pub fn spanned(values: &Raster<Pixel>, trust: &Plane, edges: Edges) -> Raster<Pixel> {
    let (size, half) = (values.size, values.size.at_level(1));
    if size.area() == 1 {
        return values.clone();
    }
    let corners = |x: usize, y: usize| {
        [(0, 0), (1, 0), (0, 1), (1, 1)]
            .map(|(dx, dy)| ((2 * x + dx).min(size.width - 1), (2 * y + dy).min(size.height - 1)))
    };
    let totals = Plane::from_fn(half, |x, y| corners(x, y).iter().map(|&(x, y)| trust.at(x, y)).sum());
    let means = Raster::from_fn(half, |x, y| {
        let trusted = corners(x, y).into_iter().filter(|&(x, y)| trust.at(x, y) > 0.0);
        trusted.fold([0.0; 4], |sum: Pixel, (u, v)| {
            from_fn(|c| sum[c] + values.at(u, v)[c] * trust.at(u, v) / totals.at(x, y))
        })
    });
    let coarse = spanned(&means, &totals.map(|total| total.min(1.0)), edges);
    let [across, down] = [0, 1].map(|axis| Between::table(size.side(axis), half.side(axis), edges[axis]));
    Raster::from_fn(size, |x, y| {
        let [upper, lower] = [down[y].first, down[y].second].map(|row| across[x].along(coarse.row(row)));
        match trust.at(x, y) {
            0.0 => lerp(upper, lower, down[y].share),
            1.0 => values.at(x, y),
            share => lerp(lerp(upper, lower, down[y].share), values.at(x, y), share),
        }
    })
}
