//! Images and maps on their ways to the device and back.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use super::Gpu;
use super::parameters::MapLayout;
use super::recording::{Buffer, Command, HostBytes, Image, Shape};
use super::runner::LARGEST_TRANSFER;
use crate::Result;
use crate::backend::kernels::{DeviceImage, DeviceMap, Memory, Texel, TexelKind};
use crate::features::{Raster, Size};
use crate::memo::lock;
use crate::texture::samples::Samples;
use crate::texture::{Depth, Format, Texture};

/// A map's words lie in rows of this length, and in slices of so many rows. `shared/maps.wgsl` has the same.
const WORDS_PER_ROW: usize = 4096;

/// A texture's samples as the host stores them, in words.
#[derive(Clone)]
pub struct Map {
    pub(super) words: Image,
    size: Size,
    format: Format,
    sample_bytes: usize,
}

impl Map {
    pub(super) fn layout(&self) -> MapLayout {
        let (channels, sample_bytes) = (self.format.channels() as u32, self.sample_bytes as u32);
        MapLayout { size: self.size.sides().into(), channels, sample_bytes }
    }
}

impl DeviceImage for Map {
    fn size(&self) -> Size {
        self.size
    }
}

impl DeviceMap for Map {
    fn format(&self) -> Format {
        self.format
    }
}

/// What has gone up, by its address on the host. The weak pointer keeps that address from being used again.
pub type Residents = HashMap<usize, (Weak<dyn HostBytes>, Image)>;

impl Memory for Gpu {
    type Image<T: Texel> = Image;
    type Stack<T: Texel> = Image;
    type Map = Map;

    const IS_HOST: bool = false;

    fn image<T: Texel>(&self, size: Size) -> Image {
        self.new_image(Shape { texel: T::KIND, size, slices: None })
    }

    fn upload<T: Texel>(&self, raster: &Arc<Raster<T>>) -> Image {
        self.resident(raster.clone(), Shape { texel: T::KIND, size: raster.size, slices: None })
    }

    fn upload_map(&self, map: &Texture) -> Map {
        let bytes = map.stored().bytes().len();
        let words = self.resident(map.store().clone(), shape_of_words(bytes));
        Map {
            words,
            size: map.sides().into(),
            format: map.format(),
            sample_bytes: bytes / map.stored().count(),
        }
    }

    fn download<T: Texel>(&self, images: Vec<Image>) -> Result<Vec<Arc<Raster<T>>>> {
        let mut rasters: Vec<_> = images.iter().map(|image| Raster::<T>::zeroed(image.size())).collect();
        let outs = rasters.iter_mut().map(|raster| bytemuck::cast_slice_mut(&mut raster.data));
        self.read_images(images.into_iter().zip(outs))?;
        Ok(rasters.into_iter().map(Arc::new).collect())
    }

    fn download_maps(&self, maps: Vec<Map>) -> Result<Vec<Texture>> {
        let blank = |map: &Map| match (map.size.area() * map.format.channels(), map.sample_bytes) {
            (count, 1) => Samples::Bytes(vec![0; count]),
            (count, 2) => Samples::Words(vec![0; count]),
            (count, _) => Samples::Floats(vec![0.0; count]),
        };
        let mut samples: Vec<Samples> = maps.iter().map(blank).collect();
        self.read_images(
            maps.iter().map(|map| map.words.clone()).zip(samples.iter_mut().map(Samples::bytes_mut)),
        )?;
        let texture =
            |(map, samples): (&Map, _)| Texture::from_samples(map.size.sides(), map.format, samples);
        Ok(maps.iter().zip(samples).map(texture).collect())
    }

    fn stack<T: Texel>(&self, images: Vec<Image>) -> Image {
        let stack = self.new_image(Shape { slices: Some(images.len()), ..images[0].shape() });
        for (slice, from) in images.into_iter().enumerate() {
            self.record(Command::CopyToSlice { from, to: stack.clone(), slice });
        }
        stack
    }

