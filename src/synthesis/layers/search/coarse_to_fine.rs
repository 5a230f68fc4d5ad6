//! Improves the fields of some sources together, from the coarsest scale to the finest.
//!
//! At each scale, the weighted sum of the layers is transported to the barycenter's atoms. Painting the
//! result with one source's side of the plan gives that source's guide: the common layout in its material.
//! Each field then matches its guide. Guides come from guided texture synthesis (Hertzmann et al. 2001),
//! and aligning layers before they are mixed from image melding (Darabi et al. 2012).

use std::sync::Arc;

use rayon::prelude::*;

use super::effort::{Effort, SETTLED_RADIUS};
use super::joint_closing;
use super::nnf::{FieldScale, Guidance, LayerTask, NearestNeighbourField};
use crate::Result;
use crate::backend::kernels::{Kernels, Memory, Strip, Weighted};
use crate::backend::{Cpu, Engine};
use crate::features::pyramid::Level;
use crate::features::{Pixel, Short, Size};
use crate::job::Quality;
use crate::stopwatch::Stage;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::{self, Scale};
use crate::synthesis::semi_discrete::SemiDiscreteTransport;
use crate::synthesis::source::Source;
use crate::synthesis::views::View;

/// Turns of the transport step that make a first layout out of noise. More take longer, and fewer leave noise.
const FIRST_TURNS: usize = 30;
/// The dual updates before a scale's first guide, which at fine scales is its only one. More take longer, and with
/// fewer the guides lack rare atoms, such as cracks.
const FIRST_UPDATES: usize = 10;

/// One source of a blend.
pub enum LayerState {
    /// The others align to it.
    Finished(Arc<Layer>),
    Pending(LayerTask),
}

impl LayerState {
    pub fn source(&self) -> &Arc<Source> {
        match self {
            Self::Finished(layer) => &layer.source,
            Self::Pending(task) => &task.source,
        }
    }
}

/// Some sources that are aligned to each other. `states` are in the order of their ranks.
pub struct CoarseToFine<'a> {
    /// Finest first.
    pub scales: &'a [Scale<'a>],
    pub states: &'a [LayerState],
    pub view: View,
    pub quality: Quality,
    pub seed: u64,
}

/// For each source, its field if it has one yet.
type Fields<K> = Vec<Option<<K as Memory>::Image<u32>>>;
/// The finished layers at one scale, each with its factor in the barycenter.
type FinishedLayers<K> = Vec<Weighted<<K as Memory>::Image<Pixel>>>;

/// What a device has of one scale.
struct ScaleImages<K: Kernels> {
    depth: usize,
    /// The values of each of its sources.
    sources: Vec<K::Image<Short>>,
    finished: FinishedLayers<K>,
}

/// A field, with its source's place among those of the scale.
struct PlacedField<'k, K: Kernels> {
    place: usize,
    field: NearestNeighbourField<'k, K>,
}

