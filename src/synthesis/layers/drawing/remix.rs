//! The public [`Layers`]. The command, grids, morphs and the studio all reach the mix through
//! its `render`.

use std::fmt;
use std::sync::Arc;

use super::painting::Grounds;
use super::renderer::{Kept, Renderer};
use super::request::{Maps, Request};
use super::roles::Roles;
use super::stack::LayerStack;
use crate::backend::kernels::{Kernels, Memory};
use crate::backend::{Cpu, Gpu};
use crate::features::plane::Plane;
use crate::features::pyramid::Edge;
use crate::features::{Raster, Size};
use crate::job::Wrap;
use crate::memo::Memo;
use crate::stopwatch::Stage;
use crate::synthesis::context::Blend;
use crate::synthesis::layers::heaping::{Heap, Laying, WeightField};
use crate::synthesis::layers::layer::SavedLayer;
use crate::synthesis::margins::Margins;
use crate::synthesis::mix::CoverRequest;
use crate::synthesis::weights::Weights;
use crate::texture::{Depth, Format, Map, Material, Texture};
use crate::{Error, Result};

/// Evaluates some work with the renderer of the layers' device. If a GPU fails in it, the CPU does all of it again.
macro_rules! rendering {
    ($layers:expr, $renderer:ident => $work:expr) => {{
        let Layers { stack, on_gpu, on_cpu, .. } = $layers;
        stack.context.engine.run(
            |kernels| {
                let $renderer = Renderer { kernels, stack, kept: on_gpu };
                $work
            },
            |kernels| {
                let $renderer = Renderer { kernels, stack, kept: on_cpu };
                $work
            },
        )
    }};
}

/// One layout in each source's material, from [`Synthesizer::layers`](crate::Synthesizer::layers).
///
/// Mixing needs no new synthesis, and takes milliseconds. It is best near the weights that the
/// layers were made for.
pub struct Layers {
    pub(super) stack: LayerStack,
    on_gpu: Kept<Gpu>,
    on_cpu: Kept<Cpu>,
    /// The loose pieces that are laid over the mix, and the heights that they rest on.
    pub(super) heap: Option<Arc<Heap>>,
    resting_heights: Memo<(), Plane>,
    pub(super) margins: Margins,
    alignment: f64,
    pub(super) grounds: Grounds,
    /// By rank, each layer alone.
    pure: Memo<usize, Material>,
}

impl Layers {
    pub(in crate::synthesis) fn new(stack: LayerStack) -> Result<Self> {
        let layers = Self::unmeasured(stack);
        let heap = || {
            let (_stage, stack) = (Stage::Synthesis.enter(), &layers.stack);
            Heap::new(&stack.context, &stack.active, &stack.mixing.heaped, stack.size)
        };
        let (heap, alignment) = rayon::join(heap, || layers.measure());
        Ok(Self { heap: heap?.map(Arc::new), alignment: alignment?, ..layers })
    }

    /// With the pieces of other layers of the same sources.
    pub(super) fn with_heap(stack: LayerStack, heap: Option<Arc<Heap>>) -> Result<Self> {
        let layers = Self::unmeasured(stack);
        Ok(Self { heap, alignment: layers.measure()?, ..layers })
    }

    fn measure(&self) -> Result<f64> {
        let _stage = Stage::Mix.enter();
        rendering!(self, renderer => renderer.alignment())
    }

    fn unmeasured(stack: LayerStack) -> Self {
        Self {
            alignment: 1.0,
            heap: None,
            resting_heights: Memo::new(1),
            margins: Margins::new(stack.size, Wrap::Both),
            pure: Memo::new(stack.layers.len()),
            on_gpu: Kept::new(&stack),
            on_cpu: Kept::new(&stack),
            grounds: Grounds::new(),
            stack,
        }
    }

    /// Of a cover, by rank.
    pub(super) fn priorities(&self) -> Result<Vec<Arc<Plane>>> {
        rendering!(self, renderer => renderer.kernels.download::<f32>(renderer.priorities()?.planes.clone()))
    }

    /// With these in the place of its own.
    pub(super) fn with_priorities(mut self, priorities: Vec<Arc<Plane>>) -> Self {
        self.stack.priorities = Some(priorities);
        self.on_gpu.priorities.clear();
        self.on_cpu.priorities.clear();
        self
    }

    /// The stack has the size of the margins' canvas.
    pub(in crate::synthesis) fn within(self, margins: Margins) -> Self {
        Self { margins, ..self }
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
        self.coverage_of(&self.request(&planes))
    }

