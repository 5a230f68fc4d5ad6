//! Which weights go where on a sheet.

use crate::{Error, Result};

const MOST_STEPS: usize = 64;

pub struct Cell {
    pub row: usize,
    pub column: usize,
    pub weights: Vec<f64>,
}

impl Cell {
    pub fn sources(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&source| self.weights[source] > 0.0)
    }

    /// The source that fills the cell alone, if one does.
    pub fn pure_source(&self) -> Option<usize> {
        self.sources().next().filter(|_| self.sources().count() == 1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Strip,
    Triangle,
    Square,
    /// Sources on the diagonal and pairs above it, mirrored below.
    Table,
}

pub struct Arrangement {
    shape: Shape,
    sources: usize,
    pub rows: usize,
    pub columns: usize,
}

impl Arrangement {
    pub fn new(sources: usize, steps: usize) -> Result<Self> {
        if !(2..=MOST_STEPS).contains(&steps) {
            return Err(Error::Setting(format!("a grid cannot have {steps} step(s); use 2 to {MOST_STEPS}")));
        }
        let (shape, rows, columns) = match sources {
            0 | 1 => return Err(Error::Setting("a grid runs between sources; give at least two".into())),
            2 => (Shape::Strip, 1, steps),
            3 => (Shape::Triangle, steps, steps),
            4 => (Shape::Square, steps, steps),
            _ => (Shape::Table, sources, sources),
        };
        Ok(Self { shape, sources, rows, columns })
    }

    pub fn cells(&self) -> Vec<Cell> {
        let last = self.columns - 1;
        let share = |steps: usize| steps as f64 / last as f64;
        let cell = |(row, column): (usize, usize)| {
            let (left, right) = (share(last - column), share(column));
            let weights = match self.shape {
                Shape::Strip => vec![left, right],
                Shape::Triangle => vec![share(last - row), share(row.checked_sub(column)?), right],
                Shape::Square => [share(last - row), share(row)]
                    .iter()
                    .flat_map(|side| [side * left, side * right])
                    .collect(),
                Shape::Table if column < row => return None,
                Shape::Table => {
                    (0..self.sources).map(|i| (f64::from(i == row) + f64::from(i == column)) / 2.0).collect()
                }
            };
            Some(Cell { row, column, weights })
        };
        (0..self.rows)
            .flat_map(|row| (0..self.columns).map(move |column| (row, column)))
            .filter_map(cell)
            .collect()
    }

    /// Where a cell is shown: its row, and its column counted in halves.
    pub fn places(&self, cell: &Cell) -> Vec<(usize, usize)> {
        match self.shape {
            Shape::Triangle => vec![(cell.row, 2 * cell.column + self.rows - 1 - cell.row)],
            Shape::Table if cell.row != cell.column => {
                vec![(cell.row, 2 * cell.column), (cell.column, 2 * cell.row)]
            }
            _ => vec![(cell.row, 2 * cell.column)],
        }
    }

    pub fn sources(&self) -> usize {
        self.sources
    }

    /// What the labels mean, or the places if there is no room for labels.
    pub fn caption(&self, has_labels: bool) -> &'static str {
        match (self.shape == Shape::Table, has_labels) {
            (true, _) => "Pairs, at equal weights, of:",
            (false, true) => "Weights, in this order, of:",
            (false, false) => "Even steps between:",
        }
    }

    /// A cell's label in ever fewer characters. Sources count from zero, as in the legend and in the names of cells.
    pub fn labels(&self, cell: &Cell, names: &[String]) -> [String; 3] {
        let listed = |word: &dyn Fn(usize) -> String, between: &str| {
            cell.sources().map(word).collect::<Vec<_>>().join(between)
        };
        if self.shape == Shape::Table || cell.pure_source().is_some() {
            let numbers = listed(&|source| source.to_string(), "+");
            return [listed(&|source| names[source].clone(), " + "), numbers.clone(), numbers];
        }
        let number =
            |weight: &f64| format!("{weight:.3}").trim_end_matches('0').trim_end_matches('.').to_owned();
        let percent = |weight: &f64| format!("{:.0}", 100.0 * weight);
        let each = |word: &dyn Fn(&f64) -> String, between: &str| {
            cell.weights.iter().map(word).collect::<Vec<_>>().join(between)
        };
        let is_whole = |parts: &f64| cell.weights.iter().all(|weight| (weight * parts + 1e-6).fract() < 2e-6);
        let parts = (1..100).map(f64::from).find(is_whole).unwrap_or(100.0);
        [each(&number, ", "), each(&percent, ":"), each(&|weight| format!("{:.0}", parts * weight), ":")]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_has_unit_weights_and_each_source_once() {
        for (sources, count) in [(2, 5), (3, 15), (4, 25), (6, 21)] {
            let cells = Arrangement::new(sources, 5).unwrap().cells();
            assert_eq!(cells.len(), count);
            assert!(cells.iter().all(|cell| (cell.weights.iter().sum::<f64>() - 1.0).abs() < 1e-12));
            assert!(cells.iter().filter_map(Cell::pure_source).eq(0..sources));
        }
    }

    #[test]
    fn the_square_is_bilinear() {
        let arrangement = Arrangement::new(4, 5).unwrap();
        let cell = &arrangement.cells()[5 + 2];
        assert_eq!(arrangement.labels(cell, &[]), ["0.375, 0.375, 0.125, 0.125", "38:38:12:12", "3:3:1:1"]);
    }
}
