//! The public [`Layers`]. The command, grids, morphs and the studio all reach the mix through
//! its `render`.

use std::fmt;
use std::sync::Arc;

use super::coating::{self, Coating, Relief};
use super::covering::{self, Covering, Shares};
use super::painting::Grounds;
use super::roles::Roles;
use super::stack::LayerStack;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::{Raster, Size};
use crate::job::{Adjustment, Lying, Wrap};
use crate::memo::Memo;
use crate::stopwatch::Stage;
use crate::synthesis::context::Blend;
use crate::synthesis::layers::heaping::{Heap, Laying, WeightField};
use crate::synthesis::layers::layer::{SavedLayer, StoneChoice};
use crate::synthesis::margins::Margins;
use crate::synthesis::mix::adjusting::{Change, Room};
use crate::synthesis::mix::{self, CoverRequest};
use crate::synthesis::weights::Weights;
use crate::texture::{Depth, Format, Map, Material, Texture};
use crate::{Error, Result};

/// One layout in each source's material, from [`Synthesizer::layers`](crate::Synthesizer::layers).
///
/// Mixing needs no new synthesis, and takes milliseconds. It is best near the weights that the
/// layers were made for.
pub struct Layers {
    pub(super) stack: LayerStack,
    pub(super) covering: Covering,
    coating: Coating,
    /// The loose pieces that are laid over the mix, and the heights that they rest on.
    pub(super) heap: Option<Arc<Heap>>,
    resting_heights: Memo<(), Plane>,
    pub(super) margins: Margins,
    alignment: f64,
    pub(super) grounds: Grounds,
    /// By rank, for those that are adjusted.
    pure: Memo<usize, Material>,
}

/// Everything that one mix depends on, by rank.
pub(super) struct Request<'a> {
    pub cover: CoverRequest<'a>,
    pub adjustments: Vec<Adjustment>,
    pub lyings: Vec<Lying>,
    /// For a tile: the weight of a rank at any place from zero to one, so that its neighbours agree on its borders.
    pub tile: Option<&'a (dyn Fn(usize, [f32; 2]) -> f32 + Sync)>,
}

/// The maps that a mix is to make.
#[derive(Clone, Copy)]
pub(super) enum Maps {
    Main,
    All,
}

impl Layers {
    pub(in crate::synthesis) fn new(stack: LayerStack) -> Result<Self> {
        let heap = || {
            let _stage = Stage::Synthesis.enter();
            Heap::new(&stack.context, &stack.active, &stack.mixing.heaped, stack.size)
        };
        let (heap, alignment) = rayon::join(heap, || Self::measure(&stack));
        Ok(Self::of_parts(stack, heap?.map(Arc::new), alignment?))
    }

    /// With the pieces of other layers of the same sources.
    pub(super) fn with_heap(stack: LayerStack, heap: Option<Arc<Heap>>) -> Result<Self> {
        let alignment = Self::measure(&stack)?;
        Ok(Self::of_parts(stack, heap, alignment))
    }

    fn measure(stack: &LayerStack) -> Result<f64> {
        let _stage = Stage::Mix.enter();
        stack.measure_alignment()
    }

