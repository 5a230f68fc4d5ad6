//! Bilinear enlargement.

use rayon::prelude::*;

use crate::features::bands::Between;
use crate::features::pyramid::Edge;
use crate::features::{Pixel, Raster};

pub fn expand(image: &Raster<Pixel>, out: &mut Raster<Pixel>) {
    let size = out.size;
    let across = Between::table(size.width, image.size.width, Edge::Wrap);
    out.bands_mut(1).for_each(|(top, band)| {
        let mut line = Vec::new();
        for (y, row) in (top..).zip(band.chunks_exact_mut(size.width)) {
            Between::stretched(y, size.height, image.size.height, Edge::Wrap).line(image, &mut line);
            row.iter_mut().zip(&across).for_each(|(out, between)| *out = between.along(&line));
        }
    });
}
