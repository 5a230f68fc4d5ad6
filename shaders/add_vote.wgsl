// Adds to each pixel the weighted mean of the 3x3 windows of the source around it, times some factors.

struct Params {
    taper: array<vec4<f32>, 2>,
    factors: vec4<f32>,
}

@group(0) @binding(1) var field: texture_2d<u32>;
@group(0) @binding(2) var source: texture_2d<i32>;
@group(0) @binding(3) var sum: texture_2d<f32>;
@group(0) @binding(4) var out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    textureStore(out, at, textureLoad(sum, at, 0) + launch.params.factors * vote(field, source, at, textureDimensions(out)));
}
