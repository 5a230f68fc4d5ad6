//! Finished layers, and the way from each one's share of every pixel to the maps.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::Result;
use crate::backend::kernels::Kernels;
use crate::backend::{Cpu, Gpu};
use crate::features::plane::Plane;
use crate::features::profile::Profile;
use crate::features::{Pixel, Raster, Size, colour, pixel_art};
use crate::job::Vary;
use crate::memo::Memo;
use crate::synthesis::context::Context;
use crate::synthesis::kind::SourceKind;
use crate::synthesis::layers::layer::{Layer, Strip, Values};
use crate::synthesis::layers::plan::{Division, LayerFacts, Mixing};
use crate::synthesis::mix::values::{self, Copies, Origins};
use crate::synthesis::mix::{self, BandMixer, BandStatistics, DrawRows, MixerInput, Places, tinting};
use crate::synthesis::weights::ResolvedWeights;
use crate::texture::{Format, Map, Material, Texture};

/// Up to this many pixels in all layers, every map keeps its bands between mixes. More takes memory, and
/// less makes the studio split a material into bands again for every stroke.
const MOST_CACHED_PIXELS: usize = 1 << 22;

/// By the maps that they mix.
type Mixers<K> = Memo<Vec<Map>, BandMixer<K>>;

pub struct LayerStack {
    pub context: Context,
    pub size: Size,
    /// The index of each layer's source.
    pub active: Vec<usize>,
    pub layers: Vec<Arc<Layer>>,
    pub mixing: Mixing,
    /// Whether the layers are resized copies of others, whose values are then their own and not their sources'.
    is_resized: bool,
    places: Places,
    gpu_mixers: Mixers<Gpu>,
    cpu_mixers: Mixers<Cpu>,
    /// Of each layer of a map that has alpha.
    opacities: Memo<Map, Vec<Arc<Plane>>>,
}

impl LayerStack {
    /// `weights` are those that the layers were made for.
    pub fn new(context: Context, size: Size, weights: ResolvedWeights, layers: Vec<Arc<Layer>>) -> Self {
        let facts = |(layer, &source): (&Arc<Layer>, &usize)| LayerFacts {
            source,
            kind: layer.kind,
            strategy: layer.strategy,
            is_in_wall: layer.wall.is_some(),
        };
        let mixing = Mixing::new(
            &layers.iter().zip(&weights.active).map(facts).collect::<Vec<_>>(),
            &context.settings,
        );
        let places = if mixing.is_guided_by_weight {
            Places::in_transitions(&weights.planes)
        } else {
            Places::Everywhere
        };
        // A mixer that works in strips holds no pixels.
        let is_in_strips = context.is_in_strips(size, layers.len());
        let are_small = is_in_strips || size.area() * layers.len() <= MOST_CACHED_PIXELS;
        let cached_mixers = if are_small { context.template().maps().count() } else { 1 };
        Self {
            size,
            active: weights.active,
            mixing,
            layers,
            is_resized: false,
            places,
            gpu_mixers: Memo::new(cached_mixers),
            cpu_mixers: Memo::new(cached_mixers),
            opacities: Memo::new(1),
            context,
        }
    }

    /// A stack of resized copies of these layers.
    pub fn resized(&self, size: Size, weights: ResolvedWeights, layers: Vec<Arc<Layer>>) -> Self {
        Self {
            is_resized: true,
            mixing: Mixing { restored_bands: vec![0; layers.len()], ..self.mixing.clone() },
            ..Self::new(self.context.clone(), size, weights, layers)
        }
    }

    pub fn is_in_strips(&self) -> bool {
        self.context.is_in_strips(self.size, self.layers.len())
    }

    /// The layers that meet the others as one. Those of a wall of mixed stones come the darkest first.
    pub fn together(&self) -> Vec<usize> {
        let mut ranks = self.mixing.together.clone();
        if self.mixing.division != Division::ByStone {
            return ranks;
        }
        let brightness = |rank: usize| {
            self.context.sources[self.active[rank]].profile(self.context.main_map()).channels[1].median
        };
        ranks.sort_by(|&a, &b| brightness(a).total_cmp(&brightness(b)));
        ranks
    }

