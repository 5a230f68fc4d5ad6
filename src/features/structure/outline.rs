//! One stone as a whole shape: its centre, its axes and its outline.
//!
//! A stone is whitened by the root of its covariance, so that any two rectangles have the same outline.
//! That outline is tabulated as a radius at each of some angles.

use std::array::from_fn;
use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use crate::features::Raster;
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Matrix, Point};

/// The angles of an outline. More take longer to compare, and fewer round the corners.
pub const RAYS: usize = 64;
/// The share of its moments' ellipse that a well-formed stone fills. A rectangle has 0.95 and a triangle 0.83.
/// More loses broken flagstones, and less takes two stones with a gap in their joint for one.
pub(super) const LEAST_FULLNESS: f32 = 0.83;

/// Sums over a cell's pixels, counted from one of them.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    pub origin: Point,
    pub area: f32,
    pub first: Point,
    pub second: Matrix,
    /// Whether a border that does not wrap cuts it.
    pub is_cut: bool,
}

impl Moments {
    pub fn centre(&self) -> Point {
        self.origin + self.first / self.area
    }

    pub fn covariance(&self) -> Matrix {
        let mean = self.first / self.area;
        self.second / self.area - mean * mean.transpose() + Matrix::identity() / 12.0
    }

    pub fn fullness(&self) -> f32 {
        self.area / (4.0 * PI * self.covariance().determinant().max(1e-6).sqrt())
    }

    /// With another cell, whose origin lies at `shift` from this one's.
    pub fn joined(&self, other: &Self, shift: Point) -> Self {
        let cross = other.first * shift.transpose();
        Self {
            origin: self.origin,
            area: self.area + other.area,
            first: self.first + other.first + other.area * shift,
            second: self.second
                + other.second
                + cross
                + cross.transpose()
                + other.area * shift * shift.transpose(),
            is_cut: self.is_cut || other.is_cut,
        }
    }
}

/// One stone, in the pixels of its image.
#[derive(Clone)]
pub struct Outline {
    pub centre: Point,
    /// From whitened coordinates to pixels.
    pub axes: Matrix,
    /// To the middle of the joint, in whitened coordinates.
    pub radii: [f32; RAYS],
    pub area: f32,
    /// Whether the image's border cuts it.
    pub is_cut: bool,
    /// Whether it is one compact stone that its radii describe.
    pub is_well_formed: bool,
    /// Whether it is an upright rectangle but for noise, which its axes and its radii then leave out.
    pub is_rectangle: bool,
}

/// The line that touches an outline where a ray meets it.
#[derive(Clone, Copy)]
pub struct Tangent {
    /// Its distance from the centre, in pixels.
    pub apothem: f32,
    /// The squares of its unit normal's x and y, which add up to one.
    pub squared_normal: Point,
}

pub fn direction(ray: usize) -> Point {
    static ALL: LazyLock<[Point; RAYS]> = LazyLock::new(|| {
        from_fn(|ray| {
            let (sin, cos) = (TAU * ray as f32 / RAYS as f32).sin_cos();
            Point::new(cos, sin)
        })
    });
    ALL[ray]
}

impl Outline {
    /// The width and the height of an upright rectangle with its moments.
    pub fn sides(&self) -> [f32; 2] {
        resample::Affine::linear(self.axes).factors().map(|deviation| 12f32.sqrt() * deviation)
    }

    /// At this share of the way to the outline along a ray.
    pub fn point(&self, ray: usize, share: f32) -> Point {
        self.centre + self.axes * direction(ray) * (share * self.radii[ray])
    }

    /// For each ray. Each is taken over several rays, so that a mask's noise does not turn it.
    pub fn tangents(&self) -> [Tangent; RAYS] {
        let corners: [Point; RAYS] = from_fn(|ray| self.point(ray, 1.0) - self.centre);
        from_fn(|ray| {
            let chord = corners[(ray + 3) % RAYS] - corners[(ray + RAYS - 3) % RAYS];
            let along = chord / chord.norm().max(1e-3);
            Tangent {
                apothem: corners[ray].perp(&along).abs().max(0.5),
                squared_normal: along.yx().map(|part| part * part),
            }
        })
    }
}

/// In the pixels of the labels.
pub(super) fn outline(labels: &Raster<u32>, label: u32, moments: &Moments, edges: Edges) -> Outline {
    let (centre, covariance) = (moments.centre(), moments.covariance());
    let root_determinant = covariance.determinant().max(1e-6).sqrt();
    let axes = (covariance + Matrix::identity() * root_determinant)
        / (covariance.trace() + 2.0 * root_determinant).sqrt();

    // March outwards until less than half of the four pixels around belong to the cell.
    let inside = |point: Point| {
        let corner = (point - Point::repeat(0.5)).map(f32::floor);
        let past = point - Point::repeat(0.5) - corner;
        let at = |dx: isize, dy: isize| {
            let place = [corner.x as isize + dx, corner.y as isize + dy];
            let is_beyond =
                |axis: usize| edges[axis] == Edge::Clamp && place[axis] as usize >= labels.size.side(axis);
            let [x, y] = [0, 1].map(|axis| edges[axis].resolve(place[axis], labels.size.side(axis)));
            f32::from(labels.at(x, y) == label && !is_beyond(0) && !is_beyond(1))
        };
        let along = |dy: isize| at(0, dy) + past.x * (at(1, dy) - at(0, dy));
        along(0) + past.y * (along(1) - along(0))
    };
    let is_in_cell = |point: Point| {
        let (x, y) = (point.x as usize, point.y as usize);
        point.x >= 0.0
            && point.y >= 0.0
            && x < labels.size.width
            && y < labels.size.height
            && labels.at(x, y) == label
    };
    let radius = |ray: usize| {
        let unit = axes * direction(ray);
        let step = (0.7 / unit.norm()).max(0.04);
        let (mut radius, mut before) = (0.4, 1.0);
        // The nearest pixel alone is quicker to look at, and serves until the outline is near.
        while radius < 4.0 && is_in_cell(centre + unit * (radius + 3.0 * step)) {
            radius += step;
        }
        while radius < 4.0 {
            let next = inside(centre + unit * (radius + step));
            if next < 0.5 {
                return radius + step * (before - 0.5) / (before - next);
            }
            (radius, before) = (radius + step, next);
        }
        radius
    };
    let radii: [f32; RAYS] = from_fn(radius);

    let seen_area =
        PI * root_determinant * radii.iter().map(|radius| radius * radius).sum::<f32>() / RAYS as f32;
    let mut outline = Outline {
        centre,
        axes,
        radii,
        area: moments.area,
        is_cut: moments.is_cut,
        is_well_formed: false,
        is_rectangle: false,
    };
    let runs_through = (0..2).any(|axis| outline.sides()[axis] > 0.85 * labels.size.side(axis) as f32);
    outline.is_well_formed =
        moments.fullness() >= LEAST_FULLNESS && (seen_area / moments.area - 1.0).abs() < 0.1 && !runs_through;

    // The noise of a mask would otherwise slant and bend straight joints.
    let square: [f32; RAYS] = from_fn(|ray| 3f32.sqrt() / direction(ray).abs().max());
    let misfit = radii.iter().zip(square).map(|(radius, square)| (radius / square - 1.0).abs()).sum::<f32>()
        / RAYS as f32;
    let upright = [covariance.m11, covariance.m22].map(f32::sqrt);
    if misfit < 0.045 && covariance.m12.abs() < 0.08 * upright[0] * upright[1] {
        outline = Outline { axes: resample::diagonal(upright), radii: square, is_rectangle: true, ..outline };
    }
    outline
}
