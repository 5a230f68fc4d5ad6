//! The stones that finished layers have laid: the cells between the joints that they show.

use std::sync::Arc;

use rayon::prelude::*;

use super::pairing;
use crate::features::mask::Mask;
use crate::features::plane::Plane;
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Point};
use crate::features::structure::source_stones::{face_points, pixel_at, tone};
use crate::features::structure::{Cells, Courses, Outline, Stones, nearest};
use crate::features::{Raster, Size};
use crate::stopwatch::Stage;
use crate::synthesis::layers::layer::{JOINT_WITHIN, Layer, Wall};
use crate::synthesis::source::Source;

/// A finished layer, and its weight among those that make the layout.
pub struct WeightedLayer<'a> {
    pub layer: &'a Layer,
    pub share: Arc<Plane>,
}

pub struct StoneLayout {
    pub cells: Cells,
    /// For each laid stone: the rank of its tone, and half of its joints' width in pixels along x and along y.
    pub tones: Vec<f32>,
    pub joint_reaches: Vec<Point>,
    pub rows: Option<Courses>,
    /// Whether the tones are those that an image asks for.
    pub is_toned: bool,
}

impl StoneLayout {
    /// The layer's source has stones.
    pub fn of(layer: &Layer, size: Size) -> Self {
        Self::new(&[WeightedLayer { layer, share: Plane::single(1.0).into() }], size)
    }

    /// All of the layers' sources have stones.
    pub fn new(layers: &[WeightedLayer<'_>], size: Size) -> Self {
        let _stage = Stage::Synthesis.enter();
        let structures: Vec<_> = layers.iter().map(|weighted| weighted.layer.source.structure()).collect();
        let maps: Vec<_> = layers
            .iter()
            .zip(&structures)
            .filter_map(|(weighted, structure)| structure.stone_map(weighted.layer.source.size()))
            .collect();
        let share = |weighted: &WeightedLayer<'_>, at: Point| match weighted.share.size {
            Size::ONE => weighted.share.data[0],
            _ => nearest(&weighted.share, at, [Edge::Wrap; 2]),
        };

        // Find the cells between the joints that the layers show, where they lie in their weighted mean.
        let (stones, edges): (Stones, Edges) = match (layers, &structures[0].stones) {
            ([only], Some(stones)) if only.layer.is_in_place() => (stones.clone(), structures[0].edges),
            _ => {
                let step = maps.iter().map(|map| map.step()).fold(f32::MAX, f32::min).max(1.0);
                let radius = maps.iter().map(|map| map.radius()).fold(f32::MAX, f32::min);
                let side = step.max(radius / 12.0).min(size.shorter_side() as f32 / 8.0);
                let grid = Size::new(
                    (size.width as f32 / side).round() as usize,
                    (size.height as f32 / side).round() as usize,
                );
                let scale = Point::from(size.over(grid));
                let joints = Raster::from_fn(grid, |x, y| {
                    let at = resample::centre(x, y).component_mul(&scale);
                    let (mut distance, mut purity) = (0.0, 0.0);
                    for (weighted, map) in layers.iter().zip(&maps) {
                        distance +=
                            share(weighted, at) * map.distance(weighted.layer.shown(at).into()) * map.step();
                        purity += share(weighted, at).powi(2);
                    }
                    u8::from(distance < JOINT_WITHIN * side + 0.4 * (1.0 - purity) * radius)
                });
                (Stones::within(&joints, None, radius / side, [Edge::Wrap; 2]), [Edge::Wrap; 2])
            }
        };
        let rows = stones.rows(size, edges);
        let cells = Cells::new(&stones, rows.as_ref(), size, edges);

        let mean = |outline: &Outline, of: &dyn Fn(usize) -> f32| -> f32 {
            layers
                .iter()
                .enumerate()
                .map(|(index, weighted)| share(weighted, outline.centre) * of(index))
                .sum()
        };
        let laid_tone = |outline: &Outline| {
            mean(outline, &|index| {
                let layer = layers[index].layer;
                let shown = face_points(outline).map(|at| layer.shown(wrapped(at, size)));
                tone(shown.map(|at| pixel_at(layer.source.material.main(), at, structures[index].edges)))
            })
        };
        let reaches: Vec<Point> = layers
            .iter()
            .map(|weighted| {
                weighted.layer.source.whole_stones().map_or(Point::repeat(1.0), |stones| stones.joint_reach)
            })
            .collect();
        Self {
            tones: pairing::ranks(&cells.outlines.par_iter().map(laid_tone).collect::<Vec<_>>()),
            joint_reaches: cells
                .outlines
                .iter()
                .map(|outline| Point::from_fn(|axis, _| mean(outline, &|index| reaches[index][axis])))
                .collect(),
            rows,
            is_toned: false,
            cells,
        }
    }

    /// With these numbers for its stones.
    pub fn wall(&self, number: impl Fn(usize) -> u32) -> Wall {
        let labels = self.cells.labels.map(|label| number(label as usize));
        let reach = self.joint_reaches[0].mean() * labels.size.over(self.cells.size)[0];
        Wall::new(labels, reach)
    }

    /// No stone is dealt into those that hold a marked pixel. Returns the area of the others.
    pub fn leave_out(&mut self, mask: &Mask) -> f32 {
        for at in (0..mask.data.len()).filter(|&at| mask.data[at] == 1) {
            let stone = self.cells.label(resample::centre(at % mask.size.width, at / mask.size.width));
            self.cells.outlines[stone].is_well_formed = false;
        }
        self.cells.whole().map(|outline| outline.area).sum()
    }

    /// Asks for light stones where this picture of the output's size is light, and dark ones where it is dark.
    pub fn tone_as(&mut self, picture: &Source) {
        let main = picture.material.main();
        let wanted = |(outline, rank): (&Outline, &f32)| {
            // The stone's own tone decides only where the picture is flat.
            tone(face_points(outline).map(|at| pixel_at(main, at, [Edge::Wrap; 2]))) + 0.01 * rank
        };
        self.is_toned = true;
        self.tones =
            pairing::ranks(&self.cells.outlines.iter().zip(&self.tones).map(wanted).collect::<Vec<_>>());
    }
}

pub fn wrapped(point: Point, size: Size) -> Point {
    Point::new(point.x.rem_euclid(size.width as f32), point.y.rem_euclid(size.height as f32))
}
