//! A stack's layers on one device, and the way from each one's share of every pixel to the maps.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::stack::LayerStack;
use crate::Result;
use crate::backend::kernels::{Kernels, Output, Strip};
use crate::features::centring::{Centring, Coding};
use crate::job::{Adjustment, Lie, Lying};
use crate::memo::Memo;
use crate::synthesis::context::MAX_SOURCES;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::mix::coat::Bedding;
use crate::synthesis::mix::values::{self, Copies, MapRequest, Mix, Origins};
use crate::synthesis::mix::{
    BandMixer, Coded, DrawRows, MapSet, MixerInput, Priorities, Shares, Surface, tinting,
};
use crate::texture::{Map, Material};

/// What a device keeps of a stack between mixes. No weight changes it.
pub struct Kept<K: Kernels> {
    /// By the maps that they mix.
    mixers: Memo<Vec<Map>, BandMixer<K>>,
    /// Of each layer of a map that has alpha.
    opacities: Memo<Map, Shares<K>>,
    /// By rank, the layers that are adjusted, as they are without.
    pub(super) pure: Memo<usize, MapSet<K>>,
    pub(super) priorities: Memo<(), Priorities<K>>,
    /// By the ground, and by how the others lie.
    pub(super) lying_priorities: Memo<(Vec<usize>, Vec<Lying>), Priorities<K>>,
    /// By the ranks of the ground.
    pub(super) surface: Memo<Vec<usize>, Surface<K>>,
    /// By rank.
    pub(super) heights: Memo<usize, K::Image<f32>>,
    pub(super) beddings: Memo<BeddingKey, Bedding<K>>,
}

#[derive(PartialEq)]
pub(super) struct BeddingKey {
    pub ground: usize,
    /// The ground's.
    pub adjustment: Adjustment,
    pub coat: usize,
    pub lie: Option<Lie>,
}

impl<K: Kernels> Kept<K> {
    pub fn new(stack: &LayerStack) -> Self {
        Self {
            mixers: Memo::new(stack.kept_mixers()),
            opacities: Memo::new(1),
            pure: Memo::new(stack.layers.len()),
            priorities: Memo::new(1),
            lying_priorities: Memo::new(1),
            surface: Memo::new(1),
            heights: Memo::new(MAX_SOURCES),
            beddings: Memo::new(4),
        }
    }
}

/// `covering`, `coating` and `finishing` add its further steps.
pub struct Renderer<'a, K: Kernels> {
    pub kernels: &'a K,
    pub stack: &'a LayerStack,
    pub kept: &'a Kept<K>,
}

/// What becomes of the normals' length.
#[derive(Clone, Copy, PartialEq)]
pub enum Normals {
    Unit,
    /// For adjustments, which add to them.
    AsMixed,
}

