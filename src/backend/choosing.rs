//! Which adapter a job takes, if any.

use super::trial::Verdict;
use super::{Backend, Cpu, Gpu, OnNote, adapters};
use crate::{Error, Result};

/// Up to so many pixels in all layers, the CPU is done before a GPU has opened and built its pipelines.
const MOST_PIXELS_OF_A_SMALL_JOB: usize = 1 << 19;

/// The first adapter that opens and, under [`Backend::Auto`], is quicker than the CPU. A note says why any other is left.
pub fn choose(backend: Backend, pixels: usize, on_note: &OnNote) -> Result<Option<Gpu>> {
    if backend == Backend::Cpu || cfg!(target_family = "wasm") {
        return Ok(None);
    }
    let is_judged =
        backend == Backend::Auto && std::env::var_os("MOTEX_TRUST_GPU").is_none_or(|value| value != "1");
    let is_wanted = |adapter: &wgpu::Adapter| backend == Backend::Gpu || adapters::is_hardware(adapter);
    let (mut gpu, mut objections) = (None, Vec::new());
    for adapter in adapters::adapters().into_iter().filter(is_wanted) {
        match if is_judged { judged(&adapter, pixels) } else { opened(&adapter) } {
            Ok(open) => {
                gpu = Some(open);
                break;
            }
            Err(objection) => objections.push(format!("{} {objection}", adapters::describe(&adapter))),
        }
    }
    objections.dedup();
    let why = objections.join("; ");
    let on_cpu = |why: &str| on_note(&format!("{why}; using the CPU ({})", Cpu::new().instruction_set()));
    match (backend, &gpu, objections.is_empty()) {
        (_, Some(_), true) => {}
        (_, Some(_), false) => on_note(&format!("{why}; using the next adapter")),
        (Backend::Gpu, None, true) => return Err(Error::NoAdapter),
        (Backend::Gpu, None, false) => return Err(Error::Device(why)),
        (_, None, true) => on_cpu("no hardware GPU found"),
        (_, None, false) => on_cpu(&why),
    }
    Ok(gpu)
}

pub fn is_small(pixels: usize) -> bool {
    pixels <= MOST_PIXELS_OF_A_SMALL_JOB
}

/// An error has the words that follow the adapter's name.
fn opened(adapter: &wgpu::Adapter) -> Result<Gpu, String> {
    Gpu::new(adapter).map_err(|error| format!("could not be opened ({})", cause(error)))
}

fn judged(adapter: &wgpu::Adapter, pixels: usize) -> Result<Gpu, String> {
    let (verdict, gpu) = match Verdict::remembered(adapter) {
        Some(verdict) => (verdict, None),
        None => {
            let gpu = opened(adapter)?;
            let verdict = Verdict::find(&gpu, adapter)
                .map_err(|error| format!("failed in a trial ({})", cause(error)))?;
            (verdict, Some(gpu))
        }
    };
    match verdict.objection() {
        Some(objection) => Err(objection),
        None if is_small(pixels) => Err("takes longer to start than so small a job takes".into()),
        None => gpu.map_or_else(|| opened(adapter), Ok),
    }
}

fn cause(error: Error) -> String {
    match error {
        Error::Device(cause) => cause,
        other => other.to_string(),
    }
}
