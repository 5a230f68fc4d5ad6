//! The stones that finished layers have laid, and dealing whole stones of a source into them.

use std::sync::Arc;

use nalgebra::Vector4;
use rayon::prelude::*;

use super::layer::Layer;
use super::stones::pairing::{self, Choice, Move, Orientation, Rules, Tolerance, Toned, Wish};
use super::stones::stretching::{Bedded, Stretch};
use super::warp::Warp;
use crate::backend::kernels::NO_WARP;
use crate::features::mask::Mask;
use crate::features::plane::Plane;
use crate::features::pyramid::{Edge, Edges};
use crate::features::resample::{self, Matrix, Point};
use crate::features::structure::source_stones::{face_points, pixel_at, tone};
use crate::features::structure::{Cells, Courses, Lattice, Outline, RAYS, Stones, cells, nearest};
use crate::features::{Raster, Size};
use crate::stopwatch::Stage;
use crate::synthesis::settings::Vary;
use crate::synthesis::source::Source;

/// A stone may be moved into a laid one if their distances to the joints differ by less than this share of
/// the radius, on average. More breaks joints, and with less more stones must be stretched.
const LARGEST_MISFIT: f32 = 0.13;

/// A finished layer, and its weight among those that make the layout.
pub struct WeightedLayer<'a> {
    pub layer: &'a Layer,
    pub share: Arc<Plane>,
}

#[derive(Clone, Copy)]
pub struct Dealing<'a> {
    /// A layer of the same source. Where it shows a whole stone already, that may stay.
    pub present: Option<&'a Layer>,
    /// That layer's lattice, along which stones can be moved as they are (Liu, Lin and Hays 2004).
    pub lattice: Option<&'a Lattice>,
    /// A layer of the same source, whose stones are all to change places.
    pub replaced: Option<&'a Layer>,
    pub vary: Vary,
    pub tolerance: Tolerance,
    /// A factor on the cost of unlike tones.
    pub tone_weight: f32,
    pub seed: u64,
}

impl Dealing<'_> {
    /// For a source that has no layer yet.
    pub fn new(vary: Vary, seed: u64) -> Self {
        Self {
            present: None,
            lattice: None,
            replaced: None,
            vary,
            tolerance: Tolerance::WIDE,
            tone_weight: 1.0,
            seed,
        }
    }
}

