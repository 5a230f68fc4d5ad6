//! The order of work: from coarse to fine, and at each scale guides and searches in turn.

use std::sync::Arc;

use rayon::prelude::*;

use super::field::Field;
use super::layer::Layer;
use super::pins::Pins;
use super::stones;
use super::tether::Pattern;
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::Pixel;
use crate::features::plane::Plane;
use crate::features::views::View;
use crate::synthesis::Settings;
use crate::synthesis::effort::Effort;
use crate::synthesis::matcher::Matcher;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::Scale;
use crate::synthesis::source::Source;

/// Turns of the transport step that make a first layout out of noise.
const FIRST_TURNS: usize = 30;

/// One source of a blend.
pub enum Member {
    /// Its layer is finished, and the others align to it.
    Done(Arc<Layer>),
    Open(Task),
}

/// What a layer that is still to be made must keep to.
pub struct Task {
    pub source: Arc<Source>,
    /// Its weight among the members.
    pub share: Arc<Plane>,
    /// With its weight among the members that have patterns.
    pub pattern: Option<(Pattern, Arc<Plane>)>,
    /// Only for a source that is alone.
    pub pins: Option<Arc<Pins>>,
}

impl Task {
    /// Whether it has all of the weight, everywhere.
    pub fn is_alone(&self) -> bool {
        self.share.data == [1.0]
    }

    /// Of its source's stones at a scale, in pixels. Zero if there are none.
    pub fn radius(&self, depth: usize) -> f32 {
        let structure = self.source.structure();
        let stones = structure.stone_map(self.source.size());
        stones.map_or(0.0, |map| map.radius() / (1 << depth) as f32)
    }
}

