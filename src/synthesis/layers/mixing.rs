//! From each layer's share of every pixel to the maps.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Layer, Layers};
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::plane::Plane;
use crate::features::profile::Profile;
use crate::features::{Pixel, Raster, Size};
use crate::memo::Memo;
use crate::synthesis::Mix;
use crate::synthesis::mix::strips::{self, Strips};
use crate::synthesis::mix::values::{self, Origins};
use crate::synthesis::mix::{self, BandStatistics, Bands, Correction};
use crate::texture::{Format, Map, Material, Texture};

type Kept<K> = Memo<Vec<Map>, Bands<K>>;

impl Layers {
    /// The weights of one layer alone.
    pub(super) fn only(&self, rank: usize) -> Vec<Arc<Plane>> {
        mix::only(rank, self.layers.len())
    }

    /// The maps that are drawn and mixed as one image. Grey ones go four at a time.
    fn bundles(&self) -> Vec<Vec<Map>> {
        let is_grey = |&map: &Map| {
            let format = self.synthesizer.format(map, &self.active);
            map != self.synthesizer.main_map()
                && format.is_data
                && !format.has_alpha
                && self.profiles(map).iter().all(|profile| profile.is_grey)
        };
        let maps: Vec<Map> = self.synthesizer.template().maps().map(|(map, _)| map).collect();
        let (greys, others): (Vec<Map>, Vec<Map>) = maps.into_par_iter().partition(is_grey);
        others.chunks(1).chain(greys.chunks(4)).map(Vec::from).collect()
    }

    pub(super) fn mix_maps(&self, planes: &[Arc<Plane>]) -> Result<Material> {
        let mut maps = BTreeMap::new();
        for bundle in self.bundles() {
            maps.extend(bundle.iter().copied().zip(self.mix_bundle(&bundle, planes)?));
        }
        Ok(self.synthesizer.template().map(|map, _| maps[&map].clone()))
    }

    pub(super) fn mix_map(&self, map: Map, planes: &[Arc<Plane>]) -> Result<Texture> {
        let bundles = if map == self.synthesizer.main_map() { Vec::new() } else { self.bundles() };
        let bundle = bundles.into_iter().find(|bundle| bundle.contains(&map)).unwrap_or(vec![map]);
        let lane = bundle.iter().position(|&own| own == map).unwrap_or(0);
        Ok(self.mix_bundle(&bundle, planes)?.swap_remove(lane))
    }

    fn mix_bundle(&self, bundle: &[Map], planes: &[Arc<Plane>]) -> Result<Vec<Texture>> {
        let format = |map: Map| self.synthesizer.format(map, &self.active);
        let is_mixed = planes.iter().all(|plane| plane.data != [1.0]);
        let seen = match format(bundle[0]).has_alpha && is_mixed {
            true => Some(values::as_seen(planes, &self.opacities(bundle[0])?)),
            false => None,
        };
        let mut values = self.mix_values(bundle, planes)?;
        if let Some(seen) = &seen {
            values = Arc::new(
                self.mix_values(bundle, seen)?.zip(&values, |[a, b, c, _], [.., alpha]| [a, b, c, alpha]),
            );
        }
        // An output of a few stones should not get the tones of them all.
        let tolerance = |(layer, plane): (&Arc<Layer>, &Arc<Plane>)| match layer.source.structure().stones() {
            Some(_) => {
                plane.data[0]
                    * (1.0 - 2.0 * self.size.area() as f32 / layer.source.size().area() as f32).max(0.0)
            }
            None => 0.0,
        };
        let texture = |(lane, &map): (usize, &Map)| {
            let origins = Origins {
                profiles: &self.profiles(map),
                weights: [seen.as_deref().unwrap_or(planes), planes],
                tolerance: self.layers.iter().zip(planes).map(tolerance).sum(),
                has_joints: self.has_joints(),
            };
            if bundle.len() == 1 {
                return values::to_texture(&values, 0, &origins, format(map));
            }
            values::to_texture(&values, lane, &origins, Format { is_colour: false, ..format(map) })
                .converted(format(map))
        };
        Ok(bundle.par_iter().enumerate().map(texture).collect())
    }

