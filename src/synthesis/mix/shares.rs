//! Weights or shares on a device.

use std::sync::Arc;

use crate::backend::kernels::{DeviceImage, Kernels, Reweighing};
use crate::features::Size;
use crate::features::centring::Coding;
use crate::features::plane::Plane;

/// One plane for each layer. All are one pixel, or all are whole.
pub struct Shares<K: Kernels> {
    pub planes: Vec<K::Image<f32>>,
    pub stack: K::Stack<f32>,
    /// If they are the same everywhere.
    pub uniform: Option<Vec<f32>>,
}

impl<K: Kernels> Shares<K> {
    pub fn varying(kernels: &K, planes: Vec<K::Image<f32>>) -> Self {
        Self { stack: kernels.stack(planes.clone()), planes, uniform: None }
    }

    pub fn uniform(kernels: &K, weights: Vec<f32>) -> Self {
        let planes = weights.iter().map(|&weight| kernels.single(weight)).collect();
        Self { uniform: Some(weights), ..Self::varying(kernels, planes) }
    }

    /// One layer alone, among so many.
    pub fn only(kernels: &K, layer: usize, count: usize) -> Self {
        Self::uniform(kernels, (0..count).map(|other| f32::from(other == layer)).collect())
    }

    pub fn upload(kernels: &K, planes: &[Arc<Plane>]) -> Self {
        match planes[0].size {
            Size::ONE => Self::uniform(kernels, planes.iter().map(|plane| plane.data[0]).collect()),
            _ => Self::varying(kernels, planes.iter().map(|plane| kernels.upload(plane)).collect()),
        }
    }

    /// Whether one layer has all of the weight, everywhere.
    pub fn are_pure(&self) -> bool {
        self.uniform.as_ref().is_some_and(|weights| weights.contains(&1.0))
    }

    /// Each times its factor and a trace, and then made to add up to one.
    pub fn reweighed(&self, kernels: &K, factors: &Self, trace: f32) -> Self {
        if let (Some(weights), Some(factors)) = (&self.uniform, &factors.uniform) {
            let products = || weights.iter().zip(factors).map(|(weight, factor)| weight * (factor + trace));
            let total = products().sum::<f32>().max(1e-9);
            return Self::uniform(kernels, products().map(|product| product / total).collect());
        }
        let size = if self.uniform.is_some() { factors } else { self }.planes[0].size();
        let how = Reweighing { trace, sums_to_one: true, size };
        Self::varying(kernels, kernels.reweigh(&self.stack, &factors.stack, how))
    }

    /// One that holds a mix of layers with these codings.
    pub fn coding(&self, layers: &[Coding]) -> Coding {
        self.uniform
            .as_ref()
            .map_or_else(|| Coding::spanning(layers), |weights| Coding::weighted(layers, weights))
    }
}
