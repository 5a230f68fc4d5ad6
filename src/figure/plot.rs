//! Measures as discs whose area shows their mass.

use rayon::prelude::*;

use super::Plans;
use super::arrangement::{Arrangement, Cell};
use super::sheet::Sheet;
use crate::Result;
use crate::features::Size;
use crate::texture::{Format, Texture};
use crate::transport::{Measure, Planner};

const PLOT_SIDE: usize = 768;
const CELL_SIDE: usize = 256;
const INK: [f32; 3] = [0.08, 0.25, 0.5];
/// The share of the picture that all discs together cover, and that the points may span.
const INK_SHARE: f64 = 0.07;
const SPAN: f64 = 0.88;
/// Keeps the discs of a measure with few points apart and inside the margin.
const LARGEST_RADIUS: f64 = 0.04;

/// Draws the first two coordinates of a measure, with y upwards. A disc's area is its point's mass.
pub fn plot(measure: &Measure) -> Texture {
    Frame::around(std::slice::from_ref(measure), PLOT_SIDE).draw(measure)
}

/// Draws barycenters between a planner's measures, laid out and labelled as a [`Grid`](super::Grid) is.
/// `names` label the table that five or more measures give.
pub fn plot_sheet(planner: &Planner, steps: usize, plans: Plans, names: &[&str]) -> Result<Texture> {
    let count = planner.measures().len();
    let arrangement = Arrangement::new(count, steps)?;
    let sheet = Sheet::new(&arrangement, Size::new(CELL_SIDE, CELL_SIDE))?;
    let frame = Frame::around(planner.measures(), CELL_SIDE);
    let shared = (plans == Plans::Shared).then(|| planner.plan(&vec![1.0; count])).transpose()?;
    let picture = |cell: &Cell| {
        let barycenter = match (cell.pure_source(), &shared) {
            (Some(source), _) => planner.measures()[source].clone(),
            (None, Some(plan)) => planner.barycenter(plan, &cell.weights)?,
            (None, None) => planner.barycenter(&planner.plan(&cell.weights)?, &cell.weights)?,
        };
        Ok(frame.draw(&barycenter))
    };
    let cells = arrangement.cells();
    let pictures = cells.par_iter().map(picture).collect::<Result<Vec<_>>>()?;
    let names: Vec<_> =
        (0..count).map(|i| names.get(i).map_or_else(|| i.to_string(), ToString::to_string)).collect();
    Ok(sheet.draw(Format::RGB8, &names, cells.iter().zip(&pictures)))
}

/// The map from coordinates and masses to pixels.
struct Frame {
    side: usize,
    centre: [f64; 2],
    scale: f64,
    area_per_mass: f64,
}

fn planar(measure: &Measure, index: usize) -> [f64; 2] {
    let point = measure.point(index);
    [point[0], point.get(1).copied().unwrap_or(0.0)]
}

impl Frame {
    fn around(measures: &[Measure], side: usize) -> Self {
        let points =
            || measures.iter().flat_map(|measure| (0..measure.count()).map(|index| planar(measure, index)));
        let range = |axis: usize| {
            points().fold((f64::MAX, f64::MIN), |(low, high), point| {
                (low.min(point[axis]), high.max(point[axis]))
            })
        };
        let ranges = [range(0), range(1)];
        let extent = ranges.iter().map(|(low, high)| high - low).fold(1e-100, f64::max);
        let heaviest = measures.iter().flat_map(Measure::masses).copied().fold(0.0, f64::max);
        let share = INK_SHARE.min(std::f64::consts::PI * LARGEST_RADIUS.powi(2) / heaviest);
        let centre = ranges.map(|(low, high)| (low + high) / 2.0);
        Self { side, centre, scale: SPAN * side as f64 / extent, area_per_mass: share * (side * side) as f64 }
    }

    fn draw(&self, measure: &Measure) -> Texture {
        // Several tuples may share a mean, and must show as one disc.
        let middle = self.side as f64 / 2.0;
        let mut discs = std::collections::BTreeMap::new();
        for (index, mass) in measure.masses().iter().enumerate() {
            let [x, y] = planar(measure, index);
            let at = [middle + (x - self.centre[0]) * self.scale, middle - (y - self.centre[1]) * self.scale];
            *discs.entry(at.map(|coordinate| (coordinate * 16.0).round() as i64)).or_insert(0.0) +=
                mass * self.area_per_mass;
        }
        let mut cover = vec![0.0; self.side * self.side];
        for (at, area) in discs {
            let ([x, y], radius) =
                (at.map(|sixteenths| sixteenths as f64 / 16.0), (area / std::f64::consts::PI).sqrt());
            // A disc smaller than a pixel is drawn at a pixel's size, and fainter.
            let (radius, strength) = (radius.max(0.6), (radius / 0.6).powi(2).min(1.0));
            let near = |centre: f64| {
                (centre - radius - 1.0) as usize..((centre + radius + 2.0) as usize).min(self.side)
            };
            for (row, column) in near(y).flat_map(|row| near(x).map(move |column| (row, column))) {
                let distance = (column as f64 + 0.5 - x).hypot(row as f64 + 0.5 - y);
                cover[row * self.side + column] +=
                    (strength * (radius + 0.5 - distance).clamp(0.0, 1.0)) as f32;
            }
        }
        Texture::from_pixels((self.side as u32, self.side as u32), Format::RGB8, |index| {
            let [r, g, b] = INK.map(|ink| 1.0 + cover[index].min(1.0) * (ink - 1.0));
            [r, g, b, 1.0]
        })
    }
}
