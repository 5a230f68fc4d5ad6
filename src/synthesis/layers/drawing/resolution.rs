//! The same layers at another resolution: smaller for previews, and larger for a final picture.

use std::sync::Arc;

use super::detail::Detail;
use super::remix::Layers;
use crate::Result;
use crate::features::Size;
use crate::features::plane::Plane;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Affine, Point};
use crate::job::Wrap;
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::source::{Analysis, Source};
use crate::synthesis::weights::Weights;
use crate::texture::{Depth, Format, Material, Texture};

impl Layers {
    /// For a result of this size. `finer` has each source as its layer shows it, but in more pixels; for a kept one that
    /// is its extension. It is empty unless the layers grow.
    pub(crate) fn resized(&self, size: Size, finer: &[Material]) -> Result<Self> {
        let (context, margins) = (&self.stack.context, self.margins.resized(size));
        let canvas = margins.canvas;
        let resized_layer = |(rank, layer): (usize, &Arc<Layer>)| {
            let (own, source) = (self.mixed_alone(rank)?, self.sources()[rank]);
            let material = match finer.get(source) {
                Some(finer) => Detail::new(layer, &context.sources[source], finer, self.stack.size)
                    .enlarged(&own, canvas),
                None => own.resized(canvas.sides()),
            };
            let in_place = Layer::in_place(Source::new(material, Analysis::TilingOnly).into());
            Ok(Arc::new(in_place.made_as(layer.kind, Strategy::Kept).in_wall(layer.wall.clone())))
        };
        let layers = self.stack.layers.iter().enumerate().map(resized_layer).collect::<Result<_>>()?;
        let stack = self.stack.resized(canvas, context.resolve(&Weights::equal(), canvas)?, layers);
        let heap = match &self.heap {
            Some(heap) if !finer.is_empty() => {
                Some(heap.drawn_from(|rank| finer[self.sources()[rank]].clone()).into())
            }
            heap => heap.clone(),
        };
        let mut resized = Self::with_heap(stack, heap)?.within(margins);
        if self.is_covering() {
            let plane = |plane: &Arc<Plane>| {
                let own = Texture::from_pixels(plane.size.sides(), Format::grey_data(Depth::Float), |at| {
                    [plane.data[at]; 4]
                });
                let own = if finer.is_empty() {
                    own.resized(canvas.sides())
                } else {
                    resample::enlarged(&own, canvas)
                };
                Arc::new(Plane { size: canvas, data: own.samples().to_vec() })
            };
            resized = resized.with_priorities(self.priorities()?.iter().map(plane).collect());
        }
        Ok(resized)
    }

    /// Refuses layers of this size that would not fit into the memory. Each holds all of its maps, and their bands.
    pub(crate) fn check_enlarging(&self, size: Size) -> Result<()> {
        self.stack.context.check_memory(size, self.sources(), 2 * self.sources().len())
    }

    pub(crate) fn is_pixel_art(&self) -> bool {
        self.stack.pixel_size().is_some()
    }

    /// A mix of this size, seen from so near or far that the stones have the size that these weights call for.
    /// It no longer tiles, unless the sources' stones are of about one size.
    pub(crate) fn mix_zoomed(&self, weights: &Weights, size: Size) -> Result<Material> {
        let mixed = self.mix_material(weights)?;
        let scales = self.scales();
        let differ = scales.as_flattened().iter().any(|scale| scale.ln().abs() > 0.1);
        let can_zoom = differ
            && self.stack.layers.iter().filter(|layer| layer.kind.has_pattern()).count() > 1
            && !self.stack.context.settings.has_anchor()
            && self.stack.context.settings.job.wrap == Wrap::Both;
        if !can_zoom && size == self.size() {
            return Ok(mixed);
        }
        let shares = self.planes(weights)?;
        let zoom = [0, 1].map(|axis| {
            let logarithm =
                |(&source, share): (&usize, &Arc<Plane>)| share.data[0] * (scales[source][axis] as f32).ln();
            (-self.sources().iter().zip(&shares).map(logarithm).sum::<f32>()).exp()
        });
        let linear = resample::diagonal(zoom);
        let middle = |size: Size| 0.5 * Point::new(size.width as f32, size.height as f32);
        let map = Affine { linear, offset: middle(size) - linear * middle(self.size()) };
        Ok(resample::material(&mixed, &map, size, [Edge::Wrap; 2]).with_unit_normals())
    }
}
