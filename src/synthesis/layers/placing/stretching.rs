//! The warp from a laid stone to a source's stone.
//!
//! It is the linear map between their whitened coordinates, and then a stretch along each ray. That stretch
//! brings together both the edges of their faces and the middles of their joints, and fades towards the centre.

use std::array::from_fn;
use std::f32::consts::TAU;

use super::pairing::Orientation;
use crate::backend::kernels::{Jacobian, NO_WARP, encode_jacobian};
use crate::features::resample::{self, Matrix, Point};
use crate::features::structure::{Outline, RAYS, Tangent};

/// Differences between two outlines of up to so many pixels of their analysis are noise, and are not followed.
/// More lets the joints of rough stones miss each other, and less makes straight ones wobble.
const OUTLINE_NOISE: f32 = 1.2;
/// A joint is made at most so many times wider, and narrower. More smears it or makes it alias, and less leaves a double edge.
const MOST_JOINT_WIDENING: f32 = 2.5;
const MOST_JOINT_NARROWING: f32 = 4.0;

/// A stone, with half of its joints' width along x and y and the size of a pixel of its analysis, all in pixels.
pub struct Bedded<'a> {
    pub outline: &'a Outline,
    pub joint_reach: Point,
    pub resolution: f32,
}

impl Bedded<'_> {
    /// The share of a ray that lies in the joint, for the ray with this tangent.
    fn inset(&self, tangent: Tangent) -> f32 {
        (self.joint_reach.dot(&tangent.squared_normal) / tangent.apothem).min(0.4)
    }
}

/// The whitened radii of a stone's face and of its outline along one ray, here and in the source.
#[derive(Clone, Copy)]
struct Ray {
    face: f32,
    outline: f32,
    source_face: f32,
    source_outline: f32,
}

pub struct Stretch {
    whitening: Matrix,
    /// From the laid stone's whitened coordinates to the source's pixels.
    colouring: Matrix,
    source_centre: Point,
    /// None if the stone is merely moved.
    rays: Option<[Ray; RAYS]>,
    inner_factor: f32,
    /// Of its middle.
    jacobian: Jacobian,
}

impl Stretch {
    pub fn new(laid: &Bedded<'_>, source: &Bedded<'_>, orientation: Orientation) -> Self {
        let whitening = resample::inverse(&laid.outline.axes);
        let colouring = source.outline.axes * orientation.matrix();
        let noise = OUTLINE_NOISE * laid.resolution.max(source.resolution);
        let (tangents, source_tangents) = (laid.outline.tangents(), source.outline.tangents());

        // Stones of unlike shape are matched corner by corner. Between like ones, the ratio of the outlines is
        // followed only as far as it exceeds their noise.
        let (laid_radii, source_radii) = (clean_radii(laid.outline), clean_radii(source.outline));
        let exact: [f32; RAYS] = from_fn(|ray| source_radii[orientation.ray(ray)] / laid_radii[ray]);
        let miss =
            (0..RAYS).map(|ray| (exact[ray] - 1.0).abs() * tangents[ray].apothem).sum::<f32>() / RAYS as f32;
        let (radii, ratios) = if miss > noise || laid.outline.is_rectangle && source.outline.is_rectangle {
            (laid_radii, exact)
        } else {
            let raw = from_fn(|ray| source.outline.radii[orientation.ray(ray)] / laid.outline.radii[ray]);
            let ratios = smoothed(without_notches(raw), 1);
            let excess = |ray: usize| {
                let spared = noise / tangents[ray].apothem;
                let miss = ratios[ray] - 1.0;
                1.0 + miss - miss.clamp(-spared, spared) * (2.0 - miss.abs() / (2.0 * spared)).clamp(0.0, 1.0)
            };
            (smoothed(without_notches(laid.outline.radii), 1), smoothed(from_fn(excess), 2))
        };

        // A stone of the same shape is moved by whole pixels, and so stays exactly as sharp.
        let linear = colouring * whitening;
        let rigid = orientation.matrix().map(f32::round);
        let is_same_shape = ((linear - rigid) * laid.outline.axes).abs().max() * 3f32.sqrt() < 0.5 * noise
            && rigid.determinant().abs() == 1.0
            && ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.01)
            && (laid.joint_reach - rigid.abs() * source.joint_reach).abs().max() < 0.5;
        if is_same_shape {
            let shift = (source.outline.centre - rigid * laid.outline.centre).map(f32::round);
            return Self::rigid(rigid, rigid * laid.outline.centre + shift);
        }

