//! Strokes, turned into each source's paint.

use std::sync::Arc;

use rayon::prelude::*;

use super::stroke::Segment;
use super::{ImageFile, Recipe, Stroke};
use crate::features::Size;
use crate::job::Mix;
use crate::synthesis::mask_plane;

/// Besides the last two states, so many are kept, so many strokes apart, for undo to start from.
const CHECKPOINTS: usize = 4;
const CHECKPOINT_SPACING: usize = 16;
/// A larger canvas keeps only its last state.
const MOST_CHECKPOINT_PIXELS: usize = 1 << 21;

/// Each source's paint, pixel by pixel.
pub type Coats = Arc<Vec<f32>>;

/// For one size and one set of sources.
#[derive(Default)]
pub struct Canvas {
    strokes: Vec<Arc<Stroke>>,
    /// The paint after so many of the strokes.
    states: Vec<(usize, Coats)>,
}

impl Canvas {
    /// Empty if nothing is painted.
    pub fn coats(&mut self, recipe: &Recipe, size: Size) -> Coats {
        if !recipe.is_painted() {
            return Coats::default();
        }
        let (total, pairs) = (recipe.strokes.len(), self.strokes.iter().zip(&recipe.strokes));
        let shared = pairs.take_while(|(a, b)| Arc::ptr_eq(a, b) || a == b).count();
        let is_kept = |done: usize| {
            let is_checkpoint =
                done.is_multiple_of(CHECKPOINT_SPACING) && done + CHECKPOINTS * CHECKPOINT_SPACING > total;
            done == total || size.area() <= MOST_CHECKPOINT_PIXELS && (done + 1 == total || is_checkpoint)
        };
        self.states.retain(|state| state.0 <= shared);
        let blank = || (0, Arc::new(vec![0.0; size.area() * recipe.sources.len()]));
        let (start, mut coats) = self.states.last().cloned().unwrap_or_else(blank);
        self.states.retain(|state| is_kept(state.0));
        for (done, stroke) in (1..).zip(&recipe.strokes).skip(start) {
            let paint = Arc::make_mut(&mut coats).as_mut_slice();
            match &stroke.mask {
                Some(mask) => apply_mask(stroke, mask, recipe, size, paint),
                None => apply(stroke, recipe, size, paint),
            }
            self.states.extend(is_kept(done).then(|| (done, coats.clone())));
        }
        self.strokes.clone_from(&recipe.strokes);
        coats
    }
}

/// The mask fills the area that it was painted in, and nothing beyond.
fn apply_mask(stroke: &Stroke, mask: &ImageFile, recipe: &Recipe, size: Size, coats: &mut [f32]) {
    let (sources, extent) = (&recipe.sources, stroke.extent(recipe.size()));
    let side = |axis: usize| (extent[axis] * size.side(axis) as f32).round().max(1.0) as usize;
    let mask = mask_plane(&mask.texture, Size::new(side(0), side(1)), stroke.goes_by_alpha);
    let rows = coats.par_chunks_mut(size.width * sources.len()).zip(mask.data.par_chunks(mask.size.width));
    rows.with_min_len(16).for_each(|(coats, covers)| {
        let pixels = coats.chunks_mut(sources.len()).zip(covers);
        pixels.for_each(|(pixel, cover)| coat(pixel, sources, stroke.source, cover.min(1.0)));
    });
}

/// Covers so much of one pixel's paint with a source's, or with none.
fn coat(pixel: &mut [f32], sources: &[u32], painted: Option<u32>, cover: f32) {
    for (paint, &source) in pixel.iter_mut().zip(sources) {
        *paint += cover * (f32::from(Some(source) == painted) - *paint);
    }
}

