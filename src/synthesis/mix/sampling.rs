//! What the host knows of a plane on a device: a sample of it.

use crate::Result;
use crate::backend::kernels::{DeviceImage, Kernels, Probe};
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::{Size, pack};

/// With more, a sample outgrows a GPU's buffers.
const MOST_PROBES: usize = 1 << 22;

pub struct PlaneSample {
    /// In one row.
    values: Plane,
    /// The root mean square of the gradient's length.
    pub rise: f32,
}

impl PlaneSample {
    /// Every `step`th pixel of each of some planes of one size.
    pub fn of_each<K: Kernels>(kernels: &K, planes: &[K::Image<f32>], step: usize) -> Result<Vec<Self>> {
        let size = planes[0].size();
        let indices = (0..size.area()).step_by(step.max((size.area() / MOST_PROBES) | 1));
        let places: Vec<u32> = indices.map(|at| pack(at % size.width, at / size.width)).collect();
        let sample = |probes: Vec<Probe>| {
            let row = |part: fn(&Probe) -> f32| Plane {
                size: Size::new(probes.len(), 1),
                data: probes.iter().map(part).collect(),
            };
            Self {
                values: row(|probe| probe.value),
                rise: plane::mean(&row(|probe| probe.squared_slope)).sqrt(),
            }
        };
        Ok(kernels.probe(planes, &places, Edge::Clamp)?.into_iter().map(sample).collect())
    }

    pub fn quantile(&self, share: f32) -> f32 {
        plane::quantile(self.values.data.iter().copied(), share)
    }

    pub fn mean(&self) -> f32 {
        plane::mean(&self.values)
    }

    pub fn deviation(&self) -> f32 {
        plane::deviation(&self.values)
    }
}
