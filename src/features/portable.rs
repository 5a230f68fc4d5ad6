//! Arithmetic that gives the same bits on every platform, for choices that a project makes again whenever it opens.
//!
//! Each system's mathematics library rounds in its own way. In doubles they differ by far less than a float can hold.

use super::resample::Matrix;

pub fn ln(value: f32) -> f32 {
    f64::from(value).ln() as f32
}

pub fn exp(value: f32) -> f32 {
    f64::from(value).exp() as f32
}

pub fn hypot(x: f32, y: f32) -> f32 {
    (x * x + y * y).sqrt()
}

pub fn atan2(y: f32, x: f32) -> f32 {
    f64::from(y).atan2(x.into()) as f32
}

pub fn rotation(radians: f32) -> Matrix {
    let (sine, cosine) = f64::from(radians).sin_cos();
    Matrix::new(cosine as f32, -sine as f32, sine as f32, cosine as f32)
}

/// Fisher and Yates's. That of `fastrand` draws other numbers where a `usize` has 32 bits.
pub fn shuffle<T>(items: &mut [T], rng: &mut fastrand::Rng) {
    (1..items.len()).for_each(|last| items.swap(last, rng.u64(..=last as u64) as usize));
}
