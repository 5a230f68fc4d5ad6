//! Running recorded commands, in submissions that neither starve nor hang the device.

use std::num::NonZero;
use std::sync::Arc;

use wgpu::{BindingResource, BufferUsages};

use super::device::{Device, Ticket};
use super::pool::{Allocation, Pool};
use super::recording::{Binding, Buffer, Command, Dispatch, HostBytes, Image, Rows};
use super::shaders::{SOURCES, Shader};
use super::timing::Timer;

/// One dispatch's parameters take this many bytes of the uniform buffer: the default alignment.
pub const LAUNCH_BYTES: usize = 256;
/// The bytes of a launch before its parameters.
pub const ORIGIN_BYTES: usize = 16;
pub const LAUNCHES_PER_SUBMISSION: usize = 1024;
/// Texel reads, roughly, in one dispatch or submission: well under a second on a small GPU.
pub const MOST_WORK: usize = 1 << 30;
/// Transfers are split into pieces that any adapter's buffers can hold.
pub const LARGEST_TRANSFER: usize = 32 << 20;
/// Dropped memory is freed only when the device has caught up, so it must before this much is new.
const MOST_UNRECLAIMED_BYTES: usize = 256 << 20;

pub struct Runner {
    device: Arc<Device>,
    pool: Arc<Pool>,
    /// Compiled on first use: a job needs only some.
    pipelines: Vec<Option<wgpu::ComputePipeline>>,
    launches: wgpu::Buffer,
    batch: Batch,
    /// The number of passes that the device has run, and that it should have. Metal drops failed work without a word.
    tally: Buffer,
    passes: u32,
    unreclaimed_bytes: usize,
    pub timer: Option<Timer>,
}

/// The next submission.
#[derive(Default)]
struct Batch {
    /// Declared first, since it must end before its encoder. With the kernel that it began with.
    pass: Option<(wgpu::ComputePass<'static>, Shader)>,
    encoder: Option<wgpu::CommandEncoder>,
    launches: Vec<u8>,
    work: usize,
}

impl Runner {
    pub fn new(device: Arc<Device>, pool: Arc<Pool>) -> Self {
        Self {
            launches: device.buffer(
                LAUNCH_BYTES * LAUNCHES_PER_SUBMISSION,
                BufferUsages::UNIFORM | BufferUsages::COPY_DST,
            ),
            device,
            pool,
            pipelines: vec![None; SOURCES.len()],
            batch: Batch::default(),
            tally: Buffer::storage(size_of::<u32>()),
            passes: 0,
            unreclaimed_bytes: 0,
            timer: None,
        }
    }

    /// Submits them all. Each is dropped once it is encoded, so that the next can have its textures. None after a failure.
    pub fn run(&mut self, commands: Vec<Command>) -> Option<Ticket> {
        for command in commands {
            self.device.check().ok()?;
            self.encode(command);
            self.reclaim();
        }
        self.submit()
    }

    fn reclaim(&mut self) {
        if self.unreclaimed_bytes > MOST_UNRECLAIMED_BYTES {
            self.submit().inspect(|ticket| self.device.wait(ticket, &[]));
            self.unreclaimed_bytes = 0;
        }
    }

