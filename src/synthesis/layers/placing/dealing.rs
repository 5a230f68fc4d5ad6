//! Dealing: putting one whole stone of a source into each laid stone, as cards are dealt to places.

use std::sync::Arc;

use nalgebra::Vector4;
use rayon::prelude::*;

use super::pairing::{self, Choice, Move, Orientation, Rules, Tolerance, Toned, Wish};
use super::stone_layout::{StoneLayout, wrapped};
use super::stretching::{Bedded, Stretch};
use crate::backend::kernels::NO_WARP;
use crate::features::Raster;
use crate::features::pyramid::Edge;
use crate::features::resample::{self, Matrix, Point};
use crate::features::structure::source_stones::{face_points, pixel_at, tone};
use crate::features::structure::{Cells, Lattice, Outline, RAYS, cells, nearest};
use crate::job::Vary;
use crate::stopwatch::Stage;
use crate::synthesis::layers::layer::{Layer, Warp};
use crate::synthesis::source::Source;

/// A stone may be moved into a laid one if their distances to the joints differ by less than this share of
/// the radius, on average. More breaks joints, and with less more stones must be stretched.
const LARGEST_MISFIT: f32 = 0.13;

pub struct Dealing<'a> {
    pub purpose: Purpose<'a>,
    pub vary: Vary,
    pub seed: u64,
}

/// Why stones are dealt. Each layer here is one of the same source.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    /// The source has no layer yet, and takes another's arrangement.
    Follow,
    /// The search has left some of this layer's stones in pieces. Along its lattice, stones can be moved as they
    /// are (Liu, Lin and Hays 2004).
    Mend { layer: &'a Layer, lattice: Option<&'a Lattice> },
    /// The same, but the laid stones are a mean of several sources'.
    Refine(&'a Layer),
    /// This layer's stones change places between its own joints.
    Shuffle { layer: &'a Layer, keeps_tones: bool },
    /// The same for a tile's variant, which need not be as close to its source.
    Vary(&'a Layer),
}

/// What a purpose comes to.
#[derive(Clone, Copy)]
struct Terms<'a> {
    /// Where this layer shows a whole stone already, that may stay.
    present: Option<&'a Layer>,
    lattice: Option<&'a Lattice>,
    /// No stone may stay where this layer shows it.
    replaced: Option<&'a Layer>,
    tolerance: Tolerance,
    /// A factor on the cost of unlike tones.
    tone_weight: f32,
    shuffles_tones: bool,
}

impl<'a> Dealing<'a> {
    fn terms(&self, is_toned: bool) -> Terms<'a> {
        let wide = Terms {
            present: None,
            lattice: None,
            replaced: None,
            tolerance: Tolerance::WIDE,
            tone_weight: 1.0,
            shuffles_tones: false,
        };
        let narrow = Terms { tolerance: Tolerance::NARROW, ..wide };
        match self.purpose {
            Purpose::Follow => wide,
            Purpose::Mend { .. } if is_toned => Terms { tone_weight: 3.0, ..narrow },
            Purpose::Mend { layer, lattice } => {
                Terms { present: (self.vary == Vary::None).then_some(layer), lattice, ..narrow }
            }
            Purpose::Refine(layer) => Terms { present: (!is_toned).then_some(layer), ..wide },
            Purpose::Shuffle { layer, keeps_tones: true } => {
                Terms { replaced: Some(layer), tone_weight: 6.0, ..narrow }
            }
            Purpose::Shuffle { layer, .. } => Terms { replaced: Some(layer), shuffles_tones: true, ..narrow },
            Purpose::Vary(layer) => Terms { replaced: Some(layer), shuffles_tones: true, ..wide },
        }
    }
}