    /// If all sources are pixel art, the side of the blocks that they all keep to.
    pub fn pixel_size(&self) -> Option<usize> {
        let of_layer = |(layer, &source): (&Arc<Layer>, &usize)| {
            let is_moved = self.is_resized || layer.source.framing().map.factors() != [1.0; 2];
            self.context.sources[source].pixel_size().map(|side| if is_moved { 1 } else { side })
        };
        let sides: Vec<usize> = self.layers.iter().zip(&self.active).map(of_layer).collect::<Option<_>>()?;
        (1..=sides[0]).rev().find(|&side| sides.iter().all(|other| other.is_multiple_of(side)))
    }

    pub fn format(&self, map: Map) -> Format {
        self.context.format(map, &self.active)
    }

    /// The mean correlation of two layers' brightness.
    pub fn measure_alignment(&self) -> Result<f64> {
        let main = [self.context.main_map()];
        self.context.engine.run(
            |gpu| Ok(self.mixer(gpu, &self.gpu_mixers, &main)?.alignment()),
            |cpu| Ok(self.mixer(cpu, &self.cpu_mixers, &main)?.alignment()),
        )
    }

    /// Every map, where each layer has these shares. Normals are not yet of unit length.
    pub fn mix_maps(&self, shares: &[Arc<Plane>]) -> Result<Material> {
        let (bundles, pixels) = (self.bundles(), self.size.area() * self.layers.len());
        let mixed = self
            .context
            .engine
            .for_each(&bundles, pixels, |bundle| self.mix_bundle(bundle, bundle, shares))?;
        let maps: BTreeMap<_, _> = bundles.into_iter().flatten().zip(mixed.into_iter().flatten()).collect();
        Ok(self.context.template().map(|map, _| maps[&map].clone()))
    }

    pub fn mix_map(&self, map: Map, shares: &[Arc<Plane>]) -> Result<Texture> {
        let bundles = if map == self.context.main_map() { Vec::new() } else { self.bundles() };
        let bundle = bundles.into_iter().find(|bundle| bundle.contains(&map)).unwrap_or(vec![map]);
        Ok(self.mix_bundle(&bundle, &[map], shares)?.remove(0))
    }

    /// One channel of one map of the layer of this rank.
    pub fn layer_channel(&self, rank: usize, map: Map, channel: usize) -> Result<Arc<Plane>> {
        let layer = &self.layers[rank];
        let texture =
            match map == Map::Height && layer.is_in_place() && self.context.settings.rules.reads_kept_heights
            {
                true => layer.source.map(map).resized(self.size.sides()),
                false => self.mix_map(map, &mix::only(rank, self.layers.len()))?,
            };
        Ok(Arc::new(Plane::from_fn(self.size, |x, y| texture.pixel(y * self.size.width + x)[channel])))
    }

    /// The groups of maps that are drawn and mixed as one image. Grey ones go four at a time.
    fn bundles(&self) -> Vec<Vec<Map>> {
        let is_grey = |&map: &Map| {
            let format = self.format(map);
            map != self.context.main_map()
                && format.is_data
                && !format.has_alpha
                && self.profiles(map).iter().all(|profile| profile.is_grey)
        };
        let maps: Vec<Map> = self.context.template().maps().map(|(map, _)| map).collect();
        let (greys, others): (Vec<Map>, Vec<Map>) = maps.into_par_iter().partition(is_grey);
        others.chunks(1).chain(greys.chunks(4)).map(Vec::from).collect()
    }

