//! Letting layers cover each other: their priorities from their reliefs, and the shares that result.

use std::f32::consts::TAU;
use std::sync::Arc;

use rayon::prelude::*;

use super::renderer::Renderer;
use super::roles::Roles;
use super::stack::LayerStack;
use super::toothing::{self, Toothed};
use crate::Result;
use crate::backend::kernels::{Coverage, Kernels, Priority, Reweighing, Weighted};
use crate::features::centring::Centring;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::{Size, pixel_art};
use crate::job::{Lying, Wrap};
use crate::synthesis::layers::layer::StoneChoice;
use crate::synthesis::layers::plan::Division;
use crate::synthesis::mix::coat::{Coat, Extent};
use crate::synthesis::mix::{self, CoverRequest, Patchy, Priorities, RIPPLE_HEIGHT, Shares, Style};
use crate::synthesis::preparation;
use crate::synthesis::views::View;

struct Covered<K: Kernels> {
    coverage: Coverage<K::Image<f32>>,
    coats: Vec<Coat<K>>,
}

/// The heights of the reliefs in the layers' priorities.
struct ReliefHeights {
    /// The least height of a relief beside that of the boldest. Higher, a flat source no longer fills the
    /// others' hollows first; lower, its edges ignore its own grain.
    flattest: f32,
    /// The height of a relief beside one with joints. Higher, it covers stones before it has filled the joints;
    /// lower, its edges are mere contours of the stones.
    beside_joints: f32,
    /// How much a layout's light and dark draw the light and the dark sources. More cuts through stones and
    /// leaves, and with less the layout cannot be read.
    layout_pull: f32,
}

const RELIEFS: ReliefHeights = ReliefHeights { flattest: 0.3, beside_joints: 0.15, layout_pull: 1.5 };

/// What shows of some layers.
pub struct Showing<K: Kernels> {
    pub shares: Shares<K>,
    /// From zero on an edge to one well clear of it. None unless some layers lie on top of others.
    pub clearance: Option<K::Image<f32>>,
    pub coats: Vec<Coat<K>>,
}

impl<K: Kernels> Showing<K> {
    /// Of layers that have no edges.
    pub fn plain(shares: Shares<K>) -> Self {
        Self { shares, clearance: None, coats: Vec::new() }
    }
}

