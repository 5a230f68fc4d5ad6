//! The relief of layers that cover each other: thin covers bend to meet the ground, and coats lie on top of that.

use std::sync::Arc;

use super::covering::Showing;
use super::renderer::{BeddingKey, Renderer};
use super::roles::Roles;
use super::stack::LayerStack;
use crate::Result;
use crate::backend::kernels::{Kernels, Weighted};
use crate::job::Adjustment;
use crate::synthesis::context::Demand;
use crate::synthesis::mix::coat::Bedding;
use crate::synthesis::mix::{MapSet, Surface, SurfaceLayer};
use crate::texture::{Depth, Map};

/// One mix of a cover.
pub struct Covered<'a, K: Kernels> {
    pub roles: &'a Roles,
    pub showing: &'a Showing<K>,
    pub adjustments: &'a [Adjustment],
}

impl<K: Kernels> Covered<'_, K> {
    /// A coat is adjusted as it is laid.
    fn thin_adjustments(&self) -> Vec<Adjustment> {
        let mut adjustments = self.adjustments.to_vec();
        self.showing.coats.iter().for_each(|coat| adjustments[coat.rank] = Adjustment::new());
        adjustments
    }

    /// The ground goes on under a coat.
    fn thin_shares(&self, kernels: &K) -> K::Stack<f32> {
        let Showing { shares, coats, .. } = self.showing;
        if coats.is_empty() {
            return shares.stack.clone();
        }
        let (ground, mut thin) = (self.roles.ground[0], shares.planes.clone());
        for coat in coats {
            let both = [ground, coat.rank].map(|rank| Weighted { image: &thin[rank], weight: 1.0 });
            let none = kernels.sum_planes(&[Weighted { weight: 0.0, ..both[0] }], 0.0);
            (thin[ground], thin[coat.rank]) = (kernels.sum_planes(&both, 0.0), none);
        }
        kernels.stack(thin)
    }
}

impl<K: Kernels> Renderer<'_, K> {
    /// Gives the `mixed` maps the coats' shadows, and normals that show the new edges. Returns a height that is
    /// continuous, unless they have neither that nor normals.
    pub(super) fn coated(
        &self,
        mixed: &mut MapSet<K>,
        covered: &Covered<'_, K>,
        clearance: &K::Image<f32>,
    ) -> Result<Option<K::Image<f32>>> {
        let Self { kernels, stack, .. } = *self;
        let Covered { roles, showing, adjustments } = *covered;
        let template = stack.context.template();
        showing.coats.iter().for_each(|coat| coat.shade(kernels, mixed, template));
        if !mixed.contains_key(&Map::Height) && !mixed.contains_key(&Map::Normal) {
            return Ok(None);
        }
        let (surface, ground, green_sign) = (self.surface(roles)?, roles.ground[0], template.green_sign());
        let (thin, placements) =
            (covered.thin_shares(kernels), surface.placements(&covered.thin_adjustments()));
        let relief = surface.relief(&thin, &placements);
        let mut height = kernels.meet(&relief, clearance);
        if let Some(normals) = mixed.get_mut(&Map::Normal) {
            *normals = kernels.tilt(normals, &relief, &height, surface.tilt(green_sign));
        }

        let heights = surface.heights(mixed.contains_key(&Map::Height), are_bounded(stack), green_sign);
        for coat in &showing.coats {
            let (lying, mut is_new) = (roles.lyings[coat.rank], false);
            let key = BeddingKey { ground, adjustment: adjustments[ground], coat: coat.rank, lie: lying.lie };
            let bedding = self.kept.beddings.get_or_try(key, || {
                is_new = true;
                let placed = surface.placed(kernels, ground, adjustments);
                Bedding::new(kernels, placed, surface.own_heights(coat.rank), lying.lie)
            })?;
            let excess = coat.excess(&bedding, heights, &adjustments[coat.rank]);
            if is_new
                && stack.context.demand == Demand::OneBlend
                && lying.thickness.is_some()
                && excess > 0.02
            {
                let note = format!(
                    "the height map ends at 1, so it lies {excess:.2} lower there than in the normals; give the ground less --relief"
                );
                stack.context.note(stack.active[coat.rank], &note);
            }
            height = coat.lay(kernels, mixed, &height, &bedding, heights, &adjustments[coat.rank]);
        }
        Ok(Some(height))
    }

    /// The lowest and the highest that the adjusted layers lie, but for coats.
    pub(super) fn height_range(&self, covered: &Covered<'_, K>) -> Result<[f32; 2]> {
        self.surface(covered.roles)?.range(self.kernels, &covered.thin_adjustments())
    }

    pub(super) fn own_heights(&self, rank: usize) -> Result<K::Image<f32>> {
        self.kept
            .heights
            .get_or_try(rank, || self.layer_channel(rank, Map::Height, 0))
            .map(Arc::unwrap_or_clone)
    }

    fn surface(&self, roles: &Roles) -> Result<Arc<Surface<K>>> {
        let stack = self.stack;
        self.kept.surface.get_or_try(roles.ground.clone(), || {
            let layer = |rank: usize| {
                let heights = match stack.context.template().get(Map::Height) {
                    Some(_) => self.own_heights(rank)?,
                    None => self.priorities()?.planes[rank].clone(),
                };
                let slope = stack.layers[rank].source.typical_slope();
                Ok(SurfaceLayer { heights, slope, is_ground: roles.ground.contains(&rank) })
            };
            let layers = (0..stack.layers.len()).map(layer).collect::<Result<_>>()?;
            Surface::new(self.kernels, layers, are_bounded(stack))
        })
    }
}

/// Whether there is a height map that must stay between zero and one.
pub fn are_bounded(stack: &LayerStack) -> bool {
    stack.context.template().get(Map::Height).is_some() && stack.format(Map::Height).depth != Depth::Float
}
