use std::sync::Arc;

use motex::Cancel;
use motex::transport::{self, Algorithm, Measure, Order, Planner};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::running::{bytes, choice, exception, run};

/// The dimension, and the points and the masses as 64-bit floats.
type Cloud<Bytes> = (usize, Bytes, Bytes);

#[pyclass(frozen)]
pub struct Plan {
    measures: Arc<[Measure]>,
    inner: Arc<transport::Plan>,
}

/// A new one for each job, since a flag that is set stays so.
fn planner(measures: &[Measure], cancel: Cancel) -> Result<Planner, transport::Error> {
    Ok(Planner::new(measures.into())?.cancellable(cancel))
}

#[pymethods]
impl Plan {
    #[new]
    fn new(
        python: Python<'_>,
        clouds: Vec<Cloud<PyBackedBytes>>,
        weights: Vec<f64>,
        algorithm: &str,
        order: &str,
        refine: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let algorithm = choice::<Algorithm>(algorithm)?;
        let order = choice::<Order>(order)?;
        let numbers = |bytes: &[u8]| bytemuck::pod_collect_to_vec(bytes);
        let measures = clouds
            .iter()
            .map(|(dimension, points, masses)| Measure::new(*dimension, numbers(points), numbers(masses)));
        let measures: Arc<[Measure]> = measures.collect::<Result<_, _>>().map_err(exception)?;
        run(python, move |cancel| {
            let plan = planner(&measures, cancel)?
                .algorithm(algorithm)
                .order(order)
                .refine(refine)
                .seed(seed)
                .plan(&weights)?;
            Ok(Self { measures, inner: plan.into() })
        })
    }

    /// The measures that it couples, each tuple's indices as 64-bit integers, and each one's mass.
    fn tuples(&self, python: Python<'_>) -> (Vec<usize>, Py<PyByteArray>, Py<PyByteArray>) {
        let indices: Vec<i64> =
            self.inner.tuples().flat_map(|tuple| tuple.0).map(|&index| index as i64).collect();
        let masses: Vec<f64> = self.inner.tuples().map(|tuple| tuple.1).collect();
        (self.inner.marginals().into(), bytes(python, &indices), bytes(python, &masses))
    }

    fn barycenter(&self, python: Python<'_>, weights: Vec<f64>) -> PyResult<Cloud<Py<PyByteArray>>> {
        let (measures, plan) = (self.measures.clone(), self.inner.clone());
        let mean = run(python, move |cancel| Ok(planner(&measures, cancel)?.barycenter(&plan, &weights)?))?;
        Ok((mean.dimension(), bytes(python, mean.points()), bytes(python, mean.masses())))
    }

    /// Φ, Ψ and the lower bound.
    fn costs(&self, python: Python<'_>, weights: Vec<f64>) -> PyResult<(f64, f64, f64)> {
        let (measures, plan) = (self.measures.clone(), self.inner.clone());
        run(python, move |cancel| {
            let planner = planner(&measures, cancel)?;
            let psi = planner.psi(&planner.barycenter(&plan, &weights)?, &weights)?;
            Ok((planner.phi(&plan, &weights)?, psi, planner.lower_bound(&weights)?))
        })
    }
}
