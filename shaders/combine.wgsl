// A weighted sum of four images.

struct Params {
    weights: vec4<f32>,
}

@group(0) @binding(1) var first: texture_2d<f32>;
@group(0) @binding(2) var second: texture_2d<f32>;
@group(0) @binding(3) var third: texture_2d<f32>;
@group(0) @binding(4) var fourth: texture_2d<f32>;
@group(0) @binding(5) var out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let terms = mat4x4(textureLoad(first, at, 0), textureLoad(second, at, 0), textureLoad(third, at, 0), textureLoad(fourth, at, 0));
    textureStore(out, at, terms * launch.params.weights);
}
