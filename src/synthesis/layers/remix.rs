//! The public [`Layers`]. The command, grids, morphs and the studio all reach the mix through
//! its `render`.

use std::fmt;
use std::sync::Arc;

use super::covering::{Covering, Shares};
use super::layer::Layer;
use super::painting::Painting;
use super::saved::SavedLayer;
use super::stack::LayerStack;
use crate::features::plane::Plane;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Affine, Point};
use crate::features::{Raster, Size};
use crate::memo::Memo;
use crate::synthesis::context::Blend;
use crate::synthesis::mix::CoverRequest;
use crate::synthesis::settings::Mix;
use crate::synthesis::source::{Analysis, Source};
use crate::synthesis::weights::Weights;
use crate::texture::{Depth, Format, Material, Texture};
use crate::{Cancel, Error, Result};

/// One layout in each source's material, from [`Synthesizer::layers`](crate::Synthesizer::layers).
///
/// Mixing needs no new synthesis, and takes milliseconds. It is best near the weights that the
/// layers were made for.
pub struct Layers {
    stack: LayerStack,
    covering: Covering,
    alignment: f64,
    /// The mix beneath a painting, by its weights.
    ground: Memo<Vec<f64>, Material>,
}

/// The maps that a mix is to make.
#[derive(Clone, Copy)]
enum Maps {
    Main,
    All,
}

impl Layers {
    pub(super) fn new(stack: LayerStack) -> Result<Self> {
        Ok(Self {
            alignment: stack.measure_alignment()?,
            stack,
            covering: Covering::new(),
            ground: Memo::new(1),
        })
    }

    /// The correlation of two layers' brightness, averaged over all pairs; 1 for a lone layer.
    /// Near 0 a mix is a double exposure, and from about 0.6 it reads as one material.
    pub fn alignment(&self) -> f64 {
        self.alignment
    }

    /// The indices of the sources that have a layer: those that had any weight.
    pub fn sources(&self) -> &[usize] {
        &self.stack.active
    }

    /// For each of the synthesizer's sources, the factors across and down by which its layer enlarges it.
    /// Built sources are brought to one size of stone, and a pattern is stretched a little to fit the output.
    pub fn scales(&self) -> Vec<[f64; 2]> {
        let mut scales = vec![[1.0; 2]; self.stack.context.sources.len()];
        for (&source, layer) in self.sources().iter().zip(&self.stack.layers) {
            scales[source] = layer.source.framing().map.factors().map(f64::from);
        }
        scales
    }

    /// Mixes the layers. Weights are given for all of the synthesizer's sources.
    pub fn mix(&self, weights: &Weights) -> Result<Texture> {
        Ok(self.render(&self.request(&self.planes(weights)?), Maps::Main)?.main().clone())
    }

    /// Mixes every map of the sources' materials.
    pub fn mix_material(&self, weights: &Weights) -> Result<Material> {
        self.render(&self.request(&self.planes(weights)?), Maps::All)
    }

    /// Each source's share of every pixel, as 16-bit grey: splat maps for an engine. There is one for
    /// each of the synthesizer's sources.
    pub fn coverage(&self, weights: &Weights) -> Result<Vec<Texture>> {
        let planes = self.planes(weights)?;
        let shares = self.shares(&self.request(&planes))?.planes;
        let splat_map = |source: usize| {
            let share = self.sources().iter().position(|&active| active == source).map(|rank| &shares[rank]);
            Texture::from_pixels(self.size().sides(), Format::grey_data(Depth::Sixteen), |at| {
                [share.map_or(0.0, |share| share.at_or_single(at)); 4]
            })
        };
        Ok((0..self.stack.context.sources.len()).map(splat_map).collect())
    }

    /// Like [`mix_material`](Self::mix_material), with what is known of the result.
    pub fn run(&self, weights: &Weights) -> Result<Blend> {
        Ok(Blend {
            material: self.mix_material(weights)?,
            alignment: Some(self.alignment),
            scales: self.scales(),
        })
    }

    /// One source's layer alone.
    pub fn layer(&self, source: usize) -> Result<Material> {
        let count = self.stack.context.sources.len();
        self.mix_material(&Weights::new((0..count).map(|index| f64::from(index == source)))?)
    }

    pub(crate) fn size(&self) -> Size {
        self.stack.size
    }

