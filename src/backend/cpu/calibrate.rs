//! Fits the map that gives projected patches the atoms' mean and variances.

use std::array::from_fn;

use super::Atoms;
use crate::backend::kernels::VARIANCE_FLOOR;
use crate::features::patches::{DIMENSION, Point};

pub fn calibrate(points: &[Point], atoms: &mut Atoms) {
    let share = 1.0 / points.len() as f32;
    let mean = points
        .iter()
        .fold([0.0; DIMENSION], |sum: Point, point| from_fn(|axis| sum[axis] + share * point[axis]));
    let add_square =
        |sum: Point, point: &Point| from_fn(|axis| sum[axis] + share * (point[axis] - mean[axis]).powi(2));
    let variances = points.iter().fold([0.0; DIMENSION], add_square);
    let floor = VARIANCE_FLOOR * variances.iter().sum::<f32>() + 1e-20;
    atoms.mean = mean;
    atoms.gain = from_fn(|axis| atoms.barycenter.deviations[axis] / (variances[axis] + floor).sqrt());
}
