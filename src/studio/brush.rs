//! Strokes, turned into the masks that `motex blend --masks` takes.

use motex::{Depth, Result, Texture};
use rayon::prelude::*;

use super::recipe::{Recipe, Stroke};

/// Each source's paint, and last the share that is still unpainted, pixel by pixel.
type Coats = Vec<Vec<f32>>;

/// Remembers the painting up to the last stroke, which is the only one that a drag changes.
#[derive(Default)]
pub struct Canvas {
    sources: Vec<u32>,
    size: (u32, u32),
    strokes: Vec<Stroke>,
    coats: Coats,
    /// The last stroke and its cover, which a drag on the pad leaves as they are.
    last: Option<(Stroke, Vec<f32>)>,
}

impl Canvas {
    /// One 16-bit mask per source, so that a saved mask holds exactly these values.
    pub fn masks(&mut self, recipe: &Recipe) -> Result<Vec<Texture>> {
        let size = recipe.size_at(recipe.preview_scale());
        let (settled, last) = recipe.strokes.split_at(recipe.strokes.len().saturating_sub(1));
        if self.sources != recipe.sources || self.size != size || !settled.starts_with(&self.strokes) {
            let area = (size.0 * size.1) as usize;
            let coats = recipe.sources.iter().map(|_| vec![0.0; area]).chain([vec![1.0; area]]).collect();
            *self = Self { sources: recipe.sources.clone(), size, strokes: Vec::new(), coats, last: None };
        }
        for stroke in &settled[self.strokes.len()..] {
            apply(stroke, &recipe.sources, size, &mut self.coats);
            self.strokes.push(stroke.clone());
        }

        let Some(last) = last.first() else { return Ok(Vec::new()) };
        self.last.take_if(|(known, _)| known != last);
        let cover = &self.last.get_or_insert_with(|| (last.clone(), cover(last, size))).1;
        let unpainted = &self.coats[recipe.sources.len()];
        let total: f64 = recipe.weights.iter().sum();
        let mask = |index: usize| {
            let (share, goal) =
                ((recipe.weights[index] / total) as f32, f32::from(recipe.sources[index] == last.source));
            let values = self.coats[index].iter().zip(unpainted).zip(cover).map(|((paint, bare), cover)| {
                let before = paint + bare * share;
                f32::from(((before + cover * (goal - before)) * 65535.0 + 0.5) as u16) / 65535.0
            });
            Texture::new(size.0, size.1, 1, values.collect(), Depth::Sixteen)
        };
        (0..recipe.sources.len()).into_par_iter().map(mask).collect()
    }
}

fn apply(stroke: &Stroke, sources: &[u32], size: (u32, u32), coats: &mut Coats) {
    let cover = cover(stroke, size);
    for (index, coat) in coats.iter_mut().enumerate() {
        let goal = f32::from(sources.get(index) == Some(&stroke.source));
        coat.iter_mut().zip(&cover).for_each(|(paint, cover)| *paint += cover * (goal - *paint));
    }
}

/// How much of each pixel the stroke covers. It does not build up where it crosses itself.
fn cover(stroke: &Stroke, (width, height): (u32, u32)) -> Vec<f32> {
    let radius = (stroke.radius * width.min(height) as f32).max(1.0);
    let points: Vec<[f32; 2]> =
        stroke.points.iter().map(|[x, y]| [x * width as f32, y * height as f32]).collect();
    let mut nearest = vec![radius * radius; (width * height) as usize];
    for (from, to) in points.iter().take(1).chain(&points).zip(&points) {
        let (along, near) = ([to[0] - from[0], to[1] - from[1]], |axis: usize| {
            (from[axis].min(to[axis]) - radius).floor() as i32
                ..(from[axis].max(to[axis]) + radius).ceil() as i32
        });
        let per_length = 1.0 / (along[0] * along[0] + along[1] * along[1]).max(1e-6);
        let columns: Vec<_> =
            near(0).map(|x| (x.rem_euclid(width as i32) as usize, x as f32 + 0.5 - from[0])).collect();
        for y in near(1) {
            let (row, dy) = (
                &mut nearest[(y.rem_euclid(height as i32) as u32 * width) as usize..],
                y as f32 + 0.5 - from[1],
            );
            for &(column, dx) in &columns {
                let share = ((dx * along[0] + dy * along[1]) * per_length).clamp(0.0, 1.0);
                row[column] =
                    row[column].min((dx - share * along[0]).powi(2) + (dy - share * along[1]).powi(2));
            }
        }
    }
    let fade = (stroke.softness * radius).max(1.0);
    let eased = |squared: f32| {
        let inside = ((radius - squared.sqrt()) / fade).clamp(0.0, 1.0);
        inside * inside * (3.0 - 2.0 * inside)
    };
    nearest.into_iter().map(eased).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stroke_paints_its_source_wraps_around_and_can_be_undone() {
        let stroke =
            |source, x| Stroke { source, radius: 0.2, softness: 0.5, points: vec![[x, 0.25], [x, 0.5]] };
        let mut recipe =
            Recipe { sources: vec![7, 9], weights: vec![3.0, 1.0], ..Recipe::blank((64, 64), 0) };
        let mut canvas = Canvas::default();
        recipe.strokes = vec![stroke(9, 0.0)];
        let first = canvas.masks(&recipe).unwrap();
        let at = |x: usize| first[1].samples()[24 * 64 + x];
        assert_eq!((at(0), at(63)), (1.0, 1.0));
        assert!((at(32) - 0.25).abs() < 1e-4 && at(9) > 0.3 && at(9) < 0.95);

        recipe.strokes.extend([stroke(7, 0.1), stroke(9, 0.5)]);
        assert_eq!(canvas.masks(&recipe).unwrap(), Canvas::default().masks(&recipe).unwrap());
        recipe.strokes.truncate(1);
        assert_eq!(canvas.masks(&recipe).unwrap(), first);
    }
}
