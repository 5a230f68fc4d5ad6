//! A cover that has a thickness, such as snow or plaster: its top, the profile of its edge, and its contact shadow.
//!
//! The top is the ground, dilated and blurred so that it bridges the joints, plus the thickness. The profile comes from
//! blurs of the coat's share, so it only ever rises with that, and is zero wherever the ground is bare.

use super::sampling::PlaneSample;
use super::style::{self, Style};
use super::{MapSet, shading};
use crate::Result;
use crate::backend::kernels::{
    CONTACT, CoatEdge, CoatProfile, CoatTop, DeviceImage, DeviceMap, Gain, Kernels, Outline, Output, Tilt,
    Weighted,
};
use crate::features::Size;
use crate::features::pyramid::{Edge, Edges};
use crate::job::{Adjustment, Lie, Lying};
use crate::texture::{Map, Material};

/// The most slope that an edge gets. More turns black under any lamp, and with less plaster looks painted on.
const STEEPEST: f32 = 2.0;

/// What a coat needs that neither its weight nor its thickness changes.
pub struct Bedding<K: Kernels> {
    /// Of the ground's heights.
    ground: PlaneSample,
    /// The same with its joints bridged, and what nearly all of that stays under.
    levelled: K::Image<f32>,
    highest: f32,
    /// The coat's own heights, with their mean and their deviation.
    own: K::Image<f32>,
    mean: f32,
    deviation: f32,
}

impl<K: Kernels> Bedding<K> {
    pub fn new(kernels: &K, ground: K::Image<f32>, own: K::Image<f32>, lie: Option<Lie>) -> Result<Self> {
        let (levelling, edges, size) = (Style::of(lie).levelling, [Edge::Wrap; 2], ground.size());
        let levelled = match style::octaves(levelling, size) {
            0 => ground.clone(),
            octaves => {
                let radius = (levelling * size.shorter_side() as f32).ceil() as usize;
                kernels.blur(&kernels.dilate(&ground, radius, edges), octaves + 1, edges)
            }
        };
        let mut samples = PlaneSample::of_each(kernels, &[levelled.clone(), own.clone(), ground], 13)?;
        let (highest, mean, deviation) =
            (samples[0].quantile(0.995), samples[1].mean(), samples[1].deviation());
        Ok(Self { ground: samples.remove(2), levelled, highest, own, mean, deviation })
    }
}

/// How heights are to be read.
#[derive(Clone, Copy)]
pub struct Heights {
    /// Their whole range. It is one for a height map, and more for priorities that stand in for one.
    pub unit: f32,
    /// The slope of the normals for a unit of height per pixel.
    pub steepness: f32,
    pub are_bounded: bool,
    /// Of the normals.
    pub green_sign: f32,
}

/// One coat at some weights.
pub struct Coat<K: Kernels> {
    pub rank: usize,
    lying: Lying,
    profile: CoatProfile<K::Image<f32>>,
    /// For a puddle: the share of the ground that lies below its level.
    flooded: f32,
    edges: Edges,
}

/// A coat's share, which may go on beyond the picture's borders.
pub struct Extent<'a, K: Kernels> {
    pub share: &'a K::Image<f32>,
    pub margin: usize,
    pub edges: Edges,
}

impl<K: Kernels> Coat<K> {
    /// The pixels beyond a border that decide the coat on it.
    pub fn reach(lying: Lying, size: Size) -> usize {
        1 << Self::octaves(lying, size)[2]
    }

    /// Of the blurs for its rim, its shoulder and its shadow.
    fn octaves(lying: Lying, size: Size) -> [usize; 3] {
        let shoulder = style::octaves(Style::of(lying.lie).edge, size).max(1);
        let shadow = style::octaves(0.025 * Self::shadow_height(lying).min(0.4), size).max(1);
        [shoulder.saturating_sub(2).max(1), shoulder, shadow.max(shoulder)]
    }

    /// The wet ground around a puddle is drawn as the shadow of a low edge is.
    fn shadow_height(lying: Lying) -> f32 {
        if lying.lie == Some(Lie::Puddle) { 0.25 } else { lying.values().thickness }
    }

