//! From a request to the finished maps, all on one device: mixing, adjusting, mending the relief, and laying pieces.

use std::sync::Arc;

use super::coating::{self, Covered};
use super::covering::{self, Showing};
use super::renderer::{Normals, Renderer};
use super::request::{Maps, Request};
use super::roles::Roles;
use crate::Result;
use crate::backend::kernels::{DeviceMap, Gain, Kernels, Output};
use crate::features::plane::Plane;
use crate::job::Adjustment;
use crate::synthesis::layers::layer::StoneChoice;
use crate::synthesis::mix::adjusting::{self, Room};
use crate::synthesis::mix::{MapSet, Shares};
use crate::texture::{Depth, Format, Map};

impl<K: Kernels> Renderer<'_, K> {
    /// Each layer's share of every pixel. In an average that is its weight, but for any joints.
    pub(super) fn showing(&self, request: &Request<'_>) -> Result<Showing<K>> {
        let Self { kernels, stack, .. } = *self;
        let weights = request.cover.weights;
        let may_vary = request.cover.ground.is_some() || weights[0].data.len() > 1;
        let stones = match request.tile {
            Some(_) => StoneChoice::AtEachPixel,
            None if may_vary && stack.context.settings.rules.splits_long_stones => {
                StoneChoice::ByItsMeanUnlessLong
            }
            None => StoneChoice::ByItsMean,
        };
        let plain = |planes: &[Arc<Plane>]| Ok(Showing::plain(Shares::upload(kernels, planes)));
        match (request.is_pure(), stack.mixing.is_side_by_side) {
            (true, _) => plain(weights),
            (_, true) => self.covering(&request.cover, &Roles::new(stack, &request.lyings), stones),
            _ => plain(&covering::with_prevailing_joints(stack, weights)),
        }
    }

    /// Mixes the layers as they show, adjusts them, and mends the relief.
    pub(super) fn finished(
        &self,
        request: &Request<'_>,
        showing: &Showing<K>,
        maps: Maps,
    ) -> Result<MapSet<K>> {
        let Self { kernels, stack, .. } = *self;
        let shares = &showing.shares;
        let adjusts_normals = request.adjustments.iter().any(|adjustment| adjustment.changes(Map::Normal));
        let mut normals = if adjusts_normals { Normals::AsMixed } else { Normals::Unit };
        let mut mixed: MapSet<K> = match (stack.untouched(&request.cover), maps) {
            (Some(kept), _) => {
                let uploaded = kept.maps().map(|(map, texture)| (map, kernels.upload_map(texture))).collect();
                if !request.is_adjusted() {
                    return Ok(uploaded);
                }
                normals = Normals::AsMixed;
                uploaded
            }
            (None, Maps::Main) if stack.context.main_map() == Map::Colour => {
                [(Map::Colour, self.mix_map(Map::Colour, shares)?)].into()
            }
            (None, _) => self.mix_maps(shares, normals)?,
        };
        let covered = Covered {
            roles: &Roles::new(stack, &request.lyings),
            showing,
            adjustments: &request.adjustments,
        };
        let room = if mixed.contains_key(&Map::Height) { self.room(&covered)? } else { None };
        // Until they have their room or their length, these may leave their range.
        let format_of =
            |map: Map, own: &K::Map| match map == Map::Normal || map == Map::Height && room.is_some() {
                true => Format { depth: Depth::Float, ..own.format() },
                false => own.format(),
            };

        for (rank, adjustment) in request.adjustments.iter().enumerate() {
            for (&map, own) in mixed.iter_mut().filter(|(map, _)| adjustment.changes(**map)) {
                let (format, level) =
                    (format_of(map, own), stack.layers[rank].source.profile(map).channels[0].median);
                let (gain, output) =
                    (adjustment.gain(map, format, level), Output::plain(adjustment.format(map, format)));
                *own = kernels.adjust(own, &self.pure(rank)?[&map], &shares.planes[rank], gain, output);
            }
        }
        let everywhere = |map: &K::Map, gain: Gain, output: Output| {
            kernels.adjust(map, map, &kernels.single(1.0), gain, output)
        };
        if let Some(own) = mixed.get_mut(&Map::Normal).filter(|_| normals == Normals::AsMixed) {
            *own = everywhere(own, Gain::NONE, Output::unit_normals(stack.format(Map::Normal)));
        }
        if let Some(clearance) = &showing.clearance {
            let height = self.coated(&mut mixed, &covered, clearance)?;
            if let Some((own, height)) = mixed.get_mut(&Map::Height).zip(height) {
                *own = kernels.to_map(&height, format_of(Map::Height, own));
            }
        }
        if let Some((own, room)) = mixed.get_mut(&Map::Height).zip(room) {
            *own = everywhere(own, room.gain(), Output::plain(stack.format(Map::Height)));
        }
        Ok(mixed)
    }

    /// None unless adjusted heights would be clipped.
    fn room(&self, covered: &Covered<'_, K>) -> Result<Option<Room>> {
        let (stack, is_changed) = (self.stack, |adjustment: &Adjustment| adjustment.changes(Map::Height));
        if !(stack.context.settings.rules.makes_room
            && coating::are_bounded(stack)
            && covered.adjustments.iter().any(is_changed))
        {
            return Ok(None);
        }
        if covered.showing.clearance.is_some() {
            return self.height_range(covered).map(Room::new);
        }
        let ends = stack.layers.iter().zip(covered.adjustments).flat_map(|(layer, adjustment)| {
            let own = &layer.source.profile(Map::Height).channels[0];
            let gain = adjustment.gain(Map::Height, stack.format(Map::Height), own.median);
            own.range.map(|height| adjusting::gained(height, &gain, 0))
        });
        Ok(Room::new(ends.fold([f32::MAX, f32::MIN], |[low, high], end| [low.min(end), high.max(end)])))
    }

    fn pure(&self, rank: usize) -> Result<Arc<MapSet<K>>> {
        self.kept.pure.get_or_try(rank, || self.alone(rank))
    }

    /// The layer of this rank, without any adjustment.
    pub(super) fn alone(&self, rank: usize) -> Result<MapSet<K>> {
        let Self { kernels, stack, .. } = *self;
        match stack.in_place(rank) {
            Some(kept) => Ok(kept.maps().map(|(map, texture)| (map, kernels.upload_map(texture))).collect()),
            None => self.mix_maps(&Shares::only(kernels, rank, stack.layers.len()), Normals::Unit),
        }
    }
}
