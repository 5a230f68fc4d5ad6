//! Recording dispatches, and submitting them in batches that neither starve nor hang the device.

use std::num::NonZero;
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Instant;

use bytemuck::Pod;
use wgpu::{BindingResource, BufferUsages};

use super::shaders::{SOURCES, Shader};
use super::traffic::Traffic;
use crate::features::Size;
use crate::memo::lock;
use crate::panics::without_panic;
use crate::{Error, Result};

/// One dispatch's parameters take this many bytes of the uniform buffer: the default alignment.
const LAUNCH_BYTES: usize = 256;
const LAUNCHES_PER_SUBMISSION: usize = 1024;
/// Texel reads, roughly, in one dispatch or submission: well under a second on a small GPU.
const MOST_WORK: usize = 1 << 30;
/// Dropped images are freed only when the device has caught up, so it must before this much is new.
const MOST_UNRECLAIMED_BYTES: usize = 256 << 20;
const GROUP_SIDE: usize = 8;

/// The kernels as WGSL on one device.
pub struct Gpu {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    /// Compiled on first use: a job needs only some.
    pipelines: Vec<OnceLock<wgpu::ComputePipeline>>,
    launches: wgpu::Buffer,
    batch: Mutex<Batch>,
    pub(super) traffic: Mutex<Traffic>,
    /// The first failure. After it, nothing more is submitted.
    failure: Arc<OnceLock<String>>,
    /// The number of passes that the device has run. Metal drops failed work without a word.
    tally: wgpu::Buffer,
}

#[derive(Default)]
struct Batch {
    /// Declared first, since it must end before its encoder.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: Option<wgpu::CommandEncoder>,
    launches: Vec<u8>,
    work: usize,
    unreclaimed_bytes: usize,
    /// The passes that have ever been recorded.
    passes: u32,
}

