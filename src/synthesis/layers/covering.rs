//! What layers need to cover each other.

use std::sync::Arc;

use super::Layers;
use crate::Result;
use crate::backend::kernels::Kernels;
use crate::features::plane::{self, Plane};
use crate::features::views::View;
use crate::features::{Size, colour, relief};
use crate::synthesis::mix::{Coverage, Surface, Terrain};
use crate::synthesis::preparation;
use crate::texture::{Map, Material};

/// The height of a relief beside that of the boldest: at least, and at most beside one with joints.
const FLATTEST: f32 = 0.3;
const BESIDE_JOINTS: f32 = 0.15;
/// How much a layout's light and dark draw the light and the dark sources.
const LAYOUT_PULL: f32 = 1.5;

impl Layers {
    pub(super) fn coverage_at(&self, weights: &[Arc<Plane>]) -> Result<Coverage> {
        self.coverage_over(None, weights, self.synthesizer.settings().softness)
    }

    pub(super) fn coverage_over(
        &self,
        ground: Option<&[f32]>,
        weights: &[Arc<Plane>],
        softness: f64,
    ) -> Result<Coverage> {
        let terrain = self.terrain()?;
        self.synthesizer.engine().run(
            |gpu| terrain.cover(gpu, weights, softness as f32, ground),
            |cpu| terrain.cover(cpu, weights, softness as f32, ground),
        )
    }

    /// All maps, with a height that is continuous, and normals that show its new edges.
    pub(super) fn covered(&self, weights: &[Arc<Plane>], coverage: &Coverage) -> Result<Material> {
        let mixed = self.mix_maps(&coverage.shares)?;
        if mixed.get(Map::Height).or(mixed.get(Map::Normal)).is_none() || self.layers.len() == 1 {
            return Ok(mixed.with_unit_normals());
        }
        let (surface, terrain) = (self.surface()?, self.terrain()?);
        let height = surface.height(&terrain.priorities, weights, coverage);
        Ok(mixed
            .map(|map, texture| match map {
                Map::Height => Surface::to_texture(&height, texture.format()),
                Map::Normal => surface.normals(texture, &mixed, &height, coverage),
                _ => texture.clone(),
            })
            .with_unit_normals())
    }

    pub(super) fn terrain(&self) -> Result<Arc<Terrain>> {
        self.terrain.get_or_try((), || {
            let reliefs = self.synthesizer.engine().run(|gpu| self.reliefs(gpu), |cpu| self.reliefs(cpu))?;
            let settings = self.synthesizer.settings();
            let seeds = self.active.iter().map(|&source| settings.own_seed(source));
            Ok(Terrain::new(reliefs.into_iter().zip(seeds).collect()))
        })
    }

    /// The flatter a source looks, the less its own relief decides, so that it follows the others' hollows.
    fn reliefs<K: Kernels>(&self, kernels: &K) -> Result<Vec<Plane>> {
        let sources: Vec<_> = self.layers.iter().map(|layer| &layer.source).collect();
        let is_jointed: Vec<bool> =
            sources.iter().map(|source| source.structure().stones().is_some()).collect();
        let looks: Vec<_> =
            sources.iter().map(|source| source.statistics(&[self.synthesizer.main_map()])).collect();
        let contrasts: Vec<f32> = looks
            .iter()
            .map(|look| look.deviations.as_flattened().iter().map(|d| d * d).sum::<f32>().sqrt())
            .collect();
        let boldest = contrasts.iter().copied().fold(1e-9, f32::max);
        let layout = self.synthesizer.settings().layout.as_ref().map(|image| {
            let values = preparation::layout(image, self.size).pyramid(View::Surface)[0].values.clone();
            plane::standardised(&Plane::from_fn(self.size, |x, y| values.at(x, y)[0]))
        });
        let lightness = plane::standardised(&Plane {
            size: Size::new(looks.len(), 1),
            data: looks.iter().map(|look| look.mean[0]).collect(),
        });
        let relief = |rank: usize| {
            let height = match (is_jointed[rank], is_jointed.contains(&true)) {
                (true, _) => 1.0,
                (false, true) => BESIDE_JOINTS,
                (false, false) => (contrasts[rank] / boldest).max(FLATTEST),
            };
            let own = relief::prominence(&sources[rank].material, &sources[rank].structure());
            let own = self.layers[rank].padded(colour::to_values(&own).0);
            let drawn =
                kernels.download(vec![self.layers[rank].draw(kernels, &own, 0, self.size)])?.remove(0);
            let pull = |x: usize, y: usize| {
                layout.as_ref().map_or(0.0, |layout| LAYOUT_PULL * lightness.data[rank] * layout.at(x, y))
            };
            Ok(Plane::from_fn(self.size, |x, y| height * drawn.at(x, y)[0] + pull(x, y)))
        };
        (0..sources.len()).map(relief).collect()
    }

    fn surface(&self) -> Result<Arc<Surface>> {
        self.surface.get_or_try((), || {
            let height = |rank: usize| {
                let own = self.mix_map(Map::Height, &self.only(rank))?;
                Ok(Arc::new(Plane::from_fn(self.size, |x, y| own.pixel(y * self.size.width + x)[0])))
            };
            let has_heights = self.synthesizer.template().get(Map::Height).is_some();
            let heights =
                has_heights.then(|| (0..self.layers.len()).map(height).collect::<Result<_>>()).transpose()?;
            let slope = |material: &Material| {
                let Some(normals) = material.get(Map::Normal) else { return 0.0 };
                let sample = (0..Size::from(normals.sides()).area())
                    .step_by(7)
                    .map(|at| material.slopes(normals.pixel(at)));
                (sample.clone().map(|[x, y]| x * x + y * y).sum::<f32>() / sample.count() as f32).sqrt()
            };
            let slopes: Vec<f32> = self.layers.iter().map(|layer| slope(&layer.source.material)).collect();
            Ok(Surface::new(heights, &self.terrain()?.priorities, &slopes))
        })
    }
}
