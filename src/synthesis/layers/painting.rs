//! Mixes in which every pixel depends on its own paint alone, and small layers to preview them.
//!
//! A usual mix looks at the whole image, to match its values and to give each source its area. Here
//! that is done for the unpainted ground, so that a stroke changes nothing beyond its reach.

use std::sync::Arc;

use super::{Layer, Layers};
use crate::features::Size;
use crate::features::plane::Plane;
use crate::synthesis::mix::Terrain;
use crate::synthesis::source::Source;
use crate::synthesis::{Method, Mix, Weights};
use crate::texture::{Depth, Format, Material, Texture};
use crate::{Cancel, Error, Result};

/// Up to so much paint, a pixel fades from the ground's matched values to those of its own weights.
const FRINGE: f32 = 0.15;

/// For layers that were made at equal weights.
pub(crate) struct Painting<'a> {
    /// Of the ground. They sum to one.
    pub weights: Vec<f64>,
    /// Each source's paint, pixel by pixel; together at most one. Empty if nothing is painted.
    pub coats: &'a [f32],
    pub softness: f64,
}

impl Painting<'_> {
    fn coats_at(&self, pixel: usize) -> &[f32] {
        &self.coats[pixel * self.weights.len()..][..self.weights.len()]
    }

    fn ground(&self) -> Vec<f32> {
        self.weights.iter().map(|&weight| weight as f32).collect()
    }

    /// Each source's weight: one pixel, or one for each of a painted picture.
    pub fn planes(&self, size: Size) -> Vec<Arc<Plane>> {
        let plane = |(source, ground): (usize, f32)| match self.coats {
            [] => Plane { size: Size::ONE, data: vec![ground] },
            _ => Plane::from_fn(size, |x, y| {
                let coats = self.coats_at(y * size.width + x);
                (coats[source] + (1.0 - coats.iter().sum::<f32>()).max(0.0) * ground).min(1.0)
            }),
        };
        self.ground().into_iter().enumerate().map(plane).map(Arc::new).collect()
    }
}

impl Layers {
    pub(crate) fn size(&self) -> Size {
        self.size
    }

    pub(crate) fn paint(&self, painting: &Painting<'_>, cancel: &Cancel) -> Result<Material> {
        let go_on = || if cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) };
        if self.is_covering() {
            let planes = painting.planes(self.size);
            let coverage = self.coverage_over(Some(&painting.ground()), &planes, painting.softness)?;
            return go_on().and_then(|()| self.covered(&planes, &coverage));
        }
        let mix = || self.mix_material(&Weights::new(painting.weights.iter().copied())?);
        let ground = self.ground.get_or_try(painting.weights.clone(), mix)?;
        if painting.coats.is_empty() {
            return Ok((*ground).clone());
        }
        go_on()?;
        let painted = self.mix_maps(&painting.planes(self.size))?.with_unit_normals();
        go_on()?;
        let Size { width, .. } = self.size;
        let fade = Plane::from_fn(self.size, |x, y| {
            (painting.coats_at(y * width + x).iter().sum::<f32>() / FRINGE).min(1.0)
        });
        Ok(ground.map(|map, below| {
            let above = &painted.get(map).unwrap_or(below).converted(below.format());
            Texture::from_rows(below.sides(), below.format(), |y, row| {
                let [below, above] = [below, above].map(|own| &own.samples()[y * row.len()..][..row.len()]);
                let count = row.len() / width;
                row.copy_from_slice(below);
                for ((out, above), fade) in
                    row.chunks_mut(count).zip(above.chunks(count)).zip(fade.row(y)).filter(|own| *own.1 > 0.0)
                {
                    out.iter_mut().zip(above).for_each(|(out, above)| *out += fade * (above - *out));
                }
            })
        }))
    }

    /// The same layers at a lower resolution.
    pub(crate) fn reduced(&self, size: Size) -> Result<Self> {
        let layer = |&source: &usize| {
            let material = self.layer(source)?.resized(size.sides());
            Ok(Arc::new(Layer::in_place(Source::new(material, None, Method::Patches).into())))
        };
        let layers = self.active.iter().map(layer).collect::<Result<_>>()?;
        let shares = self.synthesizer.resolve(&Weights::equal(), size)?;
        let reduced = Self {
            reduction: Some(self.has_joints()),
            ..Self::new(self.synthesizer.clone(), size, shares, layers)?
        };
        if self.is_covering() {
            let format = Format { is_colour: false, has_alpha: false, depth: Depth::Float, is_data: true };
            let shrunk = |plane: &Arc<Plane>| {
                let full = Texture::from_pixels(self.size.sides(), format, |at| [plane.data[at]; 4]);
                Arc::new(Plane { size, data: full.resized(size.sides()).samples().to_vec() })
            };
            let priorities = self.terrain()?.priorities.iter().map(shrunk).collect();
            reduced.terrain.get_or((), || Terrain::of(priorities));
        }
        Ok(reduced)
    }

    fn is_covering(&self) -> bool {
        self.synthesizer.settings().mix == Mix::Cover && self.layers.len() > 1
    }
}
