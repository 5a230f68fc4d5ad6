// The next level of a pyramid.

struct Params {
    taps: vec4<f32>,
}

@group(0) @binding(1) var image: texture_2d<f32>;
@group(0) @binding(2) var out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var sum = vec4(0.0);
    for (var tap = 0; tap < 16; tap++) {
        let offset = vec2(tap % 4, tap / 4);
        let pixel = textureLoad(image, wrap_far(2 * at - 1 + offset, textureDimensions(image)), 0);
        sum += launch.params.taps[offset.x] * launch.params.taps[offset.y] * pixel;
    }
    textureStore(out, at, sum);
}