impl<K: Kernels> Renderer<'_, K> {
    /// How much of each layer each pixel shows.
    pub(super) fn covering(
        &self,
        request: &CoverRequest<'_>,
        roles: &Roles,
        stones: StoneChoice,
    ) -> Result<Showing<K>> {
        let Self { kernels, stack, .. } = *self;
        let together = &roles.together;
        let division = division(stack, together, request.weights, stones);
        let mut showing = match &division {
            Some(division) if together.len() == stack.layers.len() => {
                Showing::plain(Shares::upload(kernels, division))
            }
            _ => {
                // The first of the layers that go together stands for them all against the others.
                let mut weights = request.weights.to_vec();
                let mut ground = request.ground.map(<[f32]>::to_vec);
                for &rank in together.iter().skip(1) {
                    weights[together[0]] =
                        weights[together[0]].zip(&weights[rank], |a, b| (a + b).min(1.0)).into();
                    weights[rank] = weights[rank].map(|_| 0.0).into();
                    ground
                        .iter_mut()
                        .for_each(|ground| ground[together[0]] += std::mem::take(&mut ground[rank]));
                }
                let request = CoverRequest { weights: &weights, ground: ground.as_deref(), ..*request };
                let Covered { coverage: Coverage { mut shares, clearance }, coats } =
                    self.covered(request, roles, matches!(stones, StoneChoice::AtEachPixel))?;
                if let Some(division) = division {
                    let parts =
                        kernels.stack(together.iter().map(|&rank| kernels.upload(&division[rank])).collect());
                    let how = Reweighing { trace: 0.0, sums_to_one: false, size: stack.size };
                    let divided =
                        kernels.reweigh(&parts, &kernels.stack(vec![shares[together[0]].clone()]), how);
                    together.iter().zip(divided).for_each(|(&rank, share)| shares[rank] = share);
                }
                Showing { shares: Shares::varying(kernels, shares), clearance: Some(clearance), coats }
            }
        };
        if let Some(side) = stack.pixel_size() {
            showing.shares = Shares::upload(
                kernels,
                &in_blocks(&kernels.download(showing.shares.planes)?, side, stack.size),
            );
        }
        Ok(showing)
    }

    fn covered(&self, mut request: CoverRequest<'_>, roles: &Roles, is_tile: bool) -> Result<Covered<K>> {
        let Self { kernels, stack, .. } = *self;
        let priorities = self.lying_priorities(roles)?;
        // One width serves all edges, so the sharpest decides.
        let factors =
            roles.lyings.iter().filter(|lying| lying.lie.is_some() || lying.values().patch_size > 0.0);
        let factor = factors.map(|lying| Style::of(lying.lie).softness).reduce(f32::min).unwrap_or(1.0);
        request.softness = (request.softness * factor).min(1.0);
        let coverage = priorities.cover(kernels, &request, 0);

        // A coat on a tile's border must be shaped as its neighbour shapes it.
        let ranks: Vec<usize> =
            (0..stack.layers.len()).filter(|&rank| roles.lyings[rank].is_coat()).collect();
        let reaches =
            ranks.iter().filter(|_| is_tile).map(|&rank| Coat::<K>::reach(roles.lyings[rank], stack.size));
        let margin = reaches.max().unwrap_or(0);
        let outlines = if margin > 0 {
            priorities.cover(kernels, &request, margin).shares
        } else {
            coverage.shares.clone()
        };
        let edges = match request.ground {
            _ if is_tile => [Edge::Clamp; 2],
            Some(_) => [Edge::Wrap; 2],
            None => mix::edges_of(request.weights),
        };
        let coat = |&rank: &usize| {
            // No paint may change it, or a stroke would move a puddle's level everywhere.
            let weight =
                request.ground.map_or_else(|| plane::mean(&request.weights[rank]), |ground| ground[rank]);
            let extent = Extent { share: &outlines[rank], margin, edges };
            Coat::new(kernels, rank, roles.lyings[rank], if weight > 0.0 { weight } else { 0.5 }, extent)
        };
        Ok(Covered { coats: ranks.iter().map(coat).collect(), coverage })
    }

    /// Those under which the layers lie as their roles say.
    fn lying_priorities(&self, roles: &Roles) -> Result<Arc<Priorities<K>>> {
        let Self { kernels, stack, .. } = *self;
        let usual = self.priorities()?;
        if !roles.lyings.iter().any(Lying::is_given) {
            return Ok(usual);
        }
        // The thickness moves no edge.
        let key = roles
            .lyings
            .iter()
            .map(|lying| Lying { thickness: lying.is_given().then_some(0.0), ..*lying })
            .collect();
        self.kept.lying_priorities.get_or_try((roles.ground.clone(), key), || {
            let (settings, ground) = (&stack.context.settings, &usual.planes[roles.ground[0]]);
            let flat = kernels.sum_planes(&[Weighted { image: ground, weight: 0.0 }], 0.0);
            let priority = |rank: usize| {
                // A layer that was made for a wall has no priority but the wall's.
                let own = if stack.mixing.together.contains(&rank) { &flat } else { &usual.planes[rank] };
                let patchy = Patchy {
                    ground,
                    own,
                    lying: roles.lyings[rank],
                    follows_layout: settings.layout.is_some(),
                    seed: settings.source_seed(stack.active[rank]),
                };
                if roles.ground.contains(&rank) { Ok(flat.clone()) } else { patchy.priority(kernels) }
            };
            let planes = (0..stack.layers.len()).into_par_iter().map(priority).collect::<Result<_>>()?;
            Priorities::new(kernels, planes, settings.rules.edges)
        })
    }

    pub(super) fn priorities(&self) -> Result<Arc<Priorities<K>>> {
        let Self { kernels, stack, .. } = *self;
        self.kept.priorities.get_or_try((), || {
            let planes = match &stack.priorities {
                Some(given) => given.iter().map(|plane| kernels.upload(plane)).collect(),
                None => self.own_priorities()?,
            };
            Priorities::new(kernels, planes, stack.context.settings.rules.edges)
        })
    }

    /// From each layer's relief. The flatter a source looks, the less its relief decides, so that it follows the
    /// others' hollows.
    fn own_priorities(&self) -> Result<Vec<K::Image<f32>>> {
        let (kernels, LayerStack { context, layers, size, active, .. }) = (self.kernels, self.stack);
        let has_stones: Vec<bool> = layers.iter().map(|layer| layer.kind.has_joints()).collect();
        let looks: Vec<_> =
            layers.iter().map(|layer| layer.source.statistics(&[context.main_map()])).collect();
        let contrasts: Vec<f32> = looks
            .iter()
            .map(|look| look.deviations.as_flattened().iter().map(|d| d * d).sum::<f32>().sqrt())
            .collect();
        let boldest = contrasts.iter().copied().fold(1e-9, f32::max);
        let height_of = |rank: usize| match (has_stones[rank], has_stones.contains(&true)) {
            (true, _) => 1.0,
            (false, true) => RELIEFS.beside_joints,
            (false, false) => (contrasts[rank] / boldest).max(RELIEFS.flattest),
        };

        // A layout raises light sources where it is light, and dark ones where it is dark.
        let layout = context.settings.layout.as_ref().map(|image| {
            let pyramid = preparation::layout(image, *size).pyramid(View::Surface);
            let brightness = Plane::from_fn(*size, |x, y| pyramid.levels[0].at(x, y)[0]);
            with_borders_met(&plane::standardised(&brightness), context.settings.job.wrap)
        });
        let brightnesses =
            Plane { size: Size::new(looks.len(), 1), data: looks.iter().map(|look| look.mean[0]).collect() };
        let lightness = plane::standardised(&brightnesses).data;

        let layout = kernels.upload(&layout.unwrap_or_else(|| Plane::single(0.0)).into());

        let priority = |&rank: &usize| {
            let relief =
                self.drawn(&layers[rank], &Centring::of_greys(&*layers[rank].source.prominence()), &[]);
            let [of_shapes, of_grain, ..] = relief.coding.unit;
            let terms = Priority {
                waves: mix::ripples(*size, context.settings.source_seed(active[rank])),
                factors: [
                    height_of(rank) * of_shapes,
                    context.settings.rules.edges.grain * of_grain,
                    0.0,
                    0.0,
                ],
                wave_height: RIPPLE_HEIGHT,
                pull: RELIEFS.layout_pull * lightness[rank],
            };
            Ok(kernels.priority(&relief.samples, &layout, terms))
        };
        // Layers that go together are covered as one.
        let together = self.stack.together();
        let leading = |rank: usize| if together.contains(&rank) { together[0] } else { rank };
        let drawn: Vec<usize> = (0..layers.len()).filter(|&rank| leading(rank) == rank).collect();
        let planes = context.engine.for_each(&drawn, size.area() * drawn.len(), priority)?;
        Ok((0..layers.len())
            .map(|rank| planes[drawn.partition_point(|&other| other < leading(rank))].clone())
            .collect())
    }
}