    /// The `wanted` maps, which are some of the bundle's.
    fn mix_bundle(&self, bundle: &[Map], wanted: &[Map], shares: &[Arc<Plane>]) -> Result<Vec<Texture>> {
        if let [lone] = &self.layers[..]
            && lone.field.is_none()
            && self.context.settings.rules.keeps_copied_values
            && bundle.iter().all(|&map| has_flat_ground(lone, map))
        {
            return wanted.iter().map(|&map| self.copied(lone, map)).collect();
        }
        let is_tinted =
            bundle == [Map::Colour] && !self.mixing.tinting.is_empty() && !self.format(Map::Colour).has_alpha;
        let mut values =
            if is_tinted { self.tinted_values(shares)? } else { self.mix_values(bundle, shares)? };

        // In the colour, a source counts only as far as it is opaque.
        let mut colour_shares = shares.to_vec();
        if self.format(bundle[0]).has_alpha && shares.iter().all(|share| share.data != [1.0]) {
            colour_shares = values::weights_as_seen(shares, &self.opacities(bundle[0])?);
            let colours = self.mix_values(bundle, &colour_shares)?;
            values = Arc::new(colours.zip(&values, |[a, b, c, _], [.., alpha]| [a, b, c, alpha]));
        }

        let texture = |(lane, &map): (usize, &Map)| {
            let origins = Origins {
                profiles: &self.profiles(map),
                colour_weights: &colour_shares,
                alpha_weights: shares,
                tolerance: self.histogram_tolerance(shares),
                mixed_tolerance: self.context.settings.rules.histogram_tolerance,
                has_joints: self.mixing.has_built_source,
                copies: self.copies(map),
            };
            let format = self.format(map);
            let lane_format = Format { is_colour: format.is_colour && bundle.len() == 1, ..format };
            pixel_art::in_blocks(
                &values::to_texture(&values, lane, &origins, lane_format),
                self.pixel_size().unwrap_or(1),
            )
            .converted(format)
        };
        Ok(bundle.par_iter().enumerate().filter(|(_, map)| wanted.contains(map)).map(texture).collect())
    }

    /// What a layer shows of these values, as they are.
    pub fn drawn(&self, layer: &Layer, values: &Values) -> Result<Arc<Raster<Pixel>>> {
        let mut drawn = self.context.engine.run(
            |gpu| gpu.download(vec![layer.draw(gpu, values, self.size)]),
            |cpu| cpu.download(vec![layer.draw(cpu, values, self.size)]),
        )?;
        Ok(drawn.remove(0))
    }

    /// A layer of whole shapes, in its source's own values. No vote has blurred it, so nothing needs restoring.
    fn copied(&self, layer: &Layer, map: Map) -> Result<Texture> {
        let (source, profile) = (layer.source.map(map), layer.source.profile(map));
        let centred = colour::to_values(source);
        let mean = centred.mean;
        let drawn = self.drawn(layer, &layer.values(centred, &[map], &self.context.settings.rules))?;
        let copy = Texture::from_pixels(self.size.sides(), source.format(), |at| {
            let pixel = colour::to_pixel(from_fn(|c| drawn.data[at][c] + mean[c]), source.format().is_data);
            profile.snapped(from_fn(|c| {
                pixel[c].clamp(profile.channels[c].range[0], profile.channels[c].range[1])
            }))
        });
        Ok(pixel_art::in_blocks(&copy, self.pixel_size().unwrap_or(1)).converted(self.format(map)))
    }

    /// An output of a few stones should not get the tones of them all, so its histogram may miss theirs.
    fn histogram_tolerance(&self, shares: &[Arc<Plane>]) -> f32 {
        let tolerance = |(layer, share): (&Arc<Layer>, &Arc<Plane>)| {
            let unseen = (1.0 - 2.0 * self.size.area() as f32 / layer.source.size().area() as f32).max(0.0);
            if layer.kind.has_joints() { share.data[0] * unseen } else { 0.0 }
        };
        self.layers.iter().zip(shares).map(tolerance).sum()
    }

    /// Of the sources as they were given, since a stretched one has other values. Margins count, though, and so
    /// do normals that have been mirrored or turned.
    fn profiles(&self, map: Map) -> Vec<Arc<Profile>> {
        let are_turned = |layer: &Layer| {
            let has_turned_grain =
                layer.kind == SourceKind::Surface && layer.source.framing().map.linear.m12 != 0.0;
            layer.source.material.holds_normals(map)
                && (self.context.settings.job.vary != Vary::None || has_turned_grain)
        };
        let profile = |(layer, &source): (&Arc<Layer>, &usize)| match self.is_resized
            || are_turned(layer)
            || layer.kind == SourceKind::Backdrop
        {
            true => layer.source.profile(map),
            false => self.context.sources[source].profile(map),
        };
        self.layers.iter().zip(&self.active).map(profile).collect()
    }