    /// A mix of this size, seen from so near or far that the stones have the size that these weights call for.
    /// It no longer tiles, unless the sources' stones are of about one size.
    pub(crate) fn mix_zoomed(&self, weights: &Weights, size: Size) -> Result<Material> {
        let mixed = self.mix_material(weights)?;
        let scales = self.scales();
        let is_rescaled = |layer: &&Arc<Layer>| {
            layer.source.structure().periods.is_some() || layer.source.structure().is_built()
        };
        let differ = scales.as_flattened().iter().any(|scale| scale.ln().abs() > 0.1);
        let can_zoom = differ
            && self.stack.layers.iter().filter(is_rescaled).count() > 1
            && !self.stack.context.settings.has_anchor();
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

    pub(crate) fn saved(&self) -> Vec<SavedLayer> {
        self.stack.layers.iter().map(|layer| SavedLayer::of(layer)).collect()
    }

    /// A mix in which each pixel depends on its own paint alone.
    pub(crate) fn paint(&self, painting: &Painting<'_>, cancel: &Cancel) -> Result<Material> {
        let planes = painting.planes(self.size());
        let ground_weights = painting.ground();
        let request = CoverRequest {
            weights: &planes,
            softness: painting.softness as f32,
            ground: Some(&ground_weights),
        };
        if self.is_covering() {
            return cancel.check().and_then(|()| self.render(&request, Maps::All));
        }
        let mix_ground = || self.mix_material(&Weights::new(painting.weights.iter().copied())?);
        let ground = self.ground.get_or_try(painting.weights.clone(), mix_ground)?;
        if painting.coats.is_empty() {
            return Ok((*ground).clone());
        }
        cancel.check()?;
        let painted = self.render(&request, Maps::All)?;
        cancel.check()?;
        Ok(painting.composite(&ground, &painted))
    }

    /// The same layers at a lower resolution, for previews.
    pub(crate) fn reduced(&self, size: Size) -> Result<Self> {
        let small_layer = |(&source, layer): (&usize, &Arc<Layer>)| {
            let material = self.layer(source)?.resized(size.sides());
            Ok(Arc::new(
                Layer::in_place(Source::new(material, Analysis::TilingOnly).into())
                    .in_wall(layer.wall.clone()),
            ))
        };
        let layers = self.sources().iter().zip(&self.stack.layers).map(small_layer).collect::<Result<_>>()?;
        let weights = self.stack.context.resolve(&Weights::equal(), size)?;
        let mut reduced = Self::new(self.stack.preview(size, weights, layers))?;
        if self.is_covering() {
            let shrunk = |plane: &Arc<Plane>| {
                let format = Format::grey_data(Depth::Float);
                let full = Texture::from_pixels(self.size().sides(), format, |at| [plane.data[at]; 4]);
                Arc::new(Plane { size, data: full.resized(size.sides()).samples().to_vec() })
            };
            let priorities = self.covering.height_blend(&self.stack)?.priorities.iter().map(shrunk).collect();
            reduced.covering = Covering::with_priorities(priorities);
        }
        Ok(reduced)
    }

    /// From weights to maps: find each layer's share of every pixel, mix, and mend the relief.
    fn render(&self, request: &CoverRequest<'_>, maps: Maps) -> Result<Material> {
        if let Some(kept) = self.untouched(request) {
            return Ok(kept);
        }
        let Shares { planes: shares, edges } = &self.shares(request)?;
        if let Maps::Main = maps {
            return Ok(self.stack.mix_map(self.stack.context.main_map(), shares)?.into());
        }
        let mut mixed = self.stack.mix_maps(shares)?;
        if let Some(edges) = edges {
            mixed = self.covering.with_relief(&self.stack, mixed, request.weights, shares, edges)?;
        }
        Ok(mixed.with_unit_normals())
    }

    fn request<'a>(&self, weights: &'a [Arc<Plane>]) -> CoverRequest<'a> {
        CoverRequest { weights, softness: self.stack.context.settings.softness as f32, ground: None }
    }

    /// One plane of weights for each layer.
    fn planes(&self, weights: &Weights) -> Result<Vec<Arc<Plane>>> {
        let context = &self.stack.context;
        let weights = weights.resolve(context.sources.len(), self.size())?;
        if let Some(&absent) = weights.active.iter().find(|source| !self.sources().contains(source)) {
            let name = context.name(absent);
            return Err(Error::Setting(format!(
                "{name} has no layer, as its weight was zero; make layers that include it"
            )));
        }
        let plane = |&source: &usize| match weights.rank_of(source) {
            Some(rank) => weights.planes[rank].clone(),
            None => Arc::new(Raster::zeroed(weights.planes[0].size)),
        };
        Ok(self.sources().iter().map(plane).collect())
    }

    /// A kept source as it is, if it has all of the weight. A painting's pixels must not depend on that.
    fn untouched(&self, request: &CoverRequest<'_>) -> Option<Material> {
        let has_all = |weight: &Arc<Plane>| weight.data.iter().all(|&weight| weight == 1.0);
        let mut layers = self.stack.layers.iter().zip(request.weights);
        let (layer, _) = layers
            .find(|(layer, weight)| request.ground.is_none() && layer.is_in_place() && has_all(weight))?;
        Some(layer.source.material.map(|map, texture| texture.converted(self.stack.format(map))))
    }

    fn is_covering(&self) -> bool {
        self.stack.context.settings.mix == Mix::Cover && self.stack.layers.len() > 1
    }

    /// Each layer's share of every pixel. In an average that is its weight, but for any joints.
    fn shares(&self, request: &CoverRequest<'_>) -> Result<Shares> {
        let is_pure = request.ground.is_none() && request.weights.iter().any(|weight| weight.data == [1.0]);
        if self.is_covering() && !is_pure {
            return self.covering.shares(&self.stack, request);
        }
        let with_wall =
            self.stack.layers.iter().enumerate().find_map(|(rank, layer)| Some((rank, layer.wall.as_ref()?)));
        let planes = match with_wall.filter(|_| !is_pure) {
            Some((rank, wall)) => wall.with_joints_of(rank, request.weights, self.size()),
            None => request.weights.into(),
        };
        Ok(Shares { planes, edges: None })
    }
}

impl fmt::Debug for Layers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layers")
            .field("sources", &self.stack.active)
            .field("alignment", &self.alignment)
            .finish_non_exhaustive()
    }
}
