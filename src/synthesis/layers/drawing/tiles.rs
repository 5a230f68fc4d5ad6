//! Layers that serve a tile set. They wrap around, so any two mixes of them meet wherever their weights do.

use std::sync::Arc;

use super::remix::Layers;
use super::request::{Maps, Request};
use super::stack::LayerStack;
use crate::Result;
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::{Raster, Size};
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::layers::placing::{Dealing, Purpose, StoneLayout};
use crate::synthesis::layers::plan::{Division, Mixing};
use crate::synthesis::weights::ResolvedWeights;
use crate::texture::{Material, luma};

/// Of all sources, so that ranks are their indices.
pub struct TileLayers {
    layers: Layers,
    /// Of the stones of any wall.
    middles: Option<Raster<[f32; 2]>>,
}

impl TileLayers {
    pub fn new(layers: Layers) -> Self {
        let wall = layers
            .stack
            .layers
            .iter()
            .find_map(|layer| layer.wall.as_ref())
            .filter(|_| layers.stack.mixing.division == Division::ByStone);
        Self { middles: wall.map(|wall| wall.middles(layers.size())), layers }
    }

    pub fn size(&self) -> Size {
        self.layers.size()
    }

    pub fn pixel_size(&self) -> Option<usize> {
        self.layers.stack.pixel_size()
    }

    pub fn layer(&self, source: usize) -> &Layer {
        &self.layers.stack.layers[source]
    }

    pub fn picture(&self, source: usize) -> Result<Arc<Material>> {
        self.layers.pure(source)
    }

    /// A source's layer with other stones wherever none of the `border` lies. None unless a third of it changes.
    pub fn redealt(&self, source: usize, border: &Mask, seed: u64) -> Option<Layer> {
        let layer = self.layer(source);
        layer.source.whole_stones()?;
        let mut layout = StoneLayout::of(layer, self.size());
        let area = layout.leave_out(border);
        if 3.0 * area < self.size().area() as f32 {
            return None;
        }
        let dealing = Dealing {
            purpose: Purpose::Vary(layer),
            vary: self.layers.stack.context.settings.job.vary,
            seed,
        };
        layout
            .deal(&layer.source, &dealing)
            .map(|warp| layer.warped(Some(warp)).made_as(layer.kind, Strategy::Shuffled))
    }

    /// The same layers, shifted so that the `band` along the borders, which all variants share, holds nothing that
    /// catches the eye. Those with stones stay, and so do any that are aligned with them.
    pub fn with_calm_borders(self, band: usize) -> Result<Self> {
        let stack = &self.layers.stack;
        let is_apart = self.layers.is_covering() && !stack.mixing.has_built_source;
        let step = 2 * self.pixel_size().unwrap_or(1);
        let fits = [stack.size.width, stack.size.height].iter().all(|side| side.is_multiple_of(step));
        let salience = (0..stack.layers.len())
            .map(|source| Ok(salience(&*self.picture(source)?)))
            .collect::<Result<Vec<_>>>()?;
        let together = salience[1..].iter().fold(salience[0].clone(), |sum, own| sum.zip(own, |a, b| a + b));
        let shifted = |(layer, own): (&Arc<Layer>, &Plane)| {
            let salience = if is_apart { own } else { &together };
            layer
                .shifted([&salience.transposed(), salience].map(|rows| calmest_row(rows, 2 * band, step) / 2))
                .map(Arc::new)
        };
        let Some(layers) =
            stack.layers.iter().zip(&salience).map(shifted).collect::<Option<_>>().filter(|_| fits)
        else {
            return Ok(self);
        };
        let mut moved =
            LayerStack::new(stack.context.clone(), stack.size, ResolvedWeights::equal(&stack.active), layers);
        moved.mixing = stack.mixing.clone();
        Layers::with_heap(moved, self.layers.heap.clone()).map(Self::new)
    }