    fn of_parts(stack: LayerStack, heap: Option<Arc<Heap>>, alignment: f64) -> Self {
        Self {
            alignment,
            heap,
            resting_heights: Memo::new(1),
            margins: Margins::new(stack.size, Wrap::Both),
            pure: Memo::new(stack.layers.len()),
            stack,
            covering: Covering::new(),
            coating: Coating::new(),
            grounds: Grounds::new(),
        }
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
        let shares = match self.laying(request) {
            Some(laying) => laying.shares(&self.under(&laying, request, |bed| self.shares(bed))?.planes),
            None => self.shares(request)?.planes,
        };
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

    /// From weights to maps: mix the layers, and lay any loose pieces over them.
    pub(super) fn render(&self, request: &Request<'_>, maps: Maps) -> Result<Material> {
        let _stage = Stage::Mix.enter();
        let Some(laying) = self.laying(request) else {
            return self
                .mixed(request, &self.shares(request)?, maps)
                .map(|mixed| self.margins.cropped(mixed));
        };
        let (bed, shares) = self.under(&laying, request, |bed| {
            let shares = self.shares(bed)?;
            Ok((self.mixed(bed, &shares, maps)?, shares.planes))
        })?;
        let heights = bed.get(Map::Height).map(|_| self.resting_heights()).transpose()?;
        let drawn =
            laying.drawn(bed, &shares, request.cover.weights, heights.as_deref(), &request.adjustments);
        Ok(self.margins.cropped(drawn.with_unit_normals()))
    }

    /// None if no pieces are laid, as where one source is alone.
    fn laying<'a>(&'a self, request: &Request<'a>) -> Option<Laying<'a>> {
        let (heap, planes) =
            (self.heap.as_ref().filter(|_| !is_pure(&request.cover))?, request.cover.weights);
        let field =
            request.tile.map_or(WeightField::Planes(planes), |exact| WeightField::Tile { planes, exact });
        Some(heap.laying(field, self.stack.size, request.cover.ground.is_some()))
    }

    /// Does some work with the request for what lies under the pieces.
    fn under<T>(
        &self,
        laying: &Laying<'_>,
        request: &Request<'_>,
        work: impl FnOnce(&Request<'_>) -> Result<T>,
    ) -> Result<T> {
        let ground = request.cover.ground.map(|ground| laying.bed_weights_for(ground));
        let cover = CoverRequest { weights: &laying.bed_weights, ground: ground.as_deref(), ..request.cover };
        work(&Request {
            cover,
            adjustments: request.adjustments.clone(),
            lyings: request.lyings.clone(),
            tile: request.tile,
        })
    }

    /// No weight changes them, so that a piece lies at one height in all tiles.
    fn resting_heights(&self) -> Result<Arc<Plane>> {
        self.resting_heights.get_or_try((), || {
            let heights = self.coating.own_heights(&self.stack, self.stack.mixing.ground[0])?;
            Ok(plane::blurred(&heights, 2, [Edge::Wrap; 2]))
        })
    }

    /// Mixes the layers at these shares, adjusts them, and mends the relief.
    fn mixed(&self, request: &Request<'_>, shares: &Shares, maps: Maps) -> Result<Material> {
        let is_adjusted = request.adjustments.iter().any(|adjustment| *adjustment != Adjustment::new());
        let mut mixed = match (self.untouched(&request.cover), maps) {
            (Some(kept), _) if !is_adjusted => return Ok(kept),
            (Some(kept), _) => kept,
            (None, Maps::Main) if self.stack.context.main_map() == Map::Colour => {
                self.stack.mix_map(Map::Colour, &shares.planes)?.into()
            }
            (None, _) => self.stack.mix_maps(&shares.planes)?,
        };
        let roles = &Roles::new(&self.stack, &request.lyings);
        let relief = Relief {
            stack: &self.stack,
            covering: &self.covering,
            roles,
            shares,
            adjustments: &request.adjustments,
        };
        let room = mixed.get(Map::Height).map(|_| self.room(&relief)).transpose()?.flatten();
        if room.is_some() {
            let unbounded =
                |texture: &Texture| texture.converted(Format { depth: Depth::Float, ..texture.format() });
            mixed = mixed
                .map(|map, texture| if map == Map::Height { unbounded(texture) } else { texture.clone() });
        }
        for (rank, adjustment) in
            request.adjustments.iter().enumerate().filter(|(_, adjustment)| **adjustment != Adjustment::new())
        {
            let layer = self.pure(rank)?;
            mixed = mixed.map(|map, texture| match layer.get(map).filter(|_| adjustment.changes(map)) {
                Some(own) => {
                    let level = self.stack.layers[rank].source.profile(map).channels[0].median;
                    adjustment.applied(map, texture, own, &shares.planes[rank], level)
                }
                None => texture.clone(),
            });
        }
        if let Some(clearance) = &shares.clearance {
            mixed = self.coating.applied(mixed, &relief, clearance)?;
        }
        if let Some((room, heights)) = room.zip(mixed.get(Map::Height)) {
            let heights = room.applied(heights, self.stack.format(Map::Height));
            mixed = mixed.with(Map::Height, heights);
        }
        Ok(mixed.with_unit_normals())
    }

    /// None unless adjusted heights would be clipped.
    fn room(&self, relief: &Relief<'_>) -> Result<Option<Room>> {
        let (stack, is_changed) = (&self.stack, |adjustment: &Adjustment| adjustment.changes(Map::Height));
        if !(stack.context.settings.rules.makes_room
            && coating::are_bounded(stack)
            && relief.adjustments.iter().any(is_changed))
        {
            return Ok(None);
        }
        if relief.shares.clearance.is_some() {
            return self.coating.range(relief).map(Room::new);
        }
        let ends = stack.layers.iter().zip(relief.adjustments).flat_map(|(layer, adjustment)| {
            let own = &layer.source.profile(Map::Height).channels[0];
            let change = Change::of(adjustment, Map::Height, stack.format(Map::Height), own.median);
            own.range.map(|height| change.of_pixel([height; 4])[0])
        });
        Ok(Room::new(ends.fold([f32::MAX, f32::MIN], |[low, high], end| [low.min(end), high.max(end)])))
    }

    /// The layer of this rank alone, without any adjustment.
    pub(super) fn pure(&self, rank: usize) -> Result<Arc<Material>> {
        self.pure.get_or_try(rank, || self.mixed_alone(rank))
    }

    pub(super) fn mixed_alone(&self, rank: usize) -> Result<Material> {
        let alone = mix::only(rank, self.stack.layers.len());
        match self.untouched(&self.request(&alone).cover) {
            Some(kept) => Ok(kept),
            None => Ok(self.stack.mix_maps(&alone)?.with_unit_normals()),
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

    /// A kept source as it is, if it has all of the weight. A painting's pixels must not depend on that.
    fn untouched(&self, request: &CoverRequest<'_>) -> Option<Material> {
        let has_all = |weight: &Arc<Plane>| weight.data.iter().all(|&weight| weight == 1.0);
        let mut layers = self.stack.layers.iter().zip(request.weights);
        let (layer, _) = layers
            .find(|(layer, weight)| request.ground.is_none() && layer.is_in_place() && has_all(weight))?;
        Some(layer.source.material.map(|map, texture| texture.converted(self.stack.format(map))))
    }

    pub(super) fn is_covering(&self) -> bool {
        self.stack.mixing.is_side_by_side
    }

    /// Each layer's share of every pixel. In an average that is its weight, but for any joints.
    fn shares(&self, Request { cover: request, tile, lyings, .. }: &Request<'_>) -> Result<Shares> {
        let may_vary = request.ground.is_some() || request.weights[0].size != Size::ONE;
        let stones = match tile {
            Some(_) => StoneChoice::AtEachPixel,
            None if may_vary && self.stack.context.settings.rules.splits_long_stones => {
                StoneChoice::ByItsMeanUnlessLong
            }
            None => StoneChoice::ByItsMean,
        };
        match (is_pure(request), self.is_covering()) {
            (true, _) => Ok(Shares::plain(request.weights.into())),
            (_, true) => self.covering.shares(&self.stack, request, &Roles::new(&self.stack, lyings), stones),
            _ => Ok(Shares::plain(covering::with_prevailing_joints(&self.stack, request.weights))),
        }
    }
}

/// Whether one layer has all of the weight. A painting's pixels must not depend on that.
fn is_pure(request: &CoverRequest<'_>) -> bool {
    request.ground.is_none() && request.weights.iter().any(|weight| weight.data == [1.0])
}

impl fmt::Debug for Layers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layers")
            .field("sources", &self.stack.active)
            .field("alignment", &self.alignment)
            .finish_non_exhaustive()
    }
}
