//! Discrete optimal transport with squared Euclidean cost. Nothing here knows of images.
//!
//! A [`Solver`] couples two [`Measure`]s. A [`Planner`] chains such couplings into a multi-marginal
//! [`Plan`], whose weighted means approximate the Wasserstein barycenter.
//!
//! ```
//! use motex::transport::{Measure, Planner};
//!
//! let left = Measure::uniform(2, vec![0.0, 0.0, 0.0, 1.0])?;
//! let right = Measure::uniform(2, vec![4.0, 1.0, 4.0, 0.0])?;
//! let planner = Planner::new(vec![left, right])?;
//! let weights = [3.0, 1.0];
//! let plan = planner.plan(&weights)?;
//! assert_eq!(planner.barycenter(&plan, &weights)?.points(), [1.0, 0.0, 1.0, 1.0]);
//! # Ok::<(), motex::transport::Error>(())
//! ```

mod auction;
mod automatic;
mod coupling;
mod error;
mod line;
mod masses;
mod measure;
mod nearest;
mod partition;
mod plan;
mod planner;
mod reference;
mod simplex;
mod solver;

pub use auction::Auction;
pub use automatic::Automatic;
pub use coupling::{Coupling, Flow};
pub use error::Error;
pub use measure::Measure;
pub(crate) use measure::normalised_weights;
pub(crate) use nearest::time_pricing;
pub use plan::Plan;
pub use planner::{Algorithm, Order, Planner};
pub use simplex::Simplex;
pub use solver::Solver;
