//! Parts of a source that are set aside.

use std::collections::VecDeque;
use std::ops::Range;

use super::pyramid::{Edge, Edges, WINDOW};
use super::{Raster, Size, membrane, pack, plane};
use crate::texture::{Material, Texture};

/// One where a pixel is marked, else zero.
pub type Mask = Raster<u8>;

/// The known pixels around a marked part that its blank is made from. More take longer, and with fewer the
/// grain of the rim decides.
const RIM: usize = 8;

pub fn count(mask: &Mask) -> usize {
    mask.data.iter().map(|&set| usize::from(set)).sum()
}

/// A pixel is marked if any of its four is.
pub fn halved(mask: &Mask) -> Mask {
    let Size { width, height } = mask.size;
    Mask::from_fn(mask.size.at_level(1), |x, y| {
        let (right, below) = ((2 * x + 1).min(width - 1), (2 * y + 1).min(height - 1));
        mask.at(2 * x, 2 * y) | mask.at(right, 2 * y) | mask.at(2 * x, below) | mask.at(right, below)
    })
}

/// The columns and the rows that hold marked pixels.
pub fn bounds(mask: &Mask) -> [Range<usize>; 2] {
    let (mut columns, mut rows) = (mask.size.width..0, mask.size.height..0);
    for (y, row) in mask.data.chunks_exact(mask.size.width).enumerate().filter(|(_, row)| row.contains(&1)) {
        let (first, last) = (row.iter().position(|&set| set == 1), row.iter().rposition(|&set| set == 1));
        columns = columns.start.min(first.unwrap_or(0))..columns.end.max(last.unwrap_or(0) + 1);
        rows = rows.start.min(y)..y + 1;
    }
    [columns, rows]
}

/// The material with a smooth blank in place of the marked pixels, so that no filter can spread them.
pub fn blanked(material: &Material, mask: &Mask) -> Material {
    let (width, marked) = (mask.size.width, bounds(mask));
    let [columns, rows] = [0, 1].map(|axis| {
        marked[axis].start.saturating_sub(RIM)..(marked[axis].end + RIM).min(mask.size.side(axis))
    });
    let size = Size::new(columns.len(), rows.len());
    let index = |x: usize, y: usize| (rows.start + y) * width + columns.start + x;
    let trust = Raster::from_fn(size, |x, y| f32::from(1 - mask.data[index(x, y)]));
    material.map(|_, texture| {
        let blank = membrane::spanned(
            &Raster::from_fn(size, |x, y| texture.pixel(index(x, y))),
            &trust,
            [Edge::Clamp; 2],
        );
        Texture::from_pixels(texture.sides(), texture.format(), |at| match mask.data[at] {
            0 => texture.pixel(at),
            _ => blank.at(at % width - columns.start, at / width - rows.start),
        })
    })
}

/// For each place at which a window can start, whether it shows a marked pixel. A vote leaves out a
/// window's outermost pixels.
pub fn blocked_windows(mask: &Mask, edges: Edges) -> Mask {
    let near = plane::dilated(mask, WINDOW / 2 - 1, edges);
    let [width, height] =
        [0, 1].map(|axis| mask.size.side(axis) - if edges[axis] == Edge::Wrap { 0 } else { WINDOW - 1 });
    let centre = |corner: usize, axis: usize| {
        edges[axis].resolve((corner + WINDOW / 2) as isize, mask.size.side(axis))
    };
    Mask::from_fn(Size::new(width, height), |x, y| near.at(centre(x, 0), centre(y, 1)))
}

/// For each pixel, the position of a near one that is not marked, by breadth-first search.
pub fn nearest_valid(mask: &Mask) -> Raster<u32> {
    let Size { width, height } = mask.size;
    let mut nearest_valid =
        Raster::from_fn(mask.size, |x, y| if mask.at(x, y) == 0 { pack(x, y) } else { u32::MAX });
    let neighbours = |at: usize| {
        let (x, y) = (at % width, at / width);
        [
            at - usize::from(x > 0),
            at + usize::from(x + 1 < width),
            at - width * usize::from(y > 0),
            at + width * usize::from(y + 1 < height),
        ]
    };
    let is_on_rim =
        |&at: &usize| mask.data[at] == 0 && neighbours(at).iter().any(|&other| mask.data[other] == 1);
    let mut queue: VecDeque<usize> = (0..mask.data.len()).filter(is_on_rim).collect();
    while let Some(at) = queue.pop_front() {
        for other in neighbours(at) {
            if nearest_valid.data[other] == u32::MAX {
                nearest_valid.data[other] = nearest_valid.data[at];
                queue.push_back(other);
            }
        }
    }
    nearest_valid
}