    fn encode(&mut self, command: Command) {
        match command {
            Command::Upload { from, to } => self.upload(&*from, &to),
            Command::Dispatch(dispatch) => {
                // Three launches stay free for tallies.
                let is_full = self.batch.launches.len() / LAUNCH_BYTES + 4 > LAUNCHES_PER_SUBMISSION;
                if is_full || self.batch.work > 0 && self.batch.work + dispatch.work > MOST_WORK {
                    self.submit();
                }
                if self.timer.is_some()
                    && self.batch.pass.as_ref().is_some_and(|pass| pass.1 != dispatch.shader)
                {
                    self.end_pass();
                }
                self.launch(&dispatch);
                self.device.count(|traffic| traffic.dispatches += 1);
            }
            Command::CopyToSlice { from, to, slice } => {
                let whole = Rows { slice: 0, top: 0, count: from.shape().size.height, bytes: 0..0 };
                let (source, destination) = (self.allocation(&from, false), self.allocation(&to, true));
                let (place, extent) =
                    (at(destination, &Rows { slice, ..whole.clone() }), extent(&from, &whole));
                self.copier().copy_texture_to_texture(at(source, &whole), place, extent);
            }
            Command::ReadRows { from, rows, to } => {
                let (source, buffer) = (self.allocation(&from, false), self.buffer(&to));
                let destination =
                    wgpu::TexelCopyBufferInfo { buffer, layout: layout(to.bytes() / rows.count) };
                self.copier().copy_texture_to_buffer(at(source, &rows), destination, extent(&from, &rows));
            }
            Command::ReadBuffer { from, to } => {
                let (from, to) = (self.buffer(&from), self.buffer(&to));
                self.copier().copy_buffer_to_buffer(from, 0, to, 0, None);
            }
        }
    }

    /// The queue writes before all of a submission's commands, so this takes no texture from the pool.
    fn upload(&mut self, from: &dyn HostBytes, to: &Image) {
        let (bytes, row_bytes, allocation) =
            (from.bytes(), to.shape().row_bytes(), self.allocation(to, false));
        for rows in to.shape().pieces(bytes.len(), LARGEST_TRANSFER) {
            let piece = &bytes[rows.bytes.clone()];
            let (whole_rows, rest) = piece.split_at(piece.len() / row_bytes * row_bytes);
            let padded =
                if rest.is_empty() { Vec::new() } else { [rest, &vec![0; row_bytes - rest.len()]].concat() };
            for (top, part) in [(rows.top, whole_rows), (rows.top + whole_rows.len() / row_bytes, &padded)] {
                let rows = Rows { top, count: part.len() / row_bytes, ..rows.clone() };
                if rows.count > 0 && self.device.check().is_ok() {
                    self.device.queue.write_texture(
                        at(allocation, &rows),
                        part,
                        layout(row_bytes),
                        extent(to, &rows),
                    );
                }
            }
            self.device.count(|traffic| traffic.bytes_uploaded += piece.len() as u64);
            self.unreclaimed_bytes += piece.len();
            self.reclaim();
        }
    }

