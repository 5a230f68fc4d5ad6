//! Paint over a ground, as the studio's brush leaves it.
//!
//! A usual mix looks at the whole image, to match its histograms and to give each source its area. For a
//! painting that is done on the unpainted ground, so that a stroke changes nothing beyond its reach.

use std::array::from_fn;
use std::sync::Arc;

use super::remix::Layers;
use super::request::{Maps, Request};
use crate::features::Size;
use crate::features::plane::Plane;
use crate::job::{Adjustment, Lying};
use crate::memo::Memo;
use crate::synthesis::mix::CoverRequest;
use crate::synthesis::weights::Weights;
use crate::texture::{Depth, Map, Material, Texture};
use crate::{Cancel, Result};

/// Up to so much paint, a pixel fades from the ground's matched values to those of its own weights. More
/// weakens light strokes, and less outlines each stroke.
const FRINGE: f32 = 0.15;

/// All that a mix of an unpainted picture depends on. The lists have one entry for each source.
#[derive(Clone, PartialEq)]
pub(crate) struct Ground {
    /// In any unit. Where there are `planes`, these are their means.
    pub weights: Vec<f64>,
    /// Empty unless the weights vary.
    pub planes: Vec<Arc<Plane>>,
    pub softness: f64,
    pub adjustments: Vec<Adjustment>,
    pub lyings: Vec<Lying>,
    /// Whether a cover is to be exactly the usual mix, which takes longer once it is painted.
    pub is_exact: bool,
}

pub(crate) struct Painting<'a> {
    pub ground: Ground,
    /// Each source's paint, pixel by pixel; together at most one. Empty if nothing is painted.
    pub coats: &'a [f32],
}

/// The mixes beneath a painting.
pub(super) struct Grounds {
    usual: Memo<Ground, Material>,
    /// As a painting without strokes has it.
    bare: Memo<Ground, Material>,
}

/// Puts what some strokes change onto another picture than the one that they were mixed with.
pub(crate) struct Overlay<'a, Image> {
    /// One mix, with and without the strokes.
    pub painted: &'a Image,
    pub bare: &'a Image,
    /// What is to show wherever they do not reach.
    pub earlier: &'a Image,
}

impl Grounds {
    pub fn new() -> Self {
        Self { usual: Memo::new(1), bare: Memo::new(1) }
    }
}

impl Layers {
    /// A mix in which each pixel depends on its own paint alone.
    pub(crate) fn paint(&self, painting: &Painting<'_>, cancel: &Cancel) -> Result<Material> {
        let render = |request: &Request<'_>| cancel.check().and_then(|()| self.render(request, Maps::All));
        let ground = &painting.ground;
        if self.is_covering() && !ground.is_exact {
            return self.as_painted(painting, render);
        }
        let usual = self.grounds.usual.get_or_try(ground.clone(), || self.as_usual(ground, render))?;
        if painting.coats.is_empty() {
            return Ok((*usual).clone());
        }
        let (painted, paint) = (self.as_painted(painting, render)?, painting.paint(self.size()));
        if !self.is_covering() {
            return Ok(composite(&usual, &painted, &paint));
        }
        let bare =
            self.grounds.bare.get_or_try(ground.clone(), || self.as_painted(&painting.bare(), render))?;
        Ok(Overlay { painted: &painted, bare: &*bare, earlier: &*usual }.material(&paint))
    }

    /// Each source's share of every pixel of [`paint`](Self::paint).
    pub(crate) fn painted_coverage(&self, painting: &Painting<'_>) -> Result<Vec<Texture>> {
        let coverage = |request: &Request<'_>| self.coverage_of(request);
        let painted = self.as_painted(painting, coverage)?;
        if !painting.ground.is_exact {
            return Ok(painted);
        }
        let (bare, usual) =
            (self.as_painted(&painting.bare(), coverage)?, self.as_usual(&painting.ground, coverage)?);
        Ok(Overlay { painted: &painted, bare: &bare, earlier: &usual }.shares(&painting.paint(self.size())))
    }

