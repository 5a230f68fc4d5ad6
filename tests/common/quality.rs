//! Measures of a texture against its sources, which share no code with synthesis.
//! `docs/benchmarks.md` defines them.

use image::{Rgb, Rgb32FImage};
use rayon::prelude::*;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

const SCALES: usize = 4;
const DIRECTIONS: usize = 64;
const QUANTILES: usize = 256;
const MOST_PATCHES: usize = 70_000;

#[derive(Clone, Copy, Debug)]
pub struct Quality {
    pub distance: f64,
    pub detail: f64,
    pub colour: f64,
    pub seam: f64,
    pub copied: f64,
}

impl Quality {
    /// The weights sum to one.
    pub fn of(output: &Rgb32FImage, sources: &[Rgb32FImage], weights: &[f64]) -> Self {
        let expected = |measure: &dyn Fn(&Rgb32FImage) -> f64| {
            sources.iter().zip(weights).map(|(s, w)| w * measure(s)).sum::<f64>()
        };
        let colour_error =
            |c: usize| (channel_mean(output, c) - expected(&|source| channel_mean(source, c))).abs();
        Self {
            distance: distance(output, sources, weights),
            detail: fine_detail(output) / expected(&fine_detail),
            colour: 255.0 * (0..3).map(colour_error).fold(0.0, f64::max),
            seam: seam(output),
            copied: sources.iter().map(|source| copied(output, source)).fold(0.0, f64::max),
        }
    }
}

pub fn rms(values: impl Iterator<Item = f32>) -> f64 {
    let (sum, count) =
        values.fold((0.0, 0.0), |(sum, count), value| (sum + f64::from(value).powi(2), count + 1.0));
    (sum / count).sqrt()
}

pub fn channel_mean(image: &Rgb32FImage, channel: usize) -> f64 {
    image.pixels().map(|pixel| f64::from(pixel[channel])).sum::<f64>()
        / f64::from(image.width() * image.height())
}

/// In 8-bit levels.
pub fn difference(a: &Rgb32FImage, b: &Rgb32FImage) -> f64 {
    assert_eq!(a.dimensions(), b.dimensions());
    255.0 * rms(a.iter().zip(b.iter()).map(|(a, b)| a - b))
}

pub fn correlation(a: &[f32], b: &[f32]) -> f64 {
    let centred = |values: &[f32]| {
        let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64;
        values.iter().map(|&value| f64::from(value) - mean).collect::<Vec<_>>()
    };
    let (a, b) = (centred(a), centred(b));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
}

pub fn brightness(image: &Rgb32FImage) -> Vec<f32> {
    image.pixels().map(|pixel| pixel.0.iter().sum()).collect()
}

fn laplacian(image: &Rgb32FImage) -> Rgb32FImage {
    Rgb32FImage::from_fn(image.width() - 2, image.height() - 2, |x, y| {
        let around = |c: usize| {
            [(0, 1), (2, 1), (1, 0), (1, 2)].iter().map(|(dx, dy)| image[(x + dx, y + dy)][c]).sum::<f32>()
        };
        Rgb([0, 1, 2].map(|c| around(c) - 4.0 * image[(x + 1, y + 1)][c]))
    })
}

pub fn fine_detail(image: &Rgb32FImage) -> f64 {
    rms(laplacian(image).iter().copied())
}

/// The steps across the border beside the steps inside.
pub fn seam(image: &Rgb32FImage) -> f64 {
    let (width, height) = image.dimensions();
    let steps = |first_x: u32, first_y: u32, (dx, dy): (u32, u32)| {
        let pixels = (first_y..height).flat_map(|y| (first_x..width).map(move |x| (x, y)));
        rms(pixels.flat_map(|(x, y)| {
            [0, 1, 2].map(|c| image[(x, y)][c] - image[((x + dx) % width, (y + dy) % height)][c])
        }))
    };
    (steps(width - 1, 0, (1, 0)) + steps(0, height - 1, (0, 1))) / (steps(0, 0, (1, 0)) + steps(0, 0, (0, 1)))
}

pub fn copied(output: &Rgb32FImage, source: &Rgb32FImage) -> f64 {
    let (width, height) = (output.width().min(source.width()), output.height().min(source.height()));
    let [a, b] =
        [output, source].map(|image| brightness(&laplacian(&super::crop(image, 0, 0, width, height))));
    let peak = cross_correlation(&a, &b, width as usize - 2).into_iter().fold(0.0, f32::max);
    f64::from(peak) / rms(a.into_iter()) / rms(b.into_iter())
}