    /// An image that is read first must hold zeros, as only a new texture does.
    fn allocation<'i>(&mut self, image: &'i Image, is_written: bool) -> &'i Allocation {
        image.0.allocation.get_or_init(|| {
            if let Some(idle) = is_written.then(|| self.pool.take(image.shape())).flatten() {
                return idle;
            }
            self.unreclaimed_bytes += image.shape().bytes();
            self.device.count(|traffic| traffic.textures_made += 1);
            Allocation::new(&self.device.device, image.shape())
        })
    }

    fn buffer<'b>(&mut self, buffer: &'b Buffer) -> &'b wgpu::Buffer {
        buffer.0.buffer.get_or_init(|| {
            let made = self.device.buffer(buffer.bytes(), buffer.0.usage);
            if !buffer.0.contents.is_empty() {
                self.device.queue.write_buffer(&made, 0, &buffer.0.contents);
                self.device.count(|traffic| traffic.bytes_uploaded += buffer.0.contents.len() as u64);
            }
            self.unreclaimed_bytes += buffer.bytes();
            made
        })
    }

    fn launch(&mut self, Dispatch { shader, top, parameters, bindings, groups: [x, y, z], work }: &Dispatch) {
        let offset = self.batch.launches.len();
        self.batch.launches.extend(bytemuck::bytes_of(&[0, *top as u32, 0, 0]).iter().chain(parameters));
        self.batch.launches.resize(offset + LAUNCH_BYTES, 0);
        self.batch.work += work;
        // Bound at their own size, parameters that fall short of the shader's fail validation.
        let size = NonZero::new((ORIGIN_BYTES + parameters.len().next_multiple_of(16)) as u64);
        let launches = self.launches.clone();
        let mut resources = vec![BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &launches,
            offset: offset as u64,
            size,
        })];
        resources.extend(bindings.iter().map(|binding| match binding {
            Binding::Read(image) => BindingResource::TextureView(&self.allocation(image, false).view),
            Binding::Write(image) => BindingResource::TextureView(&self.allocation(image, true).view),
            Binding::Buffer(buffer) => self.buffer(buffer).as_entire_binding(),
        }));
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let pipeline =
            self.pipelines[*shader as usize].get_or_insert_with(|| self.device.compile(*shader)).clone();
        let layout = &pipeline.get_bind_group_layout(0);
        let group = self.device.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        });

        let pass = self.pass(*shader);
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(*x, *y, *z);
    }

    /// The open one, or else a new one that begins with this kernel.
    fn pass(&mut self, shader: Shader) -> &mut wgpu::ComputePass<'static> {
        let Batch { pass, encoder, .. } = &mut self.batch;
        let encoder =
            encoder.get_or_insert_with(|| self.device.device.create_command_encoder(&Default::default()));
        let begin = || {
            let timestamp_writes = self.timer.as_mut().and_then(|timer| timer.around(shader));
            let pass =
                encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            (pass.forget_lifetime(), shader)
        };
        &mut pass.get_or_insert_with(begin).0
    }

    fn end_pass(&mut self) {
        if self.batch.pass.is_some() {
            self.tally_pass();
        }
    }

    fn tally_pass(&mut self) {
        let (parameters, bindings) = (self.passes.to_ne_bytes().into(), vec![self.tally.bind()]);
        self.launch(&Dispatch {
            shader: Shader::Tally,
            top: 0,
            parameters,
            bindings,
            groups: [1; 3],
            work: 0,
        });
        (self.batch.pass, self.passes) = (None, self.passes.wrapping_add(1));
    }

    /// For commands outside a pass.
    fn copier(&mut self) -> &mut wgpu::CommandEncoder {
        self.end_pass();
        self.batch
            .encoder
            .get_or_insert_with(|| self.device.device.create_command_encoder(&Default::default()))
    }

    fn submit(&mut self) -> Option<Ticket> {
        // Copies alone can be dropped too, so every submission ends in a pass.
        self.tally_pass();
        let count = self.device.buffer(size_of::<u32>(), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let tally = self.buffer(&self.tally.clone()).clone();
        self.copier().copy_buffer_to_buffer(&tally, 0, &count, 0, None);
        let Batch { encoder, launches, .. } = std::mem::take(&mut self.batch);
        let mut encoder = encoder?;
        if let Some(timer) = &mut self.timer {
            timer.collect(&self.device, &mut encoder);
        }
        let commands = encoder.finish();
        self.device.check().ok()?;
        self.device.queue.write_buffer(&self.launches, 0, &launches);
        let index = self.device.waiting(|| self.device.queue.submit([commands]))?;
        self.device.count(|traffic| {
            traffic.submissions += 1;
            traffic.bytes_uploaded += launches.len() as u64;
        });
        Some(Ticket { index, count, passes: self.passes })
    }
}

fn at<'a>(allocation: &'a Allocation, rows: &Rows) -> wgpu::TexelCopyTextureInfo<'a> {
    let origin = wgpu::Origin3d { x: 0, y: rows.top as u32, z: rows.slice as u32 };
    wgpu::TexelCopyTextureInfo { origin, ..allocation.texture.as_image_copy() }
}

fn extent(image: &Image, rows: &Rows) -> wgpu::Extent3d {
    wgpu::Extent3d {
        width: image.shape().size.width as u32,
        height: rows.count as u32,
        depth_or_array_layers: 1,
    }
}

fn layout(row_bytes: usize) -> wgpu::TexelCopyBufferLayout {
    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes as u32), rows_per_image: None }
}