    fn opacities(&self, map: Map) -> Result<Arc<Vec<Arc<Plane>>>> {
        let opacity = |rank: usize| match self.layers[rank].source.profile(map).channels[3].range {
            [least, most] if least == most => Ok(Arc::new(Raster::single(most))),
            _ => self.layer_channel(rank, map, 3),
        };
        self.opacities.get_or_try(map, || (0..self.layers.len()).map(opacity).collect())
    }

    fn tinted_values(&self, shares: &[Arc<Plane>]) -> Result<Arc<Raster<Pixel>>> {
        let shaping = tinting::shape_weights(shares, &self.mixing.tinting);
        let statistics: Vec<_> =
            self.layers.iter().map(|layer| layer.source.statistics(&[Map::Colour])).collect();
        Ok(tinting::at_true_weights(
            &*self.mix_values(&[Map::Colour], &shaping)?,
            &shaping,
            shares,
            &statistics,
        )
        .into())
    }

    fn mix_values(&self, bundle: &[Map], shares: &[Arc<Plane>]) -> Result<Arc<Raster<Pixel>>> {
        self.context.engine.run(
            |gpu| self.mixer(gpu, &self.gpu_mixers, bundle)?.mix(gpu, shares, || self.drawing(gpu, bundle)),
            |cpu| self.mixer(cpu, &self.cpu_mixers, bundle)?.mix(cpu, shares, || self.drawing(cpu, bundle)),
        )
    }

    fn mixer<K: Kernels>(
        &self,
        kernels: &K,
        mixers: &Mixers<K>,
        bundle: &[Map],
    ) -> Result<Arc<BandMixer<K>>> {
        mixers.get_or_try(bundle.into(), || {
            // First, since it takes the statistics on the way.
            let draw = self.drawing(kernels, bundle);
            let input = MixerInput {
                size: self.size,
                statistics: &(0..self.layers.len())
                    .into_par_iter()
                    .map(|rank| self.goal(rank, bundle))
                    .collect::<Vec<_>>(),
                places: &self.places,
                overlap: self.mixing.overlap,
            };
            BandMixer::new(kernels, &input, draw, self.is_in_strips())
        })
    }

    /// A lone layer that shows more or less of its source's joints, or of its flat background, must not make up for
    /// that by shifting all of its values.
    fn goal(&self, rank: usize, bundle: &[Map]) -> BandStatistics {
        let layer = &self.layers[rank];
        let goal = layer.source.statistics(bundle).restoring(self.mixing.restored_bands[rank]);
        match self.copies(bundle[0]) {
            Copies::No => goal,
            _ if has_flat_ground(layer, bundle[0]) || layer.kind == SourceKind::Backdrop => {
                BandStatistics { restores_mean: false, ..goal.restoring(0) }
            }
            _ => BandStatistics { restores_mean: false, ..goal },
        }
    }

    fn copies(&self, map: Map) -> Copies {
        match &self.layers[..] {
            _ if !self.context.settings.rules.keeps_copied_values => Copies::No,
            [lone] if self.mixing.has_built_source || has_flat_ground(lone, map) => Copies::Voted,
            // Each band has values of its own, which the histogram of the whole would move.
            _ if self.mixing.are_backdrops => Copies::Voted,
            _ => Copies::No,
        }
    }

    fn drawing<'a, K: Kernels>(&'a self, kernels: &'a K, bundle: &[Map]) -> DrawRows<'a, K> {
        let values: Vec<_> = self
            .layers
            .par_iter()
            .map(|layer| {
                layer.values(layer.source.measured_values(bundle), bundle, &self.context.settings.rules)
            })
            .collect();
        Box::new(move |top: isize, size: Size| {
            let drawn = self.layers.iter().zip(&values).map(|(layer, values)| {
                layer.draw_strip(kernels, values, Strip { top, size, whole_height: self.size.height })
            });
            drawn.map(|image| kernels.pace().map(|()| image)).collect()
        })
    }
}

/// Whether much of a map of its source has one value.
fn has_flat_ground(layer: &Layer, map: Map) -> bool {
    layer.source.profile(map).channels[1].distribution.largest_step() > 0.3
}