    fn overlaps_work(&self, _: Size) -> bool {
        false
    }

    fn pace(&self) -> Result<()> {
        self.keep_pace()
    }
}

/// Rows that are on their way into these bytes.
struct Pending<'a> {
    out: &'a mut [u8],
    row_bytes: usize,
    padded_row_bytes: usize,
}

impl Gpu {
    /// For a kernel to write, two pixels at a time.
    pub(super) fn new_map(&self, size: Size, format: Format) -> Map {
        let sample_bytes = if format.depth == Depth::Float { 4 } else { 2 };
        let bytes = size.area().next_multiple_of(2) * format.channels() * sample_bytes;
        Map { words: self.new_image(shape_of_words(bytes)), size, format, sample_bytes }
    }

    fn resident(&self, from: Arc<dyn HostBytes>, shape: Shape) -> Image {
        let mut residents = lock(&self.residents);
        residents.retain(|_, (host, _)| host.strong_count() > 0);
        let upload = || {
            let to = self.new_image(shape);
            self.record(Command::Upload { from: from.clone(), to: to.clone() });
            (Arc::downgrade(&from), to)
        };
        residents.entry(Arc::as_ptr(&from).addr()).or_insert_with(upload).1.clone()
    }

    /// Fills each slice with the first bytes of its image, in as few waits as the buffers' limits allow.
    fn read_images<'a>(&self, images: impl Iterator<Item = (Image, &'a mut [u8])>) -> Result<()> {
        let (mut buffers, mut pending) = (Vec::<Buffer>::new(), Vec::new());
        for (image, mut rest) in images {
            let row_bytes = image.shape().row_bytes();
            let padded_row_bytes = row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize);
            for rows in image.shape().pieces(rest.len(), LARGEST_TRANSFER / padded_row_bytes * row_bytes) {
                if buffers.iter().map(Buffer::bytes).sum::<usize>() > LARGEST_TRANSFER {
                    self.receive(&std::mem::take(&mut buffers), std::mem::take(&mut pending))?;
                }
                let out;
                (out, rest) = rest.split_at_mut(rows.bytes.len());
                let to = Buffer::readable(rows.count * padded_row_bytes);
                self.record(Command::ReadRows { from: image.clone(), rows, to: to.clone() });
                buffers.push(to);
                pending.push(Pending { out, row_bytes, padded_row_bytes });
            }
        }
        self.receive(&buffers, pending)
    }

    fn receive(&self, buffers: &[Buffer], mut pending: Vec<Pending<'_>>) -> Result<()> {
        self.read_back(buffers, |index, bytes| {
            let Pending { out, row_bytes, padded_row_bytes } = &mut pending[index];
            for (row, padded) in out.chunks_mut(*row_bytes).zip(bytes.chunks(*padded_row_bytes)) {
                row.copy_from_slice(&padded[..row.len()]);
            }
        })
    }

    /// In one wait.
    pub fn read_buffers<T: bytemuck::Pod>(&self, buffers: &[Buffer]) -> Result<Vec<Vec<T>>> {
        let copy = |from: &Buffer| {
            let to = Buffer::readable(from.bytes());
            self.record(Command::ReadBuffer { from: from.clone(), to: to.clone() });
            to
        };
        let (copies, mut values): (Vec<_>, _) = (buffers.iter().map(copy).collect(), Vec::new());
        self.read_back(&copies, |_, bytes| values.push(bytemuck::pod_collect_to_vec(bytes)))?;
        Ok(values)
    }
}

fn shape_of_words(bytes: usize) -> Shape {
    let rows = bytes.div_ceil(4 * WORDS_PER_ROW);
    let size = Size::new(WORDS_PER_ROW, rows.min(WORDS_PER_ROW));
    Shape { texel: TexelKind::Word, size, slices: Some(rows.div_ceil(WORDS_PER_ROW)) }
}
