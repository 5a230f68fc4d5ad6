//! Each kernel's time on the device, from timestamps around its passes.

use std::collections::BTreeMap;
use std::time::Duration;

use wgpu::BufferUsages;

use super::device::Device;
use super::shaders::{SOURCES, Shader};

pub struct Timer {
    stamps: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    /// The kernel of each pass of the next submission.
    passes: Vec<Shader>,
    /// Of earlier submissions, with their timestamps.
    pub unread: Vec<(Vec<Shader>, wgpu::Buffer)>,
    pub totals: BTreeMap<&'static str, Duration>,
}

impl Timer {
    /// None if the device has no timestamps.
    pub fn new(device: &Device, most_passes: usize) -> Option<Self> {
        let count = 2 * most_passes;
        let stamps =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: count as u32 };
        device.device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Self {
            stamps: device.device.create_query_set(&stamps),
            resolved: device
                .buffer(count * size_of::<u64>(), BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC),
            passes: Vec::new(),
            unread: Vec::new(),
            totals: BTreeMap::new(),
        })
    }

    /// For a pass that runs this kernel alone.
    pub fn around(&mut self, shader: Shader) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        let first = 2 * self.passes.len() as u32;
        (shader != Shader::Tally).then(|| {
            self.passes.push(shader);
            wgpu::ComputePassTimestampWrites {
                query_set: &self.stamps,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            }
        })
    }

    /// Ends a submission.
    pub fn collect(&mut self, device: &Device, encoder: &mut wgpu::CommandEncoder) {
        let count = 2 * self.passes.len();
        if count > 0 {
            let readable =
                device.buffer(count * size_of::<u64>(), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
            encoder.resolve_query_set(&self.stamps, 0..count as u32, &self.resolved, 0);
            encoder.copy_buffer_to_buffer(&self.resolved, 0, &readable, 0, readable.size());
            self.unread.push((std::mem::take(&mut self.passes), readable));
        }
    }

    /// Once the unread buffers are mapped.
    pub fn add_up(&mut self, device: &Device) {
        let nanoseconds = f64::from(device.queue.get_timestamp_period());
        for (passes, buffer) in self.unread.drain(..) {
            let Ok(bytes) = buffer.get_mapped_range(..) else { continue };
            let stamps: Vec<[u64; 2]> = bytemuck::pod_collect_to_vec(&bytes);
            for (shader, [start, end]) in passes.into_iter().zip(stamps) {
                let time = Duration::from_nanos((end.saturating_sub(start) as f64 * nanoseconds) as u64);
                *self.totals.entry(SOURCES[shader as usize].0).or_default() += time;
            }
        }
    }
}
