// Tilts the normals as a coat's top is tilted, or levels those of a puddle.

struct Params {
    out: MapOutput,
    normals: MapLayout,
    bounds: Corners,
    steepness: f32,
    steepest: f32,
    green_sign: f32,
    is_level: u32,
}

@group(0) @binding(2) var normals: texture_2d_array<u32>;
@group(0) @binding(3) var heights: texture_2d<f32>;
@group(0) @binding(4) var shares: texture_2d<f32>;

fn pixel_at(at: vec2<i32>) -> vec4<f32> {
    let pixel = pixel_of(normals, launch.params.normals, at);
    let share = textureLoad(shares, at, 0).x;
    if launch.params.is_level != 0u {
        return mix(pixel, vec4(0.5, 0.5, 1.0, pixel.w), share);
    }
    let slopes = launch.params.steepness * gradient(heights, launch.params.bounds, at);
    let factor = sqrt(share) * min(launch.params.steepest / max(length(slopes), 1e-6), 1.0);
    return tilted(pixel, factor * slopes, launch.params.green_sign);
}
