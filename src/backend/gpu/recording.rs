//! What a GPU is to do, as plain data. Nothing here calls the driver: a handle gets its memory when the first command
//! that names it is run, and gives it back after the last.

use std::ops::Range;
use std::sync::{Arc, OnceLock, Weak};

use super::pool::{Allocation, Pool};
use super::shaders::Shader;
use crate::backend::kernels::{DeviceImage, Texel, TexelKind};
use crate::features::{Raster, Size};
use crate::texture::samples::Store;

/// All that tells one texture from another.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub texel: TexelKind,
    pub size: Size,
    /// None unless shaders see it as an array.
    pub slices: Option<usize>,
}

impl Shape {
    pub fn row_bytes(&self) -> usize {
        let texel_bytes = match self.texel {
            TexelKind::FourFloats => 16,
            TexelKind::TwoFloats | TexelKind::FourShorts => 8,
            TexelKind::Float | TexelKind::FourBytes | TexelKind::Word => 4,
        };
        texel_bytes * self.size.width
    }

    pub fn bytes(&self) -> usize {
        self.row_bytes() * self.size.height * self.slices.unwrap_or(1)
    }

    /// In pieces of no more than so many bytes, for as long as there are any of `bytes` left.
    pub fn pieces(&self, bytes: usize, largest: usize) -> Vec<Rows> {
        let (height, step) = (self.size.height, (largest / self.row_bytes()).max(1));
        let (mut pieces, mut first, end) = (Vec::new(), 0, bytes.div_ceil(self.row_bytes()));
        while first < end {
            let (slice, top) = (first / height, first % height);
            let count = step.min(height - top).min(end - first);
            let bytes = first * self.row_bytes()..bytes.min((first + count) * self.row_bytes());
            pieces.push(Rows { slice, top, count, bytes });
            first += count;
        }
        pieces
    }
}

/// Some rows of one slice, and where they lie among the bytes of all.
#[derive(Clone)]
pub struct Rows {
    pub slice: usize,
    pub top: usize,
    pub count: usize,
    pub bytes: Range<usize>,
}

/// An image, or a stack of them. Images are textures, which no limit on a binding's bytes concerns.
#[derive(Clone)]
pub struct Image(pub(super) Arc<ImageSlot>);

pub(super) struct ImageSlot {
    pub shape: Shape,
    pub allocation: OnceLock<Allocation>,
    pub pool: Weak<Pool>,
}

impl Drop for ImageSlot {
    fn drop(&mut self) {
        if let Some((allocation, pool)) = self.allocation.take().zip(self.pool.upgrade()) {
            pool.give_back(self.shape, allocation);
        }
    }
}

impl Image {
    pub(super) fn shape(&self) -> Shape {
        self.0.shape
    }

    pub(super) fn slices(&self) -> usize {
        self.0.shape.slices.unwrap_or(1)
    }

    pub(super) fn read(&self) -> Binding {
        Binding::Read(self.clone())
    }

    pub(super) fn write(&self) -> Binding {
        Binding::Write(self.clone())
    }
}

impl DeviceImage for Image {
    fn size(&self) -> Size {
        self.0.shape.size
    }
}

#[derive(Clone)]
pub struct Buffer(pub(super) Arc<BufferSlot>);

pub(super) struct BufferSlot {
    pub bytes: usize,
    pub usage: wgpu::BufferUsages,
    /// What it starts with, or nothing for zeros.
    pub contents: Vec<u8>,
    pub buffer: OnceLock<wgpu::Buffer>,
}

impl Buffer {
    /// Filled with zeros.
    pub(super) fn storage(bytes: usize) -> Self {
        Self::new(bytes, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC, Vec::new())
    }

    /// A binding cannot be empty, so an empty table gets one entry.
    pub(super) fn of<T: bytemuck::Pod>(entries: &[T]) -> Self {
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
        Self::new(size_of_val(entries).max(size_of::<T>()), usage, bytemuck::cast_slice(entries).into())
    }

    pub(super) fn readable(bytes: usize) -> Self {
        Self::new(bytes, wgpu::BufferUsages::MAP_READ, Vec::new())
    }

    fn new(bytes: usize, usage: wgpu::BufferUsages, contents: Vec<u8>) -> Self {
        let usage = usage | wgpu::BufferUsages::COPY_DST;
        Self(Arc::new(BufferSlot { bytes, usage, contents, buffer: OnceLock::new() }))
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.bytes
    }

    pub(super) fn bind(&self) -> Binding {
        Binding::Buffer(self.clone())
    }
}

#[derive(Clone)]
pub enum Binding {
    Read(Image),
    /// Its kernels must write all that is read later, since a texture from the pool holds anything.
    Write(Image),
    Buffer(Buffer),
}

/// What an upload reads when it is run.
pub trait HostBytes: Send + Sync {
    fn bytes(&self) -> &[u8];
}

impl<T: Texel> HostBytes for Raster<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.data)
    }
}

impl HostBytes for Store {
    fn bytes(&self) -> &[u8] {
        self.samples.bytes()
    }
}

pub struct Dispatch {
    pub shader: Shader,
    /// The first row, if an image is split over several dispatches.
    pub top: usize,
    pub parameters: Vec<u8>,
    pub bindings: Vec<Binding>,
    pub groups: [u32; 3],
    /// Texel reads, roughly.
    pub work: usize,
}

pub enum Command {
    Upload { from: Arc<dyn HostBytes>, to: Image },
    Dispatch(Dispatch),
    CopyToSlice { from: Image, to: Image, slice: usize },
    ReadRows { from: Image, rows: Rows, to: Buffer },
    ReadBuffer { from: Buffer, to: Buffer },
}

#[derive(Default)]
pub struct Recording {
    pub commands: Vec<Command>,
    /// Of all its dispatches.
    pub work: usize,
}
