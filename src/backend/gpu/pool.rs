//! Textures that no image needs at present. The queue runs in order, so one may serve again within a submission.

use std::collections::VecDeque;
use std::sync::Mutex;

use super::recording::Shape;
use crate::backend::kernels::TexelKind;
use crate::memo::lock;

/// More holds memory that other programs may need, and with less a 2K job allocates its images anew.
const MOST_IDLE_BYTES: usize = 256 << 20;

pub struct Allocation {
    pub texture: wgpu::Texture,
    pub view: wgpu::TextureView,
}

impl Allocation {
    /// Filled with zeros.
    pub fn new(device: &wgpu::Device, shape: Shape) -> Self {
        use wgpu::{TextureFormat, TextureUsages, TextureViewDimension};
        let (width, height) = shape.size.sides();
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: shape.slices.unwrap_or(1) as u32 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: match shape.texel {
                TexelKind::FourFloats => TextureFormat::Rgba32Float,
                TexelKind::TwoFloats => TextureFormat::Rg32Float,
                TexelKind::Float => TextureFormat::R32Float,
                TexelKind::FourShorts => TextureFormat::Rgba16Sint,
                TexelKind::FourBytes => TextureFormat::Rgba8Uint,
                TexelKind::Word => TextureFormat::R32Uint,
            },
            usage: TextureUsages::TEXTURE_BINDING
                | TextureUsages::STORAGE_BINDING
                | TextureUsages::COPY_SRC
                | TextureUsages::COPY_DST,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let dimension =
            if shape.slices.is_some() { TextureViewDimension::D2Array } else { TextureViewDimension::D2 };
        let view = texture
            .create_view(&wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() });
        Self { texture, view }
    }
}

#[derive(Default)]
pub struct Pool {
    /// The longest idle first.
    idle: Mutex<VecDeque<(Shape, Allocation)>>,
}

impl Pool {
    pub fn take(&self, shape: Shape) -> Option<Allocation> {
        let mut idle = lock(&self.idle);
        let place = idle.iter().rposition(|(own, _)| *own == shape)?;
        idle.remove(place).map(|(_, allocation)| allocation)
    }

    pub fn give_back(&self, shape: Shape, allocation: Allocation) {
        // Small textures count as this, so that thousands cannot pile up.
        let cost = |shape: &Shape| shape.bytes().max(MOST_IDLE_BYTES / 256);
        let mut idle = lock(&self.idle);
        idle.push_back((shape, allocation));
        while idle.iter().map(|(shape, _)| cost(shape)).sum::<usize>() > MOST_IDLE_BYTES {
            idle.pop_front();
        }
    }
}
