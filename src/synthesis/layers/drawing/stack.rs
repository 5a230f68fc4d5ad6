//! Finished layers, and what the host knows about mixing them.

use std::sync::Arc;

use rayon::prelude::*;

use crate::features::Size;
use crate::features::plane::Plane;
use crate::features::profile::Profile;
use crate::job::Vary;
use crate::synthesis::context::Context;
use crate::synthesis::kind::SourceKind;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::layers::plan::{Division, LayerFacts, Mixing};
use crate::synthesis::mix::values::{Copies, Origins};
use crate::synthesis::mix::{BandStatistics, CoverRequest, Places};
use crate::synthesis::weights::ResolvedWeights;
use crate::texture::{Format, Map, Material};

/// Up to this many pixels in all layers, every map keeps its bands between mixes. More takes memory, and
/// less makes the studio split a material into bands again for every stroke.
const MOST_CACHED_PIXELS: usize = 1 << 22;

pub struct LayerStack {
    pub context: Context,
    pub size: Size,
    /// The index of each layer's source.
    pub active: Vec<usize>,
    pub layers: Vec<Arc<Layer>>,
    pub mixing: Mixing,
    /// Whether the layers are resized copies of others, whose values are then their own and not their sources'.
    is_resized: bool,
    pub places: Places,
    /// For a cover whose edges must lie as those of another stack do. Otherwise they follow from the layers.
    pub priorities: Option<Vec<Arc<Plane>>>,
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
        Self {
            size,
            active: weights.active,
            mixing,
            layers,
            is_resized: false,
            places,
            priorities: None,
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

    /// How many bundles keep their bands between mixes.
    pub fn kept_mixers(&self) -> usize {
        // A mixer that works in strips holds no pixels.
        let are_small = self.is_in_strips() || self.size.area() * self.layers.len() <= MOST_CACHED_PIXELS;
        if are_small { self.context.template().maps().count() } else { 1 }
    }

    /// A kept source as it is, if it has all of the weight. A painting's pixels must not depend on that.
    pub fn untouched(&self, request: &CoverRequest<'_>) -> Option<Material> {
        let has_all = |rank: &usize| request.weights[*rank].data.iter().all(|&weight| weight == 1.0);
        (0..self.layers.len())
            .filter(|_| request.ground.is_none())
            .find(has_all)
            .and_then(|rank| self.in_place(rank))
    }

    /// The source of this rank, if its layer shows it as it is.
    pub fn in_place(&self, rank: usize) -> Option<Material> {
        let layer = &self.layers[rank];
        layer
            .is_in_place()
            .then(|| layer.source.material.map(|map, texture| texture.converted(self.format(map))))
    }

    /// The groups of maps that are drawn and mixed as one image. Grey ones go four at a time.
    pub fn bundles(&self) -> Vec<Vec<Map>> {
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

    pub fn bundle_of(&self, map: Map) -> Vec<Map> {
        let bundles = if map == self.context.main_map() { Vec::new() } else { self.bundles() };
        bundles.into_iter().find(|bundle| bundle.contains(&map)).unwrap_or(vec![map])
    }

    /// A lone layer of whole shapes, if these maps are to have its source's own values.
    pub fn copied_layer(&self, bundle: &[Map]) -> Option<&Layer> {
        let [lone] = &self.layers[..] else { return None };
        let is_copied = lone.field.is_none() && self.context.settings.rules.keeps_copied_values;
        (is_copied && bundle.iter().all(|&map| has_flat_ground(lone, map))).then_some(lone)
    }

    /// Of a map, at these weights if they are uniform.
    pub fn origins(&self, map: Map, weights: Option<&[f32]>) -> Origins {
        // An output of a few stones should not get the tones of them all, so its histogram may miss theirs.
        let tolerance = |(layer, weight): (&Arc<Layer>, &f32)| {
            let unseen = (1.0 - 2.0 * self.size.area() as f32 / layer.source.size().area() as f32).max(0.0);
            if layer.kind.has_joints() { weight * unseen } else { 0.0 }
        };
        Origins {
            profiles: self.profiles(map),
            tolerance: self.layers.iter().zip(weights.unwrap_or_default()).map(tolerance).sum(),
            mixed_tolerance: self.context.settings.rules.histogram_tolerance,
            has_joints: self.mixing.has_built_source,
            copies: self.copies(map),
        }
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

    /// A lone layer that shows more or less of its source's joints, or of its flat background, must not make up for
    /// that by shifting all of its values.
    pub fn goal(&self, rank: usize, bundle: &[Map]) -> BandStatistics {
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
}

/// Whether much of a map of its source has one value.
fn has_flat_ground(layer: &Layer, map: Map) -> bool {
    layer.source.profile(map).channels[1].distribution.largest_step() > 0.3
}