impl StoneLayout {
    /// Puts one of the source's stones into each laid one that any fits. None if no stone is dealt.
    pub fn deal(&self, source: &Source, dealing: &Dealing<'_>) -> Option<Arc<Warp>> {
        let _stage = Stage::Synthesis.enter();
        let stones = source.whole_stones()?;
        let terms = dealing.terms(self.is_toned);
        let mut laid_tones = self.tones.clone();
        if terms.shuffles_tones {
            fastrand::Rng::with_seed(dealing.seed).shuffle(&mut laid_tones);
        }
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
            if let Some(layer) = terms.present {
                shifts.extend(
                    terms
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
            let shown = terms.replaced?.shown(wrapped(outline.centre, self.cells.size));
            stones.usable.binary_search(&stones.cells.label(shown)).ok()
        };
        let laid = self.cells.outlines.iter().zip(&laid_tones).map(|(outline, &tone)| Toned {
            outline,
            tone,
            flaw: 0.0,
        });
        let wishes: Vec<_> = laid
            .zip(moves)
            .map(|(laid, moves)| Wish { shunned: shunned(laid.outline), laid, moves })
            .collect();
        let (Terms { tolerance, tone_weight, .. }, seed) = (terms, dealing.seed);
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
                    let present = terms.present.filter(|_| tolerance == Tolerance::NARROW && !are_rectangles);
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
            })
            .into(),
            jacobians: Raster::from_fn(blocks, |x, y| {
                stretch(x, y).map_or(NO_WARP, |stretch| stretch.jacobian(way(x, y)))
            })
            .into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::{Size, hash, pack};
    use crate::synthesis::source::Analysis;
    use crate::texture::{Format, Texture};

    const SIZE: Size = Size::new(192, 192);

    /// So many square stones a side, each of its own tone.
    fn wall(count: usize) -> Arc<Source> {
        let side = SIZE.width / count;
        let pixel = |at: usize| {
            let (x, y) = (at % SIZE.width + 1, at / SIZE.width + 1);
            let tone = 0.5 + (hash(pack(x / side % count, y / side % count)) % 100) as f32 / 300.0;
            [if x % side < 2 || y % side < 2 { 0.1 } else { tone }; 4]
        };
        let texture = Texture::from_pixels(SIZE.sides(), Format::RGB8, pixel);
        Source::new(texture.into(), Analysis::Structure).into()
    }

    /// For each laid stone, the source's stone that the layer shows all over its face.
    fn shown_stones(layer: &Layer, layout: &StoneLayout) -> Vec<usize> {
        let stones = layer.source.whole_stones().unwrap();
        let shown = |outline: &Outline| {
            let labels: Vec<usize> =
                face_points(outline).map(|at| stones.cells.label(layer.shown(wrapped(at, SIZE)))).collect();
            assert!(labels.iter().all(|&label| label == labels[0]), "{labels:?}");
            labels[0]
        };
        layout.cells.outlines.iter().map(shown).collect()
    }

    #[test]
    fn a_follower_gets_one_whole_stone_into_each_laid_one() {
        let layout = StoneLayout::of(&Layer::in_place(wall(6)), SIZE);
        assert_eq!(layout.cells.whole().count(), 36);
        let (source, dealing) = (wall(8), Dealing { purpose: Purpose::Follow, vary: Vary::None, seed: 1 });
        let warp = layout.deal(&source, &dealing).unwrap();
        assert!(warp.is_complete());
        let shown: std::collections::BTreeSet<_> =
            shown_stones(&Layer::of_warp(source, warp), &layout).into_iter().collect();
        assert!(shown.len() > 27, "{shown:?}");
    }

    #[test]
    fn mending_leaves_whole_stones_and_shuffling_moves_them_all() {
        let layer = &Layer::in_place(wall(6));
        let layout = StoneLayout::of(layer, SIZE);
        let stay = |purpose: Purpose<'_>| {
            let dealt =
                layer.warped(layout.deal(&layer.source, &Dealing { purpose, vary: Vary::None, seed: 1 }));
            let (before, after) = (shown_stones(layer, &layout), shown_stones(&dealt, &layout));
            before.iter().zip(after).filter(|&(&old, new)| old == new).count()
        };
        assert!(stay(Purpose::Mend { layer, lattice: None }) > 30);
        assert_eq!(stay(Purpose::Shuffle { layer, keeps_tones: false }), 0);
    }
}
