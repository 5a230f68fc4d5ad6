//! Photographs taken at a slant: telling them, and straightening them.
//!
//! The homography of a quadrilateral is Heckbert's (1989), and its true proportions are found as Zhang and He (2007)
//! find a whiteboard's.

use std::array::from_fn;

use nalgebra::{Matrix3, Vector3};

use super::Size;
use super::mask::Mask;
use super::plane::{self, Plane};
use super::pyramid::{Edge, Edges};
use super::resample::{self, Matrix, Point};
use super::structure::nearest;
use crate::texture::{MAX_SIDE, MIN_SIDE, Material, Texture, luma};

/// In pixels, clockwise from the top left.
pub type Corners = [[f32; 2]; 4];

/// A phone's focal length, in diagonals of the picture. It serves where the corners do not tell.
const USUAL_FOCAL_LENGTH: f32 = 0.7;
/// By how much the slope of the spectrum must change from one side to the other. More misses mild slants, and
/// less takes uneven wear for one.
const PLAIN_SLANT: f32 = 0.15;

pub struct Quadrilateral {
    /// From the unit square to the picture.
    homography: Matrix3<f32>,
    picture: Size,
    area: f32,
}

impl Quadrilateral {
    /// The error says what is wrong with the corners.
    pub fn new(corners: Corners, picture: Size) -> Result<Self, String> {
        if let Some([x, y]) = corners.iter().find(|corner| {
            (0..2).any(|axis| !(-0.5..=picture.side(axis) as f32 + 0.5).contains(&corner[axis]))
        }) {
            return Err(format!(
                "the corner {x},{y} lies outside its {}×{} pixels; give corners within it",
                picture.width, picture.height
            ));
        }
        let [a, b, c, d] = corners.map(Point::from);
        let area = 0.5 * (c - a).perp(&(d - b));
        let turns =
            [(b - a).perp(&(c - b)), (c - b).perp(&(d - c)), (d - c).perp(&(a - d)), (a - d).perp(&(b - a))];
        if turns.iter().any(|&turn| turn <= 0.01 * area.abs()) {
            return Err("the corners do not go clockwise around a convex shape; give top left, top right, bottom right and bottom left".into());
        }
        if area < (MIN_SIDE * MIN_SIDE) as f32 {
            return Err(format!(
                "the corners hold fewer than {MIN_SIDE}×{MIN_SIDE} pixels; give them in pixels, around more of it"
            ));
        }
        let slant = resample::inverse(&Matrix::from_columns(&[b - c, d - c])) * (a - b + c - d);
        let column = |corner: Point, slant: f32| (corner * (1.0 + slant) - a).push(slant);
        Ok(Self {
            homography: Matrix3::from_columns(&[column(b, slant.x), column(d, slant.y), a.push(1.0)]),
            picture,
            area,
        })
    }

    /// Of its area, in the proportions that it has on the ground.
    pub fn true_size(&self) -> Size {
        let centre = 0.5 * Point::new(self.picture.width as f32, self.picture.height as f32);
        let diagonal = 2.0 * centre.norm();
        let [across, down]: [Vector3<f32>; 2] = from_fn(|axis| {
            let side = self.homography.column(axis);
            (side.xy() - side.z * centre).push(side.z)
        });
        // The sides are at right angles, which gives the focal length unless two of them stay parallel.
        let squared = -across.xy().dot(&down.xy()) / (across.z * down.z);
        let is_told =
            across.z.abs().min(down.z.abs()) > 0.05 && (0.1..9.0).contains(&(squared / diagonal.powi(2)));
        let focal_length = if is_told { squared.sqrt() } else { USUAL_FOCAL_LENGTH * diagonal };
        let [width, height] = [across, down].map(|side| side.xy().norm().hypot(focal_length * side.z));
        let side = |ratio: f32| {
            ((self.area * ratio).sqrt().round() as usize).clamp(MIN_SIDE as usize, MAX_SIDE as usize)
        };
        Size::new(side(width / height), side(height / width))
    }

    fn in_picture(&self, at: Point, size: Size) -> Point {
        let point = self.homography * Vector3::new(at.x / size.width as f32, at.y / size.height as f32, 1.0);
        point.xy() / point.z
    }

    /// How the picture's point moves with one of the result.
    fn jacobian(&self, at: Point, size: Size) -> Matrix {
        Matrix::from_columns(
            &[Point::x(), Point::y()]
                .map(|step| self.in_picture(at + 0.5 * step, size) - self.in_picture(at - 0.5 * step, size)),
        )
    }