/// The weights of an average, in which one source's joints may prevail.
pub fn with_prevailing_joints(stack: &LayerStack, weights: &[Arc<Plane>]) -> Vec<Arc<Plane>> {
    let with_wall =
        stack.layers.iter().enumerate().find_map(|(rank, layer)| Some((rank, layer.wall.as_ref()?)));
    let is_even = stack.context.settings.rules.evens_joints;
    with_wall.map_or_else(
        || weights.into(),
        |(rank, wall)| wall.with_joints_of(rank, weights, stack.size, is_even),
    )
}

/// By rank, the parts in which the layers that go together divide what they get. None unless they are several.
fn division(
    stack: &LayerStack,
    together: &[usize],
    weights: &[Arc<Plane>],
    stones: StoneChoice,
) -> Option<Vec<Arc<Plane>>> {
    let [first, _, ..] = *together else { return None };
    let mut parts: Vec<_> =
        (0..weights.len()).map(|rank| Arc::new(Plane::single(f32::from(rank == first)))).collect();
    match stack.mixing.division {
        Division::ByWeight => {
            let weights = with_prevailing_joints(stack, weights);
            let weight = |rank: usize, x: usize, y: usize| weights[rank].at(x, y) + 1e-9;
            for &rank in together {
                let part =
                    |x, y| weight(rank, x, y) / together.iter().map(|&rank| weight(rank, x, y)).sum::<f32>();
                parts[rank] = Plane::from_fn(weights[rank].size, part).into();
            }
        }
        Division::ByStone => {
            stack.layers[first].wall.as_ref()?.share_out(together, weights, &mut parts, stack.size, stones)
        }
        Division::Toothed => {
            let toothed = |&rank: &usize| Toothed { rank, stones: stack.layers[rank].wall.as_deref() };
            toothing::share_out(together.iter().map(toothed).collect(), weights, &mut parts, stack.size);
        }
    }
    Some(parts)
}

