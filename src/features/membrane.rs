//! Smooth values across the gaps between known ones, by push-pull interpolation (Gortler et al. 1996).

use std::array::from_fn;

use super::bands::{Between, lerp, neighbours};
use super::plane::Plane;
use super::pyramid::Edges;
use super::{Pixel, Raster};

/// Push-pull: what `trust` does not vouch for comes from a half-size average of what it does.
pub fn spanned(values: &Raster<Pixel>, trust: &Plane, edges: Edges) -> Raster<Pixel> {
    relaxed(values, trust, edges, 0)
}

/// With so many Gauss-Seidel sweeps at each scale, which bring it near the solution of Laplace's equation.
pub fn relaxed(values: &Raster<Pixel>, trust: &Plane, edges: Edges, sweeps: usize) -> Raster<Pixel> {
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
    let coarse = relaxed(&means, &totals.map(|total| total.min(1.0)), edges, sweeps);
    let [across, down] = [0, 1].map(|axis| Between::table(size.side(axis), half.side(axis), edges[axis]));
    let mut membrane = Raster::from_fn(size, |x, y| {
        let [upper, lower] = [down[y].first, down[y].second].map(|row| across[x].along(coarse.row(row)));
        match trust.at(x, y) {
            0.0 => lerp(upper, lower, down[y].share),
            1.0 => values.at(x, y),
            share => lerp(lerp(upper, lower, down[y].share), values.at(x, y), share),
        }
    });
    for y in (0..sweeps).flat_map(|_| 0..size.height) {
        let [above, _, below] = neighbours(y, size.height, edges[1]);
        for x in (0..size.width).filter(|&x| trust.at(x, y) == 0.0) {
            let [left, _, right] = neighbours(x, size.width, edges[0]);
            let [a, b, c, d] =
                [(left, y), (right, y), (x, above), (x, below)].map(|(x, y)| membrane.at(x, y));
            membrane.data[y * size.width + x] =
                from_fn(|channel| 0.25 * (a[channel] + b[channel] + c[channel] + d[channel]));
        }
    }
    membrane
}
