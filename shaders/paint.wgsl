// Sets each pixel to the mean of the chosen patches that cover it.

struct Params {
    stride: i32,
}

@group(0) @binding(1) var choices: texture_2d<u32>;
@group(0) @binding(2) var table: texture_2d<f32>;
@group(0) @binding(3) var out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var sum = vec4(0.0);
    var count = 0.0;
    for (var pixel = 0; pixel < PATCH_SIDE * PATCH_SIDE; pixel++) {
        let corner = wrap(at - vec2(pixel % PATCH_SIDE, pixel / PATCH_SIDE), textureDimensions(out));
        let cell = corner / launch.params.stride;
        if all(cell * launch.params.stride == corner) {
            sum += textureLoad(table, vec2(u32(pixel), textureLoad(choices, cell, 0).x), 0);
            count += 1.0;
        }
    }
    textureStore(out, at, sum / count);
}
