//! The weights beneath the paint: the same everywhere, or those of a gradient or of masks.

use std::sync::Arc;

use super::{ImageFile, Recipe};
use crate::features::Size;
use crate::features::plane::{self, Plane};
use crate::synthesis::Ground;
use crate::{Result, Weights};

impl Recipe {
    pub fn weigh(&mut self, weights: &Weights) -> Result<()> {
        let count = self.sources.len();
        weights.check(count)?;
        self.level();
        if weights.is_uniform() {
            self.job.weights = weights.values().map_or_else(|| vec![1.0; count], Vec::from);
            return Ok(());
        }
        self.job.gradient = weights.given_gradient();
        self.images.masks = weights
            .given_masks()
            .iter()
            .map(|mask| ImageFile::of(mask, None, true))
            .collect::<Result<_>>()?;
        self.varied = self.sources.iter().copied().map(Some).collect();
        let resolved = weights.resolve(count, self.size().into())?;
        let mean = |rank: usize| f64::from(100.0 * plane::mean(&resolved.planes[rank]));
        self.job.weights = (0..count).map(|place| resolved.rank_of(place).map_or(0.0, mean)).collect();
        Ok(())
    }

    /// From now on the weights are the same everywhere.
    pub fn level(&mut self) {
        (self.job.gradient, self.images.masks, self.varied) = (None, Vec::new(), Vec::new());
    }

    /// The gradient or the masks, for the `varied` sources.
    pub(super) fn variation(&self) -> Weights {
        let masks = || Weights::masks(self.images.masks.iter().map(|mask| mask.texture.clone()));
        self.job.gradient.map_or_else(masks, Weights::gradient)
    }

    /// One for each source, or none unless the weights vary. Those that are hidden or gone leave their share to the others.
    pub(super) fn planes(&self, size: Size) -> Result<Vec<Arc<Plane>>> {
        if self.varied.is_empty() {
            return Ok(Vec::new());
        }
        let resolved = self.variation().resolve(self.varied.len(), size)?;
        let rank = |(&id, weight): (&u32, &f64)| {
            resolved.rank_of(self.varied.iter().position(|&varied| varied == Some(id) && *weight > 0.0)?)
        };
        let ranks: Vec<Option<usize>> = self.sources.iter().zip(&self.job.weights).map(rank).collect();
        let present: Vec<usize> = ranks.iter().flatten().copied().collect();
        let plane = |rank: Option<usize>| match rank {
            Some(rank) if present.len() > 1 => resolved.share_among(rank, &present),
            _ => Arc::new(Plane { size, data: vec![f32::from(rank.is_some()); size.area()] }),
        };
        Ok(if present.is_empty() { Vec::new() } else { ranks.into_iter().map(plane).collect() })
    }

    /// The recipe is [as it is shown](Self::as_shown).
    pub fn ground(&self, size: Size) -> Result<Ground> {
        Ok(Ground {
            weights: self.job.weights.clone(),
            planes: self.planes(size)?,
            softness: self.job.softness,
            adjustments: self.job.sources.iter().map(|source| source.adjustment).collect(),
            lyings: self.job.sources.iter().map(|source| source.lying).collect(),
            is_exact: self.is_blend || !self.varied.is_empty(),
        })
    }

    /// Those that the layers of the active sources are made for. The studio's are equal, so that they serve all.
    pub(super) fn layout_weights(&self) -> Result<Weights> {
        let active = Self { job: self.job_of(&self.active_places()), ..self.as_shown() };
        match active.planes(self.size().into())? {
            planes if !planes.is_empty() => Ok(Weights::of_planes(planes)),
            _ if self.is_blend => Weights::new(active.job.weights),
            _ => Ok(Weights::equal()),
        }
    }
}
