use super::Error;

/// Squared distances between larger coordinates would overflow.
const LARGEST_COORDINATE: f64 = 1e100;

/// Points in R^d with masses that sum to one.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    dimension: usize,
    points: Vec<f64>,
    masses: Vec<f64>,
}

impl Measure {
    /// Takes the coordinates point after point, and one mass per point. The masses are normalised.
    /// Duplicate points and zero masses are allowed.
    pub fn new(dimension: usize, points: Vec<f64>, masses: Vec<f64>) -> Result<Self, Error> {
        let refuse = |text: String| Err(Error::Measure(text));
        if dimension == 0 || masses.is_empty() {
            return refuse("a measure needs at least one point with at least one coordinate".into());
        }
        if Some(points.len()) != dimension.checked_mul(masses.len()) {
            let (count, given) = (masses.len(), points.len());
            return refuse(format!(
                "{given} coordinates do not make {count} points of dimension {dimension}"
            ));
        }
        if let Some(at) = points.iter().position(|x| x.is_nan() || x.abs() > LARGEST_COORDINATE) {
            let (point, value) = (at / dimension + 1, points[at]);
            return refuse(format!("point {point} has the coordinate {value:e}; use numbers within ±1e100"));
        }
        if let Some(at) = masses.iter().position(|mass| !mass.is_finite() || *mass < 0.0) {
            return refuse(format!("point {} has the mass {}; use finite masses ≥ 0", at + 1, masses[at]));
        }
        match normalised(masses) {
            Some(masses) => Ok(Self { dimension, points, masses }),
            None => refuse("all masses are zero; give at least one point a positive mass".into()),
        }
    }

    /// Gives every point the same mass.
    pub fn uniform(dimension: usize, points: Vec<f64>) -> Result<Self, Error> {
        let count = points.len().div_ceil(dimension.max(1));
        Self::new(dimension, points, vec![1.0; count])
    }

    /// The number of coordinates of a point.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        self.masses.len()
    }

    /// All coordinates, point after point.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// The coordinates of one point.
    ///
    /// # Panics
    /// If `index` is not below [`count`](Self::count).
    pub fn point(&self, index: usize) -> &[f64] {
        &self.points[index * self.dimension..][..self.dimension]
    }

    /// The mass of each point.
    pub fn masses(&self) -> &[f64] {
        &self.masses
    }

    /// For points and masses that derive from checked measures.
    pub(super) fn derived(dimension: usize, points: Vec<f64>, masses: Vec<f64>) -> Self {
        Self { dimension, points, masses }
    }

    pub(super) fn is_uniform(&self) -> bool {
        self.masses.iter().all(|mass| (mass - self.masses[0]).abs() <= 1e-14 * mass)
    }

    pub(super) fn mean(&self) -> Vec<f64> {
        let mut mean = vec![0.0; self.dimension];
        for (point, mass) in self.points.chunks(self.dimension).zip(&self.masses) {
            mean.iter_mut().zip(point).for_each(|(sum, x)| *sum += mass * x);
        }
        mean
    }

    /// The root of the mean squared distance from `centre`.
    pub(super) fn spread(&self, centre: &[f64]) -> f64 {
        let squares = self.points.chunks(self.dimension).map(|point| squared_distance(point, centre));
        squares.zip(&self.masses).map(|(square, mass)| square * mass).sum::<f64>().sqrt()
    }

    /// Maps each point x to (x − `centre`) / `unit`.
    pub(super) fn rescaled(&self, centre: &[f64], unit: f64) -> Self {
        let points = self.points.iter().zip(centre.iter().cycle()).map(|(x, c)| (x - c) / unit).collect();
        Self::derived(self.dimension, points, self.masses.clone())
    }

    /// The given points alone, at least one of which has mass.
    pub(super) fn subset(&self, indices: &[usize]) -> Self {
        let points = indices.iter().flat_map(|&index| self.point(index)).copied().collect();
        let total: f64 = indices.iter().map(|&index| self.masses[index]).sum();
        Self::derived(self.dimension, points, indices.iter().map(|&i| self.masses[i] / total).collect())
    }

    pub(super) fn check_same_dimension(&self, other: &Self) -> Result<(), Error> {
        let (first, second) = (self.dimension, other.dimension);
        if first == second {
            return Ok(());
        }
        Err(Error::Mismatch(format!("measures of dimension {first} and {second} cannot be coupled")))
    }
}

#[inline]
pub(super) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    // Four running sums, because one would make each addition wait for the last.
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + (a[lane] - b[lane]).powi(2));
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).powi(2)).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// Scales non-negative values to sum to one, unless all are zero.
fn normalised(mut values: Vec<f64>) -> Option<Vec<f64>> {
    // Dividing by the largest first keeps the sum finite.
    let largest = values.iter().copied().fold(0.0, f64::max);
    let total: f64 = values.iter().map(|value| value / largest).sum();
    values.iter_mut().for_each(|value| *value = value.abs() / largest / total);
    (largest > 0.0).then_some(values)
}

/// Checks that there is one usable weight for each of `count` sources, and scales them to sum to one.
pub(crate) fn normalised_weights(weights: &[f64], count: usize) -> Result<Vec<f64>, Error> {
    let refuse = |text: String| Err(Error::Weights(text));
    if weights.len() != count {
        return refuse(format!(
            "{} weight(s) for {count} source(s); give one weight per source",
            weights.len()
        ));
    }
    if let Some(weight) = weights.iter().find(|weight| !weight.is_finite() || **weight < 0.0) {
        return refuse(format!(
            "the weight {weight} is not allowed; use finite numbers that are not negative"
        ));
    }
    normalised(weights.to_vec())
        .map_or_else(|| refuse("all weights are zero; make at least one positive".into()), Ok)
}
