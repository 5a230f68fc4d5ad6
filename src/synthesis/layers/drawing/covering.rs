//! Letting layers cover each other: their priorities from their reliefs, and the surface that results.

use std::sync::Arc;

use rayon::prelude::*;

use super::stack::LayerStack;
use super::toothing::{self, Toothed};
use crate::Result;
use crate::features::derived_maps::typical_slope;
use crate::features::plane::{self, Plane};
use crate::features::views::View;
use crate::features::{Size, colour, pixel_art, prominence};
use crate::job::Adjustment;
use crate::memo::Memo;
use crate::synthesis::context::MAX_SOURCES;
use crate::synthesis::layers::layer::StoneChoice;
use crate::synthesis::layers::plan::Division;
use crate::synthesis::mix::{CoverRequest, Coverage, HeightBlend, Surface, SurfaceLayer, with_ripples};
use crate::synthesis::preparation;
use crate::texture::{Depth, Map, Material};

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
}

/// What a stack's layers need to cover each other. No weight changes it.
pub struct Covering {
    height_blend: Memo<(), HeightBlend>,
    surface: Memo<(), Surface>,
    /// By rank.
    heights: Memo<usize, Plane>,
}

impl Covering {
    pub fn new() -> Self {
        Self { height_blend: Memo::new(1), surface: Memo::new(1), heights: Memo::new(MAX_SOURCES) }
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
        stones: StoneChoice,
    ) -> Result<Shares> {
        // The first of the layers that go together stands for them all against the others.
        let together = stack.together();
        let mut weights = request.weights.to_vec();
        let mut ground = request.ground.map(<[f32]>::to_vec);
        for &rank in together.iter().skip(1) {
            weights[together[0]] = weights[together[0]].zip(&weights[rank], |a, b| (a + b).min(1.0)).into();
            weights[rank] = weights[rank].map(|_| 0.0).into();
            ground.iter_mut().for_each(|ground| ground[together[0]] += std::mem::take(&mut ground[rank]));
        }
        let mut shares = Shares { planes: weights, clearance: None };
        if together.len() < stack.layers.len() {
            let blend = self.height_blend(stack)?;
            let request = &CoverRequest { weights: &shares.planes, ground: ground.as_deref(), ..*request };
            let Coverage { shares: planes, clearance } =
                stack.context.engine.run(|gpu| blend.cover(gpu, request), |cpu| blend.cover(cpu, request))?;
            shares = Shares { planes, clearance: Some(clearance) };
        }
        match stack.mixing.division {
            Division::ByWeight => share_by_weight(stack, &together, request.weights, &mut shares.planes),
            Division::ByStone => {
                if let Some(laid) = together.first().and_then(|&rank| stack.layers[rank].wall.as_ref()) {
                    laid.share_out(&together, request.weights, &mut shares.planes, stack.size, stones);
                }
            }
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

    /// The `mixed` maps, with a height that is continuous, and normals that show its new edges.
    pub fn with_relief(
        &self,
        stack: &LayerStack,
        mixed: Material,
        shares: &[Arc<Plane>],
        clearance: &Plane,
        adjustments: &[Adjustment],
    ) -> Result<Material> {
        if mixed.get(Map::Height).or(mixed.get(Map::Normal)).is_none() {
            return Ok(mixed);
        }
        let surface = self.surface(stack)?;
        let height = surface.height(shares, clearance, adjustments);
        Ok(mixed.map(|map, texture| match map {
            Map::Height => Surface::to_texture(&height, texture.format()),
            Map::Normal => surface.normals(texture, &mixed, &height, shares, adjustments),
            _ => texture.clone(),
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

    pub fn own_heights(&self, stack: &LayerStack, rank: usize) -> Result<Arc<Plane>> {
        self.heights.get_or_try(rank, || stack.layer_channel(rank, Map::Height, 0).map(Arc::unwrap_or_clone))
    }

    fn surface(&self, stack: &LayerStack) -> Result<Arc<Surface>> {
        self.surface.get_or_try((), || {
            let has_heights = stack.context.template().get(Map::Height).is_some();
            let ground = &stack.mixing.ground;
            let layer = |rank: usize| {
                let heights = match has_heights {
                    true => self.own_heights(stack, rank)?,
                    false => self.height_blend(stack)?.priorities[rank].clone(),
                };
                Ok(SurfaceLayer {
                    heights,
                    slope: typical_slope(&stack.layers[rank].source.material),
                    is_ground: ground.contains(&rank),
                })
            };
            let are_bounded = has_heights && stack.format(Map::Height).depth != Depth::Float;
            Ok(Surface::new((0..stack.layers.len()).map(layer).collect::<Result<_>>()?, are_bounded))
        })
    }
}

/// The weights of an average, in which one source's joints may prevail.
pub fn with_prevailing_joints(stack: &LayerStack, weights: &[Arc<Plane>]) -> Vec<Arc<Plane>> {
    let with_wall =
        stack.layers.iter().enumerate().find_map(|(rank, layer)| Some((rank, layer.wall.as_ref()?)));
    with_wall.map_or_else(|| weights.into(), |(rank, wall)| wall.with_joints_of(rank, weights, stack.size))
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
        plane::standardised(&Plane::from_fn(*size, |x, y| values.at(x, y)[0]))
    });
    let brightnesses =
        Plane { size: Size::new(looks.len(), 1), data: looks.iter().map(|look| look.mean[0]).collect() };
    let lightness = plane::standardised(&brightnesses).data;

    let grain = stack.context.settings.rules.edges.grain;
    let relief = |&rank: &usize| {
        let layer = &layers[rank];
        let in_source = prominence::of(&layer.source.material, &layer.source.structure());
        let drawn = stack.drawn(layer, &layer.values(colour::to_values(&in_source), &[]))?;
        let height = height_of(rank);
        let pull = |x: usize, y: usize| {
            layout.as_ref().map_or(0.0, |layout| RELIEFS.layout_pull * lightness[rank] * layout.at(x, y))
        };
        Ok(Plane::from_fn(*size, |x, y| height * drawn.at(x, y)[0] + grain * drawn.at(x, y)[1] + pull(x, y)))
    };
    context.engine.for_each(&(0..layers.len()).collect::<Vec<_>>(), size.area() * layers.len(), relief)
}
