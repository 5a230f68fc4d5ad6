//! Images and buffers on the device. Images are textures, which no limit on bindings' bytes concerns.

use std::sync::Arc;

use wgpu::{BindingResource, BufferUsages, TextureUsages, TextureViewDimension};

use super::Gpu;
use crate::backend::kernels::{Texel, TexelKind};
use crate::features::{Raster, Size};
use crate::memo::lock;
use crate::{Error, Result};

/// Transfers are split into pieces that any adapter's buffers can hold.
const LARGEST_TRANSFER: usize = 32 << 20;

/// An image, or a stack of them.
pub struct Image {
    texture: wgpu::Texture,
    view: wgpu::TextureView,
    pub size: Size,
    pub slices: usize,
}

impl Image {
    pub fn binding(&self) -> BindingResource<'_> {
        BindingResource::TextureView(&self.view)
    }

    fn at(&self, row: usize, slice: usize) -> wgpu::TexelCopyTextureInfo<'_> {
        wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x: 0, y: row as u32, z: slice as u32 },
            ..self.texture.as_image_copy()
        }
    }
}

fn extent(width: usize, height: usize, slices: usize) -> wgpu::Extent3d {
    wgpu::Extent3d { width: width as u32, height: height as u32, depth_or_array_layers: slices as u32 }
}

fn layout(row_bytes: usize) -> wgpu::TexelCopyBufferLayout {
    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes as u32), rows_per_image: None }
}

impl Gpu {
    pub(super) fn new_image<T: Texel>(
        &self,
        size: Size,
        slices: usize,
        dimension: TextureViewDimension,
    ) -> Image {
        let limit = self.device.limits().max_texture_dimension_2d as usize;
        if size.width.max(size.height) > limit {
            self.fail(format!(
                "it holds images of up to {limit} pixels a side, not {}×{}",
                size.width, size.height
            ));
        }
        self.reserve(size.area() * slices * size_of::<T>());
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: extent(size.width, size.height, slices),
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: match T::KIND {
                TexelKind::FourFloats => wgpu::TextureFormat::Rgba32Float,
                TexelKind::TwoFloats => wgpu::TextureFormat::Rg32Float,
                TexelKind::Float => wgpu::TextureFormat::R32Float,
                TexelKind::FourBytes => wgpu::TextureFormat::Rgba8Uint,
                TexelKind::Word => wgpu::TextureFormat::R32Uint,
            },
            usage: TextureUsages::TEXTURE_BINDING
                | TextureUsages::STORAGE_BINDING
                | TextureUsages::COPY_SRC
                | TextureUsages::COPY_DST,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let view = texture
            .create_view(&wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() });
        Image { texture, view, size, slices }
    }

    pub(super) fn write_image<T: Texel>(&self, raster: &Raster<T>) -> Image {
        let (image, width) =
            (self.new_image::<T>(raster.size, 1, TextureViewDimension::D2), raster.size.width);
        let rows = LARGEST_TRANSFER / (width * size_of::<T>());
        for (index, piece) in raster.data.chunks(rows * width).enumerate() {
            self.reserve(size_of_val(piece));
            if self.check().is_ok() {
                let (bytes, extent) = (bytemuck::cast_slice(piece), extent(width, piece.len() / width, 1));
                self.queue.write_texture(
                    image.at(index * rows, 0),
                    bytes,
                    layout(width * size_of::<T>()),
                    extent,
                );
                lock(&self.traffic).bytes_uploaded += bytes.len() as u64;
            }
        }
        image
    }

    pub(super) fn copy_to_stack<T: Texel>(&self, images: Vec<Image>) -> Image {
        let size = images[0].size;
        let stack = self.new_image::<T>(size, images.len(), TextureViewDimension::D2Array);
        for (slice, image) in images.into_iter().enumerate() {
            self.encode(|encoder| {
                encoder.copy_texture_to_texture(
                    image.at(0, 0),
                    stack.at(0, slice),
                    extent(size.width, size.height, 1),
                )
            });
        }
        stack
    }

    pub(super) fn read_images<T: Texel>(&self, images: &[Image]) -> Result<Vec<Arc<Raster<T>>>> {
        let mut rasters: Vec<_> = images.iter().map(|image| Raster::<T>::zeroed(image.size)).collect();
        let mut pending = Vec::new();
        let drain = |pending: &mut Vec<(wgpu::Buffer, usize, &mut [T])>| {
            let buffers: Vec<_> = pending.iter().map(|piece| piece.0.clone()).collect();
            self.read_buffers(&buffers, |index, bytes| {
                let (_, width, piece) = &mut pending[index];
                let row_bytes = bytes.len() / (piece.len() / *width);
                for (row, padded) in piece.chunks_mut(*width).zip(bytes.chunks(row_bytes)) {
                    bytemuck::cast_slice_mut(row).copy_from_slice(&padded[..*width * size_of::<T>()]);
                }
            })
            .map(|()| pending.clear())
        };
        for (image, raster) in images.iter().zip(&mut rasters) {
            let width = image.size.width;
            let row_bytes =
                (width * size_of::<T>()).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize);
            let rows = LARGEST_TRANSFER / row_bytes;
            for (index, piece) in raster.data.chunks_mut(rows * width).enumerate() {
                if pending
                    .iter()
                    .map(|(buffer, ..): &(wgpu::Buffer, _, _)| buffer.size() as usize)
                    .sum::<usize>()
                    > LARGEST_TRANSFER
                {
                    drain(&mut pending)?;
                }
                let buffer = self.new_buffer(piece.len() / width * row_bytes, BufferUsages::MAP_READ);
                let destination = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout: layout(row_bytes) };
                let extent = extent(width, piece.len() / width, 1);
                self.encode(|encoder| {
                    encoder.copy_texture_to_buffer(image.at(index * rows, 0), destination, extent)
                });
                pending.push((buffer, width, piece));
            }
        }
        drain(&mut pending)?;
        Ok(rasters.into_iter().map(Arc::new).collect())
    }

    /// Filled with zeros.
    pub(super) fn new_storage(&self, bytes: usize) -> wgpu::Buffer {
        self.new_buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    pub(super) fn new_buffer(&self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        let usage = usage | BufferUsages::COPY_DST;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    pub(super) fn write_storage(&self, values: &[f32]) -> wgpu::Buffer {
        let buffer = self.new_storage(size_of_val(values));
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(values));
        lock(&self.traffic).bytes_uploaded += buffer.size();
        buffer
    }

    pub fn read_storage(&self, buffer: &wgpu::Buffer) -> Result<Vec<f32>> {
        let staging = self.new_buffer(buffer.size() as usize, BufferUsages::MAP_READ);
        self.encode(|encoder| encoder.copy_buffer_to_buffer(buffer, 0, &staging, 0, None));
        let mut values = Vec::new();
        self.read_buffers(&[staging], |_, bytes| values = bytemuck::pod_collect_to_vec(bytes))?;
        Ok(values)
    }

    fn read_buffers(&self, buffers: &[wgpu::Buffer], mut receive: impl FnMut(usize, &[u8])) -> Result<()> {
        self.finish(buffers)?;
        for (index, buffer) in buffers.iter().enumerate() {
            receive(index, &buffer.get_mapped_range(..).map_err(|cause| Error::Device(cause.to_string()))?);
        }
        let mut traffic = lock(&self.traffic);
        traffic.read_backs += 1;
        traffic.bytes_downloaded += buffers.iter().map(wgpu::Buffer::size).sum::<u64>();
        Ok(())
    }
}
