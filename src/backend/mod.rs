//! Where the kernels run, and what happens when a GPU fails.

#[allow(missing_docs, reason = "public only through `internals`")]
mod cpu;
#[allow(missing_docs, reason = "public only through `internals`")]
mod gpu;
#[allow(missing_docs, reason = "public only through `internals`")]
pub(crate) mod kernels;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use crate::panics::{without_panic, without_panic_in};
use crate::{Error, Result};
pub use cpu::Cpu;
pub(crate) use cpu::cover;
pub(crate) use gpu::adapters;
pub use gpu::{Gpu, Traffic};

/// More take memory, and with fewer a 1K material leaves a thread idle for a fifth of the time.
const MOST_PIXELS_SIDE_BY_SIDE: usize = 1 << 22;

/// Where the kernels run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, else the CPU. If the GPU fails, the CPU finishes the job.
    #[default]
    Auto,
    /// Any wgpu adapter, even one in software.
    Gpu,
    /// rayon, with the widest vector instructions that the processor has.
    Cpu,
}

crate::choice::words!(Backend, "backend", Auto = "auto", Gpu = "gpu", Cpu = "cpu");

/// Something that can run the kernels.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Device {
    /// The adapter and its graphics API, or the processor's instruction set.
    pub name: String,
    /// [`Backend::Gpu`] or [`Backend::Cpu`].
    pub backend: Backend,
    /// False for an adapter that only imitates a GPU, which [`Backend::Auto`] passes over.
    pub is_hardware: bool,
}

/// The adapters, the most capable first, and then the CPU.
pub fn devices() -> Vec<Device> {
    let gpu = |adapter| Device {
        name: adapters::describe(&adapter),
        backend: Backend::Gpu,
        is_hardware: adapters::is_hardware(&adapter),
    };
    let cpu = Device { name: Cpu::new().instruction_set().into(), backend: Backend::Cpu, is_hardware: true };
    adapters::adapters().into_iter().map(gpu).chain([cpu]).collect()
}

pub(crate) type OnNote = Arc<dyn Fn(&str) + Send + Sync>;

pub(crate) struct Engine {
    gpu: Option<Gpu>,
    may_fall_back: bool,
    has_fallen_back: AtomicBool,
    on_note: OnNote,
}

impl Engine {
    pub fn open(backend: Backend, on_note: OnNote) -> Result<Self> {
        let is_wanted = |adapter: &wgpu::Adapter| backend == Backend::Gpu || adapters::is_hardware(adapter);
        let wanted: Vec<_> = if backend == Backend::Cpu {
            Vec::new()
        } else {
            adapters::adapters().into_iter().filter(is_wanted).collect()
        };
        let mut failures = Vec::new();
        let mut open = |adapter: &wgpu::Adapter| {
            let outcome = guarded(|| Gpu::new(adapter));
            if let Err(Error::Device(cause)) = &outcome {
                failures.push(format!("{} could not be opened ({cause})", adapters::describe(adapter)));
            }
            outcome.ok()
        };
        let (gpu, why) = (wanted.iter().find_map(&mut open), failures.join("; "));
        let on_cpu = |why: &str| on_note(&format!("{why}; using the CPU ({})", Cpu::new().instruction_set()));
        match (backend, &gpu, failures.is_empty()) {
            (Backend::Cpu, ..) | (_, Some(_), true) => {}
            (_, Some(_), false) => on_note(&format!("{why}; using the next adapter")),
            (Backend::Gpu, None, true) => return Err(Error::NoAdapter),
            (Backend::Gpu, None, false) => return Err(Error::Device(why)),
            (Backend::Auto, None, true) => on_cpu("no hardware GPU found"),
            (Backend::Auto, None, false) => on_cpu(&why),
        }
        Ok(Self {
            gpu,
            may_fall_back: backend == Backend::Auto,
            has_fallen_back: AtomicBool::new(false),
            on_note,
        })
    }

    pub fn backend(&self) -> Backend {
        if self.working_gpu().is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// Runs `work` on each item. On the CPU, small jobs run side by side, and fill each other's serial gaps.
    /// `pixels` are those of all the layers that would then be held at once.
    pub fn for_each<I: Sync, T: Send>(
        &self,
        items: &[I],
        pixels: usize,
        work: impl Fn(&I) -> Result<T> + Send + Sync,
    ) -> Result<Vec<T>> {
        match self.working_gpu() {
            None if pixels <= MOST_PIXELS_SIDE_BY_SIDE => items.par_iter().map(work).collect(),
            _ => items.iter().map(work).collect(),
        }
    }

    pub fn traffic(&self) -> Option<Traffic> {
        self.gpu.as_ref().map(Gpu::traffic)
    }

    /// Runs one stage of a job. Stages start from the host's data, so the CPU can redo any of them.
    pub fn run<T>(
        &self,
        on_gpu: impl FnOnce(&Gpu) -> Result<T>,
        on_cpu: impl FnOnce(&Cpu) -> Result<T>,
    ) -> Result<T> {
        match self.working_gpu().map(|gpu| guarded(|| on_gpu(gpu))) {
            Some(Err(Error::Device(cause))) if self.may_fall_back => {
                if !self.has_fallen_back.swap(true, Ordering::Relaxed) {
                    (self.on_note)(&format!("the GPU failed ({cause}); finishing on the CPU"));
                }
                on_cpu(&Cpu::new())
            }
            Some(result) => result,
            None => on_cpu(&Cpu::new()),
        }
    }

    fn working_gpu(&self) -> Option<&Gpu> {
        self.gpu.as_ref().filter(|_| !self.has_fallen_back.load(Ordering::Relaxed))
    }
}

/// Waiting for a lost device to be idle may panic too.
impl Drop for Engine {
    fn drop(&mut self) {
        without_panic(|| drop(self.gpu.take()));
    }
}

/// wgpu panics on some of a driver's failures. A panic in the host's part of the work is a fault of motex.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    without_panic_in(speaks_to_the_driver, work)
        .unwrap_or_else(|| Err(Error::Device("its driver gave up".into())))
}

/// Whether a source file belongs to wgpu's crates, or to our calls of them, which some of their panics name.
fn speaks_to_the_driver(file: &str) -> bool {
    let crates = ["wgpu", "naga", "ash", "gpu-allocator", "gpu-descriptor", "objc2", "windows"];
    let folders: Vec<&str> = file.split(['/', '\\']).collect();
    // A crate's folder has its name and its version, and holds `src`.
    let is_of_crate = |pair: &[&str]| {
        pair[1] == "src"
            && pair[0].split_once('.').is_some()
            && crates.iter().any(|name| pair[0].starts_with(&format!("{name}-")))
    };
    folders.windows(2).any(|pair| pair == ["backend", "gpu"] || is_of_crate(pair))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_host_code_is_not_blamed_on_the_driver() {
        let outcome = std::panic::catch_unwind(|| guarded::<()>(|| panic!("a fault of the host")).is_err());
        assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&"a fault of the host"));
        assert_eq!(without_panic_in::<()>(|file| file == file!(), || panic!("expected")), None);
        for (file, is_driver) in [
            ("/registry/wgpu-core-31.0.1/src/device/queue.rs", true),
            (r"C:\registry\ash-0.38.0+1.3.281\src\vk.rs", true),
            ("src/backend/gpu/device.rs", true),
            ("/home/wgpu-fan/src/synthesis/mix/bands.rs", false),
            ("/registry/rayon-1.12.0/src/iter/mod.rs", false),
        ] {
            assert_eq!(speaks_to_the_driver(file), is_driver, "{file}");
        }
    }
}
