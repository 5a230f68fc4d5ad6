// The next level of a pyramid of fixed-point pixels. Beyond its own size it repeats.

struct Params {
    taps: vec4<f32>,
    bounds: Corners,
}

@group(0) @binding(1) var image: texture_2d<i32>;
@group(0) @binding(2) var out: texture_storage_2d<rgba16sint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let inner = at % ((launch.params.bounds.counts + 1) / 2);
    var sum = vec4(0.0);
    for (var tap = 0; tap < 16; tap++) {
        let offset = vec2(tap % 4, tap / 4);
        let pixel = textureLoad(image, resolve(launch.params.bounds, 2 * inner - 1 + offset), 0);
        sum += launch.params.taps[offset.x] * launch.params.taps[offset.y] * vec4<f32>(pixel);
    }
    textureStore(out, at, to_short(sum));
}
