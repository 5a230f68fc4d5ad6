//! Plain loops at the widest vectors that the processor has.

use fearless_simd::{Level, dispatch};

/// Compiles `work` for each instruction set, and runs the best. It must be marked `#[inline(always)]`, and so must
/// all that it calls. Rust never fuses or reorders float operations, so the result is the same for every set.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(Level::new(), _simd => work())
}