/// One layer for each member.
pub fn synthesize<K: Kernels>(
    kernels: &K,
    scales: &[Scale<'_>],
    members: &[Member],
    view: View,
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<Vec<Arc<Layer>>> {
    let mut rng = fastrand::Rng::with_seed(settings.seed);
    let effort = |depth: usize| match members {
        // Joints must find their way to given ones at every scale.
        [Member::Open(Task { pins: Some(_), pattern: None, .. })] if view == View::Shapes || depth > 0 => {
            Effort::new(settings, depth)
        }
        [Member::Open(Task { pins: Some(_), .. })] if depth == 0 => {
            Effort { passes: 1, ..Effort::new(settings, depth) }
        }
        [Member::Open(lone)] if view == View::Shapes => {
            Effort::new(settings, depth).for_stones(depth, lone.radius(depth), lone.pattern.is_some())
        }
        _ if view == View::Shapes => {
            let radius = members
                .iter()
                .map(|member| if let Member::Open(task) = member { task.radius(depth) } else { 0.0 });
            Effort::new(settings, depth).for_blended_stones(radius.fold(0.0, f32::max))
        }
        _ => Effort::new(settings, depth),
    };
    let work =
        |depth: usize| (scales[depth].size.area() * effort(depth).passes * effort(depth).rounds) as f64;
    let all_work: f64 = (0..scales.len()).map(work).sum();
    let mut finished = finished_layers(kernels, scales, members);
    let mut positions: Vec<Option<K::Image<u32>>> = members.iter().map(|_| None).collect();
    for (depth, scale) in scales.iter().enumerate().rev() {
        let mut fields = Vec::new();
        for (place, source) in scale.sources.iter().enumerate() {
            if let Member::Open(task) = &members[source.rank] {
                let coarser = positions[source.rank].take();
                fields.push((
                    place,
                    Field::new(kernels, task, source.level, view, (scale.size, depth), coarser, rng.fork()),
                ));
            }
        }
        let fixed = finished.pop().unwrap_or_default();
        improve(
            kernels,
            scale,
            &mut fields,
            &fixed,
            effort(depth),
            &mut rng,
            progress.part(work(depth) / all_work),
        )?;
        for (place, field) in fields {
            positions[scale.sources[place].rank] = Some(field.finish()?);
        }
    }
    let mut fields = kernels.download(positions.into_iter().flatten().collect())?.into_iter();
    let layer = |member: &Member| match member {
        Member::Done(layer) => Some(layer.clone()),
        Member::Open(Task { source, pins, .. }) if view == View::Shapes => {
            Some(Layer::of_shapes(source.clone(), fields.next()?, pins.as_deref()).into())
        }
        Member::Open(Task { source, .. }) => Some(Layer::plain(source.clone(), fields.next()?).into()),
    };
    Ok(members.iter().filter_map(layer).collect())
}

/// An image and its factor in the barycenter.
type Term<K> = (<K as Kernels>::Image<Pixel>, f32);

/// For each scale, the layers that are done.
fn finished_layers<K: Kernels>(kernels: &K, scales: &[Scale<'_>], members: &[Member]) -> Vec<Vec<Term<K>>> {
    let mut finished: Vec<Vec<Term<K>>> = scales.iter().map(|_| Vec::new()).collect();
    for source in &scales[0].sources {
        let Member::Done(layer) = &members[source.rank] else { continue };
        let mut finer = None;
        for (scale, terms) in scales.iter().zip(&mut finished) {
            let Some(present) = scale.sources.iter().find(|other| other.rank == source.rank) else { break };
            let image =
                finer.take().unwrap_or_else(|| layer.draw(kernels, &present.level.values, scale.size));
            // A source that stays in place has all its scales already.
            if !layer.is_in_place() {
                kernels.halve(&image, finer.insert(kernels.image(scale.size.at_level(1))));
            }
            terms.push((image, present.factor));
        }
    }
    finished
}

/// Each of the `fields` comes with its source's place in the scale.
fn improve<K: Kernels>(
    kernels: &K,
    scale: &Scale<'_>,
    fields: &mut [(usize, Field<'_, K>)],
    fixed: &[Term<K>],
    effort: Effort,
    rng: &mut fastrand::Rng,
    progress: Progress<'_>,
) -> Result<()> {
    let progress = progress.part(1.0 / (effort.passes * fields.len().max(1)) as f64);
    match fields {
        [] => return Ok(()),
        // A lone source needs a guide only to start from.
        [(_, lone)] if fixed.is_empty() && !lone.needs_a_start() => {
            return (0..effort.passes).try_for_each(|_| lone.follow(None, effort, progress));
        }
        _ => {}
    }
    let mut matcher = Matcher::new(kernels, &scale.barycenter.atoms, scale.size, effort.stride);
    let tables: Vec<_> =
        fields.iter().map(|(place, _)| kernels.upload(&scale.barycenter.tables[*place])).collect();
    let mean_table = kernels.upload(&scale.mean_table());
    let radius = fields.iter().map(|(_, field)| field.radius).sum::<f32>() / fields.len() as f32;
    for _ in 0..effort.passes {
        let (mut image, turns) = match sum_of_layers(kernels, scale, fields, fixed) {
            Some(sum) if stones::can_close(radius) => {
                (stones::closed(kernels, sum, radius, None)?, effort.turns)
            }
            Some(sum) => (sum, effort.turns),
            None => (kernels.upload(&scale.noise(rng)), FIRST_TURNS),
        };
        matcher.assign(&image, rng);
        for _ in 1..turns {
            matcher.paint(&mean_table, &mut image);
            matcher.assign(&image, rng);
        }
        // Each source's guide shows the assigned layout in its own patches.
        let follow = |(_, field): &mut (usize, Field<'_, K>), table, guide: &mut K::Image<Pixel>| {
            matcher.paint(table, guide);
            field.follow(Some(guide), effort, progress)
        };
        if kernels.overlaps_work(scale.size) {
            fields
                .par_iter_mut()
                .zip(&tables)
                .try_for_each(|(field, table)| follow(field, table, &mut kernels.image(scale.size)))?;
        } else {
            fields.iter_mut().zip(&tables).try_for_each(|(field, table)| follow(field, table, &mut image))?;
        }
    }
    Ok(())
}

fn sum_of_layers<K: Kernels>(
    kernels: &K,
    scale: &Scale<'_>,
    fields: &[(usize, Field<'_, K>)],
    fixed: &[Term<K>],
) -> Option<K::Image<Pixel>> {
    // Beside a finished layer, a random one is the noise that gives its flat parts some texture.
    let begun = fields.iter().filter(|(_, field)| !field.is_blank || !fixed.is_empty());
    let begun = begun.map(|(place, field)| (&field.layer, scale.sources[*place].factor));
    let terms: Vec<_> = begun.chain(fixed.iter().map(|(image, factor)| (image, *factor))).collect();
    (!terms.is_empty()).then(|| {
        let mut sum = kernels.image(scale.size);
        kernels.combine(&terms, &mut sum);
        sum
    })
}