impl<K: Kernels> Renderer<'_, K> {
    /// The mean correlation of two layers' brightness.
    pub fn alignment(&self) -> Result<f64> {
        Ok(self.mixer(&[self.stack.context.main_map()])?.alignment())
    }

    /// Every map, where each layer has these shares.
    pub fn mix_maps(&self, shares: &Shares<K>, normals: Normals) -> Result<MapSet<K>> {
        let (bundles, pixels) = (self.stack.bundles(), self.stack.size.area() * self.stack.layers.len());
        let mix = |bundle: &Vec<Map>| self.mix_bundle(bundle, bundle, shares, normals);
        let mixed = self.stack.context.engine.for_each(&bundles, pixels, mix)?;
        Ok(bundles.into_iter().flatten().zip(mixed.into_iter().flatten()).collect())
    }

    pub fn mix_map(&self, map: Map, shares: &Shares<K>) -> Result<K::Map> {
        Ok(self.mix_bundle(&self.stack.bundle_of(map), &[map], shares, Normals::AsMixed)?.remove(0))
    }

    /// One channel of one map of the layer of this rank.
    pub fn layer_channel(&self, rank: usize, map: Map, channel: usize) -> Result<K::Image<f32>> {
        let Self { kernels, stack, .. } = *self;
        let layer = &self.stack.layers[rank];
        let own = match map == Map::Height
            && layer.is_in_place()
            && stack.context.settings.rules.reads_kept_heights
        {
            true => kernels.upload_map(&layer.source.map(map).resized(stack.size.sides())),
            false => match self.unrounded_heights(rank, map)? {
                Some(heights) => heights,
                None => self.mix_map(map, &Shares::only(kernels, rank, stack.layers.len()))?,
            },
        };
        Ok(kernels.channel(&own, channel))
    }

    /// The `like` material with these maps, in one read-back.
    pub fn download(&self, maps: MapSet<K>, like: &Material) -> Result<Material> {
        let (names, maps): (Vec<Map>, Vec<K::Map>) = maps.into_iter().unzip();
        let textures: BTreeMap<_, _> = names.into_iter().zip(self.kernels.download_maps(maps)?).collect();
        Ok(like.map(|map, _| textures[&map].clone()))
    }

    /// What a layer shows of some values, as they are.
    pub fn drawn(&self, layer: &Layer, centring: &Centring, maps: &[Map]) -> Coded<K> {
        let values = layer.centred(self.kernels, centring, maps, &self.stack.context.settings.rules);
        Coded {
            samples: layer.draw(self.kernels, &values, Strip::all_of(self.stack.size)),
            coding: centring.coding,
        }
    }

    /// The `wanted` maps, which are some of the bundle's.
    fn mix_bundle(
        &self,
        bundle: &[Map],
        wanted: &[Map],
        shares: &Shares<K>,
        normals: Normals,
    ) -> Result<Vec<K::Map>> {
        let Self { kernels, stack, .. } = *self;
        let request = |lane: usize, map: Map, origins: Origins| {
            let format = stack.format(map);
            let is_unit = map == Map::Normal && normals == Normals::Unit;
            let output = if is_unit { Output::unit_normals(format) } else { Output::plain(format) };
            MapRequest { lane, origins, output, block: stack.pixel_size().unwrap_or(1) }
        };
        if let Some(lone) = stack.copied_layer(bundle) {
            // No vote has blurred its whole shapes, so nothing needs restoring.
            let copied = |&map: &Map| {
                let drawn = self.drawn(lone, &Centring::of_map(lone.source.map(map)), &[map]);
                let origins = Origins {
                    profiles: vec![lone.source.profile(map)],
                    copies: Copies::Exact,
                    ..stack.origins(map, None)
                };
                let mix = Mix { mixed: &drawn, weights: &Shares::only(kernels, 0, 1) };
                Ok(values::to_maps(kernels, &mix, &mix, &[request(0, map, origins)])?.remove(0))
            };
            return wanted.iter().map(copied).collect();
        }

        let has_alpha = stack.format(bundle[0]).has_alpha;
        let is_tinted = bundle == [Map::Colour] && !stack.mixing.tinting.is_empty() && !has_alpha;
        let mixed = if is_tinted { self.tinted(shares)? } else { self.mixed(bundle, shares)? };
        let alpha = Mix { mixed: &mixed, weights: shares };
        let lanes = bundle.iter().enumerate().filter(|(_, map)| wanted.contains(map));
        let requests: Vec<_> = lanes
            .map(|(lane, &map)| request(lane, map, stack.origins(map, shares.uniform.as_deref())))
            .collect();
        if !has_alpha || shares.are_pure() {
            return values::to_maps(kernels, &alpha, &alpha, &requests);
        }
        let seen = values::weights_as_seen(kernels, shares, &*self.opacities(bundle[0])?);
        values::to_maps(
            kernels,
            &Mix { mixed: &self.mixed(bundle, &seen)?, weights: &seen },
            &alpha,
            &requests,
        )
    }

    fn opacities(&self, map: Map) -> Result<Arc<Shares<K>>> {
        let layers = &self.stack.layers;
        self.kept.opacities.get_or_try(map, || {
            let ranges: Vec<_> =
                layers.iter().map(|layer| layer.source.profile(map).channels[3].range).collect();
            if ranges.iter().all(|[least, most]| least == most) {
                return Ok(Shares::uniform(self.kernels, ranges.iter().map(|range| range[0]).collect()));
            }
            let planes = (0..layers.len()).map(|rank| self.layer_channel(rank, map, 3));
            Ok(Shares::varying(self.kernels, planes.collect::<Result<_>>()?))
        })
    }

    fn tinted(&self, shares: &Shares<K>) -> Result<Coded<K>> {
        let Self { kernels, stack, .. } = *self;
        let colour = [Map::Colour];
        let (shaping, mixer) =
            (tinting::shape_weights(kernels, shares, &stack.mixing.tinting), self.mixer(&colour)?);
        let mixed =
            mixer.mix(kernels, &shaping, Coding::spanning(&mixer.codings), || self.drawing(&colour))?;
        let statistics: Vec<_> = stack.layers.iter().map(|layer| layer.source.statistics(&colour)).collect();
        Ok(tinting::at_true_weights(kernels, mixed, &shaping, shares, &statistics))
    }

    pub(super) fn mixed(&self, bundle: &[Map], shares: &Shares<K>) -> Result<Coded<K>> {
        let mixer = self.mixer(bundle)?;
        mixer.mix(self.kernels, shares, shares.coding(&mixer.codings), || self.drawing(bundle))
    }

    pub(super) fn mixer(&self, bundle: &[Map]) -> Result<Arc<BandMixer<K>>> {
        let stack = self.stack;
        if stack.kept_mixers() == 1 && self.kept.mixers.get(&bundle.into()).is_none() {
            // The one that it replaces makes room first.
            self.kept.mixers.clear();
        }
        self.kept.mixers.get_or_try(bundle.into(), || {
            // First, since it takes the statistics on the way.
            let draw = self.drawing(bundle)?;
            let unit = |layer: &Arc<Layer>| self.centring(layer, bundle).coding.unit;
            let input = MixerInput {
                size: stack.size,
                statistics: &(0..stack.layers.len()).map(|rank| stack.goal(rank, bundle)).collect::<Vec<_>>(),
                units: &stack.layers.iter().map(unit).collect::<Vec<_>>(),
                places: &stack.places,
                overlap: stack.mixing.overlap,
            };
            BandMixer::new(self.kernels, &input, draw, stack.is_in_strips())
        })
    }

    fn drawing(&self, bundle: &[Map]) -> Result<DrawRows<'_, K>> {
        let Self { kernels, stack, .. } = *self;
        let measured = |layer: &Arc<Layer>| {
            let centring = self.centring(layer, bundle);
            let values = layer.centred(kernels, &centring, bundle, &stack.context.settings.rules);
            // Widened samples would give the source wrong statistics, so the host then takes those.
            if centring.coding == layer.source.centring(bundle).coding {
                layer.source.measure(kernels, bundle, &values.samples)?;
            }
            Ok(values)
        };
        let values: Vec<_> = stack.layers.par_iter().map(measured).collect::<Result<_>>()?;
        Ok(Box::new(move |strip: Strip| {
            let drawn =
                stack.layers.iter().zip(&values).map(|(layer, values)| layer.draw(kernels, values, strip));
            drawn.map(|image| kernels.pace().map(|()| image)).collect()
        }))
    }
}