/// A stroke does not build up where it crosses itself.
fn apply(stroke: &Stroke, recipe: &Recipe, size: Size, coats: &mut [f32]) {
    let sources = &recipe.sources;
    let (width, height) = (size.width as f32, size.height as f32);
    let [across, down] = stroke.extent(recipe.size());
    let own = [across * width, down * height];
    let radius = (stroke.radius * own[0].min(own[1])).max(1.0);
    let follows_relief = recipe.job.mix == Mix::Cover;
    let least_fade = if follows_relief {
        (recipe.drawing.least_brush_fade * own[0].min(own[1])).min(0.6 * radius)
    } else {
        0.0
    };
    let fade = (stroke.softness * radius).max(least_fade).max(1.0);
    let mut segments = stroke.segments(recipe.size());
    segments
        .iter_mut()
        .for_each(|segment| segment.ends = segment.ends.map(|[x, y]| [x * own[0], y * own[1]]));
    let rows = coats.par_chunks_mut(size.width * sources.len()).enumerate().with_min_len(16);
    rows.for_each_init(Vec::new, |nearest: &mut Vec<f32>, (row, coats)| {
        nearest.clear();
        for &Segment { ends: [from, to], stretches: [first_stretch, last_stretch] } in &segments {
            let reach = |axis: usize| [from[axis].min(to[axis]) - radius, from[axis].max(to[axis]) + radius];
            let ([left, right], [top, bottom]) = (reach(0), reach(1));
            // The row comes again a whole height further down.
            let mut y = top + (row as f32 + 0.5 - top).rem_euclid(height);
            while y < bottom {
                nearest.resize(size.width, radius * radius);
                let along = [to[0] - from[0], to[1] - from[1]];
                let per_length = 1.0 / (along[0] * along[0] + along[1] * along[1]).max(1e-6);
                let (mut x, end) = (left.floor() as i32, right.ceil() as i32);
                while x < end {
                    let column = x.rem_euclid(size.width as i32) as usize;
                    let run = &mut nearest[column..size.width.min(column + (end - x) as usize)];
                    for (step, nearest) in (0i32..).zip(run.iter_mut()) {
                        let [dx, dy] = [(x + step) as f32 + 0.5 - from[0], y - from[1]];
                        let share = ((dx * along[0] + dy * along[1]) * per_length).clamp(0.0, 1.0);
                        let squared = (dx - share * along[0]).powi(2) + (dy - share * along[1]).powi(2);
                        let squared = squared * (first_stretch + share * (last_stretch - first_stretch));
                        *nearest = if squared < *nearest { squared } else { *nearest };
                    }
                    x += run.len() as i32;
                }
                y += height;
            }
        }
        for (pixel, squared) in
            coats.chunks_mut(sources.len()).zip(&*nearest).filter(|(_, squared)| **squared < radius * radius)
        {
            let inside = ((radius - squared.sqrt()) / fade).clamp(0.0, 1.0);
            let cover = stroke.opacity * inside * inside * (3.0 - 2.0 * inside);
            coat(pixel, sources, stroke.source, cover);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stroke(source: Option<u32>, x: f32, opacity: f32) -> Arc<Stroke> {
        Arc::new(Stroke {
            source,
            radius: 0.2,
            softness: 0.5,
            opacity,
            points: vec![[x, -0.1], [x, 0.5]],
            pressures: Vec::new(),
            area: None,
            mask: None,
            goes_by_alpha: false,
        })
    }

    #[test]
    fn a_stroke_paints_its_source_wraps_around_and_can_be_erased() {
        let mut recipe =
            Recipe { sources: vec![7, 9], strokes: vec![stroke(Some(9), 0.0, 0.5)], ..Recipe::default() };
        let coats = Canvas::default().coats(&recipe, Size::new(64, 64));
        let at = |x: usize, y: usize| [0, 1].map(|source| coats[2 * (y * 64 + x) + source]);
        assert_eq!(
            [at(0, 24), at(63, 24), at(0, 60), at(32, 24)],
            [[0.0, 0.5], [0.0, 0.5], [0.0, 0.5], [0.0; 2]]
        );
        assert!(at(9, 24)[1] > 0.1 && at(9, 24)[1] < 0.45);
        recipe.strokes.push(stroke(None, 0.0, 1.0));
        assert_eq!(Canvas::default().coats(&recipe, Size::new(64, 64))[2 * 24 * 64 + 1], 0.0);
    }

    #[test]
    fn a_stroke_stays_on_its_pixels_in_any_area_whichever_tile_it_was_painted_in() {
        let painted = |points: Vec<[f32; 2]>, width: u32| {
            let own =
                Stroke { points, radius: 0.1, area: Some((64, 64)), ..(*stroke(Some(1), 0.0, 1.0)).clone() };
            let mut recipe = Recipe { sources: vec![0, 1], strokes: vec![own.into()], ..Recipe::default() };
            recipe.job.size = Some((width, 64));
            let coats = Canvas::default().coats(&recipe, Size::new(width as usize, 64));
            move |x: usize, y: usize| coats[2 * (y * width as usize + x) + 1]
        };
        let first = painted(vec![[0.25, 0.3], [0.5, 0.6]], 64);
        for (shift, width) in [(0.0, 160), (1.0, 160), (1.0, 48)] {
            let other = painted(vec![[0.25 + shift, 0.3 + shift], [0.5 + shift, 0.6 + shift]], width);
            let wanted = |x: usize, y: usize| if x < 64 { first(x, y) } else { 0.0 };
            assert!(
                (0..width as usize * 64)
                    .all(|at| (other(at / 64, at % 64) - wanted(at / 64, at % 64)).abs() < 1e-3)
            );
        }
        // What a smaller area has no room for does not come in on its other side.
        let hidden = painted(vec![[0.75, 0.5]], 32);
        assert!(first(24, 29) == 1.0 && (0..32).all(|x| hidden(x, 32) == 0.0));
    }

    #[test]
    fn what_a_canvas_remembers_changes_nothing() {
        let (mut recipe, mut canvas) =
            (Recipe { sources: vec![0, 1], ..Recipe::default() }, Canvas::default());
        let (size, mut rng) = (Size::new(24, 16), fastrand::Rng::with_seed(1));
        for _ in 0..300 {
            recipe.strokes.truncate(recipe.strokes.len().saturating_sub(if rng.u8(..20) == 0 {
                rng.usize(..20)
            } else {
                rng.usize(..2)
            }));
            (0..rng.u8(..4)).for_each(|_| recipe.strokes.push(stroke(Some(rng.u32(..2)), rng.f32(), 0.3)));
            assert_eq!(canvas.coats(&recipe, size), Canvas::default().coats(&recipe, size));
        }
    }
}
