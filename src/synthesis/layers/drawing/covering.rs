//! Letting layers cover each other: their priorities from their reliefs, and the shares that result.

use std::f32::consts::TAU;
use std::sync::Arc;

use rayon::prelude::*;

use super::roles::Roles;
use super::stack::LayerStack;
use super::toothing::{self, Toothed};
use crate::Result;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::Edge;
use crate::features::views::View;
use crate::features::{Size, colour, pixel_art, prominence};
use crate::job::{Lying, Wrap};
use crate::memo::Memo;
use crate::synthesis::layers::layer::StoneChoice;
use crate::synthesis::layers::plan::Division;
use crate::synthesis::mix::coat::{Coat, Outline};
use crate::synthesis::mix::{self, CoverRequest, Coverage, Covered, HeightBlend, Style, with_ripples};
use crate::synthesis::preparation;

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

pub struct Shares {
    /// By rank. Each is one pixel, or all.
    pub planes: Vec<Arc<Plane>>,
    /// From zero on an edge to one well clear of it. None unless some layers lie on top of others.
    pub clearance: Option<Plane>,
    pub coats: Vec<Coat>,
}

impl Shares {
    /// Of layers that have no edges.
    pub fn plain(planes: Vec<Arc<Plane>>) -> Self {
        Self { planes, clearance: None, coats: Vec::new() }
    }
}

/// What a stack's layers need to cover each other. No weight changes it.
pub struct Covering {
    height_blend: Memo<(), HeightBlend>,
    /// By the ground, and by how the others lie.
    lying_blend: Memo<(Vec<usize>, Vec<Lying>), HeightBlend>,
}

impl Covering {
    pub fn new() -> Self {
        Self { height_blend: Memo::new(1), lying_blend: Memo::new(1) }
    }

    /// With priorities that are known already.
    pub fn with_priorities(stack: &LayerStack, priorities: Vec<Arc<Plane>>) -> Self {
        let covering = Self::new();
        covering
            .height_blend
            .put((), HeightBlend::new(priorities, stack.context.settings.rules.edges).into());
        covering
    }

    /// How much of each layer each pixel shows.
    pub fn shares(
        &self,
        stack: &LayerStack,
        request: &CoverRequest<'_>,
        roles: &Roles,
        stones: StoneChoice,
    ) -> Result<Shares> {
        // The first of the layers that go together stands for them all against the others.
        let together = &roles.together;
        let mut weights = request.weights.to_vec();
        let mut ground = request.ground.map(<[f32]>::to_vec);
        for &rank in together.iter().skip(1) {
            weights[together[0]] = weights[together[0]].zip(&weights[rank], |a, b| (a + b).min(1.0)).into();
            weights[rank] = weights[rank].map(|_| 0.0).into();
            ground.iter_mut().for_each(|ground| ground[together[0]] += std::mem::take(&mut ground[rank]));
        }
        let mut shares = Shares::plain(weights);
        if together.len() < stack.layers.len() {
            let request = CoverRequest { weights: &shares.planes, ground: ground.as_deref(), ..*request };
            shares = self.covered(stack, request, roles, matches!(stones, StoneChoice::AtEachPixel))?;
        }
        match stack.mixing.division {
            Division::ByWeight => share_by_weight(stack, together, request.weights, &mut shares.planes),
            Division::ByStone => {
                if let Some(laid) = together.first().and_then(|&rank| stack.layers[rank].wall.as_ref()) {
                    laid.share_out(together, request.weights, &mut shares.planes, stack.size, stones);
                }
            }
            Division::Toothed if together.len() < 2 => {}
            Division::Toothed => {
                let toothed = |&rank: &usize| Toothed { rank, stones: stack.layers[rank].wall.as_deref() };
                toothing::share_out(
                    together.iter().map(toothed).collect(),
                    request.weights,
                    &mut shares.planes,
                    stack.size,
                );
            }
        }
        // Pixel art has no colours between its own.
        if let Some(side) = stack.pixel_size() {
            let share = |rank: usize, at: usize| {
                shares.planes[rank].at_or_single(pixel_art::block_centre(at, side, stack.size))
            };
            let on_top =
                |at: usize| (0..stack.layers.len()).max_by(|&a, &b| share(a, at).total_cmp(&share(b, at)));
            let hard = |rank: usize| {
                Plane::from_fn(stack.size, |x, y| f32::from(on_top(y * stack.size.width + x) == Some(rank)))
                    .into()
            };
            shares.planes = (0..stack.layers.len()).map(hard).collect();
        }
        Ok(shares)
    }

    fn covered(
        &self,
        stack: &LayerStack,
        mut request: CoverRequest<'_>,
        roles: &Roles,
        is_tile: bool,
    ) -> Result<Shares> {
        let blend = self.lying_blend(stack, roles)?;
        // One width serves all edges, so the sharpest decides.
        let factors =
            roles.lyings.iter().filter(|lying| lying.lie.is_some() || lying.values().patch_size > 0.0);
        let factor = factors.map(|lying| Style::of(lying.lie).softness).reduce(f32::min).unwrap_or(1.0);
        request.softness = (request.softness * factor).min(1.0);
        let cover = |margin: usize| {
            stack
                .context
                .engine
                .run(|gpu| blend.cover(gpu, &request, margin), |cpu| blend.cover(cpu, &request, margin))
        };
        let Coverage { shares: planes, clearance } = cover(0)?;

        // A coat on a tile's border must be shaped as its neighbour shapes it.
        let ranks: Vec<usize> = (0..planes.len()).filter(|&rank| roles.lyings[rank].is_coat()).collect();
        let reaches =
            ranks.iter().filter(|_| is_tile).map(|&rank| Coat::reach(roles.lyings[rank], stack.size));
        let margin = reaches.max().unwrap_or(0);
        let outlines = if margin > 0 { cover(margin)?.shares } else { planes.clone() };
        let edges = match request.ground {
            _ if is_tile => [Edge::Clamp; 2],
            Some(_) => [Edge::Wrap; 2],
            None => mix::edges_of(request.weights),
        };
        let coat = |&rank: &usize| {
            // No paint may change it, or a stroke would move a puddle's level everywhere.
            let weight =
                request.ground.map_or_else(|| plane::mean(&request.weights[rank]), |ground| ground[rank]);
            let outline = Outline { share: outlines[rank].clone(), margin, edges };
            Coat::new(rank, roles.lyings[rank], if weight > 0.0 { weight } else { 0.5 }, outline)
        };
        Ok(Shares { coats: ranks.iter().map(coat).collect(), planes, clearance: Some(clearance) })
    }

