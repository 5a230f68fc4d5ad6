//! One piece's outline, as a field of signed distances (Green 2007), which stays smooth at any scale.

use std::f32::consts::PI;

use crate::features::Size;
use crate::features::mask::Mask;
use crate::features::plane::{self, Plane, STEP};
use crate::features::portable;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Point};

/// The ellipse that has a shape's area, and the proportions of its second moments.
#[derive(Clone, Copy, Debug)]
pub struct Ellipse {
    pub centre: Point,
    /// That of a disc of its area.
    pub radius: f32,
    /// Its length over its width.
    pub elongation: f32,
    /// Of its length, in radians from the x axis.
    pub angle: f32,
}

impl Ellipse {
    /// From the sums of 1, x, y, x², xy and y² over some pixels' columns and rows.
    pub fn of([area, sums @ ..]: [f64; 6]) -> Self {
        let [x, y, xx, xy, yy] = sums.map(|sum| sum / area);
        // A pixel is a square, not a point.
        let [xx, xy, yy] =
            [xx - x * x + 1.0 / 12.0, xy - x * y, yy - y * y + 1.0 / 12.0].map(|moment| moment as f32);
        let (mean, apart) = (0.5 * (xx + yy), portable::hypot(0.5 * (xx - yy), xy));
        Self {
            centre: Point::new(x as f32 + 0.5, y as f32 + 0.5),
            radius: (area as f32 / PI).sqrt(),
            elongation: ((mean + apart) / (mean - apart).max(0.05)).sqrt(),
            angle: 0.5 * portable::atan2(2.0 * xy, xx - yy),
        }
    }

    pub fn area(&self) -> f32 {
        PI * self.radius * self.radius
    }
}

/// In pixels of the grid on which it was found.
pub struct Piece {
    pub ellipse: Ellipse,
    /// From its centre to its furthest point.
    pub reach: f32,
    /// How far its outline is drawn in, to leave its old ground behind.
    pub inset: f32,
    /// Of the distances, which are positive within the drawn-in outline.
    pub origin: Point,
    pub distances: Plane,
}

impl Piece {
    /// None for a sliver, of which nothing would be left, and for what spans most of the `grid`.
    pub fn new(pixels: &[[usize; 2]], grid: Size) -> Option<Self> {
        let mut sums = [0.0; 6];
        for &[x, y] in pixels {
            sums.iter_mut().zip([1, x, y, x * x, x * y, y * y]).for_each(|(sum, term)| *sum += term as f64);
        }
        let along = |axis: usize| pixels.iter().map(move |pixel| pixel[axis]);
        let (least, most) = ([along(0).min()?, along(1).min()?], [along(0).max()?, along(1).max()?]);
        if (0..2).any(|axis| most[axis] - least[axis] > grid.side(axis) * 2 / 3) {
            return None;
        }
        let ellipse = Ellipse::of(sums);
        // The margin holds its shadow.
        let margin = 4 + (0.5 * ellipse.radius) as usize;
        let size = Size::new(most[0] - least[0] + 1 + 2 * margin, most[1] - least[1] + 1 + 2 * margin);
        let mut mask = Mask::zeroed(size);
        for [x, y] in pixels {
            mask.data[(y - least[1] + margin) * size.width + x - least[0] + margin] = 1;
        }

        let edges = [Edge::Clamp; 2];
        let signed = |outside: u16, inside: u16| match f32::from(inside) - f32::from(outside) {
            steps if steps > 0.0 => steps / f32::from(STEP) - 0.5,
            steps => steps / f32::from(STEP) + 0.5,
        };
        let rough =
            plane::distances(&mask, edges).zip(&plane::distances(&mask.map(|set| 1 - set), edges), signed);
        // A watershed's line strays by a pixel or two, and further around a large piece.
        let octaves = 1 + usize::from(ellipse.radius > 8.0) + usize::from(ellipse.radius > 24.0);
        let inset = 0.7 + 0.04 * ellipse.radius;
        let distances = plane::blurred(&rough, octaves, edges).map(|distance| distance - inset);

        let origin = Point::new(least[0] as f32 - margin as f32, least[1] as f32 - margin as f32);
        let inside = (0..size.area()).filter(|&at| distances.data[at] > 0.0);
        let ways = inside
            .map(|at| (origin + resample::centre(at % size.width, at / size.width) - ellipse.centre).norm());
        let reach = ways.reduce(f32::max)? + 1.0;
        Some(Self { ellipse, reach, inset, origin, distances })
    }

    /// From its outline, at this way from its centre: positive within it. None far outside.
    #[inline(always)]
    pub fn distance(&self, way: Point) -> Option<f32> {
        let at = way + self.ellipse.centre - self.origin;
        plane::sample_within(&self.distances, at.x - 0.5, at.y - 0.5)
    }

    /// Its pixels' centres, each with its distance from the outline.
    pub fn points(&self) -> impl Iterator<Item = (Point, f32)> {
        let (distances, width) = (&self.distances.data, self.distances.size.width);
        let inside = distances.iter().enumerate().filter(|(_, distance)| **distance > 0.0);
        inside.map(move |(at, &distance)| (self.origin + resample::centre(at % width, at / width), distance))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ellipse_has_its_own_measures_and_a_matte_just_inside_it() {
        let (angle, centre) = (0.6f32, Point::new(40.0, 30.0));
        let radius_at = |way: Point| {
            let (sine, cosine) = angle.sin_cos();
            ((cosine * way.x + sine * way.y) / 18.0).hypot((cosine * way.y - sine * way.x) / 8.0)
        };
        let all = (0..80 * 60).map(|at| [at % 80, at / 80]);
        let pixels: Vec<_> = all.filter(|&[x, y]| radius_at(resample::centre(x, y) - centre) < 1.0).collect();
        let piece = Piece::new(&pixels, Size::new(80, 60)).unwrap();
        let found = piece.ellipse;
        assert!((found.centre - centre).norm() < 0.1 && (found.radius - 12.0).abs() < 0.1, "{found:?}");
        assert!((found.elongation - 2.25).abs() < 0.05 && (found.angle - angle).abs() < 0.02, "{found:?}");
        assert!(piece.points().all(|(at, _)| radius_at(at - centre) < 0.97));
        assert!(piece.points().count() as f32 > 0.7 * found.area());
    }
}
