//! Whole loose pieces, laid over the mix of the layers.
//!
//! `stock` measures a source's pieces, and `tuples` couples those of several sources by transport. `slots` gives
//! every piece that may ever be laid its place, whatever the weights. `density` then says how many are laid where,
//! and what shows between them. `laying` chooses them, and `drawing` hands them to the kernel.

mod density;
mod drawing;
mod laying;
mod slots;
mod stock;
mod stratum;
mod tuples;

pub use density::WeightField;
pub use laying::{Heap, Laying};
