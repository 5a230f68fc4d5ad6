// From fixed point to floats.

struct Params {
    factors: vec4<f32>,
}

@group(0) @binding(1) var image: texture_2d<i32>;
@group(0) @binding(2) var out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    textureStore(out, at, launch.params.factors * vec4<f32>(textureLoad(image, at, 0)));
}
