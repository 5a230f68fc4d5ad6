//! A cover that has a thickness, such as snow or plaster: its top, the profile of its edge, and its contact shadow.
//!
//! The top is the ground, dilated and blurred so that it bridges the joints, plus the thickness. The profile comes from
//! blurs of the coat's share, so it only ever rises with that, and is zero wherever the ground is bare.

use std::sync::Arc;

use super::shading;
use super::style::{self, Style};
use crate::features::Size;
use crate::features::derived_maps::gradient;
use crate::features::plane::{self, Plane};
use crate::features::pyramid::{Edge, Edges};
use crate::job::{Adjustment, Lie, Lying};
use crate::texture::{Format, Map, Material, Texture};

/// The most slope that an edge gets. More turns black under any lamp, and with less plaster looks painted on.
const STEEPEST: f32 = 2.0;

/// What a coat needs that neither its weight nor its thickness changes.
pub struct Bedding {
    /// The ground's heights, and the same with its joints bridged.
    ground: Arc<Plane>,
    levelled: Plane,
    /// What nearly all of that stays under.
    highest: f32,
    /// The coat's own heights, with their mean and their deviation.
    own: Arc<Plane>,
    mean: f32,
    deviation: f32,
}

impl Bedding {
    pub fn new(ground: Arc<Plane>, own: Arc<Plane>, lie: Option<Lie>) -> Self {
        let (levelling, edges) = (Style::of(lie).levelling, [Edge::Wrap; 2]);
        let levelled = match style::octaves(levelling, ground.size) {
            0 => (*ground).clone(),
            octaves => {
                let radius = (levelling * ground.size.shorter_side() as f32).ceil() as usize;
                plane::blurred(&plane::dilated(&ground, radius, edges), octaves + 1, edges)
            }
        };
        let highest = plane::quantile(levelled.data.iter().copied().step_by(13), 0.995);
        Self { mean: plane::mean(&own), deviation: plane::deviation(&own), ground, own, levelled, highest }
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
}

/// One coat at some weights.
pub struct Coat {
    pub rank: usize,
    lying: Lying,
    /// Its share of each pixel.
    share: Arc<Plane>,
    /// From zero on its edge to one where it has its whole thickness.
    rise: Plane,
    /// The share of the sky that its edge hides from each pixel.
    occlusion: Plane,
    /// For a puddle: the share of the ground that lies below its level.
    flooded: f32,
    edges: Edges,
}

/// A coat's share, which may go on beyond the picture's borders.
pub struct Outline {
    pub share: Arc<Plane>,
    pub margin: usize,
    pub edges: Edges,
}

impl Coat {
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
    pub fn new(rank: usize, lying: Lying, weight: f32, Outline { share, margin, edges }: Outline) -> Self {
        let size = Size::new(share.size.width - 2 * margin, share.size.height - 2 * margin);
        let inner = |plane: &Plane| Plane::from_fn(size, |x, y| plane.at(x + margin, y + margin));
        let [rim, shoulder, shadow] = Self::octaves(lying, size);
        let blurred = |octaves: usize| inner(&plane::blurred(&share, octaves, edges));
        let (rim, (shoulder, shadow)) =
            rayon::join(|| blurred(rim), || rayon::join(|| blurred(shoulder), || blurred(shadow)));
        let share = inner(&share);

        // A parabola comes near a quarter circle, without its vertical foot.
        let rounded =
            |value: f32, from: f32| 1.0 - (1.0 - ((value - from) / (1.0 - from)).clamp(0.0, 1.0)).powi(2);
        let rise = Plane::from_fn(size, |x, y| match lying.lie {
            Some(Lie::Puddle) => rounded(share.at(x, y), 0.0),
            _ => {
                share.at(x, y) * rounded(rim.at(x, y), 0.4) * (0.25 + 0.75 * rounded(shoulder.at(x, y), 0.35))
            }
        });
        // The ground beside it sees less of the sky, and so does the foot of its own flank.
        let depth = shading::CONTACT * (Self::shadow_height(lying) / 0.12).min(1.0);
        let occlusion = Plane::from_fn(size, |x, y| {
            let (beside, share) = ((1.6 * shadow.at(x, y)).min(1.0), share.at(x, y));
            depth * ((1.0 - share) * beside + 0.4 * share * (1.0 - rise.at(x, y)).powi(2))
        });
        // Water in patches stands deeper than if it filled every hollow.
        let flooded = if lying.values().patch_size > 0.0 { weight.powf(0.6) } else { weight };
        Self { rank, lying, share: share.into(), rise, occlusion, flooded, edges }
    }