    /// Other layers that agree with these where `inside` is zero. There, they also cover each other alike. Loose
    /// pieces stay within the `band` along the borders, and the seed moves the others.
    pub fn with_insides(&self, layers: Vec<Layer>, inside: &Plane, band: usize, seed: u64) -> Result<Self> {
        let stack = &self.layers.stack;
        let layers =
            layers.iter().zip(&stack.layers).map(|(new, old)| new.in_wall(old.wall.clone()).into()).collect();
        let mut varied =
            LayerStack::new(stack.context.clone(), stack.size, ResolvedWeights::equal(&stack.active), layers);
        let Mixing { restored_bands, has_built_source, .. } = varied.mixing;
        varied.mixing = Mixing { restored_bands, has_built_source, ..stack.mixing.clone() };
        let heap = self.layers.heap.as_ref().map(|heap| heap.varied(band as f32, seed).into());
        let mut varied = Layers::with_heap(varied, heap)?;
        if self.layers.is_covering() {
            let (old, new) = (self.layers.priorities()?, varied.priorities()?);
            let merged = |(old, new): (&Arc<Plane>, &Arc<Plane>)| {
                let (mean, deviation, new) =
                    (plane::mean(old), plane::deviation(old), plane::standardised(new));
                Arc::new(Plane::from_fn(stack.size, |x, y| {
                    old.at(x, y) + inside.at(x, y) * (mean + deviation * new.at(x, y) - old.at(x, y))
                }))
            };
            varied = varied.with_priorities(old.iter().zip(&new).map(merged).collect());
        }
        Ok(Self::new(varied))
    }

    /// `weight` takes a source and a place from zero to one. Each pixel depends on its own weights alone.
    pub fn mix(&self, weight: &(dyn Fn(usize, [f32; 2]) -> f32 + Sync)) -> Result<Material> {
        self.with_request(weight, |request| self.layers.render(request, Maps::All))
    }

    /// Each source's share of every pixel of that mix.
    pub fn shares(&self, weight: &(dyn Fn(usize, [f32; 2]) -> f32 + Sync)) -> Result<Vec<Plane>> {
        let shares = self.with_request(weight, |request| self.layers.coverage_of(request))?;
        Ok(shares.iter().map(|share| Plane { size: self.size(), data: share.samples().into() }).collect())
    }

    fn with_request<T>(
        &self,
        weight: &(dyn Fn(usize, [f32; 2]) -> f32 + Sync),
        work: impl FnOnce(&Request<'_>) -> Result<T>,
    ) -> Result<T> {
        let (size, wall) = (self.size(), self.layers.stack.together());
        let of_wall = |place: [f32; 2]| wall.iter().map(|&source| weight(source, place)).sum::<f32>();
        let plane = |source: usize| {
            Arc::new(Plane::from_fn(size, |x, y| {
                let place = [(x as f32 + 0.5) / size.width as f32, (y as f32 + 0.5) / size.height as f32];
                // The sources of a wall divide its weight as they do in the middle of each stone.
                match self.middles.as_ref().filter(|_| wall.contains(&source)).map(|middles| middles.at(x, y))
                {
                    Some(middle) if of_wall(middle) > 0.0 => {
                        (of_wall(place) * weight(source, middle) / of_wall(middle)).min(1.0)
                    }
                    _ => weight(source, place),
                }
            }))
        };
        let planes: Vec<_> = (0..self.layers.sources().len()).map(plane).collect();
        let equal = vec![1.0 / planes.len() as f32; planes.len()];
        let mut request = self.layers.request(&planes);
        (request.cover.ground, request.tile) = (Some(&equal[..]), Some(weight));
        work(&request)
    }
}

/// The square of how far the brightness around each pixel is from the usual.
fn salience(picture: &Material) -> Plane {
    let (colour, size) = (picture.main(), Size::from(picture.main().sides()));
    let brightness = Plane::from_fn(size, |x, y| luma(colour.pixel(y * size.width + x)));
    plane::standardised(&plane::blurred(&brightness, 2, [Edge::Wrap; 2])).map(|value| value * value)
}

/// Of every `step`th row, the one with the least salience within `reach` of its top.
fn calmest_row(salience: &Plane, reach: usize, step: usize) -> usize {
    let around =
        |row: usize| salience.rows(row as isize - reach as isize, 2 * reach).data.iter().sum::<f32>();
    (0..salience.size.height).step_by(step).min_by(|&a, &b| around(a).total_cmp(&around(b))).unwrap_or(0)
}