    pub(super) fn coverage_of(&self, request: &Request<'_>) -> Result<Vec<Texture>> {
        let laying = self.laying(request);
        let bed = request.under(laying.as_ref(), |bed| {
            rendering!(self, renderer => renderer.kernels.download::<f32>(renderer.showing(bed)?.shares.planes))
        })?;
        let shares = laying.map_or_else(|| bed.clone(), |laying| laying.shares(&bed));
        let splat_map = |source: usize| {
            let share = self.sources().iter().position(|&active| active == source).map(|rank| &shares[rank]);
            Texture::from_pixels(self.size().sides(), Format::grey_data(Depth::Sixteen), |at| {
                [share.map_or(0.0, |share| share.at_or_single(self.margins.in_canvas(at))); 4]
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
        self.margins.result
    }

    /// One for each of the synthesizer's sources. None for those that had no weight.
    pub(crate) fn saved(&self) -> Vec<Option<SavedLayer>> {
        let mut saved = vec![None; self.stack.context.sources.len()];
        for (layer, &source) in self.stack.layers.iter().zip(self.sources()) {
            saved[source] = Some(SavedLayer::of(layer, &self.stack.context.sources[source]));
        }
        saved
    }

    /// From weights to maps.
    pub(super) fn render(&self, request: &Request<'_>, maps: Maps) -> Result<Material> {
        let _stage = Stage::Mix.enter();
        let laying = self.laying(request);
        let rendered = match self.stack.untouched(&request.cover) {
            Some(kept) if laying.is_none() && !request.is_adjusted() => kept,
            _ => rendering!(self, renderer => self.render_on(&renderer, request, laying.as_ref(), maps))?,
        };
        Ok(self.margins.cropped(rendered))
    }

    /// Mixes the layers, and lays any loose pieces over them. Only the finished maps come back from the device.
    fn render_on<K: Kernels>(
        &self,
        renderer: &Renderer<'_, K>,
        request: &Request<'_>,
        laying: Option<&Laying<'_>>,
        maps: Maps,
    ) -> Result<Material> {
        let (mut finished, showing) = request.under(laying, |bed| {
            let showing = renderer.showing(bed)?;
            renderer.finished(bed, &showing, maps).map(|finished| (finished, showing))
        })?;
        if let Some(laying) = laying {
            let heights = finished.get(&Map::Height).map(|_| self.resting_heights(renderer)).transpose()?;
            let bed = laying.bed(renderer.kernels, finished, &showing.shares, request.cover.weights);
            finished = laying.drawn(renderer.kernels, bed, heights.as_deref(), &request.adjustments);
        }
        drop(showing);
        let template = self.stack.context.template();
        match finished.len() == template.maps().count() {
            true => renderer.download(finished, template),
            false => renderer.download(finished, &template.main().clone().into()),
        }
    }

    /// None if no pieces are laid, as where one source is alone.
    fn laying<'a>(&'a self, request: &Request<'a>) -> Option<Laying<'a>> {
        let (heap, planes) = (self.heap.as_ref().filter(|_| !request.is_pure())?, request.cover.weights);
        let field =
            request.tile.map_or(WeightField::Planes(planes), |exact| WeightField::Tile { planes, exact });
        Some(heap.laying(field, self.stack.size, request.cover.ground.is_some()))
    }

    /// No weight changes them, so that a piece lies at one height in all tiles. The host needs them to place the pieces.
    fn resting_heights<K: Kernels>(&self, renderer: &Renderer<'_, K>) -> Result<Arc<Plane>> {
        self.resting_heights.get_or_try((), || {
            let (kernels, heights) = (renderer.kernels, renderer.own_heights(self.stack.mixing.ground[0])?);
            Ok(Arc::unwrap_or_clone(
                kernels.download(vec![kernels.blur(&heights, 2, [Edge::Wrap; 2])])?.remove(0),
            ))
        })
    }

    /// The layer of this rank alone, without any adjustment.
    pub(super) fn pure(&self, rank: usize) -> Result<Arc<Material>> {
        self.pure.get_or_try(rank, || self.mixed_alone(rank))
    }

    pub(super) fn mixed_alone(&self, rank: usize) -> Result<Material> {
        match self.stack.in_place(rank) {
            Some(kept) => Ok(kept),
            None => {
                rendering!(self, renderer => renderer.download(renderer.alone(rank)?, self.stack.context.template()))
            }
        }
    }

    pub(super) fn request<'a>(&self, weights: &'a [Arc<Plane>]) -> Request<'a> {
        let settings = &self.stack.context.settings;
        Request {
            cover: CoverRequest { weights, softness: settings.job.softness as f32, ground: None },
            adjustments: self
                .sources()
                .iter()
                .map(|source| settings.job.source(*source).adjustment)
                .collect(),
            lyings: Roles::given(&self.stack),
            tile: None,
        }
    }

    /// One plane of weights for each layer.
    pub(super) fn planes(&self, weights: &Weights) -> Result<Vec<Arc<Plane>>> {
        let context = &self.stack.context;
        let weights = weights.resolve(context.sources.len(), self.size())?;
        if let Some(&absent) = weights.active.iter().find(|source| !self.sources().contains(source)) {
            let name = context.name(absent);
            return Err(Error::Setting(format!(
                "{name} has no layer, as its weight was zero; make layers that include it"
            )));
        }
        let plane = |&source: &usize| match weights.rank_of(source) {
            Some(rank) => self.margins.padded(&weights.planes[rank]),
            None => self.margins.padded(&Raster::zeroed(weights.planes[0].size).into()),
        };
        Ok(self.sources().iter().map(plane).collect())
    }

    pub(super) fn is_covering(&self) -> bool {
        self.stack.mixing.is_side_by_side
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
