//! An open device: its first failure, its traffic, and waiting for it.

use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Instant;

use super::shaders::{SOURCES, Shader};
use super::traffic::Traffic;
use crate::memo::lock;
use crate::panics::without_panic;
use crate::{Error, Result};

pub struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    traffic: Mutex<Traffic>,
    /// After it, nothing more is submitted.
    failure: Arc<OnceLock<String>>,
}

/// A submission that can be waited for.
pub struct Ticket {
    pub index: wgpu::SubmissionIndex,
    /// Receives the tally of the passes that have run, which should be this.
    pub count: wgpu::Buffer,
    pub passes: u32,
}

impl Device {
    pub fn open(adapter: &wgpu::Adapter) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            // WebGPU's default limits, but for the size of images.
            required_limits: wgpu::Limits::default().using_resolution(adapter.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|cause| Error::Device(cause.to_string()))?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string().split_whitespace().collect::<Vec<_>>().join(" "));
        }));
        device.set_device_lost_callback(move |_, _| {
            on_loss.get_or_init(|| "the device was lost".into());
        });
        Ok(Self { device, queue, traffic: Mutex::default(), failure })
    }

    pub fn traffic(&self) -> Traffic {
        *lock(&self.traffic)
    }

    pub fn count(&self, change: impl FnOnce(&mut Traffic)) {
        change(&mut lock(&self.traffic));
    }

    pub fn fail(&self, cause: impl ToString) {
        self.failure.get_or_init(|| cause.to_string());
    }

    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(Error::Device(cause.clone())))
    }

    /// wgpu panics on some of a driver's failures, mostly after its callback has said why. None in that case.
    pub fn guarded<T>(&self, calls: impl FnOnce() -> T) -> Option<T> {
        let outcome = without_panic(calls);
        if outcome.is_none() {
            self.fail("its driver gave up");
        }
        outcome
    }

    /// Counts the call's time as waited.
    pub fn waiting<T>(&self, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = call();
        self.count(|traffic| traffic.waited += start.elapsed());
        outcome
    }

    pub fn buffer(&self, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let descriptor =
            wgpu::BufferDescriptor { label: None, size: bytes as u64, usage, mapped_at_creation: false };
        self.device.create_buffer(&descriptor)
    }

    pub fn compile(&self, shader: Shader) -> wgpu::ComputePipeline {
        let (name, source) = SOURCES[shader as usize];
        let source = wgpu::ShaderSource::Wgsl(source.into());
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(name),
            layout: None,
            module: &self
                .device
                .create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(name), source }),
            entry_point: Some("main"),
            // Every kernel writes its workgroup memory before it reads it.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    }

    /// Until that submission is done, and these buffers can be read. Other threads may go on recording meanwhile.
    pub fn wait(&self, ticket: &Ticket, buffers: &[&wgpu::Buffer]) {
        let (sender, outcomes) = mpsc::channel();
        for buffer in buffers.iter().copied().chain([&ticket.count]) {
            let sender = sender.clone();
            buffer.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
        }
        let until_done = wgpu::PollType::Wait { submission_index: Some(ticket.index.clone()), timeout: None };
        let mut unmapped = buffers.len() + 1;
        // Another thread's poll may be the one that reports a buffer, and a little later.
        while unmapped > 0 && self.check().is_ok() {
            if let Err(cause) = self.waiting(|| self.device.poll(until_done.clone())) {
                self.fail(cause);
            }
            for outcome in outcomes.try_iter() {
                unmapped -= 1;
                outcome.unwrap_or_else(|cause| self.fail(cause));
            }
            std::thread::yield_now();
        }
        let has_run_all =
            || ticket.count.get_mapped_range(..).is_ok_and(|bytes| *bytes == ticket.passes.to_ne_bytes());
        if self.check().is_ok() && !has_run_all() {
            self.fail("it dropped some of its work");
        }
    }
}
