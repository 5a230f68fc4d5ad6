// From the heights under a coat to its top, as far as it has risen.

struct Params {
    least: f32,
}

@group(0) @binding(1) var under: texture_2d<f32>;
@group(0) @binding(2) var top: texture_2d<f32>;
@group(0) @binding(3) var rise: texture_2d<f32>;
@group(0) @binding(4) var out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let below = textureLoad(under, at, 0).x;
    let thickness = max(textureLoad(top, at, 0).x - below, launch.params.least);
    textureStore(out, at, vec4(below + textureLoad(rise, at, 0).x * thickness));
}