impl Gpu {
    pub fn new(adapter: &wgpu::Adapter) -> Result<Self> {
        // WebGPU's default limits, but for the size of images.
        let required_limits = wgpu::Limits::default().using_resolution(adapter.limits());
        let descriptor = wgpu::DeviceDescriptor {
            required_limits,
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
        let buffer = |size: usize, usage: BufferUsages| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: size as u64,
                usage,
                mapped_at_creation: false,
            })
        };
        let launches =
            buffer(LAUNCH_BYTES * LAUNCHES_PER_SUBMISSION, BufferUsages::UNIFORM | BufferUsages::COPY_DST);
        let tally = buffer(size_of::<u32>(), BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        if let Some(cause) = failure.get() {
            return Err(Error::Device(cause.clone()));
        }
        let pipelines = SOURCES.iter().map(|_| OnceLock::new()).collect();
        Ok(Self {
            device,
            queue,
            pipelines,
            launches,
            batch: Mutex::default(),
            traffic: Mutex::default(),
            failure,
            tally,
        })
    }

    pub fn traffic(&self) -> Traffic {
        *lock(&self.traffic)
    }

    pub(super) fn fail(&self, cause: impl ToString) {
        self.failure.get_or_init(|| cause.to_string());
    }

    pub(super) fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(Error::Device(cause.clone())))
    }

    /// One invocation per cell of `size`, each reading about `reads` texels, in runs of rows.
    pub(super) fn for_each_cell(
        &self,
        shader: Shader,
        params: impl Pod,
        bindings: &[BindingResource<'_>],
        size: Size,
        reads: usize,
    ) {
        let rows = (MOST_WORK / (size.width * reads)).max(1).next_multiple_of(GROUP_SIDE);
        for top in (0..size.height).step_by(rows) {
            let run = Size::new(size.width, rows.min(size.height - top));
            let (across, down) = run.in_cells(GROUP_SIDE).sides();
            self.record(
                shader,
                top,
                bytemuck::bytes_of(&params),
                bindings,
                [across, down, 1],
                run.area() * reads,
            );
        }
    }

    pub(super) fn dispatch(
        &self,
        shader: Shader,
        params: impl Pod,
        bindings: &[BindingResource<'_>],
        groups: [u32; 3],
        work: usize,
    ) {
        self.record(shader, 0, bytemuck::bytes_of(&params), bindings, groups, work);
    }

    fn record(
        &self,
        shader: Shader,
        top: usize,
        params: &[u8],
        bindings: &[BindingResource<'_>],
        groups: [u32; 3],
        work: usize,
    ) {
        if self.check().is_err() {
            return;
        }
        let batch = &mut *lock(&self.batch);
        // Two launches stay free for tallies.
        if batch.work + work > MOST_WORK || batch.launches.len() / LAUNCH_BYTES + 3 > LAUNCHES_PER_SUBMISSION
        {
            self.submit(batch);
        }
        batch.work += work;
        self.launch(batch, shader, top, params, bindings, groups);
    }

    fn launch(
        &self,
        batch: &mut Batch,
        shader: Shader,
        top: usize,
        params: &[u8],
        bindings: &[BindingResource<'_>],
        [x, y, z]: [u32; 3],
    ) {
        let pipeline = self.pipelines[shader as usize].get_or_init(|| self.compile(shader));
        let offset = batch.launches.len();
        batch.launches.extend(bytemuck::bytes_of(&[0, top as u32, 0, 0]).iter().chain(params));
        batch.launches.resize(offset + LAUNCH_BYTES, 0);
        let launch = wgpu::BufferBinding {
            buffer: &self.launches,
            offset: offset as u64,
            size: NonZero::new(LAUNCH_BYTES as u64),
        };
        let resources = std::iter::once(BindingResource::Buffer(launch)).chain(bindings.iter().cloned());
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let layout = &pipeline.get_bind_group_layout(0);
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        });

        let encoder =
            batch.encoder.get_or_insert_with(|| self.device.create_command_encoder(&Default::default()));
        let pass = batch
            .pass
            .get_or_insert_with(|| encoder.begin_compute_pass(&Default::default()).forget_lifetime());
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(x, y, z);
        lock(&self.traffic).dispatches += 1;
    }

    fn end_pass(&self, batch: &mut Batch) {
        if batch.pass.is_some() {
            let before = batch.passes.to_ne_bytes();
            self.launch(batch, Shader::Tally, 0, &before, &[self.tally.as_entire_binding()], [1; 3]);
            (batch.pass, batch.passes) = (None, batch.passes.wrapping_add(1));
        }
    }

    fn compile(&self, shader: Shader) -> wgpu::ComputePipeline {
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

    /// Records copies, in order with the dispatches.
    pub(super) fn encode(&self, commands: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let batch = &mut *lock(&self.batch);
        self.end_pass(batch);
        commands(
            batch.encoder.get_or_insert_with(|| self.device.create_command_encoder(&Default::default())),
        );
    }

    fn submit(&self, batch: &mut Batch) {
        // Copies alone can be dropped too.
        if let (Some(encoder), None) = (&mut batch.encoder, &batch.pass) {
            batch.pass = Some(encoder.begin_compute_pass(&Default::default()).forget_lifetime());
        }
        self.end_pass(batch);
        self.submit_as_it_is(batch);
    }

    fn submit_as_it_is(&self, batch: &mut Batch) {
        let commands = batch.encoder.take().map(wgpu::CommandEncoder::finish);
        if self.check().is_ok() {
            self.queue.write_buffer(&self.launches, 0, &batch.launches);
            let start = Instant::now();
            self.queue.submit(commands);
            let mut traffic = lock(&self.traffic);
            traffic.waited += start.elapsed();
            traffic.submissions += 1;
            traffic.bytes_uploaded += batch.launches.len() as u64;
        }
        batch.launches.clear();
        batch.work = 0;
    }

    /// Submits what is recorded, and waits until the device is done and these buffers can be read.
    pub(super) fn finish(&self, buffers: &[wgpu::Buffer]) -> Result<()> {
        self.check()?;
        let (batch, count) =
            (&mut *lock(&self.batch), self.new_buffer(size_of::<u32>(), BufferUsages::MAP_READ));
        // A last pass, so that the count is never the zero that a fresh buffer holds anyway.
        let encoder =
            batch.encoder.get_or_insert_with(|| self.device.create_command_encoder(&Default::default()));
        batch.pass.get_or_insert_with(|| encoder.begin_compute_pass(&Default::default()).forget_lifetime());
        self.end_pass(batch);
        batch
            .encoder
            .iter_mut()
            .for_each(|encoder| encoder.copy_buffer_to_buffer(&self.tally, 0, &count, 0, None));
        self.submit_as_it_is(batch);
        batch.unreclaimed_bytes = 0;
        self.check()?;

        let (sender, outcomes) = mpsc::channel();
        for buffer in buffers.iter().chain([&count]) {
            let sender = sender.clone();
            buffer.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
        }
        let start = Instant::now();
        // On a lost device this panics, after the callback has said why.
        let outcome = without_panic(|| self.device.poll(wgpu::PollType::wait_indefinitely()));
        lock(&self.traffic).waited += start.elapsed();
        match outcome {
            Some(Ok(_)) => outcomes.try_iter().filter_map(Result::err).for_each(|cause| self.fail(cause)),
            Some(Err(cause)) => self.fail(cause),
            None => self.fail("the device was lost"),
        }
        self.check()?;
        if !count.get_mapped_range(..).is_ok_and(|bytes| *bytes == batch.passes.to_ne_bytes()) {
            self.fail("it dropped some of its work");
        }
        self.check()
    }

    /// Call before allocating, so that memory which is no longer needed comes back first.
    pub(super) fn reserve(&self, bytes: usize) {
        if lock(&self.batch).unreclaimed_bytes + bytes > MOST_UNRECLAIMED_BYTES {
            // A failure stays recorded, for the next call that can report it.
            self.finish(&[]).ok();
        }
        lock(&self.batch).unreclaimed_bytes += bytes;
    }

    /// Waits for the device if it has much to do, so that progress is true and cancelling prompt.
    pub(super) fn catch_up(&self) -> Result<()> {
        if lock(&self.batch).work > MOST_WORK / 2 { self.finish(&[]) } else { self.check() }
    }
}
