//! Enlarging a layer with the detail that its source has at a higher resolution.
//!
//! The layer is interpolated, which keeps its tones and its soft seams. What interpolation cannot give is the finest
//! band of a Laplacian pyramid of the source (Burt and Adelson 1983), and is fetched from where the layer came.

use std::array::from_fn;

use crate::features::plane;
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Affine, Matrix, Point};
use crate::features::structure::source_stones::pixel_at;
use crate::features::{Pixel, Raster, Size};
use crate::synthesis::kind::Strategy;
use crate::synthesis::layers::layer::Layer;
use crate::synthesis::source::Source;
use crate::texture::{Depth, Format, Material, Texture, luma};

/// The difference of brightness at which a kept source's two extensions count as other pictures. With more a joint
/// of one shows in the other, and with less the same picture loses detail.
const MISMATCH: f32 = 0.06;

pub struct Detail<'a> {
    finer: &'a Material,
    /// Of the layer.
    canvas: Size,
    /// Of the source that the layer was made of, and how much the layer enlarges that.
    source: Size,
    scale: f32,
    edges: Edges,
    /// For each 2×2 block of the layer, from the layer's pixels to those of the finer source.
    to_finer: Raster<Affine>,
    is_extended: bool,
}

impl<'a> Detail<'a> {
    /// `given` is the source that the layer was made of.
    pub fn new(layer: &Layer, given: &Source, finer: &'a Material, canvas: Size) -> Self {
        let is_kept = layer.strategy == Strategy::Kept;
        let (unframed, framing) = (if is_kept { &*layer.source } else { given }, layer.source.framing());
        let growth =
            Affine::linear(resample::diagonal(Size::from(finer.main().sides()).over(unframed.size())));
        let from_frame = growth.after(&framing.map.inverse());
        let edges = layer.source.structure().edges;
        let block = |x: usize, y: usize| {
            let centre = 2.0 * resample::centre(x, y);
            let [shown, right, below] =
                [Point::zeros(), Point::x(), Point::y()].map(|way| layer.shown(centre + 0.5 * way));
            let linear = 2.0 * Matrix::from_columns(&[right - shown, below - shown]);
            let inside = Point::from_fn(|axis, _| match edges[axis] == Edge::Wrap {
                true => shown[axis].rem_euclid(layer.source.size().side(axis) as f32),
                false => shown[axis],
            });
            let to_frame = Affine { linear, offset: inside - linear * centre };
            let in_atlas =
                layer.source.atlas.map(|atlas| atlas.to_source(inside, framing.size).after(&to_frame));
            from_frame.after(&in_atlas.unwrap_or(to_frame))
        };
        let blocks = canvas.in_cells(2);
        Self {
            finer,
            canvas,
            source: unframed.size(),
            scale: framing.map.linear.determinant().abs().sqrt(),
            edges: unframed.structure().edges,
            to_finer: Raster {
                size: blocks,
                data: (0..blocks.area()).map(|at| block(at % blocks.width, at / blocks.width)).collect(),
            },
            is_extended: is_kept && !layer.source.material.is_same_as(&given.material),
        }
    }

    /// The layer's `own` maps at this size.
    pub fn enlarged(&self, own: &Material, size: Size) -> Material {
        let (step, sign) = (Point::from(self.canvas.over(size)), own.green_sign());
        let trust = self.trust(own.main());
        let enlarged = own.map(|map, texture| {
            let smooth = resample::enlarged(texture, size);
            let Some(finer) = self.finer.get(map) else { return smooth };
            let band = self.finest_band(&finer.converted(texture.format()), size);
            let most = if texture.depth() == Depth::Float { f32::INFINITY } else { 1.0 };
            Texture::from_pixels(size.sides(), texture.format(), |at| {
                let point = resample::centre(at % size.width, at / size.width).component_mul(&step);
                let [x, y] = [0, 1].map(|axis| (point[axis] as usize).min(self.canvas.side(axis) - 1));
                let (to_finer, below) = (self.to_finer.at(x / 2, y / 2), smooth.pixel(at));
                let mut detail = resample::interpolated(
                    &band.texture,
                    to_finer.apply(point).component_mul(&band.shrink),
                    self.edges,
                );
                if own.holds_normals(map) {
                    // Slopes follow the transposed Jacobian, of which only the shape counts.
                    let turn =
                        to_finer.linear.transpose() / to_finer.linear.determinant().abs().sqrt().max(1e-6);
                    let lean = turn * Point::new(detail[0], sign * detail[1]);
                    detail = [lean.x, sign * lean.y, detail[2], detail[3]];
                }
                let trust = trust.at_or_single(y * self.canvas.width + x);
                from_fn(|c| (below[c] + trust * detail[c]).clamp(below[c].min(0.0), most.max(below[c])))
            })
        });
        enlarged.with_unit_normals()
    }

    /// For each of the layer's pixels, how much of the detail belongs there.
    fn trust(&self, own: &Texture) -> Raster<f32> {
        if !self.is_extended {
            return Raster::single(1.0);
        }
        let other = self.finer.main().converted(own.format()).resized(own.sides());
        let miss = |a: Pixel, b: Pixel| (luma(a) - luma(b)).abs();
        let misses = Raster::from_fn(self.canvas, |x, y| {
            let at = resample::centre(x, y);
            miss(pixel_at(own, at, self.edges), pixel_at(&other, at, self.edges))
        });
        plane::blurred(&misses, 2, self.edges).map(|miss| (2.0 - 2.0 * miss / MISMATCH).clamp(0.0, 1.0))
    }

    /// What a map of the finer source has beyond the layer's, and a result of this size can show.
    fn finest_band(&self, finer: &Texture, size: Size) -> Band {
        let (whole, zoom) = (Size::from(finer.sides()), size.over(self.canvas)[0]);
        let scaled = |scale: f32| {
            let side = |axis: usize| {
                ((self.source.side(axis) as f32 * scale).round() as usize).clamp(1, whole.side(axis))
            };
            Size::new(side(0), side(1))
        };
        // A layer that has shrunk its source has lost that much more of it.
        let (coarse, fine) = (scaled(self.scale.min(1.0)), scaled(self.scale * zoom));
        let format = Format { depth: Depth::Float, is_data: true, ..finer.format() };
        let sharp = finer.resized(fine.sides());
        let smooth = resample::enlarged(&finer.resized(coarse.sides()), fine);
        let texture = Texture::from_rows(fine.sides(), format, |y, row| {
            let mut scratch = Vec::new();
            sharp.stored().read(y * row.len(), row);
            row.iter_mut().zip(smooth.row(y, &mut scratch)).for_each(|(sharp, smooth)| *sharp -= smooth);
        });
        Band { texture, shrink: fine.over(whole).into() }
    }
}

struct Band {
    texture: Texture,
    /// From the finer source's pixels to its own.
    shrink: Point,
}
