// Adds to a map a gain that is linear in another, times a share.

struct Params {
    out: MapOutput,
    map: MapLayout,
    own: MapLayout,
    factors: vec4<f32>,
    offset: vec4<f32>,
    least: f32,
    most: f32,
}

@group(0) @binding(2) var map: texture_2d_array<u32>;
@group(0) @binding(3) var own: texture_2d_array<u32>;
@group(0) @binding(4) var shares: texture_2d<f32>;

fn pixel_at(at: vec2<i32>) -> vec4<f32> {
    let share = textureLoad(shares, min(at, vec2<i32>(textureDimensions(shares)) - 1), 0).x;
    let gain = launch.params.factors * pixel_of(own, launch.params.own, at) + launch.params.offset;
    return clamp(pixel_of(map, launch.params.map, at) + share * gain, vec4(launch.params.least), vec4(launch.params.most));
}
