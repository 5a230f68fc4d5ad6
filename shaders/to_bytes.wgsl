// A source as the bytes that PatchMatch compares.

struct Params {
    factors: vec4<f32>,
}

@group(0) @binding(1) var image: texture_2d<i32>;
@group(0) @binding(2) var out: texture_storage_2d<rgba8uint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let value = launch.params.factors * vec4<f32>(textureLoad(image, min(at, vec2<i32>(textureDimensions(image)) - 1), 0));
    textureStore(out, at, vec4<u32>(round(clamp(value + 128.0, vec4(0.0), vec4(255.0)))));
}