        let inset = |ray: usize| laid.inset(tangents[ray]);
        let source_inset = |ray: usize| {
            let wanted = source.inset(source_tangents[orientation.ray(ray)]);
            wanted.clamp(inset(ray) / MOST_JOINT_WIDENING, inset(ray) * MOST_JOINT_NARROWING)
        };
        let (insets, source_insets) = (smoothed(from_fn(inset), 4), smoothed(from_fn(source_inset), 4));
        let rays: [Ray; RAYS] = from_fn(|ray| Ray {
            face: radii[ray] * (1.0 - insets[ray]),
            outline: radii[ray],
            source_face: radii[ray] * ratios[ray] * (1.0 - source_insets[ray]),
            source_outline: radii[ray] * ratios[ray],
        });
        let inner_factor = rays.iter().map(|ray| ray.source_face / ray.face).sum::<f32>() / RAYS as f32;
        let jacobian = encode_jacobian((linear * inner_factor).into());
        Self {
            whitening,
            colouring,
            source_centre: source.outline.centre,
            rays: Some(rays),
            inner_factor,
            jacobian,
        }
    }

    /// A turn or a mirroring about the laid stone's centre, which shows this point of the source.
    pub fn rigid(turn: Matrix, source_centre: Point) -> Self {
        let jacobian = encode_jacobian(turn.into());
        Self {
            whitening: Matrix::identity(),
            colouring: turn,
            source_centre,
            rays: None,
            inner_factor: 1.0,
            jacobian,
        }
    }

    /// The linear map around this way from the laid stone's centre. It changes only towards the joint.
    pub fn jacobian(&self, way: Point) -> Jacobian {
        if self.rays.is_none() || (self.whitening * way).norm() < 1.2 {
            return self.jacobian;
        }
        let change = |step: Point| (0.5 * (self.apply(way + step) - self.apply(way - step))).into();
        Some(encode_jacobian([Point::x(), Point::y()].map(change)))
            .filter(|&jacobian| jacobian != NO_WARP)
            .unwrap_or(self.jacobian)
    }

    /// The source's point for this way from the laid stone's centre.
    pub fn apply(&self, way: Point) -> Point {
        let whitened = self.whitening * way;
        let Some(rays) = &self.rays else { return self.source_centre + self.colouring * whitened };
        let place = (turns(whitened) + 1.0) * RAYS as f32;
        let ray = place as u32 as usize;
        let (before, after, past) = (&rays[ray % RAYS], &rays[(ray + 1) % RAYS], place - ray as f32);
        let between = |of: fn(&Ray) -> f32| of(before) + past * (of(after) - of(before));
        let (face, source_face) = (between(|ray| ray.face), between(|ray| ray.source_face));

        let radius = whitened.norm().max(1e-6);
        let source_radius = if radius <= face {
            let inner = self.inner_factor.min(1.4 * source_face / face);
            radius * (inner + (source_face / face - inner) * (radius / face).powi(2))
        } else {
            // Far beyond the outline the way turns back, so that no neighbour's face shows.
            let across = (radius - face) / (between(|ray| ray.outline) - face);
            source_face
                + (1.5 - (1.5 - across).abs()).max(-face) * (between(|ray| ray.source_outline) - source_face)
        };
        self.source_centre + self.colouring * whitened * (source_radius / radius)
    }
}

/// A direction's angle in whole turns, from −½ to ½, within 2·10⁻⁶. It is the polynomial 4.4.47 of Abramowitz and Stegun
/// (1964), which takes a quarter of the time of `atan2`.
#[inline]
fn turns(way: Point) -> f32 {
    let (x, y) = (way.x.abs(), way.y.abs());
    let (short, long) = if x < y { (x, y) } else { (y, x) };
    let slope = short / (long + f32::MIN_POSITIVE);
    let terms = [0.020_835_1, -0.085_133, 0.180_141, -0.330_299_5, 0.999_866];
    let eighth = terms.into_iter().fold(0.0, |sum, term| sum * slope * slope + term) * slope * (1.0 / TAU);
    let quarter = if x < y { 0.25 - eighth } else { eighth };
    (if way.x < 0.0 { 0.5 - quarter } else { quarter }).copysign(way.y)
}

/// A rectangle's are exact, and others have the noise of a mask.
fn clean_radii(outline: &Outline) -> [f32; RAYS] {
    if outline.is_rectangle { outline.radii } else { smoothed(without_notches(outline.radii), 1) }
}

fn smoothed(mut values: [f32; RAYS], passes: usize) -> [f32; RAYS] {
    for _ in 0..passes {
        values = from_fn(|ray| {
            0.5 * values[ray] + 0.25 * (values[(ray + 1) % RAYS] + values[(ray + RAYS - 1) % RAYS])
        });
    }
    values
}

/// A running median.
fn without_notches(values: [f32; RAYS]) -> [f32; RAYS] {
    from_fn(|ray| {
        let mut near: [f32; 5] = from_fn(|step| values[(ray + RAYS + step - 2) % RAYS]);
        near.sort_by(f32::total_cmp);
        near[2]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_angle_is_the_exact_one() {
        let ways = (-40..=40).flat_map(|x| (-40..=40).map(move |y| Point::new(x as f32, y as f32)));
        for way in ways {
            assert!((turns(way) - way.y.atan2(way.x) / TAU).abs() < 2.5e-6, "{way}");
        }
    }
}
