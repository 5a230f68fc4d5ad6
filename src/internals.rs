//! What this repository's tests and benchmarks need beyond the public API. It may change at any time.

use crate::Synthesizer;
pub use crate::backend::kernels::*;
pub use crate::backend::{Cpu, Gpu};
pub use crate::features::pyramid::Edge;
pub use crate::features::structure::{StoneMap, Stones};
pub use crate::features::{
    Pixel, Raster, Short, Size, bands, centring, distribution, measures, pack, patches, profile, unpack,
};
use crate::synthesis::Probes;
pub use crate::texture::Format;
use crate::transport::Measure;

/// The best adapter, if there is any.
pub fn gpu() -> Option<Gpu> {
    Gpu::new(crate::backend::adapters::adapters().first()?).ok()
}

/// The CPU kernels at each instruction set that this processor has, the widest first.
pub fn cpus() -> Vec<Cpu> {
    use fearless_simd::Level;
    let mut levels = vec![Level::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx512().and(Level::new().as_avx2()).map(Level::Avx2));
    levels.push(Level::baseline());
    #[cfg(feature = "scalar-kernels")]
    levels.push(Level::fallback());
    levels.into_iter().map(|level| Cpu { level }).collect()
}

/// Constraints that leave every block free, but for a period constraint, which is then exact.
pub fn no_constraints<K: Kernels>(kernels: &K) -> ConstraintImages<K::Image<u32>> {
    let nothing = || kernels.upload(&Raster::single(UNPINNED).into());
    ConstraintImages { pins: nothing(), courses: nothing(), nearest_valid: nothing() }
}

/// A usual round of PatchMatch over a source of this size that does not tile, and is one region.
pub fn plain_round(source: Size, seed: u32) -> PatchMatchRound {
    PatchMatchRound {
        constraint: PeriodConstraint::default(),
        corners: Corners {
            counts: [0, 1].map(|axis| (source.side(axis) - WINDOW + 1) as i32),
            wraps: [0; 2],
        },
        jump: 4,
        far_tries: 6,
        near_tries: 3,
        seed,
        inset: 0,
        settled_cost: -1,
        skips_agreed: 0,
        regions: Regions { shift: 15, columns: 1 },
        coherence: 0,
        break_cost: 0,
    }
}

/// One that shuffles the tuples of every transport plan.
pub fn with_shuffled_plans(synthesizer: &Synthesizer) -> Synthesizer {
    synthesizer.with_probes(Probes { shuffles_tuples: true, ..Probes::default() })
}

/// One that mixes even small layers in strips, if they are tall.
pub fn with_strips(synthesizer: &Synthesizer) -> Synthesizer {
    synthesizer.with_probes(Probes { forces_strips: true, ..Probes::default() })
}

/// Seconds that the scan and the k-d tree take to price every row against these column duals, and
/// whether the tree is the one chosen.
pub fn time_pricing(rows: &Measure, columns: &Measure, duals: &[f64]) -> (f64, f64, bool) {
    crate::transport::time_pricing(rows, columns, duals)
}