    pub fn straightened(&self, material: &Material, size: Size) -> Material {
        let middle = self.jacobian(0.5 * Point::new(size.width as f32, size.height as f32), size);
        let turn = middle.transpose() / middle.determinant().abs().sqrt();
        material.map(|map, texture| {
            let straight = self.straightened_map(&texture.without_hidden_colour(), size);
            if material.holds_normals(map) {
                material.with_slopes_mapped(&straight, turn.into())
            } else {
                straight
            }
        })
    }

    /// Where the picture shrinks, each pixel is the mean of several samples.
    fn straightened_map(&self, texture: &Texture, size: Size) -> Texture {
        Texture::from_pixels(size.sides(), texture.format(), |index| {
            let centre = resample::centre(index % size.width, index / size.width);
            let jacobian = self.jacobian(centre, size);
            let [columns, rows] =
                [0, 1].map(|axis| (jacobian.column(axis).norm().round() as usize).clamp(1, 16));
            let mut sum = [0.0; 4];
            for sample in 0..columns * rows {
                let within = resample::centre(sample % columns, sample / columns)
                    .component_div(&Point::new(columns as f32, rows as f32));
                let at = self.in_picture(centre + within - Point::repeat(0.5), size);
                let pixel = resample::interpolated(texture, at, [Edge::Clamp; 2]);
                sum = from_fn(|c| sum[c] + pixel[c] / (columns * rows) as f32);
            }
            sum
        })
    }

    pub fn straightened_mask(&self, mask: &Mask, size: Size) -> Mask {
        let grown = plane::dilated(mask, 2, [Edge::Clamp; 2]);
        Mask::from_fn(size, |x, y| {
            nearest(&grown, self.in_picture(resample::centre(x, y), size), [Edge::Clamp; 2])
        })
    }
}

/// Whether the picture gets steadily coarser from one side to the other, along an axis that does not tile.
pub fn is_slanted(texture: &Texture, edges: Edges) -> bool {
    let full = Size::from(texture.sides());
    if edges == [Edge::Wrap; 2] || full.shorter_side() < 128 {
        return false;
    }
    let [width, height] =
        [0, 1].map(|axis| full.side(axis) * full.shorter_side().min(384) / full.shorter_side());
    let size = Size::new(width, height);
    let small = texture.resized(size.sides()).perceptual();
    let brightness = Plane::from_fn(size, |x, y| luma(small.pixel(y * width + x)));
    let blurs: [Plane; 5] = from_fn(|octave| plane::blurred(&brightness, octave + 1, [Edge::Clamp; 2]));
    let energies: [Plane; 4] = from_fn(|band| blurs[band].zip(&blurs[band + 1], |a, b| (a - b).powi(2)));
    (0..2).filter(|&axis| edges[axis] == Edge::Clamp).any(|axis| {
        let logarithms = energies.each_ref().map(|energy| {
            let energy = if axis == 0 { energy.transposed() } else { energy.clone() };
            let third = energy.data.len() / 3;
            [0, 1, 2].map(|part| (energy.data[part * third..][..third].iter().sum::<f32>() + 1e-9).ln())
        });
        // The least-squares slope of each third's energy over the four bands.
        let [first, middle, last] = [0, 1, 2]
            .map(|part| (0..4).map(|band| (band as f32 - 1.5) / 5.0 * logarithms[band][part]).sum::<f32>());
        (last - first).abs() > PLAIN_SLANT && (middle - first) * (last - middle) > 0.0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rectangle_seen_by_a_camera_gets_its_proportions_back() {
        let turn = nalgebra::Rotation3::from_euler_angles(0.7, 0.3, 0.1);
        let seen = |[x, y]: [f32; 2]| {
            let point = turn * Vector3::new(x, y, 0.0) + Vector3::new(0.0, 0.0, 8.0);
            [500.0 + 1500.0 * point.x / point.z, 400.0 + 1500.0 * point.y / point.z]
        };
        let corners = [[-1.5, -1.0], [1.5, -1.0], [1.5, 1.0], [-1.5, 1.0]].map(seen);
        let quadrilateral = Quadrilateral::new(corners, Size::new(1000, 800)).unwrap();
        let size = quadrilateral.true_size();
        assert!((size.width as f32 / size.height as f32 - 1.5).abs() < 0.01, "{size:?}");
        assert!(
            (quadrilateral.in_picture(Point::new(1.0, 1.0), Size::new(2, 2)) - Point::from(seen([0.0; 2])))
                .norm()
                < 0.01
        );
    }
}