    /// `weight` is its usual one.
    pub fn new(kernels: &K, rank: usize, lying: Lying, weight: f32, extent: Extent<'_, K>) -> Self {
        let Extent { share, margin, edges } = extent;
        let size = Size::new(share.size().width - 2 * margin, share.size().height - 2 * margin);
        let [rim, shoulder, shadow] = Self::octaves(lying, size);
        let blurred = |octaves: usize| kernels.blur(share, octaves, edges);
        let (rim, (shoulder, shadow)) =
            rayon::join(|| blurred(rim), || rayon::join(|| blurred(shoulder), || blurred(shadow)));
        let edge = CoatEdge {
            margin: margin as u32,
            depth: CONTACT * (Self::shadow_height(lying) / 0.12).min(1.0),
            is_level: (lying.lie == Some(Lie::Puddle)).into(),
        };
        let profile = kernels.coat_profile(&Outline { share: share.clone(), rim, shoulder, shadow }, edge);
        // Water in patches stands deeper than if it filled every hollow.
        let flooded = if lying.values().patch_size > 0.0 { weight.powf(0.6) } else { weight };
        Self { rank, lying, profile, flooded, edges }
    }

    /// Gives `maps` its contact shadow, or a puddle's wet shore. `template` has all maps of the result.
    pub fn shade(&self, kernels: &K, maps: &mut MapSet<K>, template: &Material) {
        for (&map, own) in maps {
            let share = match self.lying.lie {
                Some(Lie::Puddle) => f32::from(matches!(map, Map::Colour | Map::Roughness)) * 0.8,
                _ => shading::share(map, template),
            };
            if share > 0.0 {
                *own = kernels.adjust(
                    own,
                    own,
                    &self.profile.occlusion,
                    Gain::fading(share),
                    Output::plain(own.format()),
                );
            }
        }
    }

    /// By how much a height map that ends at one has no room for it.
    pub fn excess(&self, bedding: &Bedding<K>, heights: Heights, adjustment: &Adjustment) -> f32 {
        let top = bedding.highest
            + self.lift(heights, adjustment)
            + 2.0 * self.detail(bedding, heights, adjustment) * bedding.deviation;
        if heights.are_bounded && self.lying.lie != Some(Lie::Puddle) { (top - 1.0).max(0.0) } else { 0.0 }
    }

    fn lift(&self, heights: Heights, adjustment: &Adjustment) -> f32 {
        heights.unit * (self.lying.values().thickness + adjustment.elevation)
    }

    /// The factor on its own heights, which were stretched to their map's full range.
    fn detail(&self, bedding: &Bedding<K>, heights: Heights, adjustment: &Adjustment) -> f32 {
        let deviation = 0.12 * heights.unit * self.lying.values().thickness;
        adjustment.relief * (deviation / bedding.deviation.max(1e-4)).min(1.0)
    }

    /// Lays it on the heights `under` it, and gives `maps` its normals. Returns the new heights.
    pub fn lay(
        &self,
        kernels: &K,
        maps: &mut MapSet<K>,
        under: &K::Image<f32>,
        bedding: &Bedding<K>,
        heights: Heights,
        adjustment: &Adjustment,
    ) -> K::Image<f32> {
        let (lift, CoatProfile { share, rise, .. }) = (self.lift(heights, adjustment), &self.profile);
        let tilt = Tilt { steepness: heights.steepness, steepest: STEEPEST, green_sign: heights.green_sign };
        let normals = maps.get_mut(&Map::Normal);
        if self.lying.lie == Some(Lie::Puddle) {
            normals
                .into_iter()
                .for_each(|own| *own = kernels.coat_normals(own, &CoatTop::Level { rise }, tilt));
            let level = kernels.sum_planes(
                &[Weighted { image: under, weight: 0.0 }],
                bedding.ground.quantile(self.flooded) + lift,
            );
            return kernels.coat_height(under, &level, rise, f32::MIN);
        }
        let laid = |lowering: f32, detail: f32| {
            let terms = [
                Weighted { image: &bedding.levelled, weight: 1.0 },
                Weighted { image: &bedding.own, weight: detail },
            ];
            let top = kernels.sum_planes(&terms, lift - lowering - detail * bedding.mean);
            kernels.coat_height(under, &top, rise, 0.1 * heights.unit * self.lying.values().thickness)
        };
        if let Some(own) = normals {
            // Its own normals have its detail already, and no range limits them.
            *own = kernels.coat_normals(
                own,
                &CoatTop::Following { heights: &laid(0.0, 0.0), share, edges: self.edges },
                tilt,
            );
        }
        laid(self.excess(bedding, heights, adjustment), self.detail(bedding, heights, adjustment))
    }
}