pub struct StoneLayout {
    pub cells: Cells,
    /// For each laid stone: the rank of its tone, and half of its joints' width in pixels along x and along y.
    pub tones: Vec<f32>,
    pub joint_reaches: Vec<Point>,
    pub rows: Option<Courses>,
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
                    u8::from(distance < 0.6 * side + 0.4 * (1.0 - purity) * radius)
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
                weighted
                    .layer
                    .source
                    .whole_stones()
                    .as_ref()
                    .as_ref()
                    .map_or(Point::repeat(1.0), |stones| stones.joint_reach)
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
            cells,
        }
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
        self.tones =
            pairing::ranks(&self.cells.outlines.iter().zip(&self.tones).map(wanted).collect::<Vec<_>>());
    }

    /// Puts one of the source's stones into each laid one that any fits. None if no stone is dealt.
    pub fn deal(&self, source: &Source, dealing: &Dealing<'_>) -> Option<Arc<Warp>> {
        let _stage = Stage::Synthesis.enter();
        let stones = source.whole_stones();
        let stones = (*stones).as_ref()?;
        let tone_of = |&stone: &usize| {
            tone(
                face_points(&stones.cells.outlines[stone])
                    .map(|at| pixel_at(source.material.main(), at, stones.cells.edges)),
            )
        };
        let tones = pairing::ranks(&stones.usable.iter().map(tone_of).collect::<Vec<_>>());
        let offer = |(&stone, tone): (&usize, f32)| Toned {
            outline: &stones.cells.outlines[stone],
            tone,
            flaw: stones.flaws[stone],
        };
        let offers: Vec<_> = stones.usable.iter().zip(tones).map(offer).collect();

        let wish = |(laid, outline): (usize, &'_ Outline)| {
            let mut rng = fastrand::Rng::with_seed(dealing.seed ^ (laid as u64) << 24);
            let mut shifts = Vec::new();
            if let Some(layer) = dealing.present {
                shifts.extend(
                    dealing
                        .lattice
                        .iter()
                        .flat_map(|lattice| self.lattice_shifts(outline, layer, lattice, &mut rng)),
                );
                if shifts.is_empty() {
                    shifts.extend(self.verbatim_shift(outline, layer).map(|shift| (shift, 0.0)));
                }
            }
            let moved = |(shift, cost): (Point, f32)| Move {
                stone: stones.usable.binary_search(&stones.cells.label(outline.centre + shift)).ok(),
                shift,
                cost,
            };
            shifts.into_iter().map(moved).collect::<Vec<_>>()
        };
        let moves: Vec<_> = self.cells.outlines.par_iter().enumerate().map(wish).collect();
        let shunned = |outline: &Outline| {
            let shown = dealing.replaced?.shown(wrapped(outline.centre, self.cells.size));
            stones.usable.binary_search(&stones.cells.label(shown)).ok()
        };
        let laid = self.cells.outlines.iter().zip(&self.tones).map(|(outline, &tone)| Toned {
            outline,
            tone,
            flaw: 0.0,
        });
        let wishes: Vec<_> = laid
            .zip(moves)
            .map(|(laid, moves)| Wish { shunned: shunned(laid.outline), laid, moves })
            .collect();
        let Dealing { tolerance, tone_weight, seed, .. } = *dealing;
        let choices = pairing::pair(
            &wishes,
            &offers,
            &Rules { orientations: &Orientation::all(dealing.vary), tolerance, tone_weight, seed },
        );

        let resolution = |cells: &Cells| cells.size.over(cells.labels.size)[0];
        let stretch = |(laid, choice): (usize, &Choice)| {
            let outline = &self.cells.outlines[laid];
            match choice {
                Choice::Move(moved) => Some(Stretch::rigid(Matrix::identity(), outline.centre + moved.shift)),
                Choice::Take(pair) => {
                    let here = Bedded {
                        outline,
                        joint_reach: self.joint_reaches[laid],
                        resolution: resolution(&self.cells),
                    };
                    let there = Bedded {
                        outline: offers[pair.stone].outline,
                        joint_reach: stones.joint_reach,
                        resolution: resolution(&stones.cells),
                    };
                    // A rectangle straightens the joints that it is dealt between.
                    let are_rectangles = outline.is_rectangle && there.outline.is_rectangle;
                    let present =
                        dealing.present.filter(|_| tolerance == Tolerance::NARROW && !are_rectangles);
                    Some(Stretch::new(&here, &there, pair.orientation)).filter(|stretch| {
                        present.is_none_or(|layer| self.keeps_joints(outline, stretch, layer))
                    })
                }
                Choice::NoneFits => None,
            }
        };
        let stretches: Vec<_> = choices.par_iter().enumerate().map(stretch).collect();
        stretches.iter().any(Option::is_some).then(|| self.warp(&stretches).into())
    }

    /// Whether a stretched stone has its edges where a layer of the same source shows them. Crisp joints would
    /// otherwise come out ragged.
    fn keeps_joints(&self, outline: &Outline, stretch: &Stretch, layer: &Layer) -> bool {
        let (main, edges) = (layer.source.material.main(), layer.source.structure().edges);
        let colour = |at: Point| Vector4::from(pixel_at(main, at, edges));
        let tangents = outline.tangents();
        let is_ragged = |&ray: &usize| {
            [0.5, 1.5, 2.5, 3.5].into_iter().any(|inset| {
                let at = outline.point(ray, 1.0 - inset / tangents[ray].apothem);
                let laid = colour(layer.shown(wrapped(at, self.cells.size)));
                (colour(stretch.apply(at - outline.centre)) - laid).norm() > 0.35
            })
        };
        (0..RAYS).filter(is_ragged).count() <= RAYS / 16
    }

    /// The shift from the output to the source, if a layer shows one verbatim piece in this stone.
    fn verbatim_shift(&self, outline: &Outline, layer: &Layer) -> Option<Point> {
        let (size, source, edges) = (self.cells.size, layer.source.size(), layer.source.structure().edges);
        let shift = (layer.shown(wrapped(outline.centre, size)) - outline.centre).map(f32::round);
        let strays = |at: &Point| {
            let wanted = Point::from_fn(|axis, _| match edges[axis] {
                Edge::Wrap => (at[axis] + shift[axis]).rem_euclid(source.side(axis) as f32),
                Edge::Clamp => at[axis] + shift[axis],
            });
            cells::way(wanted, layer.shown(wrapped(*at, size)), source, edges).norm() > 2.5
        };
        let rim = (0..RAYS).step_by(2).map(|ray| outline.point(ray, 0.85));
        (face_points(outline).chain(rim).filter(strays).count() <= 2).then_some(shift)
    }

    /// The shifts by whole periods under which the source has this stone's joints, each with its cost.
    fn lattice_shifts(
        &self,
        outline: &Outline,
        layer: &Layer,
        lattice: &Lattice,
        rng: &mut fastrand::Rng,
    ) -> Vec<(Point, f32)> {
        let (source, structure) = (&layer.source, layer.source.structure());
        let Some(stones) = structure.stone_map(source.size()) else { return Vec::new() };
        let distance =
            |at: Point| stones.distance(at.into()).min(stones.stones.radius) / stones.stones.radius;
        let points: Vec<Point> =
            face_points(outline).chain((0..RAYS).step_by(3).map(|ray| outline.point(ray, 1.0))).collect();
        let laid: Vec<f32> =
            points.iter().map(|&at| distance(layer.shown(wrapped(at, self.cells.size)))).collect();
        let is_inside = |at: Point| {
            let is_avoided =
                source.avoid.as_ref().is_some_and(|avoid| nearest(avoid, at, structure.edges) == 1);
            !is_avoided
                && (0..2).all(|axis| {
                    structure.edges[axis] == Edge::Wrap
                        || (0.0..source.size().side(axis) as f32).contains(&at[axis])
                })
        };
        // Moss or a stain that runs on across a joint should not be cut there.
        let colour = |at: Point| Vector4::from(pixel_at(source.material.main(), at, structure.edges));
        let across_joint = |ray: usize| {
            [-1.5, 0.0, 1.5].map(|step| outline.point(ray, 1.0 + step / (0.5 * outline.area.sqrt())))
        };
        let rim: Vec<[Point; 3]> = (0..RAYS).step_by(2).map(across_joint).collect();
        let laid_rim: Vec<_> =
            rim.iter().map(|[_, at, _]| colour(layer.shown(wrapped(*at, self.cells.size)))).collect();
        let seam = |shift: Point| {
            let is_cut = |(near, laid): &(&[Point; 3], &Vector4<f32>)| {
                near.iter().all(|at| (colour(at + shift) - *laid).norm() > 0.14)
            };
            rim.iter().zip(&laid_rim).filter(is_cut).count() as f32 / rim.len() as f32
        };
        let random_shift = |_| {
            let anywhere =
                Point::from_fn(|axis, _| rng.f32() * source.size().side(axis) as f32) - outline.centre;
            let shift = Point::from(lattice.point(lattice.coordinates(anywhere.into()).map(f32::round)))
                .map(f32::round);
            let misfit =
                points.iter().zip(&laid).map(|(at, laid)| (distance(at + shift) - laid).abs()).sum::<f32>()
                    / points.len() as f32;
            (misfit < LARGEST_MISFIT && points.iter().all(|at| is_inside(at + shift)))
                .then(|| (shift, misfit + seam(shift)))
                .filter(|&(_, cost)| cost < 2.0 * LARGEST_MISFIT)
        };
        (0..32).filter_map(random_shift).collect()
    }

    fn warp(&self, stretches: &[Option<Stretch>]) -> Warp {
        let Cells { size, edges, outlines, .. } = &self.cells;
        let blocks = size.in_cells(2);
        let centre = |x: usize, y: usize| 2.0 * resample::centre(x, y);
        let labels = Raster::from_fn(blocks, |x, y| self.cells.exact_label(centre(x, y)) as u32);
        let way = |x: usize, y: usize| {
            cells::way(outlines[labels.at(x, y) as usize].centre, centre(x, y), *size, *edges)
        };
        let stretch = |x: usize, y: usize| stretches[labels.at(x, y) as usize].as_ref();
        Warp {
            points: Raster::from_fn(blocks, |x, y| {
                stretch(x, y).map_or([0.0; 2], |stretch| stretch.apply(way(x, y)).into())
            }),
            jacobians: Raster::from_fn(blocks, |x, y| {
                stretch(x, y).map_or(NO_WARP, |stretch| stretch.jacobian(way(x, y)))
            }),
        }
    }
}

fn wrapped(point: Point, size: Size) -> Point {
    Point::new(point.x.rem_euclid(size.width as f32), point.y.rem_euclid(size.height as f32))
}
