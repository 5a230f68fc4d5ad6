// A weighted sum of four planes, and a constant.

struct Params {
    weights: vec4<f32>,
    offset: f32,
}

@group(0) @binding(1) var first: texture_2d<f32>;
@group(0) @binding(2) var second: texture_2d<f32>;
@group(0) @binding(3) var third: texture_2d<f32>;
@group(0) @binding(4) var fourth: texture_2d<f32>;
@group(0) @binding(5) var out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let terms = vec4(textureLoad(first, at, 0).x, textureLoad(second, at, 0).x, textureLoad(third, at, 0).x, textureLoad(fourth, at, 0).x);
    textureStore(out, at, vec4(launch.params.offset + dot(launch.params.weights, terms)));
}
