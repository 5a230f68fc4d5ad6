//! A weighted sum of images.

use rayon::prelude::*;

use super::Image;
use crate::backend::kernels::Weighted;
use crate::features::{Pixel, Raster};

pub fn combine(terms: &[Weighted<&Image<Pixel>>], out: &mut Raster<Pixel>) {
    let width = out.size.width;
    out.bands_mut(1).for_each(|(top, band)| {
        let sums = band.as_flattened_mut();
        sums.fill(0.0);
        for Weighted { image, weight } in terms {
            sums.iter_mut()
                .zip(image.data[top * width..].as_flattened())
                .for_each(|(sum, value)| *sum += weight * value);
        }
    });
}