    fn as_usual<T>(&self, ground: &Ground, work: impl FnOnce(&Request<'_>) -> Result<T>) -> Result<T> {
        let weights = match &ground.planes[..] {
            [] => Weights::new(ground.weights.iter().copied())?,
            planes => Weights::of_planes(planes.into()),
        };
        work(&ground.request(&self.planes(&weights)?, None))
    }

    fn as_painted<T>(
        &self,
        painting: &Painting<'_>,
        work: impl FnOnce(&Request<'_>) -> Result<T>,
    ) -> Result<T> {
        let planes: Vec<_> =
            painting.planes(self.size()).iter().map(|plane| self.margins.padded(plane)).collect();
        work(&painting.ground.request(&planes, Some(&painting.ground.shares())))
    }
}

impl Ground {
    fn shares(&self) -> Vec<f32> {
        let total: f64 = self.weights.iter().sum();
        self.weights.iter().map(|weight| (weight / total) as f32).collect()
    }

    fn request<'a>(&self, weights: &'a [Arc<Plane>], ground: Option<&'a [f32]>) -> Request<'a> {
        let cover = CoverRequest { weights, softness: self.softness as f32, ground };
        Request { cover, adjustments: self.adjustments.clone(), lyings: self.lyings.clone(), tile: None }
    }
}

impl Painting<'_> {
    /// Each source's weight: one pixel, or one for each of a painted picture.
    pub fn planes(&self, size: Size) -> Vec<Arc<Plane>> {
        let plane = |(source, share): (usize, f32)| {
            let ground =
                self.ground.planes.get(source).cloned().unwrap_or_else(|| Plane::single(share).into());
            if self.coats.is_empty() {
                return ground;
            }
            Arc::new(Plane::from_fn(size, |x, y| {
                let (coats, ground) =
                    (self.coats_at(y * size.width + x), ground.at_or_single(y * size.width + x));
                (coats[source] + (1.0 - coats.iter().sum::<f32>()).max(0.0) * ground).min(1.0)
            }))
        };
        self.ground.shares().into_iter().enumerate().map(plane).collect()
    }

    fn bare(&self) -> Self {
        Self { ground: self.ground.clone(), coats: &[] }
    }

    /// Of all sources together.
    fn paint(&self, size: Size) -> Plane {
        match self.coats {
            [] => Plane::single(0.0),
            _ => Plane::from_fn(size, |x, y| self.coats_at(y * size.width + x).iter().sum()),
        }
    }

    fn coats_at(&self, pixel: usize) -> &[f32] {
        &self.coats[pixel * self.ground.weights.len()..][..self.ground.weights.len()]
    }
}

/// The `ground` where there is no paint, and elsewhere the mix at the `painted` weights.
fn composite(ground: &Material, painted: &Material, paint: &Plane) -> Material {
    ground.map(|map, below| {
        let above = &painted.get(map).unwrap_or(below).converted(below.format());
        Texture::from_rows(below.sides(), below.format(), |y, row| {
            let (channels, mut scratch) = (row.len() / paint.size.width, Vec::new());
            let above = above.row(y, &mut scratch);
            below.stored().read(y * row.len(), row);
            for ((out, above), &paint) in
                row.chunks_mut(channels).zip(above.chunks(channels)).zip(paint.row(y))
            {
                if paint > 0.0 {
                    let fade = (paint / FRINGE).min(1.0);
                    out.iter_mut().zip(above).for_each(|(out, above)| *out += fade * (above - *out));
                }
            }
        })
    })
}

impl Overlay<'_, Material> {
    /// `paint` says how much of each pixel the strokes take. Beside that they may still cast a shadow.
    pub fn material(&self, paint: &Plane) -> Material {
        self.painted.map(|map, painted| {
            let earlier =
                self.earlier.maps().find(|(own, _)| self.earlier.name_of(*own) == self.painted.name_of(map));
            let (Some((_, earlier)), Some(bare)) = (earlier, self.bare.get(map)) else {
                return painted.clone();
            };
            let earlier = if map == Map::Normal { &self.earlier.normals_like(self.painted) } else { earlier };
            Overlay { painted, bare, earlier }.texture(paint)
        })
    }
}

impl Overlay<'_, Vec<Texture>> {
    pub fn shares(&self, paint: &Plane) -> Vec<Texture> {
        let all = self.painted.iter().zip(self.bare).zip(self.earlier);
        all.map(|((painted, bare), earlier)| Overlay { painted, bare, earlier }.texture(paint)).collect()
    }
}

impl Overlay<'_, Texture> {
    fn texture(&self, paint: &Plane) -> Texture {
        let format = self.painted.format();
        let (earlier, most) =
            (self.earlier.converted(format), if format.depth == Depth::Float { f32::INFINITY } else { 1.0 });
        Texture::from_pixels(self.painted.sides(), format, |at| {
            let [painted, bare, earlier] =
                [self.painted, self.bare, &earlier].map(|texture| texture.pixel(at));
            let rest = 1.0 - (paint.at_or_single(at) / FRINGE).min(1.0);
            if rest == 1.0 && painted == bare {
                return earlier;
            }
            from_fn(|c| {
                (painted[c] + rest * (earlier[c] - bare[c])).clamp(painted[c].min(0.0), most.max(painted[c]))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paint_takes_its_share_and_the_ground_keeps_its_proportions() {
        let ground = Ground {
            weights: vec![0.25, 0.75],
            planes: Vec::new(),
            softness: 0.0,
            adjustments: Vec::new(),
            lyings: Vec::new(),
            is_exact: false,
        };
        let planes = Painting { ground, coats: &[0.0, 0.0, 0.5, 0.0, 0.0, 1.0] }.planes(Size::new(3, 1));
        assert_eq!([&planes[0].data[..], &planes[1].data], [[0.25, 0.625, 0.0], [0.75, 0.375, 1.0]]);
    }
}