impl CoarseToFine<'_> {
    /// One layer for each source.
    pub fn run(&self, engine: &Engine, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let _stage = Stage::Synthesis.enter();
        engine.run(|gpu| self.run_on(gpu, progress), |cpu| self.run_on(cpu, progress))
    }

    fn run_on<K: Kernels>(&self, kernels: &K, progress: Progress<'_>) -> Result<Vec<Arc<Layer>>> {
        let mut rng = fastrand::Rng::with_seed(self.seed);
        let on_device = scales::count_on_device(self.scales);
        let mut images = self.images(kernels, on_device);

        let coarse = images.split_off(on_device).into_iter().map(|scale| scale.finished).collect();
        let mut coarse_fields = vec![None; self.states.len()];
        for (index, finished) in download_layers(kernels, coarse)?.into_iter().enumerate().rev() {
            let depth = on_device + index;
            let sources =
                self.scales[depth].sources.iter().map(|source| source.level.values.clone()).collect();
            let images = ScaleImages { depth, sources, finished };
            self.improve_scale(&Cpu::new(), images, &mut coarse_fields, &mut rng, progress)?;
        }

        let mut fields: Fields<K> =
            coarse_fields.iter().map(|field| Some(kernels.upload(field.as_ref()?))).collect();
        for images in images.into_iter().rev() {
            self.improve_scale(kernels, images, &mut fields, &mut rng, progress)?;
        }

        let mut fields = kernels.download(fields.into_iter().flatten().collect())?.into_iter();
        let layer = |state: &LayerState| match state {
            LayerState::Finished(layer) => Some(layer.clone()),
            LayerState::Pending(task)
                if self.view == View::Shapes && task.source.whole_stones().is_some() =>
            {
                let is_given = |x, y| task.pins.as_ref().is_some_and(|pins| pins.holds(x, y, 0));
                Some(Layer::retoned(task.source.clone(), fields.next()?, is_given).into())
            }
            LayerState::Pending(task) => Some(Layer::plain(task.source.clone(), fields.next()?).into()),
        };
        Ok(self.states.iter().filter_map(layer).collect())
    }

    /// For each scale. From the depth `on_device` on, only what finished layers need of the sources is there.
    fn images<K: Kernels>(&self, kernels: &K, on_device: usize) -> Vec<ScaleImages<K>> {
        let empty = |depth| ScaleImages { depth, sources: Vec::new(), finished: Vec::new() };
        let mut by_scale: Vec<ScaleImages<K>> = (0..self.scales.len()).map(empty).collect();
        for (rank, state) in self.states.iter().enumerate() {
            let is_kept = matches!(state, LayerState::Finished(layer) if layer.is_in_place());
            let count = if is_kept { self.scales.len() } else { on_device };
            let (levels, mut halved) = (self.scales[0].sources[rank].pyramid.on(kernels, count), None);
            for (depth, (scale, images)) in self.scales.iter().zip(&mut by_scale).enumerate() {
                let Some(source) = scale.sources.iter().find(|source| source.rank == rank) else { break };
                images.sources.extend(levels.get(depth).cloned());
                let LayerState::Finished(layer) = state else { continue };
                let image = halved.take().unwrap_or_else(|| {
                    // A source that stays in place has all its scales already.
                    let samples = match is_kept {
                        true => levels[depth].clone(),
                        false => drawn(kernels, layer, levels[depth].clone(), source.level, scale.size),
                    };
                    kernels.widen(&samples, source.level.unit, scale.size)
                });
                if !is_kept {
                    kernels.halve(&image, halved.insert(kernels.image(scale.size.at_level(1))));
                }
                images.finished.push(Weighted { image, weight: source.factor });
            }
        }
        by_scale
    }

    /// Replaces the fields of the coarser scale by those of this one.
    fn improve_scale<K: Kernels>(
        &self,
        kernels: &K,
        ScaleImages { depth, sources, ref finished }: ScaleImages<K>,
        fields: &mut Fields<K>,
        rng: &mut fastrand::Rng,
        progress: Progress<'_>,
    ) -> Result<()> {
        let scale = &self.scales[depth];
        let mut pending = Vec::new();
        for (place, (source, values)) in scale.sources.iter().zip(sources).enumerate() {
            if let LayerState::Pending(task) = &self.states[source.rank] {
                let field_scale =
                    FieldScale { level: source.level, view: self.view, size: scale.size, depth };
                let coarser = fields[source.rank].take();
                let field =
                    NearestNeighbourField::new(kernels, task, field_scale, values, coarser, rng.fork());
                pending.push(PlacedField { place, field });
            }
        }

        let effort = self.effort(depth);
        let searches = effort.passes * pending.len().max(1);
        let progress = progress.part(self.share_of_work(depth) / searches as f64);
        match &mut pending[..] {
            [] => {}
            // A lone source needs a guide only to start from.
            [lone] if finished.is_empty() && !lone.field.needs_a_start() => {
                (0..effort.passes).try_for_each(|_| lone.field.optimise(None, effort, progress))?;
            }
            pending => follow_guides(kernels, scale, pending, finished, effort, rng, progress)?,
        }

        for PlacedField { place, field } in pending {
            fields[scale.sources[place].rank] = Some(field.finish());
        }
        Ok(())
    }

    fn effort(&self, depth: usize) -> Effort {
        let unguided = Effort::unguided(self.quality, depth);
        let sees_shapes = self.view == View::Shapes;
        if let [LayerState::Pending(lone)] = self.states {
            return match (&lone.pins, &lone.pattern) {
                // Joints must find their way to given ones at every scale.
                (Some(_), None) if sees_shapes || depth > 0 => unguided,
                (Some(_), _) if depth == 0 => Effort { passes: 1, ..unguided },
                _ if sees_shapes => {
                    unguided.for_stones(depth, lone.stone_radius(depth), lone.pattern.is_some())
                }
                _ => unguided.for_seams(depth),
            };
        }
        let is_settled = |state: &LayerState| matches!(state, LayerState::Pending(task) if task.stone_radius(depth) >= SETTLED_RADIUS);
        // Suggestions are single patches, which would break joints that are still finding their way.
        if sees_shapes && !self.states.iter().any(is_settled) {
            return unguided;
        }
        // A layer that is finished cannot meet the others halfway, so they must follow it closely.
        let all_yield =
            !sees_shapes && self.states.iter().all(|state| matches!(state, LayerState::Pending(_)));
        Effort { coherence: if all_yield { 2 } else { 0 }, ..Effort::guided(self.quality, depth) }
    }

    fn share_of_work(&self, depth: usize) -> f64 {
        let work = |depth: usize| {
            let effort = self.effort(depth);
            (self.scales[depth].size.area() * effort.passes * effort.rounds) as f64
        };
        work(depth) / (0..self.scales.len()).map(work).sum::<f64>()
    }
}

