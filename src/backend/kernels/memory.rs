//! What a device holds, and the ways in and out.

use std::sync::Arc;

use bytemuck::Pod;

use crate::Result;
use crate::features::{Pixel, Raster, Short, Size};
use crate::texture::{Format, Texture};

/// A value that images hold: colour, a weight, bytes to compare, or a packed position or index.
pub trait Texel: Pod + Send + Sync {
    const KIND: TexelKind;
}

#[derive(Clone, Copy, PartialEq)]
pub enum TexelKind {
    FourFloats,
    TwoFloats,
    Float,
    FourShorts,
    FourBytes,
    Word,
}

impl Texel for Pixel {
    const KIND: TexelKind = TexelKind::FourFloats;
}

impl Texel for [f32; 2] {
    const KIND: TexelKind = TexelKind::TwoFloats;
}

impl Texel for f32 {
    const KIND: TexelKind = TexelKind::Float;
}

impl Texel for Short {
    const KIND: TexelKind = TexelKind::FourShorts;
}

impl Texel for [u8; 4] {
    const KIND: TexelKind = TexelKind::FourBytes;
}

impl Texel for u32 {
    const KIND: TexelKind = TexelKind::Word;
}

/// Clones share their pixels.
pub trait DeviceImage: Clone + Send + Sync {
    fn size(&self) -> Size;
}

/// A [`Texture`] on a device, with its samples as the host stores them.
pub trait DeviceMap: DeviceImage {
    fn format(&self) -> Format;
}

pub trait Memory: Sync + Sized {
    type Image<T: Texel>: DeviceImage;
    /// Images of one size, which a kernel can index.
    type Stack<T: Texel>: Clone + Send + Sync;
    type Map: DeviceMap;

    /// Whether what the host holds is on the device already.
    const IS_HOST: bool;

    /// Filled with zeros.
    fn image<T: Texel>(&self, size: Size) -> Self::Image<T>;
    /// A raster or a texture goes up only once, for as long as the host keeps it.
    fn upload<T: Texel>(&self, raster: &Arc<Raster<T>>) -> Self::Image<T>;
    fn upload_map(&self, map: &Texture) -> Self::Map;
    fn download<T: Texel>(&self, images: Vec<Self::Image<T>>) -> Result<Vec<Arc<Raster<T>>>>;
    fn download_maps(&self, maps: Vec<Self::Map>) -> Result<Vec<Texture>>;
    fn stack<T: Texel>(&self, images: Vec<Self::Image<T>>) -> Self::Stack<T>;
    /// Whether independent work on images of this size gains from running on several host threads.
    fn overlaps_work(&self, size: Size) -> bool;
    /// Keeps the host from running far ahead of the device, and reports a failure early.
    fn pace(&self) -> Result<()>;

    /// One pixel, which stands for the same value everywhere.
    fn single<T: Texel>(&self, value: T) -> Self::Image<T> {
        self.upload(&Arc::new(Raster::single(value)))
    }
}

/// An image and its factor in a sum.
#[derive(Clone, Copy)]
pub struct Weighted<Image> {
    pub image: Image,
    pub weight: f32,
}

impl<Image> Weighted<Image> {
    pub fn as_ref(&self) -> Weighted<&Image> {
        Weighted { image: &self.image, weight: self.weight }
    }
}