    /// `maps` with its contact shadow, or a puddle's wet shore. `template` has all maps of the result.
    pub fn shaded(&self, maps: &mut Material, template: &Material) {
        for (map, texture) in maps.maps_mut() {
            let share = match self.lying.lie {
                Some(Lie::Puddle) => f32::from(matches!(map, Map::Colour | Map::Roughness)) * 0.8,
                _ => shading::share(map, template),
            };
            shading::darken(texture, &self.occlusion, share);
        }
    }

    /// By how much a height map that ends at one has no room for it.
    pub fn excess(&self, bedding: &Bedding, heights: Heights, adjustment: &Adjustment) -> f32 {
        let top = bedding.highest
            + self.lift(heights, adjustment)
            + 2.0 * self.detail(bedding, heights, adjustment) * bedding.deviation;
        if heights.are_bounded && self.lying.lie != Some(Lie::Puddle) { (top - 1.0).max(0.0) } else { 0.0 }
    }

    fn lift(&self, heights: Heights, adjustment: &Adjustment) -> f32 {
        heights.unit * (self.lying.values().thickness + adjustment.elevation)
    }

    /// The factor on its own heights, which were stretched to their map's full range.
    fn detail(&self, bedding: &Bedding, heights: Heights, adjustment: &Adjustment) -> f32 {
        let deviation = 0.12 * heights.unit * self.lying.values().thickness;
        adjustment.relief * (deviation / bedding.deviation.max(1e-4)).min(1.0)
    }

    /// Lays it on the heights `under` it, and gives `maps` its height and its normals.
    pub fn lay(
        &self,
        maps: &mut Material,
        under: &Plane,
        bedding: &Bedding,
        heights: Heights,
        adjustment: &Adjustment,
    ) -> Plane {
        let (lift, size) = (self.lift(heights, adjustment), under.size);
        let level = (self.lying.lie == Some(Lie::Puddle))
            .then(|| plane::quantile(bedding.ground.data.iter().copied().step_by(13), self.flooded) + lift);
        let least = 0.1 * heights.unit * self.lying.values().thickness;
        let laid = |lowering: f32, detail: f32| {
            Plane::from_fn(size, |x, y| {
                let own = bedding.levelled.at(x, y) + lift - lowering
                    + detail * (bedding.own.at(x, y) - bedding.mean);
                let top = level.unwrap_or(own.max(under.at(x, y) + least));
                under.at(x, y) + self.rise.at(x, y) * (top - under.at(x, y))
            })
        };
        if let Some(normals) = maps.get(Map::Normal) {
            // Its own normals have its detail already, and no range limits them.
            let normals =
                self.normals(normals, maps, level.is_none().then(|| laid(0.0, 0.0)).as_ref(), heights);
            maps.set_normals(normals);
        }
        laid(self.excess(bedding, heights, adjustment), self.detail(bedding, heights, adjustment))
    }

    /// Tilted as the `surface` is. Without one they are level.
    fn normals(
        &self,
        mixed: &Texture,
        like: &Material,
        surface: Option<&Plane>,
        heights: Heights,
    ) -> Texture {
        Texture::from_pixels(mixed.sides(), Format { is_colour: true, ..mixed.format() }, |at| {
            let (pixel, share) = (mixed.pixel(at), self.share.data[at]);
            match surface {
                _ if share == 0.0 => pixel,
                Some(surface) => {
                    let slopes = slopes(surface, at, self.edges).map(|slope| heights.steepness * slope);
                    let factor = share.sqrt() * (STEEPEST / slopes[0].hypot(slopes[1]).max(1e-6)).min(1.0);
                    like.tilted(pixel, slopes.map(|slope| factor * slope))
                }
                None => std::array::from_fn(|c| {
                    pixel[c] + self.rise.data[at] * ([0.5, 0.5, 1.0, pixel[3]][c] - pixel[c])
                }),
            }
        })
    }
}

/// Central differences, which go on across the borders that wrap.
fn slopes(plane: &Plane, at: usize, edges: Edges) -> [f32; 2] {
    let Size { width, height } = plane.size;
    let (x, y, mut slopes) = (at % width, at / width, gradient(plane, at));
    if edges[0] == Edge::Wrap && (x == 0 || x + 1 == width) {
        slopes[0] = 0.5 * (plane.at((x + 1) % width, y) - plane.at((x + width - 1) % width, y));
    }
    if edges[1] == Edge::Wrap && (y == 0 || y + 1 == height) {
        slopes[1] = 0.5 * (plane.at(x, (y + 1) % height) - plane.at(x, (y + height - 1) % height));
    }
    slopes
}
