//! Each shader's `Params`, field by field. Vectors come first, where WGSL and C align them alike.

use bytemuck::{Pod, Zeroable};

use super::shaders::Shader;
use crate::backend::kernels::{
    self, Bounds, CoatEdge, Corners, Gain, PatchGrid, PatchMatchRound, Shaping, Taper, WarpSource,
};
use crate::features::Pixel;

/// Their type says which shader runs.
pub trait Parameters: Pod {
    const SHADER: Shader;
}

macro_rules! parameters {
    ($($name:ident { $($field:ident: $kind:ty),* $(,)? })*) => {$(
        #[repr(C)]
        #[derive(Clone, Copy, Pod, Zeroable)]
        pub struct $name {
            $(pub $field: $kind,)*
        }

        impl Parameters for $name {
            const SHADER: Shader = Shader::$name;
        }
    )*};
}

/// How a map's samples lie in its words.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct MapLayout {
    pub size: [u32; 2],
    pub channels: u32,
    pub sample_bytes: u32,
}

/// The map that a kernel writes.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct MapOutput {
    pub stored: MapLayout,
    /// One or zero, and then padding.
    pub normalises: [u32; 4],
}

/// One channel of `restore`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Channel {
    pub factors: Pixel,
    pub offset: f32,
    pub way: u32,
    /// Of its matching's bins.
    pub least: f32,
    pub per_unit: f32,
}

impl Channel {
    pub const CLAMPED: u32 = 1;
    pub const EXPANDED: u32 = 2;
    pub const MATCHED: u32 = 3;
}

parameters! {
    Assign { radius: f32, largest_dual: f32, columns: u32, first: u32, count: u32 }
    Balance { balance: kernels::Balance }
    BuildTarget { is_guided: u32 }
    Calibrate { count: u32, floor: f32 }
    Combine { weights: Pixel }
    Expand { size: [u32; 2] }
    Halve { taps: Pixel }
    Paint { stride: u32 }
    PatchMatch { round: PatchMatchRound }
    Project { grid: PatchGrid }
    Quantise { scale: f32 }
    Suggest { corners: Corners, stride: u32, turn: u32 }
    Upsample { corners: Corners }
    AddVote { taper: Taper, factors: Pixel }

    Centre { maps: [MapLayout; 4], weights: [Pixel; 4], offset: Pixel, size: [u32; 2] }
    Shapes { bounds: Bounds, shaping: Shaping }
    HalveShorts { taps: Pixel, bounds: Bounds }
    ToBytes { factors: Pixel }
    Widen { factors: Pixel }
    Narrow { factors: Pixel }
    Draw {
        taper: Taper,
        source: WarpSource,
        top: i32,
        whole: [u32; 2],
        sharpness: f32,
        least_filtered_step: f32,
        has_field: u32,
        has_tones: u32,
        has_warp: u32,
    }
    Moments { bounds: Bounds, rows_per_run: u32 }
    Mix { bounds: Bounds, most_gain: f32, count: u32, most_spared: f32, first_row: u32, rows: u32, top: u32 }
    Tint { count: u32 }
    Histogram { factors: Pixel, offset: f32, step: u32, is_counting: u32 }

    SumPlanes { weights: Pixel, offset: f32 }
    Reweigh { rank: u32, count: u32, last_factor: u32, trace: f32, sums_to_one: u32 }
    ThreeTaps { bounds: Bounds, step: u32, takes_greatest: u32 }
    Probe { bounds: Bounds }
    Priority { terms: kernels::Priority }
    Noise { count: u32 }
    Cover { cover: kernels::Cover, entry: u32, count: u32, sinking: f32 }
    Meet { count: u32 }
    CoatProfile { edge: CoatEdge, entry: u32 }
    CoatHeight { least: f32 }

    Restore { out: MapOutput, channels: [Channel; 4], count: u32, block: u32, pure_weight: f32 }
    Adjust { out: MapOutput, map: MapLayout, own: MapLayout, gain: Gain }
    Recolour { out: MapOutput, colour: MapLayout, count: u32, most: f32 }
    ReadChannel { map: MapLayout, channel: u32 }
    ToMap { out: MapOutput, is_grey: u32 }
    Tilt { out: MapOutput, normals: MapLayout, tilt: kernels::Tilt, count: u32 }
    CoatNormals { out: MapOutput, normals: MapLayout, bounds: Bounds, tilt: kernels::Tilt, is_level: u32 }
    LayPieces {
        bed: MapLayout,
        source: MapLayout,
        source_index: u32,
        tile: u32,
        shading: f32,
        most: f32,
        contact: f32,
        sharpness: f32,
    }
}
