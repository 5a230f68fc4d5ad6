//! What this repository's tests and benchmarks need beyond the public API. It may change at any time.

use crate::backend::Engine;
pub use crate::backend::kernels::*;
pub use crate::backend::{Cpu, Gpu};
pub use crate::features::{Pixel, Raster, Size, bands, measures, pack, patches};
use crate::transport::Measure;
use crate::{Settings, Synthesizer};

/// The best adapter, if there is any.
pub fn gpu() -> Option<Gpu> {
    Gpu::new(crate::backend::adapters::adapters().first()?).ok()
}

/// Tests have no hardware to break. So any adapter stands in, and is lost after so many dispatches.
pub fn with_doomed_gpu(synthesizer: Synthesizer, dispatches: u64) -> Option<Synthesizer> {
    let gpu = gpu()?.lost_after(Some(dispatches));
    synthesizer.with_engine(|settings| Engine::falling_back_from(gpu, settings.on_note.clone()))
}

/// The CPU kernels at each instruction set that this processor has, the widest first.
pub fn cpus() -> Vec<Cpu> {
    use fearless_simd::Level;
    let mut levels = vec![Level::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx512().and(Level::new().as_avx2()).map(Level::Avx2));
    levels.push(Level::baseline());
    levels.into_iter().map(|level| Cpu { level }).collect()
}

/// Settings under which the tuples of every plan are shuffled.
pub fn with_shuffled_plans(settings: Settings) -> Settings {
    Settings { shuffles_plan: true, ..settings }
}

/// Seconds that the scan and the k-d tree take to price every row against these column duals, and
/// whether the tree is the one chosen.
pub fn time_pricing(rows: &Measure, columns: &Measure, duals: &[f64]) -> (f64, f64, bool) {
    crate::transport::time_pricing(rows, columns, duals)
}