/// Pixel art has no colours between its own, so each of its pixels goes to the layer that has most of it.
fn in_blocks(shares: &[Arc<Plane>], side: usize, size: Size) -> Vec<Arc<Plane>> {
    let share = |rank: usize, at: usize| shares[rank].at_or_single(pixel_art::block_centre(at, side, size));
    let on_top = |at: usize| (0..shares.len()).max_by(|&a, &b| share(a, at).total_cmp(&share(b, at)));
    let hard =
        |rank: usize| Plane::from_fn(size, |x, y| f32::from(on_top(y * size.width + x) == Some(rank))).into();
    (0..shares.len()).map(hard).collect()
}

/// Spreads the step between opposite borders over a tenth of the side, and lets it wander, so that the sources meet there
/// along a natural edge. `layout` is standardised.
fn with_borders_met(layout: &Plane, wrap: Wrap) -> Plane {
    let across = |plane: &Plane| {
        let (width, height) = (plane.size.width, plane.size.height as f32);
        let nearness = |distance: usize| (1.0 - 10.0 * (distance as f32 + 0.5) / width as f32).max(0.0);
        let step = |y: usize| plane.at(width - 1, y) - plane.at(0, y);
        let spread = Plane::from_fn(plane.size, |x, y| {
            plane.at(x, y) + 0.5 * step(y) * (nearness(x) - nearness(width - 1 - x))
        });
        Plane::from_fn(plane.size, |x, y| {
            let wave =
                |cycles: f32| (TAU * cycles * y as f32 / height + cycles * cycles).sin() / cycles.sqrt();
            let wander = 0.035
                * width as f32
                * step(y).abs().min(1.0)
                * [2.0, 5.0, 11.0].map(wave).iter().sum::<f32>();
            let way = wander * nearness(x.min(width - 1 - x) / 2);
            plane::sample(&spread, [x as f32 + 0.5 + way, y as f32 + 0.5], [Edge::Wrap; 2])
        })
    };
    let met = if matches!(wrap, Wrap::Both | Wrap::X) { across(layout) } else { layout.clone() };
    if matches!(wrap, Wrap::Both | Wrap::Y) { across(&met.transposed()).transposed() } else { met }
}
