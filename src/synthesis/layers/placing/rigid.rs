//! A layer of parts that are only moved: whole repeats, courses that slide, and scattered shapes.

use std::sync::Arc;

use crate::backend::kernels::encode_jacobian;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Point};
use crate::features::{Raster, Size};
use crate::synthesis::layers::layer::{Layer, Warp};
use crate::synthesis::source::Source;

/// Where the source lies before any part is moved.
pub struct Placement {
    /// The source's point at the output's top left corner.
    pub start: Point,
    /// The source's pixels in one of the output's.
    pub step: Point,
}

impl Placement {
    pub fn unmoved() -> Self {
        Self { start: Point::zeros(), step: Point::repeat(1.0) }
    }

    /// `shift` takes a block's column and row, and the point that it would show. It gives the way from there to the
    /// point that it is to show, which is the same for all blocks of a part.
    pub fn layer(
        &self,
        source: &Arc<Source>,
        size: Size,
        shift: impl Fn(usize, usize, Point) -> Point + Sync,
    ) -> Layer {
        let edges = source.structure().edges;
        let point = |x: usize, y: usize| {
            let at = self.start + (2.0 * resample::centre(x, y)).component_mul(&self.step);
            let at = at + shift(x, y, at);
            [0, 1].map(|axis| match edges[axis] {
                Edge::Wrap => at[axis].rem_euclid(source.size().side(axis) as f32),
                Edge::Clamp => at[axis],
            })
        };
        let points = Raster::from_fn(size.in_cells(2), point);
        let jacobian = encode_jacobian(resample::diagonal(self.step.into()).into());
        Layer::of_warp(
            source.clone(),
            Warp { jacobians: points.map(|_| jacobian).into(), points: points.into() }.into(),
        )
    }
}