    pub(super) fn has_joints(&self) -> bool {
        self.reduction.unwrap_or_else(|| self.layers.iter().any(|layer| layer.source.structure().is_built()))
    }

    /// Of the sources as they were given, since a stretched one has other values.
    fn profiles(&self, map: Map) -> Vec<Arc<Profile>> {
        let profile = |(layer, &source): (&Arc<Layer>, &usize)| match self.reduction {
            Some(_) => layer.source.profile(map),
            None => self.synthesizer.sources()[source].profile(map),
        };
        self.layers.iter().zip(&self.active).map(profile).collect()
    }

    fn opacities(&self, map: Map) -> Result<Arc<Vec<Arc<Plane>>>> {
        let opacity = |rank: usize| {
            let [least, most] = self.layers[rank].source.profile(map).channels[3].range;
            if least == most {
                return Ok(Arc::new(Raster { size: Size::ONE, data: vec![most] }));
            }
            let own = self.mix_map(map, &self.only(rank))?;
            Ok(Arc::new(Plane::from_fn(self.size, |x, y| own.pixel(y * self.size.width + x)[3])))
        };
        self.opacities.get_or_try(map, || (0..self.layers.len()).map(opacity).collect())
    }

    fn mix_values(&self, bundle: &[Map], planes: &[Arc<Plane>]) -> Result<Arc<Raster<Pixel>>> {
        self.synthesizer.engine().run(
            |gpu| self.mix_on(gpu, &self.on_gpu, bundle, planes),
            |cpu| self.mix_on(cpu, &self.on_cpu, bundle, planes),
        )
    }

    fn mix_on<K: Kernels>(
        &self,
        kernels: &K,
        kept: &Kept<K>,
        bundle: &[Map],
        planes: &[Arc<Plane>],
    ) -> Result<Arc<Raster<Pixel>>> {
        match self.is_in_strips() {
            true => {
                let correction = self.correction(kernels, kept, bundle)?;
                self.strips(kernels, bundle).mix(&correction, planes)
            }
            false => self.bands(kernels, kept, bundle)?.mix(kernels, planes),
        }
    }

    pub(super) fn is_in_strips(&self) -> bool {
        strips::held(self.size, self.layers.len(), self.synthesizer.settings().most_whole_pixels) != self.size
    }

    pub(super) fn correction<K: Kernels>(
        &self,
        kernels: &K,
        kept: &Kept<K>,
        bundle: &[Map],
    ) -> Result<Arc<Correction>> {
        self.corrections.get_or_try(bundle.into(), || {
            if !self.is_in_strips() {
                return Ok(self.bands(kernels, kept, bundle)?.correction.clone());
            }
            let mut correction =
                self.strips(kernels, bundle).measure(&self.statistics(bundle), &self.places)?;
            self.suit_the_mix(&mut correction);
            Ok(correction)
        })
    }

    fn bands<K: Kernels>(&self, kernels: &K, kept: &Kept<K>, bundle: &[Map]) -> Result<Arc<Bands<K>>> {
        kept.get_or_try(bundle.into(), || {
            let layers = (self.strips(kernels, bundle).draw)(0, self.size)?;
            let mut bands = Bands::new(kernels, layers, self.size, &self.statistics(bundle), &self.places)?;
            self.suit_the_mix(&mut bands.correction);
            Ok(bands)
        })
    }

    fn strips<'a, K: Kernels>(&'a self, kernels: &'a K, bundle: &[Map]) -> Strips<'a, K> {
        let values: Vec<_> =
            self.layers.par_iter().map(|layer| layer.padded(layer.source.measured_values(bundle))).collect();
        let draw = move |top: isize, size: Size| {
            let drawn =
                self.layers.iter().zip(&values).map(|(layer, values)| layer.draw(kernels, values, top, size));
            drawn.map(|layer| kernels.pace().map(|()| layer)).collect()
        };
        Strips { kernels, size: self.size, draw: Box::new(draw) }
    }

    fn statistics(&self, bundle: &[Map]) -> Vec<BandStatistics> {
        self.layers.par_iter().map(|layer| layer.statistics(bundle)).collect()
    }

    fn suit_the_mix(&self, correction: &mut Correction) {
        if self.synthesizer.settings().mix == Mix::Cover {
            correction.drop_gains();
        }
    }
}
