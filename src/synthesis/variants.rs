//! A natural source with its mirrored and turned copies side by side, so that pieces may come from any.

use std::sync::Arc;

use super::source::{Source, leaves_enough};
use crate::features::Size;
use crate::features::mask::Mask;
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Affine, Matrix, Point};
use crate::features::structure::Structure;
use crate::job::Vary;
use crate::texture::{MAX_SIDE, Texture};

/// How the copies lie.
#[derive(Clone, Copy)]
pub(crate) struct Atlas {
    /// The copies across and down.
    pub grid: Size,
    /// Of the source's part that each shows.
    pub part: Size,
    pub edges: Edges,
}

/// One of the eight ways to lay a square.
#[derive(Clone, Copy)]
struct Variant {
    /// Across and down, in the copy.
    is_mirrored: [bool; 2],
    is_transposed: bool,
    /// Of the part of the source that it shows.
    origin: [usize; 2],
}

/// The copies, for an output of this size. Courses must stay as they run, so they are only mirrored along their length.
pub fn of(source: &Arc<Source>, vary: Vary, output: Size) -> Arc<Source> {
    let (size, structure) = (source.size(), source.structure());
    let across_courses = structure.courses().map(|courses| courses.axis);
    let grid = match (vary, across_courses) {
        (Vary::None, _) => return source.clone(),
        (_, Some(0)) => Size::new(1, 2),
        (_, Some(_)) => Size::new(2, 1),
        (Vary::Flip, None) => Size::new(2, 2),
        (Vary::Rotate, None) => Size::new(4, 2),
    };

    // Together they need be no larger than twice the output, so each may show another part of the source.
    let enough = ((2 * output.area() / grid.area()).isqrt()).max(size.shorter_side() / 2).max(256);
    let [width, height] = [0, 1].map(|axis| match across_courses {
        Some(across) if across == axis => size.side(axis),
        _ if grid.width == 4 => size.shorter_side().min(enough).min(MAX_SIDE as usize / 4),
        _ => size.side(axis).min(enough).min(MAX_SIDE as usize / 2),
    });
    let edges =
        [0, 1].map(|axis| if across_courses == Some(axis) { structure.edges[axis] } else { Edge::Clamp });
    Atlas { grid, part: Size::new(width, height), edges }.of(source).unwrap_or_else(|| source.clone())
}

impl Atlas {
    /// None if it does not fit the source, or leaves too little of it.
    pub fn of(self, source: &Source) -> Option<Arc<Source>> {
        let (Size { width, height }, size) = (self.part, source.size());
        if width > size.width || height > size.height || self.grid.width > 2 && width != height {
            return None;
        }
        let whole = Size::new(self.grid.width * width, self.grid.height * height);
        let variant_at = |at: usize| self.variant(at % whole.width / width, at / whole.width / height, size);
        let shown = |at: usize| {
            let Variant { is_mirrored, is_transposed, origin } = variant_at(at);
            let place = [at % whole.width % width, at / whole.width % height];
            let [x, y] = [0, 1].map(|axis| {
                if is_mirrored[axis] { self.part.side(axis) - 1 - place[axis] } else { place[axis] }
            });
            let [x, y] = if is_transposed { [y, x] } else { [x, y] };
            (origin[1] + y) * size.width + origin[0] + x
        };

        let sign = source.material.green_sign();
        let material = source.material.map(|map, texture| {
            // A lean of the whole surface would change from copy to copy.
            let lean = source.material.holds_normals(map).then(|| source.mean_lean(map));
            Texture::from_pixels(whole.sides(), texture.format(), |at| {
                let [red, green, blue, alpha] = texture.pixel(shown(at));
                let Some([mean_red, mean_green]) = lean else { return [red, green, blue, alpha] };
                let Variant { is_mirrored, is_transposed, .. } = variant_at(at);
                let slopes = [red - mean_red, sign * (green - mean_green)];
                let [x, y] = [0, 1].map(|axis| {
                    slopes[axis ^ usize::from(is_transposed)] * if is_mirrored[axis] { -1.0 } else { 1.0 }
                });
                let [new_red, new_green] =
                    [mean_red + x, mean_green + sign * y].map(|value| value.clamp(0.0, 1.0));
                let across = |red: f32, green: f32| (red - 0.5).powi(2) + (green - 0.5).powi(2);
                let upwards = (blue - 0.5).powi(2) + across(red, green) - across(new_red, new_green);
                [new_red, new_green, 0.5 + upwards.max(0.0).sqrt(), alpha]
            })
        });

        // No window may lie across two copies.
        let avoid = Mask::from_fn(whole, |x, y| {
            let is_between = x > 0 && x % width == 0 || y > 0 && y % height == 0;
            u8::from(is_between)
                | source.avoid.as_ref().map_or(0, |avoid| avoid.data[shown(y * whole.width + x)])
        });
        let structure =
            Structure { periods: source.structure().periods.clone(), ..Structure::with_edges(self.edges) };
        leaves_enough(&avoid).then(|| source.in_atlas(self, material, avoid, structure).into())
    }

    /// From the copy that holds this point to a source of this size.
    pub fn to_source(self, at: Point, source: Size) -> Affine {
        let part = Point::new(self.part.width as f32, self.part.height as f32);
        let cell = at.component_div(&part).map(f32::floor);
        let [column, row] =
            [0, 1].map(|axis| self.edges[axis].resolve(cell[axis] as isize, self.grid.side(axis)));
        let Variant { is_mirrored, is_transposed, origin } = self.variant(column, row, source);
        let mirror = resample::diagonal(is_mirrored.map(|is_mirrored| if is_mirrored { -1.0 } else { 1.0 }));
        let linear = if is_transposed { Matrix::new(0.0, 1.0, 1.0, 0.0) * mirror } else { mirror };
        // Each copy turns about its middle.
        let [from, to] = [cell.component_mul(&part), Point::from(origin.map(|at| at as f32))]
            .map(|corner| corner + 0.5 * part);
        Affine { linear, offset: to - linear * from }
    }

    fn variant(self, column: usize, row: usize, source: Size) -> Variant {
        let index = row * self.grid.width + column;
        let origin = [
            (source.width - self.part.width) * ((column + column / 2) % 2),
            (source.height - self.part.height) * ((row + index / 2) % 2),
        ];
        Variant { is_mirrored: [column % 2 == 1, row == 1], is_transposed: column >= 2, origin }
    }
}