/// A finished layer, in the values of its source's finest level.
fn drawn<K: Kernels>(
    kernels: &K,
    layer: &Layer,
    samples: K::Image<Short>,
    level: &Level,
    size: Size,
) -> K::Image<Short> {
    let width = layer.source.size().width;
    let values = layer.values(samples, |index| level.values.at(index % width, index / width));
    layer.draw(kernels, &values, Strip::all_of(size))
}

/// Brings the finished layers of several scales to the host, in one read-back.
fn download_layers<K: Kernels>(
    kernels: &K,
    by_scale: Vec<FinishedLayers<K>>,
) -> Result<Vec<FinishedLayers<Cpu>>> {
    let weights: Vec<Vec<f32>> =
        by_scale.iter().map(|layers| layers.iter().map(|layer| layer.weight).collect()).collect();
    let images: Vec<_> = by_scale.into_iter().flatten().map(|layer| layer.image).collect();
    let mut images = if images.is_empty() { Vec::new() } else { kernels.download(images)? }.into_iter();
    let rejoin = |weights: Vec<f32>| {
        weights.into_iter().zip(&mut images).map(|(weight, image)| Weighted { image, weight }).collect()
    };
    Ok(weights.into_iter().map(rejoin).collect())
}

/// Makes guides from the layers as they are, and has each field follow its own, for each pass.
fn follow_guides<K: Kernels>(
    kernels: &K,
    scale: &Scale<'_>,
    fields: &mut [PlacedField<'_, K>],
    finished: &FinishedLayers<K>,
    effort: Effort,
    rng: &mut fastrand::Rng,
    progress: Progress<'_>,
) -> Result<()> {
    let barycenter = &scale.barycenter;
    let mut transport =
        SemiDiscreteTransport::new(kernels, &barycenter.atoms, scale.size, effort.stride, FIRST_UPDATES);
    let tables: Vec<_> = fields.iter().map(|field| kernels.upload(&barycenter.tables[field.place])).collect();
    let mean_table = kernels.upload(&scale.mean_table());
    let stone_radius =
        fields.iter().map(|placed| placed.field.stone_radius).sum::<f32>() / fields.len() as f32;
    for _ in 0..effort.passes {
        // Start from the sum of the layers, or from noise if there are none yet.
        let sum = sum_of_layers(kernels, scale, fields, finished);
        let turns = if sum.is_some() { effort.turns } else { FIRST_TURNS };
        let mut image = match sum {
            Some(sum) if joint_closing::can_close(stone_radius) => {
                joint_closing::close_joints(kernels, sum, stone_radius, None)?
            }
            Some(sum) => sum,
            None => kernels.upload(&scale.noise(rng)),
        };

        // Transport it to the barycenter.
        transport.assign(&image, rng);
        for _ in 1..turns {
            transport.paint(&mean_table, &mut image);
            transport.assign(&image, rng);
        }

        // Paint the assigned atoms with each source's patches, and let its field follow that guide.
        let follow =
            |PlacedField { place, field }: &mut PlacedField<'_, K>, table, guide: &mut K::Image<Pixel>| {
                transport.paint(table, guide);
                let places = &kernels.upload(&barycenter.places[*place]);
                let guidance =
                    Guidance { bytes: field.bytes_of(guide), assignment: transport.assignment(), places };
                field.optimise(Some(guidance), effort, progress)
            };
        if kernels.overlaps_work(scale.size) {
            let fields = fields.par_iter_mut().zip(&tables);
            fields.try_for_each(|(field, table)| follow(field, table, &mut kernels.image(scale.size)))?;
        } else {
            fields.iter_mut().zip(&tables).try_for_each(|(field, table)| follow(field, table, &mut image))?;
        }
    }
    Ok(())
}

/// None while all fields are random, and no layer is finished.
fn sum_of_layers<K: Kernels>(
    kernels: &K,
    scale: &Scale<'_>,
    fields: &[PlacedField<'_, K>],
    finished: &FinishedLayers<K>,
) -> Option<K::Image<Pixel>> {
    // Beside a finished layer, a random one is the noise that gives its flat parts some texture.
    let begun: Vec<_> =
        fields.iter().filter(|placed| !placed.field.is_random || !finished.is_empty()).collect();
    if begun.is_empty() && finished.is_empty() {
        return None;
    }
    let mut sum = kernels.image(scale.size);
    if !finished.is_empty() {
        kernels.combine(&finished.iter().map(Weighted::as_ref).collect::<Vec<_>>(), &mut sum);
    }
    for PlacedField { place, field } in begun {
        field.add_to(&mut sum, scale.sources[*place].factor);
    }
    Some(sum)
}
