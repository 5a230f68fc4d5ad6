use rayon::prelude::*;

use crate::features::bands::{Between, lerp};
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster};

pub fn expand(image: &Raster<Pixel>, out: &mut Raster<Pixel>) {
    let size = out.size;
    let across = Between::table(size.width, image.size.width, Edge::Wrap);
    out.bands_mut(1).for_each(|(top, band)| {
        let mut line = Vec::new();
        for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
            line_at(image, y, size.height, &mut line);
            row.iter_mut().zip(&across).for_each(|(out, between)| *out = between.along(&line));
        }
    });
}

/// Row `y` of `image` stretched to `height` rows, still at its own width.
pub fn line_at(image: &Raster<Pixel>, y: usize, height: usize, line: &mut Vec<Pixel>) {
    let down = Between::new(y, height, image.size.height, Edge::Wrap);
    line.clear();
    line.extend(
        image.row(down.first).iter().zip(image.row(down.second)).map(|(&a, &b)| lerp(a, b, down.share)),
    );
}
