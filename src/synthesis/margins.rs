//! Results whose borders need not meet.
//!
//! Synthesis always wraps around. So it works on a larger canvas, whose margins keep the free borders apart
//! and are cut off at the end.

use std::sync::Arc;

use super::source::Source;
use crate::features::Size;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Affine, Point};
use crate::features::structure::{Framing, Structure};
use crate::job::{Settings, Wrap};
use crate::texture::{Material, Texture, luma};

/// Beyond each free border. More takes longer, and with less the coarse scales see the far side.
const MARGIN: usize = 32;

/// Where a result lies in its canvas.
#[derive(Clone, Copy)]
pub struct Margins {
    pub origin: [usize; 2],
    pub result: Size,
    pub canvas: Size,
}

impl Margins {
    pub fn new(result: Size, wrap: Wrap) -> Self {
        let origin = [0, 1].map(|axis| if wrap.leaves_free(axis) { MARGIN } else { 0 });
        Self {
            origin,
            result,
            canvas: Size::new(result.width + 2 * origin[0], result.height + 2 * origin[1]),
        }
    }

    /// Those of a result of this size. An anchor has the result's own size, and its borders are as they are.
    pub fn of(settings: &Settings, result: Size) -> Self {
        Self::new(result, if settings.has_anchor() { Wrap::Both } else { settings.job.wrap })
    }

    /// For the same picture at another resolution.
    pub fn resized(&self, result: Size) -> Self {
        let origin =
            [0, 1].map(|axis| (self.origin[axis] as f32 * result.over(self.result)[axis]).round() as usize);
        Self {
            origin,
            result,
            canvas: Size::new(result.width + 2 * origin[0], result.height + 2 * origin[1]),
        }
    }

    /// Weights of the result's size, or of one pixel, continued into the margins.
    pub fn padded(&self, plane: &Arc<Plane>) -> Arc<Plane> {
        if plane.size == Size::ONE || self.canvas == self.result {
            return plane.clone();
        }
        let inside =
            |at: usize, axis: usize| at.saturating_sub(self.origin[axis]).min(self.result.side(axis) - 1);
        Plane::from_fn(self.canvas, |x, y| plane.at(inside(x, 0), inside(y, 1))).into()
    }

    /// The index in the canvas of one of the result's pixels.
    pub fn in_canvas(&self, at: usize) -> usize {
        (at / self.result.width + self.origin[1]) * self.canvas.width
            + at % self.result.width
            + self.origin[0]
    }

    pub fn cropped(&self, material: Material) -> Material {
        if self.canvas == self.result {
            return material;
        }
        material.map(|_, texture| {
            Texture::from_pixels(self.result.sides(), texture.format(), |at| {
                texture.pixel(self.in_canvas(at))
            })
        })
    }
}

/// The free axis, if there is just one and the material changes along it, as a backdrop or a trim does.
pub fn banded_axis(material: &Material, wrap: Wrap) -> Option<usize> {
    let axis = [Wrap::Y, Wrap::X].iter().position(|&one_way| one_way == wrap)?;
    let (main, size) = (material.main(), Size::from(material.main().sides()));
    // The share of the variance that the means of so many strips explain, in the channel where it is largest.
    let explained = |strips: usize| {
        let of_channel = |value: fn([f32; 4]) -> f32| {
            let values = Plane::from_fn(size, |x, y| value(main.pixel(y * size.width + x)));
            let values = if axis == 0 { values.transposed() } else { values };
            let strip = values.size.height.div_ceil(strips) * values.size.width;
            let means: Vec<f32> = values
                .data
                .chunks(strip)
                .map(|strip| strip.iter().sum::<f32>() / strip.len() as f32)
                .collect();
            let between = plane::deviation(&Plane { size: Size::new(means.len(), 1), data: means });
            (between / plane::deviation(&values).max(0.02)).powi(2)
        };
        of_channel(luma).max(of_channel(|[r, _, b, _]| r - b)).max(of_channel(|pixel| pixel[3]))
    };
    // The rows of a wall differ too, but they repeat.
    let is_banded = explained(6) > 0.08
        || explained(size.side(axis)) > 0.15 && Structure::of(material, None).periods.is_none();
    is_banded.then_some(axis)
}

/// A banded source, scaled to the breadth of the canvas's result and continued into its margins.
pub fn banded_frame(source: &Arc<Source>, axis: usize, canvas: Size) -> Arc<Source> {
    let scale = (canvas.side(axis) - 2 * MARGIN) as f32 / source.size().side(axis) as f32;
    let mut framing =
        Framing::stretched(resample::diagonal([scale; 2]), source.size(), source.structure().edges, None);
    framing.map = Affine {
        offset: Point::from_fn(|other, _| if other == axis { MARGIN as f32 } else { 0.0 }),
        ..framing.map
    };
    framing.size = if axis == 0 {
        Size::new(canvas.width, framing.size.height)
    } else {
        Size::new(framing.size.width, canvas.height)
    };
    framing.edges[axis] = Edge::Clamp;
    Source::framed(source, &framing, None)
}
