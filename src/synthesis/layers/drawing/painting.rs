//! Paint over an even ground, as the studio's brush leaves it.
//!
//! A usual mix looks at the whole image, to match its histograms and to give each source its area. For a
//! painting that is done on the unpainted ground, so that a stroke changes nothing beyond its reach.

use std::sync::Arc;

use crate::features::Size;
use crate::features::plane::Plane;
use crate::job::{Adjustment, Lying};
use crate::texture::{Material, Texture};

/// Up to so much paint, a pixel fades from the ground's matched values to those of its own weights. More
/// weakens light strokes, and less outlines each stroke.
const FRINGE: f32 = 0.15;

/// For layers that were made at equal weights.
pub(crate) struct Painting<'a> {
    /// Of the ground. They sum to one.
    pub weights: Vec<f64>,
    /// Each source's paint, pixel by pixel; together at most one. Empty if nothing is painted.
    pub coats: &'a [f32],
    pub softness: f64,
    /// One for each source.
    pub adjustments: Vec<Adjustment>,
    pub lyings: Vec<Lying>,
}

impl Painting<'_> {
    pub(super) fn ground(&self) -> Vec<f32> {
        self.weights.iter().map(|&weight| weight as f32).collect()
    }

    /// Each source's weight: one pixel, or one for each of a painted picture.
    pub fn planes(&self, size: Size) -> Vec<Arc<Plane>> {
        let plane = |(source, ground): (usize, f32)| match self.coats {
            [] => Plane::single(ground),
            _ => Plane::from_fn(size, |x, y| {
                let coats = self.coats_at(y * size.width + x);
                (coats[source] + (1.0 - coats.iter().sum::<f32>()).max(0.0) * ground).min(1.0)
            }),
        };
        self.ground().into_iter().enumerate().map(plane).map(Arc::new).collect()
    }

    /// The `ground` where nothing is painted, and elsewhere the mix at the `painted` weights.
    pub(super) fn composite(&self, ground: &Material, painted: &Material) -> Material {
        let size = Size::from(ground.main().sides());
        let fade = Plane::from_fn(size, |x, y| {
            (self.coats_at(y * size.width + x).iter().sum::<f32>() / FRINGE).min(1.0)
        });
        ground.map(|map, below| {
            let above = &painted.get(map).unwrap_or(below).converted(below.format());
            Texture::from_rows(below.sides(), below.format(), |y, row| {
                let [below, above] =
                    [below, above].map(|texture| &texture.samples()[y * row.len()..][..row.len()]);
                let channels = row.len() / size.width;
                row.copy_from_slice(below);
                for ((out, above), &fade) in
                    row.chunks_mut(channels).zip(above.chunks(channels)).zip(fade.row(y))
                {
                    if fade > 0.0 {
                        out.iter_mut().zip(above).for_each(|(out, above)| *out += fade * (above - *out));
                    }
                }
            })
        })
    }

    fn coats_at(&self, pixel: usize) -> &[f32] {
        &self.coats[pixel * self.weights.len()..][..self.weights.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paint_takes_its_share_and_the_ground_keeps_its_proportions() {
        let painting = Painting {
            weights: vec![0.25, 0.75],
            coats: &[0.0, 0.0, 0.5, 0.0, 0.0, 1.0],
            softness: 0.0,
            adjustments: Vec::new(),
            lyings: Vec::new(),
        };
        let planes = painting.planes(Size::new(3, 1));
        assert_eq!([&planes[0].data[..], &planes[1].data], [[0.25, 0.625, 0.0], [0.75, 0.375, 1.0]]);
    }
}