    /// The priorities under which the layers lie as their roles say.
    fn lying_blend(&self, stack: &LayerStack, roles: &Roles) -> Result<Arc<HeightBlend>> {
        let usual = self.height_blend(stack)?;
        if !roles.lyings.iter().any(Lying::is_given) {
            return Ok(usual);
        }
        // The thickness moves no edge.
        let key = roles
            .lyings
            .iter()
            .map(|lying| Lying { thickness: lying.is_given().then_some(0.0), ..*lying })
            .collect();
        Ok(self.lying_blend.get_or((roles.ground.clone(), key), || {
            let (settings, flat) = (&stack.context.settings, Arc::new(Plane::zeroed(stack.size)));
            let priority = |rank: usize| {
                // A layer that was made for a wall has no priority but the wall's.
                let own = if stack.mixing.together.contains(&rank) { &flat } else { &usual.priorities[rank] };
                let covered = Covered {
                    ground: &usual.priorities[roles.ground[0]],
                    own,
                    lying: roles.lyings[rank],
                    follows_layout: settings.layout.is_some(),
                    seed: settings.source_seed(stack.active[rank]),
                };
                if roles.ground.contains(&rank) { flat.clone() } else { covered.priority().into() }
            };
            HeightBlend::new(
                (0..stack.layers.len()).into_par_iter().map(priority).collect(),
                settings.rules.edges,
            )
        }))
    }

    pub fn height_blend(&self, stack: &LayerStack) -> Result<Arc<HeightBlend>> {
        self.height_blend.get_or_try((), || {
            let context = &stack.context;
            let priority = |(relief, &source): (Plane, &usize)| {
                Arc::new(with_ripples(&relief, context.settings.source_seed(source)))
            };
            let mut priorities: Vec<_> =
                reliefs(stack)?.into_par_iter().zip(&stack.active).map(priority).collect();
            // Layers that go together are covered as one.
            let together = stack.together();
            together.iter().for_each(|&rank| priorities[rank] = priorities[together[0]].clone());
            Ok(HeightBlend::new(priorities, stack.context.settings.rules.edges))
        })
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

/// Divides the share of the first of these ranks among them all.
fn share_by_weight(stack: &LayerStack, ranks: &[usize], weights: &[Arc<Plane>], shares: &mut [Arc<Plane>]) {
    let [first, _, ..] = *ranks else { return };
    let (together, weights) = (shares[first].clone(), with_prevailing_joints(stack, weights));
    for &rank in ranks {
        shares[rank] = Arc::new(Plane::from_fn(stack.size, |x, y| {
            let weight = |rank: usize| weights[rank].at_or_single(y * stack.size.width + x) + 1e-9;
            together.at(x, y) * weight(rank) / ranks.iter().map(|&rank| weight(rank)).sum::<f32>()
        }));
    }
}

/// Each layer's relief. The flatter a source looks, the less its relief decides, so that it follows the
/// others' hollows.
fn reliefs(stack: &LayerStack) -> Result<Vec<Plane>> {
    let LayerStack { context, layers, size, .. } = stack;
    let has_stones: Vec<bool> = layers.iter().map(|layer| layer.kind.has_joints()).collect();
    let looks: Vec<_> = layers.iter().map(|layer| layer.source.statistics(&[context.main_map()])).collect();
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
        let values = preparation::layout(image, *size).pyramid(View::Surface)[0].values.clone();
        let brightness = Plane::from_fn(*size, |x, y| values.at(x, y)[0]);
        with_borders_met(&plane::standardised(&brightness), context.settings.job.wrap)
    });
    let brightnesses =
        Plane { size: Size::new(looks.len(), 1), data: looks.iter().map(|look| look.mean[0]).collect() };
    let lightness = plane::standardised(&brightnesses).data;

    let grain = stack.context.settings.rules.edges.grain;
    let relief = |&rank: &usize| {
        let layer = &layers[rank];
        let in_source = prominence::of(&layer.source.material, &layer.source.structure());
        let drawn = stack
            .drawn(layer, &layer.values(colour::to_values(&in_source), &[], &stack.context.settings.rules))?;
        let height = height_of(rank);
        let pull = |x: usize, y: usize| {
            layout.as_ref().map_or(0.0, |layout| RELIEFS.layout_pull * lightness[rank] * layout.at(x, y))
        };
        Ok(Plane::from_fn(*size, |x, y| height * drawn.at(x, y)[0] + grain * drawn.at(x, y)[1] + pull(x, y)))
    };
    context.engine.for_each(&(0..layers.len()).collect::<Vec<_>>(), size.area() * layers.len(), relief)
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