/// The mean product of two images at every shift, wrapping around.
pub fn cross_correlation(a: &[f32], b: &[f32], width: usize) -> Vec<f32> {
    // Transforms the rows, transposes, and does so again.
    let transform = |values: Vec<Complex32>| {
        [width, a.len() / width].into_iter().fold(values, |mut values, length| {
            FftPlanner::new().plan_fft_forward(length).process(&mut values);
            (0..length).flat_map(|column| values.iter().skip(column).step_by(length).copied()).collect()
        })
    };
    let [first, second] = [a, b].map(|values| transform(values.iter().map(|&value| value.into()).collect()));
    let products = transform(first.iter().zip(&second).map(|(a, b)| a * b.conj()).collect());
    products.iter().map(|product| product.re / (a.len() as f32).powi(2)).collect()
}

pub fn distance(output: &Rgb32FImage, sources: &[Rgb32FImage], weights: &[f64]) -> f64 {
    let mut images: Vec<_> = [output].into_iter().chain(sources).cloned().collect();
    let (mut rng, mut sum) = (fastrand::Rng::with_seed(7), 0.0);
    for _ in 0..SCALES {
        let patches: Vec<_> = images.iter().map(patches).collect();
        let directions: Vec<_> = (0..DIRECTIONS).map(|_| direction(&mut rng)).collect();
        let along = |direction: &[f32; 48]| {
            let profiles: Vec<_> = patches.iter().map(|patches| quantiles(patches, direction)).collect();
            let wanted: Vec<f32> = (0..QUANTILES)
                .map(|q| profiles[1..].iter().zip(weights).map(|(p, &w)| w as f32 * p[q]).sum())
                .collect();
            let mean = wanted.iter().sum::<f32>() / QUANTILES as f32;
            (
                rms(wanted.iter().zip(&profiles[0]).map(|(a, b)| a - b)).powi(2),
                rms(wanted.iter().map(|a| a - mean)).powi(2),
            )
        };
        let (errors, spreads): (Vec<f64>, Vec<f64>) = directions.par_iter().map(along).unzip();
        sum += (errors.iter().sum::<f64>() / spreads.iter().sum::<f64>()).sqrt();
        images = images.iter().map(halved).collect();
    }
    sum / SCALES as f64
}

/// Random, and blind to a patch's mean colour.
fn direction(rng: &mut fastrand::Rng) -> [f32; 48] {
    let raw: [f32; 48] = std::array::from_fn(|_| (0..4).map(|_| rng.f32()).sum());
    std::array::from_fn(|at| raw[at] - raw.iter().skip(at % 3).step_by(3).sum::<f32>() / 16.0)
}

fn patches(image: &Rgb32FImage) -> Vec<[f32; 48]> {
    let corners = (0..image.height() - 3).flat_map(|y| (0..image.width() - 3).map(move |x| (x, y)));
    let patch = |(x, y): (u32, u32)| {
        std::array::from_fn(|at| image[(x + at as u32 / 3 % 4, y + at as u32 / 12)][at % 3])
    };
    corners.step_by((image.len() / 3).div_ceil(MOST_PATCHES)).map(patch).collect()
}

fn quantiles(patches: &[[f32; 48]], direction: &[f32; 48]) -> Vec<f32> {
    let mut values: Vec<f32> =
        patches.iter().map(|patch| patch.iter().zip(direction).map(|(a, b)| a * b).sum()).collect();
    values.sort_unstable_by(f32::total_cmp);
    (0..QUANTILES).map(|q| values[(2 * q + 1) * values.len() / (2 * QUANTILES)]).collect()
}

fn halved(image: &Rgb32FImage) -> Rgb32FImage {
    const TAPS: [f32; 4] = [0.1345, 0.3655, 0.3655, 0.1345];
    Rgb32FImage::from_fn(image.width() / 2 - 1, image.height() / 2 - 1, |x, y| {
        let tap = |at: u32, c: usize| {
            TAPS[at as usize % 4] * TAPS[at as usize / 4] * image[(2 * x + at % 4, 2 * y + at / 4)][c]
        };
        Rgb([0, 1, 2].map(|c| (0..16).map(|at| tap(at, c)).sum()))
    })
}

/// The correlation of a material's OpenGL normals with the slopes of its height, across and down.
pub fn normals_against_height(material: &motex::Material) -> [f64; 2] {
    let [heights, normals] =
        [motex::Map::Height, motex::Map::Normal].map(|map| super::to_image(material.get(map).unwrap()));
    let (width, height) = heights.dimensions();
    let level = |x: u32, y: u32| heights[(x % width, y % height)][0];
    [0, 1].map(|axis| {
        let slope = |(x, y, _): (u32, u32, _)| {
            [level(x + width - 1, y) - level(x + 1, y), level(x, y + 1) - level(x, y + height - 1)][axis]
        };
        correlation(
            &heights.enumerate_pixels().map(slope).collect::<Vec<_>>(),
            &normals.pixels().map(|normal| normal[axis]).collect::<Vec<_>>(),
        )
    })
}
