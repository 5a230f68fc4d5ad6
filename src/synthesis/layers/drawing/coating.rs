//! The relief of layers that cover each other: thin covers bend to meet the ground, and coats lie on top of that.

use std::sync::Arc;

use super::covering::{Covering, Shares};
use super::roles::Roles;
use super::stack::LayerStack;
use crate::Result;
use crate::features::derived_maps::typical_slope;
use crate::features::plane::Plane;
use crate::job::{Adjustment, Lie};
use crate::memo::Memo;
use crate::synthesis::context::{Demand, MAX_SOURCES};
use crate::synthesis::mix::coat::Bedding;
use crate::synthesis::mix::{Surface, SurfaceLayer};
use crate::texture::{Depth, Map, Material};

/// What no weight changes.
pub struct Coating {
    /// By the ranks of the ground.
    surface: Memo<Vec<usize>, Surface>,
    /// By rank.
    heights: Memo<usize, Plane>,
    beddings: Memo<BeddingKey, Bedding>,
}

#[derive(PartialEq)]
struct BeddingKey {
    ground: usize,
    /// The ground's.
    adjustment: Adjustment,
    coat: usize,
    lie: Option<Lie>,
}

/// One mix of a cover.
pub struct Relief<'a> {
    pub stack: &'a LayerStack,
    pub covering: &'a Covering,
    pub roles: &'a Roles,
    pub shares: &'a Shares,
    pub adjustments: &'a [Adjustment],
}

impl Relief<'_> {
    /// A coat is adjusted as it is laid.
    fn thin_adjustments(&self) -> Vec<Adjustment> {
        let mut adjustments = self.adjustments.to_vec();
        self.shares.coats.iter().for_each(|coat| adjustments[coat.rank] = Adjustment::new());
        adjustments
    }
}

impl Coating {
    pub fn new() -> Self {
        Self { surface: Memo::new(1), heights: Memo::new(MAX_SOURCES), beddings: Memo::new(4) }
    }

    /// The `mixed` maps, with a height that is continuous, normals that show its new edges, and the coats' shadows.
    pub fn applied(&self, mut mixed: Material, relief: &Relief<'_>, clearance: &Plane) -> Result<Material> {
        let Relief { stack, roles, shares, adjustments, .. } = *relief;
        shares.coats.iter().for_each(|coat| coat.shaded(&mut mixed, stack.context.template()));
        if mixed.get(Map::Height).or(mixed.get(Map::Normal)).is_none() {
            return Ok(mixed);
        }
        // The ground goes on under a coat.
        let (ground, mut thin) = (roles.ground[0], shares.planes.clone());
        for coat in &shares.coats {
            thin[ground] = thin[ground].zip(&thin[coat.rank], |ground, coat| ground + coat).into();
            thin[coat.rank] = Plane::zeroed(stack.size).into();
        }
        let (surface, thin_adjustments) = (self.surface(relief)?, relief.thin_adjustments());
        let mut height = surface.height(&thin, clearance, &thin_adjustments);
        if let Some(normals) = mixed.get(Map::Normal) {
            let normals = surface.normals(normals, &mixed, &height, &thin, &thin_adjustments);
            mixed.set_normals(normals);
        }

        let heights = surface.heights(mixed.get(Map::Height).is_some(), are_bounded(stack));
        for coat in &shares.coats {
            let (lie, mut is_new) = (roles.lyings[coat.rank].lie, false);
            let bedding = self.beddings.get_or(
                BeddingKey { ground, adjustment: adjustments[ground], coat: coat.rank, lie },
                || {
                    is_new = true;
                    Bedding::new(
                        surface.placed(ground, adjustments).into(),
                        surface.own_heights(coat.rank),
                        lie,
                    )
                },
            );
            let (adjustment, thickness) = (&adjustments[coat.rank], roles.lyings[coat.rank].thickness);
            let excess = coat.excess(&bedding, heights, adjustment);
            if is_new && stack.context.demand == Demand::OneBlend && thickness.is_some() && excess > 0.02 {
                let note = format!(
                    "the height map ends at 1, so it lies {excess:.2} lower there than in the normals; give the ground less --relief"
                );
                stack.context.note(stack.active[coat.rank], &note);
            }
            height = coat.lay(&mut mixed, &height, &bedding, heights, adjustment);
        }
        Ok(mixed.map(|map, texture| match map {
            Map::Height => Surface::to_texture(&height, texture.format()),
            _ => texture.clone(),
        }))
    }

    /// The lowest and the highest that the adjusted layers lie, but for coats.
    pub fn range(&self, relief: &Relief<'_>) -> Result<[f32; 2]> {
        Ok(self.surface(relief)?.range(&relief.thin_adjustments()))
    }

    pub fn own_heights(&self, stack: &LayerStack, rank: usize) -> Result<Arc<Plane>> {
        self.heights.get_or_try(rank, || stack.layer_channel(rank, Map::Height, 0).map(Arc::unwrap_or_clone))
    }

    fn surface(&self, Relief { stack, covering, roles, .. }: &Relief<'_>) -> Result<Arc<Surface>> {
        self.surface.get_or_try(roles.ground.clone(), || {
            let layer = |rank: usize| {
                let heights = match stack.context.template().get(Map::Height) {
                    Some(_) => self.own_heights(stack, rank)?,
                    None => covering.height_blend(stack)?.priorities[rank].clone(),
                };
                let slope = typical_slope(&stack.layers[rank].source.material);
                Ok(SurfaceLayer { heights, slope, is_ground: roles.ground.contains(&rank) })
            };
            Ok(Surface::new((0..stack.layers.len()).map(layer).collect::<Result<_>>()?, are_bounded(stack)))
        })
    }
}

/// Whether there is a height map that must stay between zero and one.
pub fn are_bounded(stack: &LayerStack) -> bool {
    stack.context.template().get(Map::Height).is_some() && stack.format(Map::Height).depth != Depth::Float
}
