//! The kernels on wgpu.
//!
//! A call of a kernel only adds to a `recording`: its shader, its `parameters` and its bindings. The `runner` submits
//! that when the host needs a result, or when there is much of it, with textures from the `pool`.

pub mod adapters;
mod bands;
mod device;
mod maps;
mod memory;
mod parameters;
mod planes;
mod pool;
mod recording;
mod runner;
mod search;
mod shaders;
mod timing;
mod traffic;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use self::device::{Device, Ticket};
use self::memory::Residents;
use self::parameters::Parameters;
use self::pool::Pool;
use self::recording::{Binding, Buffer, Command, Dispatch, Image, ImageSlot, Recording, Shape};
use self::runner::{LAUNCH_BYTES, LAUNCHES_PER_SUBMISSION, MOST_WORK, ORIGIN_BYTES, Runner};
use self::timing::Timer;
pub use self::traffic::Traffic;
use super::kernels::{Memory, Texel};
use crate::features::Size;
use crate::memo::lock;
use crate::panics::without_panic;
use crate::{Error, Result};

const GROUP_SIDE: usize = 8;

/// The kernels as WGSL on one device.
pub struct Gpu {
    /// With its graphics API and its driver.
    pub adapter: String,
    recording: Mutex<Recording>,
    residents: Mutex<Residents>,
    /// The latest submission that nothing has waited for.
    in_flight: Mutex<Option<Ticket>>,
    runner: Mutex<Runner>,
    pool: Arc<Pool>,
    device: Arc<Device>,
    longest_side: usize,
}

impl Gpu {
    pub fn new(adapter: &wgpu::Adapter) -> Result<Self> {
        let open = || {
            let (device, pool) = (Arc::new(Device::open(adapter)?), Arc::<Pool>::default());
            let runner = Runner::new(device.clone(), pool.clone());
            device.check()?;
            Ok(Self {
                adapter: adapters::identify(adapter),
                recording: Mutex::default(),
                residents: Mutex::default(),
                in_flight: Mutex::default(),
                runner: Mutex::new(runner),
                pool,
                longest_side: device.device.limits().max_texture_dimension_2d as usize,
                device,
            })
        };
        without_panic(open).unwrap_or_else(|| Err(Error::Device("its driver gave up".into())))
    }

    pub fn traffic(&self) -> Traffic {
        self.device.traffic()
    }

    /// From now on, if the device has timestamps. Each kernel then gets passes of its own.
    pub fn time_kernels(&self) {
        let mut runner = lock(&self.runner);
        if runner.timer.is_none() {
            runner.timer =
                self.device.guarded(|| Timer::new(&self.device, LAUNCHES_PER_SUBMISSION)).flatten();
        }
    }

    /// By their shaders' names. None unless they are timed, and the device still works.
    pub fn kernel_times(&self) -> Option<BTreeMap<&'static str, Duration>> {
        let mut runner = lock(&self.runner);
        runner.timer.as_ref()?;
        let read = || {
            let (ticket, timer) = (runner.run(Vec::new())?, runner.timer.as_mut()?);
            self.device.wait(&ticket, &timer.unread.iter().map(|(_, buffer)| buffer).collect::<Vec<_>>());
            self.device.check().ok()?;
            timer.add_up(&self.device);
            Some(timer.totals.clone())
        };
        self.device.guarded(read).flatten()
    }

    fn new_image(&self, shape: Shape) -> Image {
        let (Size { width, height }, limit) = (shape.size, self.longest_side);
        if width.max(height) > limit {
            self.device.fail(format!("it holds images of up to {limit} pixels a side, not {width}×{height}"));
        }
        Image(Arc::new(ImageSlot { shape, allocation: OnceLock::new(), pool: Arc::downgrade(&self.pool) }))
    }

    fn record(&self, command: Command) {
        let mut recording = lock(&self.recording);
        if let Command::Dispatch(dispatch) = &command {
            recording.work += dispatch.work;
        }
        recording.commands.push(command);
    }

    /// `work` counts texel reads, roughly.
    fn dispatch<P: Parameters>(&self, parameters: P, bindings: Vec<Binding>, groups: [u32; 3], work: usize) {
        self.record(Command::Dispatch(Dispatch {
            top: 0,
            groups,
            work,
            ..dispatch_of(parameters, bindings)
        }));
    }

    /// One invocation per cell of `size`, each reading about `reads` texels, in runs of rows.
    fn for_each_cell<P: Parameters>(&self, parameters: P, bindings: &[Binding], size: Size, reads: usize) {
        let rows = (MOST_WORK / (size.width * reads)).max(1).next_multiple_of(GROUP_SIDE);
        for top in (0..size.height).step_by(rows) {
            let run = Size::new(size.width, rows.min(size.height - top));
            let (across, down) = run.in_cells(GROUP_SIDE).sides();
            let (groups, work) = ([across, down, 1], run.area() * reads);
            self.record(Command::Dispatch(Dispatch {
                top,
                groups,
                work,
                ..dispatch_of(parameters, bindings.into())
            }));
        }
    }

    /// A new image, which is bound after the inputs, and has one invocation for each pixel.
    fn computed<T: Texel>(
        &self,
        parameters: impl Parameters,
        inputs: &[Binding],
        size: Size,
        reads: usize,
    ) -> Image {
        let out = self.image::<T>(size);
        self.for_each_cell(parameters, &[inputs, &[out.write()]].concat(), size, reads);
        out
    }

    /// Submits all that is recorded. None after a failure.
    fn submit(&self) -> Option<Ticket> {
        let mut runner = lock(&self.runner);
        let commands = std::mem::take(&mut *lock(&self.recording)).commands;
        self.device.guarded(|| runner.run(commands)).flatten()
    }

    /// Runs all that is recorded, and gives the bytes of each of these buffers to `receive`, with its index.
    fn read_back(&self, buffers: &[Buffer], mut receive: impl FnMut(usize, &[u8])) -> Result<()> {
        let ticket = self.submit();
        let made: Vec<_> = buffers.iter().filter_map(|buffer| buffer.0.buffer.get()).collect();
        self.device.guarded(|| ticket.inspect(|ticket| self.device.wait(ticket, &made)));
        self.device.check()?;
        for (index, buffer) in made.into_iter().enumerate() {
            receive(index, &buffer.get_mapped_range(..).map_err(|cause| Error::Device(cause.to_string()))?);
        }
        self.device.count(|traffic| {
            traffic.read_backs += 1;
            traffic.bytes_downloaded += buffers.iter().map(|buffer| buffer.bytes() as u64).sum::<u64>();
        });
        Ok(())
    }

    /// Hands the device much work once there is that, and waits for what it got before. So it never idles, progress is
    /// true, and cancelling is prompt.
    fn keep_pace(&self) -> Result<()> {
        if lock(&self.recording).work > MOST_WORK / 4 {
            let latest = self.submit();
            let earlier = std::mem::replace(&mut *lock(&self.in_flight), latest);
            self.device.guarded(|| earlier.inspect(|ticket| self.device.wait(ticket, &[])));
        }
        self.device.check()
    }
}

fn dispatch_of<P: Parameters>(parameters: P, bindings: Vec<Binding>) -> Dispatch {
    const { assert!(ORIGIN_BYTES + size_of::<P>() <= LAUNCH_BYTES) };
    let parameters = bytemuck::bytes_of(&parameters).into();
    Dispatch { shader: P::SHADER, top: 0, parameters, bindings, groups: [1; 3], work: 0 }
}
