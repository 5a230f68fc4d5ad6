//! Whether an adapter is worth using: a small piece of real work is timed on it and on the CPU.
//!
//! The times are kept in a file for each adapter, driver and number of threads, so only the first job pays for them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::kernels::{
    ConstraintImages, Corners, Kernels, PatchMatchImages, PatchMatchRound, PeriodConstraint, Regions,
    SHIFT_PERIOD, UNPINNED, UsageDuals, WINDOW,
};
use super::{Cpu, Gpu, adapters};
use crate::Result;
use crate::features::{Raster, Size, hash, pack};
use crate::output::write_bytes;

/// Of the trial's image. A larger one takes a slow adapter seconds, and a smaller one leaves a fast one idle.
const SIDE: usize = 384;
const ROUNDS: u32 = 3;
/// An adapter that is more than this many times slower gets no second try, as no chance explains that.
const HOPELESS: f64 = 3.0;

/// The seconds that the same work took.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Verdict {
    gpu: f64,
    cpu: f64,
}

impl Verdict {
    /// Runs the trial, and keeps its outcome.
    pub fn find(gpu: &Gpu, adapter: &wgpu::Adapter) -> Result<Self> {
        // The first dispatches compile their shaders.
        seconds(gpu, 2 * WINDOW)?;
        let mut verdict = Self { gpu: f64::MAX, cpu: f64::MAX };
        for _ in 0..3 {
            verdict.cpu = verdict.cpu.min(seconds(&Cpu::new(), SIDE)?);
            verdict.gpu = verdict.gpu.min(seconds(gpu, SIDE)?);
            if verdict.gpu > HOPELESS * verdict.cpu {
                break;
            }
        }
        let mut all = known();
        all.insert(key(adapter), verdict);
        // Without the file, the next job merely tries again.
        if let Some((path, text)) = path().zip(serde_json::to_vec_pretty(&all).ok()) {
            write_bytes(&path, &text).ok();
        }
        Ok(verdict)
    }

    pub fn remembered(adapter: &wgpu::Adapter) -> Option<Self> {
        known().remove(&key(adapter)).filter(|verdict| verdict.gpu > 0.0 && verdict.cpu > 0.0)
    }

    /// Words that follow the adapter's name, if it is to be left.
    pub fn objection(self) -> Option<String> {
        (self.gpu > self.cpu).then(|| {
            format!(
                "was {:.1} times slower than the CPU in a trial (--backend gpu takes it anyway)",
                self.gpu / self.cpu
            )
        })
    }
}

fn key(adapter: &wgpu::Adapter) -> String {
    format!(
        "{}, {} threads, motex {}",
        adapters::identify(adapter),
        rayon::current_num_threads(),
        env!("CARGO_PKG_VERSION")
    )
}

fn known() -> BTreeMap<String, Verdict> {
    path().and_then(|path| serde_json::from_slice(&std::fs::read(path).ok()?).ok()).unwrap_or_default()
}

/// In the system's folder for caches.
fn path() -> Option<PathBuf> {
    let named =
        |variable: &str| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = || match std::env::consts::OS {
        "windows" => named("LOCALAPPDATA"),
        "macos" => Some(std::env::home_dir()?.join("Library/Caches")),
        _ => Some(std::env::home_dir()?.join(".cache")),
    };
    Some(named("XDG_CACHE_HOME").or_else(usual)?.join("motex").join("adapters.json"))
}

/// Of some rounds of PatchMatch on noise, which is where most of a search's time goes, with the ways there and back.
fn seconds<K: Kernels>(kernels: &K, side: usize) -> Result<f64> {
    let (size, corners) = (Size::new(side, side), side - WINDOW + 1);
    let noise = Arc::new(Raster::from_fn(size, |x, y| hash(pack(x, y)).to_le_bytes()));
    let anywhere =
        |x: usize, y: usize| pack(hash(pack(x, y)) as usize % corners, hash(pack(y, x)) as usize % corners);
    let first_field = Arc::new(Raster::from_fn(size.in_cells(2), anywhere));

    let start = Instant::now();
    let (source, mut field, free) =
        (kernels.upload(&noise), kernels.upload(&first_field), kernels.single(UNPINNED));
    let constraints = &ConstraintImages { pins: free.clone(), courses: free.clone(), nearest_valid: free };
    let mut duals = UsageDuals {
        regions: kernels.duals(&vec![1.0; corners.div_ceil(16).pow(2)]),
        shifts: kernels.duals(&[1.0; SHIFT_PERIOD * SHIFT_PERIOD]),
    };
    for seed in 0..ROUNDS {
        let round = PatchMatchRound {
            constraint: PeriodConstraint::default(),
            corners: Corners { counts: [corners as i32; 2], wraps: [0; 2] },
            jump: 0,
            far_tries: 1,
            near_tries: 2,
            seed,
            inset: 0,
            settled_cost: -1,
            skips_agreed: 0,
            regions: Regions { shift: 4, columns: corners.div_ceil(16) as u32 },
            coherence: 0,
            break_cost: 0,
        };
        let (mut target, mut better) = (kernels.image(size), kernels.image(size.in_cells(2)));
        kernels.build_target(&field, &source, None, &mut target);
        let images = PatchMatchImages {
            target: &target,
            source: &source,
            field: &field,
            suggestions: &field,
            constraints,
        };
        kernels.patch_match(&images, round, &mut duals, &mut better);
        field = better;
    }
    kernels.download::<u32>(vec![field])?;
    Ok(start.elapsed().as_secs_f64())
}
