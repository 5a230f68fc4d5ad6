//! The order of work: from coarse to fine, and at each scale guides and searches in turn.

use std::sync::Arc;

use rayon::prelude::*;

use super::field::{Field, Guidance};
use super::layer::Layer;
use super::pins::Pins;
use super::stones;
use super::tether::Pattern;
use crate::Result;
use crate::backend::Cpu;
use crate::backend::kernels::Kernels;
use crate::features::Pixel;
use crate::features::plane::Plane;
use crate::features::views::View;
use crate::synthesis::Settings;
use crate::synthesis::effort::{Effort, SETTLED_RADIUS};
use crate::synthesis::matcher::Matcher;
use crate::synthesis::progress::Progress;
use crate::synthesis::scales::Scale;
use crate::synthesis::source::Source;

/// Turns of the transport step that make a first layout out of noise.
const FIRST_TURNS: usize = 30;
const MOST_HOST_PIXELS: usize = 48 * 48;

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
    let (mut descent, mut finished) =
        (Descent::new(scales, members, view, settings, progress), finished_layers(kernels, scales, members));
    // The tiniest scales are many dispatches of next to no work.
    let on_device = scales.iter().take_while(|scale| scale.size.area() > MOST_HOST_PIXELS).count().max(1);
    let tiny = finished.split_off(on_device);
    let factors: Vec<Vec<f32>> = tiny.iter().map(|terms| terms.iter().map(|term| term.1).collect()).collect();
    let images: Vec<_> = tiny.into_iter().flatten().map(|term| term.0).collect();
    let mut images = if images.is_empty() { Vec::new() } else { kernels.download(images)? }.into_iter();
    let tiny = factors
        .into_iter()
        .map(|own| own.into_iter().filter_map(|factor| Some((images.next()?, factor))).collect())
        .collect();
    let coarse = descent.through(&Cpu::new(), on_device, tiny, vec![None; members.len()])?;
    let positions = descent.through(
        kernels,
        0,
        finished,
        coarse.iter().map(|field| Some(kernels.upload(field.as_ref()?))).collect(),
    )?;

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

/// For each member, its field if it has one yet.
type Positions<K> = Vec<Option<<K as Kernels>::Image<u32>>>;

/// The way from the coarsest scale to the finest.
struct Descent<'a> {
    scales: &'a [Scale<'a>],
    members: &'a [Member],
    view: View,
    /// For each scale, with its share of the progress.
    efforts: Vec<(Effort, Progress<'a>)>,
    rng: fastrand::Rng,
}

impl<'a> Descent<'a> {
    fn new(
        scales: &'a [Scale<'a>],
        members: &'a [Member],
        view: View,
        settings: &Settings,
        progress: Progress<'a>,
    ) -> Self {
        let efforts = (0..scales.len()).map(|depth| effort(members, view, settings, depth));
        let work = |(effort, scale): (Effort, &Scale<'_>)| {
            (effort, (scale.size.area() * effort.passes * effort.rounds) as f64)
        };
        let works: Vec<_> = efforts.zip(scales).map(work).collect();
        let all_work: f64 = works.iter().map(|own| own.1).sum();
        let efforts =
            works.into_iter().map(|(effort, work)| (effort, progress.part(work / all_work))).collect();
        Self { scales, members, view, efforts, rng: fastrand::Rng::with_seed(settings.seed) }
    }

    /// `finished` has the layers that are done at each of these scales, from the `finest` on.
    fn through<K: Kernels>(
        &mut self,
        kernels: &K,
        finest: usize,
        finished: Vec<Vec<Term<K>>>,
        mut positions: Positions<K>,
    ) -> Result<Positions<K>> {
        for (depth, fixed) in (finest..finest + finished.len()).zip(finished).rev() {
            let (scale, (effort, progress), mut fields) =
                (&self.scales[depth], self.efforts[depth], Vec::new());
            for (place, source) in scale.sources.iter().enumerate() {
                if let Member::Open(task) = &self.members[source.rank] {
                    let coarser = positions[source.rank].take();
                    fields.push((
                        place,
                        Field::new(
                            kernels,
                            task,
                            source.level,
                            self.view,
                            (scale.size, depth),
                            coarser,
                            self.rng.fork(),
                        ),
                    ));
                }
            }
            improve(kernels, scale, &mut fields, &fixed, effort, &mut self.rng, progress)?;
            for (place, field) in fields {
                positions[scale.sources[place].rank] = Some(field.finish()?);
            }
        }
        Ok(positions)
    }
}

fn effort(members: &[Member], view: View, settings: &Settings, depth: usize) -> Effort {
    let usual = Effort::new(settings, depth);
    let is_settled =
        |member: &Member| matches!(member, Member::Open(task) if task.radius(depth) >= SETTLED_RADIUS);
    match members {
        // Joints must find their way to given ones at every scale.
        [Member::Open(Task { pins: Some(_), pattern: None, .. })] if view == View::Shapes || depth > 0 => {
            usual
        }
        [Member::Open(Task { pins: Some(_), .. })] if depth == 0 => Effort { passes: 1, ..usual },
        [Member::Open(lone)] if view == View::Shapes => {
            usual.for_stones(depth, lone.radius(depth), lone.pattern.is_some())
        }
        [Member::Open(_)] => usual.for_seams(depth),
        // Pieces of single patches would break joints that are still finding their way.
        _ if view == View::Shapes && !members.iter().any(is_settled) => usual,
        _ => Effort::guided(settings, depth),
    }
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
                finer.take().unwrap_or_else(|| layer.draw(kernels, &present.level.values, 0, scale.size));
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
        let follow = |(place, field): &mut (usize, Field<'_, K>), table, guide: &mut K::Image<Pixel>| {
            matcher.paint(table, guide);
            let places = &kernels.upload(&scale.barycenter.places[*place]);
            field.follow(
                Some(Guidance { bytes: field.bytes_of(guide), choices: matcher.choices(), places }),
                effort,
                progress,
            )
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
    (begun.clone().count() + fixed.len() > 0).then(|| {
        let mut sum = kernels.image(scale.size);
        if !fixed.is_empty() {
            kernels
                .combine(&fixed.iter().map(|(image, factor)| (image, *factor)).collect::<Vec<_>>(), &mut sum);
        }
        begun.for_each(|(place, field)| field.add_to(&mut sum, scale.sources[*place].factor));
        sum
    })
}
