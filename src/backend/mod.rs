//! Where the kernels run, and what happens when a GPU fails.

mod choosing;
#[allow(missing_docs, reason = "public only through `internals`")]
mod cpu;
#[allow(missing_docs, reason = "public only through `internals`")]
mod gpu;
#[allow(missing_docs, reason = "public only through `internals`")]
pub(crate) mod kernels;
mod trial;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use crate::panics::without_panic;
use crate::{Error, Result};
pub(crate) use choosing::is_small;
pub use cpu::Cpu;
pub(crate) use cpu::cover;
pub(crate) use cpu::lay_pieces::shares as piece_shares;
pub(crate) use gpu::adapters;
pub use gpu::{Gpu, Traffic};

/// More take memory, and with fewer a 1K material leaves a thread idle for a fifth of the time.
const MOST_PIXELS_SIDE_BY_SIDE: usize = 1 << 22;

/// Where the kernels run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if a short trial has shown it to be quicker than the CPU, and the job is not small. If the GPU
    /// fails, the CPU finishes the job.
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
    /// For jobs of about so many pixels in all their layers.
    pub fn open(backend: Backend, pixels: usize, on_note: OnNote) -> Result<Self> {
        Ok(Self {
            gpu: choosing::choose(backend, pixels, &on_note)?,
            may_fall_back: backend == Backend::Auto,
            has_fallen_back: AtomicBool::new(false),
            on_note,
        })
    }

    pub fn backend(&self) -> Backend {
        if self.working_gpu().is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// Runs `work` on each item. Small jobs run side by side, and fill each other's serial gaps and waits.
    /// `pixels` are those of all the layers that would then be held at once.
    pub fn for_each<I: Sync, T: Send>(
        &self,
        items: &[I],
        pixels: usize,
        work: impl Fn(&I) -> Result<T> + Send + Sync,
    ) -> Result<Vec<T>> {
        if pixels <= MOST_PIXELS_SIDE_BY_SIDE {
            items.par_iter().map(work).collect()
        } else {
            items.iter().map(work).collect()
        }
    }

    /// Even one that has failed.
    pub fn gpu(&self) -> Option<&Gpu> {
        self.gpu.as_ref()
    }

    /// Runs a search or a mix. Each can start from what the host holds, so the CPU can redo it.
    pub fn run<T>(
        &self,
        on_gpu: impl FnOnce(&Gpu) -> Result<T>,
        on_cpu: impl FnOnce(&Cpu) -> Result<T>,
    ) -> Result<T> {
        match self.working_gpu().map(on_gpu) {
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
        // Known at compile time, which keeps the GPU's code out of the web page's download.
        let may_have_one = !cfg!(target_family = "wasm");
        self.gpu.as_ref().filter(|_| may_have_one && !self.has_fallen_back.load(Ordering::Relaxed))
    }
}

/// Waiting for a lost device to be idle may panic too.
impl Drop for Engine {
    fn drop(&mut self) {
        without_panic(|| drop(self.gpu.take()));
    }
}
