//! A natural source with its mirrored and turned copies side by side, so that pieces may come from any.

use std::sync::Arc;

use super::source::{Source, leaves_enough};
use crate::features::Size;
use crate::features::mask::Mask;
use crate::features::pyramid::Edge;
use crate::features::structure::Structure;
use crate::job::Vary;
use crate::texture::{MAX_SIDE, Map, Texture};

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
    let part = Size::new(width, height);
    let variant = |index: usize| {
        let (column, row) = (index % grid.width, index / grid.width);
        let origin = [
            (size.width - width) * ((column + column / 2) % 2),
            (size.height - height) * ((row + index / 2) % 2),
        ];
        Variant { is_mirrored: [column % 2 == 1, row == 1], is_transposed: column >= 2, origin }
    };
    let variants: Vec<Variant> = (0..grid.area()).map(variant).collect();
    let whole = Size::new(grid.width * width, grid.height * height);
    let variant_at = |at: usize| variants[at / whole.width / height * grid.width + at % whole.width / width];
    let shown = |at: usize| {
        let Variant { is_mirrored, is_transposed, origin } = variant_at(at);
        let place = [at % whole.width % width, at / whole.width % height];
        let [x, y] = [0, 1]
            .map(|axis| if is_mirrored[axis] { part.side(axis) - 1 - place[axis] } else { place[axis] });
        let [x, y] = if is_transposed { [y, x] } else { [x, y] };
        (origin[1] + y) * size.width + origin[0] + x
    };

    let sign = source.material.green_sign();
    let material = source.material.map(|map, texture| {
        Texture::from_pixels(whole.sides(), texture.format(), |at| {
            let [red, green, blue, alpha] = texture.pixel(shown(at));
            if map != Map::Normal {
                return [red, green, blue, alpha];
            }
            let Variant { is_mirrored, is_transposed, .. } = variant_at(at);
            let slopes = [red - 0.5, sign * (green - 0.5)];
            let [x, y] = [0, 1].map(|axis| {
                slopes[axis ^ usize::from(is_transposed)] * if is_mirrored[axis] { -1.0 } else { 1.0 }
            });
            [0.5 + x, 0.5 + sign * y, blue, alpha]
        })
    });

    // No window may lie across two copies.
    let avoid = Mask::from_fn(whole, |x, y| {
        let is_between = x > 0 && x % width == 0 || y > 0 && y % height == 0;
        u8::from(is_between) | source.avoid.as_ref().map_or(0, |avoid| avoid.data[shown(y * whole.width + x)])
    });
    if !leaves_enough(&avoid) {
        return source.clone();
    }
    let edges =
        [0, 1].map(|axis| if across_courses == Some(axis) { structure.edges[axis] } else { Edge::Clamp });
    let structure = Structure { periods: structure.periods.clone(), ..Structure::with_edges(edges) };
    Arc::new(source.derived(material, Some(avoid), structure))
}
